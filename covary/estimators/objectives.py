"""What each estimator minimizes, and on which sample statistics."""

from dataclasses import replace

from covary.arrays import Array
from covary.data.patterns import Patterns
from covary.data.sample import Sample
from covary.data.scores import Scores
from covary.estimation.discrepancies import Discrepancy, MatrixLeastSquares, MaximumLikelihood, MomentLeastSquares
from covary.estimation.objective import Objective
from covary.estimation.weights import Weights, weights_of
from covary.estimators.fiml.discrepancy import CasewiseLikelihood, FullInformation
from covary.estimators.fiml.unrestricted import guessed_moments, unrestricted_moments
from covary.estimators.wlsmv.discrepancy import OrdinalLeastSquares, ordinal_statistics
from covary.model.compiled import Model
from covary.model.table import GroupModel
from covary.schemas.options import Options

# With no unrestricted model F has no natural zero, but the optimizer needs it positive. So it is counted from this far
# below a guess's deviance, for each variable: as if every residual variance were over 20,000 times smaller.
HEADROOM = 10.0


def build_objective(
    model: Model, samples: list[Sample], options: Options, given: list[Array | None], *, estimates_only: bool = False
) -> Objective:
    """`given` holds the user's weight matrices. The objective's samples are the final ones.

    With `estimates_only`, as for a bootstrap replicate, FIML does not look for the unrestricted model.
    """
    groups = zip(samples, model.table.groups, given, strict=True)
    if _is_ordinal(model):
        finished = [ordinal_statistics(sample, group, options) for sample, group, _ in groups]
    else:
        finished = [
            _statistics(sample, group, options.model_copy(update=group.options), matrix, estimates_only)
            for sample, group, matrix in groups
        ]
    return Objective.build(model, [s for s, _ in finished], _discrepancy(model, options), [w for _, w in finished])


def _is_ordinal(model: Model) -> bool:
    return any(group.categories for group in model.table.groups)


def _discrepancy(model: Model, options: Options) -> type[Discrepancy]:
    if _is_ordinal(model):
        return OrdinalLeastSquares
    if options.missing == "fiml":
        return FullInformation
    if options.discrepancy == "ML":
        return CasewiseLikelihood if options.estimator == "MLR" else MaximumLikelihood
    return MatrixLeastSquares if options.discrepancy in ("GLS", "OLS") else MomentLeastSquares


def _statistics(
    sample: Sample, model: GroupModel, options: Options, given: Array | None, estimates_only: bool
) -> tuple[Sample, Weights]:
    if options.missing != "fiml" and options.estimator != "MLR":
        return sample, weights_of(sample, model, options, given)
    assert sample.rows is not None
    rows, multipliers = sample.rows, sample.multipliers
    patterns = Patterns(rows, multipliers, 0.0 if model.mean_structure else multipliers @ rows / multipliers.sum())
    weights = Weights(efficient=options.estimator == "ML", patterns=patterns, scores=Scores(sample, patterns))
    if options.missing != "fiml":
        return sample, weights
    found = guessed_moments(patterns) if estimates_only else unrestricted_moments(patterns)
    deviance = patterns.at(found.cov, found.mean).deviance
    if not found.is_maximum:
        deviance -= HEADROOM * len(sample.variables)
    finished = replace(sample, cov=found.cov, mean=found.mean, is_guess=not found.is_maximum)
    return finished, replace(weights, deviance=deviance)
