"""Differences from only one of lavaan 0.6-14 and 0.7. Each function checks that it accounts for one."""

import math
from collections.abc import Callable

from lavaan_comparison.explanations import Pair
from lavaan_comparison.figures import Difference, close


def further_covariances(difference: Difference, pair: Pair) -> bool:
    """lavaan 0.7 also lists modification indices for the residual covariances of observed variables in regressions.
    Covary tests those only if the model fixes them. Checked: with them fixed at 0, Covary's figures equal lavaan's.
    """
    if not difference.quantity.startswith("modification_indices.") or difference.ours is not None:
        return False
    unlisted = {
        f"{at[1]} ~~ 0*{at[3]}"
        for quantity, at in pair.theirs.keys() - pair.ours.keys()
        if quantity == "modification_indices.statistic" and at[2] == "~~" and ("parameters.se", at) not in pair.ours
    }
    _, lhs, op, rhs = difference.at
    if f"{lhs} {op} 0*{rhs}" not in unlisted:
        return False
    return close(pair.ours_with("\n".join(sorted(unlisted))).get(difference[:2]), difference.theirs)


def covariates_in_srmr(difference: Difference, pair: Pair) -> bool:
    """With ordinal items, lavaan 0.6 adds the number of covariates to SRMR's divisor; 0.7 and Covary do not. Checked:
    the two differ by just that factor.
    """
    if difference.quantity != "fit_indices.srmr" or difference.theirs is None:
        return False
    rows = [row for row in pair.lavaan["residuals"] if row["group"] == 1]
    moments, covariates = sum(row["op"] == "~~" for row in rows), {row["rhs"] for row in rows if row["op"] == "~"}
    return close(difference.ours, difference.theirs * math.sqrt(1 + len(covariates) / moments))


VERSION_CHECKS: list[Callable[[Difference, Pair], bool]] = [
    further_covariances,
    covariates_in_srmr,
]
