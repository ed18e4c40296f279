"""Reading our own logs back, whole or cut off."""

import json
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, NamedTuple, overload

import numpy as np
from mcap.records import Channel, McapRecord, Message, Metadata
from rosbags.serde import SerdeError

from pitchlab.core import InputError, Landmark, Pose2, Readings, Trajectory
from pitchlab.core.arrays import Array
from pitchlab.core.text import require_version
from pitchlab.hardware.json_codec import from_plain
from pitchlab.hardware.logs.bag_pictures import decode_message
from pitchlab.hardware.logs.messages import PICTURE_TYPES, typestore
from pitchlab.hardware.logs.records import DamagedRecordError, RecordFile
from pitchlab.hardware.logs.step_record import RUN_RECORD, STEP_TOPIC, VERSION, LoggedStep
from pitchlab.hardware.recording import Recording

_NOTES = {
    "lossless": (),
    "jpeg": ("The log's pictures are JPEG, so the result differs a little from the run's.",),
    "none": ("The log keeps no pictures, so the landmarks are those that the run found.",),
}


class _Place(NamedTuple):
    """A message: its chunk's offset in the file, and its number among that chunk's records."""

    offset: int
    number: int


class LoggedReadings(Sequence[Readings]):
    """A log's readings, fetched from the file one at a time, in any order."""

    def __init__(self, path: Path, index: "_Index", detections: bool) -> None:
        self.times: Array = np.array(index.times)
        """The time of each reading, in seconds."""
        self._path, self._places, self._detections = path, index.places, detections
        self._pictures = index.pictures
        self._chunk: tuple[int, list[McapRecord]] = (-1, [])

    def index_at(self, time: float) -> int:
        """The index of the last reading up to `time` in seconds, or else of the first one."""
        return max(int(np.searchsorted(self.times, time, side="right")) - 1, 0)

    def __len__(self) -> int:
        return len(self._places)

    @overload
    def __getitem__(self, index: int) -> Readings: ...

    @overload
    def __getitem__(self, index: slice) -> list[Readings]: ...

    def __getitem__(self, index: int | slice) -> Readings | list[Readings]:
        if isinstance(index, slice):
            return [self[each] for each in range(len(self))[index]]
        step, picture = self._places[index]
        with _understanding(self._path):
            readings = from_plain(LoggedStep, _parse_step(self._fetch(step))).readings
            if picture is None:
                return replace(readings, frame=None)
            data, kind = self._fetch(picture).data, PICTURE_TYPES[self._pictures]
            image = decode_message(typestore().deserialize_cdr(data, kind), str(self._path))
        observation = readings.observation if self._detections else None
        return replace(
            readings, frame=replace(readings.frame, image=image), observation=observation
        )

    def _fetch(self, place: _Place) -> Any:
        offset, records = self._chunk
        if offset != place.offset:
            with _opened(self._path) as file:
                records = file.read(place.offset)
            self._chunk = place.offset, records
        return records[place.number]


@dataclass(frozen=True, eq=False)
class Log(Recording):
    """A recording that pitchlab made."""

    readings: LoggedReadings
    about: Mapping[str, Any] = field(default_factory=dict)
    """What the writer was told of the run."""
    estimate: Trajectory | None = None
    """The run's pose estimate as it stood at each step."""
    pictures: str = "lossless"
    """How the log keeps its pictures: `lossless`, `jpeg` or `none`."""


def is_log(path: str | Path) -> bool:
    """Whether this is an MCAP file of ours, as opposed to somebody's ROS 2 bag."""
    try:
        with _opened(Path(path)) as file:
            return file.is_mcap() and _run_record(file) is not None
    except InputError:
        return False


def read_log(path: str | Path, detections: bool = False) -> Log:
    """Check and index a log. What is cut off or damaged is left out, with a warning.

    A reading with a picture comes without an observation, so that a replay runs its own detector,
    unless `detections` asks for what the run found. A log without pictures always gives that.
    """
    path = Path(path)
    with _opened(path) as file, _understanding(path):
        run = _run_record(file) if file.is_mcap() else None
        if run is None:
            raise InputError(f"{path} is not a pitchlab log. Name the run.mcap of a run's folder.")
        require_version(path, json.loads(run["version"]), VERSION)
        index = _Index(file, run.get("pictures", "lossless"))
        if not index.places:
            raise InputError(f"{path} holds no whole reading: its run ended before the first.")
        return Log(
            LoggedReadings(path, index, detections),
            len(index.places),
            json.loads(run["settings"]),
            _trajectory(index.truth),
            from_plain(tuple[Landmark, ...], json.loads(run["true_landmarks"])),
            tuple(_warnings(path, index, file.complete)),
            json.loads(run["about"]),
            _trajectory(index.estimate),
            index.pictures,
            notes=_NOTES[index.pictures],
        )


class _Index:
    """The place of each step and its picture, from one pass over the file."""

    def __init__(self, file: RecordFile, pictures: str) -> None:
        self.pictures = pictures
        self.places: list[tuple[_Place, _Place | None]] = []
        self.times: list[float] = []
        self.truth: dict[float, Pose2] = {}
        self.estimate: dict[float, Pose2] = {}
        self.lost = 0
        self._topics: dict[int, str] = {}
        self._picture: tuple[int, _Place] | None = None
        for offset in file.offsets():
            try:
                records = file.read(offset)
            except DamagedRecordError:
                self.lost += 1
                continue
            for number, record in enumerate(records):
                self._add(record, _Place(offset, number))

    def _add(self, record: McapRecord, place: _Place) -> None:
        if isinstance(record, Channel):
            self._topics[record.id] = record.topic
        elif isinstance(record, Message):
            topic = self._topics.get(record.channel_id, "")
            if topic.endswith(("/image_raw", "/image_raw/compressed")):
                self._picture = record.sequence, place
            elif topic == STEP_TOPIC:
                self._add_step(record, place)

    def _add_step(self, record: Message, place: _Place) -> None:
        step, picture = _parse_step(record), None
        if "frame" in step["readings"] and self.pictures != "none":
            if self._picture is None or self._picture[0] != record.sequence:
                self.lost += 1
                return
            picture = self._picture[1]
        time = step["readings"]["odometry"]["time"]
        self.places.append((place, picture))
        self.times.append(time)
        for name, poses in (("true_pose", self.truth), ("estimate", self.estimate)):
            if name in step:
                poses[time] = Pose2(*step[name])


def _run_record(file: RecordFile) -> dict[str, str] | None:
    # We write it first. A tool that rewrites the file may move it, so look on, cheaply.
    for offset in file.offsets(metadata_only=True):
        try:
            (record,) = file.read(offset)
        except DamagedRecordError:
            continue
        if isinstance(record, Metadata) and record.name == RUN_RECORD:
            return record.metadata
    return None


def _parse_step(record: Message) -> Any:
    text: Any = typestore().deserialize_cdr(record.data, "std_msgs/msg/String")
    return json.loads(text.data)


def _trajectory(poses: dict[float, Pose2]) -> Trajectory | None:
    return Trajectory.from_poses(list(poses), list(poses.values())) if poses else None


def _warnings(path: Path, index: _Index, complete: bool) -> Iterator[str]:
    if not complete:
        yield (
            f"{path} is cut off: its run was killed or is still going, or the copy is incomplete. "
            f"Using the {len(index.times)} whole readings, up to {index.times[-1]:.1f} s."
        )
    if index.lost:
        yield f"{path} is damaged: {index.lost} of its readings are left out."


@contextmanager
def _opened(path: Path) -> Iterator[RecordFile]:
    try:
        with path.open("rb") as file:
            yield RecordFile(file)
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}. Check the path.") from None


@contextmanager
def _understanding(path: Path) -> Iterator[None]:
    try:
        yield
    except InputError:
        raise
    except (DamagedRecordError, SerdeError, LookupError, TypeError, ValueError):
        raise InputError(
            f"{path} is damaged, or was changed after it was recorded. Use another copy."
        ) from None
