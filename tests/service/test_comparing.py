"""Comparisons, invariance jobs and factor scores over HTTP."""

import csv
import io
import json

import pytest

from covary.schemas.comparison import ComparisonResult
from covary.schemas.invariance import InvarianceResult
from tests.reference.test_cases import check
from tests.service.calls import MODEL, TWO_SCHOOLS, TWO_SCHOOLS_CHISQ, ended, refusal, run, submit, upload
from tests.service.servers import ROOT

COMPARISONS, INVARIANCE = "/v1/comparisons", "/v1/invariance"
METRIC_DIFFERENCE = 8.192  # lavaan's


def by_school(data, **options):
    return {"model": MODEL, "data": data, "group_by": "school", "options": options}


def pair(service, data, **options):
    """The ids of the metric and the configural fit."""
    return [run(service, by_school(data, group_equal=equal, **options))["id"] for equal in (["loadings"], [])]


def test_the_reference_comparison(service):
    text = (ROOT / "tests/analyses/comparison/scaled-difference.json").read_text()
    case = json.loads(text.replace("@holzinger_swineford.csv", upload(service)["id"]))
    ids = [run(service, request)["id"] for request in case["request"]["fits"]]
    job = run(service, {"name": "ladder", "fits": ids[::-1]}, COMPARISONS)
    assert (job["kind"], job["name"], job["status"]) == ("comparison", "ladder", "succeeded")
    assert [row.fit_id for row in ComparisonResult.model_validate(job["result"]).rows] == ids
    for expectation in case["expect"]:
        check(job["result"], expectation)
    assert service.http.get(COMPARISONS).json()["items"][0]["id"] == job["id"]
    assert service.http.delete(f"{COMPARISONS}/{job['id']}").status_code == 204
    assert service.http.get(f"/v1/fits/{ids[0]}").status_code == 200


def test_comparisons_are_refused_at_submission(embedded):
    data = upload(embedded)
    ids, robust = pair(embedded, data), run(embedded, by_school(data, estimator="MLM"))["id"]
    for body, status, code, words in [
        ({"fits": ids[0]}, 422, "invalid_request", "at least 2"),
        ({"fits": [ids[0], ids[0]]}, 422, "invalid_request", "twice"),
        ({"fits": [ids[0], "nothing"]}, 404, "not_found", "nothing"),
        ({"fits": [ids[0], robust]}, 422, "invalid_request", "estimator"),
        ({"fits": ids, "method": "satorra_2000"}, 422, "invalid_request", "does not suit"),
    ]:
        assert words in refusal(embedded.http.post(COMPARISONS, json=body), status, code)


def test_a_deleted_dataset_leaves_what_the_results_allow(embedded):
    data, twin = upload(embedded), upload(embedded)
    ids, elsewhere = pair(embedded, data, estimator="MLM"), run(embedded, by_school(twin, estimator="MLM"))["id"]
    smaller = run(embedded, by_school(data, estimator="MLM") | {"model": "f =~ x1 + x2 + x3 + x4"})["id"]
    before = run(embedded, {"fits": [ids[0], elsewhere]}, COMPARISONS)["result"]
    embedded.http.delete(f"/v1/datasets/{data['id']}")
    after = run(embedded, {"fits": ids}, COMPARISONS)["result"]
    assert after["rows"][1] == before["rows"][1]
    assert [warning["code"] for warning in after["warnings"]] == ["nesting_unchecked"]
    for body in ({"fits": ids, "method": "satorra_2000"}, {"fits": [ids[0], elsewhere]}, {"fits": [ids[0], smaller]}):
        assert "deleted" in refusal(embedded.http.post(COMPARISONS, json=body), 404, "not_found")
    assert "deleted" in refusal(embedded.http.get(f"/v1/fits/{ids[0]}/scores.csv"), 404, "not_found")


def test_a_fit_outlives_the_one_it_started_from(embedded):
    data = upload(embedded)
    first, configural = pair(embedded, data)
    metric = run(embedded, by_school(data, group_equal="loadings", start_from=first))["id"]
    embedded.http.delete(f"/v1/fits/{first}")
    result = run(embedded, {"fits": [metric, configural]}, COMPARISONS)["result"]
    assert (result["rows"][1]["chisq_diff"], result["warnings"]) == (pytest.approx(METRIC_DIFFERENCE, abs=1e-3), [])


def test_queued_jobs_are_cancelled_repeated_and_lose_their_fits(service, request):
    data = upload(service)
    body = {"fits": pair(service, data)}
    held = request.getfixturevalue("held")
    unfinished = {"fits": [body["fits"][0], held.location.split("/")[-1]]}
    assert "running" in refusal(service.http.post(COMPARISONS, json=unfinished), 409, "conflict")
    for path, sent in ((COMPARISONS, body), (INVARIANCE, by_school(data))):
        first, again = (service.http.post(path, json=sent, headers={"Idempotency-Key": path}).json() for _ in range(2))
        assert first["id"] == again["id"]
        assert service.http.post(f"{path}/{first['id']}/cancel").json()["status"] == "cancelled"
    orphan = submit(service, body, COMPARISONS)
    service.http.delete(f"/v1/fits/{body['fits'][0]}")
    held.release()
    assert ended(service, orphan)["error"]["code"] == "not_found"


def test_each_step_of_invariance_is_a_stored_fit(service):
    job = run(service, by_school(upload(service)), INVARIANCE)
    assert (job["kind"], job["status"]) == ("invariance", "succeeded"), job["error"]
    steps = InvarianceResult.model_validate(job["result"]).steps
    assert [step.level for step in steps] == ["configural", "metric", "scalar", "strict"]

    metric = f"/v1/fits/{steps[1].fit_id}"
    fit = service.http.get(metric).json()
    assert (fit["status"], fit["parent_id"]) == ("succeeded", job["id"])
    assert service.http.get(f"{metric}/tables/fit_indices").json()["chisq"] == pytest.approx(
        TWO_SCHOOLS_CHISQ, abs=1e-3
    )
    test = {"name": "variance", "hypotheses": "`visual~~visual` == `visual~~visual.g2`"}
    assert service.http.post(f"{metric}/wald-tests", json=test).json()["df"] == 1
    assert len(service.http.get(f"{metric}/scores.csv").text.splitlines()) == 302
    rows = run(service, {"fits": [step.fit_id for step in steps]}, COMPARISONS)["result"]["rows"]
    assert [row["chisq_diff"] for row in rows] == pytest.approx([step.chisq_diff for step in steps])

    assert job["id"] in refusal(service.http.delete(metric), 409, "conflict")
    assert service.http.delete(f"{INVARIANCE}/{job['id']}").status_code == 204
    refusal(service.http.get(metric), 404, "not_found")


def test_invariance_is_refused_at_submission(embedded):
    request = by_school(upload(embedded))
    refusal(embedded.http.post(INVARIANCE, json=request | {"model": "f =~ x1 + x2 + y3"}), 422, "unknown_variable")
    assert "group" in refusal(embedded.http.post(INVARIANCE, json=request | {"group_by": None}), 422, "invalid_request")


def test_scores_as_csv(embedded):
    content = (ROOT / "examples/holzinger_swineford.csv").read_text().replace("Pasteur", "=1+1")
    data = upload(embedded, content.replace("3.3333333,7.75", ",7.75", 1).encode())
    address = f"/v1/fits/{run(embedded, by_school(data) | {'model': '`@f` =~ x1 + x2 + x3'})['id']}/scores.csv"
    responses = [embedded.http.get(address + query) for query in ("", "?method=bartlett")]
    assert responses[0].headers["content-type"].startswith("text/csv")
    regression, bartlett = (list(csv.reader(io.StringIO(response.text))) for response in responses)
    assert (regression[:2], len(regression)) == ([["row", "group", "'@f"], ["1", "'=1+1", ""]], 302)
    assert 0 < float(regression[2][2]) / float(bartlett[2][2]) < 1
    assert "method" in refusal(embedded.http.get(f"{address}?method=other"), 422, "invalid_request")
    of_matrices = embedded.http.get(f"/v1/fits/{run(embedded, TWO_SCHOOLS)['id']}/scores.csv")
    assert "matrix" in refusal(of_matrices, 422, "invalid_request")
