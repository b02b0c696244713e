"""LISREL's eight matrices and four vectors. Each is a block of RAM's A, P or m.

    B eta = alpha + Gamma xi + zeta      y = tau_y + Lambda_y eta + epsilon      x = tau_x + Lambda_x xi + delta

The paths among the eta are beta = I - B, so a diagonal entry b of Joreskog's B is a path of 1 - b to itself.
"""

from collections.abc import Iterator
from typing import Literal, NamedTuple

from covary import effort
from covary.errors import CovaryError, Notice, Where, listing, pointer
from covary.languages.cells import Value, cell_row, check_columns, copies
from covary.languages.groups import Builder, GroupInfo
from covary.languages.lisrel.layouts import Entry, rectangular, symmetric
from covary.model.expressions import Expression, Step
from covary.model.sizes import check_places, check_variables
from covary.model.table import GroupModel, NotationMatrix, ParameterTable, Place, Row
from covary.schemas.matrix_models import LisrelModel
from covary.schemas.options import Options


class _Matrix(NamedTuple):
    """The name lists that a matrix's rows and columns stand for, and those without which there is no such matrix."""

    op: Literal["~", "~~", "~1"]
    rows: str
    columns: str = ""
    needs: tuple[str, ...] = ()


MATRICES = {
    "lambda_y": _Matrix("~", "y", "eta", ("y", "eta")),
    "lambda_x": _Matrix("~", "x", "xi", ("x", "xi")),
    "beta": _Matrix("~", "eta", "eta", ("y",)),
    "b": _Matrix("~", "eta", "eta", ("y",)),
    "gamma": _Matrix("~", "eta", "xi", ("y",)),
    "phi": _Matrix("~~", "xi", "xi"),
    "psi": _Matrix("~~", "eta", "eta", ("y",)),
    "theta_epsilon": _Matrix("~~", "y", "y", ("y", "eta")),
    "theta_delta": _Matrix("~~", "x", "x", ("x", "xi")),
    "tau_y": _Matrix("~1", "y", needs=("y", "eta")),
    "tau_x": _Matrix("~1", "x", needs=("x", "xi")),
    "alpha": _Matrix("~1", "eta", needs=("y",)),
    "kappa": _Matrix("~1", "xi"),
}


class LisrelBuilder(Builder):
    takes = ("group_equal", "group_partial", "ordered")

    def __init__(self, groups: list[GroupInfo[LisrelModel]]) -> None:
        self.groups, self.model, self.at = groups, groups[0].model, groups[0].pointer
        model = self.model
        self.lists = {"y": model.y, "x": model.x, "eta": model.eta or model.y, "xi": model.xi or model.x, "": [""]}
        self._check_names()
        if model.b and model.beta:
            raise CovaryError("invalid_model", "b is I - beta. Give only one of them.", Where(f"{self.at}/b"))
        self.blocks: dict[str, NotationMatrix] = {}
        for name, matrix in MATRICES.items():
            lacking = [key for key in matrix.needs if not getattr(model, key)]
            lacking += [key for key in (matrix.rows, matrix.columns) if not self.lists[key]]
            if lacking and getattr(model, name):
                raise self._no_such_matrix(name, lacking[0])
            if not lacking and name != ("beta" if model.b else "b"):
                self.blocks[name] = NotationMatrix(matrix.op, self.lists[matrix.rows], self.lists[matrix.columns])
        effort.spend(
            sum(len(b.rows) * len(b.columns) for name, b in self.blocks.items() if getattr(model, name)), "its matrices"
        )
        self.rows = {name: list(self._rows(name, block)) for name, block in self.blocks.items()}

    @property
    def needs_means(self) -> str | None:
        given = (name for name, matrix in MATRICES.items() if matrix.op == "~1" and getattr(self.model, name))
        return next((f"the model gives {name}" for name in given), None)

    def build(self, options: Options, *, mean_structure: bool) -> ParameterTable:
        model = self.model
        blocks = {name: block for name, block in self.blocks.items() if mean_structure or block.op != "~1"}
        rows = [row for name in blocks for row in self.rows[name]]
        group = GroupModel(model.y + model.x, model.eta + model.xi, rows, mean_structure=mean_structure, blocks=blocks)
        group.covariates = [] if model.xi else model.x
        if not model.eta:  # lavaan's candidates would leave out psi
            effort.spend(5 * len(model.y + model.x + model.xi) ** 2, "the places of its LM tests")
            group.lm_places = [place for name, block in blocks.items() for place in _places(name, block)]
        return ParameterTable(copies(group, len(self.groups), Where(self.at)), warnings=self._warnings(blocks))

    def _check_names(self) -> None:
        model = self.model
        check_variables(len(model.y) + len(model.x) + len(model.eta) + len(model.xi), Where(self.at))
        if not model.y and (model.eta or not model.x):
            detail = f"The model has no observed variable{' for eta' if model.eta else ''}. List columns in y."
            raise CovaryError("invalid_model", detail, Where(self.at))
        found: dict[str, Where] = {}
        for key in ("y", "x", "eta", "xi"):
            for i, name in enumerate(getattr(model, key)):
                where = Where(self.at + pointer(key, i))
                if found.setdefault(name, where) != where:
                    detail = (
                        f"{name[:200]} is listed twice among y, x, eta and xi. Give each variable its own name; "
                        "to make the y the eta, or the x the xi, leave out eta or xi."
                    )
                    raise CovaryError("invalid_model", detail, where)
        observed, latent = (
            {name: found[name] for name in names} for names in (model.y + model.x, model.eta + model.xi)
        )
        for group in self.groups:
            check_columns(observed, latent, group)

    def _no_such_matrix(self, name: str, lacking: str) -> CovaryError:
        observed = {"eta": "y", "xi": "x"}.get(lacking, "")
        reason = f", so the {observed} are the {lacking} themselves" if getattr(self.model, observed, None) else ""
        detail = f"{name} is given, but the model lists no {lacking}{reason}. List {lacking}, or remove {name}."
        return CovaryError("invalid_model", detail, Where(f"{self.at}/{name}"))

    def _entries(self, name: str, block: NotationMatrix) -> list[Entry]:
        """The cells as given or by default; paths column by column, so that a factor's loadings stand together."""
        n = len(block.rows)
        if given := getattr(self.model, name):
            at, matrix = f"{self.at}/{name}", MATRICES[name]
            shape = f"{matrix.rows} by {matrix.columns or 1}"
            if block.op == "~~":
                return symmetric(given, n, at, shape)
            entries = rectangular(given, n, len(block.columns), at, shape)
            return sorted(entries, key=lambda entry: entry.column) if name.startswith("lambda") else entries
        if block.op == "~~":
            check_places(len(self.groups) * n * (n + 1) // 2 if name == "phi" else n, Where(self.at))
            return [Entry(i, j, None) for i in range(n) for j in range(0 if name == "phi" else i, i + 1)]
        if block.op == "~1":
            free = name.startswith("tau") or (name == "kappa" and not self.model.xi)
            return [Entry(i, 0, None if free else 0.0) for i in range(n)]
        return []

    def _rows(self, name: str, block: NotationMatrix) -> Iterator[Row]:
        """A path or covariance that is fixed at zero has no row."""
        for i, j, value, where in self._entries(name, block):
            if name == "b":
                value = _path_of(value, diagonal=i == j)
            elif name == "beta" and i == j and value != 0:
                detail = f"The diagonal of beta must be 0, but is not in row {i + 1}. For a general diagonal, give b."
                raise CovaryError("invalid_model", detail, where)
            if value != 0 or block.op == "~1" or (block.op == "~~" and i == j):
                yield cell_row(_place(name, block, i, j), value, where)

    def _warnings(self, blocks: dict[str, NotationMatrix]) -> list[Notice]:
        """Omissions that a reader would not take to mean zero."""
        surprising = ["lambda_y", "lambda_x", "gamma"]
        if not self.model.eta:
            surprising.append("alpha")
        omitted = [name for name in surprising if name in blocks and not getattr(self.model, name)]
        message = f"These are fixed at 0, since the model leaves them out: {listing(omitted)}. Free a cell with null."
        return [Notice(code="fixed_at_zero", message=message)] if omitted else []


def _place(name: str, block: NotationMatrix, i: int, j: int) -> Place:
    row, column = block.rows[i], block.columns[j]
    if name.startswith("lambda"):
        return column, "=~", row
    return (column, "~~", row) if block.op == "~~" else (row, block.op, column)


def _places(name: str, block: NotationMatrix) -> Iterator[Place]:
    """Every distinct cell, but for the paths from a variable to itself."""
    for i, row in enumerate(block.rows):
        for j, column in enumerate(block.columns):
            is_place = j <= i if block.op == "~~" else row != column
            if is_place:
                yield _place(name, block, i, j)


def _path_of(b: Value, *, diagonal: bool) -> Value:
    """The entry of I - B. The negative of `-a` is the label `a`."""
    negative = Step("call", "negative", 1)
    if not isinstance(b, Expression):
        identity = 1 if diagonal else 0
        return None if b is None else identity - b
    if diagonal:
        return Expression(f"1 - ({b.text})", (Step("number", 1.0), *b.steps, Step("call", "-", 2)), b.where)
    return Expression(f"-({b.text})", b.steps[:-1] if b.steps[-1] == negative else (*b.steps, negative), b.where)
