"""The groups of a fitted step, each set against the reference: the first group that has the factor or item."""

from collections.abc import Iterator

import numpy as np

from covary.estimators.base import Estimator
from covary.inference.item_scores import ItemScore
from covary.inference.rows import Row
from covary.inference.solution import Part, Solution


class FittedGroup:
    """One group's n variables: paths A (n, n) and intercepts m (n,).

    With T = (I - A)^-1 and the residual covariances P, they have the means a = T m and the covariances C = T P T'.
    """

    def __init__(self, estimator: Estimator, number: int, part: Part, g: int) -> None:
        self.estimator, self.number, self.part, self.g = estimator, number, part, g
        moments, self.at, self.sample = part.moments, part.stack.position, part.term.observed.samples[g]
        self.A, self.m = moments.A[g], moments.m[g]
        self.T, self.a, self.C = moments.T[g], moments.a[g], moments.C[g]

    def variance(self, name: str) -> float:
        return float(self.C[self.at[name], self.at[name]])

    def score(self, item: str) -> ItemScore:
        return self.estimator.item_score(self.part, self.g, self.at[item])


def fitted_groups(solution: Solution) -> list[FittedGroup]:
    return [FittedGroup(solution.estimator, *each) for each in solution.groups()]


def pairs(groups: list[FittedGroup], name: str) -> Iterator[tuple[FittedGroup, FittedGroup, Row]]:
    """The reference, each other group that has this variable, and their labels."""
    reference, *others = (group for group in groups if name in group.at)
    for group in others:
        yield reference, group, {"group": group.sample.label, "reference": reference.sample.label}


def pooled_sd(one: FittedGroup, other: FittedGroup, *variances: float) -> float:
    """sqrt(sum (N - 1) variance / sum (N - 1)); NaN if a variance is not positive."""
    weights = [one.sample.n_obs - 1, other.sample.n_obs - 1]
    return float(np.sqrt(np.average(variances, weights=weights))) if min(variances) > 0 else np.nan
