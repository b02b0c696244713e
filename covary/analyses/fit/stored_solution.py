"""The solution behind a stored result."""

from dataclasses import replace
from typing import Any

import numpy as np

from covary.analyses.fit.problem import Problem
from covary.errors import CovaryError
from covary.estimation.restarts import estimate
from covary.inference.fit_indices.by_group import group_fits
from covary.inference.signs import with_settled_signs
from covary.inference.solution import Solution
from covary.optimize.scoring import minimize


def restore(problem: Problem, result: dict[str, Any]) -> Solution:
    """From the estimates in `parameters`; if that table was skipped, by fitting again."""
    objective, names = problem.objective(), problem.model.parameters.names
    estimates = {row["name"]: row["estimate"] for row in result["parameters"]}
    if all(estimates.get(name) is not None for name in names):
        if point := objective.at(np.array([estimates[name] for name in names], dtype=float)):
            run = minimize(point, 0, lambda: None)  # finds the active constraints
            return Solution(
                replace(run, point=replace(point, least_scale=run.point.least_scale), converged=result["converged"]),
                problem.options,
                problem.estimator,
            )
    else:
        run = estimate(objective, problem.options.max_iterations, lambda: None)
        solution, indices = Solution(run, problem.options, problem.estimator), result["fit_indices"]
        if indices["fit_function"] is None:
            is_same = np.isclose(group_fits(solution).logl.sum(), indices["logl"], 1e-9)
        else:
            is_same = np.isclose(2 * objective.unit * run.point.value, indices["fit_function"], 1e-6, 1e-10)
        if is_same:
            return with_settled_signs(solution)
    detail = "The fit's solution cannot be rebuilt from its result. Fit it again, without skipping parameters."
    raise CovaryError("invalid_request", detail)
