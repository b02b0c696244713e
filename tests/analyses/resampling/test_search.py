"""Global search, on one factor for two clusters of variables: a model with two known optima.

The better chi-square is that of lavaan 0.6-14, started near it.
"""

import numpy as np
import pytest

import covary
from covary.estimation.global_search import search_box
from covary.schemas.result import FitResult
from tests.analyses.resampling.replicating import FACTORS, PUPILS, codes, column, named, problem_of

NAMES = [f"y{i}" for i in range(1, 8)]
TRAPPED = "f =~ " + " + ".join(
    f"l{i}*{name} + start({0.8 if i < 4 else 0.1})*{name}" for i, name in enumerate(NAMES, 1)
)
TRAPPED += "".join(f"\n{name} ~~ start({0.36 if i < 3 else 0.99})*{name}" for i, name in enumerate(NAMES))


def fitted(method=None, starts=12, **keywords):
    matrix = np.full((7, 7), 0.05)
    matrix[:3, :3], matrix[3:, 3:] = 0.62, 0.58
    np.fill_diagonal(matrix, 1)
    data = {"kind": "covariance", "variables": NAMES, "matrix": matrix.tolist(), "n": 300}
    search = {"method": method, "starts": starts, "seed": 1} if method else None
    return covary.fit(TRAPPED, data, std_lv=True, search=search, **keywords)


def test_a_plain_fit_leaves_the_worse_optimum_and_says_so():
    result = fitted()
    assert result["fit_indices"]["chisq"] == pytest.approx(335.8334, abs=1e-3)
    assert "several_optima" in codes(result)


@pytest.mark.parametrize("method", ["multistart", "evolution"])
def test_both_optima_are_reported(method, monkeypatch):
    monkeypatch.setattr(
        "covary.estimation.restarts.is_doubtful", lambda _: False
    )  # so that the plain fit stays trapped
    result, plain = fitted(method), fitted()
    FitResult.model_validate(result)
    best, other = result["optima"][:2]
    assert best["chisq"] == pytest.approx(335.8334, abs=1e-3) == result["fit_indices"]["chisq"]
    assert other["chisq"] == pytest.approx(plain["fit_indices"]["chisq"])
    assert (best["plain_fit"], other["plain_fit"]) == (False, True)
    assert (column(result, "estimate") > 0).all()
    assert "several_optima" in codes(result)
    assert f"Optima by {method} with seed 1" in str(result)
    assert result == fitted(method)


@pytest.mark.parametrize("method", ["multistart", "evolution"])
def test_constraints_hold_under_another_estimator(method):
    keywords = {"constraints": ["l4 == l5^2"], "parameters": {"l6": {"lower": 0, "upper": 0.7}}, "estimator": "ULS"}
    result = fitted(method, 6, **keywords)
    assert result["converged"]
    assert named(result, "l4")["estimate"] == pytest.approx(named(result, "l5")["estimate"] ** 2)
    assert named(result, "l6")["estimate"] == pytest.approx(0.7)
    assert result["fit_indices"]["chisq"] <= fitted(**keywords)["fit_indices"]["chisq"] + 1e-8


def test_with_one_optimum_the_plain_fit_stands_and_a_seed_is_drawn():
    result = covary.fit(FACTORS, PUPILS, search={"starts": 4})
    assert result["parameters"] == covary.fit(FACTORS, PUPILS)["parameters"]
    assert result == covary.fit(FACTORS, PUPILS, search={"starts": 4, "seed": result["search"]["seed"]})


def test_the_box_follows_units_and_bounds():
    model = "f =~ x1 + a*x2 + b*x3 + c*x4\nb > 50\nc > -7\nc < 9"
    problems = [problem_of(model, data) for data in (PUPILS, PUPILS.assign(x2=1000 * PUPILS.x2))]
    plain, scaled = (np.array(search_box(problem.objective())) for problem in problems)
    a, b, c = (problems[0].model.parameters.names.index(name) for name in "abc")
    assert scaled[:, a] == pytest.approx(1000 * plain[:, a])
    assert plain[0, b] == 50 < plain[1, b]
    assert plain[:, c].tolist() == [-7, 9]
