"""Data and shorthand that the tests of the analysis share."""

import pandas as pd

from covary.analyses import prepare
from covary.schemas.request import FitRequest
from tests import EXAMPLES

SCHOOLS = pd.read_csv(EXAMPLES / "holzinger_swineford.csv")
NAMES = ["x1", "x2", "x3", "x4", "x5", "x6"]
MODEL = "visual =~ x1 + x2 + x3\ntextual =~ x4 + x5 + x6"


def table(frame):
    return {"kind": "table", "columns": frame.astype(object).where(frame.notna(), None).to_dict("list")}


def covariances(frame):
    moments = {"matrix": frame.cov().to_numpy().tolist(), "means": frame.mean().tolist()}
    return {"kind": "covariance", "variables": list(frame), "n": len(frame), **moments}


def problem(data, model=MODEL, **options):
    data = table(data) if isinstance(data, pd.DataFrame) else data
    return prepare(FitRequest.parse({"model": model, "data": data, "options": options}))


def sample(data, model=MODEL, **options):
    return problem(data, model, **options).samples[0]


def column(rows, key, **where):
    return [row[key] for row in rows if where.items() <= row.items()]
