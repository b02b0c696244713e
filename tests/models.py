"""Seeded random models with data, and ways to look into a result."""

from dataclasses import dataclass, replace

import numpy as np

import covary
from covary.analyses import prepare
from covary.schemas.request import FitRequest

SCHOOLS = "examples/holzinger_swineford.csv"
DEMOCRACY = "examples/political_democracy.csv"
THREE_FACTORS = "visual =~ x1 + a*x2 + b*x3\ntextual =~ x4 + c*x5 + d*x6\nspeed =~ x7 + e*x8 + f*x9\n"


@dataclass(frozen=True)
class Study:
    """A scale-free model. `covs` and `means` are each group's population moments, a little off the model."""

    text: str
    names: list
    covs: list
    means: list
    n: int
    options: dict

    def request(self, more="", **keys):
        groups = [
            {
                "label": f"g{g}",
                "data": {"kind": "covariance", "variables": self.names, "matrix": cov, "means": mean, "n": self.n + g},
            }
            for g, (cov, mean) in enumerate(zip(self.covs, self.means, strict=True))
        ]
        options = self.options | keys.pop("options", {})
        return {"model": f"{self.text}\n{more}", "groups": groups, "options": options, **keys}

    def fit(self, more="", **keys):
        result = covary.fit(self.request(more, **keys))
        assert result["converged"]
        return result

    def problem(self, more="", **keys):
        return prepare(FitRequest.parse(self.request(more, **keys)))

    def rescaled(self, units):
        return replace(
            self, covs=[c * np.outer(units, units) for c in self.covs], means=[m * units for m in self.means]
        )


def study(seed, *, misfit=0.03, n=400, groups=None):
    """Two or three factors of four indicators, and two covariates, as a CFA, a chain or a feedback loop."""
    random = np.random.default_rng(seed)
    k, shape = int(random.integers(2, 4)), ("cfa", "chain", "loop")[seed % 3]
    groups = groups or int(random.integers(1, 4))
    lines = [f"f{f} =~ " + " + ".join(f"y{4 * f + i}" for i in range(4)) for f in range(k)]
    B, gamma = np.zeros((k, k)), np.zeros((k, 2))
    if shape != "cfa":
        lines += ["f0 ~ z0", "f1 ~ z1 + f0"] + ["f2 ~ f1"] * (k > 2) + ["f0 ~ f1"] * (shape == "loop")
        B[np.arange(1, k), np.arange(k - 1)] = 0.5
        B[0, 1], gamma[0, 0], gamma[1, 1] = 0.3 * (shape == "loop"), 0.7, 0.6
    signs = random.choice([-1, 1], (4 * k, 1), p=[0.2, 0.8])
    loadings = np.kron(np.eye(k), np.ones((4, 1))) * random.uniform(0.6, 1.3, (4 * k, 1)) * signs
    intercepts, covs, means = random.normal(3, 1, 4 * k + 2), [], []
    for _ in range(groups):
        reduced = loadings @ np.linalg.inv(np.eye(k) - B)
        psi = np.eye(k) * random.uniform(0.6, 1.2, k) + 0.3 * (shape == "cfa")
        effects = np.block([[reduced, reduced @ gamma], [np.zeros((2, k)), np.eye(2)]])
        sources = np.block([[psi, np.zeros((k, 2))], [np.zeros((2, k)), np.array([[1, 0.3], [0.3, 1]])]])
        cov = effects @ sources @ effects.T + np.diag([*random.uniform(0.4, 1, 4 * k), 0, 0])
        noise = np.eye(len(cov)) + misfit * random.normal(size=cov.shape)
        covs.append(noise @ cov @ noise.T)
        means.append(intercepts + effects @ random.normal(0, 0.3, k + 2) + misfit * random.normal(size=len(cov)))
    options = {"mean_structure": True, "fixed_x": bool(random.integers(2))}
    if groups > 1:
        options["group_equal"] = ["loadings", "intercepts"][: random.integers(1, 3)]
        options["fixed_x"] = True
    return Study("\n".join(lines), [f"y{i}" for i in range(4 * k)] + ["z0", "z1"], covs, means, n, options)


def place(row):
    ends = sorted((row["lhs"], row["rhs"])) if row["op"] == "~~" else (row["lhs"], row["rhs"])
    return row["group"], ends[0], row["op"], ends[1]


def by_place(rows, column):
    return {place(row): row[column] for row in rows}


def labelled(result, label):
    return next(row for row in result["parameters"] if row["label"] == label)


def numbers(values):
    """Without the nulls, to which a relative tolerance cannot apply. Comparing two still compares their keys."""
    return {key: value for key, value in values.items() if isinstance(value, int | float)}


def chisq(result):
    return result["fit_indices"]["chisq"]


def warnings(result):
    return {warning["code"]: warning["message"] for warning in result["warnings"]}


def central_differences(function, theta, step=1e-5):
    """The derivative of an array function in each parameter, as the last axis."""
    shifts = step * np.eye(len(theta))
    return np.stack([(function(theta + shift) - function(theta - shift)) / (2 * step) for shift in shifts], axis=-1)
