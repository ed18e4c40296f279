"""The simulated bodies: falls, speed, odometry without noise, memory, and steering at `real`."""

import gc
import math
import os
import statistics
import sys
import time
from itertools import cycle, product
from pathlib import Path

from common import cpu_seconds, print_table

# isort: split
import numpy as np

from pitchlab.core import Pose2
from pitchlab.sim.settings import SimSettings, noise_preset
from pitchlab.sim.simulated import simulate

sys.path.append(str(Path(__file__).parents[1] / "tests" / "support"))
from overshoot import BEHAVIOURS, overshoot

KINDS = {
    "walking NAO": ("nao", "walk"),
    "gliding NAO": ("nao", "glide"),
    "Rollo": ("rollo", "walk"),
}
SEEDS, WALK_S, ROUNDS = range(5), 600, 200
REAL_SEEDS, REAL_WALK_S = range(20), 60
TURNS_RAD = (0.15, -0.5, 1.5, -0.15, 0.5, -1.5)
# These turn a robot off its course whatever steers it, which is no overshoot.
DRIFTS = (
    "veer_sd_deg_per_m",
    "slip_m_per_sqrt_m",
    "slip_deg_per_sqrt_m",
    "slip_deg_per_sqrt_rad",
    "floor_friction_sd",
)
MOVES = ((0.3, 0.0, 0.0), (0.0, 0.0, 0.15), (0.1, -0.1, 1.2))


def connect(kind, seed=0, noise="default", more=None):
    """On the largest field, where a random walk rarely meets a post."""
    robot, gait = KINDS[kind]
    changes = {"nao.gait": gait, "world.field": "spl-2020", "world.start": (0, 0, 0)}
    changes |= more or {}
    return simulate(robot, SimSettings().changed(noise_preset(noise) | changes), seed)


def wander(kind, seed, noise="default", seconds=WALK_S):
    """Simulated seconds, CPU seconds and whether it fell, under random commands and head turns."""
    rng = np.random.default_rng(seed)
    with connect(kind, seed, noise) as robot:
        limits, start = robot.limits, time.process_time()
        # A third of the components are beyond the limits, and so at full speed.
        span = 1.5 * np.array([limits.forward, limits.sideways, limits.turn])
        while robot.time < seconds and not robot.fallen:
            robot.drive(*(rng.uniform(-span, span) * (rng.random() > 0.1)))
            if robot.has("head"):
                robot.head.aim(*rng.uniform(-2, 2, 2))
            robot.wait(rng.uniform(0.1, 3.0))
        return robot.time, time.process_time() - start, robot.fallen


def stepper(robot):
    def hundred_steps():
        for _ in range(100):
            robot.drive(0.09, 0.0, 0.3)
            robot.wait(0.5)
            robot.odometry()

    return hundred_steps


def drift_without_noise(kind):
    with connect(kind, noise="none") as robot:
        for _ in range(4):
            robot.move_by(1.0, 0.0, math.pi / 2)
        error = robot.odometry().pose.between(robot.simulation.pose)
    return f"{1e3 * math.hypot(error.x, error.y):.1f} mm, {abs(math.degrees(error.theta)):.2f} deg"


def resident_mb():
    gc.collect()
    return int(Path("/proc/self/statm").read_text().split()[1]) * os.sysconf("SC_PAGESIZE") / 1e6


def growth_mb():
    def rounds(count):
        for seed in range(count):
            with connect(list(KINDS)[seed % 3], seed) as robot:
                robot.drive(0.09, 0.0, 0.0)
                robot.wait(0.2)
                if robot.has("cameras"):
                    robot.capture()
        return resident_mb()

    # The first rounds load compiled code and fill the allocator's pools.
    warm = rounds(30)
    return rounds(ROUNDS) - warm


def move_errors(robot, seed):
    """Centimetres and degrees from the goal, by odometry, once the robot has come to rest."""
    robot.simulation.reset(seed)
    for move in MOVES:
        goal = robot.odometry().pose @ Pose2(*move)
        robot.move_by(*move)
        robot.wait(2.0)
        x, y, theta = goal.between(robot.odometry().pose)
        yield 100 * math.hypot(x, y), abs(math.degrees(theta))


def real_column(kind):
    """The worst of all seeds, which take turns with the angles and the periods."""
    cases = list(zip(cycle(product(TURNS_RAD, (0.1, 0.5))), REAL_SEEDS, strict=False))
    no_drift = {"camera.sensor": "landmarks", "noise.motion": dict.fromkeys(DRIFTS, 0)}
    with connect(kind, noise="real", more=no_drift) as robot:
        column = [
            f"{max(0, *(overshoot(robot, name, *case, seed) for case, seed in cases)):.0%}"
            for name in BEHAVIOURS
        ]
    with connect(kind, noise="real") as robot:
        cm, deg = np.max([error for seed in REAL_SEEDS for error in move_errors(robot, seed)], 0)
    falls = sum(wander(kind, seed, "real", REAL_WALK_S)[2] for seed in REAL_SEEDS)
    return [*column, f"{cm:.1f} cm, {deg:.1f} deg", falls]


def print_real_table():
    names = [f"heading overshoot: {name}" for name in BEHAVIOURS]
    names += ["move_by error", f"falls in random walks of {REAL_WALK_S} s"]
    targets = ["10%"] * len(BEHAVIOURS) + ["2 cm, 3 deg", 0]
    kinds = ("walking NAO", "gliding NAO")
    rows = list(zip(names, targets, *map(real_column, kinds), strict=True))
    print_table("Steering at real, seeds 0 to 19", ("", "target", *kinds), rows)


def main():
    rows = []
    if Path("/proc/self/statm").exists():
        rows.append(
            (
                f"memory after {ROUNDS} connect-and-close rounds",
                "no growth",
                f"{growth_mb():+.1f} MB",
            )
        )
    for kind, target in zip(KINDS, ("15", "200", ""), strict=True):
        runs = [wander(kind, seed) for seed in SEEDS]
        if kind == "walking NAO":
            falls = sum(fell for _, _, fell in runs)
            rows.append((f"falls in {len(runs)} random walks of {WALK_S} s", 0, falls))
        factor = statistics.median(simulated / cpu for simulated, cpu, _ in runs)
        rows.append((f"{kind}: times real time", target, f"{factor:.0f}"))
    robots = {kind: connect(kind) for kind in KINDS}
    seconds = cpu_seconds({kind: stepper(robot) for kind, robot in robots.items()}, rounds=3)
    for kind, robot in robots.items():
        robot.close()
        rows.append((f"{kind}: drive, wait(0.5), odometry", "", f"{10 * seconds[kind]:.2f} ms"))
    rows += [
        (f"{kind}: error after a 1 m square, no noise", "", drift_without_noise(kind))
        for kind in KINDS
    ]
    print_table("Bodies", ("", "target", "measured"), rows)
    print_real_table()


if __name__ == "__main__":
    main()
