"""The function minimized, f(theta) = 1/2 sum_g t_g F_g, where t_g is the group's share of the total weight N.

So chi-square is 2 N f, and the information of the whole sample is N times that of f. Derivatives pass from the cells
to phi by adding up the cells that share a slot, and from phi to theta by the dependent parameters' Jacobian.
"""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import final

import numpy as np

from covary.arrays import Array, Index
from covary.data.sample import Sample
from covary.estimation.discrepancy import Discrepancy, Observed, Weights
from covary.linalg.arrow import Arrow
from covary.linalg.partition import Partition
from covary.model.compiled import Model
from covary.model.constraints import Constraints
from covary.model.jets import add_curvature
from covary.model.ram import RamStack


@dataclass(frozen=True)
class Term:
    """One stack of groups with its data."""

    stack: RamStack
    observed: Observed
    shares: Array  # t_g, (G,)
    pairs: Index  # for each entry of a (G, c, c) array, its position in an arrow matrix over phi


@dataclass(frozen=True)
class Objective:
    model: Model
    samples: list[Sample]
    discrepancy: type[Discrepancy]
    terms: list[Term]
    weights: list[Weights]
    unit: float  # 1, unless F has units: then its typical size, by which f and the shares are divided
    partition: Partition  # of theta
    phi_partition: Partition

    def __post_init__(self) -> None:
        if self.partition.has_blocks:  # even if the model was replaced, its constraints must keep to the border
            assert (self.partition.owner[self.model.constraints.involved] < 0).all()

    @classmethod
    def build(
        cls, model: Model, samples: list[Sample], discrepancy: type[Discrepancy], weights: list[Weights] | None = None
    ) -> "Objective":
        weights = weights or [Weights()] * len(samples)
        unit = float(np.exp(np.mean(np.log([item.unit for item in weights]))))
        total = unit * sum(sample.weight for sample in samples)
        over_phi = model.partition.extended(model.parameters.constant_slot + 1 - model.partition.size)
        terms = []
        for stack in model.stacks:
            observed = Observed([samples[g] for g in stack.groups], [weights[g] for g in stack.groups])
            pairs = Arrow.positions(over_phi, stack.slots)
            terms.append(Term(stack, observed, np.array([sample.weight / total for sample in observed.samples]), pairs))
        return cls(model, samples, discrepancy, terms, weights, unit, model.partition, over_phi)

    @cached_property
    def weight(self) -> float:
        """N, times the unit."""
        return self.unit * sum(sample.weight for sample in self.samples)

    @property
    def has_unrestricted_model(self) -> bool:
        """If not, f has an arbitrary zero, and gives no chi-square."""
        return all(sample.has_unrestricted_model for sample in self.samples)

    def using(self, discrepancy: type[Discrepancy]) -> "Objective":
        """The same problem under a discrepancy that has no units."""
        return replace(
            self, discrepancy=discrepancy, unit=1.0, terms=[replace(t, shares=t.shares * self.unit) for t in self.terms]
        )

    def at(self, theta: Array) -> "Point | None":
        """None where f is undefined."""
        phi, jacobian = self.model.parameters.expand(theta)
        if not (np.isfinite(phi).all() and np.isfinite(jacobian).all()):
            return None
        try:
            parts = [self.discrepancy(term.observed, term.stack.implied(phi)) for term in self.terms]
        except np.linalg.LinAlgError:
            return None
        value = sum(float(term.shares @ part.value) for term, part in zip(self.terms, parts, strict=True)) / 2
        return Point(self, theta, phi, jacobian, parts, value) if -1e-3 < value < 1e100 else None


@final
@dataclass(frozen=True)
class Point:
    """f and its derivatives at theta."""

    objective: Objective
    theta: Array
    phi: Array
    jacobian: Array  # of the dependent parameters, (d, q)
    parts: list[Discrepancy]
    value: float
    least_scale: Array | float = 0.0  # (q,): for parameters that have no information at an optimum

    @property
    def constraints(self) -> Constraints:
        return self.objective.model.constraints

    def moved_to(self, theta: Array) -> "Point | None":
        return self.objective.at(theta)

    def with_least_scale(self, least_scale: Array) -> "Point":
        return replace(self, least_scale=least_scale)

    @cached_property
    def gradient(self) -> Array:
        """(q,)."""
        return self.to_theta(self._phi_gradient)

    @cached_property
    def information(self) -> Arrow:
        """The expected Hessian."""
        return self.assemble([part.metric.cross(cells := part.moments.stack.cells, cells) for part in self.parts])

    @cached_property
    def hessian(self) -> Arrow:
        """The observed Hessian."""
        hessian = self.assemble([part.second_order() + part.moments.curvature(part.slope) for part in self.parts])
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
        for term, part in zip(self.objective.terms, self.parts, strict=True):
            by_cell = term.shares[:, None] * part.gradient(term.stack.cells)
            total += np.bincount(term.stack.slots.ravel(), by_cell.ravel(), len(total))
        return total

    def to_theta(self, by_phi: Array) -> Array:
        """Derivatives in phi, (..., q + d + 1), as derivatives in theta, (..., q)."""
        return _chained(by_phi, self.jacobian)

    def assemble(self, blocks: list[Array]) -> Arrow:
        """sum_g t_g K_g' block_g K_g, from one symmetric (G, c, c) array for each stack."""
        objective, border = self.objective, self.objective.partition.border
        pieces = [(t.pairs, t.shares[:, None, None] * b) for t, b in zip(objective.terms, blocks, strict=True)]
        total, jacobian = Arrow.summed(objective.phi_partition, pieces), self.jacobian[:, border]
        corner = _chained(_chained(total.corner, jacobian).T, jacobian)
        return Arrow(objective.partition, total.blocks, _chained(total.edge, jacobian), corner)


def _chained(by_phi: Array, jacobian: Array) -> Array:
    """From (..., s + d + 1), in s parameters, d functions with this Jacobian and a constant, to (..., s)."""
    s = jacobian.shape[1]
    return by_phi[..., :s] + by_phi[..., s:-1] @ jacobian if len(jacobian) else by_phi[..., :s]
