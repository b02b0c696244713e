"""How a number is written, in every model language and in data: `12`, `1.`, `.5`, `1.5e-3`."""

import re


def number_pattern(decimal: str = ".") -> str:
    """A regular expression for a number with no sign. It can match a text in one way only, so it fails quickly."""
    return rf"(?:[0-9]+(?:[{decimal}][0-9]*)?|[{decimal}][0-9]+)(?:[eE][+-]?[0-9]+)?"


def signed_number(decimal: str = ".") -> re.Pattern[str]:
    return re.compile(f"[+-]?{number_pattern(decimal)}")


NUMBER = number_pattern()  # a part of each tokenizer's pattern, in which a sign is an operator
SIGNED_NUMBER = signed_number()
