"""Simulate dynamic days from public data, check each, and set the results beside their targets."""

import argparse
import json
import time
from collections.abc import Iterator
from dataclasses import asdict, replace
from functools import partial

from milkrun.cli.options import number, whole_number
from milkrun.errors import InputError
from milkrun_loadtest.benchmarks.bench import Bench, Tables
from milkrun_loadtest.benchmarks.live.days import SUITES
from milkrun_loadtest.benchmarks.live.report import tables
from milkrun_loadtest.benchmarks.live.runs import DayResult, DayRun, perform_by


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("--day", nargs="+", choices=SUITES, default=list(SUITES), dest="suites")
    add("--seeds", type=whole_number(1), default=5, help="how many (default: 5)")
    add("--iterations", type=whole_number(), help="steps for each re-plan, in place of seconds")
    add("--minutes", type=number(), default=12.0, help="start no run after this (default: 12)")


def _runs(bench: Bench) -> Iterator[DayRun]:
    """Seed by seed, so that running out of time costs seeds and not days.

    Insertion alone draws no random numbers, and the large day is a test of speed: both run once.
    """
    given = bench.options
    for seed in range(bench.count(given.seeds)):
        for name in given.suites:
            if not (cases := SUITES[name].cases(given.data)):
                raise InputError("--data", f"{given.data} has no {name}; choose others with --day")
            for case in bench.some(cases):
                run = DayRun(given.data, name, case, seed, bench.seconds(SUITES[name].seconds))
                if seed == 0 or name != "grubhub_large":
                    yield replace(run, iterations=given.iterations)
                if seed == 0 and SUITES[name].baseline:
                    yield replace(run, insertion_only=True)


def dynamic_days(bench: Bench) -> Tables:
    runs = list(_runs(bench))
    results: list[DayResult] = []
    attempt = partial(perform_by, time.time() + 60 * bench.options.minutes)
    with (bench.options.out / "live.jsonl").open("w", encoding="utf-8") as saved:
        for result in filter(None, bench.workers.map(attempt, runs)):
            if isinstance(result, str):
                bench.faults.append(result)
                continue
            results.append(result)
            print(json.dumps(asdict(result), default=str), file=saved, flush=True)
            what = f"{result.run.suite} {result.run.case}, seed {result.run.seed}"
            bench.faults.extend(f"{what}: {violation}" for violation in result.violations)
            bench.note(f"[{len(results)}/{len(runs)}] {what}, {result.wall:.1f} s")
    bench.note(f"{len(results)} of {len(runs)} runs were finished")
    yield from tables(results)


STUDIES = {"days": dynamic_days}
