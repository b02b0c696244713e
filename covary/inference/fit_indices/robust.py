"""The misfit behind the robust CFI, TLI and RMSEA, which estimate what those would be for complete normal data.

For complete continuous data it is the chi-square X less tr(U Gamma). FIML and WLSMV have their own X, and use
`expected_chisq` for what is taken from it.
"""

from dataclasses import dataclass

import numpy as np

from covary.arrays import (
    Array,
    is_positive_definite,
    scaled_inverse,
    weigh,
)
from covary.estimation.discrepancy import Discrepancy
from covary.estimation.metrics import normal_weight
from covary.inference.fit_indices.by_group import GroupFits
from covary.inference.solution import Solution
from covary.inference.standard_errors import invert_information
from covary.optimize.quadratic_programme import row_space

SINGULAR = 1e-8  # the least eigenvalue of a correlation matrix that counts as positive


@dataclass(frozen=True, slots=True)
class Misfit:
    """A statistic, and its expectation under a true model. Their difference estimates the noncentrality."""

    chisq: float
    expected: float


@dataclass(frozen=True, slots=True)
class Metrics:
    """Matrices over a stack's k moments, each (G, k, k); `fitted` may be a diagonal, (G, k)."""

    fitted: Array  # A, the weight by which the estimates follow the moments
    judged: Array  # C, the weight that the ML chi-square gives the residuals
    gamma: Array


class Undefined(Exception):
    """Why these indices cannot be computed."""


def scaled_misfits(solution: Solution, fits: GroupFits) -> tuple[Misfit, Misfit]:
    """The misfits of the model and of the baseline, for complete continuous data: X, and tr(U Gamma)."""
    test, base = solution.scaled_test, fits.baseline.test
    if test is None or base is None:
        raise Undefined("The baseline model has no scaled test.")
    expected = test.mean_weight * solution.scaled_df if solution.df > 0 else 0.0
    model = Misfit(fits.chisq.sum() * fits.correction, expected)
    return model, Misfit(fits.baseline.chisq.sum(), base.mean_weight * fits.baseline.df)


def expected_chisq(solution: Solution, metrics: list[Metrics]) -> float:
    """tr(R' C R Gamma), where R = I - J E J'A turns errors of the moments into residuals, and E inverts J'AJ.

    It is tr(C Gamma) - 2 tr(E J'A Gamma C J) + tr(E J'CJ E J'A Gamma AJ), with each product summed over the groups.
    That sums over the residuals' rank, so it is rescaled to the df where the two differ.
    """
    if solution.df <= 0 or solution.residual_rank <= 0:
        return 0.0
    point, total, products = solution.point, 0.0, []
    for fit, own in zip(point.parts, metrics, strict=True):
        J = fit.moment_jacobian(fit.moments.stack.cells)
        AJ, CJ = weigh(own.fitted, J), own.judged @ J
        spread = own.gamma @ AJ
        crossed = spread.mT @ CJ
        products.append((J.mT @ AJ, (crossed + crossed.mT) / 2, J.mT @ CJ, spread.mT @ AJ))
        total += (own.judged * own.gamma).sum()
    information, mixed, judged, meat = (point.assemble(list(blocks)) for blocks in zip(*products, strict=True))
    E = invert_information(information, point.scale, row_space(solution.active_rows)[2], 1.0).matrix
    total += E.around(judged).trace(meat) - 2 * E.trace(mixed)
    return float(total * solution.scaled_df / solution.residual_rank)


def normal_information(fit: Discrepancy, sigma: Array) -> Array:
    """The information that one complete normal case has on the k moments: (..., k, k) for Sigma (..., p, p)."""
    return normal_weight(scaled_inverse(sigma), *fit.moments.stack.moment_positions)


def group_sizes(fit: Discrepancy) -> Array:
    return np.array([sample.n_obs * sample.mean_sampling for sample in fit.observed.samples])


def require_positive(matrix: Array, reason: str) -> None:
    if not is_positive_definite(matrix, SINGULAR):
        raise Undefined(reason)
