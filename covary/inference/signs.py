"""Which way a factor points: its sign where nothing in the model sets one, and a warning where it points backwards.

The optimizer leaves such a factor's first loading positive. But a negligible loading has its sign by chance, and must
not decide what high scores mean; the standardized loadings are then made to sum above zero.
"""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
from scipy.special import ndtri

from covary.arrays import Array, Index
from covary.errors import Notice, listing
from covary.estimation.signs import Factor, reflectable, reflected
from covary.inference.solution import Solution
from covary.inference.standardized import standardizer
from covary.model.ram import Cells, RamMoments
from covary.optimize.scoring import minimize

NEGLIGIBLE = 0.1  # of the factor's largest standardized loading
SIGNIFICANT = ndtri(0.975)
ITERATIONS = 100


def with_settled_signs(solution: Solution) -> Solution:
    """The solution with factors reflected whose first loading is negligible and whose loadings sum below zero.

    A factor follows one rule in every group, lest it point one way where its first loading is just significant.
    """
    if not solution.run.converged:
        return solution
    model, point = solution.model, solution.point
    sets = [together for together in reflectable(model) if not _is_rotated(solution, together[0])]
    backwards = [together for together in sets if sum(_loadings(solution, factor).sum() for factor in together) < 0]
    if not backwards:
        return solution

    undecided = {_name(solution, together[0]) for together in sets if _is_negligible(solution, together[0])}
    for together in backwards:
        if _name(solution, together[0]) in undecided:
            point = reflected(point, together) or point
    if point is solution.point:
        return solution
    again = minimize(point, ITERATIONS, lambda: None)  # for the multipliers at the reflected point
    run = replace(solution.run, point=again.point, multipliers=again.multipliers, active=again.active)
    return solution.at(run)


def reversed_markers(solution: Solution) -> Iterator[Notice]:
    """Warn of each factor most of whose loadings are negative.

    A loading that is fixed below zero, as in a growth curve, shows that the user chose the direction.
    """
    if not solution.run.converged:
        return
    found: dict[tuple[str, str], list[str]] = {}
    for _, part, g in solution.groups():
        stack, model = part.stack, part.stack.models[g]
        paths = part.moments.A[g, :, stack.p :]
        if model.identification or not (paths < 0).any():
            continue
        for j, factor in enumerate(model.latent, stack.p):
            named = [stack.position[row.rhs] for row in model.rows if row.op == "=~" and row.lhs == factor]
            items = np.array([i for i in named if stack.paths[g, i, j]], dtype=np.intp)
            fixed = stack.fixed_paths[g, items, j]
            if len(items) and not (fixed < 0).any() and _mostly_negative(_standardized(part.moments, g, j, items)):
                marker = items[fixed > 0][0] if (fixed > 0).any() else items[0]
                found.setdefault((factor, stack.variables[marker]), []).append(part.labels[g])
    for (factor, marker), labels in found.items():
        where = f" in group {listing(labels)}" if len(solution.samples) > 1 else ""
        yield Notice(
            code="reversed_marker",
            message=f"Most loadings of {factor} are negative{where}, so high scores on it mean the opposite of most of "
            f"its items, and so do its paths, correlations and mean differences. It takes its direction from {marker}, "
            f"which seems reverse-keyed. Recode {marker}, or put another item first.",
        )


def _mostly_negative(loadings: Array) -> bool:
    return bool(2 * (loadings < -NEGLIGIBLE * np.abs(loadings).max()).sum() > len(loadings))


def _is_negligible(solution: Solution, factor: Factor) -> bool:
    """Whether the first loading is not significant, or is small beside the largest."""
    sizes, slot = np.abs(_loadings(solution, factor)), factor.loadings[0]
    se = solution.analytic_covariance.own_errors()[slot]
    return bool(sizes[0] < NEGLIGIBLE * sizes.max() or abs(solution.theta[slot]) < SIGNIFICANT * se)


def _loadings(solution: Solution, factor: Factor) -> Array:
    return _standardized(solution.point.parts[factor.stack].moments, factor.g, factor.j, factor.indicators)


def _standardized(moments: RamMoments, g: int, j: int, items: Index) -> Array:
    """The loadings of these items on variable j, in the group at position g."""
    cells = Cells.paths(items, j, moments.stack.n)
    return moments.A[g, items, j] * standardizer(moments, cells)[g]


def _name(solution: Solution, factor: Factor) -> str:
    return solution.model.stacks[factor.stack].variables[factor.j]


def _is_rotated(solution: Solution, factor: Factor) -> bool:
    """A rotation chooses its own signs."""
    return solution.model.stacks[factor.stack].models[factor.g].identification is not None
