"""The exploratory factor model as one vector x (q,) of free parameters, and its rotation as functions of x.

With loadings L (p, k), factor correlations Phi (k, k) and unique variances psi (p,):

    Sigma = L Phi L' + diag(psi)

For unrotated loadings A (p, k), every invertible T (k, k) with columns of length 1 gives the same Sigma through

    L = A T'^-1     Phi = T'T

The rotation chooses T. The conditions that hold at its optimum identify the model: k (k - 1) / 2 equations if it is
orthogonal, and k (k - 1) if it is oblique. A triangular L needs none, as its zeros identify the model.
"""

import numpy as np

from covary.arrays import Array
from covary.errors import CovaryError, Where
from covary.rotation.catalogue import rotation_of
from covary.rotation.gradient_projection import random_starts, transposed
from covary.rotation.rotations import STEP, Triangular
from covary.schemas.efa import EfaModel
from covary.work import OnWork, ignore_work

STEPS_AT_ONCE = 256  # bounds the memory of a Jacobian


class FactorStructure:
    """x holds the free cells of L by columns, then of psi, then of Phi above its diagonal."""

    def __init__(self, model: EfaModel, where: Where, on_work: OnWork = ignore_work) -> None:
        self.model, self.where = model, where
        self.rotation = rotation_of(model, where, on_work)
        self.p, self.k = p, k = len(model.variables), model.factors
        self.standardize = model.rotation != "principal" if model.standardize is None else model.standardize
        self.triangular = isinstance(self.rotation, Triangular)
        self.free_loadings = np.tri(p, k, dtype=bool).T if self.triangular else np.ones((k, p), dtype=bool)
        self.free_variances = np.full(p, not model.component)
        self.free_correlations = ~np.tri(k, dtype=bool) & self.rotation.oblique
        self.n_conditions = 0 if self.triangular else k * (k - 1) // 2 + int(self.free_correlations.sum())

    def matrices(self, x: Array) -> tuple[Array, Array, Array]:
        """L (n, p, k), psi (n, p) and Phi (n, k, k) from a stack of vectors."""
        masks = (self.free_loadings, self.free_variances, self.free_correlations)
        filled = [np.zeros((len(x), *mask.shape), dtype=x.dtype) for mask in masks]
        pieces = np.split(x, np.cumsum([mask.sum() for mask in masks[:2]]), axis=1)
        for matrix, mask, piece in zip(filled, masks, pieces, strict=True):
            matrix[:, mask] = piece
        return transposed(filled[0]), filled[1], filled[2] + transposed(filled[2]) + np.eye(self.k)

    def _on_rotation_scale(self, L: Array, psi: Array, Phi: Array) -> Array:
        """The loadings that are rotated: if `standardize`, each row over its variable's implied standard deviation."""
        return L / np.sqrt(((L @ Phi) * L).sum(axis=-1) + psi)[..., None] if self.standardize else L

    def rotate(self, A: Array, psi: Array) -> Array:
        """x for the rotated solution with Sigma = A A' + diag(psi)."""
        scaled = self._on_rotation_scale(A, psi, np.eye(self.k))
        axes = np.linalg.eigh(scaled.T @ scaled)[1]
        T = self.rotation.solve(scaled @ axes, random_starts(self.k, self.model.starts, self.model.seed))
        if T is None:
            detail = (
                f"The {self.model.rotation} rotation has no solution here: its factors merge, or it does not settle. "
                "Use fewer factors, other weights, or another rotation, such as quartimin."
            )
            raise CovaryError("invalid_model", detail, self.where)
        loadings = np.linalg.solve(T, (A @ axes).T)
        return np.concatenate(
            [loadings[self.free_loadings], psi[self.free_variances], (T.T @ T)[self.free_correlations]]
        )

    def choose(self, x: Array) -> Array:
        """The rotated solution that has the same Sigma as x."""
        L, psi, Phi = (stack[0] for stack in self.matrices(x[None]))
        roots, vectors = np.linalg.eigh(Phi)
        return self.rotate(L @ vectors * np.sqrt(np.abs(roots)), psi)

    def linearize(self, x: Array) -> tuple[Array, Array]:
        """The rotation's conditions (count,) and, by complex steps, their Jacobian (count, q). NaN if undefined."""
        stepped = x + 1j * STEP * np.eye(len(x))
        try:
            found = [self._conditions(stepped[i : i + STEPS_AT_ONCE]) for i in range(0, len(x), STEPS_AT_ONCE)]
        except np.linalg.LinAlgError:
            return np.full(self.n_conditions, np.nan), np.full((self.n_conditions, len(x)), np.nan)
        return found[0][0].real, np.vstack(found).imag.T / STEP

    def _conditions(self, x: Array) -> Array:
        L, psi, Phi = self.matrices(x)
        return self.rotation.conditions(self._on_rotation_scale(L, psi, Phi), Phi)
