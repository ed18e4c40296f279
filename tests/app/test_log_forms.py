"""Logs with JPEG pictures or none, from the command that records them to their replay."""

import numpy as np
import pytest
from command_line import SHORT, pitchlab
from rosbags.highlevel import AnyReader

from pitchlab.core import InputError
from pitchlab.core.tum import read_tum
from pitchlab.hardware.logs import LogWriter, read_log

RUN = ("run", *SHORT, "--set", "nao.gait=glide", "--set", "loop.period_s=1", "--estimator", "ekf")


@pytest.fixture(scope="module")
def runs(tmp_path_factory):
    folder = tmp_path_factory.mktemp("forms")
    flags = {"jpeg": ("--log-pictures", "jpeg"), "none": ("--set", "log.pictures=none")}
    for form, chosen in {"lossless": (), **flags}.items():
        assert pitchlab(*RUN, *chosen, "--out", folder / form).status == 0
    return folder


def test_each_form_is_far_smaller_than_the_last_and_leaves_the_run_alone(runs):
    forms = ("lossless", "jpeg", "none")
    lossless, jpeg, none = ((runs / form / "run.mcap").stat().st_size for form in forms)
    assert lossless > 4 * jpeg > 12 * none
    assert len({(runs / form / "estimate.tum").read_bytes() for form in forms}) == 1


def test_jpeg_pictures_come_back_nearly_the_same_and_so_does_the_path(runs, tmp_path):
    exact, lossy = (read_log(runs / form / "run.mcap").readings[3] for form in ("lossless", "jpeg"))
    assert 0 < np.abs(lossy.frame.image - exact.frame.image.astype(int)).mean() < 4
    assert "pictures are JPEG" in pitchlab("replay", runs / "jpeg", "--out", tmp_path).out
    run, again = (read_tum(folder / "estimate.tum").poses for folder in (runs / "jpeg", tmp_path))
    assert again == pytest.approx(run, abs=0.03)


def test_ros_tools_find_jpeg_pictures_under_the_usual_topic(runs):
    with AnyReader([runs / "jpeg" / "run.mcap"]) as reader:
        kinds = {connection.topic: connection.msgtype for connection in reader.connections}
    assert kinds["/camera/top/image_raw/compressed"] == "sensor_msgs/msg/CompressedImage"
    assert "/camera/top/image_raw" not in kinds


def test_without_pictures_a_replay_is_exact_but_cannot_change_the_detector(runs, tmp_path):
    assert "keeps no pictures" in pitchlab("replay", runs / "none", "--out", tmp_path).out
    assert (tmp_path / "estimate.tum").read_bytes() == (runs / "none" / "estimate.tum").read_bytes()
    refused = pitchlab("replay", runs / "none", "--detector", "paper")
    assert refused.status == 2 and "perception.method cannot be changed" in refused.err


def test_an_unknown_form_is_refused_before_a_file_is_made(tmp_path):
    with pytest.raises(InputError, match="'lossless', 'jpeg' or 'none'"):
        LogWriter(tmp_path / "run.mcap", pictures="png")
    assert list(tmp_path.iterdir()) == []
