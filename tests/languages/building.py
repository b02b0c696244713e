"""Shorthand for building a table from a text."""

from covary.estimators.registry import implied_options
from covary.languages import GroupInfo, build_table
from covary.schemas.models import LavaanModel
from covary.schemas.options import Options

COLUMNS = [f"x{i}" for i in range(1, 13)]


def build(text, groups=1, defaults="sem", *, columns=COLUMNS, has_means=True, ordered_groups=True, **options):
    """`groups` is a count or a list of labels."""
    labels = groups if isinstance(groups, list) else list("ABCDEFGHIJKL"[:groups])
    model = LavaanModel(text=text, defaults=defaults)
    infos = [GroupInfo(i, label, model, "/model", columns, has_means) for i, label in enumerate(labels)]
    return build_table(
        infos, Options(**options), implied_options, ordered_groups=ordered_groups, categories=categories
    )[0]


def categories(name):
    """As in lavaan_tables.R: three for x1, and two for any other."""
    return [1.0, 2.0, 3.0] if name == "x1" else [1.0, 2.0]


def rows(table, group=0):
    return {row.place_name(0): row for row in table.groups[group].rows}


def warned(table, code):
    return " ".join(notice["message"] for notice in table.warnings if notice["code"] == code)


def describe(table):
    """The table in the notation of lavaan_tables.R, with names resolved to parameters."""
    named = [
        [(row.label or row.tie or row.place_name(index), row) for row in group.rows]
        for index, group in enumerate(table.groups)
    ]
    fixed = {name: row.value for group in named for name, row in group if row.value is not None}
    numbers = {}

    def state(name, row):
        if row.from_sample:
            return "@x"
        if row.derived:
            return "@derived"
        return f"@{fixed[name]:g}" if name in fixed else f"#{numbers.setdefault(name, len(numbers) + 1)}"

    return [
        {
            "observed": " ".join(group.observed),
            "rows": " ".join(row.place_name(0) + state(name, row) for name, row in members),
        }
        for group, members in zip(table.groups, named, strict=True)
    ]
