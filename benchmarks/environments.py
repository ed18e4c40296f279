"""The cost of an environment's step, with random actions and resets counted."""

import common  # isort: skip

import sys
from collections.abc import Callable
from contextlib import ExitStack, closing
from typing import Any

import gymnasium
from camera import VIEWS, Tour

import pitchlab.sim  # noqa: F401  (registers the environments)
from pitchlab.sim.bodies.physics import pybullet
from pitchlab.sim.camera.bullet import BulletRenderer
from pitchlab.sim.scene import WorldSettings, build_scene

ENVIRONMENTS: dict[str, dict[str, Any]] = {
    "NaoExplore-v0": {},
    "RolloExplore-v0": {},
    "ActiveSlam-v0 easy": {"level": "easy"},
    "ActiveSlam-v0 hard": {"level": "hard"},
    "ActiveSlam-v0 easy, NAO": {"level": "easy", "robot": "nao"},
}
# The target, and the steps of one round.
OBSERVATIONS = {"landmarks": (50, 1200), "pixels": (12, 300)}
ROUNDS = 5


def bare_frames(stack: ExitStack) -> Callable[[], object]:
    """`VIEWS` frames of PyBullet's CPU renderer, at 320x240 in a room with no furniture."""
    scene, flags = build_scene(WorldSettings(clutter=0), 0), pybullet.ER_NO_SEGMENTATION_MASK
    renderer, tour = stack.enter_context(closing(BulletRenderer(scene))), Tour(scene)
    lens = tour.camera_models["top"]
    return lambda: [renderer.camera_image(lens, state.in_world, flags)[0] for state in tour.states]


def random_steps(env: gymnasium.Env[Any, Any], count: int) -> Callable[[], None]:
    """Each call goes on from where the last one stopped. The actions are drawn beforehand."""
    env.action_space.seed(0)
    actions = [env.action_space.sample() for _ in range(count * (ROUNDS + 1))]
    env.reset(seed=0)

    def steps() -> None:
        for _ in range(count):
            _, _, terminated, truncated, _ = env.step(actions.pop())
            if terminated or truncated:
                env.reset()

    return steps


def step_cost(name: str, observation: str) -> tuple[object, ...]:
    target, count = OBSERVATIONS[observation]
    with ExitStack() as stack:
        options = {"observation": observation, **ENVIRONMENTS[name]}
        env = stack.enter_context(gymnasium.make(f"pitchlab/{name.split()[0]}", **options))
        rivals = {"frames": bare_frames(stack), "steps": random_steps(env, count)}
        rounds = common.cpu_rounds(rivals, ROUNDS)
    # Means, since a median would leave out the rounds that hold a reset.
    frame_s, step_s = sum(rounds["frames"]) / ROUNDS / VIEWS, sum(rounds["steps"]) / ROUNDS / count
    times = (f"{1e3 * step_s:.2f}", f"{1e3 * frame_s:.0f}")
    return name, observation, *times, target, f"{frame_s / step_s:.1f}"


if __name__ == "__main__":
    chosen = sys.argv[1:] or OBSERVATIONS
    common.print_table(
        "A step against a frame of PyBullet's CPU renderer in a bare room",
        ("environment", "observation", "step, ms", "frame, ms", "target", "times faster"),
        (step_cost(name, observation) for observation in chosen for name in ENVIRONMENTS),
    )
