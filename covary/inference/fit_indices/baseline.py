"""The baseline model: free variances and means, and no covariances but those among exogenous predictors."""

from dataclasses import dataclass, replace
from itertools import combinations_with_replacement

import numpy as np

from covary.arrays import Array, block, correlations
from covary.estimation.discrepancies import MaximumLikelihood
from covary.estimation.objective import Objective
from covary.estimation.restarts import estimate
from covary.inference.satorra_bentler import ScaledTest
from covary.inference.solution import Solution
from covary.model.compiled import compile_model
from covary.model.table import GroupModel, ParameterTable, Row


@dataclass(frozen=True, slots=True)
class Baseline:
    chisq: Array  # by group
    df: int
    test: ScaledTest | None = None
    solution: Solution | None = None  # where it had to be fitted


def log_det(cov: Array, variables: list[str], names: list[str]) -> float:
    """Of the block of these `names`."""
    at = np.array([variables.index(name) for name in names], dtype=np.intp)
    return float(np.linalg.slogdet(block(cov, at, at))[1]) if names else 0.0


def fit_baseline(solution: Solution) -> Baseline:
    """Under plain ML its F is ln|R_xx| - ln|R|; otherwise it is fitted like any model."""
    objective, groups = solution.objective, solution.model.table.groups
    df = sum((len(g.observed) * (len(g.observed) - 1) - len(g.exogenous) * (len(g.exogenous) - 1)) // 2 for g in groups)
    chisq = np.full(len(groups), np.nan)
    if not solution.has_unrestricted_model:
        return Baseline(chisq, df, ScaledTest(np.nan, np.nan) if solution.uses_sandwich else None)
    if objective.discrepancy is MaximumLikelihood and not solution.uses_sandwich:
        for group, part, g in solution.groups():
            sample, exogenous = solution.samples[group], groups[group].exogenous
            kept = log_det(correlations(sample.cov), sample.variables, exogenous) if exogenous else 0.0
            chisq[group] = sample.weight * max(kept - part.term.observed.log_det[g], 0)
        return Baseline(chisq, df)
    model = compile_model(ParameterTable([_independent(group) for group in groups]), solution.samples)
    own = Objective.build(model, solution.samples, objective.discrepancy, objective.weights)
    options = solution.options.model_copy(update={"df_reduce": 0})
    fitted = Solution(estimate(own, 200, lambda: None), options)
    for term, fit in zip(own.terms, fitted.point.parts, strict=True):
        chisq[term.stack.groups] = [solution.samples[g].weight for g in term.stack.groups] * np.maximum(fit.value, 0)
    if not fitted.run.converged:
        chisq[:] = np.nan
    return Baseline(chisq, fitted.df, fitted.scaled_test, fitted)


def _independent(group: GroupModel) -> GroupModel:
    fixed = set(group.fixed_variables) & set(group.exogenous)
    pairs = [(name, name) for name in group.observed if name not in group.exogenous]
    pairs += combinations_with_replacement(group.exogenous, 2)
    rows = [Row(lhs, "~~", rhs, from_sample={lhs, rhs} <= fixed) for lhs, rhs in pairs]
    rows += [Row(name, "~1", "", from_sample=name in fixed) for name in group.observed if group.mean_structure]
    if group.categories:  # responses keep their slopes on fixed predictors; an ordinal one has thresholds, not a mean
        for row in (row for row in rows if row.lhs in group.categories):
            row.value, row.derived = (0.0, False) if row.op == "~1" else (None, True)
        rows += [Row(y, "~", x) for y in group.observed if y not in fixed for x in group.exogenous if x in fixed]
        rows += [Row(name, "|", f"t{t}") for name, found in group.categories.items() for t in range(1, len(found))]
        rows += [Row(name, "~*~", name, value=1.0) for name in group.categories]
    return replace(group, latent=[], rows=rows, identification=None)
