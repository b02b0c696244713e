"""The examples of Joreskog (1970), and of Joreskog and van Thillo's manual of LISREL."""

import numpy as np
import pytest
from pytest import approx

import covary
from tests.languages.matrices.examples import (
    KLEIN,
    KLEIN_DATA,
    KLEIN_NAMES,
    KLEIN_STARTS,
    codes,
    covariances,
    labelled,
    matrix,
    triangle,
)

# Not in print: the maximum of the concentrated likelihood, by R's optim from the printed point.
KLEIN_OPTIMUM = [18.3433, -0.2324, 0.3857, 0.8018, 27.2639, -0.801, 1.0519, -0.1481, 5.7943, 0.2341, 0.2847, 0.2348]
BROWN = {
    "language": "lisrel",
    "y": ["C", "W", "Pi", "Y"],
    "x": ["Tg", "E", "Y_lag"],
    "eta": ["tC", "tW", "tPi", "tY"],
    "xi": ["tTg", "tE", "tY_lag"],
    "lambda_y": np.eye(4),
    "lambda_x": np.eye(3),
    "b": [[1, "-a1", "-a2", 0], [0, 1, 0, "-b1"], [0, 1, 1, -1], [1, 0, 0, -1]],
    "gamma": [[0, 0, 0], [0, 0, "b2"], [-1, 0, 0], [0, -1, 0]],
    "psi": [["u1"], ["u12", "u2"], [0, 0, 0], [0, 0, 0, 0]],
    "theta_epsilon": [None, None, None, "e"],
    "theta_delta": [None, None, "e"],
}
BROWN_TRUTH = {"a1": 0.8, "a2": 0.4, "b1": 0.3, "b2": 0.2, "u1": 0.2, "u12": 0.1, "u2": 0.3}
BROWN_STARTS = {"a1": {"start": 0.6}, "a2": {"start": 0.3}, "b1": {"start": 0.4}, "b2": {"start": 0.1}}
BROWN_PHI = np.array([[1, 0.1, 0.2], [0.1, 2, 0.1], [0.2, 0.1, 3]])
BROWN_ERRORS = np.array([0.5, 0.6, 0.9, 0.5, 0.4, 0.6, 0.5]) ** 2


def true_covariances(b, gamma, phi, psi):
    """Of (eta, xi)."""
    inverse = np.linalg.inv(b)
    reduced = inverse @ gamma
    return np.block([[reduced @ phi @ reduced.T + inverse @ psi @ inverse.T, reduced @ phi], [phi @ reduced.T, phi]])


def brown_true():
    b = [[1, -0.8, -0.4, 0], [0, 1, 0, -0.3], [0, 1, 1, -1], [1, 0, 0, -1]]
    gamma = [[0, 0, 0], [0, 0, 0.2], [-1, 0, 0], [0, -1, 0]]
    return true_covariances(b, gamma, BROWN_PHI, np.pad([[0.2, 0.1], [0.1, 0.3]], (0, 2)))


def fit_brown(starts):
    data = covariances("C W Pi Y Tg E Y_lag", brown_true() + np.diag(BROWN_ERRORS), 100)
    return covary.fit(BROWN, data, parameters=starts, include="matrices")


def fit_brown_without_errors(starts):
    model = {
        "language": "lisrel",
        "y": ["W", "Pi"],
        "x": ["Tg", "E", "Y_lag"],
        "b": [["1 - a1", "1 - a2"], ["1 - b1", "-b1"]],
        "gamma": [[-1, 1, 0], ["b1", 0, "b2"]],
        "psi": [["u1"], ["u12", "u2"]],
    }
    kept = [1, 2, 4, 5, 6]
    return covary.fit(model, covariances("W Pi Tg E Y_lag", brown_true()[np.ix_(kept, kept)], 100), parameters=starts)


@pytest.mark.parametrize("starts", [BROWN_STARTS, {}])
def test_browns_economy_is_recovered(starts):
    assert (brown_true() + np.diag(BROWN_ERRORS))[3] == approx(
        [6.449, 3.731, 7.409, 10.799, -0.592, 4.1, 0.542], abs=6e-4
    )
    result = fit_brown(starts)
    assert labelled(result) == approx(BROWN_TRUTH | {"e": 0.25}, abs=1e-5)
    assert matrix(result, "phi") == approx(BROWN_PHI, abs=1e-5)
    assert matrix(result, "b")[3] == approx([1, 0, 0, -1])
    assert (result["fit_indices"]["npar"], result["fit_indices"]["df"]) == (19, 9)


def test_browns_economy_without_errors_is_recovered():
    assert labelled(fit_brown_without_errors(BROWN_STARTS)) == approx(BROWN_TRUTH, abs=1e-5)


@pytest.mark.parametrize("starts", [KLEIN_STARTS, {}])
def test_kleins_optimum_lies_beyond_the_printed_point(starts):
    result = covary.fit(KLEIN, KLEIN_DATA, parameters=starts)
    assert [labelled(result)[name] for name in KLEIN_NAMES] == approx(KLEIN_OPTIMUM, abs=2e-4)
    printed = {"a1": -0.229, "a2": 0.384, "a3": 0.802, "b1": -0.797, "b2": 1.051, "b3": -0.148}
    held = covary.fit(
        KLEIN, KLEIN_DATA, parameters=KLEIN_STARTS, constraints=[f"{k} == {v}" for k, v in printed.items()]
    )
    assert 0 < held["fit_indices"]["chisq"] - result["fit_indices"]["chisq"] < 0.01


def test_kleins_model_from_crossproducts_with_a_constant():
    rows = np.loadtxt(KLEIN_DATA["path"], delimiter=",", skiprows=1)
    rows = np.column_stack([rows, np.ones(len(rows))])
    x = [*KLEIN["x"], "one"]
    data = {"kind": "crossproducts", "variables": KLEIN["y"] + x, "matrix": rows.T @ rows / len(rows), "n": len(rows)}
    gamma = [[*row, constant] for row, constant in zip(KLEIN["gamma"], KLEIN["alpha"], strict=True)]
    result = covary.fit(KLEIN | {"x": x, "gamma": gamma, "alpha": []}, data, parameters=KLEIN_STARTS)
    assert [labelled(result)[name] for name in KLEIN_NAMES] == approx(KLEIN_OPTIMUM, abs=2e-4)


def fit_achievements(**more):
    sample = triangle("""
        130.690
        115.645 179.617
        116.162 123.833 193.537
        90.709 114.364 120.426 148.448
        119.564 125.222 155.883 120.492 215.894
        104.430 135.074 137.827 133.231 159.783 218.067
        119.712 126.470 149.930 112.218 175.497 149.045 264.071
        90.916 116.950 117.439 109.187 133.839 147.115 143.218 190.763
        97.544 122.919 106.837 96.252 108.748 107.750 107.042 94.613 138.014
        78.527 82.389 87.859 65.703 91.502 72.534 89.617 64.453 73.518 80.751
    """)
    y = ["M5", "S5", "M7", "S7", "M9", "S9", "M11", "S11"]
    paths = {(2, 0): "c1", (3, 1): "d1", (3, 2): "d2", (4, 2): "e1", (5, 3): "f1", (5, 4): "f2", (6, 4): "g1"}
    paths |= {(7, 5): "h1", (7, 6): "h2"}
    model = {
        "language": "lisrel",
        "y": y,
        "x": ["V", "Q"],
        "eta": ["t" + name for name in y],
        "xi": ["tV", "tQ"],
        "lambda_y": np.eye(8),
        "lambda_x": np.eye(2),
        "beta": [[paths.get((i, j), 0) for j in range(8)] for i in range(8)],
        "gamma": [["a1", "a2"], ["b1", "b2"]] + [[0, 0]] * 6,
        "psi": [[None], [None, None]] + [[0] * i + [None] for i in range(2, 8)],
    }
    return covary.fit(model, covariances(" ".join(y) + " V Q", sample, 730), include="matrices", **more)


def test_the_achievement_model_is_not_identified():
    result = fit_achievements()
    assert "not_identified" in codes(result)
    lacking = {name for name, error in labelled(result, "se").items() if error is None}
    assert lacking == {"a1", "a2", "b1", "b2"}


def test_the_printed_achievements_are_near_the_optimum_but_not_at_it():
    """Three error variances, fixed as printed, settle what the data cannot."""
    settled = ["`V~~V` == 33.1", "`Q~~Q` == 4.4", "`S11~~S11` == 47.7"]
    result = fit_achievements(constraints=settled)
    assert "not_identified" not in codes(result)
    assert result["fit_indices"]["chisq"] == approx(fit_achievements()["fit_indices"]["chisq"])
    printed = {"c1": 1.097, "d1": 0.325, "d2": 0.493, "e1": 1.027, "f1": 0.703, "f2": 0.383, "g1": 0.951}
    assert {name: labelled(result)[name] for name in printed} == approx(printed, abs=0.007)
    held = fit_achievements(constraints=[*settled, "`M11~~M11` == 18.8"])
    assert held["fit_indices"]["chisq"] > result["fit_indices"]["chisq"]
    printed = {"a1": 0.64, "a2": 0.415, "b1": 1.296, "b2": -0.175, "h1": 0.658, "h2": 0.184}
    assert {name: labelled(held)[name] for name in printed} == approx(printed, abs=0.003)


def fit_artificial():
    """The generating values, as Lambda_y, Lambda_x, B, Gamma, Phi, Psi; and the fit to their Sigma."""
    truth = {
        "lambda_y": [[1, 0], [0.902, 0], [0, 1], [0, 1.095]],
        "lambda_x": [[1, 0, 0], [1.3, 0, 0], [0.9, 1.201, 0], [0, 1, 0], [0, 1.098, 0], [0, 0, 1], [0, 0, 1.4]],
        "b": [[1, -0.493], [-0.595, 1]],
        "gamma": [[0.399, 0.399, 0], [-1, 0, 1.198]],
        "phi": [[0.999, 0.7, 0.601], [0.7, 1.199, 0.3], [0.601, 0.3, 1.398]],
        "psi": [[0.506, 0.386], [0.386, 0.705]],
    }
    loadings = np.vstack([np.pad(truth["lambda_y"], ((0, 0), (0, 3))), np.pad(truth["lambda_x"], ((0, 0), (2, 0)))])
    errors = np.array([0.522, 0.432, 0.356, 0.452, 0.613, 0.515, 0.418, 0.522, 0.614, 0.526, 0.414]) ** 2
    true = true_covariances(*(np.array(truth[name]) for name in ("b", "gamma", "phi", "psi")))
    sigma = loadings @ true @ loadings.T + np.diag(errors)
    y, x = [f"y{i}" for i in range(1, 5)], [f"x{i}" for i in range(1, 8)]
    model = {name: [[cell if cell in (0, 1) else None for cell in row] for row in rows] for name, rows in truth.items()}
    model["gamma"][0][:2] = "g", "g"
    model |= {"language": "lisrel", "y": y, "x": x, "eta": ["e1", "e2"], "xi": ["k1", "k2", "k3"]}
    return truth, sigma, covary.fit(model, covariances(" ".join(y + x), sigma, 100), include="matrices")


def test_the_artificial_example_is_recovered():
    truth, sigma, result = fit_artificial()
    assert sigma[6, :4] == approx([1.690, 1.525, 0.347, 0.380], abs=0.01)  # as printed, from unrounded values
    for name, values in truth.items():
        assert matrix(result, name) == approx(np.array(values), abs=1e-5)


def fit_peer_influences():
    upper = triangle("""
        1 .1839 .2220 .4105 .4043 .3355 .1021 .1861 .2598 .2903
        1 .0489 .2137 .2742 .0782 .1147 .0186 .0839 .1124
        1 .3240 .4047 .2302 .0931 .2707 .2786 .3054
        1 .6247 .2995 .0760 .2930 .4216 .3269
        1 .2863 .0702 .2407 .3275 .3669
        1 .2087 .2950 .5007 .5191
        1 -.0438 .1988 .2784
        1 .3607 .4105
        1 .6404
        1
    """)
    lower = [[upper[j][i - j] for j in range(i + 1)] for i in range(10)]
    data = covariances("x2 x1 x3 y1 y2 x5 x6 x4 y4 y3", lower, 329) | {"kind": "correlation"}
    model = {
        "language": "lisrel",
        "y": ["y1", "y2", "y3", "y4"],
        "x": ["x1", "x2", "x3", "x4", "x5", "x6"],
        "eta": ["own", "friend"],
        "lambda_y": [[None, 0], [1, 0], [0, 1], [0, None]],
        "beta": [[0, None], [None, 0]],
        "gamma": [[None] * 4 + [0] * 2, [0] * 2 + [None] * 4],
        "psi": [[None], [None, None]],
        "theta_epsilon": [[None], [0, None], [None, None, None], [None, 0, 0, None]],
    }
    return covary.fit(model, data)


def test_peer_influences_have_twelve_degrees_of_freedom():
    result = fit_peer_influences()
    assert result["converged"] and "not_identified" not in codes(result)
    assert result["fit_indices"]["df"] == 12
