"""Residuals as a heat map."""

from dataclasses import dataclass

from covary.reports.cells import Row, cell, pixels, place, shortened
from covary.reports.tables import residual_kind

MOST_MAPS, MOST_VARIABLES = 4, 60
STEPS = (1, 2, 3, 4)
BLUES = ("#f4f5f7", "#dbe8f4", "#a3c6e4", "#5b9bd0", "#1f5c99")
REDS = ("#f4f5f7", "#fbe3d6", "#f4b195", "#e0775a", "#ad2b24")


@dataclass(frozen=True, slots=True)
class Square:
    row: int
    column: int
    text: str
    title: str
    fill: str
    ink: str


@dataclass(frozen=True, slots=True)
class HeatMap:
    group: str
    rows: list[str]
    columns: list[str]
    squares: list[Square]
    margin: float  # the room for names


def heat_maps(result: Row) -> list[HeatMap]:
    """Of every group, or of the few with the largest residuals. Thresholds have no place in them."""
    kind = residual_kind(result)
    groups: dict[str, list[Row]] = {}
    for row in result["residuals"]:
        if row["op"] != "|":
            groups.setdefault(row["group"], []).append(row)
    groups = {label: rows for label, rows in groups.items() if any(row["raw"] is not None for row in rows)}
    worst = sorted(groups, key=lambda label: -max(abs(row[kind] or 0) for row in groups[label]))[:MOST_MAPS]
    maps = (_heat_map(label, rows, kind) for label, rows in groups.items() if label in worst)
    return [each for each in maps if each]


def _heat_map(group: str, rows: list[Row], kind: str) -> HeatMap | None:
    pairs = [row for row in rows if row["op"] != "~1"]
    names = list(dict.fromkeys([row["lhs"] for row in rows] + [row["rhs"] for row in pairs]))
    if len(names) > MOST_VARIABLES:
        return None
    index = {name: position for position, name in enumerate(names)}
    has_means = any(row["op"] == "~1" and row[kind] is not None for row in rows)
    squares = []
    for row in rows if has_means else pairs:
        ends = index[row["lhs"]], len(names) if row["op"] == "~1" else index[row["rhs"]]
        value = row[kind]
        step = sum(abs(value or 0) >= limit for limit in STEPS)
        text = "" if value is None else f"{value:z.1f}" if abs(value) < 9.95 else f"{value:.0f}"
        title = f"{place(row)}: {cell(kind, value) or 'undefined'}"
        fill = (REDS if (value or 0) > 0 else BLUES)[step]
        squares.append(Square(max(ends), min(ends), text, title, fill, "#fff" if step == len(STEPS) else "#1c2530"))
    shown = [shortened(name, 20) for name in names]
    margin = max(pixels(name, 11) for name in [*shown, "(mean)"]) + 8
    return HeatMap(group, shown + ["(mean)"] * has_means, shown, squares, margin)
