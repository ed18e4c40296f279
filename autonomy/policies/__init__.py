"""Policies: functions from an observation to an action, for an environment or for any robot."""

from typing import TYPE_CHECKING

from pitchlab.core.lazy import lazy_exports

if TYPE_CHECKING:
    from pitchlab.autonomy.policies.baselines import FrontierPolicy, RandomPolicy
    from pitchlab.autonomy.policies.driver import Policy, run_policy
    from pitchlab.autonomy.policies.network import NetworkPolicy
else:
    __getattr__, __dir__ = lazy_exports(__name__)

__all__ = ["FrontierPolicy", "NetworkPolicy", "Policy", "RandomPolicy", "run_policy"]
