"""A kind of job that is registered from outside the package has all that a built-in one has."""

import csv

import pandas as pd
import pytest

import covary
from covary import job_kinds
from tests.service.calls import SCHOOLS_CSV, TWO_SCHOOLS_CHISQ, Held, ended, refusal, run, submit, upload
from tests.service.servers import ROOT, Service

MEANS = "/v1/means"
EXPECTED = pd.read_csv(SCHOOLS_CSV)[["x1", "x2"]].mean().to_dict()


@pytest.fixture(scope="module", params=["embedded", "distributed"])
def extended(request, tmp_path_factory):
    settings = {}
    if request.param == "distributed":
        settings["database_url"] = request.getfixturevalue("create_postgres_database")()
        settings["broker_url"] = f"redis://127.0.0.1:{request.getfixturevalue('redis_server').port}/9"
    outside = [ROOT / "tests/service/outside/toy_job.py"]
    with Service(tmp_path_factory.mktemp("extended"), outside=outside, **settings) as service:
        yield service


@pytest.fixture
def body(extended):
    return {"name": "toy", "dataset": upload(extended)["id"], "columns": ["x1", "x2"]}


def test_it_runs_on_stored_data_and_fits_and_is_served_and_deleted(extended, body):
    body["fit"] = run(extended)["id"]
    job = run(extended, body, MEANS)
    assert (job["kind"], job["name"], job["status"]) == ("column_means", "toy", "succeeded"), job["error"]
    assert {row["column"]: row["mean"] for row in job["result"]["means"]} == pytest.approx(EXPECTED)
    assert job["result"]["chisq"] == pytest.approx(TWO_SCHOOLS_CHISQ, abs=1e-3)
    assert extended.sql("SELECT lane FROM jobs WHERE id = :id", id=job["id"]) == [("bulk",)]

    get, location = extended.http.get, f"{MEANS}/{job['id']}"
    assert get(MEANS).json()["items"][0]["id"] == job["id"]
    assert get(f"{location}/request").json() == body
    assert get(f"{location}/tables/means").json() == job["result"]["means"]
    rows = csv.DictReader(get(f"{location}/tables/means?format=csv").text.splitlines())
    assert {row["column"]: float(row["mean"]) for row in rows} == pytest.approx(EXPECTED)
    assert "means" in refusal(get(f"{location}/tables/mean"), 404, "not_found")
    for report in ("report.txt", "report.html", "document"):
        assert f"{EXPECTED['x1']:.3f}" in get(f"{location}/{report}").text
    assert 'covary_jobs{kind="column_means",status="succeeded"}' in get("/metrics").text

    refusal(get(f"/v1/fits/{job['id']}"), 404, "not_found")
    assert extended.http.delete(location).status_code == 204
    refusal(get(location), 404, "not_found")


def test_its_schema_and_its_check_refuse_at_submission(extended, body):
    before, post = extended.sql("SELECT count(*) FROM jobs"), extended.http.post
    assert "/colour" in refusal(post(MEANS, json=body | {"colour": "red"}), 422, "invalid_request")
    assert "y1" in refusal(post(MEANS, json=body | {"columns": "y1"}), 422, "unknown_variable")
    assert extended.sql("SELECT count(*) FROM jobs") == before


def test_it_waits_fails_and_is_cancelled_as_any_job(extended, body):
    held = Held(extended, bulk=True)
    doomed, unwanted = submit(extended, body | {"fit": "nothing"}, MEANS), submit(extended, body, MEANS)
    assert "queued" in refusal(extended.http.get(f"{unwanted}/tables/means"), 409, "conflict")
    assert extended.http.post(f"{unwanted}/cancel").json()["status"] == "cancelled"
    held.release()
    assert ended(extended, doomed)["error"]["code"] == "not_found"


def test_it_is_in_the_openapi_document(extended):
    document = extended.http.get("/openapi.json").json()
    schemas = document["components"]["schemas"]
    assert document["paths"][MEANS]["post"]["operationId"] == "submit_column_means"
    assert {"MeansRequest", "MeansResult", "ColumnMeansJob"} <= set(schemas)
    assert "column_means" in schemas["Job"]["properties"]["kind"]["enum"]


def test_the_client_picks_it_up(extended, body, monkeypatch):
    monkeypatch.setitem(job_kinds.KINDS, "column_means", job_kinds.JobKind("column_means", "means", "toy_job"))
    job = run(extended, body, MEANS)
    with covary.Client(extended.url) as client:
        assert client.result(job["id"]) == job["result"]


@pytest.mark.parametrize(("name", "resource"), [("fit", "others"), ("other", "fits")])
def test_a_name_or_resource_is_registered_once(name, resource):
    with pytest.raises(ValueError, match="already has"):
        job_kinds.register(name, resource, "anywhere")
