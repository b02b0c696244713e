import numpy as np
import pytest
from numpy.testing import assert_allclose

import covary
from tests.examples import MODEL, NAMES, SCHOOLS, column, covariances, problem, sample, table

RANDOM = np.random.default_rng(3)
DATA = SCHOOLS[[*NAMES, "x7", "x8", "school"]].assign(f=RANDOM.integers(0, 4, 301), w=RANDOM.uniform(0.2, 3, 301))
NUMBERS = DATA.drop(columns="school")
Y, Z = DATA[NAMES].to_numpy(), DATA[["x7", "x8"]].to_numpy()
MATRIX = covariances(NUMBERS)


def residuals(predictors):
    return Y - predictors @ np.linalg.lstsq(predictors, Y)[0]


@pytest.mark.parametrize(
    "options",
    [
        {},
        {"likelihood": "wishart", "partial": ["x7"], "rdf": 2},
        {"analyze": "correlation", "ridge": 0.1},
        {"variance_weights": "w", "vardef": "wdf"},
        {"estimator": "WLS"},
    ],
)
def test_frequencies_equal_repeated_rows(options):
    data = DATA.assign(x1=DATA.x1.mask(DATA.index % 40 == 0))
    keys = {"group_by": "school", "include": ["descriptives", "kurtosis"], **options}
    counted = covary.fit(MODEL, data, frequency="f", **keys)
    repeated = covary.fit(MODEL, data.loc[data.index.repeat(data.f)], **keys)
    assert counted["fit_indices"] == pytest.approx(repeated["fit_indices"])
    assert counted["warnings"] == repeated["warnings"]
    for name in ("parameters", "groups", "descriptives", "kurtosis"):
        assert counted[name] == [pytest.approx(row) for row in repeated[name]]


def test_odd_frequencies_are_cut_or_left_out_with_a_warning():
    found = problem(DATA.assign(f=[-1, None, 0.9, 2.7] + [1] * 297), frequency="f")
    assert (found.samples[0].n_obs, found.samples[0].row_numbers[0]) == (299, 4)
    assert column(found.warnings, "code") == ["rows_dropped", "frequency_truncated"]


@pytest.mark.parametrize(
    ("vardef", "divisor", "n"),
    [
        ("df", 300, 301),
        ("n", 301, 301),
        ("wdf", DATA.w.sum() - 1, DATA.w.sum()),
        ("weight", DATA.w.sum(), DATA.w.sum()),
    ],
)
def test_variance_weights_with_each_divisor(vardef, divisor, n):
    found = sample(DATA, variance_weights="w", vardef=vardef, mean_structure=True)
    assert_allclose(found.cov, np.cov(Y.T, aweights=DATA.w, ddof=0) * DATA.w.sum() / divisor)
    assert_allclose(found.mean, np.average(Y, axis=0, weights=DATA.w))
    assert found.weight == pytest.approx(n) and found.rows is None
    assert column(found.warnings, "code") == (["weighted_means"] if n == 301 else [])


@pytest.mark.parametrize("data", [DATA, MATRIX], ids=["raw", "matrix"])
def test_partialling_leaves_regression_residuals(data):
    E = residuals(np.column_stack([np.ones(301), Z]))
    for likelihood, divisor in [("normal", 301), ("wishart", 298)]:
        found = sample(data, partial=["x7", "x8"], likelihood=likelihood)
        assert_allclose(found.cov, E.T @ E / divisor)
        assert (found.n_obs, found.weight) == (301, divisor)
    if data is DATA:
        assert_allclose(found.rows, E + Y.mean(axis=0), atol=1e-12)
    assert_allclose(sample(data, partial=["x7", "x8"], analyze="correlation").cov, np.corrcoef(E.T))
    E = residuals(Z)
    assert_allclose(sample(data, partial=["x7", "x8"], analyze="crossproducts").cov, E.T @ E / 301)


def test_partialling_equals_regressing_every_variable():
    partialled = covary.fit(MODEL, DATA, partial="x7")
    regressed = covary.fit(MODEL + "\nx1 + x2 + x3 + x4 + x5 + x6 ~ x7", DATA)
    for index in ("chisq", "df"):
        assert partialled["fit_indices"][index] == pytest.approx(regressed["fit_indices"][index])
    for key in ("estimate", "se"):
        assert_allclose(*(column(fit["parameters"], key, lhs="visual", rhs="x2") for fit in (partialled, regressed)))


def test_a_correlation_matrix_gives_partial_correlations():
    data = MATRIX | {"kind": "correlation", "matrix": NUMBERS.corr().to_numpy().tolist()}
    expected = np.corrcoef(residuals(np.column_stack([np.ones(301), Z])).T)
    assert_allclose(sample(data, partial=["x7", "x8"], likelihood="wishart").cov, expected)


def test_rdf_gives_the_errors_of_least_squares_regression():
    X = np.column_stack([np.ones(301), Z])
    expected = np.sqrt((residuals(X)[:, 0] ** 2).sum() / 298 * np.linalg.inv(X.T @ X).diagonal()[1:])
    result = covary.fit("x1 ~ x7 + x8", DATA, likelihood="wishart", rdf=2)
    assert_allclose(column(result["parameters"], "se", op="~"), expected)


@pytest.mark.parametrize("data", [DATA, MATRIX | {"n": 1}], ids=["raw", "matrix"])
@pytest.mark.parametrize("options", [{"nobs": 100}, {"edf": 99}, {"nobs": 103, "rdf": 3}])
def test_a_stated_size_leaves_the_covariances(data, options):
    found = sample(data, likelihood="wishart", **options)
    assert (found.n_obs, found.weight) == (100, 99)
    assert_allclose(found.cov, np.cov(Y.T))


def test_crossproducts_with_a_constant_give_the_intercept():
    frame = DATA[["x1", "x7"]].assign(one=1.0)
    matrix = {"kind": "crossproducts", "variables": list(frame), "matrix": (frame.T @ frame / 301).values, "n": 301}
    for data in (frame, matrix):
        result = covary.fit("x1 ~ x7 + one", data, analyze="crossproducts", include=["descriptives", "kurtosis"])
        assert_allclose(column(result["parameters"], "estimate", op="~"), np.polyfit(frame.x7, frame.x1, 1))


def test_ridges():
    S = np.cov(Y.T)
    assert_allclose(sample(DATA, ridge=0.5, likelihood="wishart").cov, S + 0.5 * np.diag(S.diagonal()))
    assert_allclose(sample(DATA, ridge="auto", likelihood="wishart").cov, S)
    found = sample(DATA.assign(x3=DATA.x1 + DATA.x2), ridge="auto")
    assert np.linalg.eigvalsh(found.cov)[0] == pytest.approx(0.001)
    assert column(found.warnings, "code") == ["ridge"]


def test_unweighted_least_squares_accepts_a_singular_matrix():
    assert np.linalg.matrix_rank(sample(DATA[:4], estimator="ULS").cov) == 3


@pytest.mark.parametrize(
    ("data", "options", "code", "words"),
    [
        (MATRIX, {"frequency": "f"}, "invalid_request", "frequency needs raw data"),
        (MATRIX, {"variance_weights": "w"}, "invalid_request", "variance_weights needs raw data"),
        (DATA, {"nobs": 50, "edf": 49}, "invalid_request", "nobs and edf"),
        (DATA, {"rdf": 299}, "invalid_request", "With rdf"),
        (DATA, {"partial": "x1"}, "invalid_request", "already in the model"),
        (DATA, {"frequency": "f", "variance_weights": "f"}, "invalid_request", "already in frequency"),
        (DATA, {"partial": "x77"}, "unknown_variable", "Did you mean x7"),
        (DATA, {"frequency": "school"}, "invalid_data", "no usable number"),
        (DATA, {"vardef": "df", "analyze": "crossproducts"}, "invalid_request", "vardef"),
        (DATA.assign(w=-1), {"variance_weights": "w"}, "invalid_data", "sums to 0"),
        (DATA.assign(w=1e-4), {"variance_weights": "w", "vardef": "wdf"}, "invalid_request", "With vardef"),
        (DATA.assign(x7=2 * DATA.x1), {"partial": "x7"}, "invalid_data", "x1 is wholly explained"),
        (DATA.assign(x7=DATA.x8), {"partial": ["x7", "x8"]}, "not_positive_definite", "x7, x8"),
        (DATA.assign(x2=0.1), {"estimator": "ULS"}, "invalid_data", "x2 is constant"),
        (table(DATA[:7]), {"partial": "x7"}, "invalid_data", "at least 8"),
    ],
)
def test_refusals(data, options, code, words):
    with pytest.raises(covary.CovaryError, match=words) as error:
        problem(data, **options)
    assert error.value.code == code
