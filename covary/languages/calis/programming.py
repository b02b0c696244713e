"""SAS programming statements: assignments, ARRAY and DO loops with constant limits.

They run in order, once, on symbols. A name's last value becomes its definition; an earlier value is written out
wherever it was used.
"""

import math
from dataclasses import dataclass
from typing import NamedTuple

from covary import effort, limits
from covary.errors import Where
from covary.languages.calis.arithmetic import MAX_STEPS, Arithmetic, expression
from covary.languages.calis.cursor import BRACKETS, Cursor, Reading
from covary.languages.calis.tokens import Token
from covary.model.expressions import Expression, Step
from covary.model.scope import Scope

MAX_DIMENSIONS = 10


class _Array(NamedTuple):
    shape: list[int]
    elements: list[str]


@dataclass(frozen=True, slots=True, eq=False)
class _Value:
    """What one assignment gave a name. Each item is a step, or the value that another name had then."""

    name: str
    token: Token
    items: "list[Step | _Value]"
    constant: float | None


class Interpreter:
    def __init__(self, reading: Reading) -> None:
        self.reading = reading
        self.arrays: dict[str, _Array] = {}
        self.values: dict[str, _Value] = {}
        self.indices: dict[str, float] = {}  # of the loops that are running, by key
        self.finished: set[str] = set()  # the indices of those that have run
        self.unassigned: dict[str, Token] = {}  # names that were read as parameters

    def run(self, statements: list[list[Token]], depth: int = 0) -> None:
        at = 0
        while at < len(statements):
            first = statements[at][0]
            self.reading.spend(len(statements[at]) // 4, first)
            cursor = Cursor(statements[at], self.reading, "the programming statement")
            if _is_keyword(statements[at], "do"):
                end = _matching_end(statements, at)
                self._loop(cursor, statements[at + 1 : end], depth + 1)
                at = end
            elif _is_keyword(statements[at], "end"):
                raise first.error("This END has no DO.")
            elif _is_keyword(statements[at], "array"):
                self._array(cursor)
            else:
                self._assign(cursor)
            at += 1

    def definitions(self) -> dict[str, Expression]:
        return {name: expression(self._steps(value), value.token.where) for name, value in self.values.items()}

    def _steps(self, value: _Value) -> list[Step]:
        """The value's steps, with each value that was later overwritten written out in its place."""
        steps = []
        pending = value.items[::-1]
        visits = 0
        while pending:
            item = pending.pop()
            visits += 1
            if isinstance(item, Step):
                steps.append(item)
            elif self.values[item.name] is item:
                steps.append(Step("name", item.name))
            else:
                pending += item.items[::-1]
            if visits > MAX_STEPS:
                raise value.token.error(f"Written out, {value.name} takes over {MAX_STEPS} operations.", "too_large")
        self.reading.spend(visits // 4, value.token)
        return steps

    def _assign(self, cursor: Cursor) -> None:
        arithmetic, token = Arithmetic(cursor, self._operand), cursor.name()
        name = self._element(arithmetic, token)
        if name.casefold() in self.indices or not cursor.token.is_symbol("=", *BRACKETS):
            raise token.error(f"Only a name or an array's element can be assigned, and no loop's index: {token.text}.")
        if not cursor.accept("="):
            raise token.error(f"{token.text} is no array. Declare it with ARRAY before this statement.")
        steps = arithmetic.read()
        cursor.finish()
        if name in self.unassigned:
            detail = f"{name} is used before line {token.where.line} gives it a value. Statements run in order."
            raise self.unassigned[name].error(detail, "invalid_model")
        items: list[Step | _Value] = [self.values.get(str(s.value), s) if s.kind == "name" else s for s in steps]
        self.values[name] = _Value(name, token, items, self._constant(steps))
        self.finished.discard(name.casefold())

    def _operand(self, arithmetic: Arithmetic, token: Token) -> Step | None:
        cursor = arithmetic.cursor
        if token.key == "dim" and cursor.peek().key in self.arrays and cursor.accept("("):
            size = self.arrays[cursor.advance().key].shape[0]
            cursor.expect(")")
            return Step("number", float(size))
        if token.key not in self.arrays and cursor.token.is_symbol(*BRACKETS):
            return None
        if token.key in self.indices:
            return Step("number", self.indices[token.key])
        if token.key in self.finished:
            raise token.error(f"The index {token.text} can be used only inside its loop.", "invalid_model")
        name = self._element(arithmetic, token)
        if name not in self.values:
            self.unassigned.setdefault(name, token)
        return Step("name", name)

    def _element(self, arithmetic: Arithmetic, token: Token) -> str:
        """The parameter that a name stands for, with its subscripts if it is an array."""
        if (array := self.arrays.get(token.key)) is None:
            return self.reading.parameter(token.text)
        cursor, position = arithmetic.cursor, 0
        closing = BRACKETS[cursor.expect(*BRACKETS)]
        for axis, size in enumerate(array.shape, 1):
            index = self._number(arithmetic)
            if not (index.is_integer() and 1 <= index <= size):
                raise token.error(f"The subscript {index:g} of {token.text} is outside 1 to {size}.", "invalid_model")
            position = position * size + int(index) - 1
            cursor.expect(closing if axis == len(array.shape) else ",")
        return array.elements[position]

    def _constant(self, steps: list[Step]) -> float | None:
        formula, known = Expression("", tuple(steps), Where()), {}
        for name in formula.names:
            if name not in self.values or (constant := self.values[name].constant) is None:
                return None
            known[name] = constant
        return float(Scope({}, known, {}, {}).formulas([formula]).jets([])[0].value)

    def _number(self, arithmetic: Arithmetic) -> float:
        token, value = arithmetic.cursor.token, self._constant(arithmetic.read())
        if value is None or not math.isfinite(value):
            raise token.error("A subscript or a loop's limit must be a finite constant.", "invalid_model")
        return value

    def _array(self, cursor: Cursor) -> None:
        cursor.advance()
        token, shape = cursor.name("the array's name"), []
        if opening := cursor.accept(*BRACKETS):
            while not cursor.accept("*"):
                shape.append(cursor.integer(1, 10**18))
                if len(shape) > MAX_DIMENSIONS:
                    raise token.error(f"An array has {MAX_DIMENSIONS} dimensions at most.", "too_large")
                self.reading.spend(math.prod(shape), token)
                if not cursor.accept(","):
                    break
            cursor.expect(BRACKETS[opening])
        if shape and cursor.done:
            names = [f"{token.text}{k + 1}" for k in range(math.prod(shape))]
        else:
            names = [name.text for name in cursor.names("the names of the array's elements")]
        cursor.finish()
        if shape and math.prod(shape) != len(names):
            raise token.error(f"{token.text} has {math.prod(shape)} elements, but {len(names)} names.", "invalid_model")
        self.arrays[token.key] = _Array(shape or [len(names)], [self.reading.parameter(name) for name in names])

    def _loop(self, cursor: Cursor, body: list[list[Token]], depth: int) -> None:
        token, arithmetic = cursor.advance(), Arithmetic(cursor, self._operand)
        limits.guard("max_nesting", depth, "DO loops are nested {} deep or more", token.where)
        effort.spend(5 * len(body), "its loops")
        if cursor.done:
            self.run(body, depth)
            return
        index = cursor.name("an index")
        if not cursor.accept("=") or index.key in self.indices:
            raise index.error("Only DO index = start TO stop BY step is supported, each loop with its own index.")
        start = self._number(arithmetic)
        cursor.expect("to")
        stop = self._number(arithmetic)
        step = self._number(arithmetic) if cursor.accept("by") else 1.0
        cursor.finish()
        passes = (stop - start) / step if step else math.inf
        count = math.floor(min(max(passes + 1e-9, -1), 1e18)) + 1
        self.reading.spend(count * (1 + len(body) // 4), token)
        for k in range(count):
            self.indices[index.key] = start + k * step
            self.run(body, depth)
        self.indices.pop(index.key, None)
        self.finished.add(index.key)


def _is_keyword(statement: list[Token], word: str) -> bool:
    return statement[0].key == word and not statement[1].is_symbol("=")


def _matching_end(statements: list[list[Token]], start: int) -> int:
    depth = 0
    for at in range(start, len(statements)):
        depth += _is_keyword(statements[at], "do") - _is_keyword(statements[at], "end")
        if depth == 0:
            if len(statements[at]) > 2:
                raise statements[at][1].error("Expected a semicolon after END.")
            return at
    raise statements[start][0].error("This DO has no END.")
