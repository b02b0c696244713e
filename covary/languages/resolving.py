"""The options of a fit, from the request, the models' texts and their languages' defaults."""

from typing import Any

from covary.errors import CovaryError, Where, pointer
from covary.languages.groups import Builder
from covary.schemas.base import validated
from covary.schemas.options import Options

LANGUAGE_OPTIONS = ("std_lv", "orthogonal", "fixed_x", "group_equal", "group_partial")


def resolve_options(builders: list[Builder], options: Options) -> Options:
    """Where languages' defaults differ, the first group's hold."""
    given = {name: getattr(options, name) for name in options.model_fields_set}
    for name in LANGUAGE_OPTIONS:
        honoured = [name in builder.takes for builder in builders]
        if given.get(name) and not (all(honoured) if name.startswith("group_") else any(honoured)):
            language = builders[honoured.index(False)].groups[0].model.language
            detail = f"{name} does not apply to the {language} language. Write what it would do in the model."
            raise CovaryError("invalid_request", detail, Where(pointer("options", name)))
    merged: dict[str, Any] = {}
    for builder in reversed(builders):
        merged.update(builder.option_defaults)
    for builder in builders:
        stated = validated(Options, dict(builder.stated_options)) if builder.stated_options else options
        for name in builder.stated_options:
            value = getattr(stated, name)
            if name in ("include", "skip", "ordered"):
                given[name] = list(dict.fromkeys([*given.get(name, []), *value]))
            elif given.setdefault(name, value) != value:
                detail = f"The model sets {name} to {value}, but it is also set to {given[name]}. Remove one."
                raise CovaryError("invalid_request", detail, Where(pointer("options", name)))
    return options.model_copy(update=merged | given | _implied(options.model_copy(update=merged | given), given))


def _implied(options: Options, given: dict[str, Any]) -> dict[str, Any]:
    """The defaults that follow from the estimator and the kind of data. Combinations with no meaning are refused."""
    found: dict[str, Any] = {}
    if options.ordered and "estimator" not in given:
        options = options.model_copy(update=(found := {"estimator": "WLSMV"}))
    if options.estimator == "ML" and (options.weights or options.cluster):
        options = options.model_copy(update=(found := {"estimator": "MLR"}))  # ML's own errors would be wrong
    least_squares, by_case = options.discrepancy != "ML", options.estimator == "MLR" or options.missing == "fiml"
    needs = {
        "likelihood": "wishart" if least_squares else "normal" if by_case else None,
        "mean_structure": True if options.missing == "fiml" or options.ordered or options.cluster else None,
        "information": "expected" if options.ordered else None,
    }
    setting = "ordered data" if options.ordered else "fiml" if options.missing == "fiml" else options.estimator
    for name, value in needs.items():
        if value is not None and given.get(name, value) != value:
            cause = "cluster" if name == "mean_structure" and options.cluster else setting
            raise _conflict(name, f"With {cause}, {name} must be {str(value).lower()}. Leave it out.")
        found |= {} if value is None else {name: value}
    if by_case and "information" not in given:
        found["information"] = "observed"
    if least_squares and "fixed_x" not in given:
        found["fixed_x"] = bool(options.ordered)  # as in lavaan
    _check_combination(options, given)
    return found


def _check_combination(options: Options, given: dict[str, Any]) -> None:
    estimator = options.estimator
    if options.ordered and options.discrepancy not in ("WLS", "DWLS", "ULS"):
        raise _conflict("estimator", f"{estimator} cannot fit ordered data. Use WLSMV, ULSMV, DWLS, ULS or WLS.")
    if options.missing == "fiml" and estimator not in ("ML", "MLR"):
        raise _conflict("missing", f"fiml needs the estimator ML or MLR. With {estimator}, use pairwise or listwise.")
    if options.missing == "pairwise" and estimator == "MLR":
        raise _conflict("missing", "MLR, which weights and cluster imply, needs missing: fiml or listwise. Or use MLM.")
    for name in ("parameterization", "empty_categories"):
        if name in given and not options.ordered:
            raise _conflict(name, f"{name} applies to ordered data only. List them in ordered.")
    if "weights_scale" in given and not options.weights:
        raise _conflict("weights_scale", "weights_scale applies to sampling weights. Name their column in weights.")
    features = {
        "ordered": options.ordered,
        f"missing: {options.missing}": options.missing != "listwise",
        "weights": options.weights,
        "cluster": options.cluster,
        "MLR": estimator == "MLR",
    }
    reshaping = ("variance_weights", "partial", "vardef", "ridge", "nobs", "edf", "rdf")
    used = [name for name in reshaping if getattr(options, name)] + ["analyze"] * (
        options.analyze not in (None, "covariance")
    )
    for feature in (feature for feature, present in features.items() if present and used):
        raise _conflict(used[0], f"{used[0]} changes the sample matrix, but {feature} works from the cases. Drop one.")
    uses = {
        "asycov": ("WLS", "DWLS", "ULS", "OLS"),
        "weight_penalty": ("WLS", "DWLS"),
        "weight_ridge": ("GLS", "WLS", "DWLS"),
    }
    for name, discrepancies in uses.items():
        if getattr(options, name) != Options.model_fields[name].default and options.discrepancy not in discrepancies:
            raise _conflict(name, f"{name} applies to {', '.join(discrepancies)}, not to {estimator}. Remove it.")
    is_simple_sample = options.missing == "listwise" and not (options.ordered or options.weights or options.cluster)
    if options.asycov == "sandwich" and not options.ordered:
        detail = "asycov: sandwich is for ordered data; without them, Gamma assumes no distribution. Remove it."
        raise _conflict("asycov", detail)
    if options.asycov not in (None, "sandwich") and not is_simple_sample:
        raise _conflict(
            "asycov", f"asycov: {options.asycov} is for complete, continuous, independent cases. Remove it."
        )


def _conflict(option: str, detail: str) -> CovaryError:
    return CovaryError("invalid_request", detail, Where(pointer("options", option)))
