"""Problems that every published method must take."""

from dataclasses import replace
from functools import cache
from math import inf
from random import Random

from milkrun.checker import check
from milkrun.method_registry import METHODS
from milkrun.methods.method_run import MethodRun
from milkrun.model import Order, Place, Task, Window
from milkrun.optimiser import solve
from milkrun.routing.budget import Budget
from milkrun.routing.planner import Planner
from tests.routing.building import problem_of, van
from tests.routing.random_problems import random_problem

PUBLISHED = [name for name, method in METHODS.items() if method.search]
# Enough to reach every part of a method, and no more.
BRIEF = {
    "acs-ls": {"plain_rounds": 1, "ants": 2, "disturbances": 3, "patience": 1},
    "fuzzy-acs": {"groups": 2},
    "fuzzy-sa": {"temperature": 5},
    "savings-acs": {"ants": 2, "window_ants": 2},
    "vns-tabu-gls": {"steps": 10},
}


def mixed_problem(seed, stops=12, vehicles=3):
    """A random mix of all the features that the methods do not refuse."""
    problem = random_problem(seed, stops, vehicles)
    orders = tuple(replace(order, prize=None, priority=0) for order in problem.orders)
    plain = {"reloads": (), "max_reloads": None, "stock": (), "total_capacity": inf}
    fleet = tuple(replace(each, **plain) for each in problem.fleet.vehicles)
    return replace(problem, orders=orders, fleet=replace(problem.fleet, vehicles=fleet))


@cache
def mixed_problems(count, stops=12, vehicles=3):
    """Those in which the goods on board can be delivered, since the others have no valid plan."""
    problems = (mixed_problem(seed, stops, vehicles) for seed in range(count))
    return [each for each in problems if check(each, solve(each, iterations=0)).ok]


def town(count=30, *, windows=False, shipments=False, vehicles=8, seed=0, **details):
    random = Random(seed)

    def task(earliest):
        opens = earliest + random.uniform(0, 200)
        place = Place(random.uniform(-40, 40), random.uniform(-40, 40))
        return Task(place, (Window(opens, opens + 150),) if windows else (), 5.0)

    orders = [
        Order(f"o{n}", task(150), task(0) if shipments else None, (random.randint(1, 9),))
        for n in range(count)
    ]
    vans = (van(f"v{n}", capacity=(40,), shift=Window(0, 900)) for n in range(vehicles))
    return problem_of(orders, *vans, **details)


def run_on(problem, seed=0):
    """A run whose plan is the problem's routes, completed by insertion."""
    run = MethodRun(Planner.of(problem, seed=seed).editor, Budget.from_now(None, 1), seed, False)
    run.offer()
    return run


def order_ids(plan):
    return sorted([stop.order for stop in route.stops] for route in plan.routes)
