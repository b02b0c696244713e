"""From a rotation's name and weights to the rotation."""

from covary.errors import CovaryError, Where
from covary.rotation.criteria import Criterion, Geomin, Quartic, crawford_ferguson, oblimin, orthomax
from covary.rotation.rotations import Analytic, Principal, Promax, Rotation, Triangular
from covary.schemas.efa import EfaModel
from covary.work import OnWork

DEFAULT_WEIGHT = {"orthomax": 1.0, "oblimin": 0.0, "geomin": 0.01, "promax": 4.0}
REQUIRED_WEIGHTS = {"orthcf": 2, "oblicf": 2, "orthgencf": 4, "obligencf": 4}
OBLIMIN_TAU = {"quartimin": 0.0, "biquartimin": 0.5, "covarimin": 1.0}


def rotation_of(model: EfaModel, where: Where, on_work: OnWork) -> Rotation:
    """The rotation that the model names. Raises if its weights are wrong. `on_work` is that of `best_rotation`."""
    name, p, k = model.rotation, len(model.variables), model.factors
    weights, normalize = _weights(model, where), model.normalize is not False
    if name == "principal" and model.normalize:
        raise CovaryError("invalid_model", "Principal axes are not normalized. Remove normalize.", where)
    if name == "none" or k < 2:
        return Triangular()
    if name == "principal":
        return Principal()
    if name == "promax":
        return Promax(Analytic(orthomax(1, p), oblique=False, normalize=normalize, on_work=on_work), *weights)
    criterion = _criterion(name, weights, p, k)
    oblique = name.startswith("ob") or name in (*OBLIMIN_TAU, "geomin")
    if isinstance(criterion, Quartic) and not (criterion.v or criterion.q or (oblique and any(weights))):
        detail = f"With these weights, {name} has the same value for every rotation. Choose other weights."
        raise CovaryError("invalid_model", detail, where)
    return Analytic(criterion, oblique, normalize, on_work)


def _weights(model: EfaModel, where: Where) -> list[float]:
    name = model.rotation
    default = [DEFAULT_WEIGHT[name]] if name in DEFAULT_WEIGHT else []
    weights, count = model.rotation_weights or default, REQUIRED_WEIGHTS.get(name, len(default))
    if len(weights) != count:
        detail = f"The rotation {name} takes {count or 'no'} rotation_weights, but has {len(weights)}."
    elif any(abs(weight) > 1e6 for weight in weights):
        detail = "rotation_weights must lie between -1e6 and 1e6."
    elif name == "geomin" and weights[0] <= 0:
        detail = "Geomin's epsilon, in rotation_weights, must be above 0."
    elif name == "promax" and not 1 < weights[0] <= 20:
        detail = "Promax's power, in rotation_weights, must be above 1 and at most 20."
    else:
        return weights
    raise CovaryError("invalid_model", detail, where)


def _criterion(name: str, weights: list[float], p: int, k: int) -> Criterion:
    match name:
        case "geomin":
            return Geomin(*weights)
        case "orthomax":
            return orthomax(weights[0], p)
        case "oblimin":
            return oblimin(weights[0], p)
        case "orthcf" | "oblicf":
            return crawford_ferguson(*weights)
        case "orthgencf" | "obligencf":
            return Quartic(*weights)
    if name in OBLIMIN_TAU:
        return oblimin(OBLIMIN_TAU[name], p)
    gamma = {
        "quartimax": 0,
        "biquartimax": 0.5,
        "varimax": 1,
        "equamax": k / 2,
        "parsimax": p * (k - 1) / (p + k - 2),
        "factorparsimax": p,
    }
    return orthomax(gamma[name.removeprefix("ob")], p)
