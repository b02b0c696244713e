"""How large a model may be, in any language."""

from covary import costs, effort, limits
from covary.errors import CovaryError, Where
from covary.model.table import GroupModel

PLACES_PER_PARAMETER = 10


def check_variables(count: int, where: Where | None) -> None:
    limits.check("max_variables", count, "The model has {} variables in one group, observed and latent", where)


def check_places(count: int, where: Where | None) -> None:
    """Of all groups together. Fixed and tied places cost less than free parameters, so more are allowed."""
    if count > PLACES_PER_PARAMETER * limits.limit("max_parameters"):
        cause = (
            f"The model has {count:,} places or more, free or fixed, over all groups. "
            f"It may have {PLACES_PER_PARAMETER} for each free parameter that is allowed"
        )
        raise CovaryError("too_large", limits.refusal("max_parameters", cause), where)


def check_free(count: int) -> None:
    limits.check("max_parameters", count, "The model has {} free parameters")


def check_constraints(count: int, n_free: int) -> None:
    """Of bounds, constraints and a rotation's conditions together. Pays for their Jacobian."""
    limits.check("max_matrix_size", count, "The model has {} bounds and constraints")
    costs.pay_for_jacobian(count, n_free)


def check_entries(count: int, what: str, where: Where | None = None) -> None:
    """A table that is not square may have as many entries as the largest square matrix."""
    if count > limits.limit("max_matrix_size") ** 2:
        cause = f"{what} make {count:,} numbers, which is more than a square matrix of the largest order holds"
        raise CovaryError("too_large", limits.refusal("max_matrix_size", cause), where)


def pay_for_group(model: GroupModel, label: str) -> None:
    """For its matrices, and for its rows, each of which repeats names."""
    n = len(model.observed) + len(model.latent)
    longest = max(map(len, model.observed + model.latent), default=0)
    effort.spend(2 * n * n + len(model.rows) * (20 + (longest + len(label)) // 4), "the groups' models")
