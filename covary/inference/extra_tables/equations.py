"""The model's equations as a system: how much they determine, and whether their feedback dies away."""

import numpy as np

from covary.arrays import Array, Index, block, correlations, outer
from covary.errors import CovaryError, Where, listing, pointer, suggestion
from covary.inference.rows import Row, number
from covary.inference.solution import Solution
from covary.model.compiled import Model
from covary.schemas.options import Options

SINGULAR = 1e-10  # of an eigenvalue, in units of the variables' variances


def determination_sets(model: Model, options: Options) -> list[dict[str, Index]]:
    """Each group's named sets, as positions among its variables.

    A set of the request holds in each group where all its members are dependent, and there must be one.
    """
    found: list[dict[str, Index]] = [{} for _ in model.table.groups]
    known: dict[str, None] = {}
    for stack in model.stacks:
        for g, group in enumerate(stack.groups):
            dependent = {stack.variables[i]: i for i in np.flatnonzero(stack.paths[g].any(axis=1))}
            known |= dict.fromkeys(dependent)
            own = stack.models[g].options.get("determination", {})
            for name, members in (options.determination | own).items():
                if members and dependent.keys() >= set(members):
                    found[group][name] = np.unique([dependent[member] for member in members])
                elif name in own:
                    raise _unusable_set(name, members, list(dependent))
    for name, members in options.determination.items():
        if not any(name in sets for sets in found):
            raise _unusable_set(name, members, list(known))
    return found


def _unusable_set(name: str, members: list[str], dependent: list[str]) -> CovaryError:
    if others := [member for member in members if member not in dependent]:
        cause = f"no path leads to {listing(others)}.{suggestion(others[0], dependent)}"
    else:
        cause = "no one group has them all. Split the set." if members else "it is empty."
    detail = f"The determination set {name} must list dependent variables, but {cause}"
    return CovaryError("invalid_model", detail, Where(pointer("options", "determination", name)))


def determination_table(solution: Solution) -> list[Row]:
    named, table = determination_sets(solution.model, solution.options), []
    for group, part, g in solution.groups():
        dependent, p = np.flatnonzero(part.stack.paths[g].any(axis=1)), part.stack.p
        sets: list[tuple[str, str | None, Index]] = [
            ("all", None, dependent),
            ("latent", None, dependent[dependent >= p]),
            ("manifest", None, dependent[dependent < p]),
            *(("set", name, at) for name, at in named[group].items()),
        ]
        for kind, name, at in sets:
            value = number(_determination(block(part.moments.solved[1][g], at, at), block(part.moments.C[g], at, at)))
            table.append({"group": part.labels[g], "kind": kind, "name": name, "n_variables": len(at), "value": value})
    return table


def _determination(residual: Array, total: Array) -> float:
    """1 - |residual| / |total| for two (k, k) covariance matrices; NaN if total is singular or either is improper."""
    if not len(total) or (total.diagonal() <= 0).any():
        return np.nan
    sd = np.sqrt(total.diagonal())
    unexplained, whole = np.linalg.eigvalsh(residual / outer(sd, sd)), np.linalg.eigvalsh(correlations(total))
    if whole[0] < SINGULAR or unexplained[0] < -SINGULAR:
        return np.nan
    return 1 - float(np.prod(np.maximum(unexplained, 0) / whole))


def stability_table(solution: Solution) -> list[Row]:
    """The largest modulus of an eigenvalue of A. Only variables on a loop can give one that is not zero."""
    table = []
    for _, part, g in solution.groups():
        looped = np.flatnonzero(part.stack.reach[g].diagonal())
        value = float(np.abs(np.linalg.eigvals(block(part.moments.solved[0][g], looped, looped))).max(initial=0))
        table.append({"group": part.labels[g], "recursive": not len(looped), "coefficient": value, "stable": value < 1})
    return table
