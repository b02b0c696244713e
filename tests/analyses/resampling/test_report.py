"""What the text report shows of resampling, scaled tests and ordinal variables."""

import numpy as np

import covary
from tests.analyses.resampling.replicating import MEDIATION, PUPILS


def test_the_report_says_where_errors_and_intervals_come_from():
    text = str(
        covary.fit(MEDIATION, PUPILS, se="bootstrap", bootstrap={"replicates": 50, "seed": 9, "interval": "bca"})
    )
    for wanted in (
        "seed 9: 50 refits, 0 failed",
        "bias-corrected and accelerated",
        "Jackknife: 301",
        "Indirect effects",
    ):
        assert wanted in text


def test_the_report_has_the_scaled_test_and_thresholds():
    data = PUPILS.assign(x5=np.digitize(PUPILS.x5, [3.5, 5]))
    result = covary.fit("f =~ x4 + x5 + x6 + x1", data, ordered="x5")
    words = " ".join(str(result).split())
    scaled = f"Scaled {result['fit_indices']['chisq_scaled']:.3f} 2 "
    for wanted in (scaled, "Undefined: robust CFI", "x5 | t2", "x5 ~*~ x5"):
        assert wanted in words
