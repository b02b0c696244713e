"""Simplicity criteria. Each takes a stack of loadings B (..., p, k), and gives f (...), to be minimized, and df/dB.

All but geomin are quartic in the loadings, and belong to the generalized Crawford-Ferguson family: varimax, quartimax,
oblimin and the rest differ only in four weights. Their names are those of the ROTATE= option in the TCALIS chapter of
the SAS/STAT 9.2 User's Guide.

They are analytic in B, with no abs and no conjugate, so that a complex step differentiates them exactly.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from covary.arrays import Array

Criterion = Callable[[Array], tuple[Array, Array]]


@dataclass(frozen=True, slots=True)
class Quartic:
    """The generalized Crawford-Ferguson family, f = z Z + h H + v V + q Q.

    Of the squared loadings, Z is the squared total, H the sum of squared row totals, V the sum of squared column
    totals, and Q the sum of squares.
    """

    z: float
    h: float
    v: float
    q: float

    def __call__(self, B: Array) -> tuple[Array, Array]:
        squares = B * B
        by_row, by_column = squares @ np.ones((B.shape[-1], 1)), np.ones((1, B.shape[-2])) @ squares
        total = by_column.sum(axis=-1, keepdims=True)
        # f is a quadratic form in the squares, and this is half its gradient in them.
        slope = self.q * squares + self.h * by_row + (self.v * by_column + self.z * total)
        return (squares * slope).sum(axis=(-2, -1)), 4 * B * slope


def crawford_ferguson(rows: float, columns: float) -> Quartic:
    """f = rows (H - Q) + columns (V - Q), which weighs variable parsimony against factor parsimony."""
    return Quartic(0.0, rows, columns, -rows - columns)


def orthomax(gamma: float, p: int) -> Quartic:
    """Crawford-Ferguson with kappa = gamma / p. H is constant under orthogonal rotation, which leaves kappa V - Q."""
    return crawford_ferguson(1 - gamma / p, gamma / p)


def oblimin(tau: float, p: int) -> Quartic:
    """f = H - Q - tau (Z - V) / p."""
    return Quartic(-tau / p, 1.0, tau / p, -1.0)


@dataclass(frozen=True, slots=True)
class Geomin:
    """f = sum_i (prod_j (b_ij^2 + epsilon))^(1/k)."""

    epsilon: float

    def __call__(self, B: Array) -> tuple[Array, Array]:
        shifted = B * B + self.epsilon
        means = np.exp(np.log(shifted).mean(axis=-1, keepdims=True))
        return means.sum(axis=(-2, -1)), 2 / B.shape[-1] * means * B / shifted
