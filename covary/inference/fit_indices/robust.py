"""The misfit behind the robust CFI, TLI and RMSEA, which estimate what those would be for complete normal data.

For complete continuous data it is the chi-square X less tr(U Gamma). With FIML (Zhang and Savalei) and ordinal data
(Savalei), X is first replaced by the ML chi-square between the unrestricted moments and those that the fit implies.
"""

from dataclasses import dataclass

import numpy as np

from covary.arrays import Array, block, correlations, diagonal, outer, scaled_inverse, times, weigh
from covary.estimation.discrepancies import Discrepancy
from covary.estimation.metrics import normal_weight
from covary.estimators.fiml.discrepancy import FullInformation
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
class _Metrics:
    """Over a stack's k moments, each (G, k, k); `fitted` may be a diagonal, (G, k)."""

    fitted: Array  # A, the weight by which the estimates follow the moments
    judged: Array  # C, the weight that the ML chi-square gives the residuals
    gamma: Array


class Undefined(Exception):
    """Why these indices cannot be computed."""


def misfits(solution: Solution, fits: GroupFits) -> tuple[Misfit, Misfit]:
    """The model's and the baseline's."""
    if solution.options.ordered:
        return _ordinal_misfits(solution)
    if solution.options.missing == "fiml":
        return _incomplete_misfits(solution, fits.baseline.solution)
    test, base = solution.scaled_test, fits.baseline.test
    if test is None or base is None:
        raise Undefined("The baseline model has no scaled test.")
    model = Misfit(
        fits.chisq.sum() * fits.correction, test.mean_weight * solution.scaled_df if solution.df > 0 else 0.0
    )
    return model, Misfit(fits.baseline.chisq.sum(), base.mean_weight * fits.baseline.df)


def _incomplete_misfits(solution: Solution, baseline: Solution | None) -> tuple[Misfit, Misfit]:
    if any(sample.uncovered for sample in solution.samples):
        raise Undefined("Some variables are never observed together, so the complete data's moments are unknown.")
    if not solution.has_unrestricted_model:
        raise Undefined("There is no unrestricted model.")
    if baseline is None or not baseline.run.converged:
        raise Undefined("The baseline model did not converge.")
    known: dict[int, list[Array]] = {}  # by group, since the baseline may stack the groups differently
    for group, part, g in solution.groups():
        assert isinstance(part.fit, FullInformation)
        known[group] = _saturated_metrics(part.fit, g)

    def misfit(of: Solution) -> Misfit:
        stacks = [fit.moments.stack for fit in of.point.parts]
        metrics = [_Metrics(*np.stack([known[group] for group in stack.groups], axis=1)) for stack in stacks]
        chisq = sum(
            _sizes(fit) @ _ml_function(fit.observed.cov, fit.moments.sigma, fit.observed.mean - fit.moments.mu)
            for fit in of.point.parts
        )
        return Misfit(float(chisq), _expectation(of, metrics))

    return misfit(solution), misfit(baseline)


def _saturated_metrics(fit: FullInformation, g: int) -> list[Array]:
    """A, C and Gamma of one group at the EM estimates, (k, k); zero for the moments of fixed predictors.

    A is the observed information, and C that of complete data. Gamma is A^-1, or for MLR A^-1 K A^-1, with K the
    covariance of the cases' scores.
    """
    sample, at = fit.observed.samples[g], fit.estimated[g]
    likelihood = fit.observed.patterns[g].at(sample.cov, sample.mean)
    information = block(likelihood.information(observed=True), at, at)
    _require_positive(information, "The unrestricted model's information is singular.")
    gamma = scaled_inverse(information)
    if not fit.observed.weights[g].efficient:
        gamma = gamma @ fit.score_covariance(g, likelihood) @ gamma
    complete = _normal_information(fit, sample.cov)
    padded = np.zeros((3, *complete.shape))
    padded[:, at[:, None], at] = information, block(complete, at, at), gamma
    return list(padded)


def _ordinal_misfits(solution: Solution) -> tuple[Misfit, Misfit]:
    """C is the normal information at the implied correlations, for the correlations alone. The baseline implies I."""
    if any(set(sample.variables) - set(solution.options.ordered) for sample in solution.samples):
        raise Undefined("With ordinal data, defined only if every variable is ordinal.")
    if _restricts_thresholds(solution):
        raise Undefined("They see only correlations, and this model restricts thresholds. Report the scaled indices.")
    metrics, chisq, baseline_chisq, baseline_expected = [], 0.0, 0.0, 0.0
    for fit in solution.point.parts:
        (i, j), p, polychoric = fit.moments.stack.moment_positions, fit.moments.stack.p, fit.observed.cov
        at = np.flatnonzero((j < i) & (i < p))
        implied = np.zeros_like(polychoric) + np.eye(p)
        implied[:, i[at], j[at]] = implied[:, j[at], i[at]] = fit.implied_moments[:, at]
        _require_positive(polychoric, "The polychoric correlations are not positive definite.")
        _require_positive(implied, "The implied correlations are not positive definite.")
        judged = np.zeros_like(fit.gamma)
        judged[:, at[:, None], at] = block(_normal_information(fit, implied), at, at)
        metrics.append(_Metrics(fit.moment_weight, judged, fit.gamma))
        chisq += _sizes(fit) @ _ml_function(polychoric, implied, np.zeros(p))
        baseline_chisq -= _sizes(fit) @ np.linalg.slogdet(polychoric)[1]
        baseline_expected += diagonal(fit.gamma)[:, at].sum()
    return Misfit(chisq, _expectation(solution, metrics)), Misfit(baseline_chisq, baseline_expected)


def _restricts_thresholds(solution: Solution) -> bool:
    """Whether some sample threshold could change, all else equal, with the estimates unable to follow it exactly.

    They can follow threshold t if its unit vector lies in the span of J, that is if (W J V J'W)_tt = W_tt.
    """
    for term, fit in zip(solution.objective.terms, solution.point.parts, strict=True):
        stack, W = term.stack, fit.moment_weight
        thresholds = slice(len(stack.moment_positions[0]), None)
        WJ = weigh(W, fit.moment_jacobian(stack.cells))[:, thresholds]
        followed = solution.weight * term.shares[:, None] * solution.phi_expected.take(stack.slots).variances(WJ)
        if (followed < (1 - 1e-6) * (diagonal(W) if W.ndim == 3 else W)[:, thresholds]).any():
            return True
    return False


def _expectation(solution: Solution, metrics: list[_Metrics]) -> float:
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


def _ml_function(cov: Array, sigma: Array, error: Array) -> Array:
    """ln|Sigma| - ln|S| + tr(Sigma^-1 S) - p + e' Sigma^-1 e, (G,), for S and Sigma (G, p, p) and e (G, p)."""
    sd = np.sqrt(diagonal(cov))
    cov, sigma, error = correlations(cov), sigma / outer(sd, sd), error / sd
    inverse, log_ratio = np.linalg.inv(sigma), np.linalg.slogdet(sigma)[1] - np.linalg.slogdet(cov)[1]
    return log_ratio + (inverse * (cov - sigma)).sum(axis=(1, 2)) + (error * times(inverse, error)).sum(axis=1)


def _normal_information(fit: Discrepancy, sigma: Array) -> Array:
    """One complete normal case's, over the covariances and means: (..., k, k) for Sigma (..., p, p)."""
    return normal_weight(scaled_inverse(sigma), *fit.moments.stack.moment_positions)


def _sizes(fit: Discrepancy) -> Array:
    return np.array([sample.n_obs * sample.mean_sampling for sample in fit.observed.samples])


def _require_positive(matrix: Array, reason: str) -> None:
    try:
        np.linalg.cholesky(correlations(matrix) - SINGULAR * np.eye(matrix.shape[-1]))
    except np.linalg.LinAlgError:
        raise Undefined(reason) from None
