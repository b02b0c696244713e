"""Which model fits each of the request's groups, and with which options."""

from dataclasses import dataclass
from typing import Any

from covary.errors import listing
from covary.languages.calis.cursor import column
from covary.languages.calis.options import Settings
from covary.languages.calis.program import Program, Scope
from covary.languages.calis.tokens import Token
from covary.languages.groups import GroupInfo
from covary.schemas.models import CalisModel

GROUP_OPTIONS = ("nobs", "edf", "rdf", "ridge", "vardef", "biased_kurtosis", "weight_penalty", "weight_ridge")
_COLUMN_OPTIONS = {"freq": "frequency", "weight": "variance_weights", "partial": "partial"}
_OUTPUT_OPTIONS = ("se", "skip")  # these only withhold output, so they hold where all models agree


@dataclass(frozen=True, slots=True)
class Fitting:
    """One group and the model that fits it. In `settings` and `columns`, GROUP overrides MODEL, and MODEL PROC."""

    info: GroupInfo[CalisModel]
    model: Scope
    settings: Settings
    columns: dict[str, list[Token]]

    def data_options(self) -> dict[str, Any]:
        options = {name: value for name, value in self.settings.values.items() if name in GROUP_OPTIONS}
        for statement, name in _COLUMN_OPTIONS.items():
            if names := [column(token, self.info.columns) for token in self.columns.get(statement, [])]:
                options[name] = names if name == "partial" else names[0]
        return options


def assign_models(program: Program, groups: list[GroupInfo[CalisModel]]) -> list[Fitting]:
    named = {number: scope.token for number, scope in program.groups.items()}
    named = {number: token for model in program.models.values() for number, token in model.groups.items()} | named
    numbered = {group.index + 1: group for group in groups}
    if groups[0].pointer != "/model" and named.keys() == {1}:  # a group's own program may call it GROUP 1
        numbered = {1: groups[0]}
    for number, token in named.items():
        if number not in numbered:
            present = listing(f"{k} ({group.label})" for k, group in numbered.items())
            detail = f"The program names group {number}, but the request gives it only: {present}."
            raise token.error(detail, "invalid_model")
    fittings = []
    for number, info in numbered.items():
        model = _model_of(program, number, info)
        group = program.groups.get(number)
        scopes = [program.proc, model, *([group] if group else [])]
        columns = program.proc.columns | (group.columns if group else {})
        fittings.append(Fitting(info, model, _merged([scope.settings for scope in scopes]), columns))
        if group and group.label and group.label.key != info.label.casefold():
            _check_label(program, group.label, info, groups)
    program.reading.no_effect += ["LABEL" for model in program.models.values() if model.label]
    return fittings


def _model_of(program: Program, number: int, info: GroupInfo[CalisModel]) -> Scope:
    every = list(program.models.values())
    models = [model for model in every if number in model.groups]
    if len(every) == 1 and not every[0].groups:
        return every[0]
    if len(models) != 1:
        token = models[1].groups[number] if models else program.groups.get(number, every[0]).token
        detail = f"Group {number} ({info.label}) is fitted by {len(models)} models. Put it in one MODEL's GROUPS=."
        raise token.error(detail, "invalid_model")
    return models[0]


def _check_label(program: Program, label: Token, info: GroupInfo[Any], groups: list[GroupInfo[CalisModel]]) -> None:
    """Results use the request's labels. One that belongs to another group shows that the order is wrong."""
    if any(label.key == other.label.casefold() for other in groups):
        detail = f"This group is labelled {label.text}, but in its position the request has {info.label}."
        raise label.error(f"{detail} Reorder groups, or set group_order.", "invalid_model")
    program.reading.no_effect.append("LABEL")


def _merged(scopes: list[Settings]) -> Settings:
    merged = Settings()
    for scope in scopes:
        if scope.values.keys() & {"nobs", "edf"}:  # two ways to say one thing
            merged.values = {name: value for name, value in merged.values.items() if name not in ("nobs", "edf")}
        merged.values |= scope.values
        merged.tokens |= scope.tokens
        merged.starts |= scope.starts
        merged.include += scope.include
    return merged


def common_options(fittings: list[Fitting]) -> dict[str, Any]:
    """The options that hold for a whole fit, and so must be the same for every group."""
    options = {}
    for name, token in {name: token for f in fittings for name, token in f.settings.tokens.items()}.items():
        if name in GROUP_OPTIONS:
            continue
        default = {"mean_structure": True, "analyze": "covariance"}.get(name)
        first, *others = (fitting.settings.values.get(name, default) for fitting in fittings)
        if all(value == first for value in others):
            options[name] = first
        elif name not in _OUTPUT_OPTIONS:
            detail = f"{token.text.upper()} holds for all groups or for none. Put it in the PROC statement."
            raise token.error(detail, "invalid_model")
    return {name: value for name, value in options.items() if value is not None}
