"""The shares of each indicator's variance that are common and unique."""

import numpy as np

from covary.inference.rows import Row, rows
from covary.inference.solution import Solution
from covary.inference.standardized import standardized_jacobian, standardizer
from covary.model.ram import Cells


def communalities_table(solution: Solution) -> list[Row]:
    """For each observed variable that a latent one leads to: uniqueness = P_ii / C_ii, and communality = 1 - that."""
    table = []
    for part in solution.parts:
        stack, observed = part.stack, np.arange(part.stack.p)
        variances = Cells(observed, observed, part.stack.n)
        values = part.moments.P[:, observed, observed]
        own = (stack.cells.u == observed[:, None]) & (stack.cells.v == observed[:, None])
        errors = part.covariance.errors(standardized_jacobian(part.moments, variances, values, own.astype(float)))
        errors = np.where(errors > 1e-13, errors, np.nan)
        uniqueness = values * standardizer(part.moments, variances)
        for g, group in enumerate(stack.groups):
            at = np.flatnonzero(stack.paths[g, : stack.p, stack.p :].any(axis=1))
            found = rows(
                group=part.labels[g],
                variable=[stack.variables[i] for i in at],
                communality=1 - uniqueness[g, at],
                uniqueness=uniqueness[g, at],
                se=errors[g, at],
            )
            table.append((group, found))
    return [row for _, found in sorted(table, key=lambda item: item[0]) for row in found]
