"""Measure what the energy objective saves, and what heeding the roads does for relief supply."""

import argparse
import multiprocessing
from collections.abc import Callable, Iterator
from concurrent.futures import Executor, ProcessPoolExecutor
from dataclasses import replace
from math import ceil
from pathlib import Path
from statistics import fmean

from milkrun import read, simulate, solve
from milkrun.checker import check, check_day
from milkrun.comparison.energy import save_energy
from milkrun.routing import warm_up
from milkrun.simulation.relief import relief_day
from milkrun_loadtest.benchmarks.methods.jobs import table

INSTANCES = ("CMT1", "CMT2", "CMT3", "CMT12")
TARES = (0.15, 1.0)  # as shares of the capacity
SPARE_VEHICLES = 1
ENERGY_SECONDS = 2.0
RELIEF_SECONDS = 3.0
RELIEF_SEEDS = 10


def _saving(path: Path, tare: float) -> tuple[float, float]:
    warm_up()
    problem = read(path, objective="energy").problem
    (capacity,) = problem.fleet.vehicles[0].capacity
    needed = ceil(sum(order.load[0] for order in problem.orders) / capacity) + SPARE_VEHICLES
    vehicles = tuple(
        replace(each, tare=tare * capacity) for each in problem.fleet.vehicles[:needed]
    )
    problem = replace(problem, fleet=replace(problem.fleet, vehicles=vehicles))
    saving = save_energy(problem, solve, ENERGY_SECONDS, None)
    if saving.plan.unassigned or not check(problem, saving.plan).ok:
        raise AssertionError(f"{path.stem}: the plan is incomplete or breaks a rule")
    return saving.saved, saving.added


def energy(pool: Executor, data: Path) -> str:
    runs = {
        name: [pool.submit(_saving, data / "cmt" / f"{name}.vrp", tare) for tare in TARES]
        for name in INSTANCES
    }
    rows = [
        [name, *(f"{100 * share:.1f}%" for run in each for share in run.result())]
        for name, each in runs.items()
    ]
    head = [f"{what}, tare {tare:.0%}" for tare in TARES for what in ("Saved", "Added")]
    return table("Energy saved and distance added, against the shortest plan.", ["", *head], rows)


def _relief(seed: int, trucks: int, reported: bool, seconds: float) -> tuple[float, ...]:
    scenario = relief_day(100, trucks, seed)
    roads = tuple(replace(each, reported=reported) for each in scenario.disruptions)
    day = simulate(replace(scenario, disruptions=roads), time_limit=seconds, seed=seed)
    if violations := check_day(day).violations:
        raise AssertionError(f"seed {seed}: {violations[0]}")
    penalties = [each.lateness * (each.order.lateness_weight or 0.0) for each in day.orders]
    unserved = sum(each.start is None for each in day.orders)
    return sum(map(bool, penalties)), sum(penalties), unserved


def relief(pool: Executor, data: Path) -> str:
    cases = {
        "10 trucks, told of the roads": (10, True, RELIEF_SECONDS),
        "10 trucks, not told": (10, False, RELIEF_SECONDS),
        "10 trucks, not told, insertion only": (10, False, 0.0),
        "17 trucks, told": (17, True, RELIEF_SECONDS),
    }
    runs = {
        name: [pool.submit(_relief, seed, *case) for seed in range(RELIEF_SEEDS)]
        for name, case in cases.items()
    }

    def means(name: str) -> Iterator[str]:
        figures = zip(*(run.result() for run in runs[name]), strict=True)
        return (f"{fmean(column):,.1f}" for column in figures)

    head = ["", "Late sites", "Weighted minutes late", "Unserved"]
    return table(f"Means of {RELIEF_SEEDS} days.", head, ([name, *means(name)] for name in cases))


STUDIES: dict[str, Callable[[Executor, Path], str]] = {"energy": energy, "relief": relief}


def main() -> None:
    parser = argparse.ArgumentParser(
        "python -m milkrun_loadtest.benchmarks.kinds", description=__doc__
    )
    add = parser.add_argument
    add("--study", nargs="+", choices=STUDIES, default=list(STUDIES))
    add("--data", type=Path, default=Path("../shared/data"), help="the folder of benchmark sets")
    arguments = parser.parse_args()
    if "energy" in arguments.study and not (arguments.data / "cmt").is_dir():
        parser.error(f"{arguments.data} has no cmt; name the folder of data sets with --data")
    warm_up()
    with ProcessPoolExecutor(2, multiprocessing.get_context("spawn")) as pool:
        for name in arguments.study:
            print(STUDIES[name](pool, arguments.data), end="\n\n", flush=True)


if __name__ == "__main__":
    main()
