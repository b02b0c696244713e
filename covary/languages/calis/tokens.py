"""From SAS text to statements: comments are dropped and macros expanded. Each token keeps its place in the text."""

import re
from collections.abc import Iterator
from typing import NamedTuple

from covary import effort, limits
from covary.errors import Code, CovaryError, Where, suggestion
from covary.model.expressions import LOOK_ALIKES
from covary.numerals import NUMBER
from covary.schemas.base import normal_name

_NAME = r"[^\W\d](?:\w|[\u0300-\u1fff\u3099\u309a]){0,255}+(?!\w)"
_STRING = r"""(?:'(?:[^']|'')*+'|"(?:[^"]|"")*+")"""
_TOKEN = re.compile(
    rf"(?P<space>\s+|/\*.*?\*/)|(?P<number>{NUMBER})|(?P<name>{_NAME})|(?P<literal>{_STRING}[nN](?!\w))"
    rf"|(?P<string>{_STRING})|(?P<macro>%{_NAME})|(?P<unclosed>/\*|['\"])|(?P<long>\w+)|(?P<symbol>\*\*|.)",
    re.DOTALL,
)
_COMMENT = re.compile(r"(?P<space>%?\*[^;]*+;?)")
_ARROWS = str.maketrans("→←", "><")
_FAULTS = {"unclosed": "This comment or quotation is never closed.", "long": "A name has at most 256 characters."}


class Token(NamedTuple):
    kind: str  # name, number, string, symbol, macro, or end
    text: str
    where: Where

    @property
    def key(self) -> str:
        """The text as SAS compares it."""
        return self.text.casefold()

    def error(self, detail: str, code: Code = "model_syntax") -> CovaryError:
        return CovaryError(code, detail, self.where)

    def is_symbol(self, *symbols: str) -> bool:
        return self.kind == "symbol" and self.text in symbols


def statements(text: str, pointer: str) -> list[list[Token]]:
    """The statements that are not empty. Each ends with an `end` token, at its semicolon."""
    found: list[list[Token]] = [[]]
    for token in _Macros().expand(_tokens(text, pointer)):
        if token.is_symbol(";"):
            found[-1].append(token._replace(kind="end"))
            found.append([])
        else:
            found[-1].append(token)
    if found[-1]:
        raise found[-1][0].error("This statement has no end. Add a semicolon.")
    return [statement for statement in found if len(statement) > 1]


def _tokens(text: str, pointer: str) -> Iterator[Token]:
    plain = text.translate(LOOK_ALIKES).translate(_ARROWS)
    offset, line, line_start = 0, 1, 0
    starts_statement = True  # only there does * start a comment
    while match := (starts_statement and _COMMENT.match(plain, offset)) or _TOKEN.match(plain, offset):
        kind, written = str(match.lastgroup), match[0]
        where = Where(pointer, line, offset - line_start + 1)
        if kind in _FAULTS:
            raise CovaryError("model_syntax", _FAULTS[kind], where)
        if kind in ("literal", "string"):
            end = match.end() - 1 if kind == "literal" else match.end()  # without the n of 'a name'n
            quoted = text[offset:end]
            content = normal_name(quoted[1:-1].replace(quoted[0] * 2, quoted[0]))
            if kind == "literal" and len(content) > 256:
                raise CovaryError("model_syntax", _FAULTS["long"], where)
            yield Token("name" if kind == "literal" and content else "string", content, where)
        elif kind != "space":
            yield Token(kind, normal_name(written), where)
        if kind not in ("space", "macro"):
            starts_statement = written == ";"
        if "\n" in written:
            line, line_start = line + written.count("\n"), offset + written.rindex("\n") + 1
        offset = match.end()


class _Macros:
    def __init__(self) -> None:
        self.bodies: dict[str, list[Token]] = {}
        self.count = 0

    def expand(self, tokens: Iterator[Token], depth: int = 0) -> Iterator[Token]:
        for token in tokens:
            self._count(token)
            effort.spend(20 + depth + len(token.text) // 8, "its statements")
            if token.kind != "macro":
                yield token
            elif token.key == "%macro":
                self._define(token, tokens)
            elif token.key not in self.bodies:
                known = suggestion(token.text, self.bodies)
                detail = f"{token.text} is no macro defined above. Only %macro without parameters is supported."
                raise token.error(detail + known)
            else:
                limits.guard("max_nesting", depth + 1, "Macros call each other {} deep or more", token.where)
                yield from self.expand(iter(self.bodies[token.key]), depth + 1)

    def _count(self, token: Token) -> None:
        self.count += 1
        limits.guard(
            "max_model_length",
            self.count,
            "With macros expanded, the program has {} words and signs or more",
            token.where,
        )

    def _define(self, opening: Token, tokens: Iterator[Token]) -> None:
        header = self._until(";", opening, tokens)
        if len(header) != 1 or header[0].kind != "name":
            raise opening.error("Write %macro, a name and a semicolon: macros with parameters are not supported.")
        self.bodies["%" + header[0].key] = self._until("%mend", opening, tokens)
        if [token.key for token in self._until(";", opening, tokens)] not in ([], [header[0].key]):
            raise opening.error(f"End the macro {header[0].text} with %mend and a semicolon.")

    def _until(self, closing: str, opening: Token, tokens: Iterator[Token]) -> list[Token]:
        found: list[Token] = []
        for token in tokens:
            self._count(token)
            if token.key == closing and token.kind != "string":
                return found
            found.append(token)
        raise opening.error(f"This macro lacks its {closing}")
