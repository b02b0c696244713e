"""The optimizer on a problem that is no SEM: Rosenbrock's f = (1 - x)² + 100 (y - x²)², as half a sum of squares."""

from dataclasses import dataclass, replace

import numpy as np
import pytest

from covary.linalg.arrow import Arrow
from covary.optimize.feasibility import search_feasible
from covary.optimize.scoring import minimize


class AtMost:
    """x <= limit."""

    equality = curved = np.array([False])
    involved, slopes = np.array([0]), np.array([[-1.0, 0.0]])

    def __init__(self, limit):
        self.offset, self.bounded, self.bound_values = np.array([limit]), {0: 0}, {0: limit}
        self.lower, self.upper = np.full(2, -np.inf), np.array([limit, np.inf])

    def __len__(self):
        return 1

    def linearize(self, theta):
        return self.offset + self.slopes @ theta, self.slopes


@dataclass
class Rosenbrock:
    theta: np.ndarray
    constraints: AtMost

    def __post_init__(self):
        x, y = self.theta
        residuals, jacobian = np.array([1 - x, 10 * (y - x * x)]), np.array([[-1, 0], [-20 * x, 10]])
        self.value, self.gradient = residuals @ residuals / 2, residuals @ jacobian
        self.information = Arrow.of(jacobian.T @ jacobian)
        self.hessian = Arrow.of(jacobian.T @ jacobian + np.diag([-20 * residuals[1], 0]))
        self.scale = np.sqrt(self.information.diagonal())

    def moved_to(self, theta):
        return replace(self, theta=theta)


# On y = x² only (1 - x)² / 2 is left. So x is as near to 1 as it may be, and its multiplier is 1 - x.
@pytest.mark.parametrize(("limit", "x"), [(2.0, 1.0), (0.5, 0.5), (-2.0, -2.0)])
def test_any_point_and_constraints_will_do(limit, x):
    constraints = AtMost(limit)
    start = search_feasible(constraints, np.array([-1.2, 1.0]), np.ones(2))
    run = minimize(Rosenbrock(start, constraints), 100, lambda: None)
    assert run.converged and isinstance(run.point, Rosenbrock)
    assert run.point.theta == pytest.approx([x, x * x], abs=1e-6)
    assert run.multipliers == pytest.approx([1 - x], abs=1e-6)
    assert run.active.tolist() == [x == limit]
