"""Writes run.gif: the demo, with the camera beside the growing map."""

from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from PIL import Image

from pitchlab.app import run_scenario
from pitchlab.app.assembly import build_pipeline
from pitchlab.app.report.map_plot import draw_field, draw_map
from pitchlab.app.report.page import ESTIMATE, ODOMETRY, TRUTH
from pitchlab.core import field_named
from pitchlab.hardware.logs import read_log
from pitchlab.perception import draw_overlay

TURNS_A_FRAME = 7


def draw(step, paths, landmarks, start):
    figure = Figure((7.2, 3.15), dpi=100)
    camera, field = figure.add_axes((0, 0, 0.583, 1)), figure.add_axes((0.59, 0, 0.41, 1))
    camera.imshow(draw_overlay(step.readings.frame, step.readings.observation))
    draw_field(field, field_named("spl-2012-half"))
    for (name, colour), poses in paths.items():
        field.plot(*np.array(poses)[:, :2].T, color=colour, label=name, linewidth=1.4)
    field.plot(*(start @ step.belief.pose)[:2], "o", color=ESTIMATE, mec="white", markersize=9)
    field.legend(loc="lower center", ncols=3, frameon=False, fontsize=8, handlelength=1)
    draw_map(field, landmarks, start)
    field.set(xlim=(-0.75, 3.95), ylim=(-2.7, 2.4), aspect="equal")
    camera.axis("off")
    field.axis("off")
    canvas = FigureCanvasAgg(figure)
    canvas.draw()
    return Image.fromarray(np.asarray(canvas.buffer_rgba())[..., :3])


with TemporaryDirectory() as folder:
    result = run_scenario(noise="real", out=folder)
    pipeline, start = build_pipeline(result.settings), result.truth.pose(0)
    paths = {("odometry", ODOMETRY): [], ("truth", TRUTH): [], ("estimate", ESTIMATE): []}
    frames = []
    for at, readings in enumerate(read_log(Path(folder, "run.mcap")).readings):
        turn = pipeline.process(readings)
        poses = (start @ readings.odometry.pose, result.truth.pose(at), start @ turn.belief.pose)
        for path, pose in zip(paths.values(), poses, strict=True):
            path.append(pose)
        if at % TURNS_A_FRAME == 1:
            frames.append(draw(turn, paths, pipeline.estimator.landmarks(), start))

# One small palette for all frames keeps the file near three megabytes.
sheet = Image.fromarray(np.vstack(frames[::6]))
palette = sheet.quantize(96, Image.Quantize.FASTOCTREE)
first, *rest = (frame.quantize(palette=palette, dither=Image.Dither.NONE) for frame in frames)
first.save(
    Path(__file__).with_suffix(".gif"), save_all=True, append_images=rest, duration=400, loop=0
)
