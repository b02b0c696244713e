"""The steps for continuous items, against lavaan's figures and against fits with `group_equal`."""

import json
from itertools import count
from pathlib import Path

import numpy as np
import pytest

import covary
from covary.analyses.invariance import run_invariance
from covary.schemas.invariance import InvarianceRequest
from tests.analyses.invariance.samples import FRAME, SCHOOLS, THREE_FACTORS, codes, column, ladder, parameter
from tests.reference.test_cases import check, load

CLASSES = ["loadings", "intercepts", "residuals", "lv_variances", "means"]
LEVELS = ["configural", "metric", "scalar", "strict", "lv_variances", "lv_means"]
FACTORS = {"visual": "123", "textual": "456", "speed": "789"}
PATHS = {
    "language": "paths",
    "latent": list(FACTORS),
    "paths": [
        {"from": factor, "to": f"x{k}", "value": 1 if k == items[0] else None}
        for factor, items in FACTORS.items()
        for k in items
    ],
}
LISREL = {
    "language": "lisrel",
    "x": [f"x{k}" for k in range(1, 10)],
    "xi": list(FACTORS),
    "lambda_x": [[0 if k // 3 != f else None if k % 3 else 1 for f in range(3)] for k in range(9)],
}


def test_lavaans_ladder():
    case = load(Path(__file__).parent / "invariance.json")
    result = covary.invariance(case["request"])
    check(result, case["expect"][0])
    assert list(result.frame("steps")["level"]) == LEVELS[:4]
    assert codes(result) == {"invariance_rejected"}
    assert "164.103" in str(result)


@pytest.mark.parametrize(
    ("model", "options"),
    [
        (THREE_FACTORS, {"std_lv": True, "estimator": "MLR"}),
        (THREE_FACTORS, {"estimator": "MLMV", "constraints": ["`visual=~x2` == `visual=~x3`^2"]}),
        (THREE_FACTORS, {"estimator": "DWLS", "orthogonal": True}),
        (THREE_FACTORS + "\nspeed ~ ageyr + sex", {}),
        (THREE_FACTORS + "\nspeed ~ ageyr + sex", {"fixed_x": False}),
        (THREE_FACTORS + "\nx1 ~~ r*x9\ntwice := 2*r", {"parameters": {"r": {"upper": 0.01}}}),
        (LISREL, {"mean_structure": True}),
        (PATHS, {"mean_structure": True}),
    ],
)
def test_steps_are_the_fits_with_group_equal(model, options):
    result = ladder(model, levels=LEVELS, **options)
    assert column(result, "steps", "level") == LEVELS
    for position, step in enumerate(result["steps"]):
        fit = covary.fit(model, SCHOOLS, group_by="school", group_equal=CLASSES[:position], **options)
        for name in fit["fit_indices"].keys() & {"df", "chisq", "cfi", "chisq_scaled"}:
            assert step[name] == pytest.approx(fit["fit_indices"][name], rel=1e-5)
    assert None not in column(result, "steps", "pvalue_diff")[1:]


def test_each_step_is_a_request_that_gives_the_same_fit():
    data = FRAME.copy()
    data.loc[::7, "x2"] = None
    tests = [{"name": "gap", "hypotheses": "gap == 0"}]
    gap = {"gap": "`x1~~x1` - `x1~~x1.g2`"}
    result = ladder(data=data, missing="fiml", levels="scalar", search_partial=True, definitions=gap, wald_tests=tests)
    again = covary.fit(json.loads(json.dumps(result.requests["scalar"])))
    assert again["n_obs"] == 301
    assert again["parameters"] == result.fits["scalar"]["parameters"]
    assert again["wald_tests"][0]["df"] == 1


def test_group_partial_and_other_classes_hold_at_every_level():
    model = THREE_FACTORS + "\nx1 ~~ x9\nx2 ~~ x7"
    partial = ["visual =~ x2", "x3 ~ 1", "x7 ~~ x2"]
    result = ladder(model, group_partial=partial, group_equal="residual.covariances")
    classes = ["residual.covariances", *CLASSES[:3]]
    fit = covary.fit(model, SCHOOLS, group_by="school", group_equal=classes, group_partial=partial)
    assert result["steps"][-1]["chisq"] == pytest.approx(fit["fit_indices"]["chisq"])
    assert result["steps"][-1]["df"] == fit["fit_indices"]["df"]


def test_an_exempt_marker_is_like_any_other_loading():
    one = ladder(group_partial="visual =~ x1", levels="metric")
    other = ladder(THREE_FACTORS.replace("x1 + x2", "x2 + x1"), group_partial="visual =~ x1", levels="metric")
    assert one["steps"][0]["chisq"] == pytest.approx(other["steps"][0]["chisq"])
    assert one["steps"][0]["df"] == other["steps"][0]["df"] == 53


def test_second_order_factor_stays_identified_however_it_is_written():
    model = THREE_FACTORS + "\ng =~ visual + textual + speed"
    upper = [{"from": "g", "to": factor, "value": 1 if factor == "visual" else None} for factor in FACTORS]
    paths = PATHS | {"latent": [*FACTORS, "g"], "paths": PATHS["paths"] + upper}
    first, *others = (
        ladder(model, levels=LEVELS),
        ladder(model, levels=LEVELS, std_lv=True),
        ladder(paths, levels=LEVELS),
    )
    assert column(first, "steps", "df") == [48, 56, 62, 71, 75, 78]
    assert column(first, "latent_means", "factor") == list(FACTORS)
    for result in others:
        assert "not_identified" not in codes(first) | codes(result)
        assert column(result, "steps", "chisq") == pytest.approx(column(first, "steps", "chisq"), rel=1e-6)


def test_levels_imply_only_what_they_need():
    result = ladder(levels=["lv_means", "configural"])
    assert [(step["level"], step["df"]) for step in result["steps"]] == [("configural", 48), ("lv_means", 63)]


def test_labels_that_differ_take_precedence():
    result = ladder(THREE_FACTORS.replace("x2", "c(a, b)*x2"), levels="metric")
    assert result["steps"][0]["df"] == 53
    assert "not_held_equal" in codes(result)


def test_one_expression_in_all_groups_is_equal_already():
    paths = [path | {"value": "exp(k)"} if path["to"] == "x2" else path for path in PATHS["paths"]]
    result = ladder(PATHS | {"paths": paths}, levels=["configural", "metric"])
    assert column(result, "steps", "df") == [55, 60]
    assert codes(result) == set()


def test_matrices_without_means():
    frames = FRAME.groupby("school")[LISREL["x"]]
    groups = [
        {
            "label": label,
            "data": {"kind": "covariance", "variables": LISREL["x"], "matrix": rows.cov().values, "n": len(rows)},
        }
        for label, rows in frames
    ]
    result = covary.invariance(THREE_FACTORS, groups=groups, levels=["configural", "metric", "strict"])
    assert column(result, "steps", "df") == [48, 54, 63]
    assert result["latent_means"] == []
    with pytest.raises(covary.CovaryError, match="scalar needs means"):
        covary.invariance(THREE_FACTORS, groups=groups)


def test_unconverged_steps_are_reported():
    result = ladder(max_iterations=1, search_partial=True)
    assert column(result, "steps", "df") == [48, 54, 60, 69]
    assert set(column(result, "steps", "chisq")) == {None}
    assert set(column(result, "searches", "stopped")) == {"not_converged"}
    assert result["latent_means"] == []


def test_ids_and_progress():
    request = {"model": THREE_FACTORS, "data": SCHOOLS, "group_by": "school"}
    ids, seen = map(str, count()), []
    request = InvarianceRequest.parse(request | {"search_partial": True})
    climbed = run_invariance(request, None, ids.__next__, seen.append)
    assert column(climbed.result, "steps", "fit_id") == [step.fit_id for step in climbed.fits] == list("0123")
    assert seen == sorted(seen)
    assert seen[-1] == 1


def test_latent_mean_of_an_explained_factor_counts_its_predictors():
    ages = FRAME.groupby("school")["ageyr"].mean()
    total = f"`speed~1.g2` + `speed~ageyr.g2`*{ages['Grant-White']} - `speed~ageyr`*{ages['Pasteur']}"
    result = ladder(THREE_FACTORS + "\nspeed ~ ageyr", levels="scalar", definitions={"total": total})
    defined, mean = result.fits["scalar"]["parameters"][-1], result["latent_means"][2]
    assert mean["estimate"] == pytest.approx(defined["estimate"])

    # The definition takes the mean ages as known. Each adds its slope squared times its sampling variance.
    slopes = [parameter(result.fits["scalar"], school, "speed~ageyr")["estimate"] for school in ages.index]
    variances = FRAME.groupby("school")["ageyr"].var(ddof=0) / FRAME.groupby("school").size()
    assert mean["se"] ** 2 == pytest.approx(defined["se"] ** 2 + np.square(slopes) @ variances)


def test_effect_sizes_by_their_closed_forms():
    result = ladder(levels="scalar", group_partial=["visual =~ x3", "x3 ~ 1"])
    places = ("visual=~x3", "x3~1", "x3~~x3", "visual~~visual", "visual~1")
    estimates = [
        [parameter(result.fits["scalar"], g, p)["estimate"] for g in ("Pasteur", "Grant-White")] for p in places
    ]
    loading, intercept, residual, variance, mean = np.array(estimates)
    signed = np.diff(intercept)[0] + np.diff(loading)[0] * mean[1]
    sd = np.sqrt(np.average(loading**2 * variance + residual, weights=[155, 144]))
    x1, _, x3, *_ = result["item_effects"]
    assert x3["dmacs"] == pytest.approx(np.sqrt(signed**2 + np.diff(loading)[0] ** 2 * variance[1]) / sd)
    assert x3["dmacs_signed"] == pytest.approx(signed / sd)
    assert (x1["dmacs"], x1["held_equal"], x3["held_equal"]) == (0, True, False)
    assert result["latent_means"][0]["std"] == pytest.approx(
        mean[1] / np.sqrt(np.average(variance, weights=[155, 144]))
    )


@pytest.mark.parametrize(
    ("keywords", "message"),
    [
        ({"group_by": None}, "two groups"),
        ({"group_equal": "loadings"}, "group_equal has loadings"),
        ({"group_partial": "x3 ~ 1", "levels": "metric"}, "releases nothing"),
        ({"group_partial": "visual =~ x22"}, "Did you mean visual=~x2"),
        ({"levels": "thresholds"}, "needs ordinal items"),
        ({"mean_structure": False}, "mean_structure is false"),
        ({"method": "satorra_2000"}, "does not suit ML"),
        ({"search_partial": {"min_invariant": 1}}, "min_invariant"),
        ({"model": "x1 ~ x2"}, "no factor loading"),
        ({"model": "f =~ c(1, NA)*x1 + c(NA, 1)*x2 + x3"}, "does not fix it alike"),
        ({"model": {"language": "efa", "variables": LISREL["x"], "factors": 2}}, "efa language"),
    ],
)
def test_refusals(keywords, message):
    with pytest.raises(covary.CovaryError, match=message):
        ladder(**keywords)


def test_a_step_warns_of_the_users_shared_labels_alone():
    def messages(model):
        fit = covary.invariance(model, "examples/holzinger_swineford.csv", group_by="school").fits["scalar"]
        return [warning["message"] for warning in fit["warnings"] if warning["code"] == "shared_label"]

    assert messages("f =~ x4 + x5 + x6") == []
    assert "across them: a." in messages("f =~ x4 + a*x5 + x6")[0]
