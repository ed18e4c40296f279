"""Writing a run to an MCAP file as it goes."""

import json
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any, Self

from mcap.writer import Writer

from pitchlab.core import InputError, Landmark, Pose2, Readings
from pitchlab.core.files import require_new
from pitchlab.hardware.json_codec import to_json
from pitchlab.hardware.logs import messages
from pitchlab.hardware.logs.settings import LogSettings, Pictures
from pitchlab.hardware.logs.step_record import RUN_RECORD, STEP_TOPIC, VERSION, LoggedStep


class LogWriter:
    """A log's writer, for a `with` block. `read_log` gives the readings back bit for bit.

    `settings` come back as the recording's, and `about` is whatever else describes the run; JSON
    must be able to hold both. Each step is one chunk, handed to the system before `write`
    returns, so a killed process loses at most the step that it was writing.

    For a smaller log, `pictures` may be `jpeg`, with a `jpeg_quality` from 1 to 100, or `none`.
    All but the pictures then still comes back bit for bit.
    """

    def __init__(
        self,
        path: str | Path,
        settings: Mapping[str, Any] | None = None,
        about: Mapping[str, Any] | None = None,
        true_landmarks: Sequence[Landmark] = (),
        overwrite: bool = False,
        pictures: Pictures = "lossless",
        jpeg_quality: int = LogSettings().jpeg_quality,
    ) -> None:
        self._form = LogSettings().changed({"pictures": pictures, "jpeg_quality": jpeg_quality})
        self.path = require_new(path, overwrite)
        record = {
            "version": str(1 if pictures == "lossless" else VERSION),
            "pictures": self._form.pictures,
            "settings": json.dumps(dict(settings or {}), default=str),
            "about": json.dumps(dict(about or {}), default=str),
            "true_landmarks": to_json(tuple(true_landmarks)),
        }
        self._schemas: dict[str, int] = {}
        self._channels: dict[str, int] = {}
        self._steps = 0
        try:
            self._file = self.path.open("wb")
        except OSError as error:
            raise InputError(f"Cannot write {path}: {error.strerror}.") from None
        with self._writing():
            # Only `flush` ends a chunk, which keeps a picture with its step.
            self._writer = Writer(self._file, chunk_size=2**62)
            self._writer.start(profile="ros2", library="pitchlab")
            self._writer.add_metadata(RUN_RECORD, record)
            self._writer.flush()

    def write(
        self,
        readings: Readings,
        true_pose: Pose2 | None = None,
        estimate: Pose2 | None = None,
        landmarks: Sequence[Landmark] = (),
    ) -> None:
        """Add one step. `estimate` and `landmarks` are for viewers: a replay makes its own."""
        time = readings.time
        published = list(messages.sensor_messages(readings, self._form))
        if true_pose is not None:
            published.append(("/truth", messages.stamped_pose(time, "world", true_pose)))
        if estimate is not None:
            published.extend(messages.estimate_messages(readings.odometry, estimate))
        if landmarks:
            published.append(("/landmarks", messages.points(time, "map", landmarks)))
        exact = to_json(LoggedStep(readings, true_pose, estimate))
        published.append((STEP_TOPIC, messages.message("std_msgs/String", exact)))

        stamp = messages.nanoseconds(time)
        with self._writing():
            for topic, message in published:
                data: Any = messages.typestore().serialize_cdr(message, message.__msgtype__)
                channel = self._channel(topic, message.__msgtype__)
                self._writer.add_message(channel, stamp, data, stamp, self._steps)
            self._writer.flush()
        self._steps += 1

    def close(self) -> None:
        """Write the index that other tools seek by. A second call does nothing."""
        if not self._file.closed:
            with self._writing():
                self._writer.finish()
                self._file.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def _channel(self, topic: str, kind: str) -> int:
        if kind not in self._schemas:
            definition, _ = messages.typestore().generate_msgdef(kind, ros_version=2)
            self._schemas[kind] = self._writer.register_schema(kind, "ros2msg", definition.encode())
        if topic not in self._channels:
            self._channels[topic] = self._writer.register_channel(
                topic, "cdr", self._schemas[kind], {"offered_qos_profiles": ""}
            )
        return self._channels[topic]

    @contextmanager
    def _writing(self) -> Iterator[None]:
        """Guard a write. If it is interrupted the index would be wrong, so none is written."""
        try:
            yield
        except BaseException as error:
            with suppress(OSError):
                self._file.close()
            if not isinstance(error, OSError):
                raise
            raise InputError(
                f"Cannot write {self.path}: {error.strerror}. "
                f"Its first {self._steps} readings can be replayed."
            ) from None
