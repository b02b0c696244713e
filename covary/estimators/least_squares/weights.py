"""Weight matrices of least squares, and their checked inverses."""

import numpy as np

from covary.arrays import Array, Index, block, correlations, is_positive_definite, moment_positions, scaled_inverse
from covary.errors import CovaryError, listing
from covary.model.table import GroupModel

SINGULAR = 1e-11  # the least eigenvalue of a weight matrix with a unit diagonal


def moment_names(group: GroupModel) -> list[str]:
    """Of the k moments: the lower triangle of S by rows, and then the means if they are modelled."""
    names = group.observed
    pairs = zip(*moment_positions(len(names), means=group.mean_structure), strict=True)
    return [f"{names[j]}~~{names[i]}" if i < len(names) else f"{names[j]}~1" for i, j in pairs]


def geometric_mean(sizes: Array) -> float:
    return float(np.exp(np.log(np.abs(sizes)).mean()))


def inverse_of_block(W: Array, fitted: Index, names: list[str], whose: str) -> Array:
    """The inverse of W's block of `fitted` moments, with zeros elsewhere: (k, k)."""
    matrix = np.zeros_like(W)
    matrix[np.ix_(fitted, fitted)] = checked_inverse(block(W, fitted, fitted), [names[k] for k in fitted], whose)
    return matrix


def inverse_of_diagonal(W: Array, fitted: Index, names: list[str], whose: str) -> Array:
    """1 / W's diagonal at the `fitted` moments, with zeros elsewhere: (k,)."""
    vector, variances = np.zeros(len(W)), W.diagonal()[fitted]
    _refuse_constant(variances, [names[k] for k in fitted], whose)
    vector[fitted] = 1 / variances
    return vector


def checked_inverse(W: Array, names: list[str], whose: str) -> Array:
    """Raises CovaryError, with the `names` of the rows at fault, unless W is positive definite."""
    _refuse_constant(W.diagonal(), names, whose)
    if not is_positive_definite(W, SINGULAR):
        involved = np.abs(np.linalg.eigh(np.clip(correlations(W), -1e6, 1e6))[1][:, 0]) > 0.05
        detail = (
            f"The weight matrix {whose} is singular or indefinite, in {listing(np.array(names)[involved].tolist())}. "
            "A two-valued variable or too few distinct rows do that. Use DWLS, or set weight_ridge."
        )
        raise CovaryError("not_positive_definite", detail)
    return scaled_inverse(W)


def _refuse_constant(variances: Array, names: list[str], whose: str) -> None:
    if (flat := ~(variances > 0)).any():
        detail = f"The weight matrix {whose} has no variance for {listing(np.array(names)[flat].tolist())}. Use ML."
        raise CovaryError("not_positive_definite", detail)
