"""The differences between the groups' factor means, with their standard errors.

A factor's mean is a_f = sum_i T[f, i] m_i, so it includes what its predictors contribute. Under `fixed_x` their means
are the sample's, x. They are no parameters, but they vary from sample to sample like any estimate. With g the
difference's gradient in the estimates, V their covariance, and b = T[f, x] in each of the two groups:

    variance = g' V g + the sum over both groups of (b' Var(x) b ± 2 g' Cov(estimates, x) b)

The last term is zero for independent, unweighted cases. A bootstrap or jackknife gives the whole variance directly.
"""

from collections.abc import Iterator

import numpy as np
from scipy.special import ndtr, ndtri

from covary.analyses.invariance.pairs import FittedGroup, fitted_groups, pairs, pooled_sd
from covary.analyses.resampling.tables import Replicates
from covary.arrays import Array
from covary.data.gamma import covariance_of_means
from covary.inference.rows import Row, number
from covary.inference.solution import Solution


def latent_means(solution: Solution, replicates: Replicates | None, factors: list[str]) -> Iterator[Row]:
    groups, critical = fitted_groups(solution), ndtri((1 + solution.options.confidence) / 2)
    resampled = _resampled_means(replicates) if replicates else {}
    for factor in factors:
        for reference, group, labels in pairs(groups, factor):
            estimate = group.a[group.at[factor]] - reference.a[reference.at[factor]]
            se = _standard_error(solution, factor, reference, group)
            if replicates and np.isfinite(se):  # it stays undefined where the difference is fixed or not identified
                own, theirs = (resampled[each.number][:, each.at[factor]] for each in (group, reference))
                se = np.sqrt(replicates.covariance((own - theirs)[:, None])[0, 0])
            figures = {
                "estimate": estimate,
                "se": se,
                "z": estimate / se,
                "pvalue": 2 * ndtr(-abs(estimate / se)),
                "ci_lower": estimate - critical * se,
                "ci_upper": estimate + critical * se,
                "std": estimate / pooled_sd(reference, group, reference.variance(factor), group.variance(factor)),
            }
            yield {"factor": factor} | labels | {key: number(value) for key, value in figures.items()}


def _standard_error(solution: Solution, factor: str, reference: FittedGroup, group: FittedGroup) -> float:
    size, covariance = len(solution.point.phi), solution.phi_covariance
    gradient = _mean_gradient(group, factor, size) - _mean_gradient(reference, factor, size)
    used = np.flatnonzero(gradient)[None]
    variance = covariance.take(used).errors(gradient[used][None])[0, 0] ** 2
    for sign, each in ((1, group), (-1, reference)):
        fixed = each.part.stack.from_sample[each.g]
        if (slopes := each.T[each.at[factor], : len(fixed)][fixed]).any():
            variance += slopes @ covariance_of_means(each.sample, fixed) @ slopes
            variance += 2 * sign * _covariance_with_predictors(solution, gradient, each) @ slopes
    return float(np.sqrt(variance))


def _mean_gradient(group: FittedGroup, factor: str, size: int) -> Array:
    """Of a[f] in phi, (size,): it is T[f, i] in m[i], and T[f, i] a[j] in A[i, j]."""
    stack, basis = group.part.stack, group.part.moments.full_basis[group.g]
    return np.bincount(stack.slots[group.g], basis[group.at[factor], stack.cells.u] * basis[-1, stack.cells.v], size)


def _covariance_with_predictors(solution: Solution, gradient: Array, group: FittedGroup) -> Array:
    """g' Cov(estimates, x), for the means x of this group's fixed predictors.

    The estimates' error is B J'W times that of the moments, where B is the inverse information.
    """
    fit, stack = group.part.fit, group.part.stack
    if group.sample.clusters is None and group.sample.sampling is None:
        return np.zeros(stack.from_sample[group.g].sum())
    response = solution.inverse_information.extended(solution.point.jacobian).matrix @ gradient
    moved = fit.moment_jacobian(stack.cells)[group.g] @ response[stack.slots[group.g]]
    return moved @ fit.weighted_moments_with_predictors(group.g)


def _resampled_means(replicates: Replicates) -> dict[int, Array]:
    """By group, the means of its n variables in each refit: (refits, n)."""
    found: dict[int, Array] = {}
    for stack in replicates.layout.stacks:
        means = np.concatenate([stack.implied(values).a for values in replicates.chunks(replicates.refits)])
        found |= {number: means[:, g] for g, number in enumerate(stack.groups)}
    return found
