"""Moving a point onto the constraints, finding those that no point meets, and the rank of their Jacobian.

The projection is Newton's method for c(theta) = 0 or >= 0. Each round linearizes the constraints and takes the shortest
step, in scaled parameters, that meets them. The Jacobian's rows are scaled to length 1, so a constraint's value is the
distance from it.
"""

import numpy as np

from covary.arrays import Array, Mask
from covary.optimize.protocols import Constraints
from covary.optimize.quadratic_programme import Inconsistent, least_distance, row_space, unit_rows
from covary.work import OnWork, ignore_work

FEASIBLE = 1e-12  # the distance from a constraint, in scaled parameters and relative to their size, that counts as none
MET = 1e-6  # the same in a constraint's own units: see `is_met`


def check_linear(constraints: Constraints, on_work: OnWork = ignore_work) -> None:
    """Refuse bounds and linear constraints that contradict each other."""
    if not len(constraints):
        return
    slopes = _equilibrated(constraints.slopes[:, constraints.involved])
    lengths = unit_rows(constraints.slopes)[1]
    try:
        least_distance(slopes, -constraints.offset / lengths, constraints.equality, on_work)
    except Inconsistent as error:
        raise constraints.infeasible(error.conflict, proven=True) from None


def _equilibrated(slopes: Array) -> Array:
    """With its rows scaled to length 1 and then its columns, for when the parameters have no scale yet."""
    by_rows = unit_rows(slopes)[0]
    return unit_rows(by_rows.T)[0].T


def violations(
    constraints: Constraints, theta: Array, scale: Array, held: Mask | None = None
) -> tuple[Mask, Array, Array]:
    """Which constraints are not met (m,), with c (m,) and its Jacobian (m, q) as unit rows in scaled parameters.

    Those in `held`, by default the equalities, must be met exactly.
    """
    values, jacobian = constraints.linearize(theta)
    rows, lengths = unit_rows(jacobian / scale)
    values = values / lengths
    distance = np.where(constraints.equality if held is None else held, np.abs(values), -values)
    met = distance <= FEASIBLE * (1 + np.abs(rows) @ np.abs(theta * scale))  # False for NaN
    return ~met, values, rows


def is_met(constraints: Constraints, theta: Array) -> bool:
    """Whether each c holds in its own units too: to MET max(1, sum_i |theta_i dc / dtheta_i|).

    Where parameters diverge, a point can be next to a constraint in scaled parameters and yet miss its value.
    """
    if not constraints.curved.any():
        return True
    values, jacobian = constraints.linearize(theta)
    missed = np.where(constraints.equality, np.abs(values), -values)
    return not (missed > MET * np.maximum(np.abs(jacobian) @ np.abs(theta), 1)).any()


def project(
    constraints: Constraints,
    theta: Array,
    scale: Array,
    held: Mask,
    rounds: int = 12,
    *,
    polish: bool = False,
    on_work: OnWork = ignore_work,
) -> Array | None:
    """A point near theta that meets the constraints, and those `held` exactly; or None.

    With `polish` it takes one more step than is needed, which leaves only rounding in the constraints' own units.
    `on_work` is that of `least_distance`.
    """
    if not len(constraints):
        return theta
    involved, previous = constraints.involved, None
    for _ in range(rounds):
        theta = np.clip(theta, constraints.lower, constraints.upper)
        for k, i in constraints.bounded.items():
            if held[k]:
                theta[i] = constraints.bound_values[k]
        unmet, values, rows = violations(constraints, theta, scale, held)
        if not unmet.any():
            if not polish:
                return theta
            polish = False
        if not (np.isfinite(values).all() and np.isfinite(rows).all()):  # outside a function's domain: go back halfway
            if previous is None:
                return None
            theta = (theta + previous) / 2
            continue
        try:
            step, _ = least_distance(rows[:, involved], -values, held, on_work)
        except Inconsistent:
            return None
        previous, theta = theta, theta.copy()
        theta[involved] += step / scale[involved]
    return None


def search_feasible(constraints: Constraints, theta: Array, scale: Array, on_work: OnWork = ignore_work) -> Array:
    """A feasible point, trying from theta and then from random points ever farther off. Raises if none is found."""
    if (found := project(constraints, theta, scale, constraints.equality, rounds=60, on_work=on_work)) is not None:
        return found
    random = np.random.default_rng(0)
    for cluster in constraints.clusters():
        for spread in [0.0, *np.geomspace(0.1, 30, 40)]:
            trial = theta.copy()
            trial[cluster.involved] += spread * random.normal(size=len(cluster.involved)) / scale[cluster.involved]
            if (found := project(cluster, trial, scale, cluster.equality, rounds=60, on_work=on_work)) is not None:
                break
        if found is None:
            raise cluster.infeasible(np.ones(len(cluster), dtype=bool), proven=False)
        theta = found
    return theta


def linear_rank(constraints: Constraints) -> int:
    """The rank of equalities that are all linear, and so the same at every point."""
    slopes = _equilibrated(constraints.slopes[constraints.equality][:, constraints.involved])
    return _rank(unit_rows(slopes)[0])


def constraint_rank(constraints: Constraints, theta: Array, scale: Array, which: Mask) -> int:
    """The rank of the Jacobian of `which` constraints at theta."""
    if not which.any():
        return 0
    _, _, rows = violations(constraints, theta, scale)
    return _rank(np.nan_to_num(rows[which]))


def _rank(rows: Array) -> int:
    _, singular_values, _ = row_space(rows)
    return len(singular_values)
