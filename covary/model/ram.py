"""Implied moments of models in RAM form, and their derivatives, for a stack of G groups with the same variables.

With n variables, the first p of them observed, paths A (n, n), (residual) covariances P (n, n), intercepts m (n,):

    T = (I - A)^-1     C = T P T'     a = T m     Sigma = C[:p, :p]     mu = a[:p]

The derivative of the bordered matrix [[C, a], [a', .]] in any one cell is s (u v' + v u'), where u and v are columns of

    basis = [[T, C,  0],
             [0, a', 1]]        (n + 1, 2n + 1)

    cell      u    v        s
    A[i, j]   i    n + j    1
    P[i, j]   i    j        1, or 1/2 on the diagonal
    m[i]      i    2n       1

So gradients and information are gathers from small products of the basis (Joreskog 1970, theorem A14).

With ordinal variables the matrices gain a column of scale factors, v = 2n + 1, and one for each threshold,
v = 2n + 1 + t. These change neither C nor a, so their columns of the basis are zero.
"""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from covary.arrays import Array, Index, Mask, block, diagonal, moment_positions, outer, times
from covary.model.parameters import Parameters
from covary.model.table import GroupModel, Row


@dataclass(frozen=True, slots=True)
class Cells:
    """c cells of the matrices of n variables, as the columns `u` and `v` (c,) of the basis.

    `u` is the variable that a cell belongs to: the target of a path, or the row of P.
    """

    u: Index
    v: Index
    n: int

    @classmethod
    def paths(cls, target: Index, source: Index | int, n: int) -> "Cells":
        return cls(target, np.broadcast_to(n + source, target.shape), n)

    @property
    def s(self) -> Array:
        return np.where(self.u == self.v, 0.5, 1.0)

    @property
    def in_P(self) -> Mask:
        """Variances and covariances."""
        return self.v < self.n

    @property
    def is_variance(self) -> Mask:
        return self.u == self.v

    @property
    def is_path(self) -> Mask:
        return (self.v >= self.n) & (self.v < 2 * self.n)

    @property
    def is_intercept(self) -> Mask:
        return self.v == 2 * self.n

    @property
    def is_scale_factor(self) -> Mask:
        return self.v == 2 * self.n + 1

    @property
    def other(self) -> Index:
        """The source of a path, or the column of P. It is n for a cell that has only one variable."""
        return np.where(self.v < 2 * self.n, self.v % self.n, self.n)

    @property
    def threshold_number(self) -> Index:
        """From 1, for cells that are thresholds."""
        return self.v - (2 * self.n + 1)

    def __len__(self) -> int:
        return len(self.u)

    def __getitem__(self, which: slice | Index | Mask) -> "Cells":
        return Cells(self.u[which], self.v[which], self.n)


class RamStack:
    """The layout of A, P and m. `cells` are those that vary in some group; `slots` (G, c) their positions in phi."""

    def __init__(self, groups: list[int], models: list[GroupModel], parameters: Parameters) -> None:
        self.groups, self.models = groups, models
        self.variables = models[0].observed + models[0].latent
        self.position = {name: i for i, name in enumerate(self.variables)}
        self.p, self.n, self.mean_structure = len(models[0].observed), len(self.variables), models[0].mean_structure
        self.moment_positions = moment_positions(self.p, means=self.mean_structure)
        n, size = self.n, len(groups)

        # The three matrices lie side by side as [P, A, m], so that cell (u, v) is entry [u, v].
        counts = [len(models[0].categories.get(name, [])) for name in models[0].observed]
        self.path_columns, self.intercept_column, self.scale_column = slice(n, 2 * n), 2 * n, 2 * n + 1
        self.width = 2 * n + 1 + max(counts)
        self.fixed = np.zeros((size, n, self.width))
        self.slot_at = np.full((size, n, self.width), parameters.constant_slot)
        self.ordinal = np.flatnonzero(counts)
        self.thresholds = self.cells_of(
            Row(self.variables[i], "|", f"t{t}") for i in self.ordinal for t in range(1, counts[i])
        )
        derived_scales = {row.lhs for row in models[0].rows if row.op == "~*~" and row.derived}
        self.theta_form: Mask = np.array([self.variables[i] in derived_scales for i in self.ordinal], dtype=bool)
        self.row_cells = [self.cells_of(model.rows) for model in models]
        for g, (group, cells) in enumerate(zip(groups, self.row_cells, strict=True)):
            values = [parameters.scope.fixed.get(name, 0.0) for name in parameters.row_names[group]]
            self.fixed[g, cells.u, cells.v] = values
            self.slot_at[g, cells.u, cells.v] = parameters.slots[group]
        self.cells = self.cells_where((self.slot_at != parameters.constant_slot).any(axis=0))
        self.slots = self.slot_at[:, self.cells.u, self.cells.v]
        upper = np.triu(np.ones((n, n), dtype=bool), 1)
        for matrix in (self.fixed, self.slot_at):
            matrix[:, :, :n] = np.where(upper, matrix[:, :, :n].mT, matrix[:, :, :n])
        self.varies: Mask = self.slot_at != parameters.constant_slot

        self.paths: Mask = self.free_paths | (self.fixed_paths != 0)  # (G, to, from)
        self.reach, self.doublings = _closure(self.paths)
        self.from_sample = np.zeros((size, self.p), dtype=bool)  # the variables whose moments are the sample's
        for g, model in enumerate(models):
            self.from_sample[g, [self.position[name] for name in model.fixed_variables]] = True
        self.recursive = not self.reach.diagonal(axis1=1, axis2=2).any()

    @property
    def fixed_paths(self) -> Array:
        """A's fixed values, (G, to, from), with 0 where a path varies."""
        return self.fixed[:, :, self.path_columns]

    @property
    def free_paths(self) -> Mask:
        """(G, to, from)."""
        return self.varies[:, :, self.path_columns]

    def cells_where(self, mask: Mask) -> Cells:
        """`mask` (n, width) is laid out as [P, A, m]."""
        u, v = np.nonzero(mask)
        return Cells(u, v, self.n)

    def cells_of(self, rows: Iterable[Row]) -> Cells:
        u, v = np.array([self._cell(row) for row in rows], dtype=np.intp).reshape(-1, 2).T
        return Cells(u, v, self.n)

    def _cell(self, row: Row) -> tuple[int, int]:
        at, left = self.position, self.position[row.lhs]
        match row.op:
            case "=~":
                return at[row.rhs], self.n + left
            case "~":
                return left, self.n + at[row.rhs]
            case "~~":
                return max(left, at[row.rhs]), min(left, at[row.rhs])
            case "~1":
                return left, self.intercept_column
            case "~*~":
                return left, self.scale_column
            case "|":
                return left, self.scale_column + int(row.rhs[1:])

    def units(self, sd: Array) -> Array:
        """By what each cell is multiplied when the variables are multiplied by `sd` (G, n): (G, n, width)."""
        return outer(sd, np.hstack([sd, 1 / sd, np.ones((len(sd), self.width - 2 * self.n))]))

    def implied(self, phi: Array) -> "RamMoments":
        """Raises LinAlgError if I - A is singular."""
        matrices = self.fixed + phi[..., self.slot_at]
        A, identity = matrices[..., self.n : 2 * self.n], np.eye(self.n)
        if self.recursive:  # A is nilpotent: T = (I + A)(I + A^2)(I + A^4)...
            T, power = identity + A, A
            for _ in range(self.doublings):
                power = power @ power
                T = T + T @ power
        else:
            T = np.linalg.inv(identity - A) * (self.reach | (identity > 0))
        return RamMoments(self, matrices, T)


def _closure(paths: Mask) -> tuple[Mask, int]:
    """Which variables reach which, (G, to, from); and how many of A^2, A^4, ... are not zero by structure."""
    reach = power = paths.astype(np.float32)
    doublings = 0
    while doublings < paths.shape[-1].bit_length() and (power := np.minimum(power @ power, 1)).any():
        reach = np.minimum(reach + power + reach @ power, 1)
        doublings += 1
    return reach > 0, doublings


class RamMoments:
    """The matrices of a stack at one point. Every array has G as its first axis."""

    def __init__(self, stack: RamStack, matrices: Array, T: Array) -> None:
        self.stack, self.matrices, self.T = stack, matrices, T
        n, p = stack.n, stack.p
        self.P, self.A, self.m = matrices[..., :n], matrices[..., n : 2 * n], matrices[..., 2 * n]
        self.C = T @ self.P @ T.mT
        self.a = times(T, self.m)
        self.sigma, self.mu = self.C[..., :p, :p], self.a[..., :p]

    @cached_property
    def full_basis(self) -> Array:
        """(G, n + 1, 2n + 1)."""
        n = self.stack.n
        basis = np.zeros((*self.T.shape[:-2], n + 1, self.stack.width))
        basis[..., :n, :n], basis[..., :n, n : 2 * n] = self.T, self.C
        basis[..., n, n : 2 * n], basis[..., n, 2 * n] = self.a, 1
        return basis

    @cached_property
    def basis(self) -> Array:
        """The observed variables' rows and the border: (G, p + 1, 2n + 1)."""
        return self.full_basis.take([*range(self.stack.p), self.stack.n], axis=-2)

    def gram(self, weight: Array) -> Array:
        """basis' weight basis, (G, 2n + 1, 2n + 1), for a weight of (G, p, p) or, bordered, (G, p + 1, p + 1)."""
        basis = self.basis[..., : weight.shape[-1], :]
        return basis.mT @ (weight @ basis)

    def gradient(self, slope: Array, cells: Cells) -> Array:
        """tr(slope dM) for each cell, (G, c), where M is the bordered matrix and `slope` is (G, p + 1, p + 1)."""
        products = self.basis[..., : self.stack.n].mT @ (slope @ self.basis)
        return 2 * cells.s * products[..., cells.u, cells.v]

    def curvature(self, slope: Array) -> Array:
        """tr(slope d2M) for each pair of varying cells, (G, c, c). M is linear in P and m, so one of the pair is in A.

        With R = 2 basis' slope basis and B the full basis, the entry for A[i, j] and the cell (u, v, s) is
        s (R[i, u] B[j, v] + R[i, v] B[j, u]), plus T[l, i] R[k, n + j] if that cell is A[k, l].
        """
        cells, n = self.stack.cells, self.stack.n
        R, B = 2 * self.gram(slope), self.full_basis
        paths = np.flatnonzero(cells.is_path)
        i, j = cells.u[paths], cells.other[paths]
        rows = cells.s * (block(R, i, cells.u) * block(B, j, cells.v) + block(R, i, cells.v) * block(B, j, cells.u))
        rows[..., paths] += (block(self.T, j, i) * block(R, i, n + j)).mT
        result = np.zeros((*R.shape[:-2], len(cells), len(cells)))
        result[..., paths] = rows.mT
        result[..., paths, :] = rows
        return result

    def jacobian(self, i: Index, j: Index, cells: Cells) -> Array:
        """The derivatives of the k moments M[i, j] in the cells, (G, k, c). With j = p the moment is a mean."""
        U, V = self.basis.take(cells.u, axis=-1) * cells.s, self.basis.take(cells.v, axis=-1)
        return U.take(i, axis=-2) * V.take(j, axis=-2) + V.take(i, axis=-2) * U.take(j, axis=-2)

    def moment_jacobian(self, cells: Cells) -> Array:
        """The derivatives of all the moments, (G, k, c)."""
        return self.jacobian(*self.stack.moment_positions, cells)

    def variance_jacobian(self) -> Array:
        """The derivatives of diag(C) in the varying cells, (G, n, c)."""
        cells, basis = self.stack.cells, self.full_basis[..., :-1, :]
        return 2 * cells.s * basis.take(cells.u, axis=-1) * basis.take(cells.v, axis=-1)

    @property
    def variances(self) -> Array:
        return diagonal(self.C)

    @cached_property
    def own_coefficients(self) -> Array:
        """b = 1 - A_ii, (G, n): equation i divided by this is solved for its variable. Where that is 0, it is 1."""
        own = 1 - diagonal(self.A)
        return np.where(own == 0, 1.0, own)

    @cached_property
    def solved(self) -> tuple[Array, Array]:
        """A and P, (G, n, n), with each equation solved for its variable: only a general B changes them."""
        b = self.own_coefficients
        return (self.A - (1 - b)[..., None] * np.eye(self.stack.n)) / b[..., None], self.P / outer(b, b)
