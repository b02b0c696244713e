"""How the speed benchmark judges a peer's answer."""

import pytest

from benchmarks.speed.agreement import compare

OURS = {"chisq": 10.0, "deviance": 500.0, "keys": ["a", "b"], "estimates": [1.0, 2.0], "errors": [0.1, 0.2]}


@pytest.mark.parametrize(
    ("changes", "terms", "verdict"),
    [
        ({"keys": ["b", "a"], "estimates": [2.001, 1.0], "errors": [0.2, 0.1]}, {}, "agrees"),
        ({"chisq": None}, {}, "agrees"),
        ({"chisq": None, "deviance": None}, {}, "DISAGREES"),
        ({"keys": ["a", "c"]}, {}, "DISAGREES"),
        ({"estimates": [1.0, None]}, {}, "DISAGREES"),
        ({"estimates": [1.05, 2.0]}, {}, "DISAGREES"),
        ({"estimates": [1.05, 2.0], "chisq": 10.3}, {}, "worse optimum"),
        ({"estimates": [1.05, 2.0], "chisq": 9.7}, {}, "DISAGREES"),
        ({"chisq": 10.3}, {}, "DISAGREES"),
        ({"errors": [0.11, 0.2]}, {}, "DISAGREES"),
        ({"errors": [None, 0.2]}, {}, "DISAGREES"),
        ({"errors": [0.11, 0.2]}, {"replicates": 1000}, "agrees"),
        ({"errors": [0.13, 0.2]}, {"replicates": 1000}, "DISAGREES"),
        ({}, {"same_estimator": False}, "other estimator"),
    ],
)
def test_verdicts(changes, terms, verdict):
    assert compare(OURS, OURS | changes, **terms).verdict == verdict
