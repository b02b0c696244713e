"""Bounds and constraints as c(theta) = 0 or c(theta) >= 0, in the form that `covary.optimize` takes.

c is the left side less the right, with its sign reversed for `<=`. A constraint is linear if its expression has no
second derivatives. Its value and gradient at theta = 0 then describe it everywhere, and it is not evaluated again.
"""

from collections.abc import Iterator, Sequence
from typing import Literal

import numpy as np
from scipy.sparse import csr_matrix
from scipy.sparse.csgraph import connected_components

from covary.arrays import Array, Mask
from covary.errors import CovaryError, Where, listing
from covary.linalg.partition import Partition
from covary.model.expressions import Constraint
from covary.model.jets import Jet, add_curvature, values_and_jacobian
from covary.model.scope import Scope
from covary.model.table import Identification

Kind = Literal["bound", "linear", "nonlinear"]


class Constraints:
    """m constraints on q parameters: those `written`, and then the conditions of each identification.

    The linear ones are `offset + slopes @ theta`. The nonlinear ones are marked in `curved`, and are `formulas`.
    """

    def __init__(self, written: list[Constraint], scope: Scope, identifications: Sequence[Identification] = ()) -> None:
        self.written, self.scope, self.identifications = written, scope, identifications
        self.texts = [constraint.difference.text for constraint in written]
        n_conditions, q = sum(item.count for item in identifications), len(scope.free)
        relations = np.array([constraint.relation for constraint in written] + ["=="] * n_conditions, dtype=str)
        self.equality: Mask = relations == "=="
        self.sign = np.where(relations == "<=", -1.0, 1.0)

        jets = scope.formulas(constraint.difference for constraint in written).jets(np.zeros(q), second=True)
        jets += [Jet(0.0)] * n_conditions  # `_linearize` fills in their rows
        self.curved: Mask = np.array([bool(jet.second) for jet in jets], dtype=bool)
        self.formulas = scope.formulas(written[k].difference for k in np.flatnonzero(self.curved))
        values, jacobian = values_and_jacobian(jets, q)
        self.offset = np.where(self.curved, 0.0, self.sign * values)
        self.slopes = np.where(self.curved[:, None], 0.0, self.sign[:, None] * jacobian)
        if (undefined := ~np.isfinite(self.offset + self.slopes.sum(axis=1))).any():
            first = written[int(undefined.argmax())].difference
            detail = f"The constraint {first.text} has no finite value. Check it for a division by zero."
            raise CovaryError("invalid_model", detail, first.where)
        self._last: tuple[bytes, Array, Array] | None = None

        # Positions in theta: of each constraint's parameters, of each identification's, and of them all.
        self.uses = [set(jet.first) for jet in jets]
        self.identified = [[self._free_position(name) for name in item.names] for item in identifications]
        self.involved = np.array(sorted(set().union(*self.uses, *self.identified)), dtype=np.intp)

        # A linear constraint on one parameter pins it, or bounds it, at its entry in `bound_values`.
        single = np.count_nonzero(self.slopes, axis=1) == 1
        self.bounded = {int(k): int(np.flatnonzero(self.slopes[k])[0]) for k in np.flatnonzero(single)}
        self.bound_values = {k: -self.offset[k] / self.slopes[k, i] + 0.0 for k, i in self.bounded.items()}  # not -0.0
        self.lower, self.upper = np.full(q, -np.inf), np.full(q, np.inf)
        for k, i in self.bounded.items():
            if self.equality[k] or self.slopes[k, i] > 0:
                self.lower[i] = max(self.lower[i], self.bound_values[k])
            if self.equality[k] or self.slopes[k, i] < 0:
                self.upper[i] = min(self.upper[i], self.bound_values[k])

    def __len__(self) -> int:
        return len(self.equality)

    def _free_position(self, name: str) -> int:
        if (key := self.scope.resolve(name, Where())) not in self.scope.free:
            raise CovaryError("invalid_model", f"{name} takes part in a rotation, so it must be a free parameter.")
        return self.scope.free[key]

    def without_curved(self) -> "Constraints":
        """The same without the nonlinear constraints that were written."""
        linear = [constraint for constraint, curved in zip(self.written, self.curved, strict=False) if not curved]
        return Constraints(linear, self.scope, self.identifications)

    def clusters(self) -> Iterator["Constraints"]:
        """The smallest sets of constraints that share no parameter with the rest."""
        if self.identifications:
            yield self
            return
        # In a graph of the m constraints and then the q parameters, each constraint is linked to those that it uses.
        m, q = self.slopes.shape
        links = np.array([(k, m + i) for k, used in enumerate(self.uses) for i in used], dtype=np.intp).reshape(-1, 2)
        graph = csr_matrix((np.ones(len(links)), tuple(links.T)), shape=(m + q, m + q))
        component = connected_components(graph, directed=False)[1][:m]
        for label in np.unique(component):
            yield Constraints([self.written[k] for k in np.flatnonzero(component == label)], self.scope)

    def kind(self, k: int) -> Kind:
        if self.curved[k]:
            return "nonlinear"
        return "bound" if k in self.bounded and not self.equality[k] else "linear"

    def linearize(self, theta: Array) -> tuple[Array, Array]:
        """c (m,) and its Jacobian (m, q), both read-only: a projection and the next step ask at the same point."""
        key, last = theta.tobytes(), self._last
        if last is None or last[0] != key:
            last = self._last = key, *self._linearize(theta)
            last[1].flags.writeable = last[2].flags.writeable = False
        return last[1:]

    def _linearize(self, theta: Array) -> tuple[Array, Array]:
        values, jacobian = self.offset + self.slopes @ theta, self.slopes
        if self.formulas.expressions or self.identifications:
            jacobian = jacobian.copy()
        if self.formulas.expressions:
            curved_values, curved_jacobian = self.formulas.linearize(theta)
            sign = self.sign[self.curved]
            values[self.curved] = sign * curved_values
            jacobian[self.curved] = sign[:, None] * curved_jacobian
        first = len(self.written)
        for item, at in zip(self.identifications, self.identified, strict=True):
            own = slice(first, first + item.count)
            values[own], jacobian[own, at] = item.linearize(theta[at])
            first = own.stop
        return values, jacobian

    def curvature(self, theta: Array, multipliers: Array, partition: Partition) -> Array:
        """sum_k multipliers_k d2 c_k over the partition's border, (s, s)."""
        total = np.zeros((len(partition.border),) * 2)
        weights = (self.sign * multipliers)[self.curved]
        add_curvature(total, self.formulas.jets(theta, second=True), weights, partition.place)
        return total

    def infeasible(self, conflict: Mask, *, proven: bool) -> CovaryError:
        """The error that names these constraints."""
        culprits = [self.written[k].difference for k in np.flatnonzero(conflict[: len(self.written)])]
        claim = "No parameter values meet" if proven else "No parameter values were found that meet"
        cure = "Drop or loosen one" + ("." if proven else ", or give start values that meet them.")
        detail = f"{claim} these constraints together: {listing(item.text for item in culprits)}. {cure}"
        return CovaryError("infeasible_constraints", detail, culprits[0].where if culprits else None)
