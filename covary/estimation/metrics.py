"""Inner products on the space of moments. Information and Hessians are these products of the cells' derivatives."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from functools import cached_property

import numpy as np

from covary.arrays import Array, Index, Mask, block, bordered, outer, weigh
from covary.model.ram import Cells, RamMoments


class Metric(ABC):
    @abstractmethod
    def cross(self, a: Cells, b: Cells) -> Array:
        """The products of every cell in a with every cell in b, (G, a, b)."""

    @abstractmethod
    def paired(self, a: Cells, b: Cells) -> Array:
        """The products of each cell in a with its partner in b, (G, a)."""

    def holding(self, fixed: Mask) -> "Metric":
        """The same product, with the moments among the `fixed` variables (G, p) held still."""
        return self


class MomentMetric(Metric):
    """<i, j> = x_i' K x_j, where `columns` gives any cells' x, (G, k, c), and K is (G, k, k) or diagonal, (G, k)."""

    def __init__(self, columns: Callable[[Cells], Array], matrix: Array) -> None:
        self.columns, self.matrix = columns, matrix

    def cross(self, a: Cells, b: Cells) -> Array:
        right = self.columns(b)
        return (right if a is b else self.columns(a)).mT @ weigh(self.matrix, right)

    def paired(self, a: Cells, b: Cells) -> Array:
        right = self.columns(b)
        return np.einsum("gkc,gkc->gc", right if a is b else self.columns(a), weigh(self.matrix, right))


class NormalMetric(Metric):
    """<i, j> = 1/2 tr(W dSigma_i W dSigma_j) + dmu_i' W dmu_j, for W (G, p, p) and a basis (G, p + 1, columns).

    With M = basis' W basis + d d', where d is the border of the basis (zero in every u column), this is
    s_i s_j (M[u_i, u_j] M[v_i, v_j] + M[u_i, v_j] M[v_i, u_j]).
    """

    def __init__(self, basis: Array, weight: Array) -> None:
        self.basis, self.weight = basis, weight

    @cached_property
    def _gram(self) -> Array:
        inner, border = self.basis[..., :-1, :], self.basis[..., -1, :]
        return inner.mT @ (self.weight @ inner) + outer(border, border)

    def cross(self, a: Cells, b: Cells) -> Array:
        with_u, with_v = self._gram.take(b.u, axis=-1) * b.s, self._gram.take(b.v, axis=-1)
        result = with_u.take(a.u, axis=-2) * with_v.take(a.v, axis=-2)
        result += with_v.take(a.u, axis=-2) * with_u.take(a.v, axis=-2)
        result *= a.s[:, None]
        return result

    def paired(self, a: Cells, b: Cells) -> Array:
        M = self._gram
        return a.s * b.s * (M[..., a.u, b.u] * M[..., a.v, b.v] + M[..., a.u, b.v] * M[..., a.v, b.u])

    def holding(self, fixed: Mask) -> Metric:
        return _HoldingMetric(self, fixed) if fixed.any() else self


class _HoldingMetric(Metric):
    """Takes from each derivative its part among the fixed variables: the same cell, in a basis cut to their rows."""

    def __init__(self, metric: NormalMetric, fixed: Mask) -> None:
        kept = np.concatenate([fixed, np.ones_like(fixed[..., :1])], axis=-1)[..., None]
        self.both = NormalMetric(np.concatenate([metric.basis, metric.basis * kept], axis=-1), metric.weight)
        self.offset = metric.basis.shape[-1]

    def _cut(self, cells: Cells) -> Cells:
        return Cells(cells.u + self.offset, cells.v + self.offset, cells.n)

    def cross(self, a: Cells, b: Cells) -> Array:
        cross, a_cut, b_cut = self.both.cross, self._cut(a), self._cut(b)
        return cross(a, b) - cross(a_cut, b) - cross(a, b_cut) + cross(a_cut, b_cut)

    def paired(self, a: Cells, b: Cells) -> Array:
        paired, a_cut, b_cut = self.both.paired, self._cut(a), self._cut(b)
        return paired(a, b) - paired(a_cut, b) - paired(a, b_cut) + paired(a_cut, b_cut)


def normal_weight(weight: Array, i: Index, j: Index) -> Array:
    """`NormalMetric` as a matrix over the k moments at positions (i, j): (..., k, k), for W (..., p, p)."""
    W, half = bordered(weight, np.zeros(weight.shape[:-1]), 1.0), np.where(i == j, 0.5, 1.0)
    return (block(W, i, i) * block(W, j, j) + block(W, i, j) * block(W, j, i)) * outer(half, half)


def mixed_products(moments: RamMoments, weight: Array, bordered: Array, a: Cells) -> Array:
    """1/2 tr(W D_i Z D_j'), (G, a, a), for D = [dSigma, dmu], W = `weight` (G, p, p), Z = `bordered` (G, p+1, p+1)."""
    M, Z = moments.gram(weight), moments.gram(bordered)
    mixed = block(M, a.u, a.v) * block(Z, a.v, a.u)
    total = block(M, a.u, a.u) * block(Z, a.v, a.v) + block(M, a.v, a.v) * block(Z, a.u, a.u) + mixed + mixed.mT
    return total * outer(a.s, a.s / 2)
