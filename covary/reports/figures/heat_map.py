"""Residuals as heat maps: the lower triangle of the covariances, with the means as a last row."""

from dataclasses import dataclass

from covary.reports.fit_result import group_labels, residual_kind
from covary.reports.formatting import Row, formatted, notation, pixels, shortened
from covary.reports.templating import fill
from covary.schemas.document import Figure, Picture

MOST_MAPS, MOST_VARIABLES = 4, 60
DARKER_AT = (1, 2, 3, 4)
BLUES = ("#f4f5f7", "#dbe8f4", "#a3c6e4", "#5b9bd0", "#1f5c99")
REDS = ("#f4f5f7", "#fbe3d6", "#f4b195", "#e0775a", "#ad2b24")


@dataclass(frozen=True, slots=True)
class Square:
    row: int
    column: int
    text: str
    tooltip: str
    fill: str
    ink: str


def heat_maps(fit: Row) -> list[Figure]:
    """Of every group, or of the few with the largest residuals."""
    kind, n_groups = residual_kind(fit), len(group_labels(fit))
    if not (chosen := _worst_groups(fit, kind)):
        return []
    maps = {label: rows for label, rows in chosen.items() if len(_variables(rows)) <= MOST_VARIABLES}
    if not maps:
        return [Figure(kind="heat_map", note="The variables are too many for a heat map.")]
    note = (
        f"{kind.capitalize()} residuals: red where the sample's moment exceeds the model's, blue where it falls short, "
        "and darker at 1, 2, 3 and 4. An empty square is undefined, as where the model must fit exactly."
    )
    if len(maps) < n_groups:
        note += f" Shown for {len(maps)} of {n_groups} groups, chosen by their largest residuals."

    def draw() -> list[Picture]:
        return [Picture(label if n_groups > 1 else "", _svg(rows, kind)) for label, rows in maps.items()]

    return [Figure(kind="heat_map", note=note, draw=draw)]


def _worst_groups(fit: Row, kind: str) -> dict[str, list[Row]]:
    """The residuals, other than of thresholds, of the groups with the largest. They keep the fit's order."""
    groups: dict[str, list[Row]] = {}
    for row in fit["residuals"]:
        if row["op"] != "|":
            groups.setdefault(row["group"], []).append(row)
    largest = {
        label: max(abs(row[kind] or 0) for row in rows)
        for label, rows in groups.items()
        if any(row["raw"] is not None for row in rows)
    }
    worst = sorted(largest, key=lambda label: -largest[label])[:MOST_MAPS]
    return {label: rows for label, rows in groups.items() if label in worst}


def _variables(rows: list[Row]) -> list[str]:
    return list(dict.fromkeys([row["lhs"] for row in rows] + [row["rhs"] for row in rows if row["op"] != "~1"]))


def _svg(rows: list[Row], kind: str) -> str:
    names = _variables(rows)
    position = {name: index for index, name in enumerate(names)}
    pairs = [row for row in rows if row["op"] != "~1"]
    means = [row for row in rows if row["op"] == "~1"]
    squares = [_square(row, kind, position[row["lhs"]], position[row["rhs"]]) for row in pairs]
    column_names = row_names = [shortened(name, 20) for name in names]
    if any(row[kind] is not None for row in means):
        squares += [_square(row, kind, position[row["lhs"]], len(names)) for row in means]
        row_names = [*column_names, "(mean)"]
    margin = max(pixels(name, 11) for name in row_names) + 8
    return fill("heat_map.svg", rows=row_names, columns=column_names, squares=squares, margin=margin)


def _square(row: Row, kind: str, i: int, j: int) -> Square:
    value = row[kind]
    tooltip = f"{notation(row)}: {formatted(kind, value) or 'undefined'}"
    if value is None:
        value, text = 0, ""
    else:
        text = f"{value:z.1f}" if abs(value) < 9.95 else f"{value:.0f}"
    shade = sum(abs(value) >= limit for limit in DARKER_AT)
    colours = REDS if value > 0 else BLUES
    ink = "#fff" if shade == len(DARKER_AT) else "#1c2530"
    return Square(max(i, j), min(i, j), text, tooltip, colours[shade], ink)
