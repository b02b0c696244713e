"""The standard normal distribution in one and two dimensions, element by element."""

import numpy as np
from scipy.special import log_ndtr, ndtr, owens_t

from covary.arrays import Array


def density(x: Array) -> Array:
    return np.exp(-x * x / 2) / np.sqrt(2 * np.pi)


def log_density(x: Array) -> Array:
    return -(x * x + np.log(2 * np.pi)) / 2


def log_interval_probability(limits: Array) -> Array:
    """log(Phi(upper) - Phi(lower)), (..., 2) to (...). It is taken in the lower tail, where it keeps its digits."""
    lower, upper = limits[..., 0], limits[..., 1]
    mirrored = lower + upper > 0
    low, high = log_ndtr(np.where(mirrored, -upper, lower)), log_ndtr(np.where(mirrored, -lower, upper))
    return high + np.log1p(-np.exp(low - high))


def bivariate_density(h: Array, k: Array, rho: Array) -> Array:
    rest = 1 - rho * rho
    return np.exp(-(h * h - 2 * rho * h * k + k * k) / (2 * rest)) / (2 * np.pi * np.sqrt(rest))


def bivariate_cdf(h: Array, k: Array, rho: Array) -> Array:
    """P(X <= h, Y <= k) for finite h and k and |rho| <= 1, by Owen's T function. With s = sqrt(1 - rho^2):

    (Phi(h) + Phi(k)) / 2 - T(h, (k - rho h) / (h s)) - T(k, (h - rho k) / (k s)), less 1/2 if h and k differ in sign.
    """
    h, k = np.where(h == 0, 1e-100, h), np.where(k == 0, 1e-100, k)
    s = np.maximum(np.sqrt(1 - rho * rho), 1e-100)
    wedges = owens_t(h, (k - rho * h) / (h * s)) + owens_t(k, (h - rho * k) / (k * s))
    return (ndtr(h) + ndtr(k)) / 2 - wedges - 0.5 * ((h < 0) != (k < 0))
