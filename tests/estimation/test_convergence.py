"""Hard problems of the convergence benchmark, judged by its own ML function and optimality conditions."""

import json

import pytest

import covary
from benchmarks.convergence_parts.judge import Judge
from benchmarks.convergence_parts.problems import problem
from benchmarks.convergence_parts.verdicts import AS_GOOD, verdict
from tests import ROOT

UNSOLVED = {"converged": False}
# Seeds that take hundreds of iterations over several runs, and F at the solution of lavaan 0.6-14.
LAVAAN = {
    225: 0.109982,
    257: 0.147931,
    265: 0.161272,
    305: 0.105939,
    310: 0.162236,
    388: 0.134536,
    393: 0.190570,
    431: 0.957678,
    449: 0.165283,
    499: 3.356762,
    516: 0.240197,
    615: 0.788437,
}


@pytest.mark.parametrize("seed", LAVAAN)
def test_the_fit_is_as_good_as_lavaans(seed):
    assert verdict(problem(seed), UNSOLVED).ours <= LAVAAN[seed] + AS_GOOD


@pytest.mark.parametrize("seed", [399, 494])
def test_estimates_that_run_away_under_constraints_are_no_solution(seed):
    assert not verdict(problem(seed), UNSOLVED).falsely_converged


def test_the_judge_agrees_on_f_and_refuses_a_point_beside_the_optimum():
    posed = problem(5)
    result = covary.fit(posed.request)
    judge = Judge(posed, result["parameters"])
    assert judge.value(judge.theta) == pytest.approx(result["fit_indices"]["fit_function"])
    assert judge.is_optimal(judge.theta)
    judge.theta[judge.free[0, "y0", "~~", "y0"]] *= 1.01
    assert not judge.is_optimal(judge.theta)


def test_the_power_simplex_needs_no_start_values():
    case = ROOT / "tests/reference/cases/languages/algebra-power-simplex.json"
    request = json.loads(case.read_text())["request"]
    for parameter in request["parameters"].values():
        del parameter["start"]
    result = covary.fit(request)
    assert result["converged"]
    assert result["fit_indices"]["chisq"] == pytest.approx(45.754, abs=1e-3)  # as in the case, which names its source


def test_a_constraint_with_large_terms_holds_to_rounding():
    found = verdict(problem(910), UNSOLVED)  # both sides of its constraint are about 450,000
    assert found.ours == pytest.approx(1.617052, abs=1e-6)  # Covary's own, kept to catch a change
