import json
from functools import cache
from pathlib import Path
from typing import get_args

import numpy as np
import pandas as pd
import pytest

import covary
from covary.errors import CovaryError, Where
from covary.languages.efa.structure import FactorStructure
from covary.schemas.efa import EfaModel, RotationName
from tests import EXAMPLES

NAMES = [f"x{i}" for i in range(1, 10)]
DATA = pd.read_csv(EXAMPLES / "holzinger_swineford.csv")
ANSWERS = json.loads(Path(__file__).with_name("answers.json").read_text())
WEIGHTS = {"orthcf": [2, 1], "oblicf": [2, 1], "orthgencf": [1, 2, 0.3, -1], "obligencf": [0.01, 1, 0.1, -1.11]}
QUICK = {"skip": ["lm_tests", "stepwise_wald", "effects", "residuals"]}


def fit(data=DATA, options=None, request=None, **model):
    model = {"language": "efa", "variables": NAMES, "factors": 3} | model
    return covary.fit(model, data, **(QUICK | (options or {})), **(request or {}))


@cache
def varimax():
    return fit()


def matrices(result, column="std_all", group="all", k=3):
    assert result["converged"]
    found = {(r["lhs"], r["rhs"]): r[column] or 0.0 for r in result["parameters"] if r["group"] == group}
    factors = [f"f{j + 1}" for j in range(k)]
    loadings = [[found[f, name] for f in factors] for name in NAMES]
    return np.array(loadings), np.array([[found[min(a, b), max(a, b)] for a in factors] for b in factors])


@pytest.mark.parametrize("answer", ANSWERS, ids=lambda answer: json.dumps(answer["request"]))
def test_agrees_with_r(answer):
    result = fit(**answer["request"])
    column = "estimate" if {"component", "standardize"} & set(answer["request"]) else "std_all"
    for found, key in zip(matrices(result, column), ("loadings", "correlations"), strict=True):
        np.testing.assert_allclose(found, answer[key], atol=5e-5)
    if "loadings_se" in answer:
        for found, key in zip(matrices(result, "se"), ("loadings_se", "correlations_se"), strict=True):
            np.testing.assert_allclose(found, answer[key], atol=5e-5)


@pytest.mark.parametrize("normalize", [None, False])
@pytest.mark.parametrize("rotation", [name for name in get_args(RotationName) if name != "covarimin"])
def test_rotation_keeps_sigma_and_meets_its_conditions(rotation, normalize):
    random = np.random.default_rng(3)
    A = np.kron(np.eye(3), np.ones((4, 1))) * 0.7 + random.normal(0, 0.12, (12, 3))
    units = random.uniform(0.5, 3, 12)
    A, psi = A * units[:, None], random.uniform(0.3, 0.6, 12) * units**2
    settings = {"rotation": rotation, "rotation_weights": WEIGHTS.get(rotation, []), "normalize": normalize}
    model = EfaModel(language="efa", variables=list("abcdefghijkl"), factors=3, **settings)
    structure = FactorStructure(model, Where())
    x = structure.rotate(A, psi)
    L, _, Phi = (stack[0] for stack in structure.matrices(x[None]))
    np.testing.assert_allclose(L @ Phi @ L.T, A @ A.T, atol=1e-10)
    np.testing.assert_allclose(structure.choose(x), x, atol=1e-4)
    values, jacobian = structure.linearize(x)
    np.testing.assert_allclose(values, 0, atol=1e-4)
    assert jacobian.shape == (structure.n_conditions, len(x))
    x, direction = x + random.normal(0, 0.01, len(x)), random.normal(size=len(x))
    difference = (structure.linearize(x + 1e-6 * direction)[0] - structure.linearize(x - 1e-6 * direction)[0]) / 2e-6
    np.testing.assert_allclose(structure.linearize(x)[1] @ direction, difference, rtol=1e-6, atol=1e-6)


@pytest.mark.parametrize("rotation", ["none", "geomin", "promax"])
def test_fit_and_communalities_do_not_depend_on_rotation(rotation):
    result = fit(rotation=rotation)
    assert result["fit_indices"]["df"] == 12
    assert result["fit_indices"]["chisq"] == pytest.approx(varimax()["fit_indices"]["chisq"])
    pd.testing.assert_frame_equal(result.frame("communalities"), varimax().frame("communalities"), atol=1e-6)


def test_uniqueness_is_the_standardized_residual_variance():
    variances = [row for row in varimax()["parameters"] if row["op"] == "~~" and row["lhs"] in NAMES]
    for found, row in zip(varimax()["communalities"], variances, strict=True):
        expected = (1 - row["std_all"], row["std_all"], row["std_all_se"])
        assert (found["communality"], found["uniqueness"], found["se"]) == pytest.approx(expected)


@pytest.mark.parametrize("rotation", ["geomin", "promax"])
def test_order_and_units_of_variables_do_not_matter(rotation):
    rescaled = DATA.assign(x1=DATA.x1 * 1e4, x5=DATA.x5 / 1e3)
    first = fit(rotation=rotation, normalize=False)
    second = fit(rescaled, rotation=rotation, normalize=False, variables=NAMES[::-1])
    for column in ("std_all", "std_all_se"):
        np.testing.assert_allclose(np.vstack(matrices(first, column)), np.vstack(matrices(second, column)), atol=1e-6)


def test_start_values_at_another_stationary_point_end_at_the_best_rotation():
    turned = matrices(varimax(), "estimate")[0][:, ::-1] @ np.array([[0.707, 0.707, 0], [0.707, -0.707, 0], [0, 0, -1]])
    starts = {f"f{j + 1}=~{name}": {"start": turned[i, j]} for i, name in enumerate(NAMES) for j in range(3)}
    np.testing.assert_allclose(matrices(fit(request={"parameters": starts}))[0], matrices(varimax())[0], atol=1e-6)


def test_each_group_has_its_own_solution():
    both = fit(rotation="promax", request={"group_by": "school"})
    assert both["fit_indices"]["df"] == 24
    for school, rows in DATA.groupby("school"):
        alone = fit(rows, rotation="promax")
        for column in ("estimate", "se"):
            np.testing.assert_allclose(matrices(both, column, school)[0], matrices(alone, column)[0], atol=1e-5)


def test_no_factors_is_the_baseline():
    indices = fit(factors=0)["fit_indices"]
    assert (indices["chisq"], indices["df"]) == pytest.approx((indices["baseline_chisq"], 36))


def test_heywood_bounds_a_unique_variance():
    data = {"kind": "correlation", "variables": NAMES[:3], "n": 200, "matrix": [[1], [0.8, 1], [0.7, 0.5, 1]]}
    found = [fit(data, variables=NAMES[:3], factors=1, heywood=on)["communalities"][0] for on in (True, False)]
    assert [row["communality"] for row in found] == pytest.approx([1, 0.8 * 0.7 / 0.5])


@pytest.mark.parametrize(
    ("model", "code", "words"),
    [
        ({"factors": 6}, "invalid_model", "at most 5 factors"),
        ({"component": True}, "invalid_model", "OLS"),
        ({"rotation_weights": [1]}, "invalid_model", "takes no rotation_weights"),
        ({"rotation": "orthcf"}, "invalid_model", "takes 2"),
        ({"rotation": "orthcf", "rotation_weights": [0, 0]}, "invalid_model", "same value"),
        ({"rotation": "geomin", "rotation_weights": [0]}, "invalid_model", "epsilon"),
        ({"rotation": "oblimin", "rotation_weights": [5]}, "invalid_model", "no solution"),
        ({"rotation": "principal", "normalize": True}, "invalid_model", "not normalized"),
        ({"variables": [*NAMES, "x1"]}, "invalid_model", "x1 is listed twice"),
        ({"variables": [*NAMES, "x11"]}, "unknown_variable", "x11"),
        ({"variables": [f"v{i}" for i in range(301)], "factors": 31}, "too_large", "30 factors"),
    ],
)
def test_refusals(model, code, words):
    with pytest.raises(CovaryError, match=words) as caught:
        fit(**model)
    assert caught.value.code == code


@pytest.mark.parametrize(("rotation", "normalize"), [("promax", True), ("quartimin", True)])
def test_errors_are_those_of_the_delta_method_through_refits(rotation, normalize):
    """At S = Sigma = C C', the moments' errors are independent along C (E_ij + E_ji) C', with variance 1 / (N - 1)."""
    L = matrices(varimax())[0]
    root = np.linalg.cholesky(L @ L.T + np.diag(1 - (L**2).sum(axis=1)))

    def refit(change, column="std_all"):
        matrix = root @ (np.eye(9) + change + change.T) @ root.T
        data = {"kind": "covariance", "variables": NAMES, "n": 301, "matrix": matrix.tolist()}
        return np.vstack(matrices(fit(data, rotation=rotation, normalize=normalize, starts=3), column))

    variance, step = 0, 2e-4
    for i, j in zip(*np.tril_indices(9), strict=True):
        change = np.zeros((9, 9))
        change[i, j] = step * (np.sqrt(0.5) if i == j else 1)
        variance += ((refit(change) - refit(-change)) / (2 * step)) ** 2 / 300
    np.testing.assert_allclose(refit(np.zeros((9, 9)), "std_all_se"), np.sqrt(variance), atol=1e-6)
