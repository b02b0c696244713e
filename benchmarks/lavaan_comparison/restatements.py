"""Requests that lavaan must be given in other words. Each function returns the new request, or None if it does not
apply; its docstring says why. The new answer is then compared in full.
"""

import re
from collections.abc import Callable

from lavaan_comparison.explanations import Pair
from lavaan_comparison.figures import LEAST_SQUARES, Result, close, differences, group_numbers

_BOUND = re.compile(r"(lower|upper)\((.+?)\)\*\w+ \+ (?:c\((.+?)\)|(\w+))\*")


def own_score_tests(request: Result) -> Result:
    """lavaan's modification indices and score tests never use the sandwich, and under least squares they mix weights of
    N and N - 1. Covary's are compared with ones recomputed from lavaan's derivatives, weights and Gamma.
    """
    return request if request["options"].get("estimator", "ML") == "ML" else request | {"rescore": True}


def tied_thresholds(request: Result) -> Result:
    """Where thresholds are tied, lavaan 0.7 frees the items' intercepts instead of the latent means, and keeps a binary
    item's scale fixed. It is told to tie the intercepts and to free those scales, as Covary and 0.6 do unasked.
    """
    options = request["options"]
    if "thresholds" not in options.get("group_equal", []):
        return request
    op = "~~" if options.get("parameterization") == "theta" else "~*~"
    scales = ", ".join(["1"] + ["NA"] * (len(request["group_order"]) - 1))
    binary = [name for name in options["ordered"] if len(set(request["data"]["columns"][name]) - {None}) == 2]
    text = "\n".join([request["model"]["text"], *(f"{name} {op} c({scales})*{name}" for name in binary)])
    equal = sorted({*options["group_equal"], "intercepts"})
    return request | {"model": request["model"] | {"text": text}, "options": options | {"group_equal": equal}}


def unused_means(pair: Pair) -> Result | None:
    """Given a matrix with means for one group, lavaan always models the means. It is given the matrix alone."""
    data = pair.request.get("data", {})
    if "means" not in data or any(row["op"] == "~1" for row in pair.result["parameters"]):
        return None
    return pair.request | {"data": {key: value for key, value in data.items() if key != "means"}}


def active_bound(pair: Pair) -> Result | None:
    """lavaan's errors and tests ignore an active lower() or upper(), and beside equalities its estimates may cross the
    bound. It is given the bound as an inequality, written as a sum so that 0.7 does not turn it back into a bound.
    """
    text = pair.request["model"]["text"]
    bound = _BOUND.search(text)
    if not bound or not any(row["kind"] == "bound" and row["active"] for row in pair.result["constraints"]):
        return None
    side, value, labels = bound[1], bound[2], (bound[3] or bound[4]).split(", ")
    text = text.replace(f"{side}({value})*", "", 1)
    text += "".join(f"\n{label} + 0 {'>' if side == 'lower' else '<'} {value}" for label in labels)
    return pair.request | {"model": pair.request["model"] | {"text": text}}


def wishart_weights(pair: Pair) -> Result | None:
    """Under the Wishart likelihood Covary weights each group by N - 1 throughout; lavaan's score tests, and in several
    groups its information, use N. Its errors and tests are taken from a normal fit to the same matrices with N - 1.
    """
    wishart = pair.result["likelihood"] == "wishart" and pair.result["estimator"] == "ML"
    return pair.request | {"reweight": True} if wishart else None


def least_squares_weights(pair: Pair) -> Result | None:
    """Covary's least squares weights each group by N - 1 throughout; lavaan's errors weight it by N. They are
    recomputed with N - 1 from lavaan's derivatives, weights and Gamma.
    """
    errors = ("parameters.se", "parameters.ci_lower", "parameters.std_all_se")
    differ = any(
        found.quantity.startswith("wald_tests.")
        or (found.quantity in errors and pair.theirs.get((errors[0], found.at)))
        for found in differences(pair.ours, pair.theirs)
    )
    return pair.request | {"reweight": True} if differ and pair.result["estimator"] in LEAST_SQUARES else None


def inequality_in_scaling(pair: Pair) -> Result | None:
    """An active inequality adds a term to the chi-square's sum, so Covary's scaled test and robust indices count it in
    their df; lavaan's do not. They are recomputed so, from lavaan's own traces and active set.
    """
    is_active = any(row["active"] and re.search("[<>]", row["expression"]) for row in pair.result["constraints"])
    return pair.request | {"recount": True} if is_active and pair.ours["fit_indices.chisq_scaled", ""] else None


def stopped_short(pair: Pair) -> Result | None:
    """lavaan's optimizer stops earlier, which shows in its gradients. Checked: its chi-square is not below Covary's,
    within the tolerance. It is then evaluated at Covary's estimates.
    """
    ours, theirs = pair.result["fit_indices"]["chisq"], pair.lavaan["fit_indices"]["chisq"]
    if theirs < ours and not close(ours, theirs):
        return None
    return pair.request | {"start": as_start(pair.result)}


def as_start(result: Result) -> Result:
    """Covary's estimates as a table of start values."""
    groups = group_numbers(result)
    rows = [row for row in result["parameters"] if row["group"] is not None]
    start = {name: [row[name] for row in rows] for name in ("lhs", "op", "rhs")}
    numbers = [groups[row["group"]] for row in rows]
    return start | {"group": numbers, "block": numbers, "est": [row["estimate"] for row in rows]}


RESTATEMENTS: list[Callable[[Pair], Result | None]] = [
    unused_means,
    active_bound,
    wishart_weights,
    least_squares_weights,
    inequality_in_scaling,
    stopped_short,
]
