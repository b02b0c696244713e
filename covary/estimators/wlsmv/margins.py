"""The first step of `statistics.py`: each column's thresholds, or mean and variance, and its slopes on covariates x.

An ordinal y falls in category c when t_c < x'b + e <= t_(c+1), with e standard normal. A continuous y is a + x'b + s e.

A row's influence on the estimates is its score times the inverse information. That information is the mean outer
product of the scores, as in lavaan, which equals the negative Hessian only if e is normal; with `sandwich` it is the
negative Hessian itself (White 1982).
"""

from dataclasses import dataclass

import numpy as np
from scipy.linalg import block_diag
from scipy.special import ndtr, ndtri

from covary.arrays import Array, Index, correlations
from covary.data.ordinal.categories import category_codes
from covary.errors import CovaryError
from covary.normal import density, log_density, log_interval_probability

FAR = 1e3  # stands for an infinite threshold
SIGNS = np.array([-1.0, 1.0])  # of an interval's lower and upper limit
_SINGULAR = 1e-12
_SMALLEST = 1e-300  # of a probability that is not kept as its logarithm
_MOST_ITERATIONS = 50


@dataclass(frozen=True, slots=True)
class Margin:
    """One column's m estimates, and what they say of the e of each of its u patterns.

    A pattern is a row; but for an ordinal column with no covariates it is a category, and the last is "missing".
    """

    estimates: Array  # (m,): thresholds and slopes; or intercept, slopes and variance
    n_thresholds: int  # 0 for a continuous column
    pattern: Index  # (r,): each row's
    limits: Array  # (u, 2): the interval in which e lies; for a continuous column e itself, (u, 1)
    jacobian: Array  # (u, 2 or 1, m): of the limits in the estimates
    residuals: Array  # (u,): the expectation of e within its limits; 0 where missing
    influence: Array  # (u, m)

    @property
    def variance(self) -> float:
        return 1.0 if self.n_thresholds else float(self.estimates[-1])


def ordinal_margin(
    column: Array, levels: list[float], x: Array, weights: Array, name: str, *, sandwich: bool
) -> Margin:
    """Ordered probit by maximum likelihood. With no covariates, t is the normal quantile of the cumulative shares."""
    c, pattern = len(levels), category_codes(column, levels)
    counts = np.bincount(pattern, weights, minlength=c + 1)
    estimates = np.append(ndtri(counts[: c - 1].cumsum() / counts[:c].sum()), np.zeros(x.shape[1]))
    if x.size:
        codes, pattern = pattern, np.arange(len(column))
    else:
        codes, x, weights = np.arange(c + 1), np.empty((c + 1, 0)), counts
    positions = np.where(codes[:, None] < c, codes[:, None] + [0, 1], [0, c])  # among -inf, t_1, ..., +inf
    inner = (positions > 0) & (positions < c)
    jacobian = np.concatenate([positions[..., None] == np.arange(1, c), -x[:, None] * inner[..., None]], axis=2)
    offset = np.where(inner, 0.0, FAR * SIGNS)
    if x.size:
        estimates = _probit(estimates, jacobian, offset, weights, name)
    limits = offset + jacobian @ estimates
    scores, information = _probit_derivatives(limits, jacobian, weights)
    products = (scores.T * weights) @ scores
    if is_singular(products):
        raise _separated(name)
    influence = scores @ np.linalg.inv((information if sandwich else products) / weights.sum())
    return Margin(estimates, c - 1, pattern, limits, jacobian, -interval_slopes(limits).sum(axis=1), influence)


def continuous_margin(column: Array, x: Array, weights: Array, name: str, *, sandwich: bool) -> Margin:
    """Least squares, dividing the variance by the total weight. The scores are (1, x) e / s and (e² - 1) / 2s²."""
    seen = ~np.isnan(column)
    design, y = np.column_stack([np.ones(len(x)), x]) * seen[:, None], np.where(seen, column, 0.0)
    root = np.sqrt(weights)
    size = np.maximum(np.abs(design).max(axis=0), 1e-300)
    coefficients = np.linalg.lstsq(design / size * root[:, None], y * root, rcond=None)[0] / size
    residuals = y - design @ coefficients
    variance = weights @ residuals**2 / (weights @ seen)
    if not variance > _SINGULAR * column[seen].var() > 0:
        raise _not_continuous(name)

    e = residuals / np.sqrt(variance)
    jacobian = -np.column_stack([design / np.sqrt(variance), e / (2 * variance)])
    scores = -e[:, None] * jacobian
    scores[:, -1] -= seen / (2 * variance)
    information = (scores.T * weights) @ scores
    if is_singular(information):
        raise _not_continuous(name)
    if sandwich:  # at the estimates, the Hessian links no coefficient to the variance
        information = block_diag((design.T * weights) @ design / variance, weights @ seen / (2 * variance**2))
    influence = scores @ np.linalg.inv(information / weights.sum())
    return Margin(np.append(coefficients, variance), 0, np.arange(len(y)), e[:, None], jacobian[:, None], e, influence)


def interval_probability(limits: Array) -> Array:
    """Phi(upper) - Phi(lower), (..., 2) to (...), taken in the lower tail so that it keeps its digits."""
    lower, upper = limits[..., 0], limits[..., 1]
    sign = np.where(lower > 0, -1.0, 1.0)
    return np.maximum(sign * (ndtr(sign * upper) - ndtr(sign * lower)), _SMALLEST)


def interval_slopes(limits: Array) -> Array:
    """The derivatives of log(Phi(upper) - Phi(lower)) in the limits, (..., 2)."""
    probability = interval_probability(limits)
    slopes = SIGNS * density(limits) / probability[..., None]
    if (far := probability <= _SMALLEST).any():
        slopes[far] = SIGNS * np.exp(log_density(limits[far]) - log_interval_probability(limits[far])[:, None])
    return slopes


def is_singular(products: Array) -> bool:
    """Whether a matrix of cross-products is singular, whatever its units."""
    return not np.isfinite(products).all() or bool(np.linalg.eigvalsh(correlations(products))[0] < _SINGULAR)


def _probit(estimates: Array, jacobian: Array, offset: Array, weights: Array, name: str) -> Array:
    """Newton's method on sum w log(Phi(upper) - Phi(lower)), which is concave; the limits are offset + J estimates."""

    def loglik(limits: Array) -> float:
        return float(weights @ np.log(interval_probability(limits)))

    limits = offset + jacobian @ estimates
    for _ in range(_MOST_ITERATIONS):
        scores, information = _probit_derivatives(limits, jacobian, weights)
        if is_singular(information):
            break
        step = np.linalg.solve(information, weights @ scores)
        change = jacobian @ step
        floor = loglik(limits) - 1e-10 * weights.sum()
        if np.abs(change).max() < 1e-7:
            return estimates + step
        while loglik(limits + change) < floor:
            step, change = step / 2, change / 2
        estimates, limits = estimates + step, limits + change
    raise _separated(name)


def _probit_derivatives(limits: Array, jacobian: Array, weights: Array) -> tuple[Array, Array]:
    """The patterns' scores (u, m), and the negative Hessian (m, m) of their weighted log-likelihood."""
    slopes, flat = interval_slopes(limits), jacobian.reshape(-1, jacobian.shape[-1])
    scores = np.einsum("ub,ubm->um", slopes, jacobian)
    return scores, (scores.T * weights) @ scores + (flat.T * (weights[:, None] * slopes * limits).ravel()) @ flat


def _not_continuous(name: str) -> CovaryError:
    detail = (
        f"{name} cannot be a continuous variable beside ordered ones: it has at most two values, or the "
        "covariates determine it or are collinear where it is observed. List it in ordered or leave it out; "
        "if it is a predictor, keep fixed_x on."
    )
    return CovaryError("invalid_data", detail)


def _separated(name: str) -> CovaryError:
    detail = (
        f"The thresholds and slopes of {name} have no finite estimates: the covariates predict one of its categories "
        "perfectly, or are collinear where it is observed. Merge rare categories, or drop a covariate."
    )
    return CovaryError("invalid_data", detail)
