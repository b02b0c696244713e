"""How the optimizer reached the solution. It minimizes half the fit function; these tables give the whole."""

import numpy as np

from covary.inference.rows import Row, rows
from covary.inference.solution import Solution


def starts_table(solution: Solution) -> list[Row]:
    return rows(
        name=solution.parameters.names,
        start=solution.run.start,
        estimate=solution.theta,
        gradient=2 * solution.objective.unit * solution.point.gradient,
    )


def history_table(solution: Solution) -> list[Row]:
    history = solution.run.history
    values = 2 * solution.objective.unit * np.array([step.value for step in history])
    return rows(
        iteration=np.arange(len(history)),
        fit_function=values if solution.has_unrestricted_model else None,
        change=np.diff(values, prepend=np.nan),
        decrement=np.array([step.decrement for step in history]),
        damping=np.array([step.damping for step in history]),
        active_constraints=[step.active for step in history],
    )
