from tests.languages.calis.programs import FACTOR, request
from tests.service.calls import ended, refusal, run, upload
from tests.service.servers import Service


def test_a_program_with_by_is_a_batch(tmp_path):
    with Service(tmp_path) as service:
        fit = request(FACTOR + "by SCHOOL;", data=upload(service))
        assert "/v1/batches" in refusal(service.http.post("/v1/fits", json=fit), 422, "invalid_request")
        members = run(service, {"fit": fit}, "/v1/batches")["result"]["fits"]
        sizes = {m["name"]: ended(service, f"/v1/fits/{m['fit_id']}")["result"]["n_obs"] for m in members}
    assert sizes == {"Pasteur": 156, "Grant-White": 145}
