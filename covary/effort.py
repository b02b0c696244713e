"""A budget for the work that a service does while its caller waits: checks, Wald tests and descriptions.

A request within every other limit can still multiply its sizes: a long chain of definitions by many tests, say. So code
whose cost is such a product pays first. A step is about one operation of Python, or 16 bytes kept, or a few thousand
multiplications in a matrix product. Steps are counted, not timed, so a request gets the same answer on any machine.

Only code that reads or checks a request pays. Parsers pay as they expand the text, and `model/scope.py` as it evaluates
an expression. The numerical code never does: its callers pay for it, through `covary.costs`.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass

from covary import limits
from covary.errors import CovaryError


@dataclass(slots=True)
class _Budget:
    left: float


_budget: ContextVar[_Budget | None] = ContextVar("budget", default=None)


@contextmanager
def metered() -> Iterator[None]:
    """Hold the work inside to `max_check_steps`."""
    token = _budget.set(_Budget(limits.limit("max_check_steps")))
    try:
        yield
    finally:
        _budget.reset(token)


def is_metered() -> bool:
    return _budget.get() is not None


def spend(steps: float, on: str) -> None:
    """Pay for work that is about to be done `on` some part of the request. Outside `metered`, it is free."""
    if budget := _budget.get():
        budget.left -= steps
        if budget.left < 0:
            cause = f"Checking this request takes too many steps, the last of them for {on}"
            raise CovaryError("too_large", limits.refusal("max_check_steps", cause))
