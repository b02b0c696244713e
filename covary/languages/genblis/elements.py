"""Entries to the elements of the four matrices, numbered as in the text: from 1, and across all groups."""

from collections.abc import Iterator
from itertools import combinations_with_replacement, product
from typing import NamedTuple

from covary import effort, limits
from covary.errors import CovaryError, Where
from covary.languages.genblis.parser import Entry
from covary.model.sizes import check_places


class Element(NamedTuple):
    """One element of ly, te, b or psi. In te and psi, which are symmetric, `row` is at most `column`."""

    matrix: str
    row: int
    column: int

    def __str__(self) -> str:
        return f"{self.matrix}[{self.row},{self.column}]"


class Setting(NamedTuple):
    """Fixed at `value`, equal to `leader`, fixed to the sample covariance of the variables `moment`, or else free."""

    where: Where
    value: float | None = None
    leader: Element | None = None
    moment: tuple[int, int] | None = None

    @property
    def free(self) -> bool:
        return self.value is None and self.leader is None and self.moment is None


def settings_of(entries: list[Entry], n_observed: int) -> dict[Element, Setting]:
    """What the text says of each element. A value, equality or sample moment overrides a block of free elements,
    in any order. Each `leader` is at the end of its chain, and may itself have no setting."""
    n_latent = max((index for entry in entries for index in _indices(entry)[1]), default=0)
    settings: dict[Element, Setting] = {}
    listed_free: set[Element] = set()
    size = 0
    for entry in entries:
        if (largest := max(_indices(entry)[0], default=0)) > n_observed:
            detail = f"This entry of {entry.matrix} names observed variable {largest}, but there are {n_observed}."
            raise CovaryError("invalid_model", detail, entry.where)
        order = n_observed if entry.matrix == "te" else n_latent
        size += _size(entry, order)
        check_places(size, entry.where)
        limits.guard("max_model_length", size, "Written out, the blocks have {} elements or more", entry.where)
        effort.spend(20 * _size(entry, order), "its blocks")
        for element, setting in _expand(entry, order):
            if entry.form == "cell" and setting.free:
                listed_free.add(element)
            earlier = settings.setdefault(element, setting)
            if earlier.free:
                settings[element] = setting
            now = settings[element]
            fixed_and_free = element in listed_free and not now.free and now.leader is None
            if fixed_and_free or (not setting.free and now[1:] != setting[1:]):
                detail = f"{element} is set here and, differently, on line {earlier.where.line}. Keep one entry."
                raise CovaryError("invalid_model", detail, entry.where)
    _follow_leaders(settings)
    return settings


def _indices(entry: Entry) -> tuple[tuple[int, ...], tuple[int, ...]]:
    """The entry's indices that number observed variables, and those that number latent ones."""
    at = entry.indices
    if entry.matrix == "ly":
        return at[::2], at[1::2]
    if entry.form == "sample":
        return at[2:], at[:2]
    return (at, ()) if entry.matrix == "te" else ((), at)


def _size(entry: Entry, order: int) -> int:
    """How many elements the entry sets. A block whose corners are the wrong way round is refused."""
    at = entry.indices
    if entry.form in ("cell", "equal"):
        return 1
    if entry.form in ("diagonal", "all"):
        return order if entry.form == "diagonal" else order * (order + 1) // 2
    ranges = [at[::2], at[1::2]] if entry.form == "rectangle" else [at[:2], at[-2:]]
    height, width = (last - first + 1 for first, last in ranges)
    if min(height, width) < 1:
        detail = f"This block of {entry.matrix} ends before it starts. Give its upper left corner first."
        raise CovaryError("invalid_model", detail, entry.where)
    if entry.form == "sample" and height != width:
        detail = f"The block of psi has {height} rows, but that of the sample matrix has {width}. Make them the same."
        raise CovaryError("invalid_model", detail, entry.where)
    return height * width if entry.form == "rectangle" else height * (height + 1) // 2


def _expand(entry: Entry, order: int) -> Iterator[tuple[Element, Setting]]:
    matrix, form, at, value, where = entry
    if form in ("cell", "equal"):
        element = _element(matrix, *at[:2])
        if not _on_diagonal_of_b(element):
            yield element, Setting(where, value or None, _element(matrix, *at[2:]) if form == "equal" else None)
        elif value != 1:
            raise CovaryError("invalid_model", f"{element} is on the diagonal, which is always 1. Remove it.", where)
    elif form == "rectangle":
        pairs = product(range(at[0], at[2] + 1), range(at[1], at[3] + 1))
        yield from ((Element(matrix, i, j), Setting(where)) for i, j in pairs if i != j)
    elif form == "diagonal":
        yield from ((Element(matrix, i, i), Setting(where)) for i in range(1, order + 1))
    else:
        first, last = at[:2] or (1, order)
        for i, j in combinations_with_replacement(range(first, last + 1), 2):
            moment = (i - first + at[2], j - first + at[2]) if form == "sample" else None
            yield Element(matrix, i, j), Setting(where, moment=moment)


def _element(matrix: str, i: int, j: int) -> Element:
    return Element(matrix, j, i) if matrix in ("te", "psi") and j < i else Element(matrix, i, j)


def _on_diagonal_of_b(element: Element) -> bool:
    return element.matrix == "b" and element.row == element.column


def _follow_leaders(settings: dict[Element, Setting]) -> None:
    """Points each follower at the end of its chain. One that ends on the diagonal of b is fixed at 1."""
    for element in settings:
        chain: dict[Element, None] = {}
        while element in settings and (leader := settings[element].leader):
            if element in chain:
                detail = f"{element} is set equal to itself, directly or in a ring. Remove one equality."
                raise CovaryError("invalid_model", detail, settings[element].where)
            chain[element] = None
            element = leader
        for follower in chain:
            where = settings[follower].where
            settings[follower] = Setting(where, 1.0) if _on_diagonal_of_b(element) else Setting(where, leader=element)
