"""The UTIAS MRCLAM data sets (Leung, Halpern, Barfoot and Liu, 2011), one robot at a time."""

import math
import re
from pathlib import Path

import numpy as np

from pitchlab.core import InputError, Landmark, Sighting
from pitchlab.core.table import read_number_rows
from pitchlab.hardware.datasets.landmark_logs import (
    gap_warnings,
    in_time_order,
    integrate_velocities,
    merge_readings,
    polar_covariance,
)
from pitchlab.hardware.datasets.reading import files_in, read_measurements
from pitchlab.hardware.recording import Recording

_ROBOTS = 5  # subjects up to this number are robots, which move
_PERIOD_S = 0.3
_RANGE_SD_SHARE, _BEARING_SD_RAD = 0.012, 0.01

# One set for every run. The odometry is made of commands, which the robots follow late and
# loosely, and the ranges come from a barcode's height in the picture of an uncalibrated camera.
SETTINGS = {
    "estimation.odometry.distance_sd_m": 0.03,
    "estimation.odometry.sideways_sd_m": 0.01,
    "estimation.odometry.heading_sd_rad": 0.05,
    "estimation.odometry.turn_sd_rad": 0.07,
    "estimation.odometry.timing_sd_s": 0.08,
    "estimation.calibration.odometry_scale_sd": 0.07,
    "estimation.calibration.turn_scale_sd": 0.07,
    "estimation.calibration.turn_by_rate_sd_s_rad": 0.0,
    "estimation.calibration.veer_sd_rad_m": 0.06,
    "estimation.calibration.delay_sd_s": 0.3,
    "estimation.calibration.cornering_sd_s_rad": 0.7,
    "estimation.calibration.range_scale_sd": 0.05,
    "estimation.calibration.range_offset_sd_m": 0.03,
    "estimation.calibration.range_shape_sd": 1.0,
}


def is_mrclam_folder(path: str | Path) -> bool:
    """Whether a folder holds any of the files that only these data sets have."""
    files = files_in(Path(path))
    return "barcodes.dat" in files or bool(_robot_ids(files))


def read_mrclam(folder: str | Path, robot_id: int | None = None, use_ids: bool = True) -> Recording:
    """The run of one robot, by default the first in the folder. Ids are subject numbers.

    Sightings of other robots and of unknown barcodes are dropped, with or without `use_ids`.
    """
    folder = Path(folder)
    files = files_in(folder)
    robots = _robot_ids(files)
    if not robots:
        raise InputError(f"{folder} has no RobotN_Odometry.dat. Give an MRCLAM data set's folder.")
    robot_id = robots[0] if robot_id is None else robot_id
    if robot_id not in robots:
        raise InputError(
            f"{folder} has no robot {robot_id}. Choose --robot-id from: "
            f"{', '.join(map(str, robots))}."
        )

    def find(name: str) -> Path:
        return files.get(name.lower(), folder / name)

    sightings = _read_sightings(
        find(f"Robot{robot_id}_Measurement.dat"), find("Barcodes.dat"), use_ids
    )
    odometry_file = find(f"Robot{robot_id}_Odometry.dat")
    times, speeds, turns = read_measurements(odometry_file, 3).T
    velocities = np.column_stack([speeds, np.zeros_like(speeds), turns])
    odometry = integrate_velocities(times, velocities, np.array([time for time, _ in sightings]))
    readings = merge_readings(odometry, sightings, _PERIOD_S)
    path_file, map_file = find(f"Robot{robot_id}_Groundtruth.dat"), find("Landmark_Groundtruth.dat")
    truth = read_measurements(path_file, 4) if path_file.exists() else None
    return Recording(
        readings,
        len(readings),
        SETTINGS,
        None if truth is None else in_time_order(truth[:, 0], truth[:, 1:]),
        _read_landmarks(map_file) if map_file.exists() else (),
        warnings=gap_warnings(odometry_file.name, times),
    )


def _robot_ids(files: dict[str, Path]) -> list[int]:
    found = (re.fullmatch(r"robot(\d+)_odometry\.dat", name) for name in files)
    return sorted(int(match[1]) for match in found if match)


def _read_sightings(path: Path, barcodes: Path, use_ids: bool) -> list[tuple[float, Sighting]]:
    subjects = {row.integer(1): row.integer(0) for row in read_number_rows(barcodes)}
    sightings = []
    # A repeated row is one measurement, logged twice.
    for time, barcode, distance, bearing in dict.fromkeys(
        map(tuple, read_measurements(path, 4).tolist())
    ):
        subject = subjects.get(barcode, 0)
        if subject > _ROBOTS and distance > 0:
            x, y = distance * math.cos(bearing), distance * math.sin(bearing)
            spread = polar_covariance(
                distance, bearing, _RANGE_SD_SHARE * distance, _BEARING_SD_RAD
            )
            sightings.append(
                (time, Sighting("point", x, y, spread, id=subject if use_ids else None))
            )
    if not sightings:
        raise InputError(f"{path} has no sighting of a landmark that {barcodes.name} lists.")
    return sightings


def _read_landmarks(path: Path) -> tuple[Landmark, ...]:
    return tuple(
        Landmark("point", row.number(1), row.number(2), id=row.integer(0))
        for row in read_number_rows(path)
    )
