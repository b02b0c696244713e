"""What one operation of a user's expression costs, in the steps of `covary.effort`, judged from its arguments.

The text alone does not tell: the square of a sum of n parameters is one operation, with n² second derivatives.
"""

from functools import cache

import numpy as np

from covary import effort
from covary.model.jets import RULES, Jet


def pay_for_operation(operation: str, arguments: list[Jet], *, second: bool) -> None:
    """`second` says whether second derivatives are wanted."""
    if operation in RULES:
        entries = 1
        for jet in arguments:
            if isinstance(jet.value, np.ndarray):  # scalars are the rule, and this keeps them quick
                entries = np.broadcast(*(each.value for each in arguments)).size
        _pay_for_chain_rule(arguments, _nonlinear_pairs(operation, len(arguments)) if second else (), entries)
        return
    entries = _result_entries(operation, arguments)
    per_derivative = entries / 2 if operation == "grid" else 10 + entries // 8
    effort.spend(per_derivative * sum(len(jet.first) for jet in arguments), "the derivatives of its matrices")
    if operation in ("@", "kron"):  # the product rule adds two terms
        _pay_for_chain_rule(arguments, (), entries)


def _pay_for_chain_rule(arguments: list[Jet], nonlinear: tuple[tuple[int, int], ...], entries: int) -> None:
    per_entry = 1
    for jet in arguments:  # the derivatives that are passed on
        per_entry += len(jet.first) + 3 * len(jet.second)
    for a, b in nonlinear:  # and the second derivatives that arise here
        per_entry += 10 * len(arguments[a].first) * len(arguments[b].first)
    effort.spend(30 + per_entry * (1 + entries // 8), "the derivatives of its expressions")


@cache
def _nonlinear_pairs(operation: str, arity: int) -> tuple[tuple[int, int], ...]:
    """The pairs of arguments in which the operation has a second derivative. They are the same at every point."""
    return tuple(RULES[operation](*np.full(arity, 0.5))[2])


def _result_entries(operation: str, arguments: list[Jet]) -> int:
    """How many entries the result of a matrix operation has."""
    if operation == "grid":
        return len(arguments) - 1
    x, y = np.atleast_2d(arguments[0].value, arguments[-1].value)
    match operation:
        case "@":
            return x.shape[0] * y.shape[1]
        case "kron":
            return x.size * y.size
        case "cbind" | "rbind":
            return x.size + y.size
        case "diag":
            return x.size**2 if 1 in x.shape else len(x)
        case "lower":
            return (x.size + len(x)) // 2
        case "entry":
            return 1
    return x.size
