"""Split deliveries with everything known. The independent checker judges each plan."""

from dataclasses import replace
from itertools import count

import pytest

import milkrun
from milkrun.checker import check
from milkrun.errors import InputError
from milkrun.model import Objective, Progress, Reason
from milkrun.optimiser import solve
from tests.methods.problems import mixed_problems
from tests.routing.brute_force import on_board
from tests.routing.building import DEPOT, problem_of, shipment, solved, steps, van, visit
from tests.routing.random_problems import random_problem
from tests.splitting.problems import least_distance, made_splittable, small_problem

BRIEF = {"population": 3, "elite": 2, "diverse": 1}


def vans(number, *capacity, **details):
    return [van(f"v{n}", capacity=capacity or (10,), **details) for n in range(number)]


def bulk(name, x, *load, **details):
    return visit(name, x, load=load, splittable=True, **details)


def loads(plan):
    return sorted(part.load for part in plan.parts)


def violations(problem, plan):
    stranded = on_board(problem) & set(plan.unassigned)
    return [str(v) for v in check(problem, plan).violations if v.order not in stranded]


@pytest.mark.parametrize("seed", range(8))
def test_small_problems_equal_the_exact_model(seed):
    problem = small_problem(seed)
    best = least_distance(problem)
    assert solved(problem, 5000).distance == pytest.approx(best, abs=1e-4)
    scattered = solved(problem, 2, method="scatter")
    assert not scattered.unassigned
    assert best - 1e-4 <= scattered.distance <= 1.05 * best


@pytest.mark.parametrize("method", ["ruin-recreate", "scatter", "savings", "ils"])
def test_an_order_larger_than_any_vehicle_is_shared(method):
    plan = solved(problem_of([bulk("a", 10, 25)], *vans(4)), 3, method=method)
    assert [part.id for part in plan.parts] == ["a#1", "a#2", "a#3"]
    assert (sum(part.load[0] for part in plan.parts), plan.distance) == (25, 60)


def test_splitting_saves_a_vehicle_even_where_one_visit_fills_the_window():
    orders = [
        visit(name, 100, 100, 160, service=30.0, load=(6,), splittable=True) for name in "abc"
    ]
    plan = solved(problem_of(orders, *vans(3, 9)))
    assert (plan.distance, loads(plan)) == (400, [(3,), (3,)])


def test_an_order_stays_whole_when_splitting_gains_nothing():
    assert solved(problem_of([bulk("a", 5, 4), bulk("b", 6, 4)], *vans(2))).parts == ()


@pytest.mark.parametrize(
    ("load", "capacity", "expected"),
    [
        ((4, 1000), (2, 9999), [(2, 500), (2, 500)]),  # dimensions are shared in proportion
        ((1.5,), (0.75,), [(0.75,), (0.75,)]),  # at the last decimal of the capacity
        ((2 / 3,), (0.34,), None),  # and add up even with no last decimal
    ],
)
def test_how_amounts_are_cut(load, capacity, expected):
    plan = solved(problem_of([bulk("a", 1, *load)], *vans(2, *capacity)), 0)
    assert len(plan.parts) == 2
    assert expected is None or loads(plan) == expected


def test_collections_shipments_and_reloads_are_split():
    collected = visit("a", 5, collect=(15,), splittable=True)
    assert len(solved(problem_of([collected], *vans(2))).parts) == 2
    shuttled = shipment("a", 5, 8, load=(25,), splittable=True)
    assert solved(problem_of([shuttled], *vans(1))).distance == 5 + 5 * 3 + 8
    assert solved(problem_of([bulk("a", 5, 25)], *vans(1, reloads=(DEPOT,)))).distance == 30


@pytest.mark.parametrize(
    ("order", "reason"),
    [
        (bulk("a", 5, 21), Reason.NO_ROOM),
        (bulk("a", 5, 15, skills=frozenset(["cold"])), Reason.SKILLS),
        (visit("a", 50, 0, 10, load=(15,), splittable=True), Reason.TIME_WINDOW),
        (bulk("a", 5, 15, prize=19.0), Reason.NOT_WORTHWHILE),
        (bulk("a", 5, 15, vehicle="v0"), Reason.NO_ROOM),
    ],
)
def test_it_is_all_parts_or_none(order, reason):
    plan = solved(problem_of([order], *vans(2)))
    assert (plan.unassigned, plan.routes, plan.parts) == ({"a": reason}, (), ())


def test_a_prize_pays_for_all_parts_and_priority_displaces_others():
    assert solved(problem_of([bulk("a", 5, 15, prize=21.0)], *vans(2))).cost == 20
    small = [visit(name, 1, load=(6,)) for name in "bc"]
    assert (
        "a" not in solved(problem_of([bulk("a", 5, 15, priority=1), *small], *vans(2))).unassigned
    )
    assert solved(problem_of([bulk("a", 5, 15), *small], *vans(2))).unassigned.keys() == {"a"}


def test_the_fleet_shrinks_to_what_the_goods_need():
    orders = [bulk(str(n), 10 * (-1) ** n + n, 6) for n in range(5)]
    fewest = Objective.named("vehicles")
    assert len(solved(problem_of(orders, *vans(5), objective=fewest), 5000).routes) == 3


def test_fixed_stops_and_goods_on_board_stay_whole():
    problem = problem_of([bulk(name, 100, 6) for name in "abc"], *vans(3, 9))
    under_way = {"v1": Progress(DEPOT, departed=0.0, on_board=frozenset("b"), loading=True)}
    routes = {"v0": steps("a"), "v1": steps("b")}
    plan = solved(replace(problem, routes=routes, fixed={"v0": 1}, progress=under_way))
    assert ({part.order for part in plan.parts}, plan.distance) == ({"c"}, 400)


@pytest.mark.parametrize("first", range(0, 200, 50))
def test_the_checker_accepts_every_plan_under_any_mix_of_features(first):
    split = 0
    for seed in range(first, first + 50):
        problem = random_problem(seed, stops=3 + seed % 9, vehicles=2 + seed % 4)
        problem = replace(problem, orders=made_splittable(problem.orders, seed))
        aboard = [each for each in problem.orders if each.id in on_board(problem)]
        if any(load > 9 for each in aboard for load in each.load):
            continue
        plan = solve(problem, iterations=100, seed=seed, threads=1 + (seed % 10 == 0))
        assert violations(problem, plan) == [], seed
        split += bool(plan.parts)
    assert split > 10


@pytest.mark.parametrize(("method", "parameters"), [("scatter", BRIEF), ("ils", {})])
def test_and_those_of_the_published_methods(method, parameters):
    for seed, problem in enumerate(mixed_problems(40, 8)):
        if not on_board(problem):
            problem = replace(problem, orders=made_splittable(problem.orders, seed))
        plan = solve(problem, iterations=2, seed=seed, method=method, parameters=parameters)
        assert violations(problem, plan) == [], seed


@pytest.mark.parametrize(("method", "iterations"), [("ruin-recreate", 2000), ("scatter", 1)])
def test_a_search_repeats_reports_and_can_be_cancelled(method, iterations, monkeypatch):
    monkeypatch.setattr("milkrun.routing.search.FIRST_REPORT_SECONDS", 0.0)
    problem, reports = small_problem(2, customers=15, vehicles=14), []
    plan = solved(problem, iterations, method=method)
    assert plan == solved(problem, iterations, method=method)
    last = solved(problem, iterations, method=method, on_better=reports.append)
    costs = [each.cost for each in (*reports, last)]
    assert reports and costs == sorted(costs, reverse=True)
    assert all(check(problem, each).ok for each in reports)
    for looks in (0, 3, 30, 100, 400):
        asked = count()
        solved(problem, 10**9, method=method, cancelled=lambda: next(asked) >= looks)  # noqa: B023


def test_ids_leave_room_for_the_parts():
    with pytest.raises(InputError, match=r"orders\[1\].id: 'a#2' is kept for a part"):
        milkrun.solve(problem_of([bulk("a", 1, 5), visit("a#2", 1)]))
    with pytest.raises(InputError, match="240 characters at most"):
        milkrun.solve(problem_of([bulk("a" * 241, 1, 5)]))
