"""The report of an evaluation."""

import math
from collections import Counter
from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator, NullFormatter, PercentFormatter

from pitchlab.app.evaluation.results import EpisodeResult, Evaluation, summary_rows, title_of
from pitchlab.app.report.map_plot import draw_plan, draw_true_landmarks
from pitchlab.app.report.page import ESTIMATE, MAPPED, TRUTH, figure_uri, quieten, render_page
from pitchlab.app.settings import Settings
from pitchlab.sim.benchmark.settings import BenchmarkSettings
from pitchlab.sim.scene import build_scene

_SAMPLES, _COLUMNS, _FAINT_CURVES = 6, 3, 100
_LEAST_ERROR_M = 0.003


def evaluation_page(evaluation: Evaluation, settings: Sequence[Settings]) -> str:
    """The page, for the settings of each episode."""
    about, rules = evaluation.about, settings[0].benchmark
    played = [
        (each, own) for each, own in zip(evaluation.episodes, settings, strict=True) if each.details
    ]
    errors = Counter(each.error for each in evaluation.episodes if each.error)
    shown = [
        (key, value) for key, value in settings[0].flat() if key not in ("world.field", "seed")
    ]
    facts = [about["benchmark"], f"{len(evaluation.episodes)} episodes"]
    facts += [f"{key}: {about[key]}" for key in ("worlds", "robot", "observation", "noise")]
    facts += [f"changed: {key}" for key in about["changed_settings"]]
    return render_page(
        "evaluation.html",
        title=title_of(evaluation),
        subtitle=" · ".join(facts),
        rows=summary_rows(evaluation),
        rules=rules,
        errors=errors.most_common(),
        curves=played and figure_uri(_curves(evaluation, rules)),
        samples=played and figure_uri(sample_figure(played)),
        settings=[*about.items(), *shown],
    )


def sample_figure(played: Sequence[tuple[EpisodeResult, Settings]]) -> Figure:
    """Some episodes from above, from the best to the worst."""
    ranked = sorted(
        played, key=lambda pair: (-pair[0].scores["success"], pair[0].scores["path_rmse_m"])
    )
    chosen = np.linspace(0, len(ranked) - 1, min(_SAMPLES, len(ranked))).round().astype(int)
    columns = min(_COLUMNS, len(chosen))
    rows = math.ceil(len(chosen) / columns)
    figure = Figure((3.7 * max(columns, 2), 3.6 * rows + 0.4), layout="constrained")
    for place, at in enumerate(chosen.tolist(), start=1):
        _draw_episode(figure.add_subplot(rows, columns, place), *ranked[at])
    handles = figure.axes[0].get_legend_handles_labels()
    figure.legend(*handles, loc="outside lower center", ncols=5, frameon=False)
    return figure


def _curves(evaluation: Evaluation, rules: BenchmarkSettings) -> Figure:
    figure = Figure((11, 3.8), layout="constrained")
    coverage, error = figure.subplots(1, 2)
    curve = evaluation.summary["coverage_curve"]
    times = curve["share_of_budget"]
    for each in [each for each in evaluation.episodes if each.details][:_FAINT_CURVES]:
        coverage.plot(times, each.details["coverage"], color=TRUTH, alpha=0.1, linewidth=0.7)
    coverage.fill_between(
        times, curve["low"], curve["high"], color=ESTIMATE, alpha=0.3, linewidth=0
    )
    coverage.plot(times, curve["mean"], color=ESTIMATE, linewidth=2, label="mean, with 95% band")
    coverage.axhline(rules.coverage, color=TRUTH, linestyle=":", label="needed")
    coverage.set(
        xlabel="share of the time budget", ylabel="floor seen", xlim=(0, 1), ylim=(0, 1.02)
    )
    coverage.xaxis.set_major_formatter(PercentFormatter(1))
    for name, colour, bound in (
        ("path", ESTIMATE, rules.path_rmse_m),
        ("map", MAPPED, rules.map_rmse_m),
    ):
        if len(values := evaluation.values(f"{name}_rmse_m")):
            error.ecdf(values.clip(_LEAST_ERROR_M), color=colour, label=name)
        error.axvline(bound, color=TRUTH, linestyle=":", label="bound" if name == "map" else None)
    error.set(xlabel="error, m", ylabel="episodes within it", xscale="log", ylim=(0, 1.02))
    error.xaxis.set(major_locator=LogLocator(subs=(1, 3)), major_formatter="{x:g}")
    error.xaxis.set_minor_formatter(NullFormatter())
    for axes in (coverage, error):
        axes.yaxis.set_major_formatter(PercentFormatter(1))
        axes.legend(frameon=False, loc="lower right" if axes is coverage else "best")
        quieten(axes)
    return figure


def _draw_episode(axes: Axes, episode: EpisodeResult, settings: Settings) -> None:
    plan, scores = settings.world.plan, episode.scores
    assert plan is not None
    draw_plan(axes, plan)
    truth, estimate, marks = (
        np.reshape(episode.details[name], (-1, 2)).T for name in ("truth", "estimate", "landmarks")
    )
    axes.plot(*truth, color=TRUTH, linewidth=1.1, label="truth")
    axes.plot(*estimate, color=ESTIMATE, linewidth=0.9, label="estimate")
    axes.plot(*truth[:, 0], "o", color=ESTIMATE, mec="white", markersize=8, label="start")
    draw_true_landmarks(axes, build_scene(settings.world).landmarks)
    axes.plot(*marks, "o", color=MAPPED, markersize=3.5, label="mapped")
    outcome = "success" if scores["success"] else "failure"
    figures = f"saw {scores['coverage']:.0%}, path error {scores['path_rmse_m']:.2f} m"
    axes.set_title(f"{episode.world}: {outcome}\n{figures}", size=10, parse_math=False)
    axes.set(aspect="equal")
    axes.spines[:].set_visible(False)
    axes.tick_params(labelsize=8)
