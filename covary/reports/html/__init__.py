"""Results as self-contained web pages, with no script and no outside request."""

from collections.abc import Mapping

from covary.reports import invariance, tables
from covary.reports.cells import Row, interval_name, option
from covary.reports.diagram import diagram
from covary.reports.html.estimates import estimate_grids
from covary.reports.html.fit import fit_grid, fit_summary
from covary.reports.html.grids import grid_of, grids_of
from covary.reports.html.heat_map import heat_maps
from covary.reports.html.pages import render
from covary.reports.html.plots import group_plots
from covary.reports.methods import difference_tests, fit_methods, invariance_methods, ladder_faults

MOST_DIAGRAMS = 3


def fit_report(result: Row, title: str | None = None) -> str:
    labels, interval = tables.group_labels(result), interval_name(option(result, "confidence"))
    drawn = labels if len(labels) <= MOST_DIAGRAMS else labels[:1]
    return render(
        "fit.html",
        title=title or "Model fit",
        result=result,
        n_groups=len(labels),
        fit=fit_grid(result),
        summary=fit_summary(result),
        fit_tables=grids_of([tables.groups(result), tables.optima(result)]),
        diagrams=list(dict.fromkeys(diagram(result, label) for label in drawn)),
        n_drawn=len(drawn),
        estimates=[*estimate_grids(result), *grids_of([tables.indirect_effects(result)], interval)],
        tests=grids_of(tables.tests(result)),
        residual_kind=tables.residual_kind(result),
        heat_maps=heat_maps(result),
        residuals=grids_of([tables.largest_residuals(result)]),
        included=grids_of(tables.included(result)),
        methods=fit_methods(result),
    )


def invariance_report(result: Row, fits: Mapping[str, Row], title: str | None = None) -> str:
    """`fits` has each step's result by its `fit_id`. The plot is of the first step there that converged."""
    usable = (step for step in result["steps"] if fits.get(step["fit_id"], {}).get("converged"))
    step = next(usable, None)
    fit = fits[step["fit_id"]] if step else {}
    interval = interval_name(option(fit, "confidence"))
    findings = invariance.findings(result)
    return render(
        "invariance.html",
        title=title or "Measurement invariance",
        result=result,
        faults=ladder_faults(result, fits),
        groups=grid_of(invariance.groups(result)),
        ladder=grid_of(invariance.ladder(result)),
        test=difference_tests(result["steps"]),
        findings={name: grids_of([table], interval) for name, table in findings.items()},
        step=step,
        interval=interval,
        plots=group_plots(fit) if fit else [],
        diagram=diagram(fit, labels="none") if fit else None,
        methods=invariance_methods(result, fits),
    )
