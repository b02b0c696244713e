"""The choice among equally good solutions: a positive first loading, or what an identification asks for."""

from dataclasses import dataclass, replace

import numpy as np

from covary.arrays import Index
from covary.estimation.objective import Point
from covary.model.compiled import Model
from covary.optimize.feasibility import project, violations
from covary.optimize.scoring import Run


@dataclass(frozen=True, slots=True)
class Factor:
    """One group's latent variable that no fixed path gives a sign. It is variable `j` of group `g` in its `stack`."""

    stack: int
    g: int
    j: int
    indicators: Index  # in the model's order
    loadings: list[int]  # their slots in theta
    paths: set[int]  # the slots of all paths from it
    negated: set[int]  # the slots that a reflection negates


def reflectable(model: Model) -> list[list[Factor]]:
    """Factors that share loadings, across groups or occasions, turn together, and are listed together.

    Those whose loadings have start values are left out, since that is how a user chooses a sign.
    """
    factors, sets = _unmarked_factors(model), []
    for factor in factors:
        together = [other for other in factors if other.paths & factor.paths]
        started = any(np.isfinite(model.parameters.start[list(other.paths)]).any() for other in together)
        if together[0] is factor and not started:
            sets.append(together)
    return sets


def _unmarked_factors(model: Model) -> list[Factor]:
    """A factor's indicators are what it has loadings on; if it has none, all that it leads to."""
    parameters, q = model.parameters, len(model.parameters.names)
    found = []
    for position, stack in enumerate(model.stacks):
        for g, cells in enumerate(stack.row_cells):
            slots = parameters.slots[stack.groups[g]]
            other, is_path = cells.other, cells.is_path
            present = (slots != parameters.constant_slot) | (stack.fixed[g, cells.u, cells.v] != 0)
            for j in range(stack.p, stack.n):
                paths = np.flatnonzero(is_path & (other == j) & present)
                if len(paths) and (slots[paths] < q).all():
                    loadings = [at for at in paths if stack.models[g].rows[at].op == "=~"] or list(paths)
                    negated = slots[((cells.u == j) != (other == j)) & (slots < q)]
                    factor = Factor(
                        stack=position,
                        g=g,
                        j=j,
                        indicators=cells.u[loadings],
                        loadings=slots[loadings].tolist(),
                        paths=set(slots[paths].tolist()),
                        negated=set(negated.tolist()),
                    )
                    found.append(factor)
    return found


def reflected(point: Point, together: list[Factor]) -> Point | None:
    """The point with these factors' signs reversed; None if that changes the fit or breaks a constraint."""
    objective = point.objective
    negated = set().union(*(factor.negated for factor in together))
    between = {  # what links two of these factors keeps its sign if both turn
        slot
        for factor in together
        for slot in factor.negated - factor.paths
        if sum(slot in other.negated for other in together) > 1
    }
    for slots in (negated, negated - between):
        theta = point.theta.copy()
        theta[list(slots)] *= -1
        trial = objective.at(theta)
        fits_as_well = trial is not None and abs(trial.value - point.value) <= 1e-11 * (1 + point.value)
        if fits_as_well and not violations(objective.model.constraints, theta, point.scale)[0].any():
            return trial
    return None


def orient(run: Run[Point]) -> Run[Point]:
    """Reflect latent variables with a negative first loading, where fit and constraints allow it."""
    for together in reflectable(run.point.objective.model):
        if run.point.theta[together[0].loadings[0]] < 0 and (point := reflected(run.point, together)):
            run = replace(run, point=point)
    return _chosen(run)


def _chosen(run: Run[Point]) -> Run[Point]:
    """Move to the solution that the identifications choose, such as the best rotation, if it fits as well."""
    point, constraints = run.point, run.point.objective.model.constraints
    theta = point.theta.copy()
    for item, at in zip(constraints.identifications, constraints.identified, strict=True):
        theta[at] = item.choose(theta[at])
    if np.abs((theta - point.theta) * point.scale).max(initial=0) < 1e-4:
        return run
    feasible = project(constraints, theta, point.scale, constraints.equality)
    trial = None if feasible is None else point.objective.at(feasible)
    return replace(run, point=trial) if trial and trial.value <= point.value + 1e-9 * (1 + point.value) else run
