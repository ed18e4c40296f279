"""The biases of a state by name and in users' units, with their deviations."""

import math

from pitchlab.core.arrays import Array
from pitchlab.estimation.front_end import SensorsUsed
from pitchlab.estimation.models import odometry, range_bearing
from pitchlab.estimation.models.packed import CAMERA_PREFIXES
from pitchlab.estimation.state_layout import (
    ATTITUDE_BIAS,
    NAMED_BIASES,
    ODOMETRY_BIAS,
    RANGE_BIAS,
    RAY_BIAS,
)


def describe_biases(
    mean: Array, covariance: Array, used: SensorsUsed
) -> tuple[dict[str, float], dict[str, float]]:
    """`Estimate.calibration` and `Estimate.calibration_sd`, for the sensors that were used."""
    entries = set(ODOMETRY_BIAS.entries.tolist())
    if used.ranges:
        unused = () if used.tags else range_bearing.NEEDS_CAMERA
        entries |= {at for k, at in enumerate(RANGE_BIAS.entries.tolist()) if k not in unused}
    for camera in used.camera_heights_m:
        entries |= {*RAY_BIAS[camera].entries.tolist(), *ATTITUDE_BIAS[camera].entries.tolist()}
    values, sds = {}, {}
    for name, (at, bias) in NAMED_BIASES.items():
        if at in entries:
            value, variance = float(mean[at]), max(float(covariance[at, at]), 0.0)
            values[name] = bias.unit.to_user(value)
            sds[name] = bias.unit.slope(value) * math.sqrt(variance)

    # Two more that follow from those, in the terms in which people measure a robot.
    both = [ODOMETRY_BIAS.start + odometry.SCALE, ODOMETRY_BIAS.start + odometry.SIDEWAYS]
    forward, ratio = values["odometry_scale"], values["sideways_over_forward"]
    slopes = (forward * ratio, forward)
    values["sideways_scale"] = forward * ratio
    sds["sideways_scale"] = math.sqrt(max(slopes @ covariance[both][:, both] @ slopes, 0.0))
    for camera, height_m in used.camera_heights_m.items():
        prefix = CAMERA_PREFIXES[camera]
        values[f"{prefix}height_bias_m"] = height_m * (values[f"{prefix}height_ratio"] - 1)
        sds[f"{prefix}height_bias_m"] = height_m * sds[f"{prefix}height_ratio"]
    return values, sds
