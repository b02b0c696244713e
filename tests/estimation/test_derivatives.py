"""Every closed-form derivative against central differences."""

import numpy as np
import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st

from covary import fit
from covary.errors import CovaryError, Where
from covary.estimation.matrix_least_squares import GeneralizedLeastSquares
from covary.estimation.start_values import start_values
from covary.estimators.ml.discrepancy import MaximumLikelihood
from covary.model.expressions import parse_expression
from covary.model.jets import add_curvature
from covary.model.scope import Scope
from tests.models import by_place, central_differences, place, study

DEPENDENT = {"definitions": {"v": "exp(w) * sqrt(u^2 + 1)"}, "parameters": {"w": {"start": -0.5}}}


def point_of(seed, discrepancy=MaximumLikelihood):
    objective = study(seed).problem("y1 ~~ v*y1\ny2 ~~ u*y2 + y5", **DEPENDENT).objective().using(discrepancy)
    theta = start_values(objective, objective.model.parameters.start)
    return objective, objective.at(theta + np.random.default_rng(seed).normal(0, 0.03, len(theta)))


@pytest.mark.parametrize("discrepancy", [MaximumLikelihood, GeneralizedLeastSquares])
@pytest.mark.parametrize("seed", range(6))
def test_gradient_and_hessian(seed, discrepancy):
    objective, point = point_of(seed, discrepancy)
    gradient = central_differences(lambda theta: objective.at(theta).value, point.theta)
    hessian = central_differences(lambda theta: objective.at(theta).gradient, point.theta)
    assert point.gradient == pytest.approx(gradient, rel=1e-6, abs=1e-7)
    assert point.hessian.dense() == pytest.approx(hessian, rel=1e-6, abs=1e-7)


@pytest.mark.parametrize("seed", range(6))
def test_information_is_the_textbook_trace(seed):
    objective, point = point_of(seed)
    d_sigma = central_differences(lambda theta: objective.at(theta).parts[0].moments.sigma, point.theta)
    d_mu = central_differences(lambda theta: objective.at(theta).parts[0].moments.mu, point.theta)
    W, shares = np.linalg.inv(point.parts[0].moments.sigma), objective.terms[0].shares
    weighted = np.einsum("gab,gbci->gaci", W, d_sigma)
    expected = np.einsum("g,gabi,gbaj->ij", shares / 2, weighted, weighted)
    expected += np.einsum("g,gai,gab,gbj->ij", shares, d_mu, W, d_mu, optimize=True)
    assert point.information.dense() == pytest.approx(expected, rel=1e-6, abs=1e-7)


@pytest.mark.parametrize("seed", [1, 2, 5])
def test_errors_of_standardized_estimates_and_effects_are_the_delta_method(seed):
    case = study(seed, groups=1)
    result = case.fit(options={"include": ["vcov"]})
    free = {row["name"]: row["estimate"] for row in result["parameters"] if row["status"] == "free"}
    at = {name: i for i, name in enumerate(free)}
    V = np.zeros((len(free), len(free)))
    for row in result["vcov"]:
        V[at[row["row"]], at[row["column"]]] = V[at[row["column"]], at[row["row"]]] = row["covariance"]

    def functions(theta):
        starts = {name: {"start": value} for name, value in zip(free, theta, strict=True)}
        held = fit(case.request(parameters=starts, options={"max_iterations": 0}))
        effects = [row[column] for row in held["effects"] for column in ("estimate", "std_all")]
        return np.array([row["std_all"] for row in held["parameters"]] + effects)

    J = central_differences(functions, np.array(list(free.values())), step=1e-4)
    reported = [row["std_all_se"] for row in result["parameters"]]
    reported += [row[column] for row in result["effects"] for column in ("se", "std_all_se")]
    assert [error or 0 for error in reported] == pytest.approx(np.sqrt(np.diag(J @ V @ J.T)), rel=1e-5, abs=1e-8)


def test_the_multiplier_is_the_slope_of_the_constrained_minimum():
    case = study(0, groups=1)

    def fitted(limit):
        return case.fit("y1 ~~ u*y1\ny2 ~~ v*y2", constraints=[f"u*v <= {limit}"])

    slope = (fitted(0.1001)["fit_indices"]["fit_function"] - fitted(0.0999)["fit_indices"]["fit_function"]) / 0.0004
    assert fitted(0.1)["constraints"][0]["multiplier"] == pytest.approx(slope, rel=1e-4)


def test_residual_variances_match_a_simulation():
    """With fixed predictors too, a standardized residual is raw over its sampling standard deviation."""
    case = study(1, misfit=0, n=2000, groups=1)
    random, raws, ratios = np.random.default_rng(0), [], {}
    skip = ["lm_tests", "effects", "stepwise_wald", "parameters"]
    for _ in range(250):
        rows = random.multivariate_normal(case.means[0], case.covs[0], case.n)
        data = {"kind": "covariance", "variables": case.names, "matrix": np.cov(rows.T), "n": case.n}
        residuals = fit(case.text, data, fixed_x=True, skip=skip)["residuals"]
        raws.append(by_place(residuals, "raw"))
        ratios = {place(row): row["raw"] / row["standardized"] for row in residuals if row["standardized"]}
    found = [np.std([raw[key] for raw in raws]) / sd for key, sd in ratios.items()]
    assert len(found) > 30 and min(found) > 0.8 and max(found) < 1.2 and np.mean(found) == pytest.approx(1, abs=0.03)


SCOPE = Scope({"a": 0, "b": 1, "c": 2}, {}, {}, {})
UNARY = ["exp", "log", "sqrt", "abs", "sin", "cos", "tanh", "pnorm", "qnorm", "-"]
EXPRESSIONS = st.recursive(
    st.sampled_from(["a", "b", "c", "2", "0.5"]),
    lambda inner: (
        st.builds("({} {} {})".format, inner, st.sampled_from("+-*/^"), inner)
        | st.builds("({}({}))".format, st.sampled_from(UNARY), inner)
        | st.builds("{}({}, {})".format, st.sampled_from(["min", "max"]), inner, inner)
    ),
    max_leaves=6,
)


@settings(max_examples=300, derandomize=True, deadline=None)
@given(EXPRESSIONS)
def test_expression_derivatives(text):
    formulas, theta = SCOPE.formulas([parse_expression(text, Where())]), np.array([0.31, 0.77, 0.58])
    (value, gradient), hessian = formulas.linearize(theta), np.zeros((3, 3))
    with np.errstate(all="ignore"):
        add_curvature(hessian, formulas.jets(theta, second=True), np.ones(1))
        assume(np.abs([value[0], *gradient[0], *hessian.ravel()]).max() < 1e3)
        first = central_differences(lambda t: formulas.linearize(t)[0], theta)
        second = central_differences(lambda t: formulas.linearize(t)[1][0], theta)
    assume(np.isfinite(first).all())
    assert gradient == pytest.approx(first, rel=1e-5, abs=1e-6)
    assert hessian == pytest.approx(second, rel=1e-5, abs=1e-6)


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("-2^2", -4),
        ("2^3^2", 512),
        ("2**-1", 0.5),
        ("1 - 2 - 3", -4),
        ("8 / 2 / 2", 2),
        ("min(3, 1, 2)", 1),
        ("1e-3", 0.001),
    ],
)
def test_precedence(text, value):
    assert SCOPE.formulas([parse_expression(text, Where())]).linearize(np.zeros(3))[0][0] == value


@settings(max_examples=300, derandomize=True, deadline=None)
@given(st.text("ab1.e+-*/^(),`=<>' \n", max_size=20) | st.text(max_size=10))
def test_any_text_parses_or_is_refused_with_its_position(text):
    try:
        assert parse_expression(text, Where()).steps
    except CovaryError as error:
        assert error.code == "model_syntax" and error.errors[0]["column"] >= 1
