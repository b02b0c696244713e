"""The page, the HTML report and the text report give the same figures under the same names.

Each is read back as a user meets it. Its figures are then compared with the others', and with the result's own.
"""

import re

import pandas as pd
import pytest
from playwright.sync_api import expect

from tests.service import calls
from tests.service.calls import MODEL, SCHOOLS_CSV

ITEMS = [f"x{number}" for number in range(1, 10)]
OPTIONS = {"plain": {}, "robust": {"estimator": "MLR"}, "ordinal": {"ordered": ITEMS}}

# Each table as its title, its spanners, and the texts of its headings and rows. The column of buttons is left out.
READ_TABLES = """tables => tables.map(table => {
  const before = [...document.querySelectorAll('h2, h3, h4')].filter(
    heading => heading.compareDocumentPosition(table) & Node.DOCUMENT_POSITION_FOLLOWING);
  const rows = [...table.rows].map(row => [...row.cells]
    .filter(cell => !cell.querySelector('button') && cell.textContent !== 'Refit')
    .flatMap(cell => Array(cell.colSpan).fill(cell.textContent)));
  const spanners = table.tHead.rows.length > 1 ? rows.shift() : rows[0].map(() => '');
  return [before.at(-1).textContent, spanners, rows];
})"""


@pytest.fixture(scope="module")
def datasets(service):
    ordinal = pd.read_csv(SCHOOLS_CSV)
    ordinal[ITEMS] = ordinal[ITEMS].apply(lambda scores: pd.qcut(scores, 4, labels=False))
    continuous = calls.upload(service)
    ordinal_data = calls.upload(service, ordinal.to_csv(index=False).encode())
    return {"plain": continuous, "robust": continuous, "ordinal": ordinal_data}


def figures_of(tables):
    """Every text by its table, the position and name of its row, its spanner and its heading."""
    return {
        (title, position, row[0], spanner, heading): text
        for title, spanners, (headings, *rows) in tables
        for position, row in enumerate(rows)
        for spanner, heading, text in zip(spanners, headings, row, strict=True)
    }


def text_tables(report):
    """A table's columns are what lies between gaps of two spaces that run through its headings and all its rows."""
    section = None
    for paragraph in report.split("\n\n"):
        lines = paragraph.splitlines()
        if len(lines) == 2 and set(lines[1]) == {"="}:
            section = lines[0]
        elif re.search(r"\S  +\S", paragraph):
            title = section if lines[0].startswith(" ") else lines.pop(0)
            above = lines.pop(0) if lines[0].startswith("   ") else ""
            lines = [line.ljust(max(map(len, lines))) for line in lines]
            ink = "".join("x" if "".join(column).strip() else " " for column in zip(*lines, strict=True))
            columns = [match.span() for match in re.finditer(r"x+(?: x+)*", ink)]
            labels = {match.start(): match[0] for match in re.finditer(r"\w[\w-]*", above)}
            spanners = [_last_before(end, labels) for _, end in columns]
            yield title, spanners, [[line[start:end].strip() for start, end in columns] for line in lines]


def _last_before(position, labels):
    return next((label for start, label in reversed(labels.items()) if start < position), "")


def agreed_figures(page, service, path):
    """Those of the page, once it is known that both reports have the same. By table, row, spanner and heading."""
    page.goto(f"/#{path}")
    expect(page.locator("#result h2")).to_be_visible()
    on_page = figures_of(page.locator("#result table").evaluate_all(READ_TABLES))
    page.goto(f"/v1/{path}/report.html")
    assert figures_of(page.locator("table").evaluate_all(READ_TABLES)) == on_page
    assert figures_of(text_tables(service.http.get(f"/v1/{path}/report.txt").text)) == on_page
    return {(title, name, spanner, heading): text for (title, _, name, spanner, heading), text in on_page.items()}


@pytest.mark.parametrize("kind", OPTIONS)
def test_a_fit(page, service, datasets, kind):
    job = calls.run(service, {"model": MODEL, "data": datasets[kind], "group_by": "school", "options": OPTIONS[kind]})
    shown, result = agreed_figures(page, service, f"fits/{job['id']}"), job["result"]
    versions = {"Standard": ""} if kind == "plain" else {"Standard": "", "Scaled": "_scaled", "Robust": "_robust"}
    for version, suffix in versions.items():
        for index in ("cfi", "tli", "rmsea"):
            assert shown["Fit", version, "", index.upper()] == f"{result['fit_indices'][index + suffix]:.3f}"
    loadings = [row for row in result["parameters"] if row["op"] == "=~"]
    assert len(loadings) == 18
    for row in loadings:
        for heading, column in (("Estimate", "estimate"), ("Std.", "std_all")):
            assert shown["Loadings", f"{row['lhs']} =~ {row['rhs']}", row["group"], heading] == f"{row[column]:.3f}"


@pytest.mark.parametrize("kind", OPTIONS)
def test_a_ladder(page, service, datasets, kind):
    request = {"model": MODEL, "data": datasets[kind], "group_by": "school", "options": OPTIONS[kind]}
    job = calls.run(service, request | {"levels": ["configural", "metric", "scalar"]}, "/v1/invariance")
    shown, steps = agreed_figures(page, service, f"invariance/{job['id']}"), job["result"]["steps"]
    version, suffix = ("", "") if kind == "plain" else ("Scaled ", "_scaled")
    for step in steps:
        for name, column in (("χ²", "chisq"), ("CFI", "cfi"), ("RMSEA", "rmsea")):
            assert shown["Levels of invariance", step["level"], "", version + name] == f"{step[column + suffix]:.3f}"
    assert shown["Levels of invariance", "scalar", "", "Δχ²"] == f"{steps[-1]['chisq_diff']:.3f}"
    if kind != "plain":
        assert shown["Further indices", "configural", "", "Robust CFI"] == f"{steps[0]['cfi_robust']:.3f}"
        assert "CFI" not in {heading for *_, heading in shown}
