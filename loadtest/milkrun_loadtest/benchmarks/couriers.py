"""Measure courier fleet sizing on days like those of Vehicle Routing Problem (2008), chapter 9."""

import argparse
from itertools import product
from math import hypot
from random import Random
from time import perf_counter

from milkrun.checker.couriers import check_couriers
from milkrun.couriers import TIME_LIMIT
from milkrun.couriers.model import CallKind, CourierProblem, Mix, Role
from milkrun.couriers.sizing import size_fleet
from milkrun.errors import InputError
from milkrun.model import Fleet, Order, Place, Task, Vehicle, Window
from milkrun.travel import Euclidean
from milkrun_loadtest.benchmarks.bench import Bench, ResultTable, Tables

MINUTE = 60.0
SESSION = 300 * MINUTE
WALKING, DRIVING = 5.0, 20.8
# From the middle of the square to the depot, as a share of the way to an edge.
DEPOTS = {"central": 0.0, "halfway": 0.5, "edge": 1.0}
COLUMNS = (
    *("Customers", "Depot", "Trips", "Seconds", "Apart", "Gap", "Cooperating", "Gap"),
    *("Handovers, rides", "Saved", "Valid"),
)


def courier_day(customers: int, depot: str, seed: int, side: float = 200.0) -> CourierProblem:
    """The chapter's costs and speeds, on a square that takes `side` minutes to walk along."""
    random, home = Random(seed), Place(DEPOTS[depot] * side / 2, 0.0)
    pace = DRIVING / WALKING
    orders = []
    for number in range(1, customers + 1):
        place = Place(random.uniform(-side / 2, side / 2), random.uniform(-side / 2, side / 2))
        drive = hypot(place.x - home.x, place.y - home.y) / pace
        ready = MINUTE * random.randint(int(drive) + 5, int(SESSION / MINUTE - drive) - 5)
        task = Task(place, (Window(ready - 5 * MINUTE, ready),), 5 * MINUTE)
        orders.append(Order(str(number), task))
    # Distance is in minutes of walking, and costs both kinds what 70 an hour costs a van.
    rate, shift = 70 / 60 / pace, Window(0, SESSION)
    walker = Vehicle("walker", home, home, shift, fixed_cost=7_000, distance_cost=rate)
    van = Vehicle(
        "van", home, home, shift, speed_factor=pace, fixed_cost=19_000, distance_cost=rate
    )
    fleet = Fleet((walker, van), Euclidean(1 / MINUTE))
    return CourierProblem(fleet, tuple(orders), walker, van, grace=10 * MINUTE, days=20)


def _cells(mix: Mix) -> tuple[str, str]:
    staff = f"{mix.couriers(Role.WALKER)} + {mix.couriers(Role.VAN)}"
    return f"{mix.cost:,.0f} ({staff})", f"{mix.gap:.2%}" if mix.gap else "proved"


def _row(case: tuple[int, str, int, float, float]) -> tuple[str, ...]:
    customers, depot, seed, side, time_limit = case
    problem, began = courier_day(customers, depot, seed, side), perf_counter()
    try:
        sizing = size_fleet(problem, time_limit=time_limit)
    except InputError:
        return (str(customers), depot, "refused", f"{perf_counter() - began:.1f}", *[""] * 7)
    seconds, together = perf_counter() - began, sizing.cooperating
    return (
        *(str(customers), depot, f"{sizing.trips:,}", f"{seconds:.1f}"),
        *_cells(sizing.apart),
        *_cells(together),
        f"{together.calls(CallKind.HANDOVER)}, {together.calls(CallKind.RIDE)}",
        f"{1 - together.cost / sizing.apart.cost:.2%}",
        str(not check_couriers(problem, sizing)),
    )


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("--customers", nargs="+", type=int, default=[30, 50, 100, 150])
    add("--depots", nargs="+", choices=DEPOTS, default=list(DEPOTS))
    add("--seeds", nargs="+", type=int, default=[1])
    add("--side", type=float, default=200.0, help="of the square, in minutes of walking")
    add("--time-limit", type=float, default=TIME_LIMIT)


def sizes(bench: Bench) -> Tables:
    given, seconds = bench.options, bench.seconds(bench.options.time_limit)
    days = bench.some(given.customers), bench.some(given.depots), given.seeds
    rows = bench.workers.map(_row, product(*days, [given.side], [seconds]))
    yield ResultTable("Cost (walkers + vans), working apart and cooperating.", COLUMNS, rows)


STUDIES = {"sizes": sizes}
