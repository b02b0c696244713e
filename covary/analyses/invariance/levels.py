"""The levels of the ladder, and what each one takes for granted."""

from typing import get_args

from covary.analyses.invariance.measurement import Measurement
from covary.errors import CovaryError, Notice, Where
from covary.schemas.invariance import Level

DEFAULT: list[Level] = ["configural", "thresholds", "metric", "scalar", "strict"]
NEEDS: dict[Level, list[Level]] = {
    "metric": ["thresholds"],
    "scalar": ["thresholds", "metric"],
    "strict": ["thresholds", "metric", "scalar"],
    "lv_variances": ["thresholds", "metric"],
    "lv_means": ["thresholds", "metric", "scalar"],
}
_NO_STRICT = (
    "Under parameterization: delta an ordinal item's residual variance is not a parameter, so strict invariance "
    "cannot be imposed. Use parameterization: theta."
)


def chosen_levels(asked: list[Level] | None, measurement: Measurement) -> tuple[list[Level], list[Notice]]:
    """The levels to report. One that cannot be fitted is refused if it was asked for, and otherwise left out."""
    impossible: dict[Level, str] = {}
    if not measurement.thresholds:
        impossible["thresholds"] = "The level thresholds needs ordinal items. List them in ordered, or drop the level."
    elif measurement.parameterization == "delta":
        impossible["strict"] = _NO_STRICT
    if asked is None:
        notices = [Notice(code="level_skipped", message=_NO_STRICT)] if "strict" in impossible else []
        return [level for level in DEFAULT if level not in impossible], notices
    for level in asked:
        if level in impossible:
            raise CovaryError("invalid_request", impossible[level], Where("/levels"))
    return asked, []


def imposed_levels(chosen: list[Level], measurement: Measurement) -> list[Level]:
    """The chosen levels and those that they need, in order. With no means, strict does without scalar."""
    needed = {level for each in chosen for level in (each, *NEEDS.get(each, []))}
    if not measurement.thresholds:
        needed.discard("thresholds")
    if not measurement.model.table.groups[0].mean_structure:
        needed.discard("scalar")
    return [level for level in get_args(Level) if level in needed]
