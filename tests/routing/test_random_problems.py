"""Seeded problems with random mixes of every feature, against the checker and brute force."""

from dataclasses import replace
from itertools import islice
from random import Random

import pytest

from milkrun.checker import check, score
from milkrun.optimiser import solve
from milkrun.routing import Planner
from tests.routing.brute_force import best_standing, on_board, sequences, standing_of
from tests.routing.random_problems import random_problem


def violations(problem, plan):
    """Goods that no route can deliver stay on board; the plan then reports them as unassigned."""
    stranded = on_board(problem) & set(plan.unassigned)
    return [str(v) for v in check(problem, plan).violations if v.order not in stranded]


@pytest.mark.parametrize("first", range(0, 400, 50))
def test_the_checker_accepts_every_plan_and_its_cost(first):
    for seed in range(first, first + 50):
        problem = random_problem(seed, stops=3 + seed % 25, vehicles=1 + seed % 4)
        plan = solve(problem, iterations=150, seed=seed, threads=1 + (seed % 10 == 0))
        assert violations(problem, plan) == [], seed
        assert plan.cost == pytest.approx(check(problem, plan).cost, abs=1e-4), seed


@pytest.mark.parametrize(("stops", "count"), [(2, 30), (3, 40), (4, 40), (5, 20), (6, 6), (7, 2)])
def test_small_problems_equal_brute_force(stops, count):
    problems = ((seed, random_problem(seed, stops)) for seed in range(100 * stops, 10_000))
    # A reload may follow any stop, which multiplies the sequences beyond a quick test.
    tractable = (
        (seed, problem)
        for seed, problem in problems
        if stops < 6 or not any(vehicle.reloads for vehicle in problem.fleet.vehicles)
    )
    for seed, problem in islice(tractable, count):
        found = standing_of(problem, solve(problem, iterations=10_000))
        assert found == pytest.approx(best_standing(problem), abs=1e-3), seed


def test_the_engine_and_the_checker_agree_on_which_sequences_can_be_driven():
    """Brute force leans on the engine's verdict, so that verdict is checked here."""
    for seed in range(120):
        problem = random_problem(seed, stops=3, vehicles=1)
        if on_board(problem):
            continue
        planner = Planner.of(problem)
        for steps in islice(sequences(problem, problem.fleet.vehicles[0]), 1, 40):
            verdict = score(problem, {"v0": steps})
            assert planner.set_route("v0", steps) == verdict.ok, (seed, steps, verdict.violations)


def test_the_best_insertion_is_the_cheapest_of_all_positions():
    for seed in range(150):
        problem = random_problem(seed, stops=9, vehicles=1)
        order = problem.orders[-1]
        if problem.fleet.vehicles[0].reloads or order.prize or order.id in on_board(problem):
            continue
        planner = Planner.of(problem)
        for other in problem.orders[:-1]:
            planner.insert(other.id)
        route, before = planner.steps("v0"), planner.cost()
        found = planner.best_insertion(order.id)
        own = max(sequences(replace(problem, orders=(order,)), problem.fleet.vehicles[0]), key=len)
        costs = [
            planner.cost() - before
            for first in range(len(route) + 1)
            for second in range(first, len(route) + 1)
            if planner.set_route(
                "v0", (*route[:first], own[0], *route[first:second], *own[1:], *route[second:])
            )
        ]
        expected = pytest.approx(min(costs), abs=1e-4) if costs else None
        assert (found and found.added_cost) == expected, seed


def test_a_warm_start_keeps_its_fixed_prefixes_and_gets_no_worse():
    for seed in range(120):
        problem = random_problem(seed, stops=12, vehicles=3)
        start = solve(problem, iterations=0)
        routes = {route.vehicle: route.steps for route in start.routes}
        fixed = {key: Random(seed).randint(0, len(steps)) for key, steps in routes.items()}
        warm = replace(problem, routes=routes, fixed=fixed)
        plan = solve(warm, iterations=200, seed=seed)
        assert violations(warm, plan) == [], seed
        after = {route.vehicle: route.steps for route in plan.routes}
        for key, count in fixed.items():
            assert after.get(key, ())[:count] == routes[key][:count], seed
        assert standing_of(problem, plan) <= standing_of(problem, start), seed


def test_a_planner_changed_piece_by_piece_equals_one_built_afresh():
    for seed in range(60):
        random, problem = (
            Random(seed),
            replace(random_problem(seed, 14, vehicles=3), progress={}),
        )
        planner, present = Planner(problem.fleet), {}
        for _ in range(30):
            order = random.choice(problem.orders)
            if order.id in present and random.random() < 0.6:
                planner.remove_order(present.pop(order.id).id)
                continue
            planner.set_order(present.setdefault(order.id, order))
            if planner.vehicle_of(order.id) is None:
                planner.insert(order.id)
            planner.set_vehicle(random.choice(problem.fleet.vehicles))
        routes = {vehicle.id: planner.steps(vehicle.id) for vehicle in problem.fleet.vehicles}
        afresh = Planner.of(replace(problem, orders=tuple(present.values()), routes=routes))
        assert planner.cost() == pytest.approx(afresh.cost()), seed
        assert planner.plan().routes == afresh.plan().routes, seed
