"""The statements about parameters, whatever their model: BOUNDS, LINCON, NLINCON, PARAMETERS, SIMTEST, TESTFUNC."""

from dataclasses import dataclass, field

from covary.languages.calis.arithmetic import expression
from covary.languages.calis.cursor import BRACKETS, Cursor
from covary.languages.calis.specs import Spec, add_starts
from covary.languages.calis.tokens import Token
from covary.model.expressions import Constraint, Expression, Relation, Step

_WORDS: dict[str, Relation] = {"le": "<=", "lt": "<=", "≤": "<=", "ge": ">=", "gt": ">=", "≥": ">=", "eq": "=="}
_SIGNS: dict[str, Relation] = {"<": "<=", ">": ">=", "=": "=="}
_REVERSED: dict[Relation, Relation] = {"<=": ">=", ">=": "<=", "==": "=="}


@dataclass
class ParameterStatements:
    bounds: list[Constraint] = field(default_factory=list)
    constraints: list[Constraint] = field(default_factory=list)
    declared: dict[str, Spec] = field(default_factory=dict)
    tests: dict[str, list[Expression]] = field(default_factory=dict)

    def read_bounds(self, cursor: Cursor) -> None:
        self.bounds += _limits(cursor)

    def read_nlincon(self, cursor: Cursor) -> None:
        self.constraints += _limits(cursor)

    def read_lincon(self, cursor: Cursor) -> None:
        for _ in cursor.entries():
            token, left = cursor.token, _linear(cursor)
            relation = _required_relation(cursor)
            self.constraints.append(_constraint(left, relation, _linear(cursor), token))

    def read_parameters(self, cursor: Cursor) -> None:
        specs: list[Spec] = []
        open_names: list[int] = []
        while not cursor.done:
            for token in cursor.names("a parameter"):
                open_names.append(len(specs))
                specs.append(Spec(token, cursor.reading.parameter(token.text)))
            cursor.accept("=")
            bracket = cursor.accept("(")
            if starts := cursor.numbers():
                add_starts(specs, open_names, starts)
            if bracket:
                cursor.expect(")")
            cursor.accept(",")
        self.declared |= {str(spec.name): spec for spec in specs}

    def read_simtest(self, cursor: Cursor) -> None:
        while not cursor.done:
            name = cursor.name("the name of a test")
            cursor.expect("=")
            closing = BRACKETS[cursor.expect(*BRACKETS)]
            self._add_test(name.text, name, [_function(cursor, token) for token in cursor.names("a function")])
            cursor.expect(closing)
            cursor.accept(",")

    def read_testfunc(self, cursor: Cursor) -> None:
        for token in cursor.names("a function"):
            self._add_test(cursor.reading.parameter(token.text), token, [_function(cursor, token)])

    def _add_test(self, name: str, token: Token, functions: list[Expression]) -> None:
        if [known.steps for known in self.tests.setdefault(name, functions)] != [new.steps for new in functions]:
            raise token.error(f"Two tests are named {name}. Give each its own name.", "invalid_model")


def _function(cursor: Cursor, token: Token) -> Expression:
    return expression([_name(cursor, token)], token.where)


def _name(cursor: Cursor, token: Token) -> Step:
    return Step("name", cursor.reading.parameter(token.text))


def _relation(cursor: Cursor) -> Relation | None:
    if sign := cursor.accept(*_SIGNS):
        cursor.accept("=")
        return _SIGNS[sign]
    return _WORDS.get(cursor.accept(*_WORDS) or "")


def _required_relation(cursor: Cursor) -> Relation:
    if (relation := _relation(cursor)) is None:
        raise cursor.error("<=, >= or =")
    return relation


def _limits(cursor: Cursor) -> list[Constraint]:
    """Entries such as `0 <= a1-a9 x <= 1`, as one constraint for each name and side."""
    found = []
    for _ in cursor.entries():
        sides = []
        if cursor.at_number:
            limit = cursor.number()
            sides.append((_REVERSED[_required_relation(cursor)], limit))
        names = cursor.names("a parameter", stop=tuple(_WORDS))
        relation = _relation(cursor) if sides else _required_relation(cursor)
        if relation:
            sides.append((relation, cursor.number()))
        for token in names:
            found += [_constraint([_name(cursor, token)], side, [Step("number", at)], token) for side, at in sides]
    return found


def _linear(cursor: Cursor) -> list[Step]:
    """A sum of numbers, names, and numbers times names."""
    steps = _linear_term(cursor)
    while sign := cursor.accept("+", "-"):
        steps += [*_linear_term(cursor), Step("call", sign, 2)]
    return steps


def _linear_term(cursor: Cursor) -> list[Step]:
    if cursor.at_number:
        number = Step("number", cursor.number())
        if not cursor.accept("*"):
            return [number]
        return [number, _name(cursor, cursor.name("a parameter")), Step("call", "*", 2)]
    negative = cursor.accept("+", "-") == "-"
    name = _name(cursor, cursor.name("a parameter or a number"))
    return [name, Step("call", "negative", 1)] if negative else [name]


def _constraint(left: list[Step], relation: Relation, right: list[Step], token: Token) -> Constraint:
    text = f"{expression(left, token.where).text} {relation} {expression(right, token.where).text}"
    return Constraint(Expression(text, (*left, *right, Step("call", "-", 2)), token.where), relation)
