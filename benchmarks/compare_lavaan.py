"""Fits seeded random models with Covary and with lavaan, and lists every difference.

    python benchmarks/compare_lavaan.py                        # maximum likelihood, 240 models
    python benchmarks/compare_lavaan.py --family estimators    # the other estimators and survey data, 132 models
    python benchmarks/compare_lavaan.py --seeds 17 --show

Needs Rscript with lavaan and jsonlite. Exits with 1 if a difference has no checked explanation.
"""

import argparse
import json
import sys
from collections import Counter, defaultdict
from pathlib import Path

from lavaan_comparison.comparison import EXPLANATIONS, Comparison, compare
from lavaan_comparison.estimator_requests import COUNT, estimator_request
from lavaan_comparison.lavaan import Lavaan
from lavaan_comparison.requests import random_request

FAMILIES = {"ml": (random_request, 240), "estimators": (estimator_request, COUNT)}


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--family", choices=FAMILIES, default="ml")
    parser.add_argument("--models", type=int, help="how many seeds")
    parser.add_argument("--first", type=int, default=0, help="the first seed")
    parser.add_argument("--seeds", type=int, nargs="+", help="these seeds only")
    parser.add_argument("--show", action="store_true", help="print each request and its differences")
    parser.add_argument("--cache", type=Path, help="a folder that keeps lavaan's answers; empty it if lavaan.R changes")
    parser.add_argument("--rscript", default="Rscript", metavar="PATH", help="the Rscript whose lavaan is compared")
    arguments = parser.parse_args()
    request_of, count = FAMILIES[arguments.family]
    seeds = arguments.seeds or range(arguments.first, arguments.first + (arguments.models or count))

    comparisons = {}
    with Lavaan(arguments.cache, rscript=arguments.rscript) as lavaan:
        for seed in seeds:
            comparisons[seed] = compare(request_of(seed), lavaan)
            if arguments.show:
                show(seed, comparisons[seed])
        print(f"{len(comparisons)} models, against lavaan {lavaan.version}")
    return report(comparisons)


def show(seed: int, comparison: Comparison) -> None:
    request = comparison.request
    print(f"# seed {seed}\n{request['model']['text']}")
    print(json.dumps({key: value for key, value in request.items() if key not in ("model", "data", "groups")}))
    for difference, explanation in comparison.differences:
        print(f"  {difference}  [{explanation or 'UNEXPLAINED'}]")


def report(comparisons: dict[int, Comparison]) -> int:
    counts: Counter[str] = Counter()
    explained: dict[str, list[int]] = defaultdict(list)
    unexplained: dict[str, dict[int, str]] = defaultdict(dict)
    for seed, comparison in comparisons.items():
        counts.update(comparison.counts)
        for name in {name for _, name in comparison.differences if name} | set(comparison.notes):
            explained[name].append(seed)
        for difference, explanation in comparison.differences:
            if not explanation:
                unexplained[difference.quantity].setdefault(seed, str(difference))

    print(f"{counts.total():,} figures compared:", ", ".join(f"{name} {n:,}" for name, n in sorted(counts.items())))
    for name, seeds in sorted(explained.items()):
        print(f"\nExplained, {name} ({len(seeds)} models): {EXPLANATIONS[name]}\n  seeds", *seeds)
    for quantity, examples in sorted(unexplained.items()):
        print(f"\nUNEXPLAINED, {quantity} ({len(examples)} models)\n  seeds", *examples)
        for seed, example in list(examples.items())[:3]:
            print(f"  {seed}: {example}")
    print(
        f"\n{len({seed for examples in unexplained.values() for seed in examples})} models differ without explanation."
    )
    return int(bool(unexplained))


if __name__ == "__main__":
    sys.exit(main())
