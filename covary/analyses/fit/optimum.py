"""The fit, by a global search if one is asked for, and what that adds to the result."""

from typing import Any

from covary.analyses.fit.problem import Problem
from covary.analyses.resampling.bootstrap import seed_or_drawn
from covary.errors import Notice
from covary.estimation.global_search import DEFAULT_STARTS, Findings, Progress, search
from covary.estimation.objective import Point
from covary.estimation.restarts import estimate
from covary.inference.fit_indices.by_group import chisq_correction
from covary.optimize.scoring import Run


def find_optimum(problem: Problem, progress: Progress) -> tuple[Run[Point], dict[str, Any], list[Notice]]:
    """The run, keys for the result, and warnings."""
    options, objective = problem.options, problem.objective()
    to_chisq = 2 * objective.weight * (1 - chisq_correction(options, problem.samples))
    if not (settings := options.search):
        run = estimate(objective, options.max_iterations, lambda: progress(0))
        return run, {}, _warnings(Findings(lowest=run.lowest), run, to_chisq)
    starts, seed = settings.starts or DEFAULT_STARTS[settings.method], seed_or_drawn(settings.seed)
    run, findings = search(objective, settings.method, starts, seed, options.max_iterations, progress)
    optima = [
        {
            "rank": rank,
            "chisq": float(to_chisq * max(optimum.value, 0)) if objective.has_unrestricted_model else None,
            "hits": optimum.hits,
            "admissible": optimum.admissible,
            "plain_fit": optimum.plain_fit,
        }
        for rank, optimum in enumerate(findings.optima, 1)
    ]
    summary = {"method": settings.method, "starts": starts, "seed": seed, "descents": findings.descents}
    summary["failed"] = findings.descents - sum(optimum.hits for optimum in findings.optima)
    return run, {"search": summary, "optima": optima}, _warnings(findings, run, to_chisq)


def _warnings(findings: Findings, run: Run[Point], to_chisq: float) -> list[Notice]:
    found = []
    if len(findings.optima) > 1:
        message = (
            f"The search found {len(findings.optima)} optima, and this is the best; {findings.optima[0].hits} of "
            f"{findings.descents} descents reached it. See the table optima."
        )
        found.append(Notice(code="several_optima", message=message))
    if run.converged and (gap := to_chisq * (run.point.value - findings.lowest)) > 0.01:
        message = (
            f"A descent that reached no optimum got down to a chi-square that is {gap:.3f} below "
            "this solution's. The best fit may lie where some estimates are infinite; bounds would keep them in range."
        )
        found.append(Notice(code="lower_without_optimum", message=message))
    return found
