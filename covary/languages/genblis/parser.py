"""GENBLIS's model section to entries: the numbers after `ly`, `te`, `b` and `psi`, in threes and fives."""

import math
import re
from collections.abc import Iterator
from typing import Literal, NamedTuple

from covary import limits
from covary.errors import CovaryError, Where
from covary.model.expressions import LOOK_ALIKES
from covary.numerals import SIGNED_NUMBER

Form = Literal["cell", "equal", "diagonal", "all", "square", "rectangle", "sample"]

_TOKEN = re.compile(r"\S+")
# For each matrix, the forms that its first number can choose. A positive one starts a `cell`.
_FORMS: dict[str, dict[float, Form]] = {
    "ly": {0: "equal"},
    "te": {0: "equal", -1: "diagonal", -2: "square"},
    "b": {0: "equal", -2: "rectangle"},
    "psi": {0: "equal", -1: "diagonal", -2: "square", -3: "sample"},
}


class Entry(NamedTuple):
    """`indices` count from 1. `value` is that of a `cell`, where 0 means free."""

    matrix: str
    form: Form
    indices: tuple[int, ...]
    value: float
    where: Where


class _Token(NamedTuple):
    text: str
    where: Where


def parse(text: str, pointer: str) -> list[Entry]:
    sections: list[tuple[str, list[_Token]]] = []
    for position, token in enumerate(_tokens(text, pointer)):
        word = token.text.lower()
        if word in _FORMS:
            sections.append((word, []))
        elif sections and SIGNED_NUMBER.fullmatch(word) and math.isfinite(float(word)):
            sections[-1][1].append(token)
        elif word != "model" or position:
            expected = "a finite number, or ly, te, b or psi" if sections else "model, ly, te, b or psi"
            detail = f"Expected {expected}, but found {token.text[:40]!r}. Send only the model section."
            raise CovaryError("model_syntax", detail, token.where)
    entries = [entry for matrix, tokens in sections for entry in _entries(matrix, tokens)]
    if not entries:
        detail = "The model has no entry. Write numbers after ly, te, b and psi."
        raise CovaryError("model_syntax", detail, Where(pointer, 1, 1))
    return entries


def _tokens(text: str, pointer: str) -> Iterator[_Token]:
    for number, line in enumerate(text.translate(LOOK_ALIKES).splitlines(), 1):
        for match in _TOKEN.finditer(line.partition("#")[0]):
            yield _Token(match[0], Where(pointer, number, match.start() + 1))


def _entries(matrix: str, tokens: list[_Token]) -> Iterator[Entry]:
    start = 0
    while start < len(tokens):
        first = tokens[start]
        form: Form | None = "cell" if float(first.text) > 0 else _FORMS[matrix].get(float(first.text))
        if form is None:
            codes = " or ".join(str(code) for code in _FORMS[matrix])
            detail = f"An entry of {matrix} starts with a row number or with {codes}, not with {first.text[:40]}."
            raise CovaryError("model_syntax", detail, first.where)
        size = 5 if form in ("equal", "rectangle", "sample") else 3
        numbers, start = tokens[start : start + size], start + size
        if len(numbers) < size:
            detail = f"This entry of {matrix} needs {size} numbers, but has {len(numbers)}. Check those before it too."
            raise CovaryError("model_syntax", detail, first.where)
        yield _entry(matrix, form, numbers)


def _entry(matrix: str, form: Form, numbers: list[_Token]) -> Entry:
    where = numbers[0].where
    if form == "cell":
        return Entry(matrix, form, (_index(numbers[0]), _index(numbers[1])), float(numbers[2].text), where)
    if form == "diagonal":
        code = float(numbers[1].text)
        if code != -1 and (code, matrix) != (-2, "psi"):
            detail = "After -1 comes -1, which frees the diagonal; or in psi -2, which frees every element."
            raise CovaryError("model_syntax", detail, numbers[1].where)
        return Entry(matrix, "diagonal" if code == -1 else "all", (), 0, where)
    return Entry(matrix, form, tuple(_index(token) for token in numbers[1:]), 0, where)


def _index(token: _Token) -> int:
    value = float(token.text)
    if value < 1 or not value.is_integer():
        detail = f"An index is a whole number from 1, not {token.text[:40]}. Check for a missing number before it."
        raise CovaryError("model_syntax", detail, token.where)
    limits.guard("max_model_length", value, "An index counts {} variables", token.where)
    return int(value)
