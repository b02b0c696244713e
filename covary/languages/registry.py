"""The model languages, by the name in a model's `language`. Each is imported on first use, to keep start-up short."""

from collections.abc import Callable
from typing import Any

from covary.languages.groups import Builder, GroupInfo

Groups = list[GroupInfo[Any]]


def _lavaan(groups: Groups) -> Builder:
    from covary.languages.lavaan import LavaanBuilder

    return LavaanBuilder(groups)


def _calis(groups: Groups) -> Builder:
    from covary.languages.calis import CalisBuilder

    return CalisBuilder(groups)


def _paths(groups: Groups) -> Builder:
    from covary.languages.paths import PathsBuilder

    return PathsBuilder(groups)


def _lisrel(groups: Groups) -> Builder:
    from covary.languages.lisrel import LisrelBuilder

    return LisrelBuilder(groups)


def _genblis(groups: Groups) -> Builder:
    from covary.languages.genblis import GenblisBuilder

    return GenblisBuilder(groups)


def _algebra(groups: Groups) -> Builder:
    from covary.languages.algebra import AlgebraBuilder

    return AlgebraBuilder(groups)


def _efa(groups: Groups) -> Builder:
    from covary.languages.efa import EfaBuilder

    return EfaBuilder(groups)


LANGUAGES: dict[str, Callable[[Groups], Builder]] = {
    "lavaan": _lavaan,
    "calis": _calis,
    "paths": _paths,
    "lisrel": _lisrel,
    "genblis": _genblis,
    "algebra": _algebra,
    "efa": _efa,
}
