"""The operations on matrices, with their exact derivatives. A jet's value and each derivative is then (r, c)."""

from collections.abc import Callable
from typing import Any

import numpy as np

from covary.arrays import Array
from covary.model.jets import Jet, apply

Operation = Callable[[list[Jet], bool], Jet]


def _as_matrix(jet: Jet) -> Jet:
    """The jet with a two-dimensional value, and every derivative broadcast to that shape."""
    value = np.atleast_2d(jet.value)

    def spread(derivatives: dict[Any, Any]) -> dict[Any, Array]:
        return {
            key: d if np.shape(d) == value.shape else np.broadcast_to(d, value.shape) for key, d in derivatives.items()
        }

    return Jet(value, spread(jet.first), spread(jet.second))


def _linear(function: Callable[..., Any], arguments: list[Jet]) -> Jet:
    """The derivative of a function that is linear in all its arguments at once is that function of theirs."""
    jets = [_as_matrix(jet) for jet in arguments]
    zeros = [np.zeros(jet.value.shape) for jet in jets]

    def applied_to(derivatives: list[dict[Any, Array]]) -> dict[Any, Array]:
        keys = dict.fromkeys(key for own in derivatives for key in own)
        return {
            key: function(*(own.get(key, zero) for own, zero in zip(derivatives, zeros, strict=True))) for key in keys
        }

    value = function(*(jet.value for jet in jets))
    return Jet(value, applied_to([jet.first for jet in jets]), applied_to([jet.second for jet in jets]))


def _bilinear(product: Callable[[Array, Array], Array], arguments: list[Jet], second: bool) -> Jet:
    """d(XY) = dX Y + X dY, and d2(XY)_ij also has dX_i dY_j + dX_j dY_i."""
    x, y = map(_as_matrix, arguments)
    parts = [_linear(lambda d: product(d, y.value), [x]), _linear(lambda d: product(x.value, d), [y])]
    result = apply("+", parts, second=False)
    result.value = parts[0].value  # only the derivatives add up
    if not second:
        return result
    for i, left in x.first.items():
        for j, right in y.first.items():
            both = product(left, right)
            for pair in ((i, j), (j, i)):
                result.second[pair] = result.second.get(pair, 0.0) + both
    return result


def _inverse(arguments: list[Jet], second: bool) -> Jet:
    """With Y = X^-1: dY = -Y dX Y, and d2Y_ij = -Y d2X_ij Y - dY_i dX_j Y - dY_j dX_i Y."""
    x = _as_matrix(arguments[0])
    try:
        inverse = np.linalg.inv(x.value)
    except np.linalg.LinAlgError:
        inverse = np.full(x.value.shape, np.nan)
    result = _linear(lambda d: -inverse @ d @ inverse, [x])
    result.value = inverse
    if not second:
        return result
    for j, change in x.first.items():
        right = change @ inverse
        for i, left in result.first.items():
            both = left @ right
            for pair in ((i, j), (j, i)):
                result.second[pair] = result.second.get(pair, 0.0) - both
    return result


def _grid(arguments: list[Jet], second: bool) -> Jet:
    """A matrix from scalars. The arguments are its number of rows, and then its cells by rows."""
    rows, *cells = arguments
    result = Jet(np.array([cell.value for cell in cells]).reshape(int(rows.value), -1))
    for position, cell in enumerate(cells):
        for target, derivatives in ((result.first, cell.first), (result.second, cell.second)):
            for key, derivative in derivatives.items():
                target.setdefault(key, np.zeros(result.value.shape)).flat[position] = derivative  # type: ignore[arg-type]
    return result


def _diag(matrix: Array) -> Array:
    """A vector as a diagonal matrix, or a square matrix's diagonal as a column."""
    return np.diag(matrix.ravel()) if 1 in matrix.shape else matrix.diagonal()[:, None]


OPERATIONS: dict[str, Operation] = {
    "@": lambda arguments, second: _bilinear(np.matmul, arguments, second),
    "kron": lambda arguments, second: _bilinear(np.kron, arguments, second),
    "inv": _inverse,
    "'": lambda arguments, _: _linear(np.transpose, arguments),
    "diag": lambda arguments, _: _linear(_diag, arguments),
    "cbind": lambda arguments, _: _linear(lambda x, y: np.hstack([x, y]), arguments),
    "rbind": lambda arguments, _: _linear(lambda x, y: np.vstack([x, y]), arguments),
    "eye": lambda arguments, _: Jet(np.eye(int(arguments[0].value))),
    # These three are not written by users: they build a matrix from cells, and take it apart again.
    "grid": _grid,
    "lower": lambda arguments, _: _linear(lambda x: x[np.tril_indices_from(x)], arguments),
    "entry": lambda arguments, _: _linear(lambda x: x.flat[int(arguments[1].value)], arguments[:1]),
}
