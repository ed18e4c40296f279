"""Detectors and estimators by name, users' own `module:Class` plug-ins included."""

import os
import sys
from importlib import import_module
from typing import Any

from pitchlab.core import InputError
from pitchlab.estimation.estimator import Estimator, EstimatorSetup
from pitchlab.estimation.methods import make_estimator
from pitchlab.perception.detector import Detector
from pitchlab.perception.methods import make_detector
from pitchlab.perception.settings import PerceptionSettings


def build_detector(settings: PerceptionSettings) -> Detector:
    """A built-in detector or a user's own."""
    detector: Detector = (user_class(settings.method, "detect") or make_detector)(settings)
    return detector


def build_estimator(setup: EstimatorSetup) -> Estimator:
    """A built-in estimator or a user's own."""
    own = user_class(setup.settings.method, "update", "landmarks", "finish")
    estimator: Estimator = (own or make_estimator)(setup)
    return estimator


def user_class(name: str, *methods: str) -> Any:
    """The class called `module:Class`, or None for a built-in name."""
    module_name, colon, class_name = name.partition(":")
    if not colon:
        return None
    if not all(part.isidentifier() for part in (*module_name.split("."), class_name)):
        raise InputError(f"{name!r} is not of the form module:Class, as in my_filter:MyFilter.")
    # Last on the path, so that a user's file never hides an installed package.
    if os.getcwd() not in sys.path:
        sys.path.append(os.getcwd())
    try:
        found = getattr(import_module(module_name), class_name, None)
    except ImportError as error:
        raise InputError(
            f"Cannot import {name!r}: {error}. Put the module in this folder or on PYTHONPATH."
        ) from None
    if found is None:
        raise InputError(f"The module {module_name!r} has no {class_name!r}.")
    if missing := [method for method in methods if not hasattr(found, method)]:
        raise InputError(f"{name!r} needs these methods: {', '.join(missing)}.")
    return found
