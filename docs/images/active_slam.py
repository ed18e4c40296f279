"""Makes the worlds of docs/active-slam.md. Run it from the top of the repository."""

from matplotlib.figure import Figure

from pitchlab.app.report.map_plot import draw_plan, draw_true_landmarks
from pitchlab.app.report.page import ESTIMATE
from pitchlab.sim.scene import WorldSettings, build_scene
from pitchlab.sim.worlds import load_world

ROWS = (
    ("easy-test-0", "easy-test-1", "easy-test-4", "easy-ood-2"),
    ("medium-test-0", "medium-test-1", "medium-test-4", "medium-ood-1"),
    ("hard-test-0", "hard-test-1", "hard-test-9", "hard-ood-0"),
)

figure = Figure((11, 7.6), layout="constrained")
for row, names in zip(figure.subplots(3, 4, height_ratios=(2, 3, 3)), ROWS, strict=True):
    for axes, name in zip(row, names, strict=True):
        plan = load_world(name)
        draw_plan(axes, plan)
        draw_true_landmarks(axes, build_scene(WorldSettings().changed({"field": name})).landmarks)
        axes.plot(*plan.start[:2], "o", color=ESTIMATE, label="start")
        axes.set_title(f"{name}, {plan.area_m2:.0f} m²", size=10)
        axes.set_aspect("equal")
        axes.set_axis_off()
legend = figure.axes[0].get_legend_handles_labels()
figure.legend(*legend, loc="outside lower center", ncols=3, frameon=False)
figure.savefig("docs/images/active-slam-worlds.png", dpi=90)
