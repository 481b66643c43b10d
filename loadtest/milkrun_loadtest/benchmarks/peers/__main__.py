"""Run milkrun and its peers on the same instances, one thread each, and score every answer."""

import argparse
import os
import sys
from collections.abc import Iterator
from math import inf
from pathlib import Path

from milkrun.cli.options import number, whole_number
from milkrun_loadtest.benchmarks.peers.report import markdown, plot
from milkrun_loadtest.benchmarks.peers.runs import SOLVERS, Run, load_results, save_result
from milkrun_loadtest.benchmarks.peers.sets import SECONDS, Instance, instances
from milkrun_loadtest.benchmarks.peers.workers import perform_all

# In the order in which they run, so that a shortage of time costs the least.
_PASSES = (
    ("milkrun", 1.0),
    ("pyvrp", 1.0),
    ("milkrun", 1 / 10),
    ("vroom", 1.0),
    ("ortools", 1.0),
    ("milkrun", 1 / 3),
)


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        "python -m milkrun_loadtest.benchmarks.peers", description=__doc__
    )
    add = parser.add_argument
    add("--data", type=Path, default=Path("../shared/data"), help="the folder of benchmark sets")
    add("--out", type=Path, default=Path("build/bench"), help="where results, table and plot go")
    add("--set", nargs="+", choices=SECONDS, default=list(SECONDS), metavar="SET", dest="sets")
    add("--solver", nargs="+", choices=SOLVERS, default=list(SOLVERS), dest="solvers")
    add("--seed", nargs="+", type=whole_number(), default=[0], dest="seeds")
    add("--sample", type=whole_number(1), help="only this many instances, spread over each set")
    add("--full-time-only", action="store_true", help="skip milkrun at a tenth and a third")
    add("--workers", type=whole_number(1), default=2, help="processes, each pinned to a core")
    add("--minutes", type=number(), default=inf, help="start no run that would end after this")
    add("--resume", action="store_true", help="skip the runs that already have a result")
    return parser


def _interleaved(sets: list[list[Instance]]) -> list[Instance]:
    """Every set advances at the same pace, and through all of its families."""
    golden = (5**0.5 - 1) / 2
    spread = [
        [each[at] for at in sorted(range(len(each)), key=lambda i: i * golden % 1)] for each in sets
    ]
    paced = ((at / len(each), instance) for each in spread for at, instance in enumerate(each))
    return [instance for _, instance in sorted(paced, key=lambda pair: pair[0])]


def _runs(arguments: argparse.Namespace) -> Iterator[Run]:
    sets = [instances(arguments.data, name) for name in arguments.sets]
    if arguments.sample:
        sets = [_interleaved([each])[: arguments.sample] for each in sets]
    for solver, share in _PASSES:
        if solver in arguments.solvers and (share == 1 or not arguments.full_time_only):
            for seed in arguments.seeds:
                for instance in _interleaved(sets):
                    yield Run(instance, solver, round(SECONDS[instance.set_name] * share, 3), seed)


def main(argv: list[str] | None = None) -> int:
    arguments = _parser().parse_args(argv)
    runs = list(_runs(arguments))
    if not runs:
        print(
            f"no benchmark sets in {arguments.data}; name their folder with --data", file=sys.stderr
        )
        return 2
    arguments.out.mkdir(parents=True, exist_ok=True)
    saved = arguments.out / "results.jsonl"
    if arguments.resume:
        done = {result.key for result in load_results(saved) if result.status != "failed"}
        runs = [run for run in runs if run.blank.key not in done]
    os.environ.update(OMP_NUM_THREADS="1", OPENBLAS_NUM_THREADS="1")
    for count, result in enumerate(perform_all(runs, arguments.workers, arguments.minutes * 60), 1):
        save_result(saved, result)
        found = f"{result.vehicles} vehicles, {result.gap:+.2f}%"
        outcome = found if result.status == "ok" else f"{result.status} {result.detail}"
        what = f"{result.solver} on {result.instance}, {result.wall:.1f} of {result.seconds:g} s"
        print(f"[{count}/{len(runs)}] {what}: {outcome}", file=sys.stderr, flush=True)
    results = load_results(saved)
    (arguments.out / "table.md").write_text(table := markdown(results), encoding="utf-8")
    print(table)
    plot(results, arguments.out / "quality.png")
    return int(any(result.status == "failed" for result in results))


if __name__ == "__main__":
    sys.exit(main())
