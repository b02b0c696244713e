"""The one explanation for a fit that Covary reports as not converged."""

from lavaan_comparison.figures import Result, close
from lavaan_comparison.lavaan import Lavaan
from lavaan_comparison.restatements import as_start

RUNAWAY = 100


def runaway_scale(request: Result, result: Result, lavaan: Lavaan) -> bool:
    """With tied thresholds the fit can improve without end as an item's scale goes to 0 or infinity. Covary reports no
    convergence; lavaan does too, or stops on the way. Checked: a scale factor has moved a hundredfold, and by lavaan's
    own function Covary's last point fits no worse than lavaan's.
    """
    scales = [row["estimate"] for row in result["parameters"] if row["op"] == "~*~"]
    if all(1 / RUNAWAY < scale < RUNAWAY for scale in scales):
        return False
    brief = request | {"brief": True}
    answers = lavaan.fit(brief | {"start": as_start(result)}), lavaan.fit(brief)
    if any(answer.get("discrepancy") is None for answer in answers):
        return False
    ours, theirs = (2 * result["n_obs"] * answer["discrepancy"] for answer in answers)
    return close(ours, result["fit_indices"]["chisq"]) and (ours < theirs or close(ours, theirs))
