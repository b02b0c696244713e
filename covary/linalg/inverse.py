"""The shape of an arrow matrix's inverse, and of sandwiches made with it: V = L + U M U'.

L is block diagonal, and zero in the border. U (q, r) has `loadings` in the blocks' rows and [0, I] in the border's, so
the last s rows and columns of the `core` M are the border's part of V. With no blocks, V is M.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from covary.arrays import Array, Index, diagonal, outer
from covary.linalg.arrow import Arrow, flat
from covary.linalg.partition import Partition


@dataclass(frozen=True)
class Inverse:
    partition: Partition
    blocks: Array  # L, (K, b, b)
    loadings: Array  # (K, b, r)
    core: Array  # M, (r, r)

    @classmethod
    def of(cls, matrix: Array) -> "Inverse":
        return cls(Partition(len(matrix)), np.zeros((0, 0, 0)), np.zeros((0, 0, len(matrix))), matrix)

    @classmethod
    def undefined(cls, partition: Partition) -> "Inverse":
        """NaN in every entry."""
        (K, b), r = partition.local.shape, len(partition.border) + partition.has_blocks
        return cls(partition, *(np.full(shape, np.nan) for shape in ((K, b, b), (K, b, r), (r, r))))

    @property
    def extra(self) -> int:
        """r - s."""
        return len(self.core) - len(self.partition.border)

    @property
    def stored(self) -> int:
        """How many numbers it holds."""
        return self.blocks.size + self.loadings.size + self.core.size

    @cached_property
    def _factors(self) -> tuple[Array, Array]:
        """U M and U, each (q, r)."""
        U = self.partition.join(self.loadings, np.eye(len(self.partition.border), len(self.core), self.extra))
        return U @ self.core, U

    def take(self, slots: Index) -> Array:
        """V's submatrices (G, c, c), one for each row of `slots` (G, c)."""
        if not self.partition.has_blocks:
            return self.core[slots[:, :, None], slots[:, None, :]]
        (UM, U), owner = self._factors, self.partition.owner[slots]
        place = np.where(owner >= 0, self.partition.place[slots], 0)
        together = (owner[:, :, None] == owner[:, None, :]) & (owner >= 0)[..., None]
        within = self.blocks[owner[..., None], place[:, :, None], place[:, None, :]]
        return UM[slots] @ U[slots].mT + np.where(together, within, 0.0)

    def dense(self) -> Array:
        """(q, q)."""
        return self.take(np.arange(self.partition.size)[None])[0] if self.partition.has_blocks else self.core

    def diagonal(self) -> Array:
        if not self.partition.has_blocks:
            return self.core.diagonal()
        inner = diagonal(self.blocks) + np.vecdot(self.loadings @ self.core, self.loadings)
        return self.partition.join(inner, self.core.diagonal()[self.extra :])

    def __matmul__(self, x: Array) -> Array:
        """For x (q,) or (q, m)."""
        if not self.partition.has_blocks:
            return self.core @ x
        columns = x[:, None] if x.ndim == 1 else x
        inner = self.partition.inner(columns)
        reduced = flat(self.loadings).T @ flat(inner)
        reduced[self.extra :] += columns[self.partition.border]
        w = self.core @ reduced
        return self.partition.join(self.blocks @ inner + self.loadings @ w, w[self.extra :]).reshape(x.shape)

    def scaled(self, factors: Array) -> "Inverse":
        """diag(factors) V diag(factors), for positive factors (q,)."""
        if not self.partition.has_blocks:
            return Inverse(self.partition, self.blocks, self.loadings, self.core * outer(factors, factors))
        inner, own = self.partition.inner(factors), np.append(np.ones(self.extra), factors[self.partition.border])
        blocks, loadings = self.blocks * outer(inner, inner), self.loadings * outer(inner, 1 / own)
        return Inverse(self.partition, blocks, loadings, self.core * outer(own, own))

    def extended(self, jacobian: Array) -> "Inverse":
        """[I; J] V [I; J]', for a Jacobian J (d, q) that is zero outside the border."""
        r, J = len(self.core), jacobian[:, self.partition.border]
        cross, core = J @ self.core[self.extra :], np.empty((r + len(J),) * 2)
        core[:r, :r], core[r:, :r], core[:r, r:], core[r:, r:] = self.core, cross, cross.T, cross[:, self.extra :] @ J.T
        loadings = np.concatenate([self.loadings, np.zeros((*self.blocks.shape[:2], len(J)))], axis=2)
        return Inverse(self.partition.extended(len(J)), self.blocks, loadings, core)

    def _products(self, other: Arrow) -> tuple[Array, Array]:
        """For B = `other`: the blocks' rows of B U, (K, b, r), and U'B U, (r, r)."""
        if not self.partition.has_blocks:
            return self.loadings, other.dense()
        border, BU = slice(self.extra, None), other.blocks @ self.loadings
        BU[..., border] += other.edge
        UBU = flat(self.loadings).T @ flat(BU)
        UBU[border] += flat(other.edge).T @ flat(self.loadings)
        UBU[border, border] += other.corner
        return BU, UBU

    def trace(self, other: Arrow) -> float:
        """tr(V B) = tr(L B) + tr(M U'B U)."""
        within = np.vdot(self.blocks, other.blocks) if self.partition.has_blocks else 0.0
        return float(within + np.vdot(self.core, self._products(other)[1]))

    def around(self, filling: Arrow) -> "Inverse":
        """V B V = L B L + [Y, U] [[0, M], [M, M U'B U M]] [Y, U]', with Y = L B U."""
        (BU, UBU), L, M = self._products(filling), self.blocks, self.core
        if not self.partition.has_blocks:
            return Inverse(self.partition, L, self.loadings, M @ UBU @ M)
        core = np.block([[np.zeros_like(M), M], [M, M @ UBU @ M]])
        return Inverse(self.partition, L @ filling.blocks @ L, np.concatenate([L @ BU, self.loadings], axis=2), core)


class Conditioning:
    """V given more and more of the estimates. Those that may be given start with a variance of 1.

    Given estimate k of a block, with l its column of L and u its row of U, the shape stays: L loses l l' / l_k, U loses
    l u' / l_k, and M loses f f', with f = M u / sqrt(V_kk). The f are kept apart, so that no step rewrites M.
    """

    def __init__(self, matrix: Inverse) -> None:
        self.partition, self.core, self.extra = matrix.partition, matrix.core, matrix.extra
        self.blocks, self.loadings = matrix.blocks.copy(), matrix.loadings.copy()
        self.lost, self.steps = np.empty((self.partition.size, len(self.core))), 0

    def given(self, k: int, variance: float) -> Array:
        """Condition on estimate k, whose variance is now this. Returns V's column k until then, over its root: (q,)."""
        g, i, lost = self.partition.owner[k], self.partition.place[k], self.lost[: self.steps]
        if g < 0:
            w = self.core[self.extra + i] - lost[:, self.extra + i] @ lost
        else:
            w = self.core @ self.loadings[g, i] - (lost @ self.loadings[g, i]) @ lost
        inner = self.loadings @ w
        if g >= 0:
            inner[g] += (own := self.blocks[g, i].copy())
            if own[i] > 1e-14:
                self.loadings[g] -= outer(own / own[i], self.loadings[g, i])
                self.blocks[g] -= outer(own / own[i], own)
        self.lost[self.steps], self.steps = w / np.sqrt(variance), self.steps + 1
        return self.partition.join(inner, w[self.extra :]) / np.sqrt(variance)
