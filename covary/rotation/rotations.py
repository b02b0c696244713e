"""The kinds of rotation. Each finds its solution, and states the conditions that hold there.

The conditions identify the exploratory model: it is fitted with them as equality constraints, and so the rotated
loadings get their standard errors like any other constrained estimates.

`solve` takes loadings A (p, k) on uncorrelated factors, and gives the T of `gradient_projection.py`, or None if it
finds none. `conditions` takes a stack of loadings L (n, p, k) and factor correlations Phi (n, k, k), and gives
(n, count) values that are zero at a solution. The stack is one point, perturbed by n complex steps, whose imaginary
parts give the conditions' Jacobian.
"""

from dataclasses import dataclass
from typing import Protocol

import numpy as np

from covary.arrays import Array
from covary.rotation.criteria import Criterion
from covary.rotation.gradient_projection import best_rotation, nearest_orthogonal, transposed
from covary.work import OnWork

STEP = 1e-30  # f(x + i STEP d) = f(x) + i STEP f'(x) d, exactly to rounding


class Rotation(Protocol):
    oblique: bool

    def solve(self, A: Array, starts: Array) -> Array | None: ...

    def conditions(self, L: Array, Phi: Array) -> Array: ...


def ordered(A: Array, T: Array) -> Array:
    """T with its factors by falling explained variance diag(Phi L'L), and each column of L summing above zero."""
    L = A @ np.linalg.inv(T).T
    explained = np.diag(T.T @ T @ L.T @ L)
    return signed(A, T[:, np.argsort(-explained, kind="stable")])


def signed(A: Array, T: Array) -> Array:
    """T with each factor reflected whose loadings sum below zero."""
    column_sums = np.linalg.solve(T, A.sum(axis=0))
    return T * np.where(column_sums < 0, -1.0, 1.0)


def _below_diagonal(matrix: Array) -> Array:
    return matrix[:, np.tri(matrix.shape[-1], k=-1, dtype=bool)]


def _off_diagonal(matrix: Array) -> Array:
    return matrix[:, ~np.eye(matrix.shape[-1], dtype=bool)]


def _normalized(L: Array, Phi: Array) -> Array:
    """Kaiser's normalization: each row over the root of its communality. A row of zeros stays so."""
    return L / np.sqrt(((L @ Phi) * L).sum(axis=-1, keepdims=True) + 1e-24)


class Triangular:
    """No rotation: zeros above the diagonal. They are fixed cells, so there are no conditions."""

    oblique = False

    def solve(self, A: Array, starts: Array) -> Array:
        return signed(A, np.linalg.qr(A.T)[0])

    def conditions(self, L: Array, Phi: Array) -> Array:
        return np.zeros((len(L), 0))


@dataclass(slots=True)
class Principal:
    """Principal axes: L'L is diagonal."""

    oblique = False

    def solve(self, A: Array, starts: Array) -> Array:
        return ordered(A, np.linalg.eigh(A.T @ A)[1])

    def conditions(self, L: Array, Phi: Array) -> Array:
        return _below_diagonal(transposed(L) @ L)


@dataclass(slots=True)
class Analytic:
    """Analytic rotation: the minimum of a simplicity criterion of B, which is L or its normalized rows.

    With G = df/dB, B'G is symmetric there for an orthogonal rotation, and B'G Phi^-1 is diagonal for an oblique one.
    """

    criterion: Criterion
    oblique: bool
    normalize: bool
    on_work: OnWork  # see `best_rotation`

    def solve(self, A: Array, starts: Array) -> Array | None:
        B = _normalized(A, np.eye(A.shape[1])) if self.normalize else A
        T = best_rotation(B, self.criterion, starts, oblique=self.oblique, on_work=self.on_work)
        return None if T is None else ordered(A, T)

    def conditions(self, L: Array, Phi: Array) -> Array:
        B = _normalized(L, Phi) if self.normalize else L
        product = transposed(B) @ self.criterion(B)[1]
        if self.oblique:
            return _off_diagonal(product @ np.linalg.inv(Phi))
        return _below_diagonal(product - transposed(product))


class Promax:
    """The varimax loadings V, regressed on the target V |V|^(power - 1), with the factors scaled to unit variance.

    So the regression of the target on the promax loadings L is diagonal. To state that condition, V must be a function
    of L and Phi. But varimax has many optima, with their orders and signs. So `solve` keeps each L with its V in
    `found`, and `conditions` takes the optimum that is next to the V of the nearest such L.
    """

    oblique = True

    def __init__(self, varimax: Analytic, power: float) -> None:
        self.varimax, self.power = varimax, power
        self.found: list[tuple[Array, Array]] = []  # L and V

    def _regression(self, L: Array, V: Array) -> Array:
        target = V * (V * np.sign(V.real)) ** (self.power - 1)  # abs would lose the complex step
        return np.linalg.solve(transposed(L) @ L, transposed(L) @ target)

    def solve(self, A: Array, starts: Array) -> Array | None:
        if (R := self.varimax.solve(A, starts)) is None:
            return None
        M = np.linalg.inv(self._regression(A @ R, A @ R)).T
        unordered = R @ M / np.linalg.norm(M, axis=0)
        T = ordered(A, unordered)
        reordering = np.rint(np.linalg.solve(unordered, T))  # a permutation, with signs
        self.found.append((A @ np.linalg.inv(T).T, A @ R @ reordering))
        return T

    def conditions(self, L: Array, Phi: Array) -> Array:
        k = L.shape[-1]
        root = np.linalg.cholesky(Phi[0].real)
        _, near = min(self.found, key=lambda pair: float(np.linalg.norm(pair[0] - L[0].real)))
        root = root @ self._varimax_rotation(L[0].real @ root, near)
        V = L @ (root + 0.5j * Phi.imag @ np.linalg.inv(root).T)  # a root of Phi, to first order in the step
        # A Newton step from the optimum carries the implicit function theorem's derivative in its imaginary part.
        V = V + V @ self._newton_step(V[0].real, self.varimax.conditions(V, np.eye(k)))
        return _off_diagonal(self._regression(L, V))

    def _varimax_rotation(self, A: Array, near: Array) -> Array:
        """The orthogonal R for which A R is the varimax optimum next to `near`."""
        identity, R = np.eye(A.shape[1]), nearest_orthogonal(A.T @ near)
        B = _normalized(A, identity) if self.varimax.normalize else A
        reached = best_rotation(B, self.varimax.criterion, R[None], oblique=False, on_work=self.varimax.on_work)
        R = R if reached is None else reached
        step = self._newton_step(A @ R, self.varimax.conditions((A @ R)[None], identity))[0]
        return R @ nearest_orthogonal(identity + step)

    def _newton_step(self, V: Array, values: Array) -> Array:
        """The skew-symmetric K (n, k, k) for which V (I + K) cancels these varimax conditions, to first order."""
        k = V.shape[1]
        i, j = np.tril_indices(k, -1)
        basis = np.zeros((len(i), k, k))
        basis[np.arange(len(i)), i, j] = 1
        basis -= transposed(basis)
        slopes = self.varimax.conditions(V + 1j * STEP * V @ basis, np.eye(k)).imag / STEP
        return np.tensordot(-values @ np.linalg.inv(slopes), basis, axes=1)
