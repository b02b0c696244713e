"""Data, and replicates made the slow way: the drawn rows written out and fitted as a request of their own."""

import numpy as np
import pandas as pd

import covary
from covary.analyses import prepare
from covary.analyses.resampling.design import design_of
from covary.analyses.resampling.refits import Refitter
from covary.estimation.restarts import estimate
from covary.schemas.request import FitRequest
from tests import EXAMPLES

PUPILS = pd.read_csv(EXAMPLES / "holzinger_swineford.csv")
FACTORS = "visual =~ x1 + x2 + x3\ntextual =~ x4 + x5 + x6"
MEDIATION = "m =~ x4 + x5 + x6\nm ~ a*x1\nx9 ~ b*m + x1 + x2\nab := a*b"


def problem_of(model, data=PUPILS, group_by=None, **options):
    columns = {name: [None if pd.isna(cell) else cell for cell in column.tolist()] for name, column in data.items()}
    request = {"model": model, "data": {"kind": "table", "columns": columns}, "group_by": group_by, "options": options}
    return prepare(FitRequest.parse(request))


def refitter_of(problem):
    return Refitter(problem, design_of(problem), estimate(problem.objective(), 500, lambda: None).point)


def refits(model, data, seed, replicates, **options):
    """For one group that drops no rows."""
    design = design_of(problem_of("x1 ~~ x1", data))
    drawn = (data.iloc[np.repeat(np.arange(len(data)), design.resample(seed, 0, b))] for b in range(replicates))
    return [covary.fit(model, rows, **options) for rows in drawn]


def column(result, name, table="parameters"):
    return np.array([row[name] for row in result[table]], dtype=float)


def named(result, name):
    return next(row for row in result["parameters"] if row["name"] == name)


def codes(result):
    return {warning["code"] for warning in result["warnings"]}
