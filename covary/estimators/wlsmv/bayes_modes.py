"""Empirical Bayes modes: the most probable values of m latent variables, given r rows of k ordinal items."""

from dataclasses import dataclass

import numpy as np

from covary.arrays import Array, times
from covary.normal import log_density, log_interval_probability

FAR = 1e4  # a limit so many standard deviations away is as good as infinite
STEPS, HALVINGS, SETTLED = 100, 30, 1e-9


@dataclass(frozen=True, slots=True)
class Intervals:
    """Each item's response, in units of its error's sd, is loadings @ d + a standard normal error.

    It lies between `lower` and `upper`, (r, k), which are -FAR and FAR where it is missing. `loadings` is (k, m).
    """

    lower: Array
    upper: Array
    loadings: Array

    def at(self, d: Array) -> tuple[Array, Array, Array]:
        """For d (r, m): the log-likelihood (r,), and its slope and negative curvature in each response (r, k)."""
        mean = d @ self.loadings.T
        a, b = self.lower - mean, self.upper - mean
        log_p = log_interval_probability(np.stack([a, b], axis=-1))
        at_a, at_b = (np.exp(log_density(z) - log_p) for z in (a, b))
        slope = at_a - at_b
        return log_p.sum(axis=1), slope, slope**2 + b * at_b - a * at_a


def posterior_modes(items: Intervals, prior: Array) -> Array:
    """The d (r, m) that maximizes the log-likelihood - d' S^-1 d / 2, for prior covariances S (r, m, m).

    Newton's method works on u, where d = S u, so that S may be singular. The function is concave, and a step that
    lowers it is halved. A row that does not settle is NaN.
    """
    L, u = items.loadings, np.zeros(prior.shape[:2])
    d, unsettled = u.copy(), np.ones(len(u), dtype=bool)
    value, slope, curvature = items.at(d)
    for _ in range(STEPS):
        H = (L.T * curvature[:, None, :]) @ L
        step = np.linalg.solve(np.eye(L.shape[1]) + H @ prior, (slope @ L - u)[..., None])[..., 0]
        unsettled = ~((times(prior, step) * (slope @ L - u)).sum(axis=1) < SETTLED**2)
        if not unsettled.any():
            break
        for _ in range(HALVINGS):
            d = times(prior, u + step)
            likelihood, slope, curvature = items.at(d)
            reached = likelihood - ((u + step) * d).sum(axis=1) / 2
            if not (worse := reached < value - 1e-10).any():
                break
            step[worse] /= 2
        u, value = u + step, reached
    return np.where(unsettled[:, None], np.nan, times(prior, u))
