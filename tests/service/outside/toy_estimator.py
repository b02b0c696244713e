"""An estimator from outside the package: least squares on the residuals divided by their standard deviations."""

from typing import Literal

import numpy as np

from covary.data.gamma import sample_gamma
from covary.estimation.discrepancy import Weights
from covary.estimation.matrix_least_squares import MatrixLeastSquares
from covary.estimators import registry
from covary.estimators.least_squares.estimators import LeastSquares
from covary.schemas.invariance import InvarianceRequest
from covary.schemas.options import Options
from covary.schemas.request import FitRequest


class ScaleFreeLeastSquares(LeastSquares):
    discrepancy = MatrixLeastSquares

    def weights(self, sample, group, options, given):
        fixed = np.isin(sample.variables, group.fixed_variables)
        gamma = sample_gamma(sample, fixed, means=group.mean_structure)
        return Weights(matrix=np.diag(1 / sample.cov.diagonal()), gamma=gamma, efficient=False)


registry.CONTINUOUS["SLS"] = ScaleFreeLeastSquares()

# Inside the package, this is one more name in the schema's list.
field = Options.model_fields["estimator"]
field.annotation = Literal[field.annotation, "SLS"]
for schema in (Options, FitRequest, InvarianceRequest):
    schema.model_rebuild(force=True)
