"""A fit's test and fit indices, overall and by group, and how its resampling or global search went."""

from collections.abc import Iterator

from covary.reports.documents.methods import INTERVALS
from covary.reports.documents.tables import heading, table_of_cells, tabulate
from covary.reports.fit_result import option
from covary.reports.formatting import Row, formatted, interval, interval_name, listed
from covary.schemas.document import Block, Note, Table, TableCell, TableColumn

VERSIONS = {"": "Standard", "_scaled": "Scaled", "_robust": "Robust"}
"""By the suffix of their keys in `fit_indices`."""
INDICES = ["chisq", "df", "pvalue", "cfi", "tli", "srmr", "rmsea"]
FURTHER = ["npar", "baseline_chisq", "baseline_df", "chisq_scaling_factor", "chisq_shift", "logl", "aic", "bic"]


def overall_fit(result: Row) -> Iterator[Block]:
    indices = result["fit_indices"]
    table = _indices(result)
    yield table
    if len(table.rows) > 1:
        yield Note(text="With this estimator, report the scaled test, and say which version of each index you give.")
    yield from _why_undefined(result)
    shift = indices.get("chisq_shift") or None  # 0 if the test is only scaled
    yield tabulate("Further statistics", [indices | {"chisq_shift": shift}], FURTHER)
    if len(result["groups"]) > 1:
        columns = ["label", "n_obs", "n_dropped", "chisq", "srmr"]
        yield tabulate("Groups", result["groups"], columns, headings={"label": "Group"})
    yield from (Note(text=text) for text in _resampling(result))
    if search := result.get("search"):
        title = "Optima by {method} with seed {seed}: {descents} descents, {failed} failed".format_map(search)
        optima = tabulate(title, result.get("optima", []), ["rank", "chisq", "hits", "admissible", "plain_fit"])
        yield optima if optima.rows else Note(text=title)


def _indices(result: Row) -> Table:
    """A row for each version of the indices that the estimator has."""
    indices, rows = result["fit_indices"], []
    for suffix, version in VERSIONS.items():
        texts = [formatted(name, indices.get(name + suffix)) for name in INDICES]
        limits = interval("rmsea", indices.get(f"rmsea_ci_lower{suffix}"), indices.get(f"rmsea_ci_upper{suffix}"))
        if any(texts):
            rows.append([TableCell(text=text) for text in (version, *texts, limits)])
    headings = [*map(heading, INDICES), f"RMSEA {interval_name(option(result, 'rmsea_confidence'))}"]
    columns = [TableColumn(heading="Version", is_text=True), *(TableColumn(heading=text) for text in headings)]
    return table_of_cells("", columns, rows)


def _why_undefined(result: Row) -> Iterator[Note]:
    """One note for each reason why the table of indices has a gap."""
    names = {name: heading(name) for name in INDICES}
    for suffix in ("_scaled", "_robust"):
        names |= {name + suffix: f"{VERSIONS[suffix].lower()} {heading(name)}" for name in INDICES}
    by_reason: dict[str, list[str]] = {}
    for row in result.get("missing_indices", []):
        if row["index"] in names:
            by_reason.setdefault(row["reason"], []).append(names[row["index"]])
    for reason, undefined in by_reason.items():
        yield Note(text=f"Undefined: {listed(undefined)}. {reason}")


def _resampling(result: Row) -> Iterator[str]:
    tally = "{replicates} refits, {failed} failed, {inadmissible} inadmissible."
    if bootstrap := result.get("bootstrap"):
        yield f"Bootstrap with seed {bootstrap['seed']}: {tally.format_map(bootstrap)}"
        if bootstrap["interval"]:
            yield f"Standard errors are the bootstrap's, and intervals are {INTERVALS[bootstrap['interval']]}."
        if (pvalue := bootstrap["bollen_stine_pvalue"]) is not None:
            n_used = bootstrap["replicates"] - bootstrap["bollen_stine_failed"]
            yield f"Bollen-Stine p {pvalue:.3f}: {round(pvalue * n_used)} of {n_used} refits fit worse."
    if jackknife := result.get("jackknife"):
        yield f"Jackknife: {tally.format_map(jackknife)}"
