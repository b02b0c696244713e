"""Exact first and second derivatives of expressions, by forward-mode automatic differentiation.

A *jet* is a value together with its derivatives in the parameters theta. Each operation makes its result's jet from
those of its arguments, by the chain rule. For z = f(x, y):

    dz_i   = f_x dx_i + f_y dy_i
    d2z_ij = f_x d2x_ij + f_y d2y_ij + f_xx dx_i dx_j + f_xy (dx_i dy_j + dy_i dx_j) + f_yy dy_i dy_j

Outside a function's domain the result is NaN; callers silence NumPy's warnings and test for it.
"""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from scipy.special import ndtr, ndtri

from covary.arrays import Array, Index
from covary.normal import bivariate_cdf, bivariate_density, density


@dataclass(slots=True)
class Jet:
    """A value with its derivatives, keyed by position in theta. An absent key is zero for every theta."""

    value: Any
    first: dict[int, Any] = field(default_factory=dict)
    second: dict[tuple[int, int], Any] = field(default_factory=dict)


# A rule gives f, its derivative in each argument, and its second derivatives by pair of arguments.
Partials = tuple[Any, tuple[Any, ...], dict[tuple[int, int], Any]]


def _unary(value: Any, slope: Any, curvature: Any) -> Partials:
    return value, (slope,), {(0, 0): curvature}


def _zero_safe_product(x: Any, y: Any) -> Any:
    """x y, but 0 wherever x is 0, even if y is infinite."""
    if isinstance(x, float) and isinstance(y, float):  # far quicker than np.where
        return x * y if x else np.float64(0)
    return np.where(x == 0, 0.0, x * y)[()]


def _power(x: Any, y: Any) -> Partials:
    value, one_lower, log = x**y, x ** (y - 1), np.log(x)
    by_x, by_y = _zero_safe_product(y, one_lower), _zero_safe_product(value, log)
    by_xx = _zero_safe_product(y * (y - 1), x ** (y - 2))
    by_xy = _zero_safe_product(one_lower, 1 + y * log)
    by_yy = _zero_safe_product(value, log * log)
    return value, (by_x, by_y), {(0, 0): by_xx, (0, 1): by_xy, (1, 0): by_xy, (1, 1): by_yy}


def _min_or_max(x: Any, y: Any, first_wins: Any) -> Partials:
    """The second derivatives are zero, but are listed so that the expression does not pass for linear."""
    value = np.where(first_wins | np.isnan(x), x, y)[()]
    return value, (1.0 * first_wins, 1.0 - first_wins), {(0, 0): 0.0, (1, 1): 0.0}


def _bivariate_normal(h: Any, k: Any, rho: Any) -> Partials:
    """P(X < h, Y < k), for standard normal X and Y with correlation rho. Its slope in rho is their joint density."""
    rest, joint = 1 - rho * rho, bivariate_density(h, k, rho)
    by_h = density(h) * ndtr((k - rho * h) / np.sqrt(rest))
    by_k = density(k) * ndtr((h - rho * k) / np.sqrt(rest))
    upper = {
        (0, 0): -h * by_h - rho * joint,
        (1, 1): -k * by_k - rho * joint,
        (2, 2): joint * (rho + h * k - rho * (h * h - 2 * rho * h * k + k * k) / rest) / rest,
        (0, 1): joint,
        (0, 2): joint * (rho * k - h) / rest,
        (1, 2): joint * (rho * h - k) / rest,
    }
    lower = {(b, a): curvature for (a, b), curvature in upper.items()}
    return bivariate_cdf(h, k, rho), (by_h, by_k, joint), upper | lower


RULES: dict[str, Callable[..., Partials]] = {
    "+": lambda x, y: (x + y, (1.0, 1.0), {}),
    "-": lambda x, y: (x - y, (1.0, -1.0), {}),
    "*": lambda x, y: (x * y, (y, x), {(0, 1): 1.0, (1, 0): 1.0}),
    "/": lambda x, y: (x / y, (1 / y, -x / y**2), {(0, 1): -1 / y**2, (1, 0): -1 / y**2, (1, 1): 2 * x / y**3}),
    "^": _power,
    "negative": lambda x: (-x, (-1.0,), {}),
    "exp": lambda x: _unary(e := np.exp(x), e, e),
    "log": lambda x: _unary(np.log(x), 1 / x, -1 / x**2),
    "sqrt": lambda x: _unary(r := np.sqrt(x), 0.5 / r, -0.25 / (r * x)),
    "abs": lambda x: _unary(np.abs(x), np.copysign(1.0, x), 0.0),
    "sin": lambda x: _unary(np.sin(x), np.cos(x), -np.sin(x)),
    "cos": lambda x: _unary(np.cos(x), -np.sin(x), -np.cos(x)),
    "tanh": lambda x: _unary(t := np.tanh(x), 1 - t * t, -2 * t * (1 - t * t)),
    "pnorm": lambda x: _unary(ndtr(x), density(x), -x * density(x)),
    "qnorm": lambda x: _unary(z := ndtri(x), 1 / density(z), z / density(z) ** 2),
    "pbinorm": _bivariate_normal,
    "min": lambda x, y: _min_or_max(x, y, x <= y),
    "max": lambda x, y: _min_or_max(x, y, x >= y),
}


def apply(operation: str, arguments: list[Jet], *, second: bool) -> Jet:
    """The chain rule for one operation; second derivatives only if `second`."""
    value, slopes, curvatures = RULES[operation](*(argument.value for argument in arguments))
    result = Jet(value)
    for slope, argument in zip(slopes, arguments, strict=True):
        for i, derivative in argument.first.items():
            result.first[i] = result.first.get(i, 0.0) + slope * derivative
        for pair, derivative in argument.second.items():
            result.second[pair] = result.second.get(pair, 0.0) + slope * derivative
    if not second:
        return result
    for (a, b), curvature in curvatures.items():
        for i, left in arguments[a].first.items():
            for j, right in arguments[b].first.items():
                result.second[i, j] = result.second.get((i, j), 0.0) + curvature * left * right
    return result


def values_and_jacobian(jets: list[Jet], q: int) -> tuple[Array, Array]:
    """The values (m,) and first derivatives (m, q) of jets that are scalars or flat arrays, one after another."""
    spans, m = _spans(jets)
    values, jacobian = np.empty(m), np.zeros((m, q))
    for span, jet in zip(spans, jets, strict=True):
        values[span] = jet.value
        for i, derivative in jet.first.items():
            jacobian[span, i] = derivative
    return values, jacobian


def add_curvature(hessian: Array, jets: list[Jet], weights: Array, place: Index | None = None) -> None:
    """Add sum_k weights_k d2 value_k to `hessian`, in which parameter i stands at `place[i]`, or else at i."""
    for span, jet in zip(_spans(jets)[0], jets, strict=True):
        own = weights[span]
        if not own.any():
            continue
        for pair, derivative in jet.second.items():
            at = pair if place is None else (place[pair[0]], place[pair[1]])
            hessian[at] += own @ derivative if own.ndim else own * derivative


def _spans(jets: list[Jet]) -> tuple[list[int | slice], int]:
    """Where each jet's values stand when all are laid end to end, and how many there are."""
    spans: list[int | slice] = []
    end = 0
    for jet in jets:
        is_array = isinstance(jet.value, np.ndarray) and jet.value.ndim
        spans.append(slice(end, end + len(jet.value)) if is_array else end)
        end += len(jet.value) if is_array else 1
    return spans, end
