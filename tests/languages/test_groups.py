import pytest

from covary.errors import CovaryError
from covary.estimators.registry import implied_options
from covary.languages import GroupInfo, build_table
from covary.schemas.models import LavaanModel
from covary.schemas.options import Options
from tests.languages.building import COLUMNS, build, rows, warned

FACTOR = "f =~ x1 + x2 + x3"
BLOCKS = "group: {}\nf =~ x1 + x2\ngroup: {}\nf =~ x1 + x3"


def each_with_its_model(*texts):
    models = [LavaanModel(text=text) for text in texts]
    groups = [GroupInfo(i, str(i), model, f"/groups/{i}/model", COLUMNS, False) for i, model in enumerate(models)]
    return build_table(groups, Options(), implied_options)[0]


def test_a_label_in_several_groups_draws_a_warning():
    assert "a" in warned(build("f =~ x1 + a*x2", 2), "shared_label").split(": ")[1]
    assert warned(each_with_its_model("f =~ x1 + a*x2", "f =~ x1 + a*x3"), "shared_label")
    assert not warned(build("f =~ x1 + c(a, b)*x2", 2), "shared_label")


@pytest.mark.parametrize(
    ("text", "by_position"),
    [("f =~ x1 + c(a, b)*x2", True), (BLOCKS.format(1, 2), True), (BLOCKS.format("A", "B"), False), (FACTOR, False)],
)
def test_positions_without_a_group_order_draw_a_warning(text, by_position):
    assert bool(warned(build(text, 2, ordered_groups=False), "group_order")) == by_position
    assert not warned(build(text, 2), "group_order")


@pytest.mark.parametrize("labels", [["Grant-White", "Region 1"], ["2", "1"]])
def test_blocks_go_by_label_before_number(labels):
    table = build(BLOCKS.format(*reversed(labels)), labels)
    assert [group.observed for group in table.groups] == [["x1", "x3"], ["x1", "x2"]]
    assert "by label" in warned(table, "group_order")


@pytest.mark.parametrize(
    ("text", "mention"),
    [
        (BLOCKS.format("A", "b"), "Did you mean B?"),
        (BLOCKS.format(1, 3), "no group 3"),
        (BLOCKS.format(1, 1), "two blocks"),
        ("group: A\n" + FACTOR, "no group: block for B"),
        ("x1 ~~ x2\n" + BLOCKS.format(1, 2), "before the first"),
    ],
)
def test_every_group_has_one_block(text, mention):
    with pytest.raises(CovaryError) as caught:
        build(text, 2)
    assert mention in caught.value.detail


def test_models_share_definitions_and_point_at_their_own_text():
    assert list(each_with_its_model("x1 ~ a*x2; d := 2*a", "x1 ~ b*x2; d := 2*a; e := b").definitions) == ["d", "e"]
    with pytest.raises(CovaryError, match="define d differently") as caught:
        each_with_its_model("x1 ~ a*x2; d := a", "x1 ~ b*x2; d := b")
    assert caught.value.errors[0]["pointer"] == "/groups/1/model/text"


def test_group_partial_ignores_spacing_and_the_order_of_a_covariance():
    options = {"group_equal": ["residual_covariances"], "group_partial": [" x2~ ~x1"]}
    second = rows(build(FACTOR + "\nx1 ~~ x2 + x3", 2, **options), 1)
    assert (second["x1~~x2"].tie, second["x1~~x3"].tie) == (None, "x1~~x3")


@pytest.mark.parametrize(
    ("entry", "mention"),
    [("f =~ x9", "no f=~x9"), ("x2 ~ 1", "does not tie"), ("f =~ x4", "label a"), ("x2", "x2")],
)
def test_a_group_partial_entry_that_releases_nothing_is_refused(entry, mention):
    with pytest.raises(CovaryError, match=mention) as caught:
        build(FACTOR + " + a*x4", 2, group_equal=["loadings"], group_partial=["f =~ x2", entry])
    assert caught.value.errors[0]["pointer"] == "/options/group_partial/1"


def test_a_marker_in_group_partial_is_freed_after_the_first_group():
    table = build(FACTOR, 3, group_equal=["loadings"], group_partial=["f =~ x1"])
    assert [(rows(table, g)["f=~x1"].value, rows(table, g)["f=~x1"].tie) for g in range(3)] == [(1, None)] + [
        (None, None)
    ] * 2


def test_an_intercept_that_locates_the_factor_is_released_like_a_marker():
    table = build(FACTOR + "\nx1 ~ 0*1\nf ~ NA*1", 2, group_equal=["loadings", "intercepts"], group_partial=["x1 ~ 1"])
    assert [rows(table, g)["x1~1"].value for g in range(2)] == [0, None]


@pytest.mark.parametrize(
    ("text", "entries"),
    [(FACTOR, ["f =~ x1 + x2 + x3"]), ("f =~ 1*x1 + 1*x2 + x3", ["f =~ x1"]), (FACTOR + " + 0*x4", ["f =~ x4"])],
)
def test_a_fixed_loading_that_is_no_spare_marker_is_not_released(text, entries):
    with pytest.raises(CovaryError, match="is fixed in every group"):
        build(text, 2, group_equal=["loadings"], group_partial=entries)


@pytest.mark.parametrize(
    ("text", "groups", "mention"),
    [
        ("f =~ x1 + c(a, b)*x2", 2, "does not tie f=~x2"),
        ("f =~ x1 + c(NA, 1)*x2", 2, "fixes f=~x2"),
        (BLOCKS.format(1, 2) + "\ngroup: 3\nf =~ x1 + x3", 3, "does not tie f=~x3"),
        (FACTOR, 1, "one group"),
    ],
)
def test_group_equal_reports_its_exceptions(text, groups, mention):
    assert mention in warned(build(text, groups, group_equal=["loadings"]), "group_equal")


def test_group_equal_frees_no_mean_in_a_block_and_says_so():
    table = build(BLOCKS.format(1, 2), 2, group_equal=["intercepts"])
    assert rows(table, 1)["f~1"].value == 0
    assert "f~1.g2" in warned(table, "group_equal")


def test_group_equal_refuses_to_tie_different_values():
    text, equal = "f =~ x1 + c(1, 2)*x2", ["loadings"]
    with pytest.raises(CovaryError, match="different values"):
        build(text, 2, group_equal=equal)
    assert rows(build(text, 2, group_equal=equal, group_partial=["f =~ x2"]), 1)["f=~x2"].value == 2


def test_several_groups_have_a_mean_structure_when_the_data_have_means():
    assert build(FACTOR, 2).groups[0].mean_structure
    assert not build(FACTOR, 2, has_means=False).groups[0].mean_structure
    assert "x1~1" not in rows(build(FACTOR, 2, mean_structure=False))


@pytest.mark.parametrize("lacking", [{"has_means": False}, {"mean_structure": False}])
@pytest.mark.parametrize(
    ("text", "settings"),
    [("x1 ~ 1", {}), (FACTOR, {"defaults": "growth"}), (FACTOR, {"groups": 2, "group_equal": ["intercepts"]})],
)
def test_a_model_that_needs_means_is_refused_without_them(text, settings, lacking):
    with pytest.raises(CovaryError, match=r"[Mm]ean"):
        build(text, **settings, **lacking)
