"""A warning for someone who asks for WLSMV, but does not say which items are ordinal."""

from collections.abc import Iterator

import numpy as np

from covary.arrays import Array
from covary.data.sample import Sample
from covary.data.sources import Source
from covary.errors import Notice, listing
from covary.model.table import GroupModel
from covary.schemas.options import Options

FEW_VALUES = 7  # as many as a Likert item usually has at most


def few_valued_outcomes(
    sources: list[Source], samples: list[Sample], groups: list[GroupModel], options: Options
) -> Iterator[Notice]:
    """Ordered factors are left out, as every estimator warns of those."""
    columns: dict[str, list[Array]] = {}
    for source, sample, group in zip(sources, samples, groups, strict=True):
        if sample.rows is None:
            continue
        others = {*options.ordered, *group.exogenous, *group.covariates}
        for name, values in zip(sample.variables, sample.rows.T, strict=True):
            if name not in others and not source.column(name).ordered:
                columns.setdefault(name, []).append(values[~np.isnan(values)])
    if few := [name for name, parts in columns.items() if len(np.unique(np.concatenate(parts))) <= FEW_VALUES]:
        message = (
            f"These have at most {FEW_VALUES} distinct values, but were analysed as continuous: {listing(few)}. "
            f"{options.estimator} treats as ordinal only the columns that ordered lists, so name them there."
        )
        yield Notice(code="ordered_as_numbers", message=message)
