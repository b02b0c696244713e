"""The numerical code knows no budget, so each check that calls it must pay on its behalf."""

import pytest

from covary import CovaryError, analyses, limits
from covary.schemas.request import FitRequest, WaldTest
from tests.service.oversized import algebra, extra, factors, names, small, total, wide


@pytest.fixture
def budget():
    yield lambda steps: limits.enforce(limits.Limits(max_check_steps=steps))
    limits.enforce(None)


def prepare(request):
    return analyses.prepare(FitRequest.parse(request))


def refused_for(work):
    return pytest.raises(CovaryError, match=f"the last of them for {work}, .*COVARY_MAX_CHECK_STEPS")


def efa(p, n_factors, **fields):
    return wide({"language": "efa", "variables": names(p), "factors": n_factors} | fields, p, rows=200)


def rising(count):
    """Inequalities that are violated one after another, so that each takes a round of its own."""
    return ["p1 > 2", *(f"p{k + 1} > p{k}" for k in range(1, count))]


def equal(count):
    return [f"p{k + 1} == p{k}" for k in range(1, count)]


# Each budget covers all that comes before the work named, and not that work.
CHECKS = {
    "the derivatives of its expressions": (50_000, extra(100, f"({total(100, 'p')})^2 == 1")),
    "the derivatives of its matrices": (
        200_000,
        algebra("R @ diag(U) @ R'", R=[[1] * 200] * 3, U=[None] * 200) | {"constraints": "`x1~~x1` > 1"},
    ),
    "the derivatives of its constraints and tests": (100_000, extra(500, equal(500))),
    "its constraints": (150_000, extra(200, rising(200))),
    "the extraction of its factors": (10_000, efa(20, 3)),
    "the rotation of its factors": (40_000, efa(20, 3, rotation="geomin", starts=200)),
}


@pytest.mark.parametrize("work", CHECKS)
def test_a_check_pays_for_its_numerical_work(budget, work):
    steps, request = CHECKS[work]
    budget(steps)
    with refused_for(work):
        prepare(request)


@pytest.mark.parametrize(
    ("work", "steps", "request_"),
    [
        ("its constraints and tests", 1000, extra(200, equal(200))),
        ("the rank of its nonlinear constraints", 10, small(constraints="a * b == 1")),
        ("its constraints", 50_000, extra(200, [*rising(200), "a * b == 1"])),
    ],
)
def test_a_description_pays_for_the_rank_of_the_constraints(budget, work, steps, request_):
    problem = prepare(request_)
    budget(steps)
    with refused_for(work):
        analyses.describe(problem)


def test_a_new_wald_test_pays_for_its_covariance(budget):
    snapshot = analyses.solve(prepare(wide(factors(1, 100), 100, rows=300, options={"skip": ["lm_tests"]}))).snapshot
    budget(7_000)
    with refused_for("its hypotheses"):
        analyses.wald_test(snapshot, WaldTest(name="t", hypotheses=[f"`{x}~~{x}` == 1" for x in names(100)]))
