"""Every estimator and sampling design, on two groups of 500 rows from one two-factor model with equal loadings.

The tests are chosen beforehand: the overall chi-square (scaled where the estimator scales it), the LM tests of one
residual covariance, of one equal loading and of a bound with the truth on it, and a joint Wald test of two loadings at
their true values. Coverage is that of one loading's interval.
"""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

import covary
from calibration_parts import FEW_TABLES, LEVEL, Condition, Trial, codes, columns, covers, rejections

LOADINGS = np.kron(np.eye(2), np.array([[1.0], [0.8], [0.9]]))
NAMES = [f"x{i}" for i in range(1, 7)]
MODEL = "f =~ x1 + c(a, a)*x2 + c(b, b)*x3\ng =~ x4 + x5 + x6"
ROWS, CUTS, ORDINAL = 500, [-0.3, 0.5, 1.2], [0, 3, 4]
SOURCES = (2 * ROWS, 8)  # two for the factors, and six errors

Data = dict[str, list[float]]


def items(sources: np.ndarray) -> np.ndarray:
    """Each has variance 1, if the sources have."""
    factors = sources[:, :2] @ np.linalg.cholesky([[0.6, 0.25], [0.25, 0.6]]).T
    return factors @ LOADINGS.T + sources[:, 2:] * np.sqrt(1 - 0.6 * LOADINGS.sum(axis=1) ** 2)


def table(values: np.ndarray, **more: np.ndarray) -> Data:
    return columns([*NAMES, "group", *more], np.column_stack([values, np.repeat([1, 2], ROWS), *more.values()]))


def normal(random: np.random.Generator, missing: float = 0.0) -> Data:
    return table(_with_holes(items(random.normal(size=SOURCES)), missing, random))


def skewed(random: np.random.Generator, missing: float = 0.0) -> Data:
    """Factors and errors share one random scale in each row, which is what breaks normal theory."""
    sources = (random.gamma(4, size=SOURCES) - 4) / 2 * np.sqrt(random.gamma(8, 1 / 8, (2 * ROWS, 1)))
    return table(_with_holes(items(sources), missing, random))


def ordinal(random: np.random.Generator) -> Data:
    return table(np.digitize(items(random.normal(size=SOURCES)), CUTS))


def mixed(random: np.random.Generator) -> Data:
    """Three ordinal items, and three continuous ones whose errors have skewness 2."""
    sources = random.normal(size=SOURCES)
    continuous = 2 + np.setdiff1d(range(6), ORDINAL)
    sources[:, continuous] = random.exponential(size=(2 * ROWS, 3)) - 1
    values = items(sources)
    values[:, ORDINAL] = np.digitize(values[:, ORDINAL], CUTS)
    return table(values)


def weighted(random: np.random.Generator) -> Data:
    """Rows with a high x1 + x5 are sampled up to three times as often. Group 2's weights are 20 times larger."""
    population = items(random.normal(size=(8 * ROWS, 8)))
    chance = 0.25 + 0.5 / (1 + np.exp(-population[:, 0] - population[:, 4]))
    drawn = np.flatnonzero(random.random(len(chance)) < chance)[: 2 * ROWS]
    return table(population[drawn], weight=np.repeat([1, 20], ROWS) / chance[drawn])


def clustered(random: np.random.Generator, clusters: int) -> Data:
    """So many clusters in each group, which hold a fifth of every source's variance."""
    cluster = np.arange(2 * ROWS) * clusters // ROWS
    between = random.normal(size=(2 * clusters, 8))[cluster]
    return table(items(np.sqrt(0.2) * between + np.sqrt(0.8) * random.normal(size=SOURCES)), cluster=cluster)


def _with_holes(values: np.ndarray, share: float, random: np.random.Generator) -> np.ndarray:
    return np.where(random.random(values.shape) < share, np.nan, values)


def trial(simulate: Callable[..., Data], options: dict[str, Any], random: np.random.Generator) -> Trial | None:
    data, common = simulate(random), {"group_by": "group", "skip": FEW_TABLES, **options}
    wald = {"name": "loadings", "hypotheses": ["a == 0.8", "b == 0.9"]}
    result = covary.fit(MODEL, data, wald_tests=wald, **common)
    if not result["converged"]:
        return None
    tests = {(row["group"], row["lhs"], row["rhs"]): row for row in result["lm_tests"]}
    loading, indices = next(row for row in result["parameters"] if row["label"] == "a"), result["fit_indices"]
    # The bound edge >= 0 can be rejected only where freeing that covariance points well below it, so refit only there.
    edge = tests["1", "x3", "x6"]
    pvalues = {
        "Chi-square": indices.get("pvalue_scaled", indices["pvalue"]),
        "LM add": tests["1", "x1", "x4"]["pvalue"],
        "LM equality": tests["2", "f", "x2"]["pvalue"],
        "Wald": result["wald_tests"][0]["pvalue"],
    }
    decisions = rejections(pvalues) | {
        "LM bound": edge["epc"] < 0 and edge["pvalue"] < 3 * LEVEL and _bound_rejects(data, common),
        "Coverage": covers(loading, 0.8),
    }
    return Trial(decisions, codes(result))


def _bound_rejects(data: Data, common: dict[str, Any]) -> bool:
    bounded = MODEL + "\nx3 ~~ c(edge, 0)*x6\nedge > 0"
    tests = covary.fit(bounded, data, **common)["lm_tests"]
    return any(row["kind"] == "release_constraint" and row["pvalue"] < LEVEL for row in tests)


def condition(simulate: Callable[..., Data], warning: str | None = None, **options: Any) -> Condition:
    return Condition(partial(trial, simulate, options), warning)


_MIXED = [NAMES[position] for position in ORDINAL]
CONDITIONS = {
    "ML, normal": condition(normal),
    "GLS, normal": condition(normal, estimator="GLS"),
    "FIML, normal": condition(partial(normal, missing=0.1), missing="fiml"),
    **{f"{name}, skewed": condition(skewed, estimator=name) for name in ("MLM", "MLMV", "MLR", "OLS", "ULS", "DWLS")},
    "WLS, skewed": condition(skewed, "small_sample", estimator="WLS"),
    "MLR with FIML, skewed": condition(partial(skewed, missing=0.1), estimator="MLR", missing="fiml"),
    "WLSMV, ordinal": condition(ordinal, ordered=NAMES),
    "WLSMV sandwich, ordinal": condition(ordinal, ordered=NAMES, asycov="sandwich"),
    "WLSMV sandwich, mixed": condition(mixed, ordered=_MIXED, asycov="sandwich"),
    "WLSMV, mixed": condition(mixed, "non_normal_margins", ordered=_MIXED),
    "MLR, weights": condition(weighted, weights="weight"),
    **{
        f"{name}, {count} clusters": condition(
            partial(clustered, clusters=count), code, estimator=name, cluster="cluster"
        )
        for name, count, code in [
            ("MLR", 100, None),
            ("MLR", 50, "small_sample"),
            ("MLR", 25, "small_sample"),
            ("MLR", 6, "few_clusters"),
            ("MLMV", 50, None),
            ("MLMV", 25, "small_sample"),
        ]
    },
    "ML, skewed": Condition(partial(trial, skewed, {}), is_misuse=True),
}
