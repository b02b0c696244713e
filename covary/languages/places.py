"""A place in a model, in lavaan's notation."""

from covary.model.table import Operator, Place

__all__ = ["Place", "place_key"]


def place_key(lhs: str, op: Operator, rhs: str) -> Place:
    """A key for the place, which is the same for both orders of a covariance."""
    return (rhs, op, lhs) if op == "~~" and rhs < lhs else (lhs, op, rhs)
