"""The routes of documents, reports and diagrams. The chi-square is lavaan's, with equal loadings."""

import pytest

from covary.schemas.document import Document
from tests.reports.reading import Page, Picture
from tests.service.calls import MODEL, TWO_SCHOOLS, Held, refusal, run, upload
from tests.service.servers import Service

FILES = {"report.html": "text/html", "report.txt": "text/plain", "diagram.svg": "image/svg+xml"}


@pytest.fixture(scope="module")
def keyed(tmp_path_factory):
    with Service(tmp_path_factory.mktemp("reports"), api_keys="one:key-1,two:key-2", workers=1) as service:
        service.http.headers["Authorization"] = "Bearer key-1"
        yield service


@pytest.fixture(scope="module")
def fit(keyed):
    return f"/v1/fits/{run(keyed, TWO_SCHOOLS | {'name': '<script>A & B'})['id']}"


@pytest.fixture(scope="module")
def ladder(keyed):
    return {"model": MODEL, "data": upload(keyed), "group_by": "school", "levels": ["configural", "metric"]}


def check_served(service, path):
    response = service.http.get(path)
    assert response.status_code == 200, response.text
    assert response.headers["content-type"].startswith(FILES[path.rpartition("/")[2]])
    assert response.headers["content-security-policy"].startswith("default-src 'none'")
    assert response.headers["x-content-type-options"] == "nosniff"
    refusal(service.http.get(path, headers={"Authorization": "Bearer key-2"}), 404, "not_found")
    return response.text


def test_a_fit(keyed, fit):
    html, text, svg = (check_served(keyed, f"{fit}/{name}") for name in FILES)
    assert Page(html).is_inert and "<script>A & B" in Page(html).text
    assert "124.044" in html and "124.044" in text
    assert Picture(svg).caption.startswith("Group Pasteur. Unstandardized")


def test_a_diagram_s_query(keyed, fit):
    svg = keyed.http.get(f"{fit}/diagram.svg?group=Grant-White&labels=standardized").text
    assert Picture(svg).caption.startswith("Group Grant-White. Standardized")
    assert "'Eton'" in refusal(keyed.http.get(f"{fit}/diagram.svg?group=Eton"), 422, "invalid_request")
    assert "labels" in refusal(keyed.http.get(f"{fit}/diagram.svg?labels=all"), 422, "invalid_request")


def test_an_invariance_job(keyed, ladder):
    job = run(keyed, ladder, "/v1/invariance")
    for name in ("report.html", "report.txt"):
        text = check_served(keyed, f"/v1/invariance/{job['id']}/{name}")
        assert "124.044" in text and "Each model was" in " ".join(text.split())


def test_the_document_of_each_kind_of_job(keyed, fit, ladder):
    invariance = run(keyed, ladder, "/v1/invariance")
    steps = [step["fit_id"] for step in invariance["result"]["steps"]]
    comparison = run(keyed, {"fits": steps, "name": "Equal loadings?"}, "/v1/comparisons")
    expected = {
        fit: ("<script>A & B", "Standard", None),
        f"/v1/invariance/{invariance['id']}": ("Measurement invariance", "metric", steps[1]),
        f"/v1/comparisons/{comparison['id']}": ("Equal loadings?", steps[1], steps[1]),
    }
    for path, (title, name, fit_id) in expected.items():
        document = Document.model_validate(keyed.http.get(f"{path}/document").raise_for_status().json())
        table = document.sections[0].blocks[0]
        row = table.rows[-1]
        assert (document.title, row.cells[0].text, row.fit_id) == (title, name, fit_id)
        assert (table.columns[1].heading, row.cells[1].text) == ("χ²", "124.044")
        refusal(keyed.http.get(f"{path}/document", headers={"Authorization": "Bearer key-2"}), 404, "not_found")


def test_a_job_with_no_result(keyed, ladder):
    held = Held(keyed)
    try:
        queued = keyed.http.post("/v1/invariance", json=ladder).headers["Location"]
        paths = [f"{held.location}/{name}" for name in (*FILES, "document")]
        for path in paths + [f"{queued}/{name}" for name in ("report.html", "report.txt", "document")]:
            assert "has no result" in refusal(keyed.http.get(path), 409, "conflict")
    finally:
        held.release()
