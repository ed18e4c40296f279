"""Rewriting a log as an uncalibrated robot would have recorded it, from outside the simulator."""

import math
from dataclasses import replace

import numpy as np

from pitchlab.core import Trajectory
from pitchlab.hardware.logs import LogWriter, read_log


def falsify(source, target, focal_ratio=1.0, yaw_deg=0.0, height_m=0.0, stamp_s=0.0):
    """Copy a log of pictures. The believed camera is made wrong by the amounts given.

    With `stamp_s`, each picture is stamped that much late, and so gets the head's yaw and the
    odometry of that moment. They are interpolated, so the log should be finely sampled.
    """
    log = read_log(source)
    steps = list(log.readings)
    odometry = Trajectory.from_poses(log.readings.times, [step.odometry.pose for step in steps])
    pictured = [step for step in steps if step.frame is not None]
    times = [step.time for step in pictured]
    cameras = np.array([step.frame.camera_pose for step in pictured])
    with LogWriter(target, log.settings, true_landmarks=log.true_landmarks) as writer:
        for step in pictured:
            frame, time = step.frame, step.time + stamp_s
            if not times[0] <= time <= times[-1]:
                continue
            pose, counted = frame.camera_pose, odometry.at(time).pose(0)
            yaw = float(np.interp(time, times, cameras[:, 5])) + math.radians(yaw_deg)
            lens = frame.camera
            frame = replace(
                frame,
                time=time,
                camera=replace(lens, fx=lens.fx * focal_ratio, fy=lens.fy * focal_ratio),
                camera_pose=pose._replace(z=pose.z + height_m, yaw=yaw),
                odometry_pose=counted,
            )
            stamped = replace(step.odometry, time=time, pose=counted)
            writer.write(
                replace(step, odometry=stamped, frame=frame), log.true_path.at(time).pose(0)
            )
