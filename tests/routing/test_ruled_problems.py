"""Seeded problems with random mixes of the further rules, against the checker and brute force."""

from dataclasses import replace
from itertools import islice
from random import Random

import pytest

from milkrun.checker import check, score
from milkrun.optimiser import solve
from milkrun.routing import Planner
from tests.routing.brute_force import (
    best_joint_standing,
    combinations_of_routes,
    drivable,
    lacks_a_relative,
    on_board,
    sequences,
    standing_of,
)
from tests.routing.ruled_problems import ROUTE_RULES, ruled_problem
from tests.routing.test_random_problems import violations


def without_reloads(problems):
    """A reload may follow any stop, which multiplies the sequences beyond a quick test."""
    return (pair for pair in problems if not any(each.reloads for each in pair[1].fleet.vehicles))


@pytest.mark.parametrize("first", range(0, 300, 100))
def test_the_checker_accepts_every_plan_and_its_cost(first):
    for seed in range(first, first + 100):
        problem = ruled_problem(seed, stops=3 + seed % 22, vehicles=1 + seed % 4)
        plan = solve(problem, iterations=150, seed=seed, threads=1 + (seed % 10 == 0))
        assert violations(problem, plan) == [], seed
        assert plan.cost == pytest.approx(check(problem, plan).cost, abs=1e-4), seed


def test_so_it_does_every_plan_that_is_reported_on_the_way():
    problem = ruled_problem(14, stops=40, vehicles=4, among=("balance", "sequences", "teams"))
    plans = []
    solve(problem, time_limit=0.3, on_better=plans.append)
    assert [violations(problem, plan) for plan in plans] == [[]] * len(plans)


@pytest.mark.parametrize(("stops", "count"), [(2, 30), (3, 45), (4, 30), (5, 8)])
def test_small_problems_equal_brute_force(stops, count):
    problems = ((seed, ruled_problem(seed, stops)) for seed in range(100 * stops, 10_000))
    for seed, problem in islice(without_reloads(problems), count):
        found = standing_of(problem, solve(problem, iterations=10_000))
        assert found == pytest.approx(best_joint_standing(problem), abs=1e-3), seed


def test_the_engine_and_the_checker_agree_on_which_sequences_can_be_driven():
    for seed in range(120):
        problem = ruled_problem(seed, stops=3, vehicles=1, among=ROUTE_RULES)
        if on_board(problem):
            continue
        planner = Planner.of(problem)
        for steps in islice(sequences(problem, problem.fleet.vehicles[0]), 1, 40):
            verdict = score(problem, {"v0": steps})
            assert planner.set_route("v0", steps) == verdict.ok, (seed, steps, verdict.violations)


def test_they_agree_on_which_routes_keep_their_relations():
    among = ("groups", "sequences", "teams")
    problems = ((seed, ruled_problem(seed, 3, among=among)) for seed in range(10_000))
    crisp = (
        (seed, problem)
        for seed, problem in without_reloads(problems)
        if not on_board(problem) and all(type(o.task.service) is int for o in problem.orders)
    )
    for seed, problem in islice(crisp, 50):
        planner = Planner.of(problem)
        for routes in combinations_of_routes(problem):
            verdict = score(problem, routes)
            kept = drivable(planner, routes) and not lacks_a_relative(problem, routes)
            assert kept == verdict.ok, (seed, routes, verdict.violations)


def test_an_insertion_costs_what_it_says():
    for seed in range(90):
        problem = ruled_problem(seed, stops=10, vehicles=3)
        planner = Planner.of(problem)
        for order in problem.orders:
            before = planner.cost() - (order.prize or 0)
            if found := planner.insert(order.id):
                assert all(planner.feasible(each.id) for each in problem.fleet.vehicles), seed
                assert found.added_cost == pytest.approx(planner.cost() - before, abs=1e-4), seed


def test_a_warm_start_that_breaks_the_rules_is_mended():
    for seed in range(90):
        problem = replace(ruled_problem(seed, stops=12, vehicles=3), progress={})
        random, routes = Random(seed), {}
        for order in random.sample(problem.orders, len(problem.orders)):
            vehicle = replace(random.choice(problem.fleet.vehicles), reloads=())
            own = max(sequences(replace(problem, orders=(order,)), vehicle), key=len)
            routes[vehicle.id] = (*routes.get(vehicle.id, ()), *own)
        warm = replace(problem, routes=routes)
        assert violations(warm, solve(warm, iterations=seed % 3 * 50, seed=seed)) == [], seed


def test_a_planner_changed_piece_by_piece_equals_one_built_afresh():
    for seed in range(60):
        random, problem = Random(seed), replace(ruled_problem(seed, 14, vehicles=3), progress={})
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
        for order_id in planner.unplaced():
            assert planner.best_insertion(order_id) == afresh.best_insertion(order_id), seed
