from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

from covary import CovaryError
from covary.analyses import compare
from covary.schemas.comparison import ComparisonResult
from tests.analyses.comparison.outside import BFI, MODEL, cases, fitted, fitted_case
from tests.examples import SCHOOLS, column, covariances

BY_SCHOOL = {"group_by": "school"}
TWO = "visual =~ x1 + x2 + x3\ntextual =~ x4 + x5 + x6"


def difference(*fits, method=None):
    result = compare(list(fits), method)
    return result["rows"][-1]["chisq_diff"], column(result["warnings"], "code")


@cases("comparisons")
def test_against_lavaan(case):
    fits = [fitted_case(case, **own) for own in case["fits"]]
    for method, expected in case["answer"].items():
        result = compare(fits[::-1], method)
        ComparisonResult.model_validate(result)
        assert column(result["rows"][1:], "chisq_diff") == pytest.approx(expected, rel=2e-4)
        assert set(column(result["rows"], "method")) == {method}
        assert set(column(result["warnings"], "code")) <= {"inadmissible_fit"}


@pytest.mark.parametrize(
    ("estimator", "method"),
    [("ML", "likelihood_ratio"), ("MLR", "satorra_bentler_2001"), ("MLMV", "satorra_2000"), ("DWLS", "satorra_2000")],
)
def test_default_methods_and_changes(estimator, method):
    wider, narrower = fitted(TWO, estimator=estimator), fitted(TWO, estimator=estimator, orthogonal=True)
    first, second = compare([narrower, wider])["rows"]
    assert (second["method"], second["df_diff"], first["df_diff"]) == (method, 1, None)
    assert second["pvalue_diff"] == pytest.approx(stats.chi2.sf(second["chisq_diff"], 1))
    for name in ("cfi", "rmsea", *(() if estimator == "ML" else ("cfi_scaled", "rmsea_robust"))):
        assert second[f"{name}_diff"] == pytest.approx(narrower.indices[name] - wider.indices[name])


@pytest.mark.parametrize("method", ["satorra_bentler_2010", "satorra_2000"])
def test_scaling_and_order_of_variables_groups_and_rows_do_not_matter(method):
    narrower = fitted(TWO, request=BY_SCHOOL, estimator="MLM", group_equal=["loadings", "intercepts"])
    plain = fitted(TWO, request=BY_SCHOOL, estimator="MLM")
    other = fitted("b =~ x6 + x4 + x5\na =~ x3 + x2 + x1", SCHOOLS[::-1], BY_SCHOOL, estimator="MLM", std_lv=True)
    assert difference(other, narrower, method=method) == (
        pytest.approx(difference(plain, narrower, method=method)[0]),
        [],
    )


def test_the_order_of_ordinal_items_does_not_matter():
    data, options = BFI[:400], {"ordered": ["N1", "N2", "N3", "N4"]}
    data = data.assign(N1=data["N1"].clip(2, 4))
    narrower = fitted("f =~ N1 + a*N2 + a*N3 + a*N4", data, **options)
    plain, other = fitted("f =~ N1 + N2 + N3 + N4", data, **options), fitted("g =~ N4 + N3 + N1 + N2", data, **options)
    assert difference(other, narrower) == (pytest.approx(difference(plain, narrower)[0], rel=1e-5), [])


def test_satorra_2000_survives_extreme_units():
    def statistic(data):
        fits = (fitted(TWO, data, BY_SCHOOL, estimator="MLMV", group_equal=equal) for equal in ([], ["loadings"]))
        return difference(*fits)[0]

    assert statistic(SCHOOLS.assign(x2=SCHOOLS["x2"] * 1e6)) == pytest.approx(statistic(SCHOOLS), rel=0.02)


@pytest.mark.parametrize("method", ["satorra_bentler_2001", "satorra_bentler_2010"])
def test_against_the_saturated_model_the_difference_is_the_scaled_test(method):
    names = ["x1", "x2", "x3", "x4"]
    saturated = fitted("\n".join(f"{a} ~~ {b}" for i, a in enumerate(names) for b in names[i:]), estimator="MLM")
    narrower = fitted("f =~ x1 + x2 + x3 + x4", estimator="MLM")
    assert difference(saturated, narrower, method=method) == (pytest.approx(narrower.indices["chisq_scaled"]), [])


def test_nonlinear_constraints_and_skipped_parameters():
    model = "visual =~ x1 + a*x2 + b*x3\ntextual =~ x4 + x5 + x6"
    wider, narrower = fitted(model, skip="parameters"), fitted(model + "\na == b^2")
    assert difference(wider, narrower) == (pytest.approx(narrower.indices["chisq"] - wider.indices["chisq"]), [])


@pytest.mark.parametrize(
    ("wider", "narrower", "code", "words"),
    [
        (TWO + "\nx1 ~~ x4\nx2 ~~ x5", TWO + "\nx3 ~~ x6", "not_nested", "AIC"),
        (TWO + "\nx1 ~~ x4", TWO + "\nx3 ~~ x6", "equal_df", "not nested"),
        (TWO, TWO + "\ntextual ~ visual", "equal_df", "equivalent"),
        (TWO + "\nvisual =~ NA*x1", TWO + "\nvisual ~~ 0*textual", "not_identified", "df are wrong"),
        (TWO + "\nvisual ~~ c*textual\nc > 0.1", TWO + "\nvisual ~~ 0*textual", "not_nested", "AIC"),
    ],
)
def test_no_test_where_none_holds(wider, narrower, code, words):
    result = compare([fitted(wider), fitted(narrower)])
    assert (result["rows"][1]["chisq_diff"], result["rows"][1]["pvalue_diff"]) == (None, None)
    assert words in column(result["warnings"], "message", code=code)[0]


def test_a_vanishing_factor_and_an_active_bound_draw_warnings():
    independent = fitted("x1 ~~ x1\nx2 ~~ x2\nx3 ~~ x3")
    assert difference(fitted("f =~ x1 + x2 + x3"), independent)[1] == ["irregular_nesting"]
    bounded = fitted(TWO + "\nvisual ~~ c*textual\nc < 0.1")
    assert difference(bounded, fitted(TWO, orthogonal=True))[1] == ["active_constraint"]


def test_a_negative_scaled_difference_falls_back_unless_its_method_was_asked_for():
    random = np.random.default_rng(3)
    data = SCHOOLS[:40].assign(**{name: SCHOOLS[name][:40] + random.standard_t(2, 40) / 2 for name in ("x1", "x4")})
    fits = [fitted(TWO + more, data, estimator="MLR") for more in ("", "\ntextual =~ 1*x5")]
    asked, default = compare(fits, "satorra_bentler_2001"), compare(fits)
    assert asked["rows"][1]["chisq_diff"] is None
    assert "Use method satorra_2000" in column(asked["warnings"], "message", code="negative_difference")[0]
    assert [row["method"] for row in default["rows"]] == ["satorra_bentler_2001", "satorra_2000"]
    assert default["rows"][1]["chisq_diff"] == difference(*fits, method="satorra_2000")[0] > 0
    assert "satorra_2000 was used" in column(default["warnings"], "message", code="negative_difference")[0]
    assert difference(*fits, method="satorra_bentler_2010")[0] > 0


def test_a_wider_model_that_fits_worse_has_no_test():
    wider, narrower = fitted(TWO), fitted(TWO, orthogonal=True)
    stuck = replace(wider, result=wider.result | {"fit_indices": wider.indices | {"chisq": 500.0}})
    assert difference(stuck, narrower) == (None, ["negative_difference"])


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"data": SCHOOLS[1:]}, "the number of rows"),
        ({"data": SCHOOLS.assign(x1=SCHOOLS["x1"].where(SCHOOLS.index != 5, 1))}, "the data of group all"),
        ({"request": BY_SCHOOL}, "their groups"),
        ({"model": MODEL + "\nvisual ~ ageyr"}, r"observed variables \(none against x7, x8, x9\)"),
        ({"estimator": "MLM"}, r"estimator \(ML against MLM\)"),
        ({"likelihood": "wishart"}, "likelihood"),
        ({"mean_structure": True}, "mean structure"),
        ({"missing": "fiml"}, "option missing"),
        ({"fixed_x": False}, "fixed predictors"),
        ({"frequency": "sex"}, "option frequency"),
        ({"max_iterations": 1}, "did not converge"),
    ],
)
def test_unlike_fits_are_refused_by_name(changes, words):
    model = TWO + "\nvisual ~ ageyr"
    with pytest.raises(CovaryError, match=words):
        compare([fitted(model), fitted(**{"model": model} | changes)])


def test_a_matrix_and_its_raw_data_are_the_same_data():
    matrix = covariances(SCHOOLS[["x6", "x5", "x4", "x3", "x2", "x1"]])
    narrower = fitted(TWO, orthogonal=True)
    assert difference(fitted(TWO, matrix), narrower) == (pytest.approx(difference(fitted(TWO), narrower)[0]), [])


@pytest.mark.parametrize(
    ("estimator", "method"), [("ML", "satorra_2000"), ("MLR", "likelihood_ratio"), ("MLMV", "satorra_bentler_2001")]
)
def test_a_method_must_suit_the_estimator(estimator, method):
    with pytest.raises(CovaryError, match=f"{method} does not suit {estimator}"):
        compare([fitted(TWO, estimator=estimator), fitted(TWO, estimator=estimator, orthogonal=True)], method)
