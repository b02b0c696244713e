"""What can be said of the extra tables before fitting."""

from collections.abc import Callable

from covary.data.sample import Sample
from covary.errors import Notice, listing
from covary.inference.extra_tables.descriptives import has_kappas, has_plain_rows
from covary.inference.extra_tables.equations import determination_sets
from covary.model.compiled import Model
from covary.schemas.options import Options

# The tables, the samples in which they have gaps, and why.
GAPS: list[tuple[tuple[str, ...], Callable[[Sample], bool], str]] = [
    (
        ("kurtosis", "kurtosis_cases", "patterns", "coverage"),
        lambda sample: sample.rows is None,
        "has a matrix or variance_weights, not plain rows",
    ),
    (
        ("kurtosis", "kurtosis_cases"),
        lambda sample: sample.rows is not None and not has_plain_rows(sample),
        "has missing values or sampling weights",
    ),
    (
        ("kurtosis",),
        lambda sample: has_plain_rows(sample) and not has_kappas(sample),
        "is too large for mean_kappa and least_squares_kappa",
    ),
    (("reliability",), lambda sample: sample.kind == "crossproducts", "has cross-products, not covariances"),
]


def with_implied_tables(model: Model, options: Options) -> Options:
    """Named sets ask for their table. Raises CovaryError for a determination set that cannot be computed."""
    groups, implied = model.table.groups, []
    if options.determination or any(group.options.get("determination") for group in groups):
        determination_sets(model, options)
        implied.append("determination")
    if any(group.lm_sets for group in groups):
        implied.append("lm_sets")
    return options.model_copy(update={"include": list(dict.fromkeys([*options.include, *implied]))})


def table_warnings(samples: list[Sample], options: Options) -> list[Notice]:
    """Why a table that was asked for will have gaps."""
    messages = []
    for tables, applies, reason in GAPS:
        asked = [name for name in options.include if name in tables]
        if asked and (labels := [sample.label for sample in samples if applies(sample)]):
            messages.append(f"{listing(asked)}: group {listing(labels)} {reason}.")
    return [Notice(code="table_incomplete", message=f"Left empty in {message}") for message in messages]
