"""The algebra language."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.stats import multivariate_normal

import covary
from covary.analyses import prepare, solve, wald_test
from covary.normal import bivariate_cdf
from covary.schemas.request import FitRequest, WaldTest
from tests.analyses.fit.test_solutions import fit
from tests.models import SCHOOLS, central_differences, chisq, labelled, numbers

FOUR = ["x1", "x2", "x3", "x9"]


def algebra(covariance, variables=FOUR, **keys):
    return {"language": "algebra", "variables": variables, "covariance": covariance, **keys}


def problem(model, **keys):
    request = {"model": model, "data": {"kind": "file", "path": SCHOOLS}, **keys}
    return prepare(FitRequest.parse(request), allow_files=True)


FACTOR = algebra("phi * l @ l' + diag(u)", matrices={"l": [1, "a", "b", "c"], "u": [None] * 4})


@pytest.mark.parametrize("options", [{}, {"information": "observed"}, {"estimator": "OLS"}, {"estimator": "GLS"}])
def test_a_factor_model_with_no_start_values_equals_its_lavaan_form(options):
    result, same = fit(FACTOR, **options), fit("f =~ x1 + a*x2 + b*x3 + c*x9", likelihood="wishart", **options)
    assert numbers(result["fit_indices"]) == pytest.approx(numbers(same["fit_indices"]), rel=1e-5)
    for column in ("estimate", "se"):
        assert labelled(result, "b")[column] == pytest.approx(labelled(same, "b")[column], rel=1e-5)


def test_groups_share_names_but_not_null_cells():
    model = FACTOR | {"mean": "rbind(m, m, n)", "matrices": FACTOR["matrices"] | {"m": None, "n": [None, None]}}
    text = "f =~ x1 + a*x2 + b*x3 + c*x9\nf ~~ phi*f\nx1 + x2 ~ c(m1, m2)*1"
    keys = {"group_by": "school", "wald_tests": {"name": "w", "hypotheses": ["a == b"]}}
    outcome, same = solve(problem(model, **keys)), fit(text, likelihood="wishart", **keys)
    assert outcome.result["fit_indices"]["df"] == same["fit_indices"]["df"]
    assert chisq(outcome.result) == pytest.approx(chisq(same))
    assert labelled(outcome.result, "m[1,1].g2")["estimate"] == pytest.approx(labelled(same, "m2")["estimate"])
    assert numbers(wald_test(outcome.snapshot, WaldTest(**keys["wald_tests"]))) == pytest.approx(
        numbers(same["wald_tests"][0]), rel=1e-4
    )


def test_derivatives_of_every_operation():
    covariance = "kron(A @ A', inv(eye(2) + B' @ B)) + pbinorm(h, h', tanh(r)) + diag(diag(cbind(h, h^2, 1/h, h*0))^2)"
    matrices = {"A": [["a", 0], ["b", "a*b"]], "B": [["c", "exp(a)"]], "h": "rbind(A @ B', c, r)"}
    objective = problem(algebra(covariance, matrices=matrices, mean="h * r")).objective()
    point = objective.at(np.array([0.9, 0.4, 0.7, 0.3]))
    assert point.gradient == pytest.approx(central_differences(lambda t: objective.at(t).value, point.theta), rel=1e-6)
    assert point.hessian.dense() == pytest.approx(
        central_differences(lambda t: objective.at(t).gradient, point.theta), rel=1e-5
    )


def test_the_bivariate_normal():
    for h, k, rho in [(0, 0, 0.5), (0, -1, -0.3), (1.2, 0, 0.9), (-2, 0.4, 0.999), (-1, -1.5, 0), (3, 2, -0.95)]:
        wanted = multivariate_normal(cov=[[1, rho], [rho, 1]]).cdf([h, k])
        assert bivariate_cdf(*np.array([h, k, rho], dtype=float)) == pytest.approx(wanted, abs=1e-9)


def test_standardized_second_order_factors_are_recovered():
    """Table 4 of Cudeck, Klebe and Henly (1993) prints estimates but no data, so Sigma is built from them."""
    loadings = [0.922, 0.933, 0.914, 0.864, 0.891, 0.865, 0.901, 0.866, 0.605, 0.580, 0.725, 0.487]
    pattern = np.eye(5)[[0, 0, 1, 1, 2, 2, 3, 3, 4, 4, 4, 4]]
    B, phi = (
        np.array([[0.459, 0.252], [0.806, 0], [0.633, 0], [0, 0.564], [0, 0.870]]),
        np.array([[1, 0.715], [0.715, 1]]),
    )
    common = B @ phi @ B.T
    assert 1 - common.diagonal() == pytest.approx([0.560, 0.351, 0.599, 0.682, 0.244], abs=1.5e-3)
    L = pattern * np.array(loadings)[:, None]
    sigma = L @ (common + np.diag(1 - common.diagonal())) @ L.T + np.diag(1 - np.square(loadings))
    names = [f"v{i}" for i in range(12)]
    matrices = {
        "L": [[f"l{i}" if cell else 0 for cell in row] for i, row in enumerate(pattern)],
        "B": [["b11", "b12"], ["b21", 0], ["b31", 0], [0, "b42"], [0, "b52"]],
        "Phi": [[1, "r"], ["r", 1]],
        "C": "B @ Phi @ B'",
        "psi": [None] * 12,
    }
    model = algebra("L @ (C + diag(1 - diag(C))) @ L' + diag(psi)", names, matrices=matrices)
    result = fit(model, {"kind": "covariance", "variables": names, "matrix": sigma, "n": 213})
    wanted = {"b11": 0.459, "b12": 0.252, "b52": 0.870, "r": 0.715} | {f"l{i}": x for i, x in enumerate(loadings)}
    assert {name: labelled(result, name)["estimate"] for name in wanted} == pytest.approx(wanted, abs=1e-5)
    assert (result["fit_indices"]["npar"], result["fit_indices"]["df"]) == (31, 47)


@pytest.mark.parametrize(
    ("covariance", "matrices", "code", "words"),
    [
        ("l @ l", {"l": [None] * 4}, "invalid_model", "has 4 x 1 and 4 x 1"),
        ("l @ l'", {"l": [None] * 3}, "invalid_model", "must be 4 x 4"),
        ("l + eye(4)", {"l": [None] * 4}, "invalid_model", "not symmetric"),
        ("A", {"A": "B", "B": "A'"}, "invalid_model", "cycle"),
        ("eye(4) * v", {"l": [1]}, "invalid_model", "l is not used"),
        ("eye(n)", {}, "invalid_model", "whole number"),
        ("A", {"A": [[1, 2], [3]]}, "invalid_model", "as many cells"),
        ("eye(4) * s", {"s": ["t"], "t": [1]}, "invalid_model", "is a matrix"),
        ("eye(1000000)", {}, "too_large", "limit"),
        ("kron(eye(150), eye(150))", {}, "too_large", "limit"),
        ("chol(S)", {}, "model_syntax", "Unknown function chol"),
        ("kron(a)", {}, "model_syntax", "takes 2"),
    ],
)
def test_refusals(covariance, matrices, code, words):
    with pytest.raises(covary.CovaryError) as caught:
        problem(algebra(covariance, matrices=matrices))
    assert caught.value.code == code and words in caught.value.detail


FORMS = [
    "({} + {})",
    "({} * {})",
    "({} @ {})",
    "({} / {})",
    "kron({}, {})",
    "cbind({}, {})",
    "{}'",
    "inv({})",
    "diag({})",
]
TEXTS = st.recursive(
    st.sampled_from(["a", "l", "eye(2)", "0", "2"]),
    lambda inner: st.builds(str.format, st.sampled_from(FORMS), inner, inner),
    max_leaves=5,
)


@settings(max_examples=40, derandomize=True, deadline=None)
@given(TEXTS)
def test_any_expression_is_fitted_or_refused(text):
    model = algebra(f"l @ l' + eye(2) * {text}", FOUR[:2], matrices={"l": ["b", "c"]})
    try:
        assert fit(model, max_iterations=20)["fit_indices"]["chisq"] >= 0
    except covary.CovaryError as error:
        assert error.code in ("invalid_model", "not_positive_definite")


def test_rival_optima_from_default_starts_are_reported():
    result = fit(algebra("eye(4) * (1 + a / 5) + (1 - eye(4)) * 0.4 * sin(20 * a)"))
    assert "several_optima" in [warning["code"] for warning in result["warnings"]]


def test_effects_and_r_squared_ignore_how_an_equation_of_a_general_b_is_scaled():
    def model(b, gamma):
        return {"language": "lisrel", "y": ["x4", "x5"], "x": ["x1"], "b": b, "gamma": gamma}

    plain, scaled = fit(model([[1, 0], ["c", 1]], [["g"], [0]])), fit(model([["b", 0], ["c", 3]], [[1], [0]]))
    for table, column in (
        ("effects", "estimate"),
        ("effects", "se"),
        ("effects", "std_all_se"),
        ("r_squared", "value"),
    ):
        found = [
            [row[column] or 0 for row in result[table] if row.get("from", 0) != row.get("to")]
            for result in (plain, scaled)
        ]
        assert found[1] == pytest.approx(found[0], rel=1e-5, abs=1e-9)
