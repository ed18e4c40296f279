"""A trained policy in an ONNX file."""

from functools import lru_cache
from pathlib import Path
from typing import Any

import numpy as np
from gymnasium import spaces

from pitchlab.autonomy.policies.observations import Observed
from pitchlab.core import InputError
from pitchlab.core.streams import stream
from pitchlab.perception.onnx import new_session

PPO_WEIGHTS = Path(__file__).with_name("ppo.onnx")
"""What `examples/train_active_slam.py` trained. Its actions are goals."""


class NetworkPolicy:
    """A policy that runs an ONNX model, whose first output is the action.

    Each input is named after a key of the observation, and has a leading axis of one. An input
    named `noise` gets uniform draws from 0 to 1, with which the model can sample its action.

    Args:
        action_space: The environment's.
        file: The model. By default it is the PPO baseline, which needs `actions="goal"`.
        seed: For those draws.
    """

    def __init__(
        self, action_space: spaces.Space[Any], file: str | Path = PPO_WEIGHTS, seed: int = 0
    ) -> None:
        self._file, self._space, self._rng = str(file), action_space, stream(seed, "policy.noise")
        try:
            self._model = Path(file).expanduser().read_bytes()
        except OSError as error:
            raise InputError(f"Cannot read the policy {file}: {error.strerror}.") from None
        try:
            self._inputs = {each.name: each.shape for each in _session(self._model).get_inputs()}
        except Exception:  # onnxruntime's errors share no base class
            raise InputError(f"The policy {file} is not an ONNX model.") from None

    def __call__(self, observation: Observed) -> Any:
        """The next action."""
        if missing := sorted(self._inputs.keys() - {"noise", *observation}):
            raise InputError(
                f"The policy {self._file} takes {', '.join(missing)}, and this observation has "
                f"{', '.join(observation)}. Run it with the settings that it was trained with."
            )
        feed = {
            name: self._rng.random((1, *shape[1:]), np.float32)
            if name == "noise"
            else observation[name][None]
            for name, shape in self._inputs.items()
        }
        try:
            action = _session(self._model).run(None, feed)[0].ravel()
        except Exception as error:
            raise InputError(
                f"The policy {self._file} does not fit this observation: {error}"
            ) from None
        return int(action[0]) if isinstance(self._space, spaces.Discrete) else action


# Kept outside the policy, which can then be pickled.
_session = lru_cache(maxsize=4)(new_session)
