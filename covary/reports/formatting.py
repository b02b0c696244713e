"""Numbers, parameters and users' names as text."""

import unicodedata
from typing import Any

Row = dict[str, Any]
"""A result, or a row of one of its tables."""

# These columns are in the variables' own units, or near 0 by design, so a small value is not rounded to 0.000.
KEEP_SMALL_VALUES = {
    *("estimate", "se", "ci_lower", "ci_upper", "epc", "multiplier", "covariance", "mean", "sd", "coefficient"),
    *("start", "gradient", "fit_function", "change", "decrement", "damping", "value", "observed", "implied", "raw"),
}


def formatted(column: str, value: Any) -> str:
    """A value of a result's column, with three decimals. An undefined value is empty."""
    if value is None:
        return ""
    if isinstance(value, bool):
        return "yes" if value else "no"
    if not isinstance(value, float):
        return printable(str(value))
    if "pvalue" in column:
        return "<0.001" if value < 0.001 else f"{value:.3f}"
    is_too_small = column in KEEP_SMALL_VALUES and 0 < abs(value) < 0.001
    return f"{value:.2e}" if is_too_small or abs(value) >= 1e9 else f"{value:z.3f}"


def interval(column: str, lower: float | None, upper: float | None) -> str:
    if lower is None or upper is None:
        return ""
    return f"[{formatted(column, lower)}, {formatted(column, upper)}]"


def interval_name(level: float | None) -> str:
    """Such as "95% CI". A result that an earlier version stored does not tell the level."""
    return "CI" if level is None else f"{100 * level:.10g}% CI"


def notation(row: Row) -> str:
    """A parameter or moment as lavaan writes it, such as `visual =~ x1`."""
    return row["lhs"] if row["op"] == "par" else f"{row['lhs']} {row['op']} {row['rhs']}".strip()


def counted(n: int, noun: str) -> str:
    return f"{n:,} {noun}" if n == 1 else f"{n:,} {noun}s"


def listed(words: list[str]) -> str:
    """Such as "a, b and c"."""
    *others, last = words
    return f"{', '.join(others)} and {last}" if others else last


def printable(text: str) -> str:
    """With spaces for control characters, which would steer a terminal, reorder a line, or break XML."""
    if text.isprintable():
        return text
    return "".join(character if character.isprintable() else " " for character in text)


def shortened(text: str, most: int) -> str:
    """Cut in the middle, as names often differ only at their ends."""
    text = printable(text)
    return text if len(text) <= most else f"{text[: most // 2]}…{text[-((most - 1) // 2) :]}"


def width(text: str) -> int:
    """How many columns of a terminal the text takes. An East Asian character takes two."""
    return sum(2 if unicodedata.east_asian_width(character) in ("W", "F") else 1 for character in text)


def pixels(text: str, font_size: float) -> float:
    """A generous estimate of the text's width in Helvetica."""
    n_double_width = width(text) - len(text)
    return font_size * (sum(map(_ems, text)) + 0.2 * n_double_width)


def _ems(character: str) -> float:
    if character in " .,:;ilj|'":
        return 0.3
    is_wide = not character.isascii() or character.isupper() or character in "mw@%"
    return 0.85 if is_wide else 0.57
