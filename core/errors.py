"""The errors that pitchlab raises on purpose. Each message names a cause and a remedy."""

from collections.abc import Iterable
from difflib import get_close_matches
from importlib import import_module
from types import ModuleType


class PitchlabError(Exception):
    """Base of every error that is reported to the user without a traceback."""


class InputError(PitchlabError, ValueError):
    """A file, setting or argument cannot be used."""


class CapabilityError(PitchlabError):
    """The robot lacks the part that was asked for."""


class RobotError(PitchlabError):
    """The robot cannot be reached, or did not do what it was told."""


class RobotFallenError(RobotError):
    """The robot is on the ground and cannot walk."""


class EstimatorError(PitchlabError):
    """An estimator returned something that is malformed or not finite."""


def unknown_name(what: str, name: str, valid: Iterable[str]) -> InputError:
    """Build the error for a name outside `valid`, suggesting the nearest one."""
    names = list(valid)
    nearest = get_close_matches(name.lower(), names, n=1)
    hint = f" Did you mean {nearest[0]!r}?" if nearest else ""
    return InputError(f"Unknown {what} {name!r}.{hint} Choose from: {', '.join(names)}.")


def import_extra(module: str, extra: str) -> ModuleType:
    """Import an optional dependency, or say which command installs it."""
    try:
        return import_module(module)
    except ImportError as error:
        raise InputError(f"This needs the {module!r} package: {how_to_install(extra)}.") from error


def how_to_install(extra: str) -> str:
    """The advice for a missing extra, in quotes that every shell takes."""
    # Without -e, pip would replace the checkout by a copy, and all would be compiled again.
    advice = f'run pip install -e ".[{extra}]" in your pitchlab checkout'
    if extra == "nao":
        advice += (
            ". It exists only for Linux with Python 3.11 or 3.12, and macOS with 3.12; "
            "elsewhere, reach a NAO through driver.nao.relay"
        )
    return advice
