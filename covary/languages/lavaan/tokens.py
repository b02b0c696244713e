"""Model text to statements of tokens. Every token keeps its position in the text as the user wrote it."""

import re
from collections.abc import Iterator
from typing import NamedTuple

from covary.errors import CovaryError, Where
from covary.model.expressions import LOOK_ALIKES, NAME
from covary.numerals import NUMBER

_QUOTES = str.maketrans(dict.fromkeys("\u201c\u201d\u201e", '"') | dict.fromkeys("\u2018\u2019", "'"))
_LINE_END = re.compile("\r\n?|[\v\f\x85\u2028\u2029]")
_TOKEN = re.compile(
    rf"""[^\S\n]*+(?:
      (?P<block>(?i:group|level|block|class)[^\S\n]*+:(?![^\S\n]*+=)(?:"[^"\n]{{0,200}}"|[^\n;#!~]){{0,200}}+(?=[\n;#!]|\Z))
    | (?P<number>{NUMBER})
    | (?P<name>{NAME})
    | (?P<operator>=[^\S\n]*+~|~[^\S\n]*+~|~\*~|<~|:[^\S\n]*+=|==|<=|>=|[~<>|≤≥])
    | (?P<newline>\n)
    | (?P<comment>(?:\#|!(?!=(?!=)))[^\n]*)
    | (?P<quoted>`[^`\n]*`)
    | (?P<string>"[^"\n]*"|'[^'\n]*')
    | (?P<symbol>\S)
    | (?P<end>\Z))""",
    re.VERBOSE,
)
_R_CODE = re.compile(
    r"""^[^\S\n]*+(?:>[^\S\n]*+)?(?:
      [\w.]++[^\S\n]*+(?:<-|=)\s*+(?:['"]|(?:lavaan::)?(?:cfa|sem|growth|lavaan|paste0?|read[\w.]*+)\()
    | (?:library|require|summary|cfa|sem|growth|lavaan|fit[mM]easures)\(
    | ['"][^'"\n]*+['"]?[^\S\n]*+$ )""",
    re.VERBOSE | re.MULTILINE,
)
_AWAITS_MORE = frozenset("+-*/^?,(")
_NEVER_FIRST = frozenset("*/^?,)")


class Token(NamedTuple):
    """`kind` is the symbol itself for punctuation. `offset` is in `Source.text`; `line` and `column` count from 1."""

    kind: str
    text: str
    offset: int
    line: int
    column: int


class Source:
    """One model text. Look-alikes such as curly quotes are read as ASCII, except in back-quotes and groups' labels."""

    def __init__(self, text: str, pointer: str | None) -> None:
        self.text = _LINE_END.sub("\n", text.removeprefix("\ufeff"))
        self.plain = self.text if self.text.isascii() else self.text.translate(LOOK_ALIKES).translate(_QUOTES)
        self.pointer = pointer

    def where(self, token: Token) -> Where:
        return Where(self.pointer, token.line, token.column)

    def error(self, detail: str, token: Token) -> CovaryError:
        """A syntax error at `token`, unless R code around the model is the likelier cause."""
        if code := _R_CODE.search(self.plain):
            start = code.end() - len(code[0].lstrip())
            line = self.plain.count("\n", 0, start) + 1
            column = start - self.plain.rfind("\n", 0, start)
            detail = (
                f"This is R code, not part of the model: {self.text[start : start + 60].splitlines()[0]!r}. Remove "
                "the assignment, the quotes around the model and any calls; send only the text between the quotes."
            )
            return CovaryError("model_syntax", detail, Where(self.pointer, line, column))
        return CovaryError("model_syntax", detail, self.where(token))

    def excerpt(self, tokens: list[Token]) -> str:
        """The text from the first token to the last, without comments, and with lines and columns kept."""
        parts, end = [], tokens[0].offset
        for token in tokens:
            gap = self.text[end : token.offset]
            parts.append("\n" * gap.count("\n") + " " * (token.column - 1) if "\n" in gap else gap)
            end = token.offset + len(token.text)
            parts.append(self.text[token.offset : end])
        return "".join(parts)

    def statements(self) -> list[list[Token]]:
        """A statement ends at `;`, or at the end of a line unless that line or the next is incomplete."""
        statements: list[list[Token]] = []
        for piece, after_semicolon in self._pieces():
            if statements and not after_semicolon and _continues(statements[-1], piece):
                statements[-1] += piece
            else:
                statements.append(piece)
        return statements

    def _pieces(self) -> Iterator[tuple[list[Token], bool]]:
        piece: list[Token] = []
        line, line_start, after_semicolon = 1, 0, False
        for match in _TOKEN.finditer(self.plain):
            kind = str(match.lastgroup)
            start, end = match.span(kind)
            text = (self.text if kind in ("quoted", "block") else self.plain)[start:end]
            if kind in ("newline", "end") or text == ";":
                if piece:
                    yield piece, after_semicolon
                    piece, after_semicolon = [], False
                after_semicolon |= text == ";"
                if kind == "newline":
                    line, line_start = line + 1, end
            elif kind != "comment":
                piece.append(Token(text if kind == "symbol" else kind, text, start, line, start - line_start + 1))


def _continues(statement: list[Token], piece: list[Token]) -> bool:
    last, first = statement[-1].kind, piece[0].kind
    if "block" in (last, first):
        return False
    if first == "operator" or first in _NEVER_FIRST:
        return True
    if not (last == "operator" or last in _AWAITS_MORE or first in ("+", "-")):
        return False
    return not (_has_operator(piece) and _has_operator(statement))


def _has_operator(tokens: list[Token]) -> bool:
    return any(token.kind == "operator" for token in tokens)
