"""The groups' loadings, intercepts and thresholds as dots with intervals, in one band for each parameter."""

import math
from dataclasses import dataclass

from covary.reports.fit_result import ByGroup, by_parameter, group_labels, option
from covary.reports.formatting import Row, counted, formatted, interval_name, pixels, shortened
from covary.reports.templating import fill
from covary.schemas.document import Figure, Picture

AXIS_LENGTH = 300
MOST_DOTS = 4000
COLOURS = ("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#1c2530", "#e69f00")
MARKS = (  # SVG paths: circle, square, triangle, diamond, and two more triangles
    "m-3.5 0a3.5 3.5 0 1 0 7 0a3.5 3.5 0 1 0-7 0",
    "m-3-3h6v6h-6z",
    "m0-4l4 7h-8z",
    "m0-4.5l4 4.5l-4 4.5l-4-4.5z",
    "m0 4l4-7h-8z",
    "m4 0l-7 4v-8z",
)
WITHOUT_COMMON_SCALE = ("configural", "thresholds", "metric")


@dataclass(frozen=True, slots=True)
class Dot:
    x: float
    y: float
    limits: list[float]
    colour: str
    mark: str
    fixed: bool
    tooltip: str


def dot_plots(fit: Row, level: str) -> list[Figure]:
    """`fit` is the ladder's step at `level`."""
    labels = group_labels(fit)
    if not (panels := _panels(fit)):
        return []
    note = f"Unstandardized estimates of the {level} model, with {interval_name(option(fit, 'confidence'))}s."
    note += " Hollow marks are fixed."
    if len(labels) > len(COLOURS):
        note += " Within each band, the groups run from the first at the top to the last."
    if level in WITHOUT_COMMON_SCALE:
        note += (
            " This model does not put the groups' factors on one scale, so a gap may come from a factor's mean or "
            "variance as well as from the item."
        )
    return [Figure(kind="dot_plot", note=note, draw=lambda: [_plot(*panel, labels) for panel in panels.items()])]


def _panels(fit: Row) -> dict[str, dict[str, ByGroup]]:
    """Each plot's parameters, by its title. Those that are fixed at 0 in every group are left out."""
    rows = [row for row in fit["parameters"] if row["estimate"] is not None]
    loadings = [row for row in rows if row["op"] == "=~"]
    items = {row["rhs"] for row in loadings} - {row["lhs"] for row in loadings}
    kinds = {
        "Loadings": loadings,
        "Intercepts": [row for row in rows if row["op"] == "~1" and row["lhs"] in items],
        "Thresholds": [row for row in rows if row["op"] == "|"],
    }
    panels: dict[str, dict[str, ByGroup]] = {}
    for title, of_kind in kinds.items():
        for name, found in by_parameter(of_kind).items():
            if any(row["status"] != "fixed" or row["estimate"] != 0 for row in found.values()):
                panels.setdefault(title, {})[name] = found
    return panels


def _plot(title: str, parameters: dict[str, ByGroup], labels: list[str]) -> Picture:
    names = list(parameters)[: max(MOST_DOTS // len(labels), 1)]
    if n_left_out := len(parameters) - len(names):
        title += f" (not shown: {counted(n_left_out, 'further parameter')})"
    rows = [row for name in names for row in parameters[name].values()]
    ticks = _ticks([value for row in rows for value in (row["estimate"], *_limits(row))])

    def x(value: float) -> float:
        return AXIS_LENGTH * (value - ticks[0]) / (ticks[-1] - ticks[0])

    has_legend = len(labels) <= len(COLOURS)  # more groups cannot be told apart, and all look like the first
    styles = [(COLOURS[g], MARKS[g]) if has_legend else (COLOURS[0], MARKS[0]) for g in range(len(labels))]
    band = min(9.0 * len(labels) + 10, 64)
    dots = []
    for position, name in enumerate(names):
        for g, label in enumerate(labels):
            if row := parameters[name].get(label):
                y = position * band + 5 + (band - 10) * (g + 0.5) / len(labels)
                limits = [x(limit) for limit in _limits(row)]
                tooltip = f"{name}, {label}: {formatted('estimate', row['estimate'])}"
                dots.append(Dot(x(row["estimate"]), y, limits, *styles[g], row["status"] == "fixed", tooltip))
    short_names = [shortened(name, 32) for name in names]
    svg = fill(
        "dot_plot.svg",
        title=title,
        names=short_names,
        band=band,
        margin=max(pixels(name, 12) for name in short_names) + 14,
        axis_length=AXIS_LENGTH,
        ticks=[(x(tick), f"{tick:z.8g}") for tick in ticks],
        dots=dots,
        legend=[(shortened(label, 24), *styles[g]) for g, label in enumerate(labels) if has_legend],
    )
    return Picture(title, svg)


def _limits(row: Row) -> list[float]:
    return [row[end] for end in ("ci_lower", "ci_upper") if row[end] is not None]


def _ticks(values: list[float]) -> list[float]:
    """About six round numbers that span the values."""
    low, high = min(values), max(values)
    if high - low <= 1e-6 * max(abs(low), abs(high), 1e-100):  # all alike, so the axis needs some room around them
        low, high = low - (abs(low) or 1) / 2, high + (abs(high) or 1) / 2
    rough_step = (high - low) / 6
    power = 10.0 ** math.floor(math.log10(rough_step))
    step = next(power * factor for factor in (1, 2, 5, 10, 20) if power * factor >= rough_step)
    return [step * index for index in range(math.floor(low / step), math.ceil(high / step) + 1)]
