"""How an iteration of unknown length lets its caller follow the work, and stop it."""

from collections.abc import Callable

OnWork = Callable[[int], None]
"""Told the size of each piece of work before it is done. It may raise to stop the iteration."""


def ignore_work(size: int) -> None:
    """For a caller that sets no limit."""
