"""Models and data that several tests use, and ways to read a result."""

import numpy as np
import pytest

import covary
from covary.errors import CovaryError
from tests import EXAMPLES

SCHOOLS = {"kind": "file", "path": str(EXAMPLES / "holzinger_swineford.csv")}
KLEIN_DATA = {"kind": "file", "path": str(EXAMPLES / "klein.csv")}
BY_SCHOOL = {"data": SCHOOLS, "group_by": "school", "group_order": ["Pasteur", "Grant-White"]}
SIX = ["x1", "x2", "x3", "x4", "x5", "x6"]


def covariances(variables, matrix, n):
    return {"kind": "covariance", "variables": variables.split(), "matrix": matrix, "n": n}


def triangle(text):
    return [[float(cell) for cell in row.split()] for row in text.strip().splitlines()]


def arrows(*items):
    return [dict(zip(("from", "to", "value"), item, strict=False)) for item in items]


def labelled(result, column="estimate"):
    return {row["label"]: row[column] for row in result["parameters"] if row["label"]}


def matrix(result, name, column="estimate", group="all"):
    cells = [row for row in result["matrices"] if (row["matrix"], row["group"]) == (name, group)]
    return np.array([row[column] for row in cells], dtype=float).reshape(len({row["row"] for row in cells}), -1)


def codes(result):
    return {warning["code"] for warning in result["warnings"]}


def refusal(model, **request):
    with pytest.raises(CovaryError) as caught:
        covary.fit({"model": model, "data": SCHOOLS} | request)
    return caught.value


# One factor explains another: the same model, with the same labels, in each language.
LAVAAN = "f =~ x1 + a*x2 + x3\ng =~ x4 + x5 + x6\ng ~ c*f"
PATHS = {
    "language": "paths",
    "latent": ["f", "g"],
    "paths": arrows(
        ("f", "g", "c"), ("f", "x1", 1), ("f", "x2", "a"), ("f", "x3"), ("g", "x4", 1), ("g", "x5"), ("g", "x6")
    ),
}
LISREL = {
    "language": "lisrel",
    "x": SIX[:3],
    "y": SIX[3:],
    "xi": "f",
    "eta": "g",
    "lambda_x": [1, "a", None],
    "lambda_y": [[1], ["NA"], [None]],
    "gamma": "c",
}
GENBLIS = {
    "language": "genblis",
    "variables": SIX,
    "text": "model\nly 1 1 1  2 1 0  3 1 0  4 2 1  5 2 0  6 2 0\nte -1 -1 0 # errors\nb 2 1 0\npsi -1 -1 0",
}
# x1 and x2 are exact predictors of a factor.
SAMPLE_BLOCK = {
    "language": "genblis",
    "variables": ["x4", "x5", "x6", "x1", "x2"],
    "text": "ly 1 1 1 2 1 0 3 1 0 4 2 1 5 3 1\nte 1 1 0 2 2 0 3 3 0\nb -2 1 1 1 3\npsi 1 1 0 -3 2 3 4 5",
}
TWO_GROUPS = {
    "language": "genblis",
    "variables": SIX[:3],
    "text": "ly 1 1 1 2 1 0 3 1 0 4 2 1  0 5 2 2 1  0 6 2 3 1\nte -1 -1 0\npsi -1 -1 0",
}
KLEIN = {
    "language": "lisrel",
    "y": ["C", "I", "Wp"],
    "x": ["Wg", "T", "G", "A", "P_lag", "K_lag", "E_lag"],
    "b": [["1 - a1", "-a1", "a1 - a3"], ["-b1", "1 - b1", "b1"], ["-c1", "-c1", 1]],
    "alpha": ["a0", "b0", "c0"],
    "gamma": [
        ["a3 - a1", "-a1", "a1", 0, "a2", 0, 0],
        ["-b1", "-b1", "b1", 0, "b2", "b3", 0],
        ["-c1", 0, "c1", "c3", 0, 0, "c2"],
    ],
    "psi": [[None], [None, None], [None, None, None]],
}
KLEIN_NAMES = [letter + digit for letter in "abc" for digit in "0123"]
KLEIN_STARTS = {
    name: {"start": start}
    for name, start in zip(
        KLEIN_NAMES, [16.5, 0.02, 0.2, 0.8, 20, 0.15, 0.6, -0.16, 1.5, 0.44, 0.15, 0.13], strict=True
    )
}
