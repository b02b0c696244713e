"""Explanations for a model that one of the programs does not fit."""

from lavaan_comparison.figures import Result, close
from lavaan_comparison.lavaan import Lavaan
from lavaan_comparison.restatements import as_start

RUNAWAY = 100


def runaway_scale(request: Result, result: Result, lavaan: Lavaan) -> bool:
    """With tied thresholds the fit can improve without end as an item's scale goes to 0 or infinity. Covary reports no
    convergence; lavaan does too, or stops on the way. Checked: a scale factor has moved a hundredfold, lavaan's
    function has the same value at Covary's last point, and if lavaan reports a solution, that fits no better.
    """
    scales = [row["estimate"] for row in result["parameters"] if row["op"] == "~*~"]
    if all(1 / RUNAWAY < scale < RUNAWAY for scale in scales):
        return False
    brief = request | {"brief": True}
    answers = lavaan.fit(brief | {"start": as_start(result)}), lavaan.fit(brief)
    if any(answer.get("discrepancy") is None for answer in answers):
        return False
    ours, theirs = (2 * result["n_obs"] * answer["discrepancy"] for answer in answers)
    has_better_solution = answers[1]["converged"] and theirs < ours and not close(ours, theirs)
    return close(ours, result["fit_indices"]["chisq"]) and not has_better_solution


def lavaan_breaks(request: Result, error: str) -> bool:
    """lavaan 0.7-2 ends in an indexing error on some weighted FIML fits with fixed predictors, so nothing is compared;
    0.6-14 fits them. Checked: those options, and R's message.
    """
    options = request["options"]
    return error == "incorrect number of dimensions" and "weights" in options and options.get("missing") == "fiml"
