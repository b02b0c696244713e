"""Incomplete rows, summed by pattern of missing values, and their normal likelihood.

Everything is computed on standardized variables, and for all K patterns at once. W_k is the inverse of Sigma's block
of the variables that pattern k observes, padded with zeros to p x p. A row y of that pattern has the residual
e = y - mu and, with o for its observed variables, the deviance

    -2 ln likelihood = |o| ln(2 pi) + ln|Sigma_oo| + e' W_k e

That is linear in the products of the row's values, so each pattern's sums of them stand for its rows.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.sparse import csr_array

from covary.arrays import Array, Index, block, bordered, diagonal, moment_positions, moment_products, outer, times
from covary.data.cases import column_moments, distinct_patterns

CHUNK = 2_000_000  # products of rows held at once


class Patterns:
    """`sums` (K, p + 1, p + 1) holds each pattern's share of sum w z z', for standardized rows z with a 1 appended."""

    def __init__(self, rows: Array, multipliers: Array, origin: Array | float = 0.0) -> None:
        """Means are counted from `origin`."""
        self.missing, self.which = distinct_patterns(rows)
        self._rows = rows
        self._mean, self.sd = column_moments(rows, np.ones(len(rows)))
        self.centre = self._mean - origin
        width, size = rows.shape[1] + 1, len(self.missing)
        shares = multipliers / multipliers.sum()
        sums = np.zeros((size, width * width))
        step = max(CHUNK // width**2, 1)
        # The fullest pattern often has most of the rows, and those need only a matrix product.
        fullest, others = np.flatnonzero(self.which == 0), np.flatnonzero(self.which)
        for start in range(0, len(fullest), step):
            part = fullest[start : start + step]
            z = self.z(part)
            sums[0] += ((z.T * shares[part]) @ z).ravel()
        for start in range(0, len(others), step):
            part = others[start : start + step]
            z = self.z(part)
            present, position = np.unique(self.which[part], return_inverse=True)
            members = csr_array((shares[part], (position, np.arange(len(part)))))
            sums[present] += members @ outer(z, z).reshape(len(part), -1)
        self.sums = sums.reshape(size, width, width)
        self.shares, self.total = self.sums[:, -1, -1], self.sums.sum(axis=0)
        # Patterns that lack as many variables are inverted together: their numbers, and the positions lacking.
        counts = self.missing.sum(axis=1)
        spans = {count: slice(*np.searchsorted(counts, [count, count + 1])) for count in np.unique(counts[counts > 0])}
        self.alike = [(span, np.nonzero(self.missing[span])[1].reshape(-1, count)) for count, span in spans.items()]

    def z(self, part: slice | Index) -> Array:
        """These rows, standardized, with 0 where missing and a 1 appended."""
        rows = self._rows[part]
        z = np.ones((len(rows), len(self.sd) + 1))
        z[:, :-1] = (rows - self._mean) / self.sd
        z[np.isnan(z)] = 0
        return z

    @cached_property
    def coverage(self) -> Array:
        """The share of cases that observe each pair, (p, p)."""
        return (~self.missing.T * self.shares) @ ~self.missing

    def at(self, sigma: Array, mu: Array) -> "Likelihood":
        """The likelihood at these moments. Raises LinAlgError unless sigma is positive definite."""
        return Likelihood(self, sigma / outer(self.sd, self.sd), (mu - self.centre) / self.sd)


@dataclass
class Likelihood:
    """The likelihood at a standardized `sigma` (p, p) and `mu` (p,). What is public is in the variables' own units."""

    patterns: Patterns
    sigma: Array
    mu: Array

    def __post_init__(self) -> None:
        """With L = Sigma^-1, m the missing and C = L[m, m]^-1: W = L - L[:, m] C L[m, :], |Sigma_oo| = |Sigma| / |C|.

        W e = Y' z for a row z, where Y = F - B L[m, :], F = [L; -mu' L] and B = F[:, m] C. So sums over the patterns
        need only each one's few columns m: Q adds up sums B, and R adds up B' sums B + share C.
        """
        patterns, p = self.patterns, len(self.mu)
        log_det = 2 * np.log(np.linalg.cholesky(self.sigma).diagonal()).sum()
        L = np.linalg.inv(self.sigma)
        F = np.vstack([L, -self.mu @ L])
        Q, R = np.zeros((p + 1, p)), np.zeros(p * p)
        self._B = []
        for span, lacking in patterns.alike:
            at, shares = lacking[:, :, None] * p + lacking[:, None, :], patterns.shares[span]
            corner = L.take(at)
            log_det += 2 * shares @ np.log(diagonal(np.linalg.cholesky(corner))).sum(axis=1)
            C = np.linalg.inv(corner)
            B = F.T[lacking].mT @ C
            self._B.append(B)
            own = B.mT @ patterns.sums[span]
            Q += own.reshape(-1, p + 1).T @ np.eye(p)[lacking.ravel()]
            R += np.bincount(at.ravel(), (own @ B + shares[:, None, None] * C).ravel(), p * p)
        total = (patterns.total @ F - Q @ L).T  # mean(W e z')
        constants = patterns.coverage.diagonal() @ (np.log(2 * np.pi) + 2 * np.log(patterns.sd))
        self.deviance = float(constants + log_det + total.trace() - total[:, -1] @ self.mu)
        # mean(W e e' W - W), (p, p), and mean(W e), (p,), standardized
        self.residuals = total @ F - (F.T @ Q - L @ R.reshape(p, p)) @ L - L, total[:, -1]
        self._F = F

    @cached_property
    def Y(self) -> Array:
        """Each pattern's Y, for which W e = Y' z: (K, p + 1, p). Only the first pattern can be complete."""
        Y = np.empty((len(self.patterns.shares), *self._F.shape))
        Y[0] = self._F
        for (span, lacking), B in zip(self.patterns.alike, self._B, strict=True):
            np.subtract(self._F, np.matmul(B, self._F[lacking], out=Y[span]), out=Y[span])
        return Y

    @property
    def W(self) -> Array:
        return self.Y[:, :-1]

    @property
    def slope(self) -> Array:
        """The derivative of half the mean deviance in the bordered matrix, (p + 1, p + 1)."""
        sd = np.append(self.patterns.sd, 1.0)
        return -0.5 * bordered(*self.residuals, 0.0) / outer(sd, sd)

    def information(self, *, observed: bool) -> Array:
        """One case's information over the k moments, (k, k): sum_k 1/2 tr(W D_a Z D_b'), with D = [dSigma, dmu].

        Z is [[W, 0], [0, 2]], or if `observed` [[2 W e e' W - W, 2 W e], [2 e' W, 2]], summed over the pattern's cases.
        All the products of an entry of W and an entry of Z come from one matrix product over the patterns.
        """
        p, shares = len(self.mu), self.patterns.shares
        rows, columns = np.tril_indices(p + 1)
        m = p * (p + 1) // 2
        flat = (rows * p + columns)[:m]
        W = self.Y.reshape(len(shares), -1).take(flat, axis=1)
        products = np.zeros((len(rows), len(rows)))
        if observed:
            weighted = self.patterns.sums @ self.Y
            spread = (weighted.mT @ self.Y).reshape(len(shares), -1).take(flat, axis=1)
            products[:m, :m] = W.T @ (2 * spread - W * shares[:, None])
            products[:m, m:-1] = 2 * W.T @ weighted[:, -1]
        else:
            root = W * np.sqrt(shares)[:, None]
            products[:m, :m] = root.T @ root
        products[:m, -1] = 2 * shares @ W
        products = (products + products.T) / 2
        at = np.empty((p + 1, p + 1), dtype=np.intp)
        at[rows, columns] = at[columns, rows] = np.arange(len(rows))
        i, j = moment_positions(p, means=True)
        pairs = products[block(at, i, i), block(at, j, j)] + products[block(at, i, j), block(at, j, i)]
        return pairs * outer(self.factors, self.factors)

    def scores(self, part: slice) -> Array:
        """Each row's log-likelihood's derivative in the k moments, (rows, k): y_i y_j - W_ij and y, for y = W e."""
        which, p = self.patterns.which[part], len(self.mu)
        i, j = moment_positions(p, means=True)
        m = p * (p + 1) // 2
        z = self.patterns.z(part)
        present, position = np.unique(which, return_inverse=True)
        y, others = z.copy(), np.flatnonzero(which)
        y[:, :p] = z @ self.Y[0]
        y[others, :p] = times(self.Y[which[others]].mT, z[others])
        scores = moment_products(y, len(i))
        expected = self.W[present].reshape(-1, p * p).T[(i * p + j)[:m]]
        scores.T[:m] -= expected if len(present) == 1 else expected.take(position, axis=1)
        scores *= self.factors
        return scores

    @cached_property
    def factors(self) -> Array:
        """What takes a standardized derivative to each moment's units, (k,). A variance is in Sigma only once."""
        i, j = moment_positions(len(self.mu), means=True)
        sd = np.append(self.patterns.sd, 1.0)
        return np.where(i == j, 0.5, 1.0) / (sd[i] * sd[j])
