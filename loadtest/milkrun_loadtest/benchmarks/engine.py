"""Measure the engine on seeded problems: size, insertion, rules, threads and start-up."""

import resource
import subprocess
import sys
import tempfile
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace
from itertools import repeat
from os import environ
from pathlib import Path
from random import Random
from statistics import fmean, median
from time import perf_counter

from milkrun.checker import check
from milkrun.model import Fleet, Order, Place, Problem, Task, Vehicle, Window
from milkrun.optimiser import solve, warm_up
from milkrun.routing import Planner
from milkrun.travel import Euclidean
from milkrun_loadtest.benchmarks.bench import Bench, ResultTable, Row, Tables
from milkrun_loadtest.benchmarks.released_engine import Solved, solved_by_release, solved_here
from milkrun_loadtest.benchmarks.ruled_towns import RULE_SETS, ruled_town

DAY = 36_000.0
SIZES = (100, 300, 1_000, 3_000, 10_000)
THREADS_WORTH = 1.6  # two threads should match one that has this much longer
EXAMPLE = Path(__file__).parents[1] / "service_day"


def town(stops: int, seed: int, shipment_share: float = 0.5) -> Problem:
    """Stops on a square half an hour's drive wide, with two-hour windows and one depot."""
    random = Random(seed)

    def task(opens: float) -> Task:
        place = Place(random.uniform(-900, 900), random.uniform(-900, 900))
        return Task(place, (Window(opens, opens + 7_200),), service=300.0)

    orders: list[Order] = []
    while stops > 0:
        opens, load = random.uniform(0, DAY - 14_400), (float(random.randint(1, 5)),)
        if stops > 1 and random.random() < shipment_share / (2 - shipment_share):
            orders.append(Order(str(stops), task(opens + 3_600), task(opens), load))
        else:
            orders.append(Order(str(stops), task(opens), load=load))
        stops -= 1 + (orders[-1].pickup is not None)
    van = Vehicle("", Place(), Place(), Window(0, DAY), capacity=(100.0,))
    vans = tuple(replace(van, id=str(number)) for number in range(5 + len(orders) // 10))
    return Problem(Fleet(vans, Euclidean()), tuple(orders))


def _growth_row(stops: int, second: float) -> Row:
    warm_up()
    problem = town(stops, seed=stops)
    began = perf_counter()
    first = solve(problem, iterations=0)
    cells = [f"{stops:,}", f"{perf_counter() - began:.3f} s"]
    for limit in (0.1 * second, second, 10 * second):
        began = perf_counter()
        plan = solve(problem, time_limit=limit)
        over = 1000 * (perf_counter() - began - limit)
        cells.append(
            f"{over:+.0f} ms" + (f", {len(plan.unassigned):,} left" * bool(plan.unassigned))
        )
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
    valid = check(problem, plan).ok and not first.unassigned
    return (*cells, f"{100 * (1 - plan.cost / first.cost):.0f}%", f"{peak:.0f} MB", str(valid))


def growth(bench: Bench) -> Tables:
    limits = ("Past a 0.1 s limit", "Past 1 s", "Past 10 s")
    head = ("Stops", "First complete plan", *limits, "Saved in 10 s", "Peak memory", "Valid")
    # A process for each size, since peak memory never falls.
    with ProcessPoolExecutor(1, max_tasks_per_child=1) as alone:
        rows = alone.map(_growth_row, map(bench.count, bench.some(SIZES)), repeat(bench.seconds(1)))
        yield ResultTable("Towns of each size.", head, rows)


def insertion(bench: Bench) -> Tables:
    planner = Planner.of(town(1_000, seed=1, shipment_share=1.0))
    planner.improve(iterations=bench.count(20_000))
    adding, placing = [], []
    for order in town(bench.count(4_000), seed=2, shipment_share=1.0).orders:
        began = perf_counter()
        planner.set_order(replace(order, id="new"))
        added = perf_counter()
        planner.best_insertion("new")
        placing.append(perf_counter() - added)
        adding.append(perf_counter() - began)
        planner.remove_order("new")
    rows = (
        (name, *(f"{1000 * sorted(times)[len(times) * p // 100]:.2f} ms" for p in (50, 99)))
        for name, times in (("Best insertion", placing), ("With measuring its legs", adding))
    )
    yield ResultTable("A shipment into 1,000 stops.", ("", "p50", "p99"), rows)


def threads(bench: Bench) -> Tables:
    def row(stops: int) -> Row:
        cells = [f"{stops:,}"]
        towns = [town(bench.count(stops), seed) for seed in range(4)]
        together = [solve(each, threads=2, **bench.budget(2)).cost for each in towns]
        for seconds in (2, 2 * THREADS_WORTH):
            alone = (solve(each, **bench.budget(seconds)).cost for each in towns)
            ratios = [two / one for two, one in zip(together, alone, strict=True)]
            won = sum(ratio < 1 for ratio in ratios)
            cells.append(f"{100 * (fmean(ratios) - 1):+.2f}%, better on {won} of {len(ratios)}")
        return cells

    head = ("Stops", "Against one for 2 s", f"Against one for {2 * THREADS_WORTH:g} s")
    yield ResultTable("Cost with two threads for 2 s.", head, map(row, (300, 1_000, 3_000)))


def rules(bench: Bench) -> Tables:
    """Today's engine and the last release's, in turn, on the same towns."""
    steps, plain = bench.count(20_000), list[float]()

    def step_seconds(solved: Callable[..., Solved], problem: Problem) -> float:
        solved(problem, iterations=1)
        before = solved(problem, iterations=0).seconds
        return (solved(problem, iterations=steps).seconds - before) / steps

    def row(name: str) -> Row:
        towns = [
            ruled_town(RULE_SETS[name], seed, bench.count(400)) for seed in bench.some((1, 2, 3))
        ]
        engines = (solved_here, solved_by_release)
        paces = [fmean(step_seconds(engine, each) for each in towns) for engine in engines]
        plain.extend(() if plain else paces)
        ratio = fmean(
            solved_here(each, **bench.budget(1)).cost
            / solved_by_release(each, **bench.budget(4)).cost
            for each in towns
        )
        shown = (
            f"{1e6 * pace:.0f} µs, {pace / base:.1f}"
            for pace, base in zip(paces, plain, strict=True)
        )
        return name, *shown, f"{ratio:.3f}"

    head = ("Rules", "A step; over a plain one", "In the release", "1 s over the release's 4 s")
    yield ResultTable("400 orders and 25 vans.", head, map(row, bench.some(list(RULE_SETS))))


def start_up(_: Bench) -> Tables:
    def seconds(*words: str, **variables: str) -> float:
        began = perf_counter()
        command = [sys.executable, "-m", "milkrun.cli", *words]
        subprocess.run(command, env={**environ, **variables}, check=True, capture_output=True)
        return perf_counter() - began

    day = (str(EXAMPLE / "orders-dod50.csv"), "--fleet", str(EXAMPLE / "fleet.toml"))
    solving = ("solve", *day, "--time-limit", "1")
    helping = median(seconds("--help") for _ in range(5))
    beyond = median(seconds(*solving) for _ in range(5)) - 1
    with tempfile.TemporaryDirectory() as empty:
        compiling = seconds(*solving, NUMBA_CACHE_DIR=empty) - 1
    rows = (
        ("`milkrun --help`", f"{helping:.2f} s"),
        ("`milkrun solve`, beyond its time limit", f"{beyond:.2f} s"),
        ("The same on first use, compiling", f"{compiling:.0f} s"),
    )
    yield ResultTable("Start-up.", ("Command", "Time"), rows)


STUDIES = {study.__name__: study for study in (growth, insertion, rules, threads, start_up)}
