"""Simulate days with their past and without it, to show what planning ahead gains."""

import argparse
from collections.abc import Callable, Iterator, Sequence
from fnmatch import fnmatch

from milkrun.cli.options import number, whole_number
from milkrun_loadtest.benchmarks.anticipation import pace, report, services
from milkrun_loadtest.benchmarks.anticipation.runs import (
    MISLEADING,
    NONE,
    OWN,
    PASTS,
    SUITES,
    PastResult,
    PastRun,
    results_of,
)
from milkrun_loadtest.benchmarks.bench import Bench, ResultTable, Tables

PUBLIC = ("waves", "vienna", "grubhub")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("--case", nargs="+", default=["*"], help="patterns such as 'waves/c1/*' or 'vienna/0.4/*'")
    add("--sample", type=whole_number(1), help="at most this many days of a suite, evenly spread")
    add("--past", nargs="+", choices=PASTS, default=PASTS, help="only runs with these histories")
    add("--seconds", nargs="+", type=number(), default=[60.0, 10.0], help="a day (default: 60 10)")
    add("--iterations", type=whole_number(), help="steps for each re-plan, in place of seconds")
    add("--seeds", type=whole_number(1), default=1, help="how many (default: 1)")
    add("--duration", type=number(1), default=240.0, help="seconds of a replay (default: 240)")
    add("--resume", action="store_true", help="use the results that --out already holds")


def _cases(bench: Bench, suite: str) -> Sequence[str]:
    given = bench.options
    if not any(fnmatch(suite, pattern.partition("/")[0]) for pattern in given.case):
        return ()
    if suite in PUBLIC:
        bench.file(f"{suite}/published_results.csv")
    names = SUITES[suite].names(given.data)
    chosen = [n for n in names if any(fnmatch(f"{suite}/{n}", each) for each in given.case)]
    count = min(given.sample or len(chosen), len(chosen))
    # The remainder moves each pick along, so that a sample does not hold only every first day.
    step = len(chosen) // max(1, count)
    return bench.some([chosen[n * len(chosen) // count + n % step] for n in range(count)])


def _runs(bench: Bench, suites: Sequence[str], pasts: Sequence[str]) -> Iterator[PastRun]:
    given = bench.options
    efforts = [None] if given.iterations is not None else map(bench.seconds, given.seconds)
    for seconds in efforts:
        for suite in suites:
            for case in _cases(bench, suite):
                for seed in range(bench.count(given.seeds)):
                    for past in (each for each in pasts if each in given.past):
                        yield PastRun(suite, case, past, seconds, given.iterations, seed)


def _study(
    table: Callable[[Sequence[PastResult]], ResultTable],
    suites: Sequence[str],
    pasts: Sequence[str] = (NONE, OWN),
) -> Callable[[Bench], Tables]:
    def study(bench: Bench) -> Tables:
        if results := results_of(bench, list(_runs(bench, suites, pasts))):
            yield table(results)

    return study


def _through_services(bench: Bench) -> Tables:
    for name in [services.CASE] if bench.options.case == ["*"] else _cases(bench, "waves"):
        yield from services.through_services(bench, name)


STUDIES = {
    "waves": _study(report.waves, ["waves"]),
    "vienna": _study(report.vienna, ["vienna"]),
    "grubhub": _study(report.grubhub, ["grubhub"]),
    "generated": _study(report.generated, ["rush", "slots"]),
    "misleading": _study(
        report.misleading,
        [name for name, suite in SUITES.items() if suite.strangers],
        (NONE, *MISLEADING),
    ),
    "pace": pace.study,
    "services": _through_services,
}
