"""A synthetic picture on disk, with its truth in a JSON file of the same name."""

import json
from dataclasses import asdict
from pathlib import Path
from typing import Any

import cv2

from pitchlab.core import InputError
from pitchlab.core.files import require_new, write_atomic
from pitchlab.sim.camera.offline_renderer import RenderedFrame

FORMAT_VERSION = 1
_SUFFIXES = (".png", ".jpg", ".jpeg")


def write_frame(path: Path, rendered: RenderedFrame, overwrite: bool = False) -> dict[str, Any]:
    """Write both files, or neither if one exists. Returns the truth as it was written."""
    if path.suffix.lower() not in _SUFFIXES:
        raise InputError(f"Cannot tell a picture format from {path}. End its name in .png or .jpg.")
    require_new(path, overwrite)
    truth_path = require_new(path.with_suffix(".json"), overwrite)
    frame = rendered.frame
    truth = {
        "version": FORMAT_VERSION,
        "image": str(path),
        "robot_pose": rendered.robot_pose._asdict(),
        "camera": asdict(frame.camera),
        "true_camera_pose": rendered.true_pose._asdict(),
        "believed_camera_pose": frame.camera_pose._asdict(),
        "landmarks": [landmark._asdict() for landmark in rendered.landmarks],
    }
    write_atomic(path, cv2.imencode(path.suffix.lower(), frame.image[..., ::-1])[1].tobytes())
    write_atomic(truth_path, json.dumps(truth, indent=2) + "\n")
    return truth
