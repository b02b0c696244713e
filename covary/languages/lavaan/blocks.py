"""Matching the text's `group:` blocks to the request's groups."""

from typing import Any, NamedTuple

from covary.errors import CovaryError, Notice, Where, listing, suggestion
from covary.languages.groups import GroupInfo
from covary.languages.lavaan.parser import Block, Syntax
from covary.schemas.base import normal_name


class Assignment(NamedTuple):
    """Blocks in the order of the groups, each with the groups that it describes."""

    blocks: list[tuple[Block, list[GroupInfo[Any]]]]
    by_number: bool
    warnings: list[Notice]


def assign_blocks(syntax: Syntax, groups: list[GroupInfo[Any]]) -> Assignment:
    """Blocks are matched by label; but by position if all are numbers and some number is no group's label."""
    source = syntax.source
    common, *blocks = syntax.blocks
    for block in blocks or [common]:
        if not block.terms:
            where = source.where(block.header) if block.header else Where(source.pointer, 1, 1)
            what = "block" if blocks else "model"
            raise CovaryError(
                "model_syntax", f"The {what} has no formula. Write one, such as f =~ x1 + x2 + x3.", where
            )
    if not blocks:
        return Assignment([(common, groups)], False, [])
    if common.terms:
        detail = "This formula stands before the first group: block. Move it into each block that it belongs to."
        raise CovaryError("invalid_model", detail, source.where(common.terms[0].lhs_token))

    labels = {group.label: i for i, group in enumerate(groups)}
    numbers = {str(i + 1): i for i in range(len(groups))}
    names = [normal_name(block.label) for block in blocks]
    by_number = all(name.isdecimal() for name in names) and not all(name in labels for name in names)
    positions = numbers if by_number else labels
    found: dict[int, Block] = {}
    for name, block in zip(names, blocks, strict=True):
        where = source.where(block.header) if block.header else Where(source.pointer)
        if name not in positions:
            hint = f" The groups are {listing(labels)}." if by_number else suggestion(name, labels)
            detail = f"There is no group {name[:200]}.{hint} Name all blocks by label, or all by number."
            raise CovaryError("invalid_model", detail, where)
        if found.setdefault(positions[name], block) is not block:
            raise CovaryError("invalid_model", f"Group {name} has two blocks. Join them.", where)
    if lacking := [group.label for i, group in enumerate(groups) if i not in found]:
        detail = f"There is no group: block for {listing(lacking)}. Write one for every group."
        raise CovaryError("invalid_model", detail, Where(source.pointer))

    warnings = []
    if not by_number and list(found) != sorted(found):
        message = (
            f"The group: blocks are matched to the groups by label, not by position. The groups' order is "
            f"{listing(labels)}, and group_equal takes the first as its reference; set group_order to change it."
        )
        warnings.append(Notice(code="group_order", message=message))
    return Assignment([(found[i], [group]) for i, group in enumerate(groups)], by_number and len(groups) > 1, warnings)
