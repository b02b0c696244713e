"""GENBLIS's numeric format, for Sigma = Lambda_y B^-1 Psi B^-T Lambda_y' + Theta_epsilon. A path is minus its B."""

from covary.errors import CovaryError, Notice, Where, listing
from covary.languages.cells import check_columns
from covary.languages.genblis.elements import Element, Setting, settings_of
from covary.languages.genblis.numbering import Variable, assign_groups, ends, observed_names
from covary.languages.genblis.parser import parse
from covary.languages.groups import Builder, GroupInfo
from covary.model.sizes import check_variables
from covary.model.table import GroupModel, NotationMatrix, ParameterTable, Row
from covary.schemas.matrix_models import GenblisModel
from covary.schemas.options import Options

_ORDER = ("ly", "b", "te", "psi")


class GenblisBuilder(Builder):
    def __init__(self, groups: list[GroupInfo[GenblisModel]]) -> None:
        self.groups, self.where = groups, Where(groups[0].pointer + "/text")
        self.counts_groups = len(groups) > 1
        entries = parse(groups[0].model.text, groups[0].pointer + "/text")
        self.observed = observed_names(groups)
        self.names = [name for names in self.observed for name in names]
        self.settings = settings_of(entries, len(self.names))
        self.zeros = [
            e for e, setting in self.settings.items() if setting.leader and setting.leader not in self.settings
        ]
        for element in self.zeros:
            del self.settings[element]
        self._check_observed()
        positions = [g for g, names in enumerate(self.observed) for _ in names]
        self.group_of = assign_groups(self.settings, positions, [group.label for group in groups])

    def build(self, options: Options, *, mean_structure: bool) -> ParameterTable:
        models = [GroupModel(list(names), [], [], mean_structure=mean_structure) for names in self.observed]
        settings = dict(self.settings)
        for variable, g in sorted(self.group_of.items()):
            variance = Element("psi" if variable.latent else "te", variable.number, variable.number)
            settings.setdefault(variance, Setting(self.where, 0.0))
            if variable.latent:
                models[g].latent.append(self._name(variable))
        for element in sorted(settings, key=lambda e: (_ORDER.index(e.matrix), e.column if e.matrix == "ly" else 0, e)):
            models[self._group(element)].rows.append(self._row(element, settings[element]))
        for model, group in zip(models, self.groups, strict=True):
            y, eta = model.observed, model.latent
            check_variables(len(y) + len(eta), self.where)
            check_columns({}, dict.fromkeys(eta, self.where), group)
            model.exogenous = [row.moment[0] for row in model.rows if row.moment and row.lhs == row.rhs]
            model.blocks = {
                "ly": NotationMatrix("~", y, eta),
                "te": NotationMatrix("~~", y, y),
                "b": NotationMatrix("~", eta, eta),
                "psi": NotationMatrix("~~", eta, eta),
            }
            if mean_structure:
                model.rows += [*(Row(name, "~1", "") for name in y), *(Row(name, "~1", "", 0.0) for name in eta)]
        message = f"These equal an element that the text never sets, so they are 0: {listing(map(str, self.zeros))}."
        return ParameterTable(models, warnings=[Notice(code="fixed_at_zero", message=message)] if self.zeros else [])

    def _check_observed(self) -> None:
        """Each observed variable needs a source of variance, and a sample moment can be left out of df only once."""
        used = {e.row for e in self.settings if e.matrix == "ly" or (e.matrix == "te" and e.row == e.column)}
        for number, name in enumerate(self.names, 1):
            if number not in used:
                detail = (
                    f"Observed variable {number}, {name}, has no entry in ly and no variance in te. "
                    "Give it one, or list the model's columns in variables."
                )
                raise CovaryError("invalid_model", detail, self.where)
        taken: dict[tuple[int, int], Element] = {}
        for element, setting in self.settings.items():
            if setting.moment and (first := taken.setdefault(setting.moment, element)) != element:
                detail = f"{first} and {element} are fixed to the same sample moment. Set one equal to the other."
                raise CovaryError("invalid_model", detail, setting.where)

    def _name(self, variable: Variable) -> str:
        return f"eta{variable.number}" if variable.latent else self.names[variable.number - 1]

    def _group(self, element: Element) -> int:
        return self.group_of[ends(element)[0]]

    def _place(self, element: Element) -> Row:
        one, other = map(self._name, ends(element))
        if element.matrix == "ly":
            return Row(other, "=~", one)
        return Row(one, "~" if element.matrix == "b" else "~~", other)

    def _row(self, element: Element, setting: Setting) -> Row:
        row = self._place(element)
        row.where = setting.where
        if setting.leader:
            row.tie = self._place(setting.leader).place_name(self.groups[self._group(setting.leader)].index)
        elif setting.moment:
            row.from_sample, row.moment = True, (self.names[setting.moment[0] - 1], self.names[setting.moment[1] - 1])
        elif setting.value is not None:
            row.value = -setting.value if element.matrix == "b" else setting.value
        return row
