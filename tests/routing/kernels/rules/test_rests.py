from math import inf
from random import Random

import pytest

from milkrun.model import Break, Progress, Reason, StopKind, Traffic, Window
from milkrun.routing import Planner
from tests.routing.building import DEPOT, problem_of, solved, steps, van, visit

DRIVER = {"rest_after": 45.0, "rest_time": 10.0}


def halts(plan):
    stops = plan.routes[0].stops
    return [(stop.index, round(stop.start, 3)) for stop in stops if stop.kind is StopKind.BREAK]


def test_a_long_drive_is_interrupted_as_often_as_it_takes():
    plan = solved(problem_of([visit("a", 60, service=30)], van(**DRIVER)))
    assert (halts(plan), plan.routes[0].returned) == ([(-1, 45), (-1, 130)], 170)


def test_driving_of_exactly_the_limit_needs_no_rest():
    assert halts(solved(problem_of([visit("a", 22.5)], van(**DRIVER)))) == []


def test_traffic_counts_as_driving():
    plan = solved(problem_of([visit("a", 20)], van(**DRIVER), traffic=(Traffic(0, 2),)))
    assert (halts(plan), plan.routes[0].returned) == ([(-1, 45)], 90)


def test_a_rest_is_taken_early_where_the_vehicle_would_wait_anyway():
    orders = [visit("a", 10, 10, 10), visit("b", 30, 36, 40), visit("c", 70, 0, 80)]
    plan = solved(problem_of(orders, van(end=None, **DRIVER)))
    assert (halts(plan), plan.unassigned) == ([(-1, 30)], {})


@pytest.mark.parametrize(("length", "expected"), [(10, [(0, 45)]), (9, [(0, 40), (-1, 54)])])
def test_a_break_counts_as_a_rest_if_it_is_long_enough(length, expected):
    lunch = Break(Window(20, 60), length)
    assert halts(solved(problem_of([visit("a", 40)], van(breaks=(lunch,), **DRIVER)))) == expected


def test_a_vehicle_under_way_rests_by_what_it_has_driven():
    problem = problem_of([visit("a", 10)], van(**DRIVER))
    planner = Planner.of(problem)
    planner.set_vehicle(problem.fleet.vehicles[0], Progress(DEPOT, departed=0.0, unrested=40))
    planner.insert("a")
    assert halts(planner.plan()) == [(-1, 5)]


def test_an_order_that_the_rest_makes_unreachable_is_left_out():
    plan = solved(problem_of([visit("a", 50, 0, 55)], van(**DRIVER)))
    assert plan.unassigned == {"a": Reason.TIME_WINDOW}


def soonest_return(orders, rest_after, rest_time):
    """By trying a rest at every whole second of every drive."""
    states, here = {0: 0}, 0  # the soonest time for each amount of unrested driving

    def with_rest(states):
        return states | {0: min(states.get(0, inf), min(states.values()) + rest_time)}

    for order in (*orders, visit("home", 0)):
        for _ in range(abs(order.task.place.x - here)):
            states = {u + 1: time + 1 for u, time in with_rest(states).items() if u < rest_after}
        here, window = order.task.place.x, (*order.task.windows, Window())[0]
        states = {
            unrested: max(time, window.earliest) + order.task.service
            for unrested, time in with_rest(states).items()
            if time <= window.latest
        }
        if not states:
            return inf
    return min(states.values())


def test_no_other_choice_of_rests_ends_a_route_sooner():
    kept = 0
    for seed in range(300):
        random, orders, opens = Random(seed), [], 0
        for name in "abcdefg":
            opens += random.randint(5, 30)
            window = opens, opens + random.randint(5, 60)
            orders.append(visit(name, random.randint(0, 25), *window, service=random.randint(0, 5)))
        limits = {"rest_after": random.randint(8, 40), "rest_time": random.randint(3, 15)}
        planner = Planner.of(problem_of(orders, van(**limits)))
        feasible = planner.set_route("van", steps("a b c d e f g"))
        returned = planner.schedule("van").returned if feasible else inf
        assert returned == pytest.approx(soonest_return(orders, **limits)), seed
        kept += feasible
    assert 50 < kept < 290
