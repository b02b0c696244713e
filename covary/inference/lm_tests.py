"""Lagrange multiplier (score) tests.

Each test opens one more direction. With g its gradient, h its information, k (q,) its cross-information with the free
parameters (all for the whole sample), and V the estimates' covariance under the active constraints:

    statistic = g^2 / (h - k' V k)      change along it = -g / (h - k' V k)      change in theta = -V k change

For a fixed place the direction is that cell; for a place in an equality it is that cell alone, on top of the shared
value; for an active constraint it is a direction that moves that constraint and no other. Where the estimator needs the
sandwich, the statistic's denominator is the variance of g - k' V (the free parameters' gradient) under it.
"""

from typing import Any

import numpy as np
from scipy.special import chdtrc

from covary.arrays import Array, Mask, outer
from covary.inference.rows import Row, rows
from covary.inference.satorra_bentler import meat_metric
from covary.inference.solution import Part, Solution
from covary.inference.standardized import standardizer
from covary.model.ram import Cells, RamStack
from covary.model.table import Row as TableRow

UNIDENTIFIED = 1e-8  # a direction with a smaller share of its information left would not be identified
CHUNK = 200_000  # entries of the cross-information held at once

Columns = dict[str, Any]


def lm_table(solution: Solution) -> list[Row]:
    """Every test whose release would be identified, largest first."""
    if not solution.run.converged:
        return []
    pieces = [_place_tests(solution, part) for part in solution.parts]
    if solution.run.active.any():
        pieces.append(_constraint_tests(solution))
    size = [len(piece["statistic"]) for piece in pieces]
    columns = {
        key: np.concatenate([np.broadcast_to(piece[key], n) for piece, n in zip(pieces, size, strict=True)])
        for key in pieces[0]
    }
    order = np.argsort(-columns["statistic"], kind="stable")
    *described, into_fixed_predictor, statistic, epc, epc_std = (column[order] for column in columns.values())
    pvalue = chdtrc(1, statistic)
    return rows(
        **dict(zip(columns, described, strict=False)),
        statistic=statistic,
        df=1,
        pvalue=pvalue,
        epc=epc,
        epc_std=epc_std,
        into_fixed_predictor=into_fixed_predictor,
    )


def _unlisted_candidates(stack: RamStack, g: int) -> Mask:
    """The cells with no row that lavaan's modification indices consider, laid out as [P, A, m]."""
    model, n = stack.models[g], stack.n
    latent = np.arange(n) >= stack.p
    exogenous, indicator, regression = np.zeros((3, n), dtype=bool)
    exogenous[[stack.position[name] for name in model.exogenous]] = True
    indicator[[stack.position[row.rhs] for row in model.rows if row.op == "=~"]] = True
    regression[[stack.position[name] for row in model.rows if row.op == "~" for name in (row.lhs, row.rhs)]] = True
    indicator &= ~latent
    covariances = outer(indicator, indicator) | outer(exogenous, exogenous) | outer(latent, latent)
    loadings = outer(~latent & ~exogenous & ~regression, latent)
    regressions = outer(regression, regression) & ~outer(indicator, latent) & ~np.eye(n, dtype=bool)
    return np.hstack([np.tril(covariances), loadings | regressions, np.zeros((n, stack.width - 2 * n), dtype=bool)])


def _candidates(solution: Solution, stack: RamStack) -> tuple[Mask, Array]:
    """Which cells are tested in each group, and the position of each one's row there, or -1: both (G, n, 2n + 1)."""
    parameters = solution.parameters
    shared = np.bincount(np.concatenate(parameters.slots), minlength=parameters.constant_slot + 1) > 1
    shared[len(solution.theta) :] = False
    shared[-1] = True  # the slot of all fixed places
    tested = np.array([_unlisted_candidates(stack, g) for g in range(len(stack.groups))])
    positions = np.full(tested.shape, -1)
    for g, (group, cells) in enumerate(zip(stack.groups, stack.row_cells, strict=True)):
        from_sample = np.array([row.from_sample for row in stack.models[g].rows], dtype=bool)
        tested[g, cells.u, cells.v] = shared[parameters.slots[group]] & ~from_sample
        positions[g, cells.u, cells.v] = np.arange(len(cells))
        if (places := stack.models[g].lm_places) is not None:
            chosen, listed = np.zeros_like(tested[g]), stack.cells_of(TableRow(*place) for place in places)
            chosen[listed.u, listed.v] = True
            chosen[cells.u[from_sample], cells.v[from_sample]] = False
            tested[g] = np.where(stack.varies[g] & (positions[g] >= 0), tested[g], chosen)
    if solution.objective.discrepancy.is_conditional:
        tested[:, : stack.p][stack.from_sample] = False
    return tested, positions


def _place_tests(solution: Solution, part: Part) -> Columns:
    """The tests of one stack's fixed and tied places. Arrays are (G, tested cells).

    In the module's symbols, `information` is h, `cross` is k, `response` is k' V, and `partial` is h - k' V k. `drift`
    is how far a tied place's shared value moves back for each unit of the change.
    """
    stack, fit = part.stack, part.fit
    tested, positions = _candidates(solution, stack)
    cells = stack.cells_where(np.asarray(tested.any(axis=0)))
    weights = solution.weight * part.term.shares[:, None]
    V = solution.phi_expected.take(stack.slots).matrix
    metric = fit.metric.holding(stack.from_sample)
    meat = meat_metric(fit) if solution.uses_sandwich else None
    robust = solution.phi_expected_errors.take(stack.slots).matrix if meat else V
    gradient = weights * fit.gradient(cells)

    # The step that the optimizer would still take is tiny, but it matters where little information is left.
    remaining = solution.expected.matrix @ (solution.weight * solution.point.gradient)
    remaining = np.concatenate([remaining, solution.point.jacobian @ remaining, [0.0]])
    own = np.full(tested.shape[1:], -1)
    own[stack.cells.u, stack.cells.v] = np.arange(len(stack.cells))
    own = own[cells.u, cells.v]
    information, partial, variance, drift = np.zeros((4, *gradient.shape))
    size = max(CHUNK // max(stack.slots.size, 1), 256)
    for start in range(0, len(cells), size):
        chunk = slice(start, start + size)
        these = cells[chunk]
        cross = metric.cross(these, stack.cells)
        response = cross @ V
        held = information[:, chunk] = weights * fit.metric.paired(these, these)
        if metric is not fit.metric:
            held = weights * metric.paired(these, these)
        variance[:, chunk] = partial[:, chunk] = held - weights**2 * np.einsum("gkc,gkc->gk", response, cross)
        if meat:  # the gradient's own response to the free parameters, with nothing held
            whole = cross if metric is fit.metric else fit.metric.cross(these, stack.cells)
            shared = (whole @ robust) * whole - 2 * (whole @ V) * meat.cross(these, stack.cells)
            variance[:, chunk] = weights * meat.paired(these, these) + weights**2 * shared.sum(axis=2)
        gradient[:, chunk] -= weights * (cross @ remaining[stack.slots][..., None])[..., 0]
        tied = np.flatnonzero(own[chunk] >= 0)
        drift[:, start + tied] = weights * response[:, tied, own[chunk][tied]]
    least = 0 if metric is fit.metric else UNIDENTIFIED * information  # fixed moments have no sampling variance
    change = -gradient / partial
    epc = change * (1 - drift)
    g, k = np.nonzero(tested[:, cells.u, cells.v] & (partial > UNIDENTIFIED * information) & (variance > least))
    return _describe(solution, part, g, cells[k], positions) | {
        "statistic": (gradient**2 / variance)[g, k],
        "epc": epc[g, k],
        "epc_std": (epc * standardizer(fit.moments, cells))[g, k],
    }


def _describe(solution: Solution, part: Part, groups: Array, cells: Cells, positions: Array) -> Columns:
    """The kind, place and label of each test. A place that has a row is written as that row is."""
    stack, n = part.stack, part.stack.n
    names = np.array([*stack.variables, ""], dtype=object)
    in_regression = np.zeros((len(stack.groups), n), dtype=bool)
    for g, model in enumerate(stack.models):
        in_regression[g, [stack.position[x] for row in model.rows if row.op == "~" for x in (row.lhs, row.rhs)]] = True
    is_loading = cells.is_path & (cells.other >= stack.p) & (cells.u < stack.p) & ~in_regression[groups, cells.u]
    reverse = is_loading | cells.in_P
    lhs, rhs = names[np.where(reverse, cells.other, cells.u)], names[np.where(reverse, cells.u, cells.other)]
    op = np.select([is_loading, cells.in_P], ["=~", "~~"], "~").astype(object)
    label = np.full(len(cells), None)
    is_fixed = np.pad(stack.from_sample, [(0, 0), (0, n - stack.p)])
    is_tied = stack.varies[groups, cells.u, cells.v]
    at = positions[groups, cells.u, cells.v]
    for k in np.flatnonzero(at >= 0).tolist():
        row = stack.models[groups[k]].rows[at[k]]
        lhs[k], op[k], rhs[k], label[k] = row.lhs, row.op, row.rhs, row.label
    return {
        "kind": np.array(["add", "release_equality"], dtype=object)[is_tied.astype(int)],
        "group": np.array(part.labels, dtype=object)[groups],
        "lhs": lhs,
        "op": op,
        "rhs": rhs,
        "label": label,
        "constraint": None,
        "into_fixed_predictor": cells.is_path & is_fixed[groups, cells.u],
    }


def _constraint_tests(solution: Solution) -> Columns:
    """The active constraints' tests. `epc` is the change in left side less right; for a bound, in the parameter."""
    constraints, point, A = solution.model.constraints, solution.point, solution.active_rows
    active = np.flatnonzero(solution.run.active)
    scaled = np.linalg.pinv(A, rcond=1e-9)
    alone = np.abs(A @ scaled - np.eye(len(A))).max(axis=0) < 1e-6  # dropping a redundant constraint frees nothing
    directions = (scaled / point.scale[:, None]).T
    cross = solution.weight * (point.information @ directions.T).T
    information = (cross * directions).sum(axis=1)
    response = (solution.expected.matrix @ cross.T).T
    partial = information - (response * cross).sum(axis=1)
    gradient = solution.weight * (directions - response) @ point.gradient
    change, variance = -gradient / partial, partial
    if solution.uses_sandwich:
        variance = np.vecdot((solution.meat @ (directions - response).T).T, directions - response)
    moved = (constraints.linearize(point.theta)[1][active] * directions).sum(axis=1) * constraints.sign[active]
    for position, k in enumerate(active.tolist()):
        if k in constraints.bounded:
            moved[position] = directions[position, constraints.bounded[k]]
    keep = (
        alone
        & (active < len(constraints.written))
        & (partial > UNIDENTIFIED * information)
        & (information > 0)
        & (variance > 0)
    )

    places = [_bounded_place(solution, k) for k in active[keep].tolist()]
    group, lhs, op, rhs, label, factor = np.array(places, dtype=object).reshape(-1, 6).T
    epc = (change * moved)[keep]
    described = {
        "kind": np.array("release_constraint", dtype=object),
        "group": group,
        "lhs": lhs,
        "op": op,
        "rhs": rhs,
        "label": label,
    }
    return described | {
        "constraint": np.array(constraints.texts, dtype=object)[active[keep]],
        "into_fixed_predictor": False,
        "statistic": (gradient**2 / variance)[keep],
        "epc": epc,
        "epc_std": epc * factor.astype(float),
    }


def _bounded_place(solution: Solution, k: int) -> tuple[Any, ...]:
    """For a constraint on one parameter: its first place, its label, and the factor that standardizes its change."""
    constraints, parameters = solution.model.constraints, solution.parameters
    if (slot := constraints.bounded.get(k)) is None:
        return None, None, None, None, None, np.nan
    for group, part, g in solution.groups():
        if (places := np.flatnonzero(parameters.slots[group] == slot)).size:
            r = places[0]
            row = part.stack.models[g].rows[r]
            factor = standardizer(part.moments, part.stack.row_cells[g])[g, r]
            return part.labels[g], row.lhs, row.op, row.rhs, row.label, factor
    return None, None, None, None, parameters.names[slot], np.nan
