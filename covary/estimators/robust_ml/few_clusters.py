"""A warning that MLR's chi-square rejects true models too often, as the clusters are few.

The limits come from `benchmarks/calibration.py`: below them the test left its band there.
"""

from collections.abc import Iterator

import numpy as np

from covary.arrays import Array, Index
from covary.errors import Notice, listing
from covary.inference.solution import Solution

CLUSTERS_PER_MOMENT = 3
DESIGN_EFFECT = 1.1  # below this, the clusters hardly matter


def too_few_clusters(solution: Solution) -> Iterator[Notice]:
    """MLR's scaling factor is a difference of two traces, which comes out too small if the clusters are few."""
    if not solution.options.cluster or solution.df <= 0:
        return
    few = []
    for sample in solution.samples:
        assert sample.rows is not None
        assert sample.clusters is not None
        assert sample.n_clusters is not None
        count, p = sample.n_clusters, len(sample.variables)
        needed = CLUSTERS_PER_MOMENT * p * (p + 3) / 2
        if count < needed and _design_effect(sample.rows, sample.clusters) > DESIGN_EFFECT:
            few.append(f"{count} in group {sample.label}")
    if few:
        yield Notice(
            code="small_sample",
            message=f"For this many variables, the clusters of {solution.options.cluster} are few: {listing(few)}. "
            f"With under {CLUSTERS_PER_MOMENT} for each mean, variance and covariance, MLR's scaled chi-square rejects "
            "true models too often. The estimator MLMV, which needs complete rows, holds its level better.",
        )


def _design_effect(rows: Array, clusters: Index) -> float:
    """Roughly that of a covariance, 1 + (m - 1) rho², from `rows` (r, p) in clusters of size m.

    The intraclass correlation rho follows from Kish's design effect of a mean, 1 + (m - 1) rho.
    """
    centred = np.nan_to_num(rows - np.nanmean(rows, axis=0))
    of_means = np.array([(np.bincount(clusters, x) ** 2).sum() / (x @ x) for x in centred.T])
    m = (np.bincount(clusters) ** 2).sum() / len(clusters)
    return float(1 + np.mean((of_means - 1) ** 2) / (m - 1)) if m > 1 else 1.0
