"""Data and models that the invariance tests share."""

import numpy as np
import pandas as pd

import covary
from covary.schemas.invariance import InvarianceResult
from tests import EXAMPLES

FRAME = pd.read_csv(EXAMPLES / "holzinger_swineford.csv")
SCHOOLS = {"kind": "table", "columns": FRAME.filter(regex="^x|school|ageyr|sex").to_dict("list")}
THREE_FACTORS = "visual =~ x1 + x2 + x3\ntextual =~ x4 + x5 + x6\nspeed =~ x7 + x8 + x9"
ONE_FACTOR = "f =~ x1 + x2 + x3 + x4 + x5"
ITEMS = ["x1", "x2", "x3", "x4", "x5"]


def ladder(model=THREE_FACTORS, data=SCHOOLS, group_by="school", **keywords):
    result = covary.invariance(model, data, group_by=group_by, **keywords)
    InvarianceResult.model_validate(result)
    return result


def planted(*, groups="ab", odd="b", loading=0.0, intercept=0.0, residual=0.0, cuts=None, odd_cuts=None):
    """Five items with loadings of 0.8, changed in the group `odd`. The factor's mean is 0.5 after the first group."""
    random, label = np.random.default_rng(7), np.repeat(list(groups), 1500)
    is_odd = (label == odd)[:, None]
    factor = random.standard_normal(is_odd.shape) + 0.5 * (label != groups[0])[:, None]
    errors = random.standard_normal((len(label), 5)) * (0.6 + is_odd * np.array(residual))
    scores = is_odd * np.array(intercept) + (0.8 + is_odd * np.array(loading)) * factor + errors
    if cuts:
        usual = np.digitize(scores, cuts)
        usual[:, 2] = np.where(is_odd[:, 0], np.digitize(scores[:, 2], odd_cuts or cuts), usual[:, 2])
        scores = usual
    return {"school": label.tolist(), **dict(zip(ITEMS, scores.T.tolist(), strict=True))}


def column(result, table, name):
    return [row[name] for row in result[table]]


def released(result):
    return [(row["level"], row["group"], row["lhs"] + row["op"] + row["rhs"]) for row in result["released"]]


def codes(result):
    return set(column(result, "warnings", "code"))


def parameter(fit, group, place):
    return next(
        row for row in fit["parameters"] if (row["group"], row["lhs"] + row["op"] + row["rhs"]) == (group, place)
    )
