"""Signs that an optimum may be only a local one, and that further starts are worth their cost."""

import numpy as np

from covary.arrays import outer
from covary.estimation.layout import is_proper
from covary.estimation.objective import Objective, Point
from covary.model.ram import RamMoments
from covary.optimize.scoring import Run

SLOW = 25  # iterations
WEAK_MARKER = 0.3  # a standardized loading
LARGE_RESIDUAL = 0.35  # of a correlation


def is_unguided(objective: Objective) -> bool:
    """Whether places depend nonlinearly on parameters for which neither the user nor the data suggest a start."""
    parameters = objective.model.parameters
    if not any(np.isnan(parameters.start[parameters.scope.free[name]]) for name in parameters.extra):
        return False
    return any(jet.second for jet in parameters.dependent.jets(np.ones(len(parameters.names)), second=True))


def is_doubtful(run: Run[Point]) -> bool:
    """Whether a solution was slow to reach, has a loop, is improper, rests on a weak marker or leaves much unexplained.

    The last is each group's largest |s_ij - sigma_ij| / sqrt(s_ii s_jj), averaged by size. The last three signs need
    a free path from a latent variable or a nonlinear constraint: regressions and growth curves are left alone.
    """
    point, objective = run.point, run.point.objective
    if point.value < 1e-10:  # nothing is lower
        return False
    if run.iterations > SLOW or not all(stack.recursive for stack in objective.model.stacks):
        return True
    has_loadings = any(stack.free_paths[:, :, stack.p :].any() for stack in objective.model.stacks)
    if not (has_loadings or objective.model.constraints.curved.any()):
        return False
    residual = 0.0
    for term, part in zip(objective.terms, point.parts, strict=True):
        if not is_proper(part.moments) or _has_weak_marker(part.moments):
            return True
        residual += objective.unit * float(term.shares @ part.largest_residual)
    return residual > LARGE_RESIDUAL


def _has_weak_marker(moments: RamMoments) -> bool:
    """Whether a latent variable j with free and fixed paths has A_ij^2 C_jj / C_ii small for all the fixed ones."""
    stack, variances = moments.stack, moments.variances
    latent = slice(stack.p, None)
    shares = (stack.fixed_paths[:, :, latent] ** 2 * outer(1 / variances, variances[:, latent])).max(axis=1)
    return bool(((shares > 0) & (shares < WEAK_MARKER**2) & stack.free_paths[:, :, latent].any(axis=1)).any())


def is_lowest_branch(run: Run[Point]) -> bool:
    """Whether no feasible point is lower than this optimum by the quadratic model of f there.

    That holds if the model's Lagrangian is convex: if, with the multipliers y, sum_k y_k d2 c_k is constant, as
    for quadratic constraints, and the information less that is positive definite.
    """
    point, constraints = run.point, run.point.objective.model.constraints
    if not run.multipliers[constraints.curved].any():
        return True
    information = point.information
    curvature = constraints.curvature(point.theta, run.multipliers, information.partition)
    elsewhere = point.theta * np.linspace(-1.3, -0.7, len(point.theta))
    if not np.array_equal(curvature, constraints.curvature(elsewhere, run.multipliers, information.partition)):
        return False
    return information.with_corner(information.corner - curvature).scaled(1 / point.scale).is_positive(0.0)
