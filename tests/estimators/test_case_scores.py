"""The covariance of the cases' scores against each case's own formula."""

import numpy as np
import pytest

from covary.analyses import prepare
from covary.schemas.request import FitRequest


@pytest.mark.parametrize("options", [{}, {"cluster": "c", "weights": "w"}, {"missing": "fiml"}])
@pytest.mark.parametrize("n", [20, 200])
def test_score_covariance(n, options):
    random = np.random.default_rng(0)
    rows = (random.normal(size=(n, 1)) + 0.01 * random.standard_t(5, (n, 4)) + 3) * [1, 10, 0.1, 5]
    rows[np.arange(4), np.arange(4)] *= np.nan if "missing" in options else 1
    clusters, w = np.arange(n) // 2, random.uniform(1, 2, n)
    columns = {f"x{i}": np.where(np.isnan(x), None, x).tolist() for i, x in enumerate(rows.T)}
    data = {"kind": "table", "columns": columns | {"c": clusters.tolist(), "w": w.tolist()}}
    options = options | {"estimator": "MLR", "mean_structure": True}
    problem = prepare(FitRequest.parse({"model": "f =~ x0 + x1 + x2 + x3", "data": data, "options": options}))
    sigma, mu = 1.1 * np.cov(rows[4:].T), rows[4:].mean(axis=0)

    scores = np.zeros((n, 14))
    for score, row in zip(scores, rows, strict=True):
        W, seen = np.zeros((4, 4)), np.ix_(~np.isnan(row), ~np.isnan(row))
        W[seen] = np.linalg.inv(sigma[seen])
        y = W @ np.nan_to_num(row - mu)
        score[:] = [*((np.outer(y, y) - W) * (1 - np.eye(4) / 2))[np.tril_indices(4)], *y]
    if "cluster" in options:
        scores = (scores * w[:, None] / w.mean()).reshape(-1, 2, 14).sum(axis=1) * np.sqrt(n / (n - 2))

    weights, at = problem.objective().weights[0], np.arange(1, 14)
    found = weights.scores.covariance(weights.patterns.at(sigma, mu), at)
    assert found == pytest.approx((scores.T @ scores / n)[1:, 1:], rel=1e-6)
