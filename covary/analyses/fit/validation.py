"""What `/v1/validate` says of a prepared problem."""

from typing import Any

import numpy as np

from covary import effort
from covary.analyses.fit.problem import Problem
from covary.errors import Notice
from covary.estimation.matrix_least_squares import GeneralizedLeastSquares
from covary.estimation.objective import Objective
from covary.estimation.restarts import feasible_start
from covary.estimation.start_values import start_values
from covary.inference.estimates import place_columns
from covary.inference.rows import rows
from covary.languages.export import lavaan_text
from covary.optimize.feasibility import constraint_rank, linear_rank


@np.errstate(all="ignore")
@effort.metered()
def describe(problem: Problem) -> dict[str, Any]:
    """The parameter table, df and warnings. Equality constraints count by their rank at a feasible point."""
    model, parameters = problem.model, problem.model.parameters
    npar = len(parameters.names) - len(model.derived)
    if not model.constraints.curved.any() and not model.constraints.identifications:
        npar -= linear_rank(model.constraints)
    else:
        steps = sum(len(s.groups) * (s.n**3 // 50 + len(s.cells) ** 2) for s in model.stacks)
        effort.spend(steps + parameters.constant_slot**2 // 4, "the rank of its nonlinear constraints")
        objective = Objective.build(model, problem.samples, GeneralizedLeastSquares)
        scattered = start_values(objective, parameters.start, np.random.default_rng(0))
        npar -= constraint_rank(model.constraints, *feasible_start(objective, scattered), model.constraints.equality)
    names = [*(name for group in parameters.row_names for name in group), *parameters.extra, *parameters.reported]
    slots = [parameters.scope.free.get(name, -1) for name in names]
    limits = {"start": parameters.start, "lower": model.constraints.lower, "upper": model.constraints.upper}
    table = rows(
        **place_columns(model, [sample.label for sample in problem.samples]),
        value=[parameters.scope.fixed.get(name) for name in names],
        **{key: np.append(values, np.nan)[slots] for key, values in limits.items()},
    )
    df, warnings = (
        model.n_moments - npar - problem.options.df_reduce - sum(s.uncovered for s in problem.samples),
        list(problem.warnings),
    )
    if df < 0:
        message = f"The model has {npar} free parameters for {model.n_moments} moments. Fix at least {-df}."
        warnings.append(Notice(code="not_identified", message=message))
    groups = [{"label": s.label, "n_obs": s.n_obs, "n_dropped": s.n_dropped} for s in problem.samples]
    text = lavaan_text(model, [sample.label for sample in problem.samples], problem.options)
    return {"npar": npar, "df": df, "groups": groups, "parameters": table, "lavaan": text, "warnings": warnings}
