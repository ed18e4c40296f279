"""How often the verdict is right: wrong runs must not be `ok`, and good ones should be.

With `--evidence FILE`, each run's evidence and error are kept there, and a run that the file holds
is not repeated. So thresholds can be changed and judged again in a second.
"""

import argparse
import json
import logging
from collections import Counter
from contextlib import suppress
from dataclasses import asdict
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import NamedTuple

from common import print_table

# isort: split
import numpy as np

from pitchlab.app import replay, run_scenario
from pitchlab.app.runs.result import evidence_of
from pitchlab.app.verdict.evidence import Evidence
from pitchlab.app.verdict.rules import MEANINGS, judge
from pitchlab.core import PitchlabError

WRONG_M, GOOD_M = 0.10, 0.03
PICTURE_FREE = {"camera.sensor": "landmarks"}
QUICK = {**PICTURE_FREE, "nao.gait": "glide", "route.laps": 1, "loop.max_time_s": 240}


class Condition(NamedTuple):
    scenario: str
    noise: str
    estimator: str
    settings: dict
    believed: dict | None = None
    """Wrong settings, with which the run's log is replayed."""

    @property
    def kidnaps(self):
        events = self.settings.get("events", ())
        return self.scenario == "nao-kidnap" or any("kidnap" in event for event in events)


def nao(noise, estimator, changes=None, believed=None, scenario="nao-field"):
    return Condition(scenario, noise, estimator, QUICK | (changes or {}), believed)


def tags(noise, estimator, changes=None, scenario="tags-square"):
    settings = {**PICTURE_FREE, "loop.max_time_s": 240, **(changes or {})}
    return Condition(scenario, noise, estimator, settings)


def mocap(noise, changes=None, scenario="rollo-mocap"):
    settings = {"route.laps": 1, "loop.max_time_s": 400, **(changes or {})}
    return Condition(scenario, noise, "mocap-ekf", settings)


def kidnap(time_s):
    return {"events": [{"time_s": time_s, "kidnap": True}]}


def camera(**faults):
    return {"noise.camera": faults}


def motion(**faults):
    return {"noise.motion": faults}


def sensor(**faults):
    return {"noise.landmarks": faults}


PICTURES, FULL_FIELD = {"camera.sensor": "pictures"}, {"world.field": "spl-2012"}
SHOVES = {"events": [{"time_s": time_s, "push_n_s": [4, 6]} for time_s in (12, 24)]}
SMALL_TAGS = {**PICTURES, "world.arena.tag_size_m": 0.12}
CONDITIONS = {
    "none, graph": nao("none", "graph"),
    "default, graph": nao("default", "graph"),
    "default, ekf": nao("default", "ekf"),
    "default, mcl": nao("default", "mcl"),
    "real, graph": nao("real", "graph"),
    "real, ekf": nao("real", "ekf"),
    "real, mcl": nao("real", "mcl"),
    "real, graph, pictures": nao("real", "graph", PICTURES),
    "real, graph, walking": nao("real", "graph", {"nao.gait": "walk"}),
    "harsh, graph": nao("harsh", "graph"),
    "harsh, ekf": nao("harsh", "ekf"),
    "harsh, mcl": nao("harsh", "mcl"),
    "exploring, real, graph": nao("real", "graph", {"loop.max_time_s": 400}, None, "nao-explore"),
    "full field, real, graph": nao("real", "graph", FULL_FIELD),
    "tags, none, ekf": tags("none", "ekf"),
    "tags, default, graph": tags("default", "graph"),
    "tags twice, default, ekf": tags("default", "ekf", scenario="tags-square-twice"),
    "tags octagon, real, graph": tags("real", "graph", scenario="tags-octagon"),
    "tags, default, tag-kalman": tags("default", "tag-kalman"),
    "mocap, default": mocap("default"),
    "mocap, harsh": mocap("harsh"),
    "umbmark, real": mocap("real", {"mocap.rate_hz": 5}, "rollo-umbmark"),
    "kidnapped, graph": nao("default", "graph", kidnap(40)),
    "kidnapped, real, ekf": nao("real", "ekf", kidnap(40)),
    "kidnapped, mcl": nao("default", "mcl", scenario="nao-kidnap"),
    "kidnapped, full field, mcl": nao("default", "mcl", FULL_FIELD, scenario="nao-kidnap"),
    "kidnapped, tags, ekf": tags("default", "ekf", kidnap(20)),
    "kidnapped, mocap": mocap("default", kidnap(20)),
    "pushed, tags, ekf": tags("default", "ekf", SHOVES),
    "slippery, tags, graph": tags("harsh", "graph"),
    "slippery, tags, ekf": tags("harsh", "ekf"),
    "wrong field, graph": nao("default", "graph", believed={"world.field": "spl-2013"}),
    "wrong field, mcl": nao("default", "mcl", believed={"world.field": "spl-2020"}),
    "wrong tag size, graph": Condition("tags-square", "default", "graph", SMALL_TAGS, {}),
    "focal length +30%, ekf": nao("real", "ekf", camera(focal_ratio=1.3)),
    "height +15 cm, graph": nao("real", "graph", camera(height_offset_m=0.15)),
    "yaw 18 degrees, graph": nao("real", "graph", camera(yaw_offset_deg=18)),
    "stamps 0.4 s late, ekf": nao("real", "ekf", camera(stamp_offset_s=0.4)),
    "3 false a picture, ekf": nao("real", "ekf", sensor(false_per_picture=3)),
    "95% missed, graph": nao("real", "graph", sensor(miss_probability=0.95)),
    "odometry far off, ekf": nao("real", "ekf", motion(forward_ratio=0.5, turn_ratio=1.6)),
    "heading drifts, graph": nao("harsh", "graph", motion(slip_deg_per_sqrt_m=20)),
    "mocap drops out": mocap("harsh", {"noise.mocap": {"dropouts_per_s": 0.2, "dropout_s": 25}}),
}


def run(condition, seed):
    """The run's evidence and error, or None if it raised an error and so gave no result."""
    scenario, noise, estimator, settings, believed = condition
    options = {"noise": noise, "estimator": estimator, "seed": seed, "settings": settings}
    with suppress(PitchlabError), TemporaryDirectory() as folder:
        result = run_scenario(scenario, out=None if believed is None else folder, **options)
        if believed is not None:
            result = replay(folder, settings=believed)
        error_m = max(result.scores["path_rmse_m"], result.scores.get("field_rmse_m", 0.0))
        return {"error_m": error_m, "evidence": asdict(evidence_of(result))}
    return None


def gather(seeds, store):
    """Each run by its condition and seed, from the store or else afresh."""
    lines = store.read_text().splitlines() if store and store.exists() else ()
    known = {(name, seed): outcome for name, seed, outcome in map(json.loads, lines)}
    wanted = [(name, seed) for seed in seeds for name in CONDITIONS]
    for name, seed in wanted:
        if (name, seed) not in known:
            known[name, seed] = run(CONDITIONS[name], seed)
            if store:
                with store.open("a") as file:
                    file.write(json.dumps([name, seed, known[name, seed]]) + "\n")
    return {key: known[key] for key in wanted}


class Judged(NamedTuple):
    condition: str
    error_m: float
    verdict: str

    @property
    def wrong(self):
        return self.error_m > WRONG_M

    @property
    def good(self):
        return self.error_m <= GOOD_M and not CONDITIONS[self.condition].kidnaps


def share(flags):
    return f"{sum(flags)} of {len(flags)}, {np.mean(flags):.1%}" if flags else "no such run"


def condition_row(name, runs):
    own = [run for run in runs if run.condition == name]
    verdicts = Counter(run.verdict for run in own)
    return (
        name,
        f"{100 * np.median([run.error_m for run in own]):.1f}" if own else "-",
        *(verdicts[verdict] for verdict in MEANINGS),
        sum(run.wrong for run in own),
        sum(run.wrong and run.verdict == "ok" for run in own),
        sum(run.good and run.verdict != "ok" for run in own),
    )


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--first-seed", type=int, default=0)
    parser.add_argument("--seeds", type=int, default=8, help="how many")
    parser.add_argument("--evidence", type=Path, metavar="FILE.jsonl")
    arguments = parser.parse_args()
    logging.getLogger("pitchlab").setLevel(logging.ERROR)
    seeds = range(arguments.first_seed, arguments.first_seed + arguments.seeds)
    outcomes = gather(seeds, arguments.evidence)
    runs = [
        Judged(name, outcome["error_m"], judge(Evidence.from_plain(outcome["evidence"])).verdict)
        for (name, _), outcome in outcomes.items()
        if outcome
    ]
    caught = [run.verdict != "ok" for run in runs if run.wrong]
    passed = [run.verdict == "ok" for run in runs if run.good]
    print_table(
        f"The verdict on {len(runs)} runs, seeds {seeds[0]} to {seeds[-1]}",
        ("figure", "target", "measured"),
        [
            ("not `ok`, of runs more than 10 cm off", "95%", share(caught)),
            ("`ok`, of runs within 3 cm with no kidnapping", "90%", share(passed)),
            ("runs left out, as they ended in an error", "-", len(outcomes) - len(runs)),
        ],
    )
    print_table(
        "The verdict by condition",
        ("condition", "median error, cm", *MEANINGS, "over 10 cm", "missed", "false alarms"),
        [condition_row(name, runs) for name in CONDITIONS],
    )


if __name__ == "__main__":
    main()
