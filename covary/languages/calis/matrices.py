"""The matrices of LISMOD and MSTRUCT models, and the cells that a MATRIX statement fills."""

from collections.abc import Iterator
from itertools import islice
from typing import NamedTuple

from covary import effort
from covary.errors import listing
from covary.languages.calis.cursor import Reading
from covary.languages.calis.specification import Entry, Kind, MatrixPart, Specification
from covary.languages.calis.specs import cut
from covary.languages.calis.tokens import Token


class Matrix(NamedTuple):
    title: str  # in the `matrices` table
    kind: Kind
    rows: list[Token]
    columns: list[Token]  # none for a vector


def model_matrices(model: Specification) -> dict[str, Matrix]:
    """The matrices that the model's lists of variables define, by their SAS names without underscores."""
    if model.language == "mstruct":
        variables = model.lists.get("var", [])
        return {"cov": Matrix("cov", "~~", variables, variables), "mean": Matrix("mean", "~1", variables, [])}
    y, x, eta, xi = (model.lists.get(name, []) for name in ("y", "x", "eta", "xi"))
    measured_y = y if eta else []
    measured_x = x if xi else []
    eta, xi = eta or y, xi or x
    every = {
        "lambday": Matrix("lambda_y", "~", measured_y, eta),
        "lambdax": Matrix("lambda_x", "~", measured_x, xi),
        "beta": Matrix("beta", "~", eta, eta),
        "gamma": Matrix("gamma", "~", eta if xi else [], xi),
        "phi": Matrix("phi", "~~", xi, xi),
        "psi": Matrix("psi", "~~", eta, eta),
        "thetay": Matrix("theta_epsilon", "~~", measured_y, measured_y),
        "thetax": Matrix("theta_delta", "~~", measured_x, measured_x),
        "nuy": Matrix("tau_y", "~1", measured_y, []),
        "nux": Matrix("tau_x", "~1", measured_x, []),
        "alpha": Matrix("alpha", "~1", eta, []),
        "kappa": Matrix("kappa", "~1", xi, []),
    }
    return {name: matrix for name, matrix in every.items() if matrix.rows}


def check_lists(model: Specification, main: Token) -> None:
    if not model.lists.keys() & {"var", "x", "y"}:
        needed = "VAR=" if model.language == "mstruct" else "YVAR= or XVAR="
        raise main.error(f"{main.text.upper()} needs its variables, in {needed}.", "invalid_model")
    if "eta" in model.lists and "y" not in model.lists:
        raise main.error("ETAVAR= needs YVAR=, the variables that measure them.", "invalid_model")
    seen = set()
    for token in (token for tokens in model.lists.values() for token in tokens):
        if token.key in seen:
            raise token.error(f"{token.text} is listed twice. Keep one.", "invalid_model")
        seen.add(token.key)


def matrix_entries(part: MatrixPart, matrices: dict[str, Matrix], reading: Reading) -> Iterator[Entry]:
    matrix = matrices.get(part.matrix.key.replace("_", "").removeprefix("mstruct"))
    if matrix is None:
        known = listing(f"_{name.upper()}_" for name in matrices)
        detail = f"With these lists of variables the model has no matrix {part.matrix.text}. It has {known}."
        raise part.matrix.error(detail, "invalid_model")
    cells = list(islice(_cells(part, matrix), len(part.specs)))
    if len(cells) < len(part.specs) and (part.row is None) != (part.column is None):
        detail = f"This row or column of {part.matrix.text} has {len(cells)} places, but {len(part.specs)} are given."
        raise part.specs[len(cells)].token.error(detail, "invalid_model")
    for (i, j), spec in zip(cells, cut(part.specs, len(cells), reading), strict=True):
        row = matrix.rows[i]
        column = matrix.columns[j] if matrix.columns else row
        if not (matrix.kind == "~" and row is column and spec.name is None and not spec.value):  # BETA's zero diagonal
            row, column = (token._replace(where=spec.token.where) for token in (row, column))
            yield Entry(matrix.kind, row, column, spec)


def _cells(part: MatrixPart, matrix: Matrix) -> Iterator[tuple[int, int]]:
    """Down a diagonal from [i,j], along the row [i,], down the column [,j], or row by row; a triangle if symmetric."""
    height, width = len(matrix.rows), len(matrix.columns) or 1
    symmetric = matrix.kind == "~~"
    i, j = _index(part, part.row, matrix.rows, height), _index(part, part.column, matrix.columns, width)
    if i is not None and j is not None:
        return zip(range(i, height), range(j, width), strict=False)
    if j is not None:
        return ((row, j) for row in range(j if symmetric else 0, height))
    rows = range(height) if i is None else [i]
    return ((row, column) for row in rows for column in range(row + 1 if symmetric else width))


def _index(part: MatrixPart, index: int | Token | None, variables: list[Token], size: int) -> int | None:
    if index is None:
        return None
    if isinstance(index, Token):
        effort.spend(len(variables) // 2, "its MATRIX statements")
        position = next((k for k, variable in enumerate(variables) if variable.key == index.key), None)
        if position is None:
            raise index.error(f"{part.matrix.text} has no row or column {index.text}.", "unknown_variable")
        return position
    if index > size:
        detail = f"The index {index} is outside {part.matrix.text}, where it can be {size} at most."
        raise part.specs[0].token.error(detail, "invalid_model")
    return index - 1
