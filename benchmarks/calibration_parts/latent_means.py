"""A ladder's latent mean difference, where the factor depends on a predictor and the two groups do not differ.

Each group has 300 rows. In clusters of three, the predictor's cluster mean has an effect of its own, which the model
leaves out, so that the estimates covary with the predictor's mean.
"""

from functools import partial
from typing import Any

import numpy as np

import covary
from calibration_parts import FEW_TABLES, LEVEL, Condition, Trial, codes, columns

NAMES, ROWS = ["y1", "y2", "y3", "y4"], 300
MODEL = "f =~ y1 + y2 + y3 + y4\nf ~ x"


def trial(options: dict[str, Any], random: np.random.Generator) -> Trial | None:
    cluster = np.arange(2 * ROWS) // 3
    x, factor = random.normal(size=2 * ROWS), random.normal(0, 0.6, 2 * ROWS)
    if "cluster" in options:
        context = random.normal(size=cluster[-1] + 1)[cluster]
        x, factor = (x + context) / np.sqrt(2), factor + 0.8 * context
    values = (factor + 0.8 * x)[:, None] * [1, 0.9, 0.8, 0.7] + random.normal(0, 0.7, (2 * ROWS, 4))
    if "ordered" in options:
        values = np.digitize(values, [-0.8, 0, 0.8])
    if options.get("se") == "bootstrap":
        options = options | {"bootstrap": {"replicates": 200, "seed": int(random.integers(2**31))}}
    data = columns([*NAMES, "x", "cluster", "group"], np.column_stack([values, x, cluster, np.repeat([1, 2], ROWS)]))
    skip = [*FEW_TABLES, "lm_tests"]
    result = covary.invariance(MODEL, data, group_by="group", levels=["scalar"], skip=skip, **options)
    if not result["latent_means"]:
        return None
    return Trial({"z test": result["latent_means"][0]["pvalue"] < LEVEL}, codes(result))


CONDITIONS = {
    "ML": Condition(partial(trial, {})),
    "ML, bootstrap": Condition(partial(trial, {"se": "bootstrap"})),
    "WLSMV": Condition(partial(trial, {"ordered": NAMES})),
    "MLR, clusters": Condition(partial(trial, {"cluster": "cluster"})),
    "MLM, clusters": Condition(partial(trial, {"cluster": "cluster", "estimator": "MLM"})),
    "WLSMV, clusters": Condition(partial(trial, {"cluster": "cluster", "ordered": NAMES})),
}
