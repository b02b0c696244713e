"""The methods paragraph tells what was done, and nothing else. The chi-square is lavaan's."""

import pandas as pd
import pytest

import covary
from covary.reports.documents.methods import fit_methods
from tests.reports.reading import SCHOOLS, case


@pytest.mark.parametrize(
    ("name", "said", "unsaid"),
    [
        ("cfa", ["301 observations by maximum likelihood (ML)", "χ²(24) = 85.306", "expected information"], ["scaled"]),
        ("observed-information", ["observed information"], ["Sandwich"]),
        ("mlm", ["Satorra-Bentler", "Sandwich", "scaled χ²"], ["shifted"]),
        ("mlr-fiml", ["full-information", "Yuan", "observed information"], ["listwise"]),
        ("wlsmv", ["diagonally weighted", "delta parameterization", "scaled and shifted"], ["likelihood"]),
        ("gls", ["generalized least squares"], ["Wishart", "scaled"]),
        ("calis-path", ["Wishart likelihood"], ["listwise"]),
        ("bootstrap", ["20 bootstrap resamples"], ["information"]),
        ("heywood", ["not admissible"], []),
        ("not-identified", ["not identified"], []),
    ],
)
def test_reference_cases(name, said, unsaid):
    paragraph = fit_methods(case(name))
    assert [words for words in said if words not in paragraph] == []
    assert [words for words in unsaid if words in paragraph] == []


@pytest.mark.parametrize(
    ("options", "said", "unsaid"),
    [
        ({"cluster": "class"}, "Cluster-robust", "Sampling weights"),
        ({"weights": "ageyr"}, "Sampling weights", "luster"),
        ({"se": "jackknife", "cluster": "class"}, "leaving out each cluster", "sandwich"),
        ({"se": "none"}, "The fit was", "errors"),
        ({"missing": "pairwise"}, "deleted pairwise", "listwise"),
        ({"analyze": "correlation"}, "Correlations were analysed", "cross-products"),
        ({"partial": ["ageyr"], "chisq_correction": 0.1}, "partialled out", "ridge"),
        ({"bootstrap": {"replicates": 10, "bollen_stine": True}, "se": "standard"}, "Bollen-Stine", "resamples"),
    ],
)
def test_options(options, said, unsaid):
    data = pd.read_csv(SCHOOLS).assign(**{"class": lambda frame: frame.index % 30})
    paragraph = fit_methods(covary.fit("f =~ x1 + x4 + x5 + x6", data, **options))
    assert said in paragraph
    assert unsaid not in paragraph


def test_a_saturated_model_has_no_test():
    assert "could not be tested" in fit_methods(covary.fit("x1 ~ x2", SCHOOLS))
