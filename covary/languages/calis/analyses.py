"""The statements that ask for analyses of one model: DETERM, EFFPART and LMTESTS."""

from dataclasses import dataclass, field

from covary.languages.calis.cursor import BRACKETS, Cursor
from covary.languages.calis.options import keyword, options_after_slash, read_options
from covary.languages.calis.tokens import Token

MAX_SETS = 20


@dataclass
class Analyses:
    determination: list[tuple[Token | None, list[Token]]] = field(default_factory=list)  # label and variables
    effects: list[Token] = field(default_factory=list)
    lm_sets: dict[str, list[Token]] = field(default_factory=dict)  # the regions of each
    lm_default: bool | None = None

    def within(self, outer: "Analyses") -> "Analyses":
        """This model's analyses together with the `outer` ones, which were asked of every model."""
        default = outer.lm_default if self.lm_default is None else self.lm_default
        determination = outer.determination + self.determination
        return Analyses(determination, outer.effects + self.effects, outer.lm_sets | self.lm_sets, default)

    def read_determ(self, cursor: Cursor) -> None:
        variables, label = cursor.variables(), None
        for name, value in options_after_slash(cursor):
            keyword(name, {"label": None, "name": None}, "option of DETERM")
            label = read_label(value)
        self.determination.append((label, variables))

    def read_effpart(self, cursor: Cursor) -> None:
        for _ in cursor.entries():
            self.effects += cursor.variables()
            if cursor.arrow():
                self.effects += cursor.variables()

    def read_lmtests(self, cursor: Cursor) -> None:
        for name, value in read_options(cursor):
            if opening := value.accept(*BRACKETS):
                if name.text in self.lm_sets:
                    raise name.error(f"Two sets are named {name.text}. Give each its own name.", "invalid_model")
                if len(self.lm_sets) == MAX_SETS:
                    raise name.error(f"LMTESTS takes {MAX_SETS} sets at most.", "too_large")
                self.lm_sets[name.text] = _regions(value, BRACKETS[opening])
            elif name.key in ("default", "nodefault"):
                self.lm_default = name.key == "default"
            else:
                keyword(name, dict.fromkeys(("maxrank", "norank", "lmmat")), "option of LMTESTS")
                cursor.reading.no_effect.append(name.text.upper())
                value.numbers()
            value.finish()


def read_label(cursor: Cursor) -> Token:
    if cursor.token.kind not in ("name", "string") or not cursor.token.text:
        raise cursor.error("a name or a quoted label")
    label = cursor.advance()
    cursor.finish()
    return label


def _regions(cursor: Cursor, closing: str) -> list[Token]:
    """Keywords, where `MV<-LV` becomes `LV->MV`."""
    found: list[Token] = []
    while not (found and cursor.accept(closing)):
        token = cursor.name("a region")
        if arrow := cursor.arrow():
            ends = [token.text, cursor.name("LV or MV").text]
            token = token._replace(text="->".join(ends if arrow == ">" else ends[::-1]))
        found.append(token)
    return found
