"""`covary fit` and `covary invariance`, which need no server. Each names only the flags that are its own."""

import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import orjson
from typer import Option, echo

import covary
from covary.errors import CovaryError
from covary_app.flags import SharedFlags, split_commas, with_shared_flags

if TYPE_CHECKING:
    from covary.results import Result


@with_shared_flags
def fit(
    flags: SharedFlags,
    diagram: Annotated[Path | None, Option(metavar="FILE", help="Also write the path diagram as SVG.")] = None,
) -> None:
    """Fit one model with no server, and print a report. Flags override a request's own values.

    \b
    Examples:
      covary fit request.json
      covary fit model.lav data.csv --group-by school --group-equal loadings
      covary fit model.lav data.sav --estimator MLR --missing fiml --html out.html
      covary fit model.lav data.csv --option se=bootstrap --csv parameters
    """
    request = flags.request()
    result = covary.fit(request, progress=sys.stderr.isatty())
    _show(result, flags)
    if diagram:
        _write(diagram, result.diagram())


@with_shared_flags
def invariance(
    flags: SharedFlags,
    levels: Annotated[list[str] | None, Option(metavar="LEVELS", help="Such as configural,metric,scalar.")] = None,
    search_partial: Annotated[bool, Option("--search-partial", help="Release equalities that misfit.")] = False,
) -> None:
    """Test measurement invariance with no server, and print a report.

    \b
    Examples:
      covary invariance model.lav data.csv --group-by school --html out.html
      covary invariance model.lav data.dta --group-by sex --search-partial
      covary invariance model.lav data.csv --group-by school --csv steps
    """
    request = flags.request(levels=split_commas(levels), search_partial=search_partial)
    _show(covary.invariance(request, progress=sys.stderr.isatty()), flags)


def _show(result: "Result", flags: SharedFlags) -> None:
    if flags.as_csv:  # a table alone would not say that its fit did not converge
        echo(result.csv(flags.as_csv).encode(), nl=False)
        for warning in result["warnings"]:
            echo(f"covary: warning: {warning['code']}: {warning['message']}", err=True)
    else:
        echo(orjson.dumps(result) if flags.as_json else str(result).rstrip("\n"))
    if flags.html:
        _write(flags.html, result.html())


def _write(path: Path, text: str) -> None:
    try:
        path.write_text(text, encoding="utf-8")
    except OSError as error:
        raise CovaryError("invalid_request", f"Cannot write {path}: {error.strerror}.") from None
