"""Block-arrow matrices: symmetric matrices over the q parameters, in the shape that several groups give them.

    M = [[D_1,           E_1],
         [     ...,      ...],
         [          D_K, E_K],
         [E_1', ..., E_K', C]]

Each of the K *blocks* D_k (b, b) is over one group's own parameters, the *corner* C (s, s) over those of the border
(see `partition.py`), and the *edge* E_k (b, s) links the two. M x = r is solved by block elimination:

    (C - sum E_k' D_k^-1 E_k) x_border = r_border - sum E_k' D_k^-1 r_k        x_k = D_k^-1 (r_k - E_k x_border)

The matrix on the left is the Schur complement, which is dense but only (s, s). So work and memory grow as K, not as
its cube and square. A dense matrix is the case with no blocks.
"""

from dataclasses import dataclass

import numpy as np
from scipy.linalg.lapack import dpotrf, dpotrs, dtrtri

from covary.arrays import Array, Index, confined, diagonal, outer
from covary.linalg.partition import Partition


def flat(stack: Array) -> Array:
    """(K, b, m) as (K b, m)."""
    return stack.reshape(stack.shape[0] * stack.shape[1], stack.shape[2])


@dataclass(slots=True)
class Arrow:
    """The matrix M. Its methods take and give vectors in the order of the parameters, not of the blocks."""

    partition: Partition
    blocks: Array  # D, (K, b, b), zero where padded
    edge: Array  # E, (K, b, s)
    corner: Array  # C, (s, s)

    @classmethod
    def of(cls, matrix: Array) -> "Arrow":
        """A dense matrix, as the case with no blocks."""
        return cls(Partition(len(matrix)), np.zeros((0, 0, 0)), np.zeros((0, 0, len(matrix))), matrix)

    @staticmethod
    def positions(partition: Partition, slots: Index) -> Index:
        """For `summed`: where each entry of a (G, c, c) array goes, if its rows and columns are these `slots` (G, c).

        D, E and C lie end to end. E' is not kept, so its entries go to one last position.
        """
        (K, b), s = partition.local.shape, len(partition.border)
        if not K:
            return (slots[:, :, None] * s + slots[:, None, :]).ravel()
        owner, place = partition.owner[slots], partition.place[slots]
        in_block = owner >= 0
        # Where each slot's row begins: in D for the columns of its block, and in E or C for those of the border.
        block_row = owner * b + place
        start_in_blocks = block_row * b
        start_in_border = K * b * b + np.where(in_block, block_row, K * b + place) * s
        at = np.where(in_block[:, None, :], start_in_blocks[..., None], start_in_border[..., None]) + place[:, None, :]
        at[outer(~in_block, in_block)] = K * b * (b + s) + s * s
        return at.ravel()

    @classmethod
    def summed(cls, partition: Partition, pieces: list[tuple[Index, Array]]) -> "Arrow":
        """The sum of symmetric (G, c, c) arrays, each with its `positions`."""
        (K, b), s = partition.local.shape, len(partition.border)
        edge_start, corner_start = K * b * b, K * b * (b + s)
        first, *rest = (np.bincount(at, values.ravel(), corner_start + s * s + 1) for at, values in pieces)
        total = sum(rest, start=first).astype(float, copy=False)
        D, E, C = total[:edge_start], total[edge_start:corner_start], total[corner_start:-1]
        return cls(partition, D.reshape(K, b, b), E.reshape(K, b, s), C.reshape(s, s))

    def dense(self) -> Array:
        """M as a plain array, (q, q)."""
        if not self.partition.has_blocks:
            return self.corner
        local, border = self.partition.local, self.partition.border
        matrix = np.zeros((self.partition.size + 1,) * 2)  # the padding, at -1, goes to a spare row and column
        matrix[local[:, :, None], local[:, None, :]] = self.blocks
        matrix[border[:, None], border] = self.corner
        matrix[local[..., None], border] = matrix[border, local[..., None]] = self.edge
        return matrix[:-1, :-1]

    def diagonal(self) -> Array:
        if not self.partition.has_blocks:
            return self.corner.diagonal()
        return self.partition.join(diagonal(self.blocks), self.corner.diagonal())

    def is_finite(self) -> bool:
        return all(np.isfinite(part).all() for part in (self.corner, self.blocks, self.edge) if part.size)

    def __add__(self, other: "Arrow") -> "Arrow":
        return Arrow(self.partition, self.blocks + other.blocks, self.edge + other.edge, self.corner + other.corner)

    def __mul__(self, factor: float) -> "Arrow":
        return Arrow(self.partition, factor * self.blocks, factor * self.edge, factor * self.corner)

    def __matmul__(self, x: Array) -> Array:
        """M x, for x (q,) or (q, m)."""
        if not self.partition.has_blocks:
            return self.corner @ x
        columns = x[:, None] if x.ndim == 1 else x
        inner, border = self.partition.inner(columns), columns[self.partition.border]
        at_border = flat(self.edge).T @ flat(inner) + self.corner @ border
        return self.partition.join(self.blocks @ inner + self.edge @ border, at_border).reshape(x.shape)

    def with_corner(self, corner: Array) -> "Arrow":
        return Arrow(self.partition, self.blocks, self.edge, corner)

    def scaled(self, factors: Array) -> "Arrow":
        """diag(factors) M diag(factors), for factors (q,)."""
        if not self.partition.has_blocks:
            return self.with_corner(self.corner * outer(factors, factors))
        inner, border = self.partition.inner(factors), factors[self.partition.border]
        blocks, edge = self.blocks * outer(inner, inner), self.edge * outer(inner, border)
        return Arrow(self.partition, blocks, edge, self.corner * outer(border, border))

    def confined(self, normals: Array) -> "Arrow":
        """P M P, where P = I - N'N projects out the orthonormal rows N (r, s), which lie in the border."""
        if not len(normals):
            return self
        edge = self.edge - (self.edge @ normals.T) @ normals
        return Arrow(self.partition, self.blocks, edge, confined(self.corner, normals))

    def padded_blocks(self, ridge: float = 0.0) -> Array:
        """D + ridge I, with ones on the diagonal of the padding."""
        blocks, along = self.blocks.copy(), np.arange(self.blocks.shape[1])
        blocks[:, along, along] += np.where(self.partition.filled, ridge, 1.0)
        return blocks

    def eliminated(self, ridge: float = 0.0) -> "Elimination | None":
        """The block elimination of M + ridge I. None unless its blocks are positive definite."""
        roots = self.padded_blocks(ridge) if self.partition.has_blocks else self.blocks
        for block in roots:
            factor, failed = dpotrf(block, lower=True)
            if failed:
                return None
            block[:] = dtrtri(factor, lower=True)[0]
        return Elimination(self, roots, ridge)

    def is_positive(self, ridge: float) -> bool:
        """Whether M + ridge I is positive definite."""
        found = self.eliminated(ridge)
        return found is not None and not dpotrf(found.schur, lower=True, clean=False)[1]

    def solve(self, right: Array, ridge: float) -> Array | None:
        """(M + ridge I)^-1 right, for `right` (q,) or (q, m). None unless that matrix is positive definite."""
        if (found := self.eliminated(ridge)) is None:
            return None
        factor, failed = dpotrf(found.schur, lower=True, clean=False)
        if failed:
            return None
        reduced = found.reduced(right)
        return found.completed(dpotrs(factor, reduced, lower=True)[0] if reduced.size else reduced, right)

    def lowest_direction(self, below: float) -> Array | None:
        """The unit eigenvector (q,) of the least eigenvalue, if that is under -below.

        With blocks, bisection finds the least ridge that makes M positive definite, and inverse iteration the vector.
        """
        if not self.is_finite() or self.is_positive(below):
            return None
        if not self.partition.has_blocks:
            return np.linalg.eigh(self.corner)[1][:, 0]
        low, high = below, 2 * sum(float(np.linalg.norm(part)) for part in (self.blocks, self.edge, self.corner))
        while high > 1.0001 * low:
            middle = np.sqrt(low) * np.sqrt(high)
            low, high = (low, middle) if self.is_positive(middle) else (middle, high)
        direction = np.random.default_rng(0).normal(size=self.partition.size)
        for _ in range(4):
            solved = self.solve(direction, high)
            assert solved is not None
            direction = solved / np.linalg.norm(solved)
        return direction


class Elimination:
    """M + ridge I with its blocks eliminated, given `roots` R (K, b, b), the blocks' inverse Cholesky factors.

    Then D^-1 = R'R, and with `reach` = R E (K, b, s), the Schur complement `schur` is C - sum (R E)' (R E).
    """

    def __init__(self, matrix: Arrow, roots: Array, ridge: float = 0.0) -> None:
        self.partition, self.roots, self.reach = matrix.partition, roots, matrix.edge
        self.schur = matrix.corner.copy()
        self.schur.flat[:: len(self.schur) + 1] += ridge
        if self.partition.has_blocks:
            self.reach = roots @ matrix.edge
            self.schur -= flat(self.reach).T @ flat(self.reach)

    def _rooted(self, right: Array) -> Array:
        """R r_blocks, (K, b, m)."""
        return self.roots @ self.partition.inner(right[:, None] if right.ndim == 1 else right)

    def reduced(self, right: Array) -> Array:
        """The right side of the border's equations, r_border - E' D^-1 r_blocks: (s, ...), for `right` (q, ...)."""
        if not self.partition.has_blocks:
            return right
        border = right[self.partition.border]
        return border - (flat(self.reach).T @ flat(self._rooted(right))).reshape(border.shape)

    def completed(self, border: Array, right: Array) -> Array:
        """The x (q, ...) with this border (s, ...) that meets the blocks' equations: D^-1 (r_blocks - E x_border)."""
        if not self.partition.has_blocks:
            return border
        columns = border[:, None] if border.ndim == 1 else border
        inner = self.roots.mT @ (self._rooted(right) - self.reach @ columns)
        return self.partition.join(inner, columns).reshape(right.shape)
