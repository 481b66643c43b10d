"""Simulate dynamic days from public data, check each, and set the results beside their targets."""

import argparse
import json
import multiprocessing
import os
import sys
import time
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor
from dataclasses import asdict
from functools import partial
from pathlib import Path

from milkrun.cli.options import announce_compiling, number, whole_number
from milkrun.routing import warm_up
from milkrun_loadtest.benchmarks.live.days import SUITES
from milkrun_loadtest.benchmarks.live.report import markdown
from milkrun_loadtest.benchmarks.live.runs import Result, Run, perform_by


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        "python -m milkrun_loadtest.benchmarks.live", description=__doc__
    )
    add = parser.add_argument
    add("--data", type=Path, default=Path("../shared/data"), help="the folder of benchmark sets")
    add("--out", type=Path, default=Path("build/bench"), help="where live.md and live.jsonl go")
    add("--day", nargs="+", choices=SUITES, default=list(SUITES), dest="suites")
    add("--seeds", type=whole_number(1), default=5, help="how many (default: 5)")
    add("--iterations", type=whole_number(), help="steps for each re-plan, in place of seconds")
    add("--workers", type=whole_number(1), default=2, help="processes (default: 2)")
    add("--minutes", type=number(), default=12.0, help="start no run after this (default: 12)")
    return parser


def _runs(arguments: argparse.Namespace) -> Iterator[Run]:
    """Seed by seed, so that running out of time costs seeds and not days.

    Insertion alone draws no random numbers, and the large day is a test of speed: both run once.
    """
    for seed in range(arguments.seeds):
        for name in arguments.suites:
            for case in SUITES[name].cases(arguments.data):
                if seed == 0 or name != "grubhub_large":
                    yield Run(arguments.data, name, case, seed, iterations=arguments.iterations)
                if seed == 0 and SUITES[name].baseline:
                    yield Run(arguments.data, name, case, seed, insertion_only=True)


def main(argv: list[str] | None = None) -> int:
    """The status is 1 if a run fails or the checker faults it, and 2 if a day's data is missing."""
    arguments = _parser().parse_args(argv)
    if absent := [name for name in arguments.suites if not SUITES[name].cases(arguments.data)]:
        advice = "name their folder with --data, or choose others with --day"
        print(f"no {', '.join(absent)} in {arguments.data}; {advice}", file=sys.stderr)
        return 2
    warm_up(announce_compiling)
    os.environ.update(OMP_NUM_THREADS="1", OPENBLAS_NUM_THREADS="1")
    runs = list(_runs(arguments))
    results: list[Result] = []
    faults: list[str] = []
    attempt = partial(perform_by, time.time() + 60 * arguments.minutes)
    arguments.out.mkdir(parents=True, exist_ok=True)
    with (
        ProcessPoolExecutor(arguments.workers, multiprocessing.get_context("spawn")) as pool,
        (arguments.out / "live.jsonl").open("w", encoding="utf-8") as saved,
    ):
        for result in filter(None, pool.map(attempt, runs)):
            if isinstance(result, str):
                faults.append(result)
                continue
            results.append(result)
            print(json.dumps(asdict(result), default=str), file=saved, flush=True)
            what = f"{result.run.suite} {result.run.case}, seed {result.run.seed}"
            faults += (f"{what}: {violation}" for violation in result.violations)
            print(f"[{len(results)}/{len(runs)}] {what}, {result.wall:.1f} s", file=sys.stderr)
    (arguments.out / "live.md").write_text(tables := markdown(results), encoding="utf-8")
    print(tables)
    print(*faults, f"{len(results)} of {len(runs)} runs were finished", sep="\n", file=sys.stderr)
    return int(bool(faults))


if __name__ == "__main__":
    sys.exit(main())
