"""FIML where one group never observes a variable."""

import pytest

import covary
from tests.examples import SCHOOLS
from tests.models import chisq, labelled, warnings

MODEL = "f =~ x1 + x2 + x3 + x9"
LABELS = ["Pasteur", "Grant-White"]


def without(name, school):
    return SCHOOLS.assign(**{name: SCHOOLS[name].mask(SCHOOLS.school == school)})


def fit(model, data, **options):
    return covary.fit(model, data, group_by="school", missing="fiml", **options)


def own_models(texts):
    """The same design, written by hand as one model for each school."""
    groups = [
        {"label": label, "model": text, "data": {"kind": "table", "columns": rows.filter(like="x").to_dict("list")}}
        for label, text in texts.items()
        for rows in [SCHOOLS[SCHOOLS.school == label]]
    ]
    return covary.fit({"groups": groups, "options": {"mean_structure": True}})


@pytest.mark.parametrize("school", LABELS)
def test_an_item_that_was_not_asked_is_left_out_of_that_group(school):
    result = fit(MODEL, without("x2", school), group_equal="loadings")
    whole = "f =~ x1 + x2 + b*x3 + c*x9"
    by_hand = own_models({label: whole.replace(" + x2", "") if label == school else whole for label in LABELS})
    assert chisq(result) == pytest.approx(chisq(by_hand), abs=1e-5)
    for index in ("df", "npar", "logl"):
        assert result["fit_indices"][index] == pytest.approx(by_hand["fit_indices"][index])
    assert f"{school} has a value of x2" in warnings(result)["unobserved_in_group"]


@pytest.mark.parametrize("school", LABELS)
def test_equal_loadings_set_the_scale_where_the_marker_was_not_asked(school):
    results = [fit(model, without("x1", school), group_equal="loadings") for model in (MODEL, "f =~ x3 + x1 + x2 + x9")]
    assert chisq(results[0]) == pytest.approx(chisq(results[1]), abs=1e-5)
    assert "not_identified" not in warnings(results[0])


def test_a_mediator_that_was_not_measured_is_latent():
    model = "x5 ~ c(a, a)*x4 + c(i, i)*1\nx6 ~ c(b, b)*x5\nx5 ~~ c(v, v)*x5"
    result = fit(model, without("x5", "Pasteur"))
    measured = SCHOOLS[SCHOOLS.school != "Pasteur"]
    assert labelled(result, "a")["estimate"] == pytest.approx(measured.x4.cov(measured.x5) / measured.x4.var(), abs=0.1)
    assert "x5 is latent there" in warnings(result)["unobserved_in_group"]
    assert "not_identified" not in warnings(result)


def test_a_ladder_climbs_without_the_item():
    result = covary.invariance(MODEL, without("x2", "Pasteur"), group_by="school", missing="fiml")
    assert [step["df"] for step in result["steps"]] == [2, 4, 6, 9]
    assert "x2" not in [row["item"] for row in result["item_effects"]]


@pytest.mark.parametrize(
    ("model", "words"),
    [("x1 ~ x2 + x3", "predictor x2 is never observed"), (f"{MODEL} + c(a, b)*x2\nd := a - b", "never observes")],
)
def test_what_the_data_cannot_tell_is_refused(model, words):
    with pytest.raises(covary.CovaryError, match=words):
        fit(model, without("x2", "Pasteur"))


def test_quiet_when_every_group_has_every_item():
    assert "unobserved_in_group" not in warnings(fit(MODEL, SCHOOLS))
