"""A step of the loop as standard ROS 2 messages, for Foxglove, RViz and `ros2 bag`."""

import math
from collections.abc import Iterator, Sequence
from functools import cache
from typing import Any

import numpy as np
from rosbags.typesys import Stores, get_typestore
from rosbags.typesys.store import Typestore

from pitchlab.core import Frame, Landmark, Odometry, Pose2, Readings, Sighting
from pitchlab.hardware.logs.settings import LogSettings
from pitchlab.hardware.pictures import encode_jpeg

BASE_FRAME = "base_footprint"
PICTURE_TYPES = {"lossless": "sensor_msgs/msg/Image", "jpeg": "sensor_msgs/msg/CompressedImage"}

_LAST_NANOSECOND = 2**31 * 10**9 - 1
_FLOAT32 = 7
# Where x, y and yaw lie in a ROS covariance.
_PLANAR = np.ix_((0, 1, 5), (0, 1, 5))

Published = Iterator[tuple[str, Any]]
"""Topics with their messages."""


@cache
def typestore() -> Typestore:
    """The types that we write are the same in every ROS 2 release since Foxy."""
    return get_typestore(Stores.ROS2_HUMBLE)


def message(kind: str, *fields: Any) -> Any:
    """A message of a type such as `geometry_msgs/Point`, from its fields in order."""
    build: Any = typestore().types[kind.replace("/", "/msg/")]
    return build(*fields)


def nanoseconds(time: float) -> int:
    """A time, held within what a ROS stamp can say."""
    return min(max(round(time * 1e9), 0), _LAST_NANOSECOND)


def sensor_messages(readings: Readings, form: LogSettings) -> Published:
    """The messages for the robot's readings."""
    odometry = readings.odometry
    yield "/odom", _odometry(odometry)
    yield "/tf", _planar_transform(odometry.time, "odom", BASE_FRAME, odometry.pose)
    if odometry.wheel_angles is not None:
        header, nothing = _header(odometry.time, BASE_FRAME), np.zeros(0)
        names, angles = ["left_wheel", "right_wheel"], np.array(odometry.wheel_angles, float)
        yield (
            "/joint_states",
            message("sensor_msgs/JointState", header, names, angles, nothing, nothing),
        )
    for captured in readings.mocap:
        yield "/mocap", stamped_pose(captured.time, "world", captured.pose)
    if readings.observation is not None:
        yield "/sightings", points(readings.time, BASE_FRAME, readings.observation.sightings)
    if readings.frame is not None:
        yield from _camera(readings.frame, form)


def estimate_messages(odometry: Odometry, robot_in_map: Pose2) -> Published:
    """The estimated pose, and the `map` to `odom` transform that ROS expects of a localiser."""
    yield "/estimate", stamped_pose(odometry.time, "map", robot_in_map)
    odom_in_map = robot_in_map @ odometry.pose.inverse()
    yield "/tf", _planar_transform(odometry.time, "map", "odom", odom_in_map)


def stamped_pose(time: float, frame: str, pose: Pose2) -> Any:
    """A `PoseStamped`."""
    return message("geometry_msgs/PoseStamped", _header(time, frame), _pose(pose))


def points(time: float, frame: str, landmarks: Sequence[Landmark | Sighting]) -> Any:
    """A `PointCloud2` on the ground."""
    xyz = np.array([(each.x, each.y, 0.0) for each in landmarks], "<f4")
    fields = [message("sensor_msgs/PointField", "xyz"[i], 4 * i, _FLOAT32, 1) for i in range(3)]
    layout = (1, len(xyz), fields, False, 12, xyz.nbytes)
    data = xyz.reshape(-1).view(np.uint8)
    return message("sensor_msgs/PointCloud2", _header(time, frame), *layout, data, True)


def _camera(frame: Frame, form: LogSettings) -> Published:
    name, camera, pose = frame.camera_name, frame.camera, frame.camera_pose
    body, header = f"{name}_camera", _header(frame.time, f"{name}_camera_optical")
    rotation = _quaternion(pose.roll, pose.pitch, pose.yaw)
    to_optical = _quaternion(-math.pi / 2, 0.0, -math.pi / 2)
    transforms = [
        _transform(frame.time, BASE_FRAME, body, pose[:3], rotation),
        _transform(frame.time, body, header.frame_id, (0.0, 0.0, 0.0), to_optical),
    ]
    yield "/tf", message("tf2_msgs/TFMessage", transforms)

    height, width, _ = frame.image.shape
    matrix = np.array([[camera.fx, 0, camera.cx, 0], [0, camera.fy, camera.cy, 0], [0, 0, 1.0, 0]])
    lens = (camera.model, np.array(camera.distortion), matrix[:, :3].ravel(), np.eye(3).ravel())
    whole = (0, 0, message("sensor_msgs/RegionOfInterest", 0, 0, 0, 0, False))
    yield (
        f"/camera/{name}/camera_info",
        message("sensor_msgs/CameraInfo", header, height, width, *lens, matrix.ravel(), *whole),
    )
    topic = f"/camera/{name}/image_raw"
    if form.pictures == "lossless":
        layout = (height, width, "rgb8", 0, 3 * width)
        yield topic, message("sensor_msgs/Image", header, *layout, frame.image.ravel())
    elif form.pictures == "jpeg":
        data = np.frombuffer(encode_jpeg(frame.image, form.jpeg_quality), np.uint8)
        compressed = ("rgb8; jpeg compressed bgr8", data)
        yield f"{topic}/compressed", message("sensor_msgs/CompressedImage", header, *compressed)


def _odometry(odometry: Odometry) -> Any:
    covariance = np.zeros((6, 6))
    if odometry.covariance is not None:
        covariance[_PLANAR] = odometry.covariance
    pose = message("geometry_msgs/PoseWithCovariance", _pose(odometry.pose), covariance.ravel())
    zero = message("geometry_msgs/Vector3", 0.0, 0.0, 0.0)
    still = message("geometry_msgs/Twist", zero, zero)
    twist = message("geometry_msgs/TwistWithCovariance", still, np.zeros(36))
    return message("nav_msgs/Odometry", _header(odometry.time, "odom"), BASE_FRAME, pose, twist)


def _header(time: float, frame: str) -> Any:
    stamp = message("builtin_interfaces/Time", *divmod(nanoseconds(time), 10**9))
    return message("std_msgs/Header", stamp, frame)


def _pose(pose: Pose2) -> Any:
    position = message("geometry_msgs/Point", pose.x, pose.y, 0.0)
    return message("geometry_msgs/Pose", position, _quaternion(0.0, 0.0, pose.theta))


def _planar_transform(time: float, parent: str, child: str, pose: Pose2) -> Any:
    rotation = _quaternion(0.0, 0.0, pose.theta)
    transform = _transform(time, parent, child, (pose.x, pose.y, 0.0), rotation)
    return message("tf2_msgs/TFMessage", [transform])


def _transform(
    time: float, parent: str, child: str, translation: Sequence[float], rotation: Any
) -> Any:
    motion = message(
        "geometry_msgs/Transform", message("geometry_msgs/Vector3", *translation), rotation
    )
    return message("geometry_msgs/TransformStamped", _header(time, parent), child, motion)


def _quaternion(roll: float, pitch: float, yaw: float) -> Any:
    cr, cp, cy = (math.cos(angle / 2) for angle in (roll, pitch, yaw))
    sr, sp, sy = (math.sin(angle / 2) for angle in (roll, pitch, yaw))
    return message(
        "geometry_msgs/Quaternion",
        sr * cp * cy - cr * sp * sy,
        cr * sp * cy + sr * cp * sy,
        cr * cp * sy - sr * sp * cy,
        cr * cp * cy + sr * sp * sy,
    )
