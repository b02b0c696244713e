"""Warnings about what the data hold: values that may be no scores, and means that the model ignores."""

import numpy as np

from covary.data.matrices import Summary
from covary.data.missing_codes import suspect_codes
from covary.data.sources import RawData, Source
from covary.errors import Notice, listing
from covary.model.table import GroupModel
from covary.schemas.options import Options


def missing_codes(
    sources: list[Source], groups: list[GroupModel], options: Options, group_by: str | None
) -> list[Notice]:
    """In each column that the fit uses, over the rows of all the groups that share a table."""
    design = [options.weights, options.frequency, options.variance_weights, *options.partial]
    by_table: dict[int, list[tuple[Source, GroupModel]]] = {}
    for source, group in zip(sources, groups, strict=True):
        if isinstance(source.data, RawData):
            by_table.setdefault(id(source.data), []).append((source, group))

    found: list[Notice] = []
    for members in by_table.values():
        first, rows = members[0][0], [source.rows for source, _ in members if source.rows is not None]
        pooled = Source(first.label, first.pointer, first.data, np.concatenate(rows) if rows else None)
        variables = dict.fromkeys(name for _, group in members for name in group.observed)
        for name in filter(None, [*variables, *design, group_by, options.cluster]):
            found += [each for each in suspect_codes(name, pooled.numbers_among(name)) if each not in found]
    return found


def unused_means(sources: list[Source], groups: list[GroupModel], options: Options) -> list[Notice]:
    """It is no oversight if the request turns the means off, or analyses a matrix that has none."""
    if groups[0].mean_structure or options.mean_structure is False or options.analyze not in (None, "covariance"):
        return []
    matrices = {source.label: source.data for source in sources if isinstance(source.data, Summary)}
    given = [label for label, matrix in matrices.items() if matrix.means is not None]
    if not given:
        return []
    lacking = [label for label in matrices if label not in given]
    more = f", and give means to group {listing(lacking)} too" if lacking else ""
    message = (
        "The matrix came with means, but the model has no mean structure, so they are not used. To estimate means and "
        f"intercepts, set mean_structure: true{more}. To say that none are wanted, set it to false."
    )
    return [Notice(code="means_unused", message=message)]


def ordered_factors(sources: list[Source], groups: list[GroupModel], options: Options) -> list[Notice]:
    """Those that the file marks as ordered, but the request does not."""
    names = [
        name
        for source, group in zip(sources, groups, strict=True)
        if isinstance(source.data, RawData)
        for name in (*group.observed, *options.partial)
        if name not in options.ordered and source.column(name).ordered
    ]
    message = (
        f"The levels of these ordered factors were analysed as the numbers 1, 2, ...: {listing(names)}. "
        "To treat them as ordinal, name them in ordered."
    )
    return [Notice(code="ordered_as_numbers", message=message)] if names else []
