"""The likelihood of two columns whose e are standard bivariate normal with correlation rho.

The e are the latent responses or standardized residuals of `margins.py`. A pair is polychoric if both columns are
ordinal, polyserial if one is, and else Pearson. Every kind takes the two columns' limits (see `Margin`) in r rows of
P pairs, (P, r, 2 or 1), and rho (P, 1). A *far cell* is too improbable for the usual formulas; see `far_cells.py`.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy.special import ndtr

from covary.arrays import Array, Mask
from covary.estimators.wlsmv import far_cells
from covary.estimators.wlsmv.far_cells import FAR_CELL
from covary.estimators.wlsmv.margins import FAR, SIGNS, interval_probability, interval_slopes
from covary.normal import bivariate_cdf, bivariate_density, density

# Gauss-Legendre nodes and weights that give Phi2 to double precision while |rho| is below the bound.
_QUADRATURES = [(bound, np.polynomial.legendre.leggauss(n)) for bound, n in ((0.3, 6), (0.75, 12), (0.925, 20))]


class Likelihood(NamedTuple):
    """Derivatives of the log-likelihood l: dl/drho with d²l/drho², and dl/drho with dl/dlimits of each column."""

    in_rho: Callable[[Array, Array, Array], tuple[Array, Array]]
    in_all: Callable[[Array, Array, Array], tuple[Array, Array, Array]]
    largest: float  # the bound on |rho|


def cell_derivatives(h: Array, k: Array, rho: Array, occupied: Mask | bool = True) -> tuple[Array, Array, Array]:
    """The probability pi of each cell of the grid h (..., a + 1) by k (..., b + 1), and log pi's derivatives in rho.

    pi, the first derivative and the second are (..., a, b). pi is the double difference of Phi2(h, k, rho), whose
    derivative is the density phi2. That of log phi2 is rho / q + (h k (1 + rho²) - rho (h² + k²)) / q², q = 1 - rho².
    A far cell's pi is only known to be below FAR_CELL, and its derivatives are right only if it is `occupied`.
    """
    grid = h, k, rho
    h, k, rho = np.broadcast_arrays(h[..., :, None], k[..., None, :], rho[..., None, None])
    inner = (np.abs(h) < FAR) & (np.abs(k) < FAR)
    corners, first, second = ndtr(np.minimum(h, k)), np.zeros(h.shape), np.zeros(h.shape)
    h, k, rho = h[inner], k[inner], rho[inner]
    rest, height = 1 - rho**2, bivariate_density(h, k, rho)
    corners[inner], first[inner] = bivariate_cdf(h, k, rho), height
    second[inner] = height * (rho / rest + (h * k * (1 + rho**2) - rho * (h * h + k * k)) / rest**2)
    probability = _by_cell(corners)
    score, curvature = _log_derivatives(probability, _by_cell(first), _by_cell(second))
    if (far := (probability < FAR_CELL) & occupied).any():
        score[far], curvature[far] = far_cells.in_rho(*(each[far] for each in cell_limits(*grid)))
    return probability, score, curvature


def cell_limits(h: Array, k: Array, rho: Array) -> tuple[Array, Array, Array]:
    """For the grid of `cell_derivatives`, each cell's own h and k (..., a, b, 2), and its rho (..., a, b)."""
    h, k = (np.stack([cuts[..., :-1], cuts[..., 1:]], axis=-1) for cuts in (h, k))
    h, k = np.broadcast_arrays(h[..., :, None, :], k[..., None, :, :])
    return h, k, np.broadcast_to(rho[..., None, None], h.shape[:-1])


def limit_slopes(h: Array, k: Array, rho: Array, probability: Array) -> Array:
    """The derivatives (..., 2) of log pi in the limits h, for cells with h and k (..., 2), rho and pi (...).

    That of pi is ±phi(h) P(Y in the cell | X = h), where Y given X is normal with mean rho h and variance 1 - rho².
    """
    r = rho[..., None, None]
    given = interval_probability((k[..., None, :] - r * h[..., None]) / np.sqrt(1 - r**2))
    slopes = SIGNS * density(h) * given / np.maximum(probability, FAR_CELL)[..., None]
    if (far := probability < FAR_CELL).any():
        slopes[far] = far_cells.in_limits(h[far], k[far], np.broadcast_to(rho, far.shape)[far])
    return slopes


def _log_derivatives(probability: Array, first: Array, second: Array) -> tuple[Array, Array]:
    """The first two derivatives of log pi, from those of pi. For a far cell they are finite, but not right."""
    divisor = np.maximum(probability, FAR_CELL)
    return first / divisor, second / divisor - (first / divisor) ** 2


def _by_cell(corners: Array) -> Array:
    return corners[..., 1:, 1:] - corners[..., :-1, 1:] - corners[..., 1:, :-1] + corners[..., :-1, :-1]


def row_derivatives(h: Array, k: Array, rho: float) -> tuple[Array, Array, Array]:
    """As `cell_derivatives`, each (r,), for rows that have one cell each, with limits h and k (r, 2), and one rho.

    At a corner, Phi2 = Phi(h) Phi(k) + the integral over t from 0 to asin(rho) of E(sin t) / 2 pi, and
    phi2 = E(rho) / (2 pi sqrt(q)), where E(s) = exp((s h k - (h² + k²) / 2) / (1 - s²)). All rows share the nodes s.
    """
    rule = next((rule for bound, rule in _QUADRATURES if abs(rho) < bound), None)
    if rule is None:
        probability, score, curvature = cell_derivatives(h, k, np.array(rho))
        return probability[:, 0, 0], score[:, 0, 0], curvature[:, 0, 0]
    angle, rest = np.arcsin(rho) / 2, 1 - rho**2
    s = np.append(np.sin(angle * (rule[0] + 1)), rho)
    x, y = h.T[[0, 0, 1, 1]].ravel(), k.T[[0, 1, 0, 1]].ravel()
    inner = np.flatnonzero((np.abs(x) < FAR) & (np.abs(y) < FAR))
    x, y = x[inner], y[inner]
    corners = np.zeros((3, 4 * len(h)))
    terms = np.array([x * y, (x * x + y * y) / -2])
    E = (np.array([s, np.ones(len(s))]) / (1 - s * s)).T @ terms
    np.exp(E, out=E)
    height = E[-1] / np.sqrt(rest)
    corners[0, inner], corners[1, inner] = angle * rule[1] @ E[:-1], height
    corners[2, inner] = height * (rho / rest + np.array([1 + rho**2, 2 * rho]) / rest**2 @ terms)
    excess, first, second = np.array([1, -1, -1, 1]) / (2 * np.pi) @ corners.reshape(3, 4, -1)
    probability = interval_probability(h) * interval_probability(k) + excess
    score, curvature = _log_derivatives(probability, first, second)
    if (far := probability < FAR_CELL).any():
        score[far], curvature[far] = far_cells.in_rho(h[far], k[far], np.full(far.sum(), rho))
    return probability, score, curvature


def _by_pair(h: Array, k: Array, rho: Array) -> Array:
    """`row_derivatives` of P pairs, (3, P, r), for h and k (P, r, 2) and rho (P, 1)."""
    return np.stack([row_derivatives(*pair) for pair in zip(h, k, rho[:, 0], strict=True)], axis=1)


def _polychoric_in_rho(h: Array, k: Array, rho: Array) -> tuple[Array, Array]:
    _, score, curvature = _by_pair(h, k, rho)
    return score, curvature


def _polychoric_in_all(h: Array, k: Array, rho: Array) -> tuple[Array, Array, Array]:
    probability, score, _ = _by_pair(h, k, rho)
    return score, limit_slopes(h, k, rho, probability), limit_slopes(k, h, rho, probability)


def _conditional(h: Array, z: Array, rho: Array) -> tuple[Array, Array, Array]:
    """The limits given z, u = (h - rho z) / sqrt(1 - rho²); the slope in u of log P(u); and du/drho."""
    rest = 1 - rho**2
    u = (h - rho * z) / np.sqrt(rest)
    return u, interval_slopes(u), (rho * h - z) / rest**1.5


def _polyserial_in_rho(h: Array, z: Array, rho: Array) -> tuple[Array, Array]:
    """l = log phi(z) + log(Phi(u_upper) - Phi(u_lower))."""
    rho = rho[..., None]
    u, slope, first = _conditional(h, z, rho)
    second = h / (1 - rho**2) ** 1.5 + 3 * rho * first / (1 - rho**2)
    score = (slope * first).sum(axis=-1)
    return score, (slope * (second - u * first**2)).sum(axis=-1) - score**2


def _polyserial_in_all(h: Array, z: Array, rho: Array) -> tuple[Array, Array, Array]:
    rho = rho[..., None]
    _, slope, first = _conditional(h, z, rho)
    in_h = slope / np.sqrt(1 - rho**2)
    return (slope * first).sum(axis=-1), in_h, -z - rho * in_h.sum(axis=-1, keepdims=True)


def _pearson_in_rho(y: Array, z: Array, rho: Array) -> tuple[Array, Array]:
    """l = log phi2(y, z, rho)."""
    product, squares, rest = (y * z)[..., 0], (y * y + z * z)[..., 0], 1 - rho**2
    cross = product * (1 + rho**2) - rho * squares
    curvature = (1 + rho**2 + 2 * rho * product - squares) / rest**2 + 4 * rho * cross / rest**3
    return rho / rest + cross / rest**2, curvature


def _pearson_in_all(y: Array, z: Array, rho: Array) -> tuple[Array, Array, Array]:
    score, rho = _pearson_in_rho(y, z, rho)[0], rho[..., None]
    return score, (rho * z - y) / (1 - rho**2), (rho * y - z) / (1 - rho**2)


POLYCHORIC = Likelihood(_polychoric_in_rho, _polychoric_in_all, 0.999)
POLYSERIAL = Likelihood(_polyserial_in_rho, _polyserial_in_all, 0.995)  # the ordinal column comes first
PEARSON = Likelihood(_pearson_in_rho, _pearson_in_all, 0.999)
