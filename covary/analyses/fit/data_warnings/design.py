"""Warnings about the cases that a fit uses, and how they were sampled."""

import numpy as np

from covary.data.sample import Sample
from covary.data.sources import Source
from covary.errors import Notice, listing
from covary.schemas.options import Options

FEW_CLUSTERS = 20
ENOUGH_CLUSTERS = 50  # in `benchmarks/calibration.py` the Wald test holds its level with 50, and not with 25


def sample_warnings(samples: list[Sample]) -> list[Notice]:
    found = list({notice["message"]: notice for sample in samples for notice in sample.warnings}.values())
    if dropped := [f"{s.n_dropped} of {s.n_cases + s.n_dropped} in group {s.label}" for s in samples if s.n_dropped]:
        message = f"Rows dropped for a missing value in the model's variables: {listing(dropped)}."
        if predictors := listing(name for sample in samples for name in sample.dropped_for):
            message += (
                f" Under fixed_x the model is conditional on its predictors, so a row needs a value of {predictors}. "
                "Set fixed_x: false to keep such rows; the predictors are then taken to be normal."
            )
        found.append(Notice(code="rows_dropped", message=message))
    if any(sample.kind == "correlation" for sample in samples):
        message = (
            "Correlations are analysed as if they were covariances. The chi-square then holds only for a model that "
            "is free of scale, and errors only for what is free of scale too, such as std_all. Give sds if you can."
        )
        found.append(Notice(code="correlation_matrix", message=message))
    return found


def design_warnings(sources: list[Source], samples: list[Sample], options: Options) -> list[Notice]:
    found = []
    if thin := _cluster_counts_under(FEW_CLUSTERS, samples):
        message = (
            f"There are few clusters of {options.cluster}: {listing(thin)}. With under {FEW_CLUSTERS} in a group, "
            "cluster-robust and resampled standard errors are too small, and tests reject far too often, joint ones "
            "most. Treat the clusters as groups or dummy predictors instead, or add clusters."
        )
        found.append(Notice(code="few_clusters", message=message))
    elif modest := _cluster_counts_under(ENOUGH_CLUSTERS, samples):
        message = (
            f"The clusters of {options.cluster} are rather few: {listing(modest)}. With under {ENOUGH_CLUSTERS} in a "
            "group, confidence intervals are a little too narrow, and z and Wald tests reject a little too often. "
            "Do not rely on a p-value just under your level, or add clusters."
        )
        found.append(Notice(code="small_sample", message=message))
    if options.cluster and len(sources) > 1 and sources[0].data is sources[1].data:
        labels = np.concatenate([np.unique(source.codes(options.cluster)) for source in sources])
        if len(np.unique(labels[~np.isnan(labels)])) < np.isfinite(labels).sum():
            message = (
                f"Some clusters of {options.cluster} have rows in several groups. Groups count as independent, "
                "so the errors and tests of what compares or ties them ignore that dependence."
            )
            found.append(Notice(code="clusters_span_groups", message=message))
    return found


def _cluster_counts_under(limit: int, samples: list[Sample]) -> list[str]:
    return [f"{count} in group {sample.label}" for sample in samples if (count := sample.n_clusters) and count < limit]
