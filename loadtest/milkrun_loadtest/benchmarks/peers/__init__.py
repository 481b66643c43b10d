"""Run milkrun and its peers on the same instances, one thread each, and score every answer."""

import argparse
from collections.abc import Iterator
from math import inf

from milkrun.cli.options import number, whole_number
from milkrun.errors import InputError
from milkrun_loadtest.benchmarks.bench import Bench, Tables
from milkrun_loadtest.benchmarks.peers.report import plot, table
from milkrun_loadtest.benchmarks.peers.runs import SOLVERS, SolverRun, load_results, save_result
from milkrun_loadtest.benchmarks.peers.sets import SECONDS, SPARED, SetInstance, instances
from milkrun_loadtest.benchmarks.peers.workers import perform_all

# In the order in which they run, so that a shortage of time costs the least.
_PASSES = (
    ("milkrun", 1.0),
    ("release", 1.0),
    ("pyvrp", 1.0),
    ("commiv", 1.0),
    ("milkrun", 1 / 10),
    ("vroom", 1.0),
    ("ortools", 1.0),
    ("milkrun", 1 / 3),
)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("--set", nargs="+", choices=SECONDS, default=list(SECONDS), metavar="SET", dest="sets")
    add("--solver", nargs="+", choices=SOLVERS, default=list(SOLVERS), dest="solvers")
    add("--seed", nargs="+", type=whole_number(), default=[0], dest="seeds")
    add("--sample", type=whole_number(1), help="only this many instances, spread over each set")
    add("--full-time-only", action="store_true", help="skip milkrun at a tenth and a third")
    add("--minutes", type=number(), default=inf, help="start no run that would end after this")
    add("--resume", action="store_true", help="skip the runs that already have a result")


def _interleaved(sets: list[list[SetInstance]]) -> list[SetInstance]:
    """Every set advances at the same pace, and through all of its families."""
    golden = (5**0.5 - 1) / 2
    spread = [
        [each[at] for at in sorted(range(len(each)), key=lambda i: i * golden % 1)] for each in sets
    ]
    paced = ((at / len(each), instance) for each in spread for at, instance in enumerate(each))
    return [instance for _, instance in sorted(paced, key=lambda pair: pair[0])]


def _runs(bench: Bench) -> Iterator[SolverRun]:
    arguments = bench.options
    sets = [list(bench.some(instances(bench, name))) for name in arguments.sets]
    if arguments.sample:
        sets = [_interleaved([each])[: arguments.sample] for each in sets]
    for solver, share in _PASSES:
        if solver in arguments.solvers and (share == 1 or not arguments.full_time_only):
            for seed in arguments.seeds:
                for instance in _interleaved(sets):
                    if instance.set_name in SPARED.get(solver, ()):
                        continue
                    seconds = bench.seconds(SECONDS[instance.set_name] * share)
                    yield SolverRun(instance, solver, round(seconds, 3), seed)


def side_by_side(bench: Bench) -> Tables:
    """Its workers are its own, since a solver that overruns must be stopped."""
    arguments, runs = bench.options, list(_runs(bench))
    if not runs:
        raise InputError("--data", f"{arguments.data} has none of these sets")
    saved = arguments.out / ("quick.jsonl" if arguments.quick else "results.jsonl")
    if arguments.resume:
        done = {result.key for result in load_results(saved) if result.status != "failed"}
        runs = [run for run in runs if run.blank.key not in done]
    for count, result in enumerate(perform_all(runs, arguments.workers, arguments.minutes * 60), 1):
        save_result(saved, result)
        found = f"{result.vehicles} vehicles, {result.gap:+.2f}%"
        outcome = found if result.status == "ok" else f"{result.status} {result.detail}"
        what = f"{result.solver} on {result.instance}, {result.wall:.1f} of {result.seconds:g} s"
        bench.note(f"[{count}/{len(runs)}] {what}: {outcome}")
    results = load_results(saved)
    failed = (each for each in results if each.status == "failed")
    bench.faults.extend(f"{each.solver} on {each.instance}: {each.detail}" for each in failed)
    yield table(results)
    plot(results, arguments.out / "quality.png")


STUDIES = {"side-by-side": side_by_side}
