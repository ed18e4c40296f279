"""Every threshold of the verdict. `benchmarks/verdict.py` measures how well they do.

Evidence beyond a threshold makes a run `doubtful`, and beyond a `FAILED_` one, `failed`.
"""

LOST_S = 3.0
"""Time lost, in all."""
MENDED_LOST_S = 15.0
"""The same, where the estimator says that it has placed the whole path since."""
FAILED_LOST_SHARE = 0.5
FAILED_LOST_AT_END_S = 5.0
UNPLACED_S = 1.0
FAILED_UNPLACED_SHARE = 0.5
SLIP_M, SLIP_DEG = 0.3, 60.0
"""A slip this large is reported even though it was mended."""
JUMP_M = 0.25

POSITION_SD_M, FAILED_POSITION_SD_M = 0.12, 1.0
"""Stated over the path. In a SLAM frame most of it is the turn of the whole map."""
MOCAP_POSITION_SD_M = 0.05

FEWEST_MEASUREMENTS = 20
BLIND_M = 1.5
"""Travel with no measurement."""
SHORT_TRAVEL_M = 0.5
"""A robot that has gone less far has not failed for lack of measurements or of a good map."""

STRAY_SHARE, FAILED_STRAY_SHARE = 0.35, 0.8
WORST_STRAY_SHARE = 0.75
FITTING_LANDMARKS, FITTING_STRAY_SHARE, STRAY_BURST_SHARE = 10, 0.7, 0.4
"""A map of so many landmarks that fits the field may have more strays, if they come evenly."""
MATCHED_SHARE = 0.6
MEAN_NIS = 2.5
NOISE_FACTOR = 4.0
BIAS_DEVIATIONS = 4.0

FIT_UNMATCHED_SHARE, FAILED_FIT_UNMATCHED_SHARE = 0.15, 0.45
FIT_RESIDUAL_M = 0.05
FIT_SCALE_ERROR, FAILED_FIT_SCALE_ERROR = 0.04, 0.2
FAILED_FIT_LANDMARKS = 6
"""A map with this many that fits nowhere is wrong, and not just small."""

MOCAP_REJECTED_SHARE = 0.15
MOCAP_RECOVERIES = 1

# These shape the evidence itself, so changing them needs new runs.
STRAY_BEARING_DEG = 10.0
STRAY_RANGE_PER_M = 0.35
STRAY_WINDOW_SIGHTINGS = 20
TWINS_APART_M = 2.0
"""Where ids repeat, two landmarks with one id are doubted only if they are closer than this."""
