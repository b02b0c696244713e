"""The misfit behind the robust CFI, TLI and RMSEA under FIML (Zhang and Savalei).

Missing values hide misfit from the chi-square. So it is replaced by the complete-data ML chi-square between the
unrestricted moments and the implied ones, and set against its own expectation under a true model.
"""

import numpy as np

from covary.arrays import Array, block, scaled_inverse
from covary.estimators.fiml.discrepancy import FullInformation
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


def fiml_misfits(solution: Solution, baseline: Solution | None) -> tuple[Misfit, Misfit]:
    if any(sample.uncovered for sample in solution.samples):
        raise Undefined("Some variables are never observed together, so the complete data's moments are unknown.")
    if not solution.has_unrestricted_model:
        raise Undefined("There is no unrestricted model.")
    if baseline is None or not baseline.run.converged:
        raise Undefined("The baseline model did not converge.")
    known: dict[int, list[Array]] = {}  # by group, since the baseline may stack the groups differently
    for group, part, g in solution.groups():
        assert isinstance(part.fit, FullInformation)
        known[group] = _unrestricted_metrics(part.fit, g)

    def misfit(of: Solution) -> Misfit:
        stacks = [fit.moments.stack for fit in of.point.parts]
        metrics = [Metrics(*np.stack([known[group] for group in stack.groups], axis=1)) for stack in stacks]
        chisq = sum(
            group_sizes(fit) @ ml_discrepancy(fit.observed.cov, fit.moments.sigma, fit.observed.mean - fit.moments.mu)
            for fit in of.point.parts
        )
        return Misfit(float(chisq), expected_chisq(of, metrics))

    return misfit(solution), misfit(baseline)


def _unrestricted_metrics(fit: FullInformation, g: int) -> list[Array]:
    """A, C and Gamma of one group at the unrestricted moments, (k, k); zero for the moments of fixed predictors.

    A is the observed information, and C that of complete data. Gamma is A^-1, or for MLR A^-1 K A^-1, with K the
    covariance of the cases' scores.
    """
    sample, at = fit.observed.samples[g], fit.estimated[g]
    likelihood = fit.cases[g].patterns.at(sample.cov, sample.mean)
    information = block(likelihood.information(observed=True), at, at)
    require_positive(information, "The unrestricted model's information is singular.")
    gamma = scaled_inverse(information)
    if not fit.observed.weights[g].efficient:
        gamma = gamma @ fit.score_covariance(g, likelihood) @ gamma
    complete = normal_information(fit, sample.cov)
    padded = np.zeros((3, *complete.shape))
    padded[:, at[:, None], at] = information, block(complete, at, at), gamma
    return list(padded)
