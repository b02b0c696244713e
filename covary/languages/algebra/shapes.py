"""The shape of a matrix expression, found without computing it."""

from collections.abc import Mapping

from covary import effort, limits
from covary.errors import CovaryError, Where
from covary.model.expressions import Expression

Shape = tuple[int, int]
_NEEDS = {
    "@": "as many columns on the left as rows on the right",
    "inv": "a square matrix",
    "diag": "a column or a square matrix",
    "cbind": "matrices with as many rows",
    "rbind": "matrices with as many columns",
    "eye": "a whole number above zero, written out",
}


def shape_of(expression: Expression, matrices: Mapping[str, Shape]) -> Shape:
    """A name that is not in `matrices` is a scalar. Shapes that do not fit together are refused."""
    stack: list[Shape] = []
    number = 0.0  # the last step's value, if it was a number
    for kind, value, arity in expression.steps:
        if kind == "call":
            operation, shapes = str(value), stack[-arity:]
            if (found := _result(operation, shapes, number)) is None:
                needs = _NEEDS.get(operation, "operands of one shape, or a single row, column or number to repeat")
                got = " and ".join(f"{rows} x {columns}" for rows, columns in shapes)
                detail = f"In {expression.text[:200]!r}: {operation} needs {needs}, but has {got}."
                raise CovaryError("invalid_model", detail, expression.where)
            check_size(found, expression.where)
            cost_per_entry = {"@": 1 + shapes[0][1] / 2000, "inv": 1 + found[0] / 500, "pbinorm": 50, "^": 5}
            effort.spend(cost_per_entry.get(operation, 1) * found[0] * found[1], "its matrices")
            stack[-arity:] = [found]
        else:
            stack.append(matrices.get(str(value), (1, 1)) if kind == "name" else (1, 1))
        number = float(value) if kind == "number" else 0.0
    return stack[0]


def check_size(shape: Shape, where: Where) -> None:
    limits.guard("max_matrix_size", max(shape), "The model makes a matrix with {} rows or columns", where)


def _result(operation: str, shapes: list[Shape], number: float) -> Shape | None:
    (rows, columns), (other_rows, other_columns) = shapes[0], shapes[-1]
    match operation:
        case "@":
            return (rows, other_columns) if columns == other_rows else None
        case "kron":
            return rows * other_rows, columns * other_columns
        case "'":
            return columns, rows
        case "inv":
            return (rows, rows) if rows == columns else None
        case "diag":
            if 1 in (rows, columns):
                return rows * columns, rows * columns
            return (rows, 1) if rows == columns else None
        case "cbind":
            return (rows, columns + other_columns) if rows == other_rows else None
        case "rbind":
            return (rows + other_rows, columns) if columns == other_columns else None
        case "eye":
            return (int(number),) * 2 if number >= 1 and number.is_integer() else None
    # Any other operation goes entry by entry, and repeats a single row or column.
    heights, widths = ({shape[axis] for shape in shapes} - {1} for axis in (0, 1))
    return (max(heights, default=1), max(widths, default=1)) if len(heights) < 2 and len(widths) < 2 else None
