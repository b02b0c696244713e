"""The function minimized, as a weighted sum of independent terms: f(theta) = 1/2 sum_g t_g F_g.

A *block* is one RAM model. A term's F depends on the c varying cells of the blocks that it owns: one for an ordinary
group, and it could be several, such as a group's within and between levels. Terms of the same shape form a stack of G.

Derivatives pass from the cells to phi by adding up the cells that share a slot, and from phi to theta by the dependent
parameters' Jacobian. No second derivative links parameters that belong to different terms alone, so the information is
a block-arrow matrix whose partition follows the terms.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Protocol, Self

import numpy as np

from covary.arrays import Array, Index
from covary.linalg.arrow import Arrow
from covary.linalg.partition import Partition, partition_by_group
from covary.model.compiled import Model
from covary.model.constraints import Constraints
from covary.model.jets import add_curvature
from covary.model.ram import RamStack


class TermFit(Protocol):
    """F at one point, and the derivatives of F / 2 in the cells of all the term's blocks, one block after another."""

    value: Array  # (G,)

    def cell_gradient(self) -> Array:
        """(G, c)."""

    def cell_information(self) -> Array:
        """The expected second derivatives, (G, c, c)."""

    def cell_hessian(self) -> Array:
        """The observed second derivatives, (G, c, c)."""


class Terms(Protocol):
    """A stack of G terms."""

    @property
    def blocks(self) -> Sequence[RamStack]: ...

    @property
    def shares(self) -> Array:
        """t_g, (G,)."""

    def at(self, phi: Array) -> TermFit:
        """Raises LinAlgError where F is undefined."""


@dataclass(frozen=True)
class Assembly:
    """Where the terms' cells stand among the parameters."""

    partition: Partition  # of theta
    phi_partition: Partition
    slots: list[Index]  # for each stack of terms, its cells' positions in phi, (G, c)
    pairs: list[Index]  # and for each entry of a (G, c, c) array, its position in an arrow matrix over phi

    @classmethod
    def of(cls, model: Model, terms: Sequence[Terms]) -> "Assembly":
        """Whatever a constraint or a dependent parameter involves is in the border."""
        parameters = model.parameters
        slots = [np.hstack([block.slots for block in each.blocks]) for each in terms]
        used = np.array([parameters.scope.free[name] for name in parameters.dependent.free], dtype=np.intp)
        by_term = [own for stack in slots for own in stack]
        partition = partition_by_group(len(parameters.names), by_term, np.append(used, model.constraints.involved))
        over_phi = partition.extended(parameters.constant_slot + 1 - partition.size)
        return cls(partition, over_phi, slots, [Arrow.positions(over_phi, stack) for stack in slots])


@dataclass(frozen=True)
class SumOfTerms:
    model: Model
    terms: Sequence[Terms]
    assembly: Assembly

    def __post_init__(self) -> None:
        if self.partition.has_blocks:  # even if the model was replaced, its constraints must keep to the border
            assert (self.partition.owner[self.model.constraints.involved] < 0).all()

    @property
    def partition(self) -> Partition:
        return self.assembly.partition


@dataclass(frozen=True)
class Evaluated:
    """f and its derivatives at theta: all that the optimizer needs."""

    objective: SumOfTerms
    theta: Array
    phi: Array
    jacobian: Array  # of the dependent parameters, (d, q)
    parts: Sequence[TermFit]
    value: float
    least_scale: Array | float = 0.0  # (q,): for parameters that have no information at an optimum

    @classmethod
    def of(cls, objective: SumOfTerms, theta: Array) -> Self | None:
        """None where f is undefined."""
        phi, jacobian = objective.model.parameters.expand(theta)
        if not (np.isfinite(phi).all() and np.isfinite(jacobian).all()):
            return None
        try:
            parts = [term.at(phi) for term in objective.terms]
        except np.linalg.LinAlgError:
            return None
        value = sum(float(term.shares @ part.value) for term, part in zip(objective.terms, parts, strict=True)) / 2
        return cls(objective, theta, phi, jacobian, parts, value) if -1e-3 < value < 1e100 else None

    def moved_to(self, theta: Array) -> Self | None:
        return self.of(self.objective, theta)

    def with_least_scale(self, least_scale: Array) -> Self:
        return replace(self, least_scale=least_scale)

    @property
    def constraints(self) -> Constraints:
        return self.objective.model.constraints

    @cached_property
    def gradient(self) -> Array:
        """(q,)."""
        return self.to_theta(self._phi_gradient)

    @cached_property
    def information(self) -> Arrow:
        """The expected Hessian."""
        return self.assemble([part.cell_information() for part in self.parts])

    @cached_property
    def hessian(self) -> Arrow:
        """The observed Hessian."""
        hessian = self.assemble([part.cell_hessian() for part in self.parts])
        if len(self.jacobian):
            jets = self.objective.model.parameters.dependent.jets(self.theta, second=True)
            add_curvature(hessian.corner, jets, self._phi_gradient[len(self.theta) : -1], hessian.partition.place)
        return hessian

    @cached_property
    def scale(self) -> Array:
        """The root of the information's diagonal, (q,): theta times this has no units."""
        root = np.maximum(np.sqrt(np.maximum(self.information.diagonal(), 0)), self.least_scale)
        return np.where(root > 0, root, 1 / np.maximum(np.abs(self.theta), 1))

    @cached_property
    def _phi_gradient(self) -> Array:
        total = np.zeros(len(self.phi))
        for term, slots, part in zip(self.objective.terms, self.objective.assembly.slots, self.parts, strict=True):
            by_cell = term.shares[:, None] * part.cell_gradient()
            total += np.bincount(slots.ravel(), by_cell.ravel(), len(total))
        return total

    def to_theta(self, by_phi: Array) -> Array:
        """Derivatives in phi, (..., q + d + 1), as derivatives in theta, (..., q)."""
        return _chained(by_phi, self.jacobian)

    def assemble(self, matrices: list[Array]) -> Arrow:
        """sum_g t_g K_g' matrix_g K_g, from a symmetric (G, c, c) array for each stack. K_g is the cells' Jacobian."""
        assembly, stacks = self.objective.assembly, self.objective.terms
        weighted = [term.shares[:, None, None] * matrix for term, matrix in zip(stacks, matrices, strict=True)]
        total = Arrow.summed(assembly.phi_partition, list(zip(assembly.pairs, weighted, strict=True)))
        jacobian = self.jacobian[:, assembly.partition.border]
        corner = _chained(_chained(total.corner, jacobian).T, jacobian)
        return Arrow(assembly.partition, total.blocks, _chained(total.edge, jacobian), corner)


def _chained(by_phi: Array, jacobian: Array) -> Array:
    """From (..., s + d + 1), in s parameters, d functions with this Jacobian and a constant, to (..., s)."""
    s = jacobian.shape[1]
    return by_phi[..., :s] + by_phi[..., s:-1] @ jacobian if len(jacobian) else by_phi[..., :s]
