"""Filling the templates of HTML and SVG. They escape everything but finished pictures, which escape their own text."""

import re
import unicodedata
from functools import cache
from typing import TYPE_CHECKING, Any

from covary.reports.formatting import printable

if TYPE_CHECKING:
    from jinja2 import Environment

SPACE_BEFORE_OPERATOR = re.compile(r" (?==~|~|\||:=|<|>|==)")


def fill(template: str, **values: Any) -> str:
    return _environment().get_template(template).render(values)


@cache
def _environment() -> "Environment":
    import jinja2

    return jinja2.Environment(
        loader=jinja2.PackageLoader("covary.reports"),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        finalize=_shown,
        trim_blocks=True,
        lstrip_blocks=True,
    )


def _shown(value: Any) -> Any:
    """Applied to every value that a template writes, before it is escaped."""
    if isinstance(value, float):  # a coordinate, since statistics arrive as text
        return round(value, 1)
    if type(value) is not str:  # finished markup is a subclass of str, and stays as it is
        return value
    text = printable(value)
    if _has_right_to_left_letters(text):  # without the mark, `y ~ x` in Hebrew would be shown as `x ~ y`
        return SPACE_BEFORE_OPERATOR.sub("\N{LEFT-TO-RIGHT MARK} ", text)
    return text


def _has_right_to_left_letters(text: str) -> bool:
    return not text.isascii() and any(unicodedata.bidirectional(character) in ("R", "AL") for character in text)
