"""The report's table of the robot's faults beside their estimates."""

from collections.abc import Iterator
from typing import NamedTuple

from pitchlab.app.calibration.biases import LAG, LEAD, estimated_biases
from pitchlab.app.runs.result import Result

# These follow from a bias of the state, and are determined if that is.
_DERIVED_FROM = {"sideways_scale": "sideways_over_forward", "height_bias_m": "height_ratio"}
_REMARKS = {
    "determined": "",
    "kept": "from the earlier calibration",
    "held": "held fixed",
    "not determined": "not determined by this run",
}


class CalibrationTable(NamedTuple):
    """Text, ready for the page."""

    rows: list[tuple[str, str, str, str, str]]
    """Name, drawn fault, estimate, stated deviation and remark."""
    notes: list[str]
    others: list[tuple[str, str]]
    """The rest of what the estimator reported, such as its noise factors."""


def calibration_table(result: Result) -> CalibrationTable:
    """The faults are blank on a real robot, and the estimates for an estimator that makes none."""
    values, sds = result.estimate.calibration, result.estimate.calibration_sd
    biases = estimated_biases(result.estimate, result.settings.estimation.calibration)
    cameras = {"", *(name.rpartition(".")[0] for name in values)}
    faults = {n: f for n, f in result.faults.items() if n.rpartition(".")[0] in cameras}
    unmatched, rows, others = dict(faults), [], []
    for name, value in values.items():
        camera, dot, short = name.rpartition(".")
        bias = biases.get(camera + dot + _DERIVED_FROM.get(short, short))
        fault_name = name.removeprefix("tag_")
        if bias is None and fault_name not in faults:
            others.append((name, f"{value:.3g}"))
            continue
        unmatched.pop(fault_name, None)
        fault, remark = faults.get(fault_name), _REMARKS[bias.status] if bias else ""
        rows.append((name, _text(fault), _text(value), _text(sds.get(name)), remark))
    rows += [
        (name, _text(fault), "", "", "not estimated")
        for name, fault in unmatched.items()
        if fault != (1 if name.endswith(("_ratio", "_scale")) else 0)
    ]
    rows.sort(key=lambda row: not row[1])
    return CalibrationTable(rows, list(_notes(values)), others)


def _text(figure: float | None) -> str:
    return "" if figure is None else f"{round(figure, 3) + 0:.3f}"


def _notes(values: dict[str, float]) -> Iterator[str]:
    yield "A bias is true minus believed, and a ratio or scale is true over believed."
    if "yaw_bias_deg" in values:
        yield (
            "The estimated pitch and yaw include the share of the principal point, which no run "
            "can tell apart from them. Distortion is not estimated from the field."
        )
    if "tag_yaw_bias_deg" in values:
        yield "The yaw that is estimated from tags includes the share of the principal point."
    if LAG in values and LEAD in values:
        yield (
            f"If the head was moving during the exposures, {LAG} - {LEAD} = "
            f"{_text(values[LAG] - values[LEAD])} s shows the stamp's offset more exactly."
        )
