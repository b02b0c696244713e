"""Wald tests: of the user's hypotheses, and stepwise of parameters that might be zero.

For hypotheses h(theta) = 0 with Jacobian J, and estimates with covariance V, the delta method gives h the covariance
J V J'. The statistic h' (J V J')^+ h is chi-square on the rank of J V J', which is less than the number of hypotheses
if some follow from the others or from the model's constraints.

The stepwise multivariate test is that of "Modification Indices" in the TCALIS chapter of the SAS/STAT 9.2 User's Guide.
"""

import numpy as np
from scipy.special import chdtrc, chdtri

from covary.arrays import Array
from covary.errors import CovaryError, Where, listing
from covary.inference.estimates import place_columns
from covary.inference.rows import Row
from covary.inference.solution import Solution
from covary.inference.standard_errors import Covariance
from covary.linalg.inverse import Conditioning
from covary.model.expressions import parse_constraint
from covary.model.scope import Formulas, Scope
from covary.optimize.quadratic_programme import row_space
from covary.schemas.request import WaldTest


def parse_hypotheses(test: WaldTest, scope: Scope, pointer: str) -> Formulas:
    """h(theta), which is zero under the hypotheses."""
    parsed = [parse_constraint(text, Where(f"{pointer}/hypotheses/{i}")) for i, text in enumerate(test.hypotheses)]
    for hypothesis in parsed:
        if hypothesis.relation != "==":
            detail = f"A Wald test takes equalities, and {hypothesis.difference.text} is not one. Write it with ==."
            raise CovaryError("invalid_request", detail, hypothesis.difference.where)
    return scope.formulas(hypothesis.difference for hypothesis in parsed)


def wald_row(name: str, hypotheses: Formulas, theta: Array, covariance: Covariance) -> Row:
    """h' (J V J')^+ h, on as many degrees of freedom as J V J' has rank. Raises if there is no such test."""

    def refusal(reason: str, which: Array | None = None) -> CovaryError:
        chosen = [h for k, h in enumerate(hypotheses.expressions) if which is None or which[k]]
        detail = f"The Wald test {name} cannot be made: {reason.format(listing(h.text for h in chosen))}."
        return CovaryError("invalid_model", detail, chosen[0].where)

    h, J = hypotheses.linearize(theta)
    if np.isnan(covariance.matrix.core).any():
        raise refusal("the fit has no standard errors. Refit until it converges, with se not none")
    if (undefined := ~np.isfinite(h + J.sum(axis=1))).any():
        raise refusal("{} is undefined at the estimates", undefined)
    if (unidentified := ~covariance.estimable(J)).any():
        raise refusal("the data do not identify {}. Identify the model first", unidentified)
    unit = np.sqrt(covariance.yardstick(J))
    if (overflowing := ~np.isfinite(unit) | (np.abs(h) > 1e100 * np.where(unit > 0, unit, 1.0))).any():
        raise refusal("{} holds numbers too large to compute with. Rescale it", overflowing)
    unit = np.where(unit > 0, unit, 1.0)
    h, J = h / unit, J / unit[:, None]
    # Redundant hypotheses are removed first, so that only the constraints can leave a variance near zero.
    U, s, _ = row_space(J * covariance.unit)
    basis = U / s
    values, vectors = np.linalg.eigh(basis.T @ (J @ (covariance.matrix @ J.T)) @ basis)
    kept = values > 1e-12 * max(values.max(initial=0), 100)
    components = vectors[:, kept].T @ basis.T @ h  # uncorrelated, with the variances values[kept]
    if np.abs(h - (U * s) @ vectors[:, kept] @ components).max() > 1e-6 * (1 + np.abs(h).max()):
        raise refusal("{} cannot hold together with the model's fixed values and active constraints. Drop one")
    if not kept.any():
        raise refusal("the model already imposes {}. Its LM test shows what releasing it would gain")
    statistic, df = float((components**2 / values[kept]).sum()), int(kept.sum())
    return {"name": name, "statistic": statistic, "df": df, "pvalue": float(chdtrc(df, statistic))}


def stepwise_table(solution: Solution) -> list[Row]:
    """Set to zero, one at a time, the parameter that adds least to the joint statistic, until that is significant.

    Conditional on those chosen, a parameter adds estimate^2 / variance; a Cholesky column updates both.
    """
    se = solution.covariance.own_errors()
    candidates = np.isfinite(se)
    se = np.where(candidates, se, solution.covariance.unit)
    z, variances = solution.theta / se, candidates.astype(float)
    critical = chdtri(1, solution.options.stepwise_alpha)
    if (z * z).min(where=candidates, initial=np.inf) > critical:
        return []
    correlations = Conditioning(solution.covariance.matrix.scaled(1 / se))
    statistic = 0.0
    places = place_columns(solution.model, [sample.label for sample in solution.samples])
    del places["status"]
    first_place = {name: position for position, name in reversed(list(enumerate(places["name"])))}
    table: list[Row] = []
    for step in range(len(z)):
        increments = np.where(variances > 1e-9, z * z / variances, np.inf)
        k = int(increments.argmin())
        if increments[k] > critical:
            break
        statistic += float(increments[k])
        column = correlations.given(k, variances[k])
        z, variances = z - column * z[k] / np.sqrt(variances[k]), variances - column**2
        first = first_place[solution.parameters.names[k]]
        place = {key: values[first] for key, values in places.items()}
        df = step + 1
        test = {"increment": float(increments[k]), "statistic": statistic, "df": df}
        table.append({"step": df, **place, **test, "pvalue": float(chdtrc(df, statistic))})
    return table
