import signal
import subprocess
import sys
from html.parser import HTMLParser

import numpy as np
import pandas as pd
import pytest

import covary
from covary.client import uploads
from tests.service.calls import MODEL, SCHOOLS_CSV, TWO_SCHOOLS, TWO_SCHOOLS_CHISQ, ended
from tests.service.servers import Service, free_port, until

GROUPS = {"group_by": "school", "group_equal": "loadings"}


@pytest.fixture
def client(embedded):
    with covary.Client(embedded.url) as client:
        yield client


@pytest.fixture
def frame():
    return pd.read_csv(SCHOOLS_CSV)


@pytest.mark.parametrize("inline", [True, False])
def test_a_data_frame_gives_the_local_result_to_the_last_digit(client, frame, inline, monkeypatch):
    monkeypatch.setattr(uploads, "MOST_INLINE_CELLS", 10**9 if inline else 0)
    frame["x1"] = np.where(frame.index % 9, frame.x1 / 7e5, np.nan)
    result, local = (fit(MODEL, frame, **GROUPS, missing="fiml") for fit in (client.fit, covary.fit))
    assert result == local
    assert str(result) == str(local)
    assert (len(result.id), local.id) == (32, None)


def test_a_file_is_uploaded_once_and_its_fits_can_be_tested(client, embedded):
    before = embedded.sql("SELECT count(*) FROM datasets")[0][0]
    free, tied = client.fit(MODEL, SCHOOLS_CSV, group_by="school"), client.fit(MODEL, SCHOOLS_CSV, **GROUPS)
    assert embedded.sql("SELECT count(*) FROM datasets") == [(before + 1,)]
    assert tied.frame("fit_indices").chisq[0] == pytest.approx(TWO_SCHOOLS_CHISQ, abs=1e-3)
    assert client.compare(free, tied.id)["rows"][1]["chisq_diff"] == pytest.approx(8.192, abs=1e-3)  # lavaan's
    z = free.frame("parameters").set_index("name").z["visual=~x2"]
    assert client.wald_test(free, "zero", "`visual=~x2` == 0")["statistic"] == pytest.approx(z**2)


def test_invariance_batches_and_picking_a_job_up(client, frame):
    ladder, local = (run(MODEL, frame, group_by="school") for run in (client.invariance, covary.invariance))
    assert (ladder.fits, ladder.frame("steps").chisq.tolist()) == (local.fits, local.frame("steps").chisq.tolist())
    assert client.fit(ladder.requests["metric"])["fit_indices"] == ladder.fits["metric"]["fit_indices"]
    assert client.result(ladder.id) == ladder
    assert client.batch({"model": MODEL, "data": frame}, by="school").frame().n_obs.tolist() == [156, 145]
    batch = client.batch([{"model": MODEL, "data": {name: frame[name].to_numpy() for name in frame}}, {"model": "f"}])
    assert batch.frame().status.tolist() == ["succeeded", "failed"]
    assert client.result(client.submit(TWO_SCHOOLS)) == covary.fit(TWO_SCHOOLS)


def test_an_ordered_categorical_keeps_its_order(client, frame):
    items, words = ["x1", "x2", "x3"], ["low", "middle", "high"]
    ranks = frame[items].apply(lambda column: pd.qcut(column, 3, labels=False))
    ranked = frame[items].apply(lambda column: pd.qcut(column, 3, labels=words))
    expected = covary.fit("f =~ x1 + x2 + x3", ranks, ordered=items)["parameters"]
    for fit in (covary.fit, client.fit):
        assert fit("f =~ x1 + x2 + x3", ranked, ordered=items)["parameters"] == expected
    short = {"kind": "table", "columns": ranked.astype(str).to_dict("list"), "levels": {"x1": words[1:]}}
    with pytest.raises(covary.CovaryError, match="levels lack: low"):
        covary.fit("x1 ~~ x1", short)


def refused(fit, *arguments, **keywords):
    with pytest.raises(covary.CovaryError) as caught:
        fit(*arguments, **keywords)
    return caught.value


def test_errors_are_those_of_a_local_fit(client, frame):
    for arguments, keywords in [
        (("f =~ x1 +* x2", frame), {}),
        ((MODEL, frame), {"colour": 1}),
        ((MODEL, frame), {"se": "bootstrap", "bootstrap": {"replicates": 100_000}, "time_limit": 0.2}),
    ]:
        errors = [refused(fit, *arguments, **keywords) for fit in (client.fit, covary.fit)]
        assert len({(error.code, str(error), repr(error.errors)) for error in errors}) == 1
    with pytest.raises(covary.CovaryError, match="no job"):
        client.result("../datasets")
    with pytest.raises(covary.CovaryError, match="does not answer"):
        covary.Client(f"http://127.0.0.1:{free_port()}").fit(TWO_SCHOOLS)


def test_an_interrupt_cancels_the_job(embedded):
    request = TWO_SCHOOLS | {"name": f"hold {embedded.home / 'client-gate'}"}
    # A shell's background job inherits an ignored SIGINT, and would wait for ever.
    script = "import covary, signal; signal.signal(signal.SIGINT, signal.default_int_handler); "
    script += f"covary.Client({embedded.url!r}).fit({request!r}, progress=True)"
    with subprocess.Popen([sys.executable, "-c", script], stderr=subprocess.PIPE) as process:
        shown = b""
        while b"25%" not in shown:
            assert process.poll() is None, shown
            shown += process.stderr.read1()
        process.send_signal(signal.SIGINT)
        assert b"KeyboardInterrupt" in process.stderr.read()
    job = embedded.http.get("/v1/fits").json()["items"][0]
    assert (job["name"], ended(embedded, f"/v1/fits/{job['id']}")["status"]) == (request["name"], "cancelled")


def test_the_key_comes_from_the_environment_and_a_restart_is_waited_out(tmp_path, monkeypatch):
    with Service(tmp_path, api_keys="lab:key") as service:
        with pytest.raises(covary.CovaryError, match="API key"):
            covary.Client(service.url).fit(TWO_SCHOOLS)
        monkeypatch.setenv("COVARY_URL", service.url), monkeypatch.setenv("COVARY_API_KEY", "key")
        client = covary.Client()
        job_id = client.submit(TWO_SCHOOLS)
        until(lambda: service.sql("SELECT count(*) FROM fits") == [(1,)])
        service.kill()
        service.api = service._spawn("serve", "--port", str(service.port))
        assert client.result(job_id)["converged"]


def test_a_result_shows_itself_in_a_notebook(frame):
    class Tags(HTMLParser):
        def handle_starttag(self, tag, attributes):
            found.append((tag, dict(attributes)))

    result, found = covary.fit(MODEL, frame.assign(school=frame.school + '"><b>'), **GROUPS), []
    Tags().feed(result._repr_html_())
    ((tag, attributes),) = found
    assert (tag, attributes["sandbox"], attributes["srcdoc"]) == ("iframe", "", result.html())
    assert "124.04" in result.html()  # lavaan's chi-square
