"""Bounds, constraints, definitions and Wald tests on real data."""

import pytest

import covary
from covary.analyses import describe, prepare, solve, wald_test
from covary.schemas.request import FitRequest, WaldTest
from covary.schemas.result import Validation
from tests.models import SCHOOLS, THREE_FACTORS, chisq, labelled, warnings


def fit(more="", **keys):
    return covary.fit(THREE_FACTORS + more, SCHOOLS, **keys)


def problem(**keys):
    request = {"model": THREE_FACTORS, "data": {"kind": "file", "path": SCHOOLS}, **keys}
    return prepare(FitRequest.parse(request), allow_files=True)


def refusal(**keys):
    with pytest.raises(covary.CovaryError) as caught:
        fit(**keys)
    return caught.value


@pytest.mark.parametrize(
    "keys",
    [
        {"constraints": "a >= 0.8"},
        {"constraints": "-2*a < -1.6"},
        {"parameters": {"a": {"lower": 0.8}}},
        {"parameters": {"visual=~x2": {"lower": 0.8, "start": 0}}},
        {"more": "visual =~ lower(0.8)*x2"},
    ],
)
def test_an_active_bound_is_the_fixed_value(keys):
    result, fixed = fit(**keys), covary.fit(THREE_FACTORS.replace("a*x2", "0.8*x2"), SCHOOLS)
    assert (labelled(result, "a")["estimate"], labelled(result, "a")["se"]) == (0.8, None)
    assert labelled(result, "b")["se"] == pytest.approx(labelled(fixed, "b")["se"], rel=1e-5)
    assert (result["constraints"][0]["kind"], result["fit_indices"]["df"]) == ("bound", 24)
    assert "active_constraint" in warnings(result)
    release = next(row for row in result["lm_tests"] if row["kind"] == "release_constraint")
    add = next(row for row in fixed["lm_tests"] if (row["lhs"], row["op"], row["rhs"]) == ("visual", "=~", "x2"))
    for column in ("statistic", "epc", "epc_std"):
        assert release[column] == pytest.approx(add[column], rel=1e-4)
    assert fit(**keys, adjust_df=True)["fit_indices"]["df"] == 25


@pytest.mark.parametrize(
    "constraints",
    [["a == b^2", "log(a) == 2*log(b)"], ["a == b^2", "a - b*b == 0", "c == c"], ["a == b^2", "a >= b^2"]],
)
def test_redundant_nonlinear_constraints_count_once(constraints):
    result = fit(constraints=constraints)
    assert result["converged"] and result["fit_indices"]["df"] == describe(problem(constraints=constraints))["df"] == 25
    assert chisq(result) == pytest.approx(chisq(fit(constraints=constraints[0])))


def test_an_extra_parameter_ties_two_constraints():
    result = fit(constraints=["a == k*b", "c == k*d"], parameters={"k": {}})
    direct = fit("k := a/b", constraints="a*d == c*b")
    assert (labelled(result, "k")["op"], result["fit_indices"]["df"]) == ("par", 25)
    for column in ("estimate", "se"):
        assert labelled(result, "k")[column] == pytest.approx(labelled(direct, "k")[column], rel=1e-5)


def test_a_bound_on_a_definition_is_a_constraint():
    result = fit(definitions={"ratio": "a / b"}, parameters={"ratio": {"lower": 1}})
    assert chisq(result) == pytest.approx(chisq(fit(constraints="a == b")))


@pytest.mark.parametrize(
    ("constraints", "named", "innocent"),
    [
        (["a == 1", "c > 0", "a == 2"], ["a == 1", "a == 2"], "c > 0"),
        (["a + b == 3", "a < 1", "e == f", "b < 1"], ["a + b == 3", "a < 1", "b < 1"], "e == f"),
        (["a^2 + b^2 < 1", "a*b > 2", "c == d"], ["a^2 + b^2 < 1", "a*b > 2"], "c == d"),
        (["exp(a) == -1", "c == d"], ["exp(a) == -1"], "c == d"),
        (["`visual=~x1` > 2", "c > 0"], ["`visual=~x1` > 2"], "c > 0"),
    ],
)
def test_infeasible_constraints_are_named(constraints, named, innocent):
    error = refusal(constraints=constraints)
    assert error.code == "infeasible_constraints"
    assert all(text in error.detail for text in named) and innocent not in error.detail


@pytest.mark.parametrize(
    ("keys", "code", "words"),
    [
        ({"definitions": {"p": "q + 1", "q": "2 * p"}}, "invalid_model", "cycle"),
        ({"constraints": "aa == 1"}, "unknown_variable", "Did you mean a?"),
        ({"parameters": {"aa": {"lower": 0}}}, "invalid_model", "Did you mean a?"),
        ({"parameters": {"a": {"lower": 2, "upper": 1}}}, "infeasible_constraints", "a >= 2, a <= 1"),
        ({"constraints": "0 < a < 1"}, "model_syntax", "two constraints"),
        ({"constraints": "a == " + "(" * 500}, "too_large", "nested"),
        ({"constraints": "a == 1/0"}, "invalid_model", "finite"),
        ({"wald_tests": {"name": "w", "hypotheses": "a > 1"}}, "invalid_request", "equalities"),
        ({"wald_tests": {"name": "w", "hypotheses": "a == 1"}, "se": "none"}, "invalid_request", "conflicts"),
    ],
)
def test_refusals(keys, code, words):
    error = refusal(**keys)
    assert error.code == code and words in error.detail


def test_definitions_come_in_any_order():
    result = fit(definitions={"twice": "2 * once", "once": "a"})
    assert labelled(result, "twice")["se"] == pytest.approx(2 * labelled(result, "a")["se"])


def test_redundant_hypotheses_count_by_rank():
    tests = [
        {"name": "two", "hypotheses": ["a == b", "b == c"]},
        {"name": "three", "hypotheses": ["a == b", "b == c", "a == c", "e == f"]},
    ]
    two, three = fit(constraints="e == f", wald_tests=tests)["wald_tests"]
    assert (three["df"], three["statistic"]) == (2, pytest.approx(two["statistic"]))


@pytest.mark.parametrize("hypotheses", [["a == 1", "a == 2"], ["e == f"], ["e == f + 1"], ["log(-a) == 1"]])
def test_an_impossible_wald_test_is_empty_and_explained(hypotheses):
    result = fit(constraints="e == f", wald_tests={"name": "odd", "hypotheses": hypotheses})
    assert result["wald_tests"][0]["statistic"] is None and "odd" in warnings(result)["wald_test_undefined"]


def test_a_snapshot_gives_the_same_wald_test():
    test = {"name": "w", "hypotheses": ["ratio == 1", "`x1 ~~ x1.g2` == `x1~~x1`"]}
    outcome = solve(problem(group_by="school", definitions={"ratio": "a / b"}, wald_tests=test))
    assert wald_test(outcome.snapshot, WaldTest(**test)) == pytest.approx(outcome.result["wald_tests"][0])


def test_validation_describes_the_table():
    found = Validation.model_validate(describe(problem(constraints="a == b", parameters={"c": {"upper": 2}})))
    row = next(row for row in found.parameters if row.label == "c")
    assert (found.df, found.npar, row.status, row.upper) == (25, 20, "free", 2)


@pytest.mark.parametrize("start", [-1.5, 0.2, 1.5, 3])
def test_the_best_piece_of_a_split_feasible_set_is_found(start):
    result = fit(constraints="(a + 1) * (a - 0.6) * (a - 2) == 0", parameters={"a": {"start": start}})
    assert labelled(result, "a")["estimate"] == pytest.approx(0.6)
