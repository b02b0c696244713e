import csv
import json
import os
import pty
import subprocess
import termios

import pytest

from tests.service.calls import SCHOOLS_CSV, TWO_SCHOOLS_CHISQ
from tests.service.servers import COVARY, ROOT, covary


def test_a_model_file_and_a_data_file():
    flags = ["--group-by", "school", "--group-equal", "loadings", "--option", "std_lv=true", "--json"]
    result = json.loads(covary("fit", "examples/three_factors.lav", SCHOOLS_CSV, *flags).stdout)
    assert result["fit_indices"]["chisq"] == pytest.approx(TWO_SCHOOLS_CHISQ, abs=1e-3)
    assert result["parameters"][0]["status"] == "free"


PATHS = {
    "language": "paths",
    "latent": ["f"],
    "paths": [{"from": "f", "to": f"x{i}", "value": 1 if i == 1 else None} for i in (1, 2, 3)],
}
CALIS = "proc calis; path x1 <- f 1, x2 <- f a, x3 <- f b; run;"


@pytest.mark.parametrize(("name", "text"), [("model.json", json.dumps(PATHS)), ("model.SAS", CALIS)])
def test_a_model_files_suffix_tells_its_language(tmp_path, name, text):
    (tmp_path / name).write_text(text)
    done = covary("fit", name, SCHOOLS_CSV, "--json", cwd=tmp_path)
    assert done.returncode == 0, done.stderr
    loadings = [row["estimate"] for row in json.loads(done.stdout)["parameters"] if row["op"] == "=~"]
    assert loadings == pytest.approx([1, 0.778, 1.107], abs=1e-3)  # lavaan's


def test_a_request_finds_its_data_beside_itself(tmp_path):
    done = covary("fit", ROOT / "examples/democracy.json", cwd=tmp_path)
    assert done.returncode == 0, done.stderr
    assert "full mediation" in done.stdout


@pytest.mark.parametrize(
    ("arguments", "mention"),
    [
        (["absent.json"], "absent.json"),
        (["model.lav"], "data file"),
        (["model.lav", SCHOOLS_CSV], "line 2"),
        ([ROOT / "examples/democracy.json", SCHOOLS_CSV], "whole request"),
    ],
)
def test_errors_are_one_readable_message(tmp_path, arguments, mention):
    (tmp_path / "model.lav").write_text("f =~ x1 + x2 + x3\ng =~ x4 +* x5")
    done = covary("fit", *arguments, cwd=tmp_path)
    assert (done.returncode, done.stdout, len(done.stderr.splitlines())) == (1, "", 1)
    assert mention in done.stderr


def test_invariance_as_csv_with_a_report_beside_it(tmp_path):
    flags = ["--group-by", "school", "--levels", "configural,metric", "--csv", "steps", "--html", tmp_path / "r.html"]
    done = covary("invariance", "examples/three_factors.lav", SCHOOLS_CSV, *flags)
    steps = list(csv.DictReader(done.stdout.splitlines()))
    assert [step["level"] for step in steps] == ["configural", "metric"]
    assert float(steps[1]["chisq"]) == pytest.approx(TWO_SCHOOLS_CHISQ, abs=1e-3)
    assert "124.04" in (tmp_path / "r.html").read_text()  # lavaan's chi-square


def test_a_table_of_a_fit_that_did_not_converge_comes_with_its_warning(tmp_path):
    flags = [
        "--estimator",
        "MLR",
        "--option",
        "max_iterations=1",
        "--csv",
        "parameters",
        "--diagram",
        tmp_path / "d.svg",
    ]
    done = covary("fit", "examples/three_factors.lav", SCHOOLS_CSV, *flags)
    assert (done.returncode, len(done.stdout.splitlines())) == (0, 25)
    assert "not_converged" in done.stderr
    assert ">visual<" in (tmp_path / "d.svg").read_text()


def test_a_terminal_gets_a_progress_bar():
    ours, theirs = pty.openpty()
    termios.tcsetwinsize(theirs, (24, 80))
    flags = ["--option", "se=bootstrap", "--option", 'bootstrap={"replicates": 1000000}']
    with subprocess.Popen(
        [COVARY, "fit", ROOT / "examples/three_factors.lav", SCHOOLS_CSV, *flags], stderr=theirs
    ) as fit:
        os.close(theirs)
        shown = os.read(ours, 200)
        fit.kill()
    os.close(ours)
    assert b"% |" in shown


@pytest.mark.parametrize("command", [[], ["serve"], ["worker"], ["fit"], ["invariance"]])
def test_help_has_examples(command):
    assert "Example" in covary(*command, "--help").stdout
