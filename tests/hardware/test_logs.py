import dataclasses
import errno
import tracemalloc

import numpy as np
import pytest
from mcap.reader import make_reader
from mcap.writer import Writer
from rosbags.highlevel import AnyReader

from pitchlab.core import (
    Camera,
    CameraPose,
    Frame,
    InputError,
    Landmark,
    LineSighting,
    MocapPose,
    Observation,
    Odometry,
    Pose2,
    Readings,
    Sighting,
    TiltMeasurement,
    View,
)
from pitchlab.hardware.logs import LogWriter, is_log, read_log


def random_readings(count, size=(12, 16)):
    """In turn: a picture, a picture-free observation with every field set, and bare odometry."""
    random = np.random.default_rng(count)

    def numbers(n):
        return random.normal(size=n).tolist()

    camera = Camera(size[1], size[0], 20.1, 20.2, 7.3, 5.4, tuple(numbers(5)))
    for step in range(count):
        time, camera_pose = step / 2 + random.random() / 7, CameraPose(*numbers(6))
        odometry = Odometry(time, Pose2(*numbers(3)), random.random((3, 3)), tuple(numbers(2)))
        if step % 3 == 0:
            image = random.integers(0, 256, (*size, 3), np.uint8)[:, ::-1]
            name = "bottom" if step % 2 else "top"
            yield Readings(odometry, Frame(time, image, camera, camera_pose, odometry.pose, name))
        elif step % 3 == 1:
            square = random.random((2, 2))
            sightings = (
                Sighting("tag", *numbers(2), square, square.T, *numbers(2), np.int64(4), -0.0, 0.1),
                Sighting("L", *numbers(2), square),
            )
            lines = (LineSighting(square, random.random((2, 2, 2)), square),)
            view = View(camera, camera_pose, camera_pose, TiltMeasurement(*numbers(2), square))
            mocap = (MocapPose(time - 0.3, Pose2(*numbers(3))),)
            yield Readings(odometry, None, Observation(time, sightings, lines, view), mocap)
        else:
            yield Readings(Odometry(time, Pose2(*numbers(3))))


def bits(value):
    if dataclasses.is_dataclass(value):
        return type(value), [bits(getattr(value, f.name)) for f in dataclasses.fields(value)]
    if isinstance(value, tuple | list):
        return type(value), [bits(item) for item in value]
    if isinstance(value, np.ndarray):
        return value.dtype, value.shape, value.tobytes()
    return value.hex() if isinstance(value, float) else value


@pytest.fixture
def recorded(tmp_path):
    readings = list(random_readings(12))
    with LogWriter(tmp_path / "run.mcap") as log:
        for each in readings:
            log.write(each)
    return log.path, readings


def test_everything_comes_back_bit_for_bit(tmp_path):
    readings = list(random_readings(9))
    landmarks = (Landmark("T", 0.1, 1 / 3, 2.0), Landmark("tag", 1.0, 2.0, id=3))
    settings, about = {"estimation": {"method": "ekf"}}, {"scenario": "caf\xe9"}
    with LogWriter(tmp_path / "run.mcap", settings, about, landmarks) as writer:
        for each in readings:
            writer.write(each, each.odometry.pose.inverse(), each.odometry.pose, landmarks)
    log = read_log(writer.path)
    for _ in range(2):
        assert bits(list(log.readings)) == bits(readings)
    assert (log.settings, log.about, log.count, log.warnings) == (settings, about, 9, ())
    assert bits(log.true_landmarks) == bits(landmarks)
    assert log.true_path.pose(4) == readings[4].odometry.pose.inverse()
    assert log.estimate.pose(4) == readings[4].odometry.pose


def test_a_pictures_detections_come_back_only_on_request(tmp_path):
    picture, seen = random_readings(2)
    with LogWriter(tmp_path / "run.mcap") as log:
        log.write(dataclasses.replace(picture, observation=seen.observation))
    assert read_log(log.path).readings[0].observation is None
    assert bits(read_log(log.path, True).readings[0].observation) == bits(seen.observation)


def test_readings_can_be_fetched_in_any_order(recorded):
    path, readings = recorded
    logged = read_log(path).readings
    assert bits([logged[i] for i in (9, 0, -1, 4)]) == bits([readings[i] for i in (9, 0, -1, 4)])
    assert [logged.index_at(t) for t in (-5, readings[3].time, 1e9)] == [0, 3, 11]


def test_other_tools_read_it_as_ros_2(recorded):
    path, readings = recorded
    with path.open("rb") as file:
        summary = make_reader(file, validate_crcs=True).get_summary()
    assert {schema.name.split("/")[0] for schema in summary.schemas.values()} == {
        *("nav_msgs", "sensor_msgs", "geometry_msgs", "tf2_msgs", "std_msgs")
    }
    with AnyReader([path]) as bag:
        last = {c.topic: bag.deserialize(raw, c.msgtype) for c, _, raw in bag.messages()}
    assert last["/odom"].pose.pose.position.y == readings[-1].odometry.pose.y
    assert last["/camera/bottom/image_raw"].data.tobytes() == readings[9].frame.image.tobytes()


def test_a_file_cut_anywhere_gives_every_turn_written_before_the_cut(tmp_path):
    readings, ends = list(random_readings(5)), []
    with LogWriter(tmp_path / "run.mcap") as log:
        for each in readings:
            log.write(each)
            ends.append(log.path.stat().st_size)
    data, cut = log.path.read_bytes(), tmp_path / "cut.mcap"
    for size in [*range(0, ends[-1], 37), *ends]:
        cut.write_bytes(data[:size])
        whole = sum(end <= size for end in ends)
        try:
            found = read_log(cut)
        except InputError:
            assert whole == 0
            continue
        assert whole <= found.count <= whole + 1
        assert bits(found.readings[-1]) == bits(readings[found.count - 1])
        assert "cut off" in found.warnings[0]


def test_a_changed_byte_never_gives_wrong_readings(recorded):
    path, readings = recorded
    data, right = path.read_bytes(), [bits(each) for each in readings]
    warned = 0
    for offset in range(0, len(data), len(data) // 60):
        path.write_bytes(data[:offset] + bytes([data[offset] ^ 0x55]) + data[offset + 1 :])
        try:
            log = read_log(path)
        except InputError:
            continue
        assert all(bits(each) in right for each in log.readings)
        assert log.count == len(readings) or log.warnings
        warned += log.count == len(readings) - 1
    assert warned > 10


@pytest.mark.parametrize("chunked", [True, False])
def test_a_log_that_another_tool_rewrote_still_replays(recorded, chunked):
    path, readings = recorded
    copy = path.with_name("copy.mcap")
    with path.open("rb") as source, copy.open("wb") as target:
        reader, writer = make_reader(source), Writer(target, 3000, use_chunking=chunked)
        writer.start("ros2")
        channels = {}
        for _, channel, message in reader.iter_messages():
            if channel.id not in channels:
                channels[channel.id] = writer.register_channel(channel.topic, "cdr", 0)
            number = channels[channel.id]
            writer.add_message(number, message.log_time, message.data, 0, message.sequence)
        for record in reader.iter_metadata():
            writer.add_metadata(record.name, record.metadata)
        writer.finish()
    assert bits(list(read_log(copy).readings)) == bits(readings)


def test_pictures_are_not_held_in_memory(tmp_path):
    picture = next(random_readings(1, (240, 320)))
    with LogWriter(tmp_path / "run.mcap") as log:
        log.write(picture)
        tracemalloc.start()
        for _ in range(60):
            log.write(picture)
    assert sum(1 for _ in read_log(log.path).readings) == 61
    _, peak = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    assert peak < 15 * picture.frame.image.nbytes


def test_a_full_disk_keeps_what_was_written(tmp_path, monkeypatch):
    def full(_):
        raise OSError(errno.ENOSPC, "No space left on device")

    with pytest.raises(InputError, match="No space left.*first 3 readings"):  # noqa: RUF043, SIM117
        with LogWriter(tmp_path / "run.mcap") as log:
            for step, each in enumerate(random_readings(5)):
                if step == 3:
                    monkeypatch.setattr(Writer, "flush", full)
                log.write(each)
    assert read_log(log.path).count == 3


def test_other_files_and_newer_logs_are_refused(recorded, tmp_path):
    path, _ = recorded
    with pytest.raises(InputError, match="exists"):
        LogWriter(path)
    other = tmp_path / "notes.mcap"
    other.write_text("not a log")
    assert is_log(path) and not is_log(other) and not is_log(tmp_path)
    with pytest.raises(InputError, match="not a pitchlab log"):
        read_log(other)
    path.write_bytes(path.read_bytes().replace(b"version\x01\0\0\x001", b"version\x01\0\0\x003"))
    with pytest.raises(InputError, match="version 3"):
        read_log(path)
