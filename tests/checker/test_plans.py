"""One plan that keeps every rule, and a way of breaking each."""

from dataclasses import replace
from math import nan

import pytest

from milkrun.checker import Rule, check, score, timed
from milkrun.model import (
    Break,
    Fleet,
    Objective,
    Order,
    Place,
    Plan,
    Problem,
    Progress,
    Reason,
    Route,
    Step,
    Stop,
    StopKind,
    Task,
    Traffic,
    Triangle,
    Vehicle,
    Window,
)
from milkrun.travel import Euclidean, Matrix

DEPOT = Place(0, 0)
VAN = Vehicle(
    "van",
    DEPOT,
    DEPOT,
    Window(0, 200),
    capacity=(10, 1),
    skills=frozenset({"cold"}),
    breaks=(Break(Window(30, 45), 5),),
    reloads=(DEPOT,),
    reload_time=4,
)
ORDERS = (
    Order("a", Task(Place(10), (Window(0, 5), Window(15, 20)), 3, 2), load=(6,), collect=(2, 1)),
    Order("b", Task(Place(30), service=0), Task(Place(20), service=0), load=(8,)),
    Order("c", Task(Place(5), service=1), load=(9,), released=70, skills=frozenset({"cold"})),
    Order("d", Task(Place(900)), prize=7),
)
PROBLEM = Problem(Fleet((VAN,), Euclidean()), ORDERS)
STOPS = (
    Stop(StopKind.VISIT, "a", Place(10), 0, 10, 15, 20),
    Stop(StopKind.PICKUP, "b", Place(20), 20, 30, 30, 30),
    Stop(StopKind.BREAK, "", None, 30, 34, 34, 39),
    Stop(StopKind.DELIVERY, "b", Place(30), 39, 45, 45, 45),
    Stop(StopKind.RELOAD, "", DEPOT, 45, 75, 75, 79),
    Stop(StopKind.VISIT, "c", Place(5), 79, 84, 84, 85),
)
ROUTE = Route("van", STOPS, 90, 70)
PLAN = Plan((ROUTE,), {"d": Reason.NOT_WORTHWHILE}, 77)
A, PICKUP, DELIVERY, RELOAD, C = ROUTE.steps


def fleet(**fields):
    return replace(PROBLEM, fleet=replace(PROBLEM.fleet, **fields))


def van(**fields):
    return fleet(vehicles=(replace(VAN, **fields),))


def order(name, base=PROBLEM, **fields):
    orders = (replace(each, **fields) if each.id == name else each for each in base.orders)
    return replace(base, orders=tuple(orders))


def task(name, **fields):
    return order(name, task=replace(ORDERS["abcd".index(name)].task, **fields))


def route(**fields):
    return replace(PLAN, routes=(replace(ROUTE, **fields),))


def stop(at, **fields):
    return route(stops=(*STOPS[:at], replace(STOPS[at], **fields), *STOPS[at + 1 :]))


def rules(verdict):
    return {violation.rule for violation in verdict.violations}


def test_the_plan_passes_with_the_figures_worked_by_hand():
    verdict = check(PROBLEM, PLAN)
    assert verdict.violations == ()
    assert (verdict.cost, verdict.distance, verdict.served, verdict.unserved) == (77, 70, 3, 1)


BY_TYPE = replace(ORDERS[2].task, service_by_type=(("truck", 2),))
KEPT_APART = fleet(incompatible=(("food", "bleach"),))
HARDER_PROBLEMS = [
    (Rule.STOCK, van(stock=(0,))),
    (Rule.CAPACITY, van(capacity=(9.9, 1))),
    (Rule.CAPACITY, van(capacity=(10, 0))),
    (Rule.CAPACITY, order("a", load=(11,))),
    (Rule.CAPACITY, order("c", load=(11,))),
    (Rule.SKILLS, van(skills=frozenset())),
    (Rule.COMMITMENT, order("a", vehicle="bus")),
    (Rule.COMMITMENT, replace(PROBLEM, routes={"van": (PICKUP, DELIVERY)}, fixed={"van": 1})),
    (Rule.RELEASE, order("c", released=80)),
    (Rule.RELEASE, order("a", released=1)),
    (Rule.RELEASE, order("b", released=31)),
    (Rule.TRAVEL, van(speed_factor=0.9)),
    (Rule.TRAVEL, fleet(traffic=(Traffic(86, 2),))),
    (Rule.SERVICE, task("a", setup=3)),
    (Rule.SERVICE, van(reload_time=5)),
    (Rule.WINDOW, task("a", windows=(Window(16, 20),))),
    (Rule.WINDOW, task("a", windows=(Window(0, 14), Window(16, 20)))),
    (
        Rule.WINDOW,
        order("c", task("c", windows=(Window(0, 80),)), lateness_weight=1, max_lateness=3),
    ),
    (Rule.RIDE, order("b", max_ride=14)),
    (Rule.SHIFT, van(shift=Window(1, 200))),
    (Rule.SHIFT, van(shift=Window(0, 89))),
    (Rule.SHIFT, van(shift=Window(0, 80), max_overtime=9)),
    (Rule.LIMIT, van(max_distance=69)),
    (Rule.LIMIT, van(max_duration=89)),
    (Rule.LIMIT, van(max_stops=3)),
    (Rule.LIMIT, van(max_reloads=0)),
    (Rule.BREAK, van(breaks=(Break(Window(35, 45), 5),))),
    (Rule.BREAK, van(breaks=(Break(Window(30, 33), 5),))),
    (Rule.BREAK, van(breaks=(Break(Window(30, 45), 6),))),
    (Rule.BREAK, van(breaks=(*VAN.breaks, Break(Window(60, 70), 1)))),
    (Rule.BREAK, van(breaks=(Break(Window(20, 33), 5, (Window(35, 45),)),))),
    (Rule.BREAK, van(breaks=(Break(Window(30, 45), 5, max_load=(9.9,)),))),
    (Rule.SERVICE, order("c", van(type="Truck"), task=BY_TYPE)),
    (Rule.LIMIT, van(max_driving=69)),
    (Rule.REST, van(rest_after=45, rest_time=5)),
    (Rule.REST, van(rest_after=69, rest_time=6)),
    (Rule.TERRITORY, order("a", allowed_vehicles=frozenset({"Van", "north"}))),
    (Rule.TERRITORY, order("a", van(type="Truck"), barred_vehicles=frozenset({"truck"}))),
    (Rule.GOODS, order("b", order("a", KEPT_APART, goods="Food"), goods="bleach")),
    (Rule.RELATION, order("b", first_stop=True)),
    (Rule.RELATION, order("b", last_stop=True)),
    (Rule.RELATION, order("b", after=frozenset("c"))),
    (Rule.RELATION, order("b", after=frozenset("d"))),
    (Rule.RELATION, order("b", after=frozenset("a"), min_gap=11)),
    (Rule.RELATION, order("c", after=frozenset("b"), max_gap=38)),
    (Rule.RELATION, order("c", together_with="a")),
    (Rule.RELATION, order("d", together_with="a")),
    (Rule.FIGURE, van(driving_cost=1)),
    (Rule.FIGURE, van(service_cost=1)),
    (Rule.FIGURE, order("a", preferred_vehicles=frozenset({"bus"}), preference_cost=1)),
    (Rule.UNKNOWN, van(id="bus")),
    (Rule.UNKNOWN, van(reloads=())),
    (Rule.UNKNOWN, replace(PROBLEM, orders=ORDERS[:3])),
    (Rule.FIGURE, van(fixed_cost=1)),
]
DAMAGED_PLANS = [
    (Rule.OUTCOME, replace(PLAN, unassigned={})),
    (Rule.OUTCOME, replace(PLAN, unassigned=dict.fromkeys("ad", Reason.NO_ROOM))),
    (Rule.OUTCOME, replace(PLAN, routes=(ROUTE, ROUTE))),
    (Rule.FIGURE, replace(PLAN, cost=nan)),
    (Rule.FIGURE, route(distance=69)),
    (Rule.FIGURE, stop(0, place=Place(11))),
    (Rule.TRAVEL, route(returned=89)),
    (Rule.TRAVEL, stop(0, arrival=9)),
    (Rule.TRAVEL, stop(1, set_off=19, arrival=29)),
    (Rule.SERVICE, stop(5, start=83, end=84)),
]
BAD_SEQUENCES = [
    (Rule.PRECEDENCE, (A, DELIVERY, PICKUP, RELOAD, C)),
    (Rule.PRECEDENCE, (A, PICKUP, RELOAD, C)),
    (Rule.CAPACITY, (A, PICKUP, RELOAD, C, DELIVERY)),
    (Rule.OUTCOME, (C, RELOAD, C)),
    (Rule.WINDOW, (PICKUP, DELIVERY, RELOAD, A)),
    (Rule.UNKNOWN, (Step(StopKind.PICKUP, "a"),)),
]


@pytest.mark.parametrize(("rule", "problem"), HARDER_PROBLEMS)
def test_a_constraint_just_out_of_reach_is_caught(rule, problem):
    assert rules(check(problem, PLAN)) == {rule}


@pytest.mark.parametrize(("rule", "plan"), DAMAGED_PLANS)
def test_a_false_statement_is_caught(rule, plan):
    assert rules(check(PROBLEM, plan)) == {rule}


@pytest.mark.parametrize(("rule", "steps"), BAD_SEQUENCES)
def test_a_bad_sequence_is_caught(rule, steps):
    assert rule in rules(score(PROBLEM, {"van": steps}))


def test_every_rule_is_shown_to_fail():
    shown = {rule for rule, _ in (*HARDER_PROBLEMS, *DAMAGED_PLANS, *BAD_SEQUENCES)}
    assert shown | {Rule.CREDIBILITY, Rule.SPLIT} == set(Rule)  # these two have tests of their own


def test_limits_that_are_exactly_met_hold():
    limits = van(max_distance=70, max_duration=90, max_stops=4, max_reloads=1, shift=Window(0, 90))
    assert check(order("b", limits, max_ride=15), PLAN).ok


@pytest.mark.parametrize(
    ("problem", "cost"),
    [
        (van(fixed_cost=100, distance_cost=2, time_cost=0.5), 100 + 140 + 45),
        (fleet(objective=Objective(0, duration=2, vehicles=1000)), 180 + 1000),
        (van(shift=Window(0, 80), max_overtime=10, overtime_cost=3), 70 + 3 * 10),
        (fleet(objective=Objective(0, idle=3)), 3 * 5),
        (fleet(objective=Objective(0, waiting=1)), 15 + 45 + 14),
        (order("c", task("c", windows=(Window(0, 80),)), lateness_weight=2), 70 + 2 * 4),
    ],
)
def test_each_term_of_the_cost(problem, cost):
    assert check(problem, replace(PLAN, cost=cost + 7)).violations == ()


def one_van(*orders, travel=None, progress=None, vehicle=None, **fields):
    vehicles = (vehicle or Vehicle("van", DEPOT),)
    fleet = Fleet(vehicles, travel or Euclidean(), **fields)
    return Problem(fleet, orders, progress={"van": progress} if progress else {})


def visits(names):
    return {"van": [Step(StopKind.VISIT, name) for name in names]}


@pytest.mark.parametrize(("level", "broken"), [(0.6, set()), (0.9, {Rule.CREDIBILITY})])
def test_an_uncertain_service_counts_at_the_fleets_credibility(level, broken):
    first = Order("a", Task(DEPOT, service=Triangle(0, 10, 20)))
    second = Order("b", Task(DEPOT, (Window(0, 12),)))
    assert rules(score(one_van(first, second, credibility=level), visits("ab"))) == broken


def test_a_shift_may_begin_before_the_origin():
    early = Vehicle("van", DEPOT, shift=Window(-10, 50))
    assert score(
        one_van(Order("a", Task(Place(9), (Window(0, 1),))), vehicle=early), visits("a")
    ).ok


def test_a_leg_with_no_way_through_is_caught():
    vehicle = Vehicle("van", Place(index=0))
    orders = (Order(name, Task(Place(index=at))) for at, name in enumerate("ab"))
    problem = one_van(*orders, travel=Matrix([[0, 1], [None, 0]]), vehicle=vehicle)
    assert score(problem, visits("ab")).ok
    assert rules(score(problem, visits("ba"))) == {Rule.TRAVEL}


def test_goods_on_board_must_be_delivered_and_depot_goods_need_a_depot():
    under_way = Progress(Place(20), 30, departed=0, on_board=frozenset("b"))
    problem = one_van(*ORDERS[1:2], Order("e", Task(DEPOT), load=(1,)), progress=under_way)
    assert score(problem, {"van": [DELIVERY]}).ok
    assert rules(score(problem, {})) == {Rule.PRECEDENCE}
    assert rules(score(problem, {"van": [DELIVERY, *visits("e")["van"]]})) == {Rule.PRECEDENCE}


def test_bare_steps_are_timed_through_traffic_with_one_setup_for_one_place():
    orders = (Order(name, Task(Place(10), service=1, setup=2)) for name in "ab")
    (timing,) = timed(one_van(*orders, traffic=(Traffic(4, 3),)), visits("ab")).routes
    assert [(each.start, each.end) for each in timing.stops] == [(22, 25), (25, 26)]


def test_bare_steps_wait_before_the_pickup_to_keep_a_ride_limit():
    ride = Order("b", Task(Place(10), (Window(120, 130),)), Task(DEPOT), max_ride=30)
    plan = timed(one_van(ride), {"van": [PICKUP, DELIVERY]})
    assert [each.start for each in plan.routes[0].stops] == [90, 120]
