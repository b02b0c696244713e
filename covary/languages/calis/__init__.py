"""One PROC TCALIS step, with the meaning and defaults of SAS/STAT 9.2."""

from collections.abc import Mapping
from typing import Any

from covary.errors import CovaryError, Notice, Where, listing, pointer
from covary.languages.calis.analyses import Analyses
from covary.languages.calis.cursor import Reading, column
from covary.languages.calis.groups import Fitting, assign_models, common_options
from covary.languages.calis.parameters import apply_start_options, parameter_table
from covary.languages.calis.program import Program
from covary.languages.calis.regions import add_lm_places
from covary.languages.calis.rows import group_model, location_of
from covary.languages.calis.specification import Location
from covary.languages.calis.variables import Variables, classify
from covary.languages.efa import efa_group
from covary.languages.groups import Builder, GroupInfo
from covary.model.table import GroupModel, ParameterTable
from covary.schemas.base import validated
from covary.schemas.efa import EfaModel
from covary.schemas.models import CalisModel
from covary.schemas.options import Options

__all__ = ["CalisBuilder", "by_columns"]


def by_columns(model: CalisModel, at: str, columns: list[str]) -> list[str]:
    """The columns of the program's BY statement. `at` points at the model."""
    return [column(token, columns) for token in Program(model.text, f"{at}/text", Reading(columns)).by]


class CalisBuilder(Builder):
    def __init__(self, groups: list[GroupInfo[CalisModel]]) -> None:
        self.groups, first = groups, groups[0]
        self.whole = first.pointer == "/model"  # the program is the request's model, and not one group's own
        reading = Reading(first.columns, suffix="" if self.whole or not first.index else f".g{first.index + 1}")
        self.program = Program(first.model.text, f"{first.pointer}/text", reading)
        self._check_by()
        self.fittings = assign_models(self.program, groups)
        self.counts_groups = len(groups) > 1 and (bool(self.program.groups) or len(self.program.models) > 1)
        self.variables = [_variables(fitting) for fitting in self.fittings]

    def _check_by(self) -> None:
        for token in self.program.by:
            if column(token, self.groups[0].columns) not in self.groups[0].subset:
                detail = (
                    f"BY asks for one fit for each value of {token.text}. Send the request to /v1/batches as "
                    '{"fit": request}, or choose one value with subset.'
                )
                raise token.error(detail, "invalid_request")

    @property
    def needs_means(self) -> str | None:
        means = (entry for variables in self.variables if variables for entry in variables.entries)
        return next((f"the program gives the {entry.describe()}" for entry in means if entry.kind == "~1"), None)

    @property
    def option_defaults(self) -> Mapping[str, Any]:
        return {"likelihood": "wishart", "adjust_df": True}

    @property
    def stated_options(self) -> Mapping[str, Any]:
        options = common_options(self.fittings)
        include = [table for fitting in self.fittings for table in fitting.settings.include]
        for analyses in map(self._analyses, self.fittings):
            asked = {
                "determination": analyses.determination,
                "stability": analyses.effects,
                "lm_sets": analyses.lm_sets,
            }
            include += [table for table, given in asked.items() if given]
        if None in self.variables:  # some model is exploratory
            include.append("communalities")
        if self.program.parameters.tests or "vcov" in include:
            options.pop("se", None)
        if "lm_sets" in include:
            options.pop("skip", None)
        return options | ({"include": list(dict.fromkeys(include))} if include else {})

    def _analyses(self, fitting: Fitting) -> Analyses:
        return fitting.model.analyses.within(self.program.proc.analyses)

    def build(self, options: Options, *, mean_structure: bool) -> ParameterTable:
        program = self.program
        groups = []
        first_names: dict[int, dict[Location, str]] = {}
        given = [entry.spec for variables in self.variables if variables for entry in variables.entries]
        given += program.parameters.declared.values()
        started = {spec.name for spec in given if spec.name and spec.value is not None} | set(program.definitions)
        for fitting, variables in zip(self.fittings, self.variables, strict=True):
            group = self._group(fitting, variables, options, mean_structure=mean_structure)
            _share(group, fitting, first_names)
            apply_start_options(group, fitting.settings.starts, started, correlations=options.analyze == "correlation")
            groups.append(group)
        table = parameter_table(program, groups, whole=self.whole)
        table.warnings += self._warnings()
        return table

    def _group(
        self, fitting: Fitting, variables: Variables | None, options: Options, *, mean_structure: bool
    ) -> GroupModel:
        model, analyses = fitting.model.specification, self._analyses(fitting)
        if variables is None:
            group = _exploratory_group(fitting, mean_structure=mean_structure)
            variables = Variables([], group.observed, group.latent, set(group.observed))
        else:
            group = group_model(model, variables, mean_structure=mean_structure)
            if mean_structure and variables.dependent and all(entry.kind != "~1" for entry in variables.entries):
                message = "means are modelled but this model gives none, so its intercepts are fixed at zero."
                self.program.reading.warn("zero_intercepts", fitting.model.token, message)
        group.options |= _data_options(fitting, options)
        add_lm_places(group, model, variables, analyses)
        for token in analyses.effects:
            variables.find(token)
        if analyses.determination:
            group.options["determination"] = options.determination | _determination(analyses, variables)
        return group

    def _warnings(self) -> list[Notice]:
        reading = self.program.reading
        found = list(reading.warnings)
        if len(self.groups) > 1 and self.fittings[0].model.token is self.program.proc.token:
            message = (
                "With no MODEL statement one model fits all groups, so every parameter is equal across them. "
                "To let them differ, give each group a MODEL, with REFMODEL and ALLNEWPARMS."
            )
            found.append(Notice(code="shared_label", message=message))
        if names := reading.no_effect:
            message = f"These steer only SAS's output or optimizer, and have no effect here: {listing(names, 100)}."
            found.append(Notice(code="ignored_option", message=message))
        return found


def _variables(fitting: Fitting) -> Variables | None:
    """The variables of the group's model, by role; None for an exploratory model."""
    model = fitting.model.specification
    if model.exploratory is not None:
        return None
    return classify(model, fitting.info.columns, fitting.columns.get("var", []))


def _exploratory_group(fitting: Fitting, *, mean_structure: bool) -> GroupModel:
    """Without VAR, the variables are all columns that have no other role."""
    info, specification = fitting.info, fitting.model.specification
    assert specification.main is not None and specification.exploratory is not None
    other = {*info.reserved, *(column(token, info.columns) for tokens in fitting.columns.values() for token in tokens)}
    names = [column(token, info.columns) for token in fitting.columns.get("var", [])]
    fields = {"language": "efa", "variables": names or [name for name in info.columns if name not in other]}
    try:
        model = validated(EfaModel, fields | specification.exploratory)
        return efa_group(model, info.index, specification.main.where, mean_structure=mean_structure)
    except CovaryError as error:
        code = "invalid_model" if error.code == "invalid_request" else error.code
        raise specification.main.error(f"In the FACTOR statement: {error.detail}", code) from None


def _share(group: GroupModel, fitting: Fitting, first_names: dict[int, dict[Location, str]]) -> None:
    """A model that fits several groups has one set of parameters, the automatic ones included."""
    if fitting.model.number in first_names:
        group.identification = group.complete = None
    places = first_names.setdefault(fitting.model.number, {})
    for row in group.rows:
        if row.value is None and row.label is None:
            own = row.place_name(fitting.info.index)
            if (first := places.setdefault(location_of(row), own)) != own:
                row.tie = first


def _data_options(fitting: Fitting, options: Options) -> dict[str, Any]:
    """The options that the program sets for this group's data. The request may repeat them, but not contradict them."""
    own = fitting.data_options()
    if own.keys() & {"nobs", "edf"}:
        own = {"nobs": None, "edf": None} | own
    for name, value in own.items():
        if name in options.model_fields_set and (given := getattr(options, name)) != value:
            detail = f"The program sets this for group {fitting.info.label}, but {name} is also {given}. Remove one."
            raise CovaryError("invalid_request", detail, Where(pointer("options", name)))
    return own


def _determination(analyses: Analyses, variables: Variables) -> dict[str, list[str]]:
    sets: dict[str, list[str]] = {}
    for k, (label, tokens) in enumerate(analyses.determination, 1):
        for token in tokens:
            if variables.find(token) not in variables.dependent:
                raise token.error(f"DETERM takes dependent variables, and {token.text} is none.", "invalid_model")
        name = label.text if label else f"set{k}"
        if name in sets:
            raise (label or tokens[0]).error(f"Two sets are named {name}. Give each its own name.", "invalid_model")
        sets[name] = list(dict.fromkeys(variables.find(token) for token in tokens))
    return sets
