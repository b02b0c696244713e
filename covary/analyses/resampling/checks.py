"""Requests for resampling or a search that have no meaning, or no end."""

from covary import limits
from covary.data.sample import Sample
from covary.errors import CovaryError, Where
from covary.estimation.global_search import DEFAULT_STARTS
from covary.estimators.base import refuse_bollen_stine
from covary.model.sizes import check_entries
from covary.schemas.options import Options
from covary.schemas.resampling import Bootstrap

MOST_DELETIONS = 20_000  # beyond this, leaving out one row moves the estimates by little more than their precision
SMALLEST_POPULATION = 5


def check_resampling(samples: list[Sample], options: Options, n_parameters: int) -> None:
    _check_search(options)
    settings = options.bootstrap or Bootstrap()
    if options.bootstrap and options.se != "bootstrap":
        if not settings.bollen_stine:
            raise _conflict("bootstrap", "bootstrap has no use without se: bootstrap or bollen_stine. Add one.")
        if settings.interval != "percentile":
            raise _conflict("bootstrap/interval", f"interval: {settings.interval} needs se: bootstrap. Add it.")
    if options.se == "bootstrap" or settings.bollen_stine:
        where = Where("/options/bootstrap/replicates")
        limits.check("max_replicates", settings.replicates, "The bootstrap has {} replicates", where)
        check_entries(settings.replicates * n_parameters, "The replicates times the parameters", where)
    if options.se in ("bootstrap", "jackknife"):
        _check_data(samples, options, f"se: {options.se}", "se")
    if settings.bollen_stine:
        _check_data(samples, options, "bollen_stine", "bootstrap/bollen_stine")
        _check_bollen_stine(options)
    if (options.se == "jackknife" or settings.interval == "bca") and not options.cluster:
        check_deletions(sum(sample.n_cases if sample.rows is None else len(sample.rows) for sample in samples))


def check_deletions(count: int) -> None:
    what = "The jackknife, which bca needs too, would refit the model {} times"
    limits.check("max_replicates", count, what, Where("/options/se"))
    if count > MOST_DELETIONS:
        detail = (
            f"The jackknife, which bca needs too, would refit the model {count} times, and the limit is "
            f"{MOST_DELETIONS}. Use se: bootstrap with the interval percentile or bc."
        )
        raise CovaryError("too_large", detail, Where("/options/se"))


def _conflict(option: str, detail: str) -> CovaryError:
    return CovaryError("invalid_request", detail, Where(f"/options/{option}"))


def _check_search(options: Options) -> None:
    if not (search := options.search):
        return
    starts = search.starts or DEFAULT_STARTS[search.method]
    limits.check("max_replicates", starts, "The search has {} starts", Where("/options/search/starts"))
    if not options.max_iterations:
        raise _conflict("search", "search conflicts with max_iterations: 0. Drop one.")
    if search.method == "evolution" and (search.starts or SMALLEST_POPULATION) < SMALLEST_POPULATION:
        raise _conflict("search/starts", f"An evolution needs starts of at least {SMALLEST_POPULATION}. Raise it.")


def _check_data(samples: list[Sample], options: Options, what: str, option: str) -> None:
    if not options.max_iterations:
        raise _conflict(option, f"{what} refits the model, which conflicts with max_iterations: 0. Drop one.")
    for sample in samples:
        if sample.rows is None and sample.row_numbers is None and not options.variance_weights:
            raise _conflict(option, f"{what} resamples rows, and group {sample.label} has none. Give raw data.")
        if sample.n_obs != sample.n_cases:
            detail = (
                f"{what} resamples the {sample.n_cases} cases of group {sample.label}, but nobs, edf, rdf or vardef "
                f"makes them count as {sample.n_obs}. Drop that option."
            )
            raise _conflict(option, detail)


def _check_bollen_stine(options: Options) -> None:
    obstacles = {
        f"missing: {options.missing}": options.missing != "listwise",
        f"analyze: {options.analyze}": options.analyze not in (None, "covariance"),
        "partial": bool(options.partial),
        "ridge": bool(options.ridge),
    }
    for name, present in obstacles.items():
        if present:
            refuse_bollen_stine(options, name)
