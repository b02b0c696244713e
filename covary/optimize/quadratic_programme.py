"""Convex quadratic programmes, by way of the least-distance problem (Lawson and Hanson 1974, chapter 23).

With B = L L' and x = L'd + L^-1 g, the objective g'd + d'Bd / 2 is |x|² / 2 and a constant. So the programme asks for
the shortest x that meets some linear constraints. The equalities give their part of x by a pseudoinverse. In their null
space, the shortest x with G x >= h comes from non-negative least squares: if u >= 0 minimizes

    r² = |G'u|² + (h'u - 1)²

then x = G'u / r², and the Lagrange multipliers are u / r². If r is zero, no x meets the inequalities with u > 0.
"""

import numpy as np
from scipy.linalg.lapack import dpotrf, dtrtrs
from scipy.optimize import nnls

from covary.arrays import Array, Mask
from covary.work import OnWork, ignore_work

REDUNDANT = 1e-9  # unit rows with a smaller singular value count as linearly dependent


class Inconsistent(Exception):
    """No point meets the linear constraints marked in `conflict`."""

    def __init__(self, conflict: Mask) -> None:
        self.conflict = conflict


def unit_rows(jacobian: Array) -> tuple[Array, Array]:
    """The rows (m, q) scaled to length 1, and their lengths (m,). A zero row keeps length 1."""
    lengths = np.sqrt((jacobian * jacobian).sum(axis=1))
    lengths = np.where(lengths > 0, lengths, 1.0)
    return jacobian / lengths[:, None], lengths


def row_space(rows: Array) -> tuple[Array, Array, Array]:
    """rows = U diag(s) V for unit rows (m, q), cut to their rank r: U (m, r), s (r,), V (r, q)."""
    if not rows.size:
        return np.zeros((len(rows), 0)), np.zeros(0), np.zeros((0, rows.shape[1]))
    U, s, V = np.linalg.svd(rows, full_matrices=False)
    rank = np.count_nonzero(s > REDUNDANT)
    return U[:, :rank], s[:rank], V[:rank]


def least_distance(A: Array, b: Array, equality: Mask, on_work: OnWork = ignore_work) -> tuple[Array, Array]:
    """The shortest x (q,) with A x = b in the `equality` rows and A x >= b in the rest, and y (m,) with x = A' y.

    `on_work` is told about how many floating-point operations each round will take.
    """
    A, lengths = unit_rows(A)
    b = b / lengths
    tolerance = 1e-7 * np.abs(b[equality | (b > 0)]).max(initial=0) + 1e-11
    equalities = A[equality]
    on_work(equalities.size * min(equalities.shape))
    U, s, V = row_space(equalities)
    x, y = V.T @ (U.T @ b[equality] / s), np.zeros(len(b))
    shortfall = b - A @ x
    if (conflict := equality & (np.abs(shortfall) > tolerance)).any():
        raise Inconsistent(conflict)

    def equality_multipliers(direction: Array) -> Array:
        """The least-squares y of A[equality]' y = direction."""
        return U @ (V @ direction / s)

    # Inequalities join the working set as they are violated, and act within the null space of the equalities.
    working, on_equalities = np.zeros(len(b), dtype=bool), x
    while (violated := ~equality & ~working & (b - A @ x > 1e-5 * tolerance)).any():
        working |= violated
        on_work(2 * int(working.sum()) ** 2 * len(x) + 20 * A.size)  # the least squares, and the passes over A
        G, h = A[working] - (A[working] @ V.T) @ V, shortfall[working]
        decided = np.abs(G).max(axis=1, initial=0) < REDUNDANT  # by the equalities alone
        G[decided] = 0
        h[decided & (h < tolerance)] = 0
        if (size := h.max()) <= 0:
            continue
        target = np.append(np.zeros(len(x)), 1.0)
        u, r = nnls(np.vstack([G.T, h / size]), target, maxiter=50 * len(h))
        y[working] = u
        if r < 1e-7:
            y[equality] = equality_multipliers(A.T @ y)
            raise Inconsistent(np.abs(y) > 1e-8 * u.max())
        y[working] *= size / r**2
        x = on_equalities + G.T @ y[working]
    y[equality] = equality_multipliers(x - A.T @ y)
    return x, y / lengths


def quadratic_step(B: Array, g: Array, A: Array, c: Array, equality: Mask) -> tuple[Array, Array] | None:
    """The d (q,) that minimizes g'd + d'Bd / 2 with c + A d = 0 (or >= 0), and y (m,) with g + B d = A' y.

    None if B is not positive definite. Raises Inconsistent if no d meets the constraints.
    """
    if not len(g):
        return g, np.zeros(len(c))
    L, failed = dpotrf(B, lower=True, clean=False)
    if failed:
        return None
    shift = dtrtrs(L, g, lower=True)[0]  # L^-1 g
    x, y = np.zeros(len(g)), np.zeros(0)
    if len(c):
        rows = dtrtrs(L, A.T, lower=True)[0].T
        x, y = least_distance(rows, rows @ shift - c, equality)
    return dtrtrs(L, x - shift, lower=True, trans=1)[0], y
