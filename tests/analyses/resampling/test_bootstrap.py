"""The bootstrap against refits of the drawn rows, SciPy's intervals and closed forms."""

from functools import partial
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import covary
from covary.analyses import solve, wald_test
from covary.analyses.resampling import tables
from covary.analyses.resampling.bollen_stine import null_refitter
from covary.analyses.resampling.design import design_of
from covary.analyses.resampling.intervals import bootstrap_interval
from covary.analyses.resampling.refits import Refitter
from covary.estimation.factor_matching import aligned
from covary.estimation.restarts import estimate
from covary.inference.solution import Solution
from covary.schemas.request import WaldTest
from covary.schemas.result import FitResult
from tests.analyses.resampling.replicating import (
    FACTORS,
    MEDIATION,
    PUPILS,
    codes,
    column,
    named,
    problem_of,
    refits,
    refitter_of,
)

EFA = {"language": "efa", "variables": [f"x{i}" for i in range(1, 7)], "factors": 2, "rotation": "quartimin"}
ALGEBRA = {
    "language": "algebra",
    "variables": ["x4", "x5"],
    "matrices": {"S": [["u", "c"], ["c", "v"]]},
    "covariance": "S",
}
SURVEY = PUPILS.assign(gappy=PUPILS.x5.where(PUPILS.index % 5 > 0), graded=np.digitize(PUPILS.x5, [3.5, 5]))


def bootstrapped(model, data=PUPILS, *, replicates=20, seed=3, interval="percentile", **keywords):
    settings = {"replicates": replicates, "seed": seed, "interval": interval}
    return covary.fit(model, data, se="bootstrap", bootstrap=settings, **keywords)


@pytest.mark.parametrize(
    ("model", "options"),
    [
        (MEDIATION, {"mean_structure": True}),
        (MEDIATION, {"estimator": "DWLS"}),
        ("f =~ x4 + c*x5 + d*x6 + x1\nc == d^2\nr := c / d", {"likelihood": "wishart"}),
        ("x1 ~ x2 + x4\nx2 ~ x1 + x3", {}),
        (FACTORS, {"variance_weights": "ageyr", "partial": "x9"}),
        (EFA, {}),
        (ALGEBRA, {"definitions": {"share": "c / u"}}),
        (MEDIATION.replace("x5", "gappy"), {"missing": "fiml"}),
        (MEDIATION.replace("x5", "gappy"), {"missing": "pairwise"}),
        (MEDIATION, {"weights": "ageyr"}),
        (MEDIATION.replace("x5", "graded"), {"ordered": "graded"}),
    ],
)
def test_every_figure_is_that_of_separate_fits(model, options):
    result, others = bootstrapped(model, SURVEY, replicates=8, **options), refits(model, SURVEY, 3, 8, **options)
    FitResult.model_validate(result)
    plain = covary.fit(model, SURVEY, **options)
    for table in ("parameters", "effects"):
        for figure, prefix in (("estimate", ""), ("std_all", "std_all_")):
            draws, se = (
                np.array([column(other, figure, table) for other in others]),
                column(result, prefix + "se", table),
            )
            varies = np.isfinite(column(plain, prefix + "se", table))
            if model is EFA:  # separate fits order the factors by size
                varies &= [row.get("op") == "~~" for row in result[table]]
            else:
                assert (np.isfinite(se) == varies).all()
            limits = np.array([column(result, prefix + side, table) for side in ("ci_lower", "ci_upper")])
            wanted = [np.nanstd(draws[:, varies], axis=0, ddof=1), *np.nanquantile(draws[:, varies], [0.025, 0.975], 0)]
            # The optimizer's precision is in standard errors.
            assert_allclose((np.vstack([se, limits])[:, varies] - wanted) / se[varies], 0, atol=1e-5)


@pytest.mark.parametrize(
    ("model", "keywords"),
    [
        (MEDIATION, {"group_by": "school", "group_equal": ["loadings", "intercepts"]}),
        (FACTORS, {"std_lv": True, "likelihood": "wishart"}),
        (FACTORS, {"frequency": "ageyr"}),
    ],
)
def test_the_stacked_and_general_paths_agree(model, keywords, monkeypatch):
    refitter = refitter_of(problem_of(model, **keywords))
    draw = partial(refitter.draws, partial(refitter.design.resample, 1, 0), range(15), lambda _: None)
    with monkeypatch.context() as patch:
        patch.delattr(Refitter, "refit")
        stacked = draw()
    refitter.stacked = None
    general = draw()
    assert_allclose(stacked.values, general.values, atol=5e-6)
    assert_allclose(stacked.chisq, general.chisq, atol=1e-6)
    assert stacked.tally == general.tally


def test_a_replicate_depends_on_its_seed_and_number_alone(monkeypatch):
    refitter = refitter_of(problem_of(MEDIATION, group_by="school"))
    draw = partial(refitter.draws, partial(refitter.design.resample, 5, 0), progress=lambda _: None)
    assert_allclose(draw(range(30)).values[20:], draw(range(20, 30)).values, atol=1e-10)
    whole = bootstrapped(MEDIATION)
    monkeypatch.setattr("covary.analyses.resampling.refits.CHUNK", 1000)
    monkeypatch.setattr(tables, "HELD", 100)
    assert_allclose(column(bootstrapped(MEDIATION), "ci_upper"), column(whole, "ci_upper"), atol=1e-10)
    drawn = bootstrapped(MEDIATION, seed=None)
    assert drawn["parameters"] != whole["parameters"]
    assert drawn == bootstrapped(MEDIATION, seed=drawn["bootstrap"]["seed"])


@pytest.mark.parametrize(("interval", "method"), [("percentile", "percentile"), ("bca", "BCa")])
def test_intervals_of_two_groups_are_scipys(interval, method):
    random = np.random.default_rng(0)
    first, second = random.exponential(size=40), random.exponential(size=25)
    data = pd.DataFrame({"y": [*first, *second], "g": ["a"] * 40 + ["b"] * 25})
    model = "y ~~ c(u, v)*y\nratio := u / v"
    design = design_of(problem_of(model, data, "g"))
    counts = [design.resample(3, 0, b) for b in range(400)]
    draws = [np.repeat(first, c[:40]).var() / np.repeat(second, c[40:]).var() for c in counts]
    wanted = stats.bootstrap(
        (first, second),
        lambda x, y: x.var() / y.var(),
        n_resamples=0,
        bootstrap_result=SimpleNamespace(bootstrap_distribution=np.array(draws)),
        method=method,
        confidence_level=0.9,
    )
    row = named(bootstrapped(model, data, replicates=400, interval=interval, group_by="g", confidence=0.9), "ratio")
    assert_allclose(
        [row["ci_lower"], row["ci_upper"], row["se"]], [*wanted.confidence_interval, wanted.standard_error], rtol=1e-5
    )


def test_the_bias_correction_moves_the_percentiles_by_twice_z0():
    draws = np.linspace(0, 1, 100_001)[:, None] * np.ones(2)
    limits = bootstrap_interval(np.array([stats.norm.cdf(0.25), 2.0]), draws, 0.95, corrected=True)
    assert_allclose(limits[:, 0], stats.norm.cdf([0.5 - 1.959964, 0.5 + 1.959964]), atol=1e-4)
    assert np.isnan(limits[:, 1]).all()


def test_frequencies_count_as_cases():
    data = pd.DataFrame({"y": [0.0, 1, 2, 7], "n": [400, 300, 200, 100]})
    result = bootstrapped("y ~ m*1", data, replicates=2000, frequency="n")
    assert named(result, "m")["se"] == pytest.approx(np.repeat(data.y, data.n).std(ddof=0) / 1000**0.5, rel=0.05)


def test_tests_and_tables_use_the_bootstrap_covariance():
    problem = problem_of(
        MEDIATION, se="bootstrap", bootstrap={"replicates": 50, "seed": 1}, include=["vcov", "matrices"]
    )
    outcome = solve(problem)
    a = named(outcome.result, "a")
    assert wald_test(outcome.snapshot, WaldTest(name="t", hypotheses=["a == 0"]))["statistic"] == pytest.approx(
        a["z"] ** 2
    )
    entry = next(row for row in outcome.result["vcov"] if row["row"] == row["column"] == "a")
    assert entry["covariance"] == pytest.approx(a["se"] ** 2)
    entry = next(
        row for row in outcome.result["matrices"] if (row["matrix"], row["row"], row["column"]) == ("A", "m", "x1")
    )
    assert entry["se"] == pytest.approx(a["se"])
    step = outcome.result["stepwise_wald"][0]
    assert step["statistic"] == pytest.approx(named(outcome.result, step["name"])["z"] ** 2)


def test_reflected_factors_are_turned_back():
    problem = problem_of(FACTORS, group_by="school", std_lv=True, group_equal=["loadings", "intercepts"])
    point = refitter_of(problem).origin
    signs = [-1 if "visual" in name and "visual~~visual" not in name else 1 for name in problem.model.parameters.names]
    mirrored = point.objective.at(point.theta * signs)
    assert mirrored.value == pytest.approx(point.value)
    assert_allclose(aligned(mirrored, point).theta, point.theta)


def test_rotated_factors_of_equal_size_keep_their_order():
    random = np.random.default_rng(4)
    scores = random.normal(size=(400, 2)).repeat(3, axis=1) + 0.7 * random.normal(size=(400, 6))
    result = bootstrapped(EFA, pd.DataFrame(scores, columns=EFA["variables"]), replicates=12)
    assert result["bootstrap"]["failed"] == 0
    assert max(row["se"] for row in result["parameters"] if row["op"] == "=~") < 0.12


def test_failed_and_improper_replicates_are_counted():
    data = PUPILS[:40].assign(rare=[1] + [0] * 39)
    result = bootstrapped("x1 ~ x2 + rare", data, replicates=30)
    design = design_of(problem_of("x1 ~ x2 + rare", data))
    assert result["bootstrap"]["failed"] == sum(design.resample(3, 0, b)[0] == 0 for b in range(30)) > 1
    assert "failed_replicates" in codes(result)
    model, data = "f =~ x4 + x5 + x6", PUPILS[:15]
    result, others = bootstrapped(model, data), refits(model, data, 3, 20)
    assert result["bootstrap"]["inadmissible"] == sum(r["converged"] and not r["admissible"] for r in others) > 1
    assert {"inadmissible_replicates", "few_replicates"} <= codes(result)


def test_a_replicate_with_an_empty_category_fails():
    data, model = SURVEY.assign(graded=[3, *SURVEY.graded[1:]]), "f =~ x4 + graded + x6"
    design = design_of(problem_of(model, data, ordered="graded"))
    emptied = sum(design.resample(3, 0, b)[0] == 0 for b in range(10))
    assert bootstrapped(model, data, replicates=10, ordered="graded")["bootstrap"]["failed"] == emptied > 0


def test_what_is_not_identified_has_no_error():
    result = bootstrapped("f =~ NA*x4 + x5 + x6 + x1", replicates=5)
    assert named(result, "f=~x4")["se"] is named(result, "f=~x4")["ci_lower"] is None
    assert named(result, "x4~~x4")["se"] > 0


def test_a_figure_undefined_in_some_replicates_is_named():
    result = bootstrapped("x7 ~ a*x1\nroot := sqrt(a)", replicates=100)
    assert "root" in next(w["message"] for w in result["warnings"] if w["code"] == "undefined_in_replicates")


def test_a_fit_that_did_not_converge_is_not_resampled():
    result = bootstrapped(FACTORS, max_iterations=1)
    assert "not_resampled" in codes(result)
    assert np.isnan(column(result, "se")).all()


def test_progress_rises_and_can_stop_the_refits():
    problem, seen = problem_of(FACTORS, estimator="GLS", se="bootstrap", bootstrap={"replicates": 10}), []
    solve(problem, seen.append)
    assert seen == sorted(seen)
    assert len({share for share in seen if 0.1 < share < 0.9}) >= 9

    def stop(share):
        if share > 0.5:
            raise covary.CovaryError("time_limit", "stopped")

    with pytest.raises(covary.CovaryError, match="stopped"):
        solve(problem, stop)


def test_bollen_stine_data_fit_the_model_in_every_group():
    problem = problem_of(MEDIATION, group_by="school", group_equal=["loadings", "intercepts"])
    solution = Solution(estimate(problem.objective(), 100, lambda: None), problem.options, problem.estimator)
    refitter = null_refitter(problem, design_of(problem), solution.point)
    for group, part, g in solution.groups():
        rows = refitter.design.pools[group].source.numbers(solution.samples[group].variables)
        assert_allclose(np.cov(rows.T, ddof=0), part.moments.sigma[g], atol=1e-10)
        assert_allclose(rows.mean(axis=0), part.moments.mu[g], atol=1e-10)


def test_bollen_stine_is_near_the_chi_square_test_for_normal_data():
    random = np.random.default_rng(2)
    scores = random.normal(size=(1500, 1)) + random.normal(size=(1500, 5))
    data, model = pd.DataFrame(scores, columns=[*"abcde"]), "f =~ a + b + c + d + e"
    result = covary.fit(model, data, bootstrap={"bollen_stine": True, "seed": 1})
    assert 0.1 < result["fit_indices"]["pvalue"] < 0.9
    assert result["bootstrap"]["bollen_stine_pvalue"] == pytest.approx(result["fit_indices"]["pvalue"], abs=0.05)
    assert result["parameters"] == covary.fit(model, data)["parameters"]
    assert "Bollen-Stine p" in str(result)


def test_bollen_stine_leaves_the_bootstrap_errors_alone():
    both = covary.fit(FACTORS, PUPILS, se="bootstrap", bootstrap={"replicates": 20, "seed": 3, "bollen_stine": True})
    assert both["parameters"] == bootstrapped(FACTORS)["parameters"]
    assert "bollen_stine_undefined" in codes(covary.fit("x1 ~ x2", PUPILS, bootstrap={"bollen_stine": True}))
