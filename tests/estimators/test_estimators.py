"""Each estimator against lavaan, refits and first principles."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import covary
from tests.analyses.fit.test_solutions import FRAME, fit
from tests.models import SCHOOLS, THREE_FACTORS, by_place, central_differences, chisq, labelled, numbers, study

ANSWERS = json.loads((Path(__file__).parent / "lavaan_answers.json").read_text())
NAMES = [f"x{i}" for i in range(1, 10)]
LEAST_SQUARES = ["GLS", "OLS", "ULS", "WLS", "DWLS"]


@pytest.mark.parametrize("name", ANSWERS)
def test_agreement_with_lavaan(name):
    case = ANSWERS[name]
    result = fit(case["model"], case["data"], **case["keys"])
    groups = {row["label"]: number for number, row in enumerate(result["groups"], 1)}
    found = {f"{groups[r['group']]} {r['lhs']} {r['op']} {r['rhs']}": r for r in result["parameters"] if r["group"]}
    for key, wanted in case["parameters"].items():
        assert [found[key]["estimate"], found[key]["se"]] == pytest.approx(wanted, rel=1e-3, abs=2e-4), key
    for key, wanted in case["fit_indices"].items():
        assert result["fit_indices"][key] == pytest.approx(wanted, rel=2e-4, abs=2e-4), key


def rows_of(case, seed, n, *, skewed=True):
    """Each group's rows have exactly the study's moments."""
    random, frames = np.random.default_rng(seed), []
    for g, (cov, mean) in enumerate(zip(case.covs, case.means, strict=True)):
        z = random.gamma(4 if skewed else 1e4, size=(n, len(cov)))
        z = (z - z.mean(axis=0)) @ np.linalg.inv(np.linalg.cholesky(np.cov(z.T))).T
        frames.append(pd.DataFrame(z @ np.linalg.cholesky(cov).T + mean, columns=case.names).assign(g=g))
    return pd.concat(frames)


@pytest.mark.parametrize("estimator", LEAST_SQUARES)
@pytest.mark.parametrize("seed", [0, 1])
def test_lm_tests_foretell_the_refit_and_its_wald_test(seed, estimator):
    case = study(seed, misfit=1e-3, groups=1)
    data = rows_of(case, seed, 1500)
    test = next(row for row in fit(case.text, data, estimator=estimator)["lm_tests"] if row["lhs"][0] == "y")
    freed = f"{case.text}\n{test['lhs']} {test['op']} new*{test['rhs']}"
    refit = fit(freed, data, estimator=estimator, wald_tests={"name": "new", "hypotheses": "new == 0"})
    held = fit(freed, data, estimator=estimator, constraints="new == 0")
    release = next(row for row in held["lm_tests"] if row["kind"] == "release_constraint")
    assert test["epc"] == pytest.approx(labelled(refit, "new")["estimate"], rel=0.02)
    assert test["statistic"] == pytest.approx(refit["wald_tests"][0]["statistic"], rel=0.03)
    assert test["statistic"] == pytest.approx(release["statistic"], rel=1e-3)


@pytest.mark.parametrize("estimator", ["OLS", "ULS", "GLS"])
def test_errors_from_a_matrix_are_the_delta_method_under_normality(estimator):
    names, n = NAMES[:4], 500
    S = np.outer(*[np.array([1.0, 0.7, 2.0, 0.9])] * 2) + np.diag([0.5, 1, 2, 0.3])
    weight = {"weight_matrix": np.diag([1, 2, 3, 4.0])} if estimator == "GLS" else {}
    i, j = np.tril_indices(4)

    def fitted(moments):
        matrix = np.zeros((4, 4))
        matrix[i, j] = matrix[j, i] = moments
        group = {"label": "one", "data": {"kind": "covariance", "variables": names, "matrix": matrix, "n": n}} | weight
        return covary.fit("f =~ x1 + x2 + x3 + x4", groups=[group], estimator=estimator)

    J = central_differences(lambda s: np.array([row["estimate"] for row in fitted(s)["parameters"]]), S[i, j], 1e-2)
    gamma = (S[np.ix_(i, i)] * S[np.ix_(j, j)] + S[np.ix_(i, j)] * S[np.ix_(j, i)]) / (n - 1)
    result = fitted(S[i, j])
    assert [row["se"] or 0 for row in result["parameters"]] == pytest.approx(np.diag(J @ gamma @ J.T) ** 0.5, rel=2e-3)
    assert result["fit_indices"]["pvalue"] is None and result["fit_indices"]["pvalue_scaled"] > 0.5


def test_standardized_residuals_of_ols_are_the_delta_method():
    S = np.outer(*[np.array([1.0, 0.7, 2.0, 0.9])] * 2) + np.diag([0.5, 1, 2, 0.3])
    S[0, 1] = S[1, 0] = 0.701
    i, j = np.tril_indices(4)

    def residuals(moments):
        data = {"kind": "covariance", "variables": NAMES[:4], "matrix": np.split(moments, [1, 3, 6]), "n": 501}
        return covary.fit("f =~ x1 + x2 + x3 + x4", data, estimator="OLS")["residuals"]

    J = central_differences(lambda s: np.array([row["raw"] for row in residuals(s)]), S[i, j], 1e-2)
    gamma = (S[np.ix_(i, i)] * S[np.ix_(j, j)] + S[np.ix_(i, j)] * S[np.ix_(j, i)]) / 500
    found = [row["raw"] / row["standardized"] if row["standardized"] else 0 for row in residuals(S[i, j])]
    assert found == pytest.approx(np.diag(J @ gamma @ J.T) ** 0.5, rel=5e-3, abs=1e-5)


@pytest.mark.parametrize("estimator", LEAST_SQUARES)
@pytest.mark.parametrize("unit", [1e-4, 1e5])
def test_a_common_unit_changes_no_test(estimator, unit):
    result, scaled = fit(estimator=estimator), fit(data=FRAME[NAMES] * unit, estimator=estimator)
    for table, column in (("parameters", "z"), ("lm_tests", "statistic"), ("residuals", "standardized")):
        assert by_place(scaled[table], column) == pytest.approx(by_place(result[table], column), abs=1e-3)
    for index in ("pvalue", "pvalue_scaled"):
        assert (scaled["fit_indices"].get(index) or 0) == pytest.approx(result["fit_indices"].get(index) or 0, rel=1e-4)


def with_weight(matrix, estimator):
    data = {"kind": "covariance", "variables": NAMES, "matrix": FRAME[NAMES].cov().to_numpy(), "n": 301}
    return covary.fit(
        THREE_FACTORS, groups={"label": "all", "data": data, "weight_matrix": matrix}, estimator=estimator
    )


def test_the_users_weight_matrix():
    z = (FRAME[NAMES] - FRAME[NAMES].mean()).to_numpy()
    i, j = np.tril_indices(9)
    gamma = np.cov((z[:, i] * z[:, j]).T, ddof=0)
    for matrix, estimator, same in ((gamma, "ADF", "WLS"), (gamma, "DWLS", "DWLS"), (np.cov(z.T), "GLS", "GLS")):
        given, own = with_weight(matrix, estimator), fit(estimator=same)
        assert given["fit_indices"]["pvalue"] == pytest.approx(own["fit_indices"]["pvalue"])
        assert numbers(by_place(given["parameters"], "se")) == pytest.approx(
            numbers(by_place(own["parameters"], "se")), rel=1e-5
        )
    assert chisq(with_weight(np.eye(9), "GLS")) == pytest.approx(chisq(fit(estimator="OLS")))
    assert chisq(with_weight(np.diag(np.where(i == j, 2.0, 1)), "DWLS")) == pytest.approx(chisq(fit(estimator="OLS")))


@pytest.mark.parametrize(
    "options", [{"asycov": "unbiased"}, {"analyze": "correlation", "weight_penalty": 50}, {"weight_ridge": 0.1}]
)
def test_the_chapters_formulas_for_the_weight_matrix(options):
    z, n = (FRAME[NAMES] - FRAME[NAMES].mean()).to_numpy(), 301
    z = z / z.std(axis=0) if "analyze" in options else z
    t2, t4 = z.T @ z / n, np.einsum("ra,rb,rc,rd->abcd", z, z, z, z) / n
    rows, columns = np.tril_indices(9)
    i, j, k, m = rows[:, None], columns[:, None], rows, columns
    W = t4[i, j, k, m] - t2[i, j] * t2[k, m]
    if "asycov" in options:
        normal = t2[i, k] * t2[j, m] + t2[i, m] * t2[j, k] - 2 / (n - 1) * t2[i, j] * t2[k, m]
        W = (n * (n - 1) * W - n * normal) / ((n - 2) * (n - 3))
    elif "analyze" in options:
        W = (
            t4[i, j, k, m]
            - t2[i, j] * (t4[i, i, k, m] + t4[j, j, k, m]) / 2
            - t2[k, m] * (t4[k, k, i, j] + t4[m, m, i, j]) / 2
        )
        W += t2[i, j] * t2[k, m] * (t4[i, i, k, k] + t4[i, i, m, m] + t4[j, j, k, k] + t4[j, j, m, m]) / 4
        W += np.diag(rows == columns) / 50
    else:
        W += 0.1 * np.diag(W.diagonal())
    result = fit(estimator="WLS", **options)
    raw = np.array([row["raw"] for row in result["residuals"]])
    assert chisq(result) == pytest.approx(300 * raw @ np.linalg.solve(W, raw))


@pytest.mark.parametrize(
    ("data", "keys", "code", "words"),
    [
        (FRAME[:40], {"estimator": "WLS"}, "not_positive_definite", "45 moments"),
        (
            FRAME.assign(x2=FRAME.sex),
            {"estimator": "WLS", "mean_structure": True},
            "not_positive_definite",
            "x2~~x2, x2~1",
        ),
        (SCHOOLS, {"estimator": "GLS", "likelihood": "normal"}, "invalid_request", "must be wishart"),
        (SCHOOLS, {"asycov": "unbiased"}, "invalid_request", "asycov"),
        (SCHOOLS, {"chisq_correction": "eqcovmat"}, "invalid_request", "several groups"),
        (
            {"kind": "covariance", "variables": NAMES, "matrix": np.eye(9), "n": 99},
            {"estimator": "DWLS"},
            "invalid_request",
            "raw",
        ),
    ],
)
def test_refusals(data, keys, code, words):
    with pytest.raises(covary.CovaryError) as caught:
        fit(data=data, **keys)
    assert caught.value.code == code and words in caught.value.detail


def test_options_of_the_fit_indices():
    plain = fit()["fit_indices"]
    changed = fit(df_reduce=4, chisq_correction=0.1)["fit_indices"]
    assert (changed["df"], changed["chisq"]) == (20, pytest.approx(0.9 * plain["chisq"]))
    at_limit = fit(close_fit=plain["rmsea_ci_lower"], rmsea_alpha=0.5)["fit_indices"]
    assert at_limit["rmsea_pvalue"] == pytest.approx(0.05) and at_limit["rmsea_ci_lower"] > plain["rmsea_ci_lower"]
    assert chisq(fit(chisq_correction="sphericity")) == pytest.approx(plain["chisq"] * (1 - 138 / 14400))
    assert chisq(fit(chisq_correction="compsym")) == pytest.approx(plain["chisq"] * (1 - 13500 / (14400 * 86)))
    assert len(fit(stepwise_alpha=1e-6)["stepwise_wald"]) > len(fit()["stepwise_wald"])


def test_wls_on_a_small_sample_is_warned_of():
    assert "small_sample" in [warning["code"] for warning in fit(estimator="WLS")["warnings"]]


def test_heywood_bounds_residual_variances():
    result = fit("visual =~ x1 + x2 + x3\ntextual =~ x4 + x5 + x6\nspeed =~ x7 + x9", heywood=True)
    assert result["admissible"] and chisq(result) == pytest.approx(45.26676)  # lavaan's, with bounds = "pos.var"
