"""Measure what the energy objective saves, and what heeding the roads does for relief supply."""

from collections.abc import Iterator
from dataclasses import replace
from math import ceil
from pathlib import Path
from statistics import fmean

from milkrun import read, simulate, solve
from milkrun.checker import check, check_day
from milkrun.comparison.energy import save_energy
from milkrun.optimiser import warm_up
from milkrun.simulation.relief import relief_day
from milkrun_loadtest.benchmarks.bench import Bench, ResultTable, Tables

INSTANCES = ("CMT1", "CMT2", "CMT3", "CMT12")
TARES = (0.15, 1.0)  # as shares of the capacity
SPARE_VEHICLES = 1
ENERGY_SECONDS = 2.0
RELIEF_SECONDS = 3.0
RELIEF_SEEDS = 10


def _saving(path: Path, tare: float, seconds: float) -> tuple[float, float]:
    warm_up()
    problem = read(path, objective="energy").problem
    (capacity,) = problem.fleet.vehicles[0].capacity
    needed = ceil(sum(order.load[0] for order in problem.orders) / capacity) + SPARE_VEHICLES
    vehicles = tuple(
        replace(each, tare=tare * capacity) for each in problem.fleet.vehicles[:needed]
    )
    problem = replace(problem, fleet=replace(problem.fleet, vehicles=vehicles))
    saving = save_energy(problem, solve, seconds, None)
    if saving.plan.unassigned or not check(problem, saving.plan).ok:
        raise AssertionError(f"{path.stem}: the plan is incomplete or breaks a rule")
    return saving.saved, saving.added


def energy(bench: Bench) -> Tables:
    seconds = bench.seconds(ENERGY_SECONDS)
    runs = {
        name: [
            bench.workers.submit(_saving, bench.file(f"cmt/{name}.vrp"), tare, seconds)
            for tare in TARES
        ]
        for name in bench.some(INSTANCES)
    }
    rows = [
        [name, *(f"{100 * share:.1f}%" for run in each for share in run.result())]
        for name, each in runs.items()
    ]
    head = [f"{what}, tare {tare:.0%}" for tare in TARES for what in ("Saved", "Added")]
    yield ResultTable(
        "Energy saved and distance added, against the shortest plan.", ["", *head], rows
    )


def _relief(seed: int, trucks: int, reported: bool, seconds: float) -> tuple[float, ...]:
    scenario = relief_day(100, trucks, seed)
    roads = tuple(replace(each, reported=reported) for each in scenario.disruptions)
    day = simulate(replace(scenario, disruptions=roads), time_limit=seconds, seed=seed)
    if violations := check_day(day).violations:
        raise AssertionError(f"seed {seed}: {violations[0]}")
    penalties = [each.lateness * (each.order.lateness_weight or 0.0) for each in day.orders]
    unserved = sum(each.start is None for each in day.orders)
    return sum(map(bool, penalties)), sum(penalties), unserved


def relief(bench: Bench) -> Tables:
    seconds, days = bench.seconds(RELIEF_SECONDS), bench.count(RELIEF_SEEDS)
    cases = {
        "10 trucks, told of the roads": (10, True, seconds),
        "10 trucks, not told": (10, False, seconds),
        "10 trucks, not told, insertion only": (10, False, 0.0),
        "17 trucks, told": (17, True, seconds),
    }
    runs = {
        name: [bench.workers.submit(_relief, seed, *case) for seed in range(days)]
        for name, case in cases.items()
    }

    def means(name: str) -> Iterator[str]:
        figures = zip(*(run.result() for run in runs[name]), strict=True)
        return (f"{fmean(column):,.1f}" for column in figures)

    head = ["", "Late sites", "Weighted minutes late", "Unserved"]
    yield ResultTable(f"Means of {days} days.", head, ([name, *means(name)] for name in cases))


STUDIES = {"energy": energy, "relief": relief}
