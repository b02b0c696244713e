"""Warnings about a solution, and whether it is admissible."""

from collections.abc import Iterator

import numpy as np

from covary.arrays import diagonal, outer
from covary.errors import Notice, listing
from covary.inference.effects import stability
from covary.inference.signs import reversed_markers
from covary.inference.solution import Solution

IMPROPER = ("negative_variance", "not_positive_definite")
ROUNDING = 1e-9  # in standardized variances


def diagnose(solution: Solution) -> list[Notice]:
    checks = (
        _convergence,
        _identification,
        _improper_matrices,
        _constraints,
        _folds,
        _loops,
        reversed_markers,
        solution.estimator.fit_warnings,
    )
    of_data = [notice for weights in solution.objective.weights for notice in weights.warnings]
    return [notice for check in checks for notice in check(solution)] + of_data


def _convergence(solution: Solution) -> Iterator[Notice]:
    if solution.run.has_rivals:
        extra = solution.parameters.extra
        cure = f"give start values for {listing(extra)}" if extra else "the option search looks further"
        yield Notice(
            code="several_optima",
            message="Different start values led to different optima. This is the best that was found, and there may be "
            f"a better one: {cure}.",
        )
    if not solution.run.converged:
        yield Notice(
            code="not_converged",
            message=f"No optimum was reached in {solution.run.iterations} iterations. The estimates and fit indices "
            "are those of the lowest point found and must not be reported; errors and tests are left out. Look for "
            "estimates that have run away, then bound them, choose a stronger marker, give start values or raise "
            "max_iterations.",
        )


def _identification(solution: Solution) -> Iterator[Notice]:
    if not solution.run.converged and solution.df >= 0:
        return
    covariance = solution.expected
    if not covariance.null.size and solution.run.converged and solution.options.information == "observed":
        covariance = solution.observed
    if directions := covariance.null.shape[1]:
        moved = ((covariance.null / covariance.unit[:, None]) ** 2).sum(axis=1) > 1e-10
        names = listing((name for name, flag in zip(solution.parameters.names, moved, strict=True) if flag), most=100)
        yield Notice(
            code="not_identified",
            message=f"The model is not identified: in {directions} direction{'s' * (directions > 1)} these parameters "
            f"can change with no change in fit: {names}. Their estimates are arbitrary and have no errors. Fix or "
            f"constrain some; with {directions} fixed, df would be {solution.df + directions}, not {solution.df}.",
        )


def _improper_matrices(solution: Solution) -> Iterator[Notice]:
    for part in solution.parts:
        size = np.maximum(np.abs(part.moments.variances), np.abs(diagonal(part.moments.P)))
        sd = np.sqrt(np.where(size > 0, size, 1.0))
        P = part.moments.P / outer(sd, sd)
        negative = diagonal(P) < -ROUNDING
        P = P * outer(~negative, ~negative)
        names = np.array(part.stack.variables, dtype=object)
        for g in np.flatnonzero(negative.any(axis=1)):
            yield Notice(
                code="negative_variance",
                message=f"In group {part.labels[g]}, the (residual) variance of {listing(names[negative[g]], 100)} "
                "is negative. The model may be wrong or the sample small; a lower bound of 0 keeps it in range.",
            )
        try:
            np.linalg.cholesky(P + ROUNDING * np.eye(len(names)))
        except np.linalg.LinAlgError:
            values, vectors = np.linalg.eigh(P)
            for g in np.flatnonzero(values[:, 0] < -ROUNDING):
                involved = np.abs(vectors[g][:, values[g] < -ROUNDING]).max(axis=1) > 1e-3
                yield Notice(
                    code="not_positive_definite",
                    message=f"In group {part.labels[g]}, the estimated (residual) covariance matrix of "
                    f"{listing(names[involved], 100)} is not positive definite: no variables can have it. "
                    "Look for a correlation beyond 1, and for factors that the data do not tell apart.",
                )


def _constraints(solution: Solution) -> Iterator[Notice]:
    constraints, active = solution.model.constraints, solution.run.active
    if binding := [constraints.texts[k] for k in np.flatnonzero(active & ~constraints.equality)]:
        counted = "count them" if solution.options.adjust_df else "do not count them (see adjust_df)"
        scaled = " The scaled test counts them in df_scaled." if solution.uses_sandwich and solution.df > 0 else ""
        yield Notice(
            code="active_constraint",
            message=f"The solution lies on these inequalities: {listing(binding, 100)}. "
            f"LM tests and analytic errors treat them as equalities, and df {counted}; "
            f"the chi-square's p-value is then approximate.{scaled}",
        )
    if (stated := int(constraints.equality.sum())) > solution.equality_rank:
        yield Notice(
            code="redundant_constraints",
            message=f"Equality constraints: {stated} are stated but they amount to {solution.equality_rank}, which is "
            "what df counts. One that the model or the others imply has no LM test.",
        )


def _folds(solution: Solution) -> Iterator[Notice]:
    if folds := solution.folds:
        moved = (folds.directions**2).sum(axis=1) > 1e-6
        names = listing((name for name, flag in zip(solution.parameters.names, moved, strict=True) if flag), most=100)
        yield Notice(
            code="boundary_solution",
            message=f"The best fit lies on the edge of what the model can express, in {names}. That happens when a "
            "path that counts only by its square, as in a twin model, is 0 because the data would need a negative "
            "variance. Errors treat the edge as an active bound, and p-values are approximate. Report the model "
            "without that path too, or estimate the variance in its place.",
        )


def _loops(solution: Solution) -> Iterator[Notice]:
    for part in solution.parts:
        for label, value in zip(part.labels, stability(part.moments), strict=True):
            if value >= 1:
                yield Notice(
                    code="unstable_loop",
                    message=f"In group {label}, the feedback loop's stability coefficient is {value:.3g}. As it is "
                    "not below 1, total and indirect effects do not exist and are left out.",
                )
