"""The weight matrices of least squares, and Gamma, the asymptotic covariance of the sample moments.

The k moments of a group are the lower triangle of S by rows, and then the means if they are modelled.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from covary import effort, limits
from covary.arrays import Array, Index, block, bordered, correlations, moment_positions, scaled_inverse
from covary.data.gamma import normal_gamma, sample_gamma
from covary.data.matrices import symmetric
from covary.data.patterns import Patterns
from covary.data.sample import Sample
from covary.data.scores import Scores
from covary.errors import CovaryError, Notice, Where, listing
from covary.model.table import GroupModel
from covary.schemas.options import Options


@dataclass(frozen=True, slots=True)
class Weights:
    """One group's. `matrix` (p, p) weights residual matrices; `vector` (k,) or (k, k) weights the moments."""

    matrix: Array | None = None
    vector: Array | None = None
    gamma: Array | None = None  # (k, k); None where the estimator is efficient under normality
    unit: float = 1.0  # the size of F when each residual is one standard deviation
    efficient: bool = True  # if not, errors and tests need the sandwich
    patterns: Patterns | None = None  # the cases, for FIML and MLR
    scores: Scores | None = None  # with the patterns
    deviance: float | None = None  # under FIML, the -2 log-likelihood per case at which F is 0
    warnings: Sequence[Notice] = ()
    with_predictors: Array | None = None  # Gamma between ordinal statistics and x fixed predictors' means, (k, x)


def moment_names(model: GroupModel) -> list[str]:
    names = model.observed
    pairs = zip(*moment_positions(len(names), means=model.mean_structure), strict=True)
    return [f"{names[j]}~~{names[i]}" if i < len(names) else f"{names[j]}~1" for i, j in pairs]


def read_weight_matrix(rows: list[list[float]], model: GroupModel, options: Options, where: Where) -> Array:
    """The user's W, checked."""
    if options.ordered or options.discrepancy not in ("GLS", "WLS", "DWLS"):
        detail = f"{options.estimator} takes no weight_matrix. Remove it, or use GLS, WLS or DWLS on continuous data."
        raise CovaryError("invalid_request", detail, where)
    names = model.observed if options.estimator == "GLS" else moment_names(model)
    matrix = symmetric(rows, names, where)
    effort.spend(len(matrix) ** 3 // 2000, "its weight matrices")
    _invert(_ridged(np.diag(matrix.diagonal()) if options.discrepancy == "DWLS" else matrix, options), names, "given")
    return matrix


def check_estimator(sample: Sample, model: GroupModel, options: Options, given: Array | None) -> None:
    """Refuse an estimator that these data cannot serve."""
    p = len(sample.variables)
    k, estimator = p * (p + 1) // 2 + p * model.mean_structure, options.estimator
    if options.discrepancy in ("WLS", "DWLS") and given is None and sample.rows is None:
        detail = f"{estimator} needs fourth moments. Give group {sample.label} raw data, or a weight_matrix."
        raise CovaryError("invalid_request", detail, Where("/options/estimator"))
    if estimator == "WLS" and given is None and sample.n_obs <= k and not options.weight_ridge:
        detail = (
            f"The WLS weight matrix of group {sample.label} is singular: its {k} moments need more rows than "
            f"the {sample.n_obs} there are. Use DWLS or MLM, or fewer variables."
        )
        raise CovaryError("not_positive_definite", detail, Where("/options/estimator"))
    if (
        estimator not in ("ML", "GLS")
        or given is not None
        or options.missing == "fiml"
        or options.cluster
        or options.weights
    ):
        what = f"Unlike plain ML, this fit needs a matrix with a row for each of the {{}} moments of {p} variables"
        limits.guard("max_matrix_size", k, what, Where("/options/estimator"))
    if options.asycov and (options.asycov == "corr") != (sample.kind == "correlation"):
        detail = "asycov is corr if and only if correlations are analysed. Change it or analyze."
        raise CovaryError("invalid_request", detail, Where("/options/asycov"))


def weights_of(sample: Sample, model: GroupModel, options: Options, given: Array | None) -> Weights:
    estimator, p = options.discrepancy, len(sample.variables)
    fixed = np.isin(sample.variables, model.fixed_variables)
    source = f"of group {sample.label}"
    if options.estimator == "ML":
        return Weights()
    if estimator == "ML":
        return Weights(gamma=sample_gamma(sample, fixed, means=model.mean_structure), efficient=False)
    if estimator == "GLS":
        matrix = _invert(_ridged(sample.cov if given is None else given, options), sample.variables, source)
        by_design = bool(options.weights or options.cluster or options.missing == "pairwise")
        efficient = given is None and not options.weight_ridge and not by_design
        gamma = None if efficient or by_design else normal_gamma(sample.cov, fixed, means=model.mean_structure)
        gamma = sample_gamma(sample, fixed, means=model.mean_structure) if by_design else gamma
        return Weights(matrix, None, gamma, _unit(matrix.diagonal() * sample.cov.diagonal()) ** 2, efficient)
    if given is not None and (estimator == "WLS" or (sample.rows is None and np.tril(given, -1).any())):
        gamma = given
    elif sample.rows is None:
        gamma = normal_gamma(sample.cov, fixed, means=model.mean_structure)
    else:
        gamma = sample_gamma(sample, fixed, means=model.mean_structure, unbiased=options.asycov == "unbiased")
    if estimator == "OLS":
        return Weights(np.eye(p), None, gamma, _unit(sample.cov.diagonal()) ** 2, efficient=False)
    if estimator == "ULS":
        return Weights(None, np.ones(len(gamma)), gamma, _unit(sample.cov.diagonal()) ** 2, efficient=False)

    W = _ridged(gamma if given is None else given, options)
    i, j = moment_positions(p, means=model.mean_structure)
    fitted = np.flatnonzero(~(np.append(fixed, True)[i] & fixed[j]))  # fixed moments get no weight
    if given is None and sample.kind == "correlation":
        W[i == j, i == j] = 1 / options.weight_penalty
    vector = inverse_weights(
        W, fitted, moment_names(model), options.model_copy(update={"weight_ridge": 0}), sample.label
    )
    sizes = bordered(sample.cov, np.zeros(p), 1.0).diagonal()
    unit = _unit((sizes[i] * sizes[j])[fitted] / W.diagonal()[fitted])
    return Weights(None, vector, gamma, unit, efficient=estimator == "WLS" and not options.weight_ridge)


def inverse_weights(W: Array, fitted: Index, names: list[str], options: Options, label: str) -> Array:
    """The inverse of W's block of `fitted` moments, (k, k), or for DWLS of its diagonal, (k,); zero elsewhere."""
    k = len(W)
    W, names, source = _ridged(block(W, fitted, fitted), options), [names[k] for k in fitted], f"of group {label}"
    if options.discrepancy == "DWLS":
        _refuse_constant(W.diagonal(), names, source)
        vector = np.zeros(k)
        vector[fitted] = 1 / W.diagonal()
        return vector
    matrix = np.zeros((k, k))
    matrix[np.ix_(fitted, fitted)] = _invert(W, names, source)
    return matrix


def _unit(sizes: Array) -> float:
    return float(np.exp(np.log(np.abs(sizes)).mean()))


def _ridged(W: Array, options: Options) -> Array:
    return W + options.weight_ridge * np.diag(W.diagonal())


def _refuse_constant(variances: Array, names: list[str], source: str) -> None:
    if (flat := ~(variances > 0)).any():
        detail = f"The weight matrix {source} has no variance for {listing(np.array(names)[flat].tolist())}. Use ML."
        raise CovaryError("not_positive_definite", detail)


def _invert(W: Array, names: list[str], source: str) -> Array:
    _refuse_constant(W.diagonal(), names, source)
    scaled = correlations(W)
    try:
        np.linalg.cholesky(scaled - 1e-11 * np.eye(len(W)))
    except np.linalg.LinAlgError:
        involved = np.abs(np.linalg.eigh(np.clip(scaled, -1e6, 1e6))[1][:, 0]) > 0.05
        detail = (
            f"The weight matrix {source} is singular or indefinite, in {listing(np.array(names)[involved].tolist())}. "
            "A two-valued variable or too few distinct rows do that. Use DWLS, or set weight_ridge."
        )
        raise CovaryError("not_positive_definite", detail) from None
    return scaled_inverse(W)
