"""What must hold for any model, on seeded random ones."""

from dataclasses import replace

import numpy as np
import pytest

from tests.models import by_place, chisq, labelled, place, study

SEEDS = range(9)


def assert_same_solution(result, other, columns=("std_all", "std_all_se")):
    assert chisq(other) == pytest.approx(chisq(result), rel=1e-8)
    for column in columns:
        assert by_place(other["parameters"], column) == pytest.approx(by_place(result["parameters"], column), abs=2e-6)
    assert by_place(other["lm_tests"], "statistic") == pytest.approx(
        by_place(result["lm_tests"], "statistic"), abs=1e-3
    )


@pytest.mark.parametrize("seed", SEEDS)
def test_units_do_not_matter(seed):
    case = study(seed)
    units = 10.0 ** np.random.default_rng(seed).uniform(-6, 6, len(case.names))
    assert_same_solution(case.fit(), case.rescaled(units).fit())


@pytest.mark.parametrize("seed", SEEDS)
def test_the_order_of_variables_and_statements_does_not_matter(seed):
    case, random = study(seed), np.random.default_rng(seed)
    order = random.permutation(len(case.names))
    shuffled = replace(
        case,
        text="\n".join(random.permutation(case.text.splitlines())),
        names=[case.names[i] for i in order],
        covs=[cov[np.ix_(order, order)] for cov in case.covs],
        means=[mean[order] for mean in case.means],
    )
    assert_same_solution(case.fit(), shuffled.fit(), columns=("estimate", "se", "std_all"))


@pytest.mark.parametrize("seed", SEEDS)
def test_a_slack_inequality_changes_nothing(seed):
    case = study(seed)
    slack = case.fit(
        constraints=["`f0=~y1`^2 + `f1=~y5`^2 < 50", "`f0=~y2` > -20"], parameters={"y1~~y1": {"lower": 0}}
    )
    assert_same_solution(case.fit(), slack, columns=("estimate", "se", "std_all"))
    assert slack["fit_indices"] == pytest.approx(case.fit()["fit_indices"])
    assert [row["active"] for row in slack["constraints"]] == [False] * 3


def near_true(seed, **keys):
    """Misfit shrinks as the sample grows, so that the three tests become one."""
    return study(seed, misfit=3e-4, n=10_000_000, **keys)


@pytest.mark.parametrize("seed", SEEDS)
def test_lm_and_wald_approach_the_refit_for_an_added_parameter(seed):
    case = near_true(seed, groups=1)
    result = case.fit()
    for test in [row for row in result["lm_tests"] if row["lhs"][0] != "z"][:3]:
        wald = [{"name": "new", "hypotheses": "new == 0"}]
        refit = case.fit(f"{test['lhs']} {test['op']} new*{test['rhs']}", wald_tests=wald)
        if refit["fit_indices"]["df"] == result["fit_indices"]["df"] - 1:
            assert test["statistic"] == pytest.approx(chisq(result) - chisq(refit), rel=0.01)
            assert test["statistic"] == pytest.approx(refit["wald_tests"][0]["statistic"], rel=0.01)
            assert test["epc"] == pytest.approx(labelled(refit, "new")["estimate"], rel=0.01)
            assert test["epc_std"] == pytest.approx(labelled(refit, "new")["std_all"], rel=0.01)


@pytest.mark.parametrize("seed", SEEDS)
def test_lm_approaches_the_refit_when_one_place_leaves_its_equality(seed):
    case = replace(near_true(seed, groups=3), options={})
    tied, apart = case.fit("f0 =~ c(a, a, a)*y1"), case.fit("f0 =~ c(a, b, a)*y1")
    test = next(row for row in tied["lm_tests"] if place(row) == ("g1", "f0", "=~", "y1"))
    assert test["kind"] == "release_equality"
    assert test["statistic"] == pytest.approx(chisq(tied) - chisq(apart), rel=0.01, abs=1e-3)
    assert test["epc"] == pytest.approx(labelled(apart, "b")["estimate"] - labelled(tied, "a")["estimate"], rel=0.02)


@pytest.mark.parametrize("relation", ["==", ">="])
@pytest.mark.parametrize("seed", SEEDS)
def test_lm_and_wald_approach_the_refit_for_a_nonlinear_constraint(seed, relation):
    case, more = near_true(seed, groups=1), "f0 =~ a*y1 + b*y2\nproduct := a*b"
    product = labelled(case.fit(more), "product")
    limit = product["estimate"] + 3 * product["se"]
    free = case.fit(more, wald_tests={"name": "product", "hypotheses": f"a*b == {limit!r}"})
    held = case.fit(more, constraints=f"product {relation} {limit!r}")
    test = next(row for row in held["lm_tests"] if row["kind"] == "release_constraint")
    assert free["wald_tests"][0]["statistic"] == pytest.approx(9)
    assert [chisq(held) - chisq(free), test["statistic"]] == pytest.approx([9, 9], rel=0.01)
    assert test["epc"] == pytest.approx(-3 * product["se"], rel=0.01)


@pytest.mark.parametrize("seed", SEEDS)
def test_a_dependent_parameter_equals_the_same_constraint(seed):
    case, more = study(seed, groups=1), "y1 ~~ u*y1\ny2 ~~ v*y2\ny3 ~~ w*y3"
    dependent = case.fit(more, definitions={"u": "sqrt(v * w)"})
    constrained = case.fit(more, constraints="u^2 == v * w")
    assert dependent["fit_indices"]["df"] == constrained["fit_indices"]["df"]
    assert chisq(dependent) == pytest.approx(chisq(constrained))
    for column in ("estimate", "se"):
        assert labelled(dependent, "u")[column] == pytest.approx(labelled(constrained, "u")[column], rel=1e-5)


@pytest.mark.parametrize("seed", [0, 3, 6])
def test_the_stepwise_statistic_is_the_joint_wald_test(seed):
    case, more = study(seed, misfit=0.02, n=200, groups=1), "y0 ~~ y5\ny1 ~~ y6\nf0 =~ y7\ny2 ~~ y4"
    steps = case.fit(more)["stepwise_wald"]
    joint = case.fit(more, wald_tests={"name": "all", "hypotheses": [f"`{row['name']}` == 0" for row in steps]})
    assert len(steps) >= 3
    for column in ("statistic", "df", "pvalue"):
        assert steps[-1][column] == pytest.approx(joint["wald_tests"][0][column])
