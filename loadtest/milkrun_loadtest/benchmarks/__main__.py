"""Run one of the benchmarks behind the manual's figures, and print its tables as Markdown.

The status is 1 if a run fails or the checker faults it, and 2 if data is missing.
"""

import argparse
import multiprocessing
import os
import sys
from collections.abc import Sequence
from concurrent.futures import ProcessPoolExecutor
from importlib import import_module
from pathlib import Path

from milkrun.cli.options import announce_compiling, whole_number
from milkrun.errors import InputError
from milkrun.optimiser import warm_up
from milkrun_loadtest import RELEASED_PROGRAMS
from milkrun_loadtest.benchmarks.bench import Bench

NAMES = (
    "peers",
    "engine",
    "live",
    "anticipation",
    "methods",
    "splitting",
    "kinds",
    "rules",
    "tables",
    "vroom",
    "fronts",
    "couriers",
    "hostile",
    "operation",
    "record",
)


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser("python -m milkrun_loadtest.benchmarks", description=__doc__)
    benchmarks = parser.add_subparsers(dest="name", metavar="NAME", required=True)
    for name in NAMES:
        module = import_module(f"milkrun_loadtest.benchmarks.{name}")
        own = benchmarks.add_parser(name, help=module.__doc__, description=module.__doc__)
        own.set_defaults(known=module.STUDIES, studies=list(module.STUDIES))
        add = own.add_argument
        if len(module.STUDIES) > 1:
            add("--study", nargs="+", choices=module.STUDIES, dest="studies", help="default: all")
        add("--data", type=Path, default=Path("../shared/data"), help="the folder of data sets")
        add("--out", type=Path, default=Path("build/bench"), help=f"where {name}.md goes")
        add("--workers", "--jobs", type=whole_number(1), default=2, help="processes (default: 2)")
        add("--quick", action="store_true", help="a small sample and budget; not a measurement")
        if hasattr(module, "add_arguments"):
            module.add_arguments(own)
    return parser


def main(argv: Sequence[str]) -> int:
    options = _parser().parse_args(argv)
    options.out.mkdir(parents=True, exist_ok=True)
    warm_up(announce_compiling)
    workers = ProcessPoolExecutor(options.workers, multiprocessing.get_context("spawn"))
    bench, printed = Bench(options, workers), []
    try:
        for name in options.studies:
            for table in options.known[name](bench):
                for line in table.lines():
                    print(line, flush=True)
                    printed.append(line)
            (options.out / f"{options.name}.md").write_text("\n".join(printed), encoding="utf-8")
    except InputError as error:
        bench.note(f"{options.name}: {error}")
        return 2
    finally:
        workers.shutdown(cancel_futures=True)
    for fault in bench.faults:
        bench.note(fault)
    return int(bool(bench.faults))


if __name__ == "__main__":
    os.environ.update(OMP_NUM_THREADS="1", OPENBLAS_NUM_THREADS="1")  # for the workers
    released = RELEASED_PROGRAMS.get(getattr(__spec__, "name", ""))
    sys.exit(main([released, *sys.argv[1:]] if released else sys.argv[1:]))
