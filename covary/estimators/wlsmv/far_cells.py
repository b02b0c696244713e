"""Cells of a bivariate normal table that lie far in its tails, as one careless answer does.

A cell's probability is usually a difference of four numbers near 1, which keeps few digits below 1e-8. Here it is

    pi = the integral over x from h_lower to h_upper of phi(x) P(k_lower < Y <= k_upper | X = x)

summed in logarithms, so that neither it nor its derivatives lose digits, however small it is.
Each function takes n cells with limits h and k (n, 2), lower and then upper, and correlations rho (n,).
"""

import numpy as np
from scipy.special import logsumexp

from covary.arrays import Array, outer
from covary.estimators.wlsmv.margins import SIGNS
from covary.normal import log_density, log_interval_probability

FAR_CELL = 1e-8  # the probability below which a cell is computed here

_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(12)
# The integrand has one peak, of any width. So the panels double in length, from 1e-5 beside it to 10 away.
_REACHES = 10 / 2.0 ** np.arange(21)
_PANEL_ENDS = np.concatenate([-_REACHES, [0.0], _REACHES[::-1]])


def in_rho(h: Array, k: Array, rho: Array) -> tuple[Array, Array]:
    """The first and second derivatives (n,) of log pi in rho. That of pi is phi2, with signs, at the four corners."""
    x, y, r = h[:, :, None], k[:, None, :], rho[:, None, None]
    rest = 1 - r**2
    log_heights = log_density(x) + log_density((y - r * x) / np.sqrt(rest)) - np.log(rest) / 2
    shares = outer(SIGNS, SIGNS) * np.exp(log_heights - log_probability(h, k, rho)[:, None, None])
    slopes = r / rest + (x * y * (1 + r**2) - r * (x * x + y * y)) / rest**2  # of log phi2
    score = shares.sum(axis=(1, 2))
    return score, (shares * slopes).sum(axis=(1, 2)) - score**2


def in_limits(h: Array, k: Array, rho: Array) -> Array:
    """The derivatives (n, 2) of log pi in h: the integrand at each limit, with its sign, over pi."""
    return SIGNS * np.exp(_log_integrand(h, k, rho) - log_probability(h, k, rho)[:, None])


def log_probability(h: Array, k: Array, rho: Array) -> Array:
    """(n,), by Gauss-Legendre quadrature about the x of the cell's most probable point."""
    peak = np.clip(rho * np.clip(0, k[:, 0], k[:, 1]), h[:, 0], h[:, 1])
    ends = np.clip(peak[:, None] + _PANEL_ENDS, h[:, :1], h[:, 1:])
    half_lengths = np.diff(ends)[..., None] / 2
    x = (ends[:, :-1, None] + half_lengths * (_NODES + 1)).reshape(len(h), -1)
    return logsumexp(_log_integrand(x, k, rho), b=(half_lengths * _WEIGHTS).reshape(x.shape), axis=1)


def _log_integrand(x: Array, k: Array, rho: Array) -> Array:
    """At the points x (n, m)."""
    rho = rho[:, None, None]
    return log_density(x) + log_interval_probability((k[:, None] - rho * x[..., None]) / np.sqrt(1 - rho**2))
