"""A bag's pictures, with the lens from `camera_info` and the camera's pose from `/tf`."""

import math
from typing import Any

import cv2
import numpy as np

from pitchlab.core import Camera, CameraPose, Frame, InputError, Odometry, wrap_angle
from pitchlab.core.arrays import Image
from pitchlab.hardware.camera_file import CameraSetup
from pitchlab.hardware.logs.bag_file import BagFile, stamp_of
from pitchlab.hardware.logs.messages import BASE_FRAME
from pitchlab.hardware.logs.transforms import PoseSeries, TransformTree
from pitchlab.hardware.pictures import decode_picture

# Bytes a pixel, and OpenCV's conversion. OpenCV names a Bayer pattern by its second row.
_ENCODINGS: dict[str, tuple[int, int | None]] = {
    "rgb8": (3, None),
    "rgba8": (4, cv2.COLOR_RGBA2RGB),
    "bgra8": (4, cv2.COLOR_BGRA2RGB),
    **dict.fromkeys(("bgr8", "8uc3"), (3, cv2.COLOR_BGR2RGB)),
    **dict.fromkeys(("mono8", "8uc1"), (1, cv2.COLOR_GRAY2RGB)),
    **dict.fromkeys(("yuv422", "uyvy"), (2, cv2.COLOR_YUV2RGB_UYVY)),
    **dict.fromkeys(("yuv422_yuy2", "yuyv"), (2, cv2.COLOR_YUV2RGB_YUYV)),
    "bayer_rggb8": (1, cv2.COLOR_BayerBG2RGB),
    "bayer_bggr8": (1, cv2.COLOR_BayerRG2RGB),
    "bayer_gbrg8": (1, cv2.COLOR_BayerGR2RGB),
    "bayer_grbg8": (1, cv2.COLOR_BayerGB2RGB),
}
# Columns: our camera's forward, left and up, in ROS's optical frame of right, down and forward.
_BODY_IN_OPTICAL = np.array([[0.0, -1.0, 0.0], [0.0, 0.0, -1.0], [1.0, 0.0, 0.0]])
_LOWEST_M = 0.01


class BagCamera:
    """The camera of one topic, which makes frames of its messages."""

    def __init__(self, bag: BagFile, topic: str, body: PoseSeries, given: CameraSetup) -> None:
        self.topic = topic
        self.times: list[float] = []
        self.warnings: list[str] = []
        self._path, self._body, self._given = bag.path, body, given
        self._frame_id, self._tree = "", TransformTree()
        info = self._scan(bag)
        assumed = {flag.split()[0]: flag for flag in given.assumed}
        self._told = {"--height", "--pitch-deg"} - set(assumed)
        self._lens = self._lens_from(info) if "--hfov-deg" in assumed else None
        self._placed = self._pose_in_bag(self.times[0]) is not None
        known = ["--hfov-deg"] * bool(self._lens) + ["--height", "--pitch-deg"] * self._placed
        if left := [flag for name, flag in assumed.items() if name not in known]:
            self.warnings.append(
                f"The bag does not describe its camera, which is assumed to have {' '.join(left)}."
            )

    def frame(self, message: Any, odometry: Odometry) -> Frame:
        """The frame of a message whose time is that of `odometry`."""
        image = _decode(message, f"{self._path}: the picture at {odometry.time:.2f} s")
        height, width, _ = image.shape
        lens = self._lens.resized(width, height) if self._lens else self._given.lens(width, height)
        return Frame(odometry.time, image, lens, self._pose(odometry.time), odometry.pose)

    def _scan(self, bag: BagFile) -> Any:
        """Note the pictures' times and the transforms, and return the first `camera_info`."""
        # A `camera_info` lies beside its pictures, or one level above their `compressed`.
        beside = self.topic.removesuffix("/compressed").rpartition("/")[0]
        info_topic, info = f"{beside}/camera_info", None
        transforms = [topic for topic, kind in bag.types.items() if kind.lower() == "tfmessage"]
        for topic, time, message in bag.messages(self.topic, info_topic, *transforms):
            if topic == self.topic:
                self.times.append(time)
                self._frame_id = message.header.frame_id.strip("/")
            elif topic == info_topic:
                info = info or message
            else:
                for stamped in message.transforms:
                    self._tree.add(stamp_of(stamped), stamped)
        return info

    def _lens_from(self, info: Any) -> Camera | None:
        if info is None:
            return None
        # ROS 1 spells these in capitals.
        k, p, d = (getattr(info, name) for name in ("kpd" if hasattr(info, "k") else "KPD"))
        if "rect" in self.topic:
            k, d = np.reshape(p, (3, 4))[:, :3].ravel(), ()
        if not (k[0] > 0 and k[4] > 0 and info.width and info.height):
            return None  # an uncalibrated camera's is all zeros
        if any(d) and (any(d[5:]) or info.distortion_model in ("equidistant", "fisheye")):
            self.warnings.append(
                f"The camera's {info.distortion_model} distortion is ignored: rectify the pictures."
            )
            d = ()
        k1, k2, p1, p2, k3 = (*map(float, d), *[0.0] * 5)[:5]
        fx, fy, cx, cy = (float(k[i]) for i in (0, 4, 2, 5))
        return Camera(info.width, info.height, fx, fy, cx, cy, (k1, k2, p1, p2, k3))

    def _pose(self, time: float) -> CameraPose:
        given = self._given.pose
        pose = self._pose_in_bag(time) if self._placed and len(self._told) < 2 else None
        if pose is None:
            return given
        if "--height" in self._told:
            pose = pose._replace(z=given.z)
        return pose._replace(pitch=given.pitch) if "--pitch-deg" in self._told else pose

    def _pose_in_bag(self, time: float) -> CameraPose | None:
        """Over the ground: by `base_footprint`, or else by the height and tilt in the odometry."""
        tree, base = self._tree, self._body.child
        if not self._frame_id or not tree.connects(self._frame_id, base):
            return None
        body = self._body.matrix_at(time)
        in_odometry = body @ tree.matrix_at(time, self._frame_id, base)
        position, rotation = in_odometry[:3, 3] - (*body[:2, 3], 0.0), in_odometry[:3, :3]
        if tree.connects(self._frame_id, BASE_FRAME):
            position[2] = tree.matrix_at(time, self._frame_id, BASE_FRAME)[2, 3]
        # Pictures should name an optical frame. Some name the camera's body, whose z is up.
        if "optical" in self._frame_id or abs(rotation[2, 1]) >= rotation[2, 2]:
            rotation = rotation @ _BODY_IN_OPTICAL
        heading = math.atan2(body[1, 0], body[0, 0])
        pose = CameraPose.from_matrix(position, rotation).in_world((0.0, 0.0, -heading))
        return pose._replace(yaw=wrap_angle(pose.yaw)) if pose.z >= _LOWEST_M else None


def _decode(message: Any, name: str) -> Image:
    if not hasattr(message, "encoding"):
        return decode_picture(message.data.tobytes(), f"{name} ({message.format!r})")
    if message.encoding.lower() not in _ENCODINGS:
        raise InputError(
            f"{name} is in {message.encoding!r}. Choose another driver.bag.image_topic, or convert "
            f"it to one of: {', '.join(_ENCODINGS)}."
        )
    depth, conversion = _ENCODINGS[message.encoding.lower()]
    height, width, step = message.height, message.width, message.step
    try:
        rows = message.data[: height * step].reshape(height, step)[:, : width * depth]
        pixels = rows.reshape(height, width, depth).copy()
        return np.asarray(pixels if conversion is None else cv2.cvtColor(pixels, conversion))
    except (ValueError, cv2.error):
        raise InputError(f"{name} is damaged: its bytes are not {width}x{height}.") from None
