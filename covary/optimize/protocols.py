"""What the optimizer needs to know of a problem: minimize f(theta), subject to c(theta) = 0 or c(theta) >= 0.

There are q parameters theta and m constraints c.
"""

from collections.abc import Iterable
from typing import Protocol, Self

from covary.arrays import Array, Index, Mask
from covary.linalg.arrow import Arrow
from covary.linalg.partition import Partition


class Constraints(Protocol):
    """The constraints. They involve only parameters in the border of the information matrix."""

    equality: Mask  # (m,): c = 0, and otherwise c >= 0
    curved: Mask  # (m,): nonlinear
    involved: Index  # the parameters that any of them uses
    offset: Array  # (m,), and
    slopes: Array  # (m, q): a linear constraint is offset + slopes @ theta. Both are zero for the others.
    bounded: dict[int, int]  # from each linear constraint on a single parameter, to that parameter
    bound_values: dict[int, float]  # and to the parameter's value at which c = 0
    lower: Array  # (q,), and
    upper: Array  # (q,): the tightest of those bounds

    def __len__(self) -> int: ...

    def linearize(self, theta: Array) -> tuple[Array, Array]:
        """c (m,) and its Jacobian (m, q)."""

    def curvature(self, theta: Array, multipliers: Array, partition: Partition) -> Array:
        """The sum of the constraints' Hessians, each times its multiplier, over the partition's border."""

    def clusters(self) -> Iterable["Constraints"]:
        """Subsets that share no parameter, and so can be met one after another."""

    def infeasible(self, conflict: Mask, *, proven: bool) -> Exception:
        """The error to raise if no point meets those in `conflict`, or, unless `proven`, if none was found."""


class Point(Protocol):
    """f and its derivatives at one theta. The optimizer asks for a derivative only where it needs it."""

    @property
    def theta(self) -> Array: ...

    @property
    def value(self) -> float: ...

    @property
    def gradient(self) -> Array: ...

    @property
    def information(self) -> Arrow:
        """A positive semidefinite approximation to the Hessian, such as its expectation."""

    @property
    def hessian(self) -> Arrow: ...

    @property
    def scale(self) -> Array:
        """Positive factors (q,) that free theta of its units: the root of the information's diagonal."""

    @property
    def constraints(self) -> Constraints: ...

    def moved_to(self, theta: Array) -> Self | None:
        """The same problem at another theta; None where f is undefined."""

    def with_least_scale(self, least_scale: Array) -> Self:
        """This point, with a `scale` that is at least this."""
