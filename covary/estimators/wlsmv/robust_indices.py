"""The misfit behind the robust CFI, TLI and RMSEA for ordinal data (Savalei).

The chi-square is replaced by the ML chi-square between the polychoric correlations and the implied ones, and set
against its own expectation under a true model. That estimates what ML would find in the continuous responses.
"""

import numpy as np

from covary.arrays import block, diagonal, weigh
from covary.estimators.ml.discrepancy import ml_discrepancy
from covary.inference.fit_indices.robust import (
    Metrics,
    Misfit,
    Undefined,
    expected_chisq,
    group_sizes,
    normal_information,
    require_positive,
)
from covary.inference.solution import Solution


def ordinal_misfits(solution: Solution) -> tuple[Misfit, Misfit]:
    """C is the normal information at the implied correlations, for the correlations alone. The baseline implies I."""
    if any(set(sample.variables) - set(solution.options.ordered) for sample in solution.samples):
        raise Undefined("With ordinal data, defined only if every variable is ordinal.")
    if _restricts_thresholds(solution):
        raise Undefined("They see only correlations, and this model restricts thresholds. Report the scaled indices.")
    metrics, chisq, baseline_chisq, baseline_expected = [], 0.0, 0.0, 0.0
    for fit in solution.point.parts:
        (i, j), p, polychoric = fit.moments.stack.moment_positions, fit.moments.stack.p, fit.observed.cov
        at = np.flatnonzero((j < i) & (i < p))
        implied = np.zeros_like(polychoric) + np.eye(p)
        implied[:, i[at], j[at]] = implied[:, j[at], i[at]] = fit.implied_moments[:, at]
        require_positive(polychoric, "The polychoric correlations are not positive definite.")
        require_positive(implied, "The implied correlations are not positive definite.")
        judged = np.zeros_like(fit.gamma)
        judged[:, at[:, None], at] = block(normal_information(fit, implied), at, at)
        metrics.append(Metrics(fit.moment_weight, judged, fit.gamma))
        chisq += group_sizes(fit) @ ml_discrepancy(polychoric, implied, np.zeros(p))
        baseline_chisq -= group_sizes(fit) @ np.linalg.slogdet(polychoric)[1]
        baseline_expected += diagonal(fit.gamma)[:, at].sum()
    return Misfit(chisq, expected_chisq(solution, metrics)), Misfit(baseline_chisq, baseline_expected)


def _restricts_thresholds(solution: Solution) -> bool:
    """Whether some sample threshold could change, all else equal, with the estimates unable to follow it exactly.

    They can follow threshold t if its unit vector lies in the span of J, that is if (W J V J'W)_tt = W_tt.
    """
    for term, fit in zip(solution.objective.terms, solution.point.parts, strict=True):
        stack, W = term.stack, fit.moment_weight
        thresholds = slice(len(stack.moment_positions[0]), None)
        WJ = weigh(W, fit.moment_jacobian(stack.cells))[:, thresholds]
        followed = solution.weight * term.shares[:, None] * solution.phi_expected.take(stack.slots).variances(WJ)
        if (followed < (1 - 1e-6) * (diagonal(W) if W.ndim == 3 else W)[:, thresholds]).any():
            return True
    return False
