"""One model's comparison. A difference is accepted only if a named explanation's check holds for it."""

from collections import Counter
from dataclasses import dataclass, field

import covary
from lavaan_comparison.estimator_explanations import ESTIMATOR_CHECKS
from lavaan_comparison.explanations import ML_CHECKS, Pair
from lavaan_comparison.figures import Difference, Result, differences
from lavaan_comparison.lavaan import Lavaan
from lavaan_comparison.restatements import RESTATEMENTS, own_score_tests, tied_thresholds
from lavaan_comparison.unconverged import lavaan_breaks, runaway_scale
from lavaan_comparison.version_explanations import VERSION_CHECKS

CHECKS = [*ML_CHECKS, *ESTIMATOR_CHECKS, *VERSION_CHECKS]
EXPLANATIONS = {
    item.__name__: " ".join(str(item.__doc__).split())
    for item in [*CHECKS, *RESTATEMENTS, own_score_tests, tied_thresholds, runaway_scale, lavaan_breaks]
}
Explained = list[tuple[Difference, str | None]]


@dataclass
class Comparison:
    """`notes` names the restatements that were needed, and `counts` the figures that both programs gave."""

    request: Result
    differences: Explained
    notes: list[str] = field(default_factory=list)
    counts: Counter[str] = field(default_factory=Counter)


def compare(request: Result, lavaan: Lavaan) -> Comparison:
    try:
        result = covary.fit(request)
    except covary.CovaryError as error:
        return Comparison(request, [(Difference("refused", str(error), None, None), None)])
    asked, notes = request, []
    for translate in [own_score_tests, *[tied_thresholds] * (lavaan.version >= "0.7")]:
        if (translated := translate(asked)) != asked:
            asked = translated
            notes.append(translate.__name__)
    if not result["converged"]:
        explanation = runaway_scale.__name__ if runaway_scale(asked, result, lavaan) else None
        return Comparison(request, [(Difference("converged", "", False, None), explanation)])
    if "error" in (answer := lavaan.fit(asked)):
        explanation = lavaan_breaks.__name__ if lavaan_breaks(asked, answer["error"]) else None
        return Comparison(request, [(Difference("converged", answer["error"], True, False), explanation)])

    pair = Pair(request, asked, result, answer)
    found = _explain(pair)
    for restate in RESTATEMENTS:
        if all(name for _, name in found):
            break
        if (restated := restate(pair)) and "error" not in (answer := lavaan.fit(restated)):
            if answer["fit_indices"]["baseline.df"] is None:  # without iterations, lavaan may fit no baseline
                answer["fit_indices"] = pair.lavaan["fit_indices"]
            pair = Pair(request, restated, result, answer)
            found = _explain(pair)
            notes.append(restate.__name__)
    shared = [key for key, value in pair.ours.items() if value is not None and pair.theirs.get(key) is not None]
    return Comparison(request, found, notes, Counter(quantity.split(".")[0] for quantity, _ in shared))


def _explain(pair: Pair) -> Explained:
    return [
        (difference, next((check.__name__ for check in CHECKS if check(difference, pair)), None))
        for difference in differences(pair.ours, pair.theirs)
    ]
