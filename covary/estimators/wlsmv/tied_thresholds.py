"""A warning about tied thresholds that mean different things."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from covary.data.sources import Source
from covary.errors import Notice, listing
from covary.model.compiled import Model


class _Cut(NamedTuple):
    """A threshold, with the answers that lie on either side of it."""

    variable: str
    threshold: str
    below: str
    above: str
    answers: frozenset[str]  # all of its variable's

    def __str__(self) -> str:
        return f"{self.variable} | {self.threshold} cuts {self.below} from {self.above}"


def unlike_categories(sources: list[Source], model: Model) -> Iterator[Notice]:
    """Thresholds are numbered among the answers that occur, so one that nobody gave shifts the numbers of the rest.

    Variables that have no answer in common are on different scales, and their ties are the user's own business.
    """
    cuts: dict[str, dict[_Cut, None]] = {}  # by parameter
    for source, group, names in zip(sources, model.table.groups, model.parameters.row_names, strict=True):
        answers = {name: _answers(source, name, levels) for name, levels in group.categories.items()}
        for row, name in zip(group.rows, names, strict=True) if answers else ():
            if row.op == "|":
                own, t = answers[row.lhs], int(row.rhs[1:])
                cut = _Cut(row.lhs, row.rhs, own[t - 1][-1], own[t][0], frozenset().union(*own))
                cuts.setdefault(name, {})[cut] = None
    if not cuts:
        return

    tied = [*map(list, cuts.values()), *([*cuts[a], *cuts[b]] for a, b in _equated(model) if a in cuts and b in cuts)]
    unlike = [
        f"{first}, but {other}"
        for first, *others in tied
        for other in others
        if (first.below, first.above) != (other.below, other.above) and first.answers & other.answers
    ]
    if unlike:
        message = (
            f"Thresholds that are held equal cut between different answers: {listing(unlike, 4, '; ')}. Thresholds are "
            "counted among the answers that were given, so such ties bias the means. Tie those that cut between the "
            "same answers, or merge categories alike in both variables."
        )
        yield Notice(code="unlike_categories", message=message)


def _answers(source: Source, name: str, levels: list[float]) -> list[list[str]]:
    """The answers in each category: an ordered factor's words, or else the numbers."""
    column = source.column(name)
    words = column.labels if column.ordered else {}
    merged = source.merges.get(name, {})
    return [[words.get(value, f"{value:g}") for value in merged.get(level, [level])] for level in levels]


def _equated(model: Model) -> Iterator[tuple[str, str]]:
    """The pairs of free parameters that a constraint a == b holds equal."""
    constraints, names = model.constraints, model.parameters.names
    for k in np.flatnonzero(constraints.equality & (constraints.offset == 0)):
        used = np.flatnonzero(constraints.slopes[k])
        if len(used) == 2 and constraints.slopes[k].sum() == 0:
            yield names[used[0]], names[used[1]]
