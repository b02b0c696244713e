"""Labels name the groups, and the codes stay the numbers."""

import numpy as np
import pandas as pd
import pytest

import covary
from covary.data.labels import named, value_names
from covary.data.table import Column
from covary.errors import CovaryError
from tests import EXAMPLES
from tests.data.files.reading import parquet, readstat

SCHOOLS = pd.read_csv(EXAMPLES / "holzinger_swineford.csv")
MODEL = "visual =~ x1 + x2 + x3\ntextual =~ x4 + x5 + x6\nspeed =~ x7 + x8 + x9"


@pytest.mark.parametrize(
    ("labels", "expected"),
    [
        ({1: "a", 2: "b", 3: "c", 4: "a"}, ["a", "b", "c"]),
        ({1: "a"}, ["a", "2", "3"]),
        ({1: "a", 2: "a", 3: "b"}, ["a (1)", "a (2)", "b"]),
        ({1: "2"}, ["2 (1)", "2", "3"]),
        ({1: "a", 2: "a", 3: "a (1)"}, ["1", "2", "3"]),
    ],
)
def test_each_value_has_a_name_of_its_own(labels, expected):
    assert list(value_names(Column(np.array([3, 1, np.nan, 2]), labels=labels)).values()) == expected


def test_a_label_wins_over_a_code():
    assert named(Column(np.array([1.0, 2, 3]), labels={1: "2", 2: "1", 3: "c"}), ["1", "3"]) == ["1", "c"]


@pytest.mark.parametrize("kind", ["dta", "sav"])
def test_labels_or_codes_choose_the_groups(tmp_path, kind):
    coded = SCHOOLS.filter(like="x").assign(school=SCHOOLS.school.map({"Pasteur": 1, "Grant-White": 2}))
    labels = {"school": {1: "Pasteur", 2: "Grant-White"}, "x1": {1: "lowest"}}
    (path := tmp_path / "data").write_bytes(readstat(kind, coded, variable_value_labels=labels))
    result = covary.fit(MODEL, path, group_by="school", group_order=[2, "Pasteur"], group_equal="loadings")
    assert [(group["label"], group["n_obs"]) for group in result["groups"]] == [("Grant-White", 145), ("Pasteur", 156)]
    assert result["fit_indices"]["chisq"] == pytest.approx(124.044, abs=1e-3)  # lavaan's
    assert [covary.fit(MODEL, path, subset={"school": value})["n_obs"] for value in (1, "Pasteur")] == [156, 156]
    with pytest.raises(CovaryError, match="differs in: Pasteur"):
        covary.fit(MODEL, path, group_by="school", group_order=[1, "Pasteur", 2])


def test_an_ordered_factor_keeps_the_order_of_its_levels(tmp_path):
    model, names = "f =~ x4 + x5 + x6", ["x4", "x5", "x6"]
    factors = SCHOOLS[names].apply(pd.qcut, q=3, labels=["low", "mid", "high"])
    (path := tmp_path / "data").write_bytes(parquet(factors))
    ranks = factors.apply(lambda column: column.cat.codes + 1)
    assert covary.fit(model, path, ordered=names)["parameters"] == covary.fit(model, ranks, ordered=names)["parameters"]
    assert "ordered_as_numbers" in [warning["code"] for warning in covary.fit(model, path)["warnings"]]
