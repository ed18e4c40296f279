"""Odometry, pictures and poses from other people's ROS 1 and ROS 2 bags."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from pitchlab.core import InputError, MocapPose, Odometry, Readings, Trajectory
from pitchlab.core.arrays import Array
from pitchlab.hardware.camera_file import CameraSetup, camera_from_flags
from pitchlab.hardware.logs.bag_camera import BagCamera
from pitchlab.hardware.logs.bag_file import BagFile, open_bag
from pitchlab.hardware.logs.transforms import PoseSeries
from pitchlab.hardware.recording import Recording
from pitchlab.hardware.settings import BagSettings

_POSE_TYPES = ("PoseStamped", "PoseWithCovarianceStamped", "Odometry")
_IMAGE_TYPES = ("Image", "CompressedImage")
# A picture this long before the first odometry or after the last still gets that pose.
_MARGIN_S = 0.1


def is_bag(path: str | Path) -> bool:
    """Whether a path is named as bags are. Ask `is_log` first: our logs are bags too."""
    path = Path(path)
    if path.is_dir():
        return (path / "metadata.yaml").is_file()
    return path.suffix.lower() in (".bag", ".mcap", ".db3")


def read_bag(
    path: str | Path, settings: BagSettings | None = None, camera: CameraSetup | None = None
) -> Recording:
    """One reading for each picture, or for each odometry message if there are no pictures.

    What `camera` was told by flags or a file comes first, then the bag's `camera_info` and
    transforms, then the defaults, with a warning.
    """
    path, settings, warnings = Path(path), settings or BagSettings(), list[str]()
    with open_bag(path) as bag:
        odometry_topic = bag.choose(settings.odometry_topic, ("Odometry",), "odometry_topic")
        if odometry_topic is None:
            raise InputError(
                f"{path} has no nav_msgs/Odometry topic, which a replay needs. "
                f"It has: {', '.join(sorted(bag.types)) or 'nothing'}."
            )
        body = _read_poses(bag, odometry_topic, warnings)
        odometry = body.on_ground()
        truth, mocap = (
            _named_poses(bag, getattr(settings, key), key, warnings)
            for key in ("truth_topic", "mocap_topic")
        )
        image_topic = None
        if settings.image_topic != "":
            image_topic = bag.choose(settings.image_topic, _IMAGE_TYPES, "image_topic")
        if image_topic is None:
            times, pictures = odometry.times, None
        else:
            pictures = BagCamera(bag, image_topic, body, camera or camera_from_flags())
            times = np.array(pictures.times)
            warnings.extend(pictures.warnings)
    kept = _usable(times, odometry, settings.period_s)
    if not kept:
        raise InputError(
            f"{path}: no picture on {image_topic} is stamped within the time of {odometry_topic}. "
            "Their clocks differ: stamp them alike, or --set driver.bag.image_topic=''."
        )
    if pictures is not None and not settings.period_s and len(kept) < len(times):
        warnings.append(
            f"{len(times) - len(kept)} pictures are left out: they have no odometry of their "
            "time, or stamps that do not rise."
        )
    readings = _BagReadings(path, odometry.at(times[kept]), mocap, pictures, kept)
    return Recording(readings, len(kept), true_path=truth, warnings=tuple(warnings))


@dataclass(frozen=True)
class _BagReadings:
    """A bag's readings. Poses are held in memory, and pictures are read one at a time."""

    path: Path
    odometry: Trajectory
    mocap: Trajectory | None
    pictures: BagCamera | None
    kept: list[int]

    def __iter__(self) -> Iterator[Readings]:
        captures = self.mocap or Trajectory.from_poses([], [])
        delivered = 0
        for step, message in enumerate(self._image_messages()):
            odometry = Odometry(float(self.odometry.times[step]), self.odometry.pose(step))
            due = int(np.searchsorted(captures.times, odometry.time, side="right"))
            mocap = tuple(
                MocapPose(float(captures.times[i]), captures.pose(i)) for i in range(delivered, due)
            )
            delivered = due
            frame = self.pictures.frame(message, odometry) if self.pictures else None
            yield Readings(odometry, frame, mocap=mocap)

    def _image_messages(self) -> Iterator[Any]:
        if self.pictures is None:
            yield from self.kept
            return
        kept = set(self.kept)
        with open_bag(self.path) as bag:
            for number, (_, _, message) in enumerate(bag.messages(self.pictures.topic)):
                if number in kept:
                    yield message


def _named_poses(
    bag: BagFile, named: str | None, key: str, warnings: list[str]
) -> Trajectory | None:
    """Nothing in a bag says which poses are the truth, so these topics are never guessed."""
    topic = bag.choose(named, _POSE_TYPES, key) if named else None
    return None if topic is None else _read_poses(bag, topic, warnings).on_ground()


def _read_poses(bag: BagFile, topic: str, warnings: list[str]) -> PoseSeries:
    series = PoseSeries()
    for _, time, message in bag.messages(topic):
        pose = getattr(message.pose, "pose", message.pose)
        series.add(time, pose.position, pose.orientation)
        series.child = getattr(message, "child_frame_id", "").strip("/")
    if not series:
        raise InputError(f"{bag.path}: {topic} holds no usable pose. Choose another topic.")
    if series.refused:
        warnings.append(f"{series.refused} poses on {topic} hold NaN or no rotation: left out.")
    return series


def _usable(times: Array, odometry: Trajectory, period_s: float) -> list[int]:
    """A mask of the times that lie within the odometry's, each far enough after the last."""
    first, end = odometry.times[0] - _MARGIN_S, odometry.times[-1] + _MARGIN_S
    kept, last = [], -math.inf
    for number, time in enumerate(times.tolist()):
        if first <= time <= end and time > last and time >= last + period_s - 1e-6:
            kept.append(number)
            last = time
    return kept
