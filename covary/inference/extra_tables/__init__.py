"""The tables that `include` can ask for."""

from collections.abc import Callable

from covary.inference.extra_tables.communalities import communalities_table
from covary.inference.extra_tables.descriptives import descriptives_table, kurtosis_cases_table, kurtosis_table
from covary.inference.extra_tables.equations import determination_table, stability_table
from covary.inference.extra_tables.iterations import history_table, starts_table
from covary.inference.extra_tables.latent import latent_moments_table, score_coefficients_table
from covary.inference.extra_tables.matrices import matrices_table
from covary.inference.extra_tables.missing import coverage_table, patterns_table
from covary.inference.extra_tables.rankings import lm_sets_table, ranked_residuals_table
from covary.inference.extra_tables.reliability import reliability_table
from covary.inference.extra_tables.vcov import vcov_table
from covary.inference.rows import Row
from covary.inference.solution import Solution

EXTRA_TABLES: dict[str, Callable[[Solution], list[Row]]] = {
    "vcov": vcov_table,
    "descriptives": descriptives_table,
    "kurtosis": kurtosis_table,
    "kurtosis_cases": kurtosis_cases_table,
    "determination": determination_table,
    "stability": stability_table,
    "latent_moments": latent_moments_table,
    "score_coefficients": score_coefficients_table,
    "ranked_residuals": ranked_residuals_table,
    "starts": starts_table,
    "history": history_table,
    "matrices": matrices_table,
    "communalities": communalities_table,
    "lm_sets": lm_sets_table,
    "patterns": patterns_table,
    "coverage": coverage_table,
    "reliability": reliability_table,
}
