"""A term that owns two blocks needs nothing new from the optimizer or the block-arrow matrices.

The example is a two-level regression in G groups, each of J clusters of n cases. With the pooled within-cluster
covariances W, and B = n times the covariances of the clusters' means, the likelihood is that of two samples:

    F = (n - 1) / n F_ML(W, Sigma_within) + 1 / n F_ML(B, Sigma_within + n Sigma_between)
"""

from dataclasses import dataclass

import numpy as np
import pytest
from scipy.optimize import minimize as scipy_minimize

from covary.analyses import prepare
from covary.estimation.terms import Assembly, Evaluated, SumOfTerms
from covary.linalg import partition
from covary.optimize.scoring import minimize
from covary.schemas.request import FitRequest

G, N = 3, 5
RANDOM = np.random.default_rng(0)
WITHIN = [np.cov(RANDOM.normal(size=(200, 2)) @ [[1, 0.4], [0, 1]], rowvar=False) for _ in range(G)]
BETWEEN = [np.cov(RANDOM.normal(size=(50, 2)) @ [[2, 1.5], [0, 2]], rowvar=False) for _ in range(G)]


def ml(S, sigma):
    return np.linalg.slogdet(sigma)[1] - np.linalg.slogdet(S)[1] + np.trace(np.linalg.solve(sigma, S), 0, -2, -1) - 2


class TwoLevelFit:
    def __init__(self, within, between):
        np.linalg.cholesky([within.sigma, within.sigma + N * between.sigma])  # raises where F is undefined
        d_within, d_between = (self.derivatives(moments) for moments in (within, between))
        # For each of the two samples: its share, S, Sigma, and dSigma in both blocks' cells.
        self.samples = [
            ((N - 1) / N, np.array(WITHIN), within.sigma, np.hstack([d_within, 0 * d_between])),
            (1 / N, np.array(BETWEEN), within.sigma + N * between.sigma, np.hstack([d_within, N * d_between])),
        ]
        self.value = sum(share * ml(S, sigma) for share, S, sigma, _ in self.samples)

    @staticmethod
    def derivatives(moments):
        """(G, c, 2, 2)."""
        i, j = np.indices((2, 2)).reshape(2, -1)
        return moments.jacobian(i, j, moments.stack.cells).mT.reshape(G, -1, 2, 2)

    def cell_gradient(self):
        total = 0
        for share, S, sigma, d in self.samples:
            W = np.linalg.inv(sigma)
            total += share / 2 * np.einsum("gij,gcij->gc", W - W @ S @ W, d)
        return total

    def cell_information(self):
        weighted = [(share, np.linalg.inv(sigma)[:, None] @ d) for share, _, sigma, d in self.samples]
        return sum(share / 2 * np.einsum("gaij,gbji->gab", Wd, Wd) for share, Wd in weighted)

    cell_hessian = cell_information  # it only steers the steps


@dataclass
class TwoLevelTerms:
    blocks: list
    shares = np.full(G, 1 / G)

    def at(self, phi):
        return TwoLevelFit(*(block.implied(phi) for block in self.blocks))


def compiled_model():
    """The levels' variables have different names, so each level is a stack. All groups share the within slope."""

    def block(label, x, y, slope):
        data = {"kind": "covariance", "variables": [x, y], "matrix": np.eye(2).tolist(), "n": 50}
        return {"label": label, "model": f"{y} ~ {slope}*{x}", "data": data}

    groups = [block(f"w{g}", "x", "y", "a") for g in range(G)] + [block(f"b{g}", "X", "Y", f"b{g}") for g in range(G)]
    return prepare(FitRequest.parse({"groups": groups, "options": {"fixed_x": False}})).model


def by_hand(values):
    def sigma(slope, variance, residual):
        """Of y and then x, as the model orders them."""
        return np.array([[slope**2 * variance + residual, slope * variance], [slope * variance, variance]])

    a, own = values[0], values[1:].reshape(G, 5)
    total = 0
    for W, B, (b, *logs) in zip(WITHIN, BETWEEN, own, strict=True):
        within, between = sigma(a, *np.exp(logs[:2])), sigma(b, *np.exp(logs[2:]))
        total += (N - 1) / N * ml(W, within) + ml(B, within + N * between) / N
    return total / G / 2


def test_a_two_level_term_is_minimized_and_its_partition_follows_the_terms(monkeypatch):
    monkeypatch.setattr(partition, "FEWEST", 0)
    model = compiled_model()
    terms = [TwoLevelTerms(model.stacks)]
    objective = SumOfTerms(model, terms, Assembly.of(model, terms))
    names = model.parameters.names
    assert [names[k] for k in objective.partition.border] == ["a"]
    assert objective.partition.local.shape == (G, 5)

    run = minimize(Evaluated.of(objective, np.full(len(names), 0.5)), 100, lambda: None)
    expected = scipy_minimize(by_hand, np.zeros(1 + 5 * G), tol=1e-9)
    assert run.converged
    assert run.point.value == pytest.approx(expected.fun, abs=1e-9)
    slopes = [run.point.theta[names.index(name)] for name in ("a", "b0", "b1", "b2")]
    assert slopes == pytest.approx(expected.x[[0, 1, 6, 11]], abs=1e-3)
