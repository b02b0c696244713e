"""The names of a column's values, which become the labels of groups."""

from collections import Counter

import numpy as np

from covary.data.table import Column
from covary.schemas.base import label_text


def code_text(column: Column, value: float) -> str:
    """A value as the data hold it, without its label."""
    return label_text(value) if column.levels is None else column.levels[int(value)]


def value_names(column: Column) -> dict[float, str]:
    """A name of its own for each value: its label, else its code. A label that is not unique gains the code."""
    present = np.unique(column.values[~np.isnan(column.values)]).tolist()
    codes = {value: code_text(column, value) for value in present}
    names = {value: column.labels.get(value, code) for value, code in codes.items()}
    uses = Counter(names.values())
    for value, name in names.items():
        if uses[name] > 1 and value in column.labels:
            names[value] = f"{name} ({codes[value]})"
    return names if len(set(names.values())) == len(names) else codes


def named(column: Column, given: list[str]) -> list[str]:
    """The names of the values that a request gives by name or by code. A name wins over a code."""
    if not column.labels:
        return given
    names = value_names(column)
    known = {code_text(column, value): name for value, name in names.items()} | {name: name for name in names.values()}
    return [known.get(text, text) for text in given]
