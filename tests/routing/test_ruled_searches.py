"""Each search that is built on the engine keeps the further rules, or refuses them by name."""

from dataclasses import replace
from math import inf

import pytest

from milkrun.errors import InputError
from milkrun.model import Objective
from milkrun.optimiser import solve
from milkrun.routing.earlier_plan import routes_of
from tests.fronts.test_fronts import front_of
from tests.methods.problems import BRIEF, PUBLISHED
from tests.routing.building import problem_of, van, visit
from tests.routing.ruled_problems import ROUTE_RULES, ruled_problem
from tests.routing.test_earlier_plan import like
from tests.routing.test_random_problems import violations
from tests.splitting.problems import made_splittable


def for_the_methods(seed):
    problem = replace(ruled_problem(seed, 9, 3, among=ROUTE_RULES), progress={})
    orders = tuple(replace(order, prize=None, priority=0) for order in problem.orders)
    plain = {"reloads": (), "max_reloads": None, "stock": (), "total_capacity": inf}
    vehicles = tuple(replace(each, **plain) for each in problem.fleet.vehicles)
    return replace(problem, orders=orders, fleet=replace(problem.fleet, vehicles=vehicles))


@pytest.mark.parametrize("method", PUBLISHED)
def test_the_published_methods_keep_the_rules_of_a_route(method):
    for seed in range(20):
        problem, parameters = for_the_methods(seed), BRIEF.get(method, {})
        plan = solve(problem, iterations=1, seed=seed, method=method, parameters=parameters)
        assert violations(problem, plan) == [], seed


def test_so_do_fronts():
    for seed in range(20):
        front_of(for_the_methods(seed), "cost,longest", seed=seed, population=6)


def test_so_do_split_orders():
    for seed in range(60):
        problem = replace(ruled_problem(seed, 3 + seed % 9, 3, among=ROUTE_RULES), progress={})
        orders = zip(problem.orders, made_splittable(problem.orders, seed), strict=True)
        mixed = (whole if whole.first_stop or whole.last_stop else cut for whole, cut in orders)
        problem = replace(problem, orders=tuple(mixed))
        assert violations(problem, solve(problem, iterations=100, seed=seed)) == [], seed


def test_a_plan_like_an_earlier_one_keeps_every_rule():
    for seed in range(45):
        problem = replace(ruled_problem(seed, 12, 3), progress={})
        other = replace(problem, fleet=replace(problem.fleet, objective=Objective.named("waiting")))
        like(problem, routes_of(solve(other, iterations=0)), 2, 40, seed=seed)


@pytest.mark.parametrize(
    ("fields", "objective", "label"),
    [
        ({}, Objective(balance_stops=1), "balance"),
        ({"group": "flat"}, Objective(), "groups of orders"),
        ({"after": frozenset("a")}, Objective(), "orders that follow others"),
        ({"together_with": "a"}, Objective(), "orders served together"),
        ({"preferred_vehicles": frozenset("x"), "preference_cost": 1}, Objective(), "preferred"),
    ],
)
def test_what_binds_routes_together_is_refused_by_the_others(fields, objective, label):
    orders = [visit("a", 1), visit("b", 2, **fields)]
    with pytest.raises(InputError, match=f"ils cannot handle {label}"):
        solve(problem_of(orders, van(), objective=objective), iterations=1, method="ils")
    orders.append(visit("c", 3, load=(2,), splittable=True))
    with pytest.raises(InputError, match=f"cannot handle {label}"):
        solve(problem_of(orders, van(), objective=objective), iterations=1)
