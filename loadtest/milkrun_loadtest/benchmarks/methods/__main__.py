"""Run each published method on its own paper's test, for docs/figures/method-benchmarks.md."""

import argparse
import multiprocessing
import sys
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from time import perf_counter

from milkrun.cli.options import whole_number
from milkrun.errors import InputError
from milkrun_loadtest.benchmarks.methods import couriers, rounds, service_day, static
from milkrun_loadtest.benchmarks.methods.jobs import Bench

STUDIES: dict[str, Callable[[Bench], Iterator[str]]] = {
    "service-day": service_day.study,
    "vns-tabu-gls": couriers.neighbourhood_study,
    "savings": rounds.study,
    "iterated": static.iterated_study,
    "guided-tabu": static.guided_study,
    "savings-acs": static.ant_study,
    "acs-ls": couriers.ant_study,
}


def main(argv: Sequence[str] | None = None) -> int:
    parser = argparse.ArgumentParser(
        "python -m milkrun_loadtest.benchmarks.methods", description=__doc__
    )
    add = parser.add_argument
    add("--study", nargs="+", choices=STUDIES, default=list(STUDIES), dest="studies")
    add("--data", type=Path, default=Path("../shared/data"), help="the folder of benchmark sets")
    add("--out", type=Path, default=Path("build/methodbench"), help="where each study's tables go")
    add("--workers", type=whole_number(1), default=2, help="processes")
    add("--quick", action="store_true", help="a small sample on a small budget; not a measurement")
    arguments = parser.parse_args(argv)
    arguments.out.mkdir(parents=True, exist_ok=True)
    workers = ProcessPoolExecutor(arguments.workers, multiprocessing.get_context("spawn"))
    try:
        for name in arguments.studies:
            began = perf_counter()
            text = "\n\n".join(STUDIES[name](Bench(arguments.data, workers, arguments.quick)))
            (arguments.out / f"{name}.md").write_text(text + "\n", encoding="utf-8")
            print(f"## {name} ({perf_counter() - began:.0f} s)\n\n{text}\n", flush=True)
    except InputError as error:
        print(f"methodbench: {error}", file=sys.stderr)
        return 2
    finally:
        workers.shutdown(cancel_futures=True)
    return 0


if __name__ == "__main__":
    sys.exit(main())
