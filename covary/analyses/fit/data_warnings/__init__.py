"""Warnings about the data and the sampling design, known before fitting."""

from covary.analyses.fit.data_warnings.categories import numbers_that_seem_ordinal, unlike_categories
from covary.analyses.fit.data_warnings.columns import missing_codes, unused_means
from covary.analyses.fit.data_warnings.design import design_warnings, sample_warnings
from covary.analyses.fit.data_warnings.normality import non_normal_margins
from covary.data.ordinal.merging import Merges
from covary.data.sample import Sample
from covary.data.sources import Source
from covary.errors import Notice
from covary.model.compiled import Model
from covary.schemas.options import Options


def data_warnings(
    sources: list[Source], samples: list[Sample], model: Model, options: Options, merges: Merges, group_by: str | None
) -> list[Notice]:
    groups = model.table.groups
    return [
        *missing_codes(sources, groups, options, group_by),
        *sample_warnings(samples),
        *design_warnings(sources, samples, options),
        *unused_means(sources, groups, options),
        *numbers_that_seem_ordinal(sources, samples, groups, options),
        *unlike_categories(sources, model, merges),
        *non_normal_margins(samples, groups, options),
    ]
