"""The statements that specify a model. Each reads the rest of its statement into a `Specification`."""

from collections.abc import Callable

from covary.languages.calis.cursor import BRACKETS, Cursor
from covary.languages.calis.exploratory import read_exploratory
from covary.languages.calis.options import keyword, options_after_slash, spellings
from covary.languages.calis.specification import Entry, Kind, MatrixPart, Reference, Specification
from covary.languages.calis.specs import Spec, read_spec, read_specs
from covary.languages.calis.tokens import Token

_RAM_TYPES = spellings(
    {"path": "path", "_a_ _rama_": "a", "pvar": "pvar", "pcov _pcov_": "pcov", "_p_ _ramp_": "p"}
    | {"mean intercept _w_ _ramw_": "w"}
)
_RAM_KINDS: dict[str, Kind] = {"a": "~", "p": "~~", "pvar": "~~", "pcov": "~~", "w": "~1"}
_LISMOD_LISTS = spellings(
    {"yvar yv y": "y", "xvar xv x": "x", "etavar etav eta": "eta", "xivar xiv xi ksivar ksiv ksi": "xi"}
)
_RENAMINGS = spellings(
    {"allnewparms allnewparams": "all", "parm_prefix param_prefix": "prefix", "parm_suffix param_suffix": "suffix"}
)


def _path(cursor: Cursor, model: Specification) -> None:
    for _ in cursor.entries():
        model.add(_arrow(cursor))


def _arrow(cursor: Cursor) -> Entry:
    left = cursor.name("a variable")
    if (arrow := cursor.arrow()) is None:
        raise cursor.error("an arrow, -> or <-")
    right, spec = cursor.name("a variable"), read_spec(cursor)
    if spec.name and any(name.casefold() == spec.token.key for name in cursor.reading.columns):
        message = f"{spec.name} is read as the path's parameter, though the data have a column of that name."
        cursor.reading.warn("parameter_named_as_column", spec.token, message)
    return Entry("~", left, right, spec) if arrow == "<" else Entry("~", right, left, spec)


def _ram(cursor: Cursor, model: Specification) -> None:
    for _ in cursor.entries():
        kind = keyword(cursor.name("a type of parameter"), _RAM_TYPES, "type of RAM parameter")
        if kind == "path":
            model.add(_arrow(cursor))
            continue
        row = cursor.name("a variable")
        column = row if kind in ("pvar", "w") else cursor.name("a second variable")
        if kind == "pcov":
            _check_pair(row, column)
        model.add(Entry(_RAM_KINDS[kind], row, column, read_spec(cursor)))


def _lineqs(cursor: Cursor, model: Specification) -> None:
    for _ in cursor.entries():
        dependent = cursor.name("a dependent variable")
        if model.equations.setdefault(dependent.key, dependent) is not dependent:
            raise dependent.error(f"{dependent.text} has two equations. Put all its terms in one.", "invalid_model")
        cursor.expect("=")
        if cursor.token.is_symbol("."):
            model.add(Entry("~", dependent, cursor.token, read_spec(cursor)))
            continue
        sign = cursor.accept("+", "-") or "+"
        while sign:
            model.add(_term(cursor, dependent, negative=sign == "-"))
            sign = cursor.accept("+", "-") or ""


def _term(cursor: Cursor, dependent: Token, *, negative: bool) -> Entry:
    spec = Spec(cursor.token, value=1.0)
    if cursor.at_number or cursor.peek().kind == "name" or cursor.peek().is_symbol("(", "*"):
        spec = read_spec(cursor)
        cursor.accept("*")
    if negative:
        if spec.name or spec.value is None:
            raise spec.token.error("A named coefficient takes a plus sign. Define its negative in an assignment.")
        spec = Spec(spec.token, value=-spec.value)
    return Entry("~", dependent, cursor.name("a variable"), spec)


def _factor(cursor: Cursor, model: Specification) -> None:
    start = cursor.at
    cursor.advance()
    confirmatory = cursor.arrow() is not None
    cursor.at = start
    if not confirmatory:
        model.exploratory = read_exploratory(cursor)
        return
    for _ in cursor.entries():
        factor = cursor.name("a factor")
        if cursor.arrow() != ">":
            raise cursor.error(f"-> after {factor.text}")
        variables, opening = cursor.variables(), cursor.expect("=", "(")
        for variable, spec in zip(variables, read_specs(cursor, len(variables)), strict=True):
            model.add(Entry("~", variable, factor, spec))
        if opening == "(":
            cursor.expect(")")


def _variable_lists(names: dict[str, str]) -> Callable[[Cursor, Specification], None]:
    def read(cursor: Cursor, model: Specification) -> None:
        while not cursor.done:
            token = cursor.name("the name of a list of variables")
            name = keyword(token, names, "list of variables")
            if name in model.lists:
                raise token.error(f"{token.text.upper()}= is given twice. Keep one.")
            cursor.expect("=")
            model.lists[name] = cursor.variables(before_option=True)
            cursor.accept(",")

    return read


def _each_variable(kind: Kind) -> Callable[[Cursor, Specification], None]:
    def read(cursor: Cursor, model: Specification) -> None:
        for _ in cursor.entries():
            _assign(cursor, model, kind, [(variable, variable) for variable in cursor.variables()])

    return read


def _covariances(cursor: Cursor, model: Specification) -> None:
    for _ in cursor.entries():
        first = cursor.variables()
        if cursor.accept("*"):
            second = cursor.variables()
            cursor.reading.spend(len(first) * len(second), first[0])
            pairs = [(a, b) for a in first for b in second]
        else:
            cursor.reading.spend(len(first) * (len(first) - 1) // 2, first[0])
            pairs = [(earlier, later) for k, later in enumerate(first) for earlier in first[:k]]
        if not pairs:
            raise cursor.error("a second variable")
        for pair in pairs:
            _check_pair(*pair)
        _assign(cursor, model, "~~", pairs)


def _check_pair(first: Token, second: Token) -> None:
    if first.key == second.key:
        raise second.error(f"A covariance needs two variables, and both are {first.text}.", "invalid_model")


def _assign(cursor: Cursor, model: Specification, kind: Kind, pairs: list[tuple[Token, Token]]) -> None:
    cursor.expect("=")
    for (row, column), spec in zip(pairs, read_specs(cursor, len(pairs)), strict=True):
        model.add(Entry(kind, row, column, spec))


def _matrix(cursor: Cursor, model: Specification) -> None:
    matrix = cursor.name("the name of a matrix")
    for _ in cursor.entries():
        row: int | Token | None = None
        column: int | Token | None = None
        if opening := cursor.accept(*BRACKETS):
            row = cursor.integer(1, 10**9) if cursor.at_number else None
            cursor.expect(",")
            column = cursor.integer(1, 10**9) if cursor.at_number else None
            cursor.expect(BRACKETS[opening])
        elif cursor.token.kind == "name":
            row, column = cursor.advance(), cursor.name("the column's variable")
        cursor.expect("=")
        model.parts.append(MatrixPart(matrix, row, column, read_specs(cursor)))


def _renameparm(cursor: Cursor, model: Specification) -> None:
    for _ in cursor.entries():
        names = cursor.names("a parameter")
        cursor.expect("=")
        for name, spec in zip(names, read_specs(cursor, len(names)), strict=True):
            if name.key in model.renames or spec.deletes:
                raise name.error(f"Give {name.text} one new name or one fixed value.", "invalid_model")
            model.renames[name.key] = name, spec


def read_reference(cursor: Cursor, model: Specification, own_number: int) -> None:
    token, number = cursor.token, cursor.integer(1, 9999)
    if model.reference:
        raise token.error("A model has one REFMODEL statement at most.")
    affixes = {"prefix": "", "suffix": "", "all": ""}
    for name, value in options_after_slash(cursor):
        which = keyword(name, _RENAMINGS, "option of REFMODEL")
        affixes[which] = f"_mdl{own_number}" if which == "all" else value.name().text
        value.finish()
    model.reference = Reference(token, number, affixes["prefix"], affixes["suffix"] + affixes["all"])


MAIN = {
    "path": _path,
    "ram": _ram,
    "lineqs": _lineqs,
    "factor": _factor,
    "lismod": _variable_lists(_LISMOD_LISTS),
    "mstruct": _variable_lists({"var": "var"}),
}
SUBSIDIARY = {
    "pvar": _each_variable("~~"),
    "std": _each_variable("~~"),
    "mean": _each_variable("~1"),
    "pcov": _covariances,
    "cov": _covariances,
    "matrix": _matrix,
    "renameparm": _renameparm,
    "renameparam": _renameparm,
}
