"""An estimator that is registered from outside the package has all that a built-in one has."""

import numpy as np
import pytest

import covary
from tests.examples import MODEL, NAMES, SCHOOLS
from tests.models import by_place, numbers
from tests.service.calls import run, upload
from tests.service.servers import ROOT, Service


@pytest.fixture(scope="module")
def extended(tmp_path_factory):
    outside = [ROOT / "tests/service/outside/toy_estimator.py"]
    with Service(tmp_path_factory.mktemp("extended"), outside=outside) as service:
        yield service


def test_it_is_ols_on_standardized_variables(extended):
    job = run(extended, {"model": MODEL, "data": upload(extended), "options": {"estimator": "SLS"}})
    toy, ols = job["result"], covary.fit(MODEL, SCHOOLS[NAMES] / SCHOOLS[NAMES].std(), estimator="OLS")
    assert toy["estimator"] == "SLS"
    for index in ("chisq", "chisq_scaled", "pvalue_scaled", "cfi_scaled"):
        assert toy["fit_indices"][index] == pytest.approx(ols["fit_indices"][index], rel=1e-5)
    for table, column in (("parameters", "std_all"), ("parameters", "std_all_se"), ("lm_tests", "statistic")):
        expected = numbers(by_place(ols[table], column))
        assert numbers(by_place(toy[table], column)) == pytest.approx(expected, rel=1e-4, abs=1e-6)
    assert "SLS" in extended.http.get(f"/v1/fits/{job['id']}/report.txt").raise_for_status().text


def test_it_climbs_a_ladder_and_is_resampled(extended):
    request = {"model": MODEL, "data": upload(extended), "group_by": "school", "options": {"estimator": "SLS"}}
    steps = run(extended, request, "/v1/invariance")["result"]["steps"]
    assert [(step["method"], step["df_diff"]) for step in steps[1:]] == [("satorra_2000", df) for df in (4, 4, 6)]
    assert all(0 <= step["pvalue_diff"] <= 1 for step in steps[1:])

    resampling = {"estimator": "SLS", "se": "bootstrap", "bootstrap": {"replicates": 60, "seed": 1}}
    fits = [run(extended, request | {"group_by": None, "options": each}) for each in (request["options"], resampling)]
    analytic, resampled = ([row["se"] for row in fit["result"]["parameters"] if row["se"]] for fit in fits)
    assert np.median(np.divide(resampled, analytic)) == pytest.approx(1, abs=0.15)
