import csv
import io
from concurrent.futures import ThreadPoolExecutor

import pytest

import covary
from covary.job_kinds import KINDS
from covary_app.analyses.routes import job_schema
from tests.service.calls import MODEL, SCHOOLS_CSV, TWO_SCHOOLS, TWO_SCHOOLS_CHISQ, ended, refusal, run, submit, upload

UNIT_LOADING = {"name": "unit", "hypotheses": ["`visual=~x2` == 1"]}


def test_a_fit_has_the_documented_shape_and_lavaans_chi_square(service):
    job = run(service)
    job_schema(KINDS["fit"]).model_validate(job)
    assert (job["kind"], job["status"], job["progress"], job["error"]) == ("fit", "succeeded", 1, None)
    assert job["created_at"] <= job["started_at"] <= job["finished_at"]
    assert job["result"]["fit_indices"]["chisq"] == pytest.approx(TWO_SCHOOLS_CHISQ, abs=1e-3)


def test_an_upload_gives_the_librarys_result(service):
    request = {"model": MODEL, "group_by": "school"}
    served = run(service, request | {"data": upload(service)})["result"]
    local = covary.fit(request | {"data": {"kind": "file", "path": str(SCHOOLS_CSV)}})
    for ours, theirs in zip(served["parameters"], local["parameters"], strict=True):
        assert ours == pytest.approx(theirs)


def test_the_sql_rows_hold_the_results_values(service):
    job = run(service, TWO_SCHOOLS | {"wald_tests": [UNIT_LOADING]})
    result = job["result"]
    for table in ("parameters", "lm_tests", "wald_tests"):
        keys = list(result[table][0])
        columns = ", ".join({"group": "group_label", "constraint": "constraint_text"}.get(key, key) for key in keys)
        rows = service.sql(f"SELECT {columns} FROM {table} WHERE fit_id = :id ORDER BY row_index", id=job["id"])
        assert [dict(zip(keys, row, strict=True)) for row in rows] == result[table]
    indices = service.sql("SELECT name, value FROM fit_indices WHERE fit_id = :id", id=job["id"])
    assert dict(indices) == result["fit_indices"]
    assert service.sql("SELECT converged, n_obs FROM fits WHERE id = :id", id=job["id"]) == [(True, 301)]


def test_deleting_a_fit_removes_its_rows(service):
    fit_id = run(service)["id"]
    assert service.http.delete(f"/v1/fits/{fit_id}").status_code == 204
    refusal(service.http.get(f"/v1/fits/{fit_id}"), 404, "not_found")
    assert service.sql("SELECT count(*) FROM parameters WHERE fit_id = :id", id=fit_id) == [(0,)]
    assert service.sql("SELECT count(*) FROM job_results WHERE job_id = :id", id=fit_id) == [(0,)]


def test_users_text_stays_text(service):
    label = "=1'); DROP TABLE fits;\t\\N é"
    first, second = TWO_SCHOOLS["groups"]
    job = run(service, TWO_SCHOOLS | {"name": label, "groups": [first | {"label": label}, second]})
    assert job["name"] == label
    stored = service.sql("SELECT group_label FROM parameters WHERE fit_id = :id AND row_index = 0", id=job["id"])
    assert stored == [(label,)]
    text = service.http.get(f"/v1/fits/{job['id']}/tables/groups?format=csv").text
    assert not next(csv.DictReader(io.StringIO(text)))["label"].startswith("=")


def test_tables_and_the_report(embedded):
    job = run(embedded)
    location, result = f"/v1/fits/{job['id']}", job["result"]

    def as_csv(table):
        return csv.DictReader(io.StringIO(embedded.http.get(f"{location}/tables/{table}?format=csv").text))

    assert embedded.http.get(f"{location}/tables/lm_tests").json() == result["lm_tests"]
    assert [float(row["estimate"]) for row in as_csv("parameters")] == [row["estimate"] for row in result["parameters"]]
    assert float(next(as_csv("fit_indices"))["chisq"]) == result["fit_indices"]["chisq"]
    assert as_csv("wald_tests").fieldnames == ["name", "statistic", "df", "pvalue"]
    assert "parameters" in refusal(embedded.http.get(f"{location}/tables/parameter"), 404, "not_found")
    assert "Grant-White" in embedded.http.get(f"{location}/report.txt").text


def test_a_later_wald_test_equals_one_in_the_request_and_is_stored(service):
    wanted = run(service, TWO_SCHOOLS | {"wald_tests": [UNIT_LOADING]})["result"]["wald_tests"][0]
    fit_id = run(service)["id"]

    def add(test):
        return service.http.post(f"/v1/fits/{fit_id}/wald-tests", json=test)

    row = add(UNIT_LOADING).json()
    assert row == pytest.approx(wanted)
    refusal(add(UNIT_LOADING), 409, "conflict")
    assert add({"name": "bad", "hypotheses": ["nothing == 1"]}).status_code == 422
    with ThreadPoolExecutor(4) as pool:
        list(pool.map(add, [UNIT_LOADING | {"name": name} for name in "abcd"]))
    stored = ended(service, f"/v1/fits/{fit_id}")["result"]["wald_tests"]
    assert (stored[0], len(stored)) == (row, 5)
    names = service.sql("SELECT name FROM wald_tests WHERE fit_id = :id ORDER BY row_index", id=fit_id)
    assert names == [(test["name"],) for test in stored]


def test_validate_describes_a_request_and_stores_nothing(embedded):
    before = embedded.sql("SELECT count(*) FROM jobs")
    assert embedded.http.post("/v1/validate", json=TWO_SCHOOLS).json()["df"] == 54
    assert embedded.sql("SELECT count(*) FROM jobs") == before


def test_a_fit_that_does_not_converge_has_succeeded(embedded):
    job = run(embedded, TWO_SCHOOLS | {"options": {"max_iterations": 1}})
    assert (job["status"], job["result"]["converged"]) == ("succeeded", False)


def test_a_time_limit_fails_the_job(embedded):
    job = ended(embedded, submit(embedded, TWO_SCHOOLS | {"options": {"time_limit": 1e-9}}))
    assert (job["status"], job["result"], job["error"]["code"]) == ("failed", None, "time_limit")
