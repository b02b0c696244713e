"""What tables, pictures and the methods paragraph all need to know of a fit result."""

from typing import Any

from covary.reports.formatting import Row, notation
from covary.schemas.document import Alarm

ByGroup = dict[str | None, Row]
"""One parameter's row in each group that has it. A parameter that belongs to no group is under None."""


def option(result: Row, name: str) -> Any:
    """None for a result that an earlier version stored without its options."""
    return (result.get("options") or {}).get(name)


def group_labels(result: Row) -> list[str]:
    """The groups in the order of the fit. If it skipped their table, they are read from the other tables."""
    if result["groups"]:
        return [row["label"] for row in result["groups"]]
    rows = (row for table in ("parameters", "residuals", "lm_tests", "effects", "r_squared") for row in result[table])
    return list(dict.fromkeys(row["group"] for row in rows if row["group"] is not None))


def by_parameter(rows: list[Row]) -> dict[str, ByGroup]:
    """The groups' rows under each parameter's notation. `a ~~ b` and `b ~~ a` are one parameter."""
    parameters: dict[str, ByGroup] = {}
    names: dict[tuple[str, ...], str] = {}
    for row in rows:
        ends = sorted([row["lhs"], row["rhs"]]) if row["op"] == "~~" else [row["lhs"], row["rhs"]]
        key = (row["op"], *ends)
        if key not in names:
            names[key] = notation(row)
            while names[key] in parameters:  # variables with an operator in their names can make two read alike
                names[key] += " "
        parameters.setdefault(names[key], {})[row["group"]] = row
    return parameters


def residual_kind(result: Row) -> str:
    """Which residuals to show. Standardized ones are undefined without convergence, and in a saturated model."""
    return "standardized" if any(row["standardized"] is not None for row in result["residuals"]) else "normalized"


def is_identified(result: Row) -> bool:
    return all(warning["code"] != "not_identified" for warning in result["warnings"])


def alarms(result: Row) -> list[Alarm]:
    found = []
    if not result["converged"]:
        text = "The figures below are where the optimizer stopped. Do not report them."
        found.append(Alarm(title="The fit did not converge.", text=text))
    if not result["admissible"]:
        text = "It has a negative variance or an improper matrix."
        found.append(Alarm(title="The solution is not admissible.", text=text))
    if not is_identified(result):
        text = "Other values of some parameters fit equally well."
        found.append(Alarm(title="The model is not identified.", text=text))
    return found
