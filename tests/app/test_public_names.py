import inspect
import re
import subprocess
import sys
from functools import cached_property
from typing import get_args, get_origin, get_type_hints

import pytest
from public_names import (
    ALSO_PROMISED,
    BENCHMARK_SCORES,
    HANDED_OUT,
    PINNED,
    SCORES,
    exports,
    members,
    promises_call,
    public_names,
)

from pitchlab.app import connect, run_scenario
from pitchlab.autonomy import LoopStep, Turn
from pitchlab.autonomy.exploration import CoverageMap, Survey
from pitchlab.autonomy.policies import run_policy
from pitchlab.core import Odometry, Pose2
from pitchlab.hardware import Robot
from pitchlab.robots import SpeedLimits

# The list as version 0.1.0 had it. It is never edited.
RELEASED = PINNED.with_name("released_names.txt")
BY_NAME = {path.rpartition(".")[2]: thing for path, thing in exports()}
QUICK = {"nao.gait": "glide", "camera.sensor": "landmarks"}


def parse(line):
    """A line's name, and its arguments or flags."""
    name, *arguments = re.split(r"\(|, |\)$| (?=-)", line)
    return name, [argument for argument in arguments if argument]


def honours(now, then):
    """Whether every call with the arguments `then` works with the arguments `now`."""
    if any(argument.startswith("-") for argument in then):
        return set(then) <= set(now)
    kept = all(new in (old, f"{old}=") for old, new in zip(then, now, strict=False))
    added = now[len(then) :]
    return kept and len(now) >= len(then) and all(a[0] == "-" or a[-1] == "=" for a in added)


@pytest.mark.parametrize(
    ("now", "expected"),
    [
        *[(now, True) for now in ("f(a, b=)", "f(a=, b=)", "f(a, b=, c=)")],
        *[(now, False) for now in ("f(a)", "f(a, b)", "f(a, c=, b=)", "f(x, b=)", "f(a, b=, c)")],
    ],
)
def test_only_an_added_optional_argument_honours_a_signature(now, expected):
    assert honours(parse(now)[1], parse("f(a, b=)")[1]) == expected


def test_every_released_name_is_still_honoured():
    present = dict(map(parse, public_names()))
    released = map(parse, RELEASED.read_text().splitlines())
    assert [n for n, then in released if n not in present or not honours(present[n], then)] == []


def test_the_public_names_are_those_that_were_promised():
    pinned, present = set(PINNED.read_text().splitlines()), set(public_names())
    assert pinned - present == set(), "programs rely on these; only optional arguments may be added"
    assert present - pinned == set(), "to promise these, run tests/support/public_names.py"


def own_classes(hint):
    for part in hint if isinstance(hint, list) else get_args(hint):
        yield from own_classes(part)
    kind = get_origin(hint) or hint
    if inspect.isclass(kind) and kind.__module__.startswith("pitchlab."):
        yield kind


def hints(thing):
    """The types in the promised signatures of a function, or of a class and its members."""
    if inspect.isfunction(thing):
        yield from get_type_hints(thing, localns=BY_NAME).values()
    elif not inspect.isclass(thing):
        yield thing  # an alias of a type
    elif promises_call(thing):
        arguments = inspect.signature(thing).parameters
        yield from (hint for name, hint in get_type_hints(thing).items() if name in arguments)
        if inspect.isfunction(thing.__init__):
            yield from hints(thing.__init__)
    for name in members(thing):
        member = getattr(thing, name, None)
        if isinstance(member, property | cached_property):
            member = getattr(member, "fget", None) or member.func
        if inspect.isfunction(member := getattr(member, "__func__", member)):
            yield from hints(member)
        else:
            yield get_type_hints(thing).get(name)


def test_every_type_in_a_public_signature_is_exported():
    things = dict(exports())
    exported = {thing for thing in things.values() if inspect.isclass(thing)}
    missing = {
        f"{kind.__module__}.{kind.__name__}, in {name}"
        for name, thing in things.items()
        for hint in hints(thing)
        for kind in own_classes(hint)
        if kind not in exported
    }
    assert sorted(missing) == []


def test_a_run_gives_every_promised_score():
    assert set(run_scenario("nao-explore", estimator="ekf", settings=QUICK).scores) >= set(SCORES)
    building = {"world.field": "easy-test-0", "explore.strategy": "frontier", **QUICK}
    scores = run_scenario("rollo-active-slam", estimator="ekf", settings=building).scores
    assert set(scores) >= set(BENCHMARK_SCORES)


def test_what_pitchlab_hands_out_has_its_promised_and_its_earlier_members():
    with connect("sim:nao", settings=QUICK) as robot:
        seen = run_policy(robot, lambda _: (0, 0, 0, 0, 0), max_time_s=0.5)
    earlier = ("grid", "looks", "wanted", "placement", "settings", "field")
    for thing, names in (
        (robot, ALSO_PROMISED["Robot"]),
        (robot.simulation, HANDED_OUT["Simulation"]),
        (seen, (*ALSO_PROMISED["CoverageMap"], *earlier)),
    ):
        assert set(names) <= set(dir(thing))
    assert (seen.territory, seen.lookout) == (seen.free_space, seen.obstacle_detector)
    assert (Turn, Survey) == (LoopStep, CoverageMap)


def test_the_promised_hooks_are_all_that_a_backend_needs():
    class Cart(Robot):
        name, limits = "cart", SpeedLimits(0.5, 0.5, 0.0, 1.0)
        time, pose, velocity = 0.0, Pose2(), (0.0, 0.0, 0.0)

        def _odometry(self):
            return Odometry(self.time, self.pose)

        def _drive(self, forward, left, turn):
            self.velocity = (forward, left, turn)

        def _wait(self, seconds):
            self.time += seconds
            self.pose @= Pose2.exp(*(seconds * part for part in self.velocity))

        def _close(self):
            self.velocity = None

    with Cart() as cart:
        cart.move_by(0.4, 0.0, 0.5)
    assert (cart.pose, cart.velocity) == (pytest.approx((0.4, 0.0, 0.5), abs=0.01), None)


def test_help_loads_nothing_heavy():
    program = "import sys, pitchlab.app.cli; print(*sys.modules)"
    loaded = subprocess.run([sys.executable, "-c", program], capture_output=True, text=True).stdout
    assert "typer" in loaded.split()
    assert not {"numpy", "numba", "pydantic", "pybullet", "cv2"} & set(loaded.split())
