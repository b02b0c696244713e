"""Cells far in the tails of a bivariate normal table."""

import numpy as np
import pytest
from scipy.integrate import quad
from scipy.optimize import minimize_scalar
from scipy.stats import norm

from covary.estimators.wlsmv import far_cells
from tests.estimators.wlsmv.test_moments import from_table, moments


def by_quadrature(h, k, rho):
    """The log probability of a cell, by SciPy's adaptive rule. Each tail is taken from the side that keeps digits."""

    def integrand(x):
        lower, upper = (np.asarray(k) - rho * x) / np.sqrt(1 - rho**2)
        return norm.pdf(x) * (norm.sf(lower) - norm.sf(upper) if lower > 0 else norm.cdf(upper) - norm.cdf(lower))

    return np.log(quad(integrand, *np.clip(h, -12, 12), epsabs=0, epsrel=1e-11, limit=200)[0])


@pytest.mark.parametrize("seed", range(12))
def test_the_probability_and_its_derivatives(seed):
    random = np.random.default_rng(seed)
    h, k = np.sort(random.uniform(1, 3, 2)), np.sort(random.uniform(-3, -1, 2))
    rho, step = random.uniform(0.7, 0.97), 1e-5
    cell = (h[None], k[None], np.array([rho]))
    below, at, above = (by_quadrature(h, k, rho + shift) for shift in (-step, 0, step))
    score, curvature = far_cells.in_rho(*cell)
    in_limits = [
        (by_quadrature(h + shift, k, rho) - by_quadrature(h - shift, k, rho)) / (2 * step) for shift in step * np.eye(2)
    ]

    assert far_cells.log_probability(*cell)[0] == pytest.approx(at, abs=1e-8)
    assert score[0] == pytest.approx((above - below) / (2 * step), rel=1e-5)
    assert curvature[0] == pytest.approx((above - 2 * at + below) / step**2, rel=1e-3)
    assert far_cells.in_limits(*cell)[0] == pytest.approx(in_limits, rel=1e-5, abs=1e-6)


@pytest.mark.parametrize("size", [100, 400, 2000])
def test_one_careless_answer_moves_the_polychoric_only_to_its_likelihoods_maximum(size):
    counts = np.diag([1, 3, 3, 1]) * size + (np.eye(4, k=1, dtype=int) + np.eye(4, k=-1, dtype=int)) * size // 10
    counts[0, 3] = 1
    rows, columns = (norm.ppf(np.append(0, counts.sum(axis=axis).cumsum() / counts.sum())) for axis in (1, 0))

    def deviance(rho):
        return -sum(
            counts[i, j] * by_quadrature(rows[i : i + 2], columns[j : j + 2], rho) for i, j in np.argwhere(counts)
        )

    best = minimize_scalar(deviance, bounds=(0.8, 0.995), options={"xatol": 1e-7}).x
    assert moments(from_table(counts), 2).swept[0, 1] == pytest.approx(best, abs=1e-5)
