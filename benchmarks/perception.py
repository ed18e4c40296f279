"""The field detector on real photographs and synthetic views, beside the NAO paper's method."""

from common import cpu_seconds, print_table, real_data

# isort: split
import itertools
import math
import statistics
import sys
from dataclasses import replace
from functools import partial
from pathlib import Path

import cv2

from pitchlab.perception.field import FieldDetector
from pitchlab.perception.field.network import SHIPPED_WEIGHTS, network_input, run_network
from pitchlab.perception.paper import PaperDetector
from pitchlab.perception.settings import PerceptionSettings

sys.path.append(str(Path(__file__).parents[1] / "tests" / "support"))
from photos import labelled_photos, score_photos
from views import Tally, random_views

SEED = 100
"""Not one of the seeds whose pictures were looked at while tuning."""
RULES = FieldDetector(PerceptionSettings(network=False))


def synthetic_tally(detector, shots):
    tally = Tally()
    for shot in shots:
        tally.add_shot(shot, detector.detect(shot.frame))
    return tally


def scores(tally):
    return [round(value, 3) for value in (tally.precision, tally.recall, tally.share("right_kind"))]


def resized(photos, width):
    size = width, width * 3 // 4
    method = cv2.INTER_AREA if width < 320 else cv2.INTER_CUBIC
    for frame, labels in photos:
        image = cv2.resize(frame.image, size, interpolation=method)
        yield replace(frame, image=image, camera=frame.camera.resized(*size)), labels


def photographs(photos):
    field = FieldDetector()
    tuned = [photo for index, photo in enumerate(photos) if index % 3 != 2]
    runs = {
        "all 62": (field, photos),
        "two thirds tuned on": (field, tuned),
        "one third held back": (field, photos[2::3]),
        "all, shrunk to 160x120": (field, resized(photos, 160)),
        "all, enlarged to 1280x960": (field, resized(photos, 1280)),
        "all, without the network": (RULES, photos),
        "all, the NAO paper's method": (PaperDetector(), photos),
    }
    rows = [("target", 0.95, 0.80, 0.90, "")]
    for name, run in runs.items():
        tally = score_photos(*run)
        rows.append((name, *scores(tally), round(statistics.mean(tally.costs), 2)))
    print_table("Real photographs", ("pictures", "precision", "recall", "right kind", "cost"), rows)


def synthetic():
    runs = [
        ("default", 320, 1000, "0.99, 0.90, 0.93 to 0.98"),
        ("harsh", 320, 1000, "precision 0.97"),
        ("real", 320, 1000, "0.90 to 0.98 in the ellipse"),
        ("default, no network", 320, 1000, ""),
        *(("default", width, 300, "") for width in (160, 640, 1280)),
    ]
    rows = []
    for noise, width, count, target in runs:
        tally, errors, detector = Tally(), [], RULES if "," in noise else FieldDetector()
        for shot in random_views(count, noise.partition(",")[0], SEED, width=width):
            observation = detector.detect(shot.frame)
            if tally.add_shot(shot, observation):
                errors.append(abs(observation.view.projection_pose.pitch - shot.true_pose.pitch))
        inside, pitch = tally.share("inside"), math.degrees(statistics.median(errors))
        rows.append(
            (noise, width, count, *scores(tally), round(inside, 3), round(pitch, 2), target)
        )
    header = ("noise", "width", "views", "precision", "recall", "right kind", "in 95% ellipse")
    print_table("Synthetic views", (*header, "median pitch error, degrees", "target"), rows)


def speed(photos, shots):
    """With the network and without, against the NAO paper's method and OpenCV's own runtime."""
    field, paper, rows = FieldDetector(), PaperDetector(), []
    in_opencv = cv2.dnn.readNetFromONNX(str(SHIPPED_WEIGHTS))

    def with_opencv(frame):
        in_opencv.setInput(network_input(frame.image).transpose(2, 0, 1)[None].copy())
        return in_opencv.forward()

    steps = {
        "field": field.detect,
        "no network": RULES.detect,
        "NAO paper's filter, Canny, Hough": lambda f: paper.segments(
            *paper.filter_colours(f.image)[:2]
        ),
        "network alone": lambda frame: run_network(frame.image),
        "the same in OpenCV": with_opencv,
    }
    for name, frames in (("real", [f for f, _ in photos]), ("synthetic", [s.frame for s in shots])):
        rivals = {key: partial(each_of, step, frames[::2]) for key, step in steps.items()}
        ms = [1e3 * seconds / len(frames[::2]) for seconds in cpu_seconds(rivals, 8).values()]
        rows.append((name, *(round(figure, 2) for figure in (*ms, ms[0] / ms[1], ms[1] / ms[2]))))
    header = ("pictures", *steps, "field over no network", "no network over the NAO paper's")
    print_table("Time for a 320x240 frame, ms", header, rows)


def each_of(step, frames):
    return [step(frame) for frame in frames]


def paper_experiment(photos, shots):
    def row(name, make):
        tallies = score_photos(make(), photos), synthetic_tally(make(), shots)
        figures = [(statistics.mean(t.costs), statistics.stdev(t.costs)) for t in tallies]
        return (*name, *(round(value, 2) for value in itertools.chain(*figures)))

    rows = []
    for length, gap, beta in itertools.product((30, 40, 50), (4, 5, 7), (110, 120, 130)):
        paper = {"beta": beta, "max_line_gap_px": gap, "min_line_length_px": length}
        settings = PerceptionSettings().changed({"paper": paper})
        rows.append(row((beta, gap, length), lambda settings=settings: PaperDetector(settings)))
    rows.append(row(("field detector", "", ""), FieldDetector))
    header = ("beta", "maxLineGap", "minLineLength", "real cost", "sd", "synthetic cost", "sd")
    print_table("The NAO paper's experiment: cost a picture, lower is better", header, rows)


def main():
    photos = labelled_photos(real_data())
    photographs(photos)
    synthetic()
    # One room, as in the paper: its method learns the carpet's hue once.
    shots = list(random_views(100, seed=SEED, fields=("spl-2012-half",), views_per_room=100))
    speed(photos, shots)
    paper_experiment(photos, shots)


if __name__ == "__main__":
    main()
