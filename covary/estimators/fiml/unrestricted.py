"""The unrestricted model of incomplete rows: the Sigma and mu that maximize their normal likelihood.

FIML needs it for the chi-square and the residuals, and for nothing else. EM finds it in a few steps if little is
missing. Its rate is the share of missing information, so in sparse designs quasi-Newton steps take over.

There may be no proper maximum. If some variables are observed together in very few rows, the likelihood can rise
without bound as Sigma becomes singular; and if no row has them all, the best covariances may fit no one matrix.

Everything here is in the standardized variables of `Patterns`. With W and e as there, G = mean(W e e' W - W) and
g = mean(W e) are the log-likelihood's slopes: G / 2 in Sigma, and g in mu.
"""

from contextlib import suppress
from dataclasses import dataclass

import numpy as np
from scipy.optimize import OptimizeResult, minimize

from covary.arrays import Array, block, correlations, moment_positions, outer, scaled_inverse
from covary.estimators.robust_ml.patterns import Likelihood, Patterns

EM_STEPS = 100
EM_SETTLED = 1e-8  # a step in the standardized moments
GUESS_STEPS = 10
QUASI_NEWTON_STEPS = 2000
FIRST_STEP = 0.01  # the unit of M and d, since L-BFGS begins with a step of one unit
SETTLED = 1e-9  # the decrement: the squared distance to the maximum, in one case's standard errors
SINGULAR = 1e-7  # an eigenvalue of the correlations
SHRINKAGE = 0.05  # of a guess's correlations, which keeps it positive definite


@dataclass(frozen=True, slots=True)
class Moments:
    """`cov` (p, p) and `mean` (p,) in the variables' own units. Unless `is_maximum`, they only serve as a start."""

    cov: Array
    mean: Array
    is_maximum: bool


def unrestricted_moments(patterns: Patterns) -> Moments:
    """The maximum if there is a proper one, and otherwise a guess."""
    with suppress(np.linalg.LinAlgError):
        sigma, mu, ended = _em(patterns, EM_STEPS)
        if not ended:
            sigma, mu = _quasi_newton(patterns, sigma, mu)
        if not _is_singular(sigma) and (ended or _decrement(Likelihood(patterns, sigma, mu)) < SETTLED):
            return _in_units(patterns, sigma, mu, is_maximum=True)
    return guessed_moments(patterns)


def guessed_moments(patterns: Patterns) -> Moments:
    """A few EM steps, with the correlations shrunk towards zero."""
    sigma, mu, _ = _em(patterns, GUESS_STEPS)
    return _in_units(patterns, (1 - SHRINKAGE) * sigma + SHRINKAGE * np.diag(sigma.diagonal()), mu, is_maximum=False)


def _em(patterns: Patterns, steps: int) -> tuple[Array, Array, bool]:
    """Sigma, mu, and whether EM has ended: it has settled, or Sigma has become singular.

    With d = Sigma g, a step is to mu + d and Sigma + Sigma G Sigma - d d'.
    """
    sigma, mu = np.eye(len(patterns.sd)), np.zeros(len(patterns.sd))
    for _ in range(steps):
        G, g = Likelihood(patterns, sigma, mu).residuals
        shift = sigma @ g
        step = sigma @ G @ sigma - outer(shift, shift)
        sigma, mu = sigma + (step + step.T) / 2, mu + shift
        if max(np.abs(step).max(), np.abs(shift).max()) < EM_SETTLED or _is_singular(sigma):
            return sigma, mu, True
    return sigma, mu, False


def _quasi_newton(patterns: Patterns, sigma: Array, mu: Array) -> tuple[Array, Array]:
    """L-BFGS from this Sigma = R R' and mu, over a lower triangle M and a vector d: (R M)(R M)' and mu + R d.

    In those the complete data's information is about the identity, so the first step is much like EM's.
    """
    R, p = np.linalg.cholesky(sigma), len(mu)
    lower = np.tril_indices(p)

    def root_and_mean(x: Array) -> tuple[Array, Array]:
        M = np.eye(p)
        M[lower] += FIRST_STEP * x[p:]
        return R @ M, mu + R @ (FIRST_STEP * x[:p])

    def half_deviance(x: Array) -> tuple[float, Array]:
        root, mean = root_and_mean(x)
        likelihood = Likelihood(patterns, root @ root.T, mean)
        G, g = likelihood.residuals
        gradient = -FIRST_STEP * np.concatenate([R.T @ g, (R.T @ G @ root)[lower]])
        return (likelihood.deviance - at_start) / 2, gradient

    def stop_if_singular(intermediate_result: OptimizeResult) -> None:  # SciPy looks for this name
        root, _ = root_and_mean(intermediate_result.x)
        if _is_singular(root @ root.T):
            raise StopIteration

    at_start = Likelihood(patterns, sigma, mu).deviance
    start = np.zeros(p + len(lower[0]))
    settings = {"maxiter": QUASI_NEWTON_STEPS, "maxcor": 30, "ftol": 0, "gtol": 1e-10}
    found = minimize(half_deviance, start, jac=True, method="L-BFGS-B", callback=stop_if_singular, options=settings)
    root, mean = root_and_mean(found.x)
    return root @ root.T, mean


def _decrement(likelihood: Likelihood) -> float:
    """s' I^-1 s, for the slope s and the expected information I of the moments that some case observes."""
    p = len(likelihood.mu)
    i, j = moment_positions(p, means=True)
    covered = np.flatnonzero(likelihood.patterns.coverage[np.where(i < p, i, j), j] > 0)
    slope = (likelihood.slope[i, j] * np.where(i == j, 1, 2))[covered]
    return float(abs(slope @ scaled_inverse(block(likelihood.information(observed=False), covered, covered)) @ slope))


def _is_singular(sigma: Array) -> bool:
    return not np.linalg.eigvalsh(correlations(sigma))[0] > SINGULAR


def _in_units(patterns: Patterns, sigma: Array, mu: Array, *, is_maximum: bool) -> Moments:
    return Moments(sigma * outer(patterns.sd, patterns.sd), patterns.centre + mu * patterns.sd, is_maximum)
