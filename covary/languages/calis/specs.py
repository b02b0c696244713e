"""The right side of an assignment, SAS's *parameter-spec*: `0. 1. a2-a5 (1.4 1.9) 3 * b__`."""

from dataclasses import dataclass, replace

from covary.languages.calis.cursor import Cursor, Reading
from covary.languages.calis.tokens import Token


@dataclass(frozen=True, slots=True)
class Spec:
    """A named parameter with an optional start; a fixed value; or, with neither, the `.` that deletes."""

    token: Token
    name: str | None = None
    value: float | None = None

    @property
    def deletes(self) -> bool:
        return self.name is None and self.value is None


def read_specs(cursor: Cursor, count: int | None = None) -> list[Spec]:
    """A list of specs. If `count` is given it is cut to that length, or filled with its last item."""
    specs: list[Spec] = []
    open_names: list[int] = []
    while True:
        if specs and cursor.accept("("):
            add_starts(specs, open_names, cursor.numbers())
            cursor.expect(")")
        elif cursor.at_number or cursor.token.kind == "name" or cursor.token.is_symbol("."):
            repeats, items = cursor.repeat_count(), _item(cursor)
            cursor.reading.spend((repeats - 1) * (len(items) - 1), items[0].token)
            if items[0].name:
                open_names += range(len(specs), len(specs) + repeats * len(items))
            specs += repeats * items
        elif not specs:
            raise cursor.error("a parameter's name or a fixed value")
        else:
            break
    if count is not None:
        specs = cut(specs, count, cursor.reading) + [specs[-1]] * (count - len(specs))
    return [_named(spec, cursor.reading) for spec in specs]


def read_spec(cursor: Cursor) -> Spec:
    """A number, `.`, or one name with an optional start value."""
    if cursor.token.kind != "name":
        return _item(cursor)[0]
    token, start = cursor.advance(), None
    if cursor.accept("("):
        start = cursor.number()
        cursor.expect(")")
    return _named(Spec(token, token.text, start), cursor.reading)


def add_starts(specs: list[Spec], open_names: list[int], starts: list[float]) -> None:
    """k start values go to the last k of the names read since the previous ones, whose positions are then cleared."""
    for position, start in zip(open_names[-len(starts) :], starts, strict=False):
        specs[position] = replace(specs[position], value=start)
    open_names.clear()


def cut(specs: list[Spec], count: int, reading: Reading) -> list[Spec]:
    if len(specs) > count:
        message = f"the list has {len(specs)} items for {count} places, and the rest are dropped."
        reading.warn("list_too_long", specs[0].token, message)
    return specs[:count]


def _item(cursor: Cursor) -> list[Spec]:
    token = cursor.token
    if token.kind == "name":
        return [Spec(name, name.text) for name in cursor.name_range()]
    if cursor.accept("."):
        return [Spec(token)]
    if not cursor.at_number:
        raise cursor.error("a parameter's name or a fixed value")
    return [Spec(token, value=cursor.number())]


def _named(spec: Spec, reading: Reading) -> Spec:
    if spec.name is None:
        return spec
    return replace(spec, name=(reading.generate if spec.name.endswith("__") else reading.parameter)(spec.name))
