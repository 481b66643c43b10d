"""Split deliveries on Solomon's instances, against Belfiore and Yoshizaki's (2008) class means."""

import argparse
from dataclasses import replace
from itertools import product
from math import floor
from pathlib import Path
from statistics import fmean
from typing import Any

import milkrun
from milkrun.model import Problem
from milkrun.travel import Euclidean
from milkrun_loadtest.benchmarks.bench import Bench, ResultTable, Row, Tables

CLASSES = ("R1", "C1", "RC1")
# The range of demands as shares of the capacity, and each class's mean vehicles and distance.
PUBLISHED = {
    (0.01, 0.50): ((18.42, 1475.54), (12.22, 1160.74), (21.00, 1941.25)),
    (0.02, 1.00): ((35.83, 2302.58), (24.00, 2009.37), (41.75, 3425.96)),
    (0.50, 1.00): ((69.50, 4035.84), (60.75, 3975.49), (73.75, 5231.85)),
    (0.70, 1.00): ((82.75, 4464.85), (76.88, 4950.81), (82.50, 6013.92)),
}
# Each is a method, and whether it may split.
CONTENDERS = {
    "default": ("ruin-recreate", True),
    "scatter": ("scatter", True),
    "unsplit": ("ruin-recreate", False),
}


def rescaled(path: Path, demands: tuple[float, float], *, splittable: bool = True) -> Problem:
    """With unrounded legs, and a vehicle for each customer."""
    problem, (low, high) = milkrun.read(path).problem, demands
    van, loads = problem.fleet.vehicles[0], [order.load[0] for order in problem.orders]
    least, most = min(loads), max(loads)

    def load(given: float) -> float:
        share = low + (high - low) * (given - least) / (most - least)
        return float(floor(van.capacity[0] * share + 0.5))

    orders = tuple(
        replace(order, load=(load(order.load[0]),), splittable=splittable)
        for order in problem.orders
    )
    vans = tuple(replace(van, id=str(number)) for number in range(len(orders)))
    return Problem(replace(problem.fleet, vehicles=vans, travel=Euclidean()), orders)


def measure(
    path: Path, demands: tuple[float, float], contender: str, search: dict[str, Any]
) -> tuple[int, float]:
    method, splittable = CONTENDERS[contender]
    problem = rescaled(path, demands, splittable=splittable)
    plan = milkrun.solve(problem, method=method, **search)
    verdict = milkrun.check(problem, plan)
    if not verdict.ok or verdict.unserved:
        case = f"{path.stem}, {demands}, {contender}"
        raise RuntimeError(f"{case}: {verdict.unserved} unserved, {verdict.violations[:3]}")
    return verdict.vehicles, verdict.distance


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("--seconds", type=float, default=2.0, help="for each instance")
    add("--contenders", nargs="+", choices=CONTENDERS, default=list(CONTENDERS))
    add("--every", type=int, default=1, help="take only every n-th instance")
    add("--seed", type=int, default=0)


def classes(bench: Bench) -> Tables:
    given = bench.options
    search = {**bench.budget(given.seconds), "seed": given.seed}
    cases = list(product(bench.some(list(PUBLISHED)), CLASSES))
    runs = {
        (demands, name, who): [
            bench.workers.submit(measure, path, demands, who, search)
            for path in bench.files("solomon", given.every, f"{name}??.txt")
        ]
        for (demands, name), who in product(cases, given.contenders)
    }

    def row(demands: tuple[float, float], name: str) -> Row:
        vehicles, distance = PUBLISHED[demands][CLASSES.index(name)]
        cells = [f"{demands[0]:.2f} to {demands[1]:.2f}", name, f"{vehicles:.2f} / {distance:.2f}"]
        for who in given.contenders:
            results = (run.result() for run in runs[demands, name, who])
            used, driven = map(fmean, zip(*results, strict=True))
            cells.append(f"{used:.2f} / {driven:.2f} ({driven / distance - 1:+.1%})")
        return cells

    head = ("Demands", "Class", "Published", *given.contenders)
    yield ResultTable("Mean vehicles / distance.", head, (row(*case) for case in cases))


STUDIES = {"classes": classes}
