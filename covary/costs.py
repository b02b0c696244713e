"""What the numerical parts of a check cost, in the steps of `covary.effort`.

The numerical code knows no budget. Where sizes decide the work, its caller pays here beforehand. Where the work is an
iteration, the caller passes one of these functions as its `on_work`.
"""

from covary import effort

OPERATIONS_PER_STEP = 2000  # floating-point operations, inside a matrix product or a decomposition


def pay_for_jacobian(rows: int, columns: int) -> None:
    effort.spend(rows * columns // 2, "the derivatives of its constraints and tests")


def pay_for_rank(rows: int, columns: int) -> None:
    """For the singular values of a Jacobian."""
    effort.spend(rows * columns * min(rows, columns) // OPERATIONS_PER_STEP, "its constraints and tests")


def pay_for_wald_test(n_hypotheses: int, n_parameters: int, covariance_entries: int) -> None:
    """For J V J' and the rank of J, where V is stored as this many entries."""
    effort.spend(2 * n_hypotheses * covariance_entries // OPERATIONS_PER_STEP, "its hypotheses")
    pay_for_rank(n_hypotheses, n_parameters)


def pay_for_feasibility(operations: int) -> None:
    """For one round of the search for a point that meets the constraints."""
    effort.spend(operations // OPERATIONS_PER_STEP, "its constraints")


def pay_for_extraction(n_variables: int) -> None:
    """For one eigendecomposition of an exploratory model's matrix."""
    effort.spend(100 + n_variables**3 // OPERATIONS_PER_STEP, "the extraction of its factors")


def pay_for_rotation(n_loadings: int) -> None:
    """For one round of gradient projection, on this many loadings over all its starts."""
    effort.spend(200 + n_loadings // 50, "the rotation of its factors")
