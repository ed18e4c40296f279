"""A sweep's `report.html`."""

import math
from collections import Counter
from collections.abc import Mapping, Sequence
from itertools import cycle
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from pitchlab.app.report.page import ESTIMATE, ODOMETRY, figure_uri, quieten, render_page
from pitchlab.app.sweeps.job import Outcome
from pitchlab.app.sweeps.plan import Plan
from pitchlab.app.sweeps.statistics import MEASURES, Interval, summarise, tabulate
from pitchlab.app.verdict.rules import MEANINGS
from pitchlab.core.arrays import Array

_COLOURS = (ESTIMATE, ODOMETRY, "#2b9a66", "#c2255c", "#7048e8", "#5c6770")
_ESTIMATOR_KEYS = ("estimator", "estimation.method")
_HONEST_NEES = 3
_MAX_ROWS = 200
# Values that span this factor, such as 0.1, 1 and 10, are set out on a logarithmic axis.
_LOG_SPAN = 30


def sweep_page(plan: Plan, outcomes: Mapping[int, Outcome], fail_above_m: float) -> str:
    """The whole report, with nothing to load from elsewhere."""
    tables = tabulate(plan, outcomes, fail_above_m)
    keys = [key for key in plan.vary if key not in _ESTIMATOR_KEYS] or list(plan.vary)
    header, *rows = cell_rows(plan, tables, outcomes)
    return render_page(
        "sweep.html",
        title=f"Sweep of {plan.scenario.name}",
        subtitle=f"{plan.scenario.robot} · cells: {len(plan.cells)} · seeds: {plan.seeds}",
        plots=[(key, figure_uri(sweep_figure(plan, tables, key))) for key in keys],
        fail_above_m=fail_above_m,
        header=header,
        rows=rows,
        errors=Counter(outcome.error for outcome in outcomes.values() if outcome.error).items(),
        settings=list(plan.base.flat()),
    )


def cell_rows(
    plan: Plan, tables: Mapping[str, Array], outcomes: Mapping[int, Outcome]
) -> list[list[str]]:
    """A header, then each cell's figures. A long grid is cut; `results.csv` has it all."""
    rows = [[*plan.vary, *MEASURES.values(), "verdicts"]]
    verdicts = Counter((run % len(plan.cells), o.final_verdict) for run, o in outcomes.items())
    for at, cell in enumerate(plan.cells[:_MAX_ROWS]):
        intervals = (summarise(name, table[:, [at]]) for name, table in tables.items())
        # With nothing varied there is no plot to show the bands.
        texts = (_text(interval, bounds=not plan.vary) for interval in intervals)
        counts = (f"{verdicts[at, name]} {name}" for name in MEANINGS if verdicts[at, name])
        rows.append([*map(str, cell.values()), *texts, ", ".join(counts)])
    if len(plan.cells) > _MAX_ROWS:
        rows.append([f"and {len(plan.cells) - _MAX_ROWS} more"])
    return rows


def _text(interval: Interval, bounds: bool) -> str:
    if math.isnan(interval.centre):
        return ""
    centre, low, high = (f"{round(value, 6) + 0:.3g}" for value in interval)
    return f"{centre} ({low} to {high})" if bounds else centre


def sweep_figure(plan: Plan, tables: Mapping[str, Array], key: str) -> Figure:
    """Each measure against one setting, with a line for each estimator."""
    figure = Figure((11, 3.2), layout="constrained")
    line_key = next((name for name in _ESTIMATOR_KEYS if name in plan.vary and name != key), "")
    values = plan.vary[key]
    panels = dict(zip(MEASURES, figure.subplots(1, len(MEASURES)), strict=True))
    for measure, axes in panels.items():
        quieten(axes)
        axes.set_title(MEASURES[measure], size=11)
        for line, colour in zip(plan.vary.get(line_key, [None]), cycle(_COLOURS)):
            groups = [
                [cell[key] == value and cell.get(line_key) == line for cell in plan.cells]
                for value in values
            ]
            intervals = np.array([summarise(measure, tables[measure][:, at]) for at in groups])
            _draw_line(axes, values, intervals, colour, _literal(line))
        axes.set_ylim(0, 1.05 * axes.get_ylim()[1])
    panels["failed"].set_ylim(-0.02, 1.02)
    panels["nees"].axhline(_HONEST_NEES, color="#5c6770", linestyle=":")
    panels["nees"].set_ylim(top=max(panels["nees"].get_ylim()[1], 1.2 * _HONEST_NEES))
    if panels["nees"].get_ylim()[1] > 10 * _HONEST_NEES:
        drawn = np.concatenate([line.get_ydata() for line in panels["nees"].lines])
        panels["nees"].set_ylim(bottom=min(0.5, 0.8 * drawn[drawn > 0].min()))
        panels["nees"].set_yscale("log")
        panels["nees"].yaxis.set_major_formatter("{x:g}")
    figure.supxlabel(_literal(key), size=10)
    if line_key:
        panels["failed"].legend(frameon=False, loc="upper left")
    return figure


def _draw_line(
    axes: Axes, values: Sequence[Any], intervals: Array, colour: str, label: str
) -> None:
    centre, low, high = intervals.T
    if all(type(value) in (int, float) for value in values):
        order, x = np.argsort(values), np.sort(values)
        axes.plot(x, centre[order], "o-", color=colour, markersize=4, label=label)
        axes.fill_between(x, low[order], high[order], color=colour, alpha=0.15, linewidth=0)
        if x[-1] >= _LOG_SPAN * x[0] > 0:
            axes.set_xscale("log")
            axes.xaxis.set_major_formatter("{x:g}")
        return
    x = np.arange(len(values)) + 0.06 * len(axes.lines)
    axes.plot(x, centre, "o", color=colour, label=label)
    axes.vlines(x, low, high, color=colour, alpha=0.3, linewidth=6)
    axes.set_xticks(range(len(values)), map(_literal, values))
    axes.set_xlim(-0.5, len(values) - 0.5)


def _literal(value: object) -> str:
    # Between dollar signs, matplotlib would read a user's text as a formula.
    return str(value).replace("$", r"\$")
