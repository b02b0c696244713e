"""A long bootstrap is shared among the workers, with the result that one process gives."""

import os
import signal

import pytest

import covary
from covary import analyses
from covary.analyses import replications
from covary.analyses.resampling.series import RefitShare, run_share
from covary.schemas.request import FitRequest
from tests.service.calls import MODEL, SCHOOLS_CSV, ended, submit, upload
from tests.service.servers import Service, until


class Strangers:
    """Each share is run from its JSON, on a problem that is prepared anew."""

    least_seconds = 0

    def __init__(self, request):
        self.request, self.series = request, set()

    def run(self, shares, own, progress):
        self.series |= {share.series for share in shares}
        problem = analyses.prepare(self.request, allow_files=True)
        sent = [RefitShare.model_validate_json(share.model_dump_json()) for share in shares[1:]]
        return [own(shares[0]), *(run_share(problem, share, lambda _: None) for share in sent)]


@pytest.mark.parametrize(
    ("more", "options", "series"),
    [
        ({"group_by": "school"}, {"replicates": 700, "bollen_stine": True}, {"bootstrap", "bollen_stine"}),
        ({"constraints": ["`visual=~x2` > 0.55"]}, {"replicates": 12, "interval": "bca"}, {"bootstrap", "jackknife"}),
    ],
)
def test_shared_refits_give_the_same_bits(monkeypatch, more, options, series):
    monkeypatch.setattr(replications, "PACING_SECONDS", 0), monkeypatch.setattr(replications, "MOST_SHARES", 4)
    request = {"model": MODEL, "data": {"kind": "file", "path": str(SCHOOLS_CSV)}} | more
    request = FitRequest.parse(request | {"options": {"se": "bootstrap", "bootstrap": options | {"seed": 1}}})
    helpers = Strangers(request)
    shared, alone = (
        analyses.solve(analyses.prepare(request, allow_files=True), None, each) for each in (helpers, None)
    )
    assert helpers.series == series
    assert shared.result == alone.result


@pytest.mark.parametrize("with_broker", [False, True])
def test_a_second_worker_helps_and_its_death_changes_nothing(tmp_path, request, with_broker):
    settings = {"workers": 2}
    if with_broker:
        settings["database_url"] = request.getfixturevalue("create_postgres_database")()
        settings["broker_url"] = f"redis://127.0.0.1:{request.getfixturevalue('redis_server').port}/8"
    fit = {
        "model": MODEL,
        "options": {"estimator": "GLS", "se": "bootstrap", "bootstrap": {"replicates": 1500, "seed": 2}},
    }
    with Service(tmp_path, **settings) as service:
        fit["data"] = upload(service)

        def helper():
            return service.sql("SELECT worker FROM jobs WHERE kind = 'part' AND status = 'running'")

        location = submit(service, fit)
        until(lambda: '"kind": "part", "attempt": 1, "outcome": "succeeded"' in service.log(), 60)
        os.kill(int(until(helper)[0][0].rpartition("/")[2]), signal.SIGKILL)
        assert ended(service, location)["result"] == covary.fit(fit, SCHOOLS_CSV)

        fit["options"]["bootstrap"]["replicates"] = 100_000
        location = submit(service, fit)
        until(helper, 60)
        service.http.post(f"{location}/cancel")
        until(lambda: service.sql("SELECT kind FROM jobs") == [("fit",)] * 2)
