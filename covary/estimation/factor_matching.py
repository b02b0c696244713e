"""Among solutions that fit equally well, the one whose factors have the signs and order of a reference."""

from contextlib import suppress
from dataclasses import replace

import numpy as np
from scipy.optimize import linear_sum_assignment

from covary.arrays import Array, Mask, outer
from covary.estimation.objective import Objective, Point
from covary.model.constraints import Constraints
from covary.model.ram import RamMoments
from covary.optimize.feasibility import project, violations


def congruence(moments: RamMoments, reference: RamMoments) -> Array:
    """The cosines (..., G, m, m) between the reference's m latent variables (rows) and those of `moments`.

    A latent variable is the vector of its total effects on the observed ones, in their standard deviations.
    """
    p = reference.stack.p
    variances = np.abs(reference.variances[..., :p, None])
    left, right = (
        item.T[..., :p, p:] / np.sqrt(np.where(variances > 0, variances, 1)) for item in (reference, moments)
    )
    lengths = outer(np.linalg.norm(left, axis=-2), np.linalg.norm(right, axis=-2))
    return left.mT @ right / np.where(lengths > 0, lengths, 1)


def reversible(reference: RamMoments) -> Mask:
    """The latent variables (G, m) whose sign no marker sets."""
    stack = reference.stack
    return ~np.asarray((stack.fixed_paths[:, :, stack.p :] != 0).any(axis=1))


def without_rotation(objective: Objective) -> Objective:
    """The same minimum, at any rotation of the exploratory factors."""
    model = objective.model
    constraints = Constraints(model.constraints.written, model.parameters.scope)
    return replace(objective, model=replace(model, constraints=constraints))


def rotated(objective: Objective, theta: Array) -> Array:
    """theta with any exploratory factors rotated, which is the short way to meet the rotation's conditions."""
    constraints, theta = objective.model.constraints, theta.copy()
    for item, at in zip(constraints.identifications, constraints.identified, strict=True):
        with suppress(np.linalg.LinAlgError):
            theta[at] = item.choose(theta[at])
    return theta


def aligned(point: Point, reference: Point) -> Point:
    """`point` with its factors reflected, and rotated ones reordered, if fit and constraints allow that."""
    phi = point.phi.copy()
    for part, wanted in zip(point.parts, reference.parts, strict=True):
        stack, n, p = part.moments.stack, part.moments.stack.n, part.moments.stack.p
        for g, cosines in enumerate(congruence(part.moments, wanted.moments)):
            order, signs = np.arange(n), np.ones(n)
            if stack.models[g].identification:
                order[p:] = p + linear_sum_assignment(np.abs(cosines), maximize=True)[1]
            signs[p:] = np.where((cosines[:, order[p:] - p].diagonal() < 0) & reversible(wanted.moments)[g], -1, 1)
            matrices = part.moments.matrices[g, order] * signs[:, None]
            matrices[:, : 2 * n] = matrices[:, np.concatenate([order, n + order])] * np.tile(signs, 2)
            phi[stack.slots[g]] = matrices[stack.cells.u, stack.cells.v]
    theta, constraints = phi[: len(point.theta)], point.objective.model.constraints
    if np.array_equal(theta, point.theta):
        return point
    if constraints.identifications:  # a rotation's conditions hold in any order, but only up to rounding
        feasible = project(constraints, theta, point.scale, constraints.equality)
    else:
        feasible = None if violations(constraints, theta, point.scale)[0].any() else theta
    trial = None if feasible is None else point.objective.at(feasible)
    return trial if trial and abs(trial.value - point.value) <= 1e-10 * (1 + point.value) else point
