"""Limits and prices of driving, times by type, and breaks with more terms."""

from dataclasses import replace

import pytest

from milkrun.model import Break, Order, Reason, StopKind, Window
from tests.routing.building import at, problem_of, shipment, solved, van, visit


def test_the_limit_on_driving_leaves_out_waiting_and_work():
    orders = [visit("a", 10, 100, 200, service=50), visit("b", -10)]
    assert solved(problem_of(orders, van(max_driving=40))).unassigned == {}
    assert len(solved(problem_of(orders, van(max_driving=39))).unassigned) == 1
    assert solved(problem_of(orders[:1], van(max_driving=19))).unassigned == {
        "a": Reason.VEHICLE_LIMIT
    }


def test_driving_and_distance_are_limited_together():
    vans = van("slow", speed_factor=0.5, max_driving=30), van("near", max_distance=19)
    assert solved(problem_of([visit("a", 10)], *vans)).unassigned == {"a": Reason.VEHICLE_LIMIT}


def test_driving_work_and_waiting_each_have_their_price():
    orders = [visit("a", 10, 10, 10, service=5), visit("b", 20, 100, 100)]
    prices = {"distance_cost": 0, "driving_cost": 100, "service_cost": 10, "time_cost": 1}
    assert solved(problem_of(orders, van(**prices))).cost == pytest.approx(4000 + 50 + 120)


@pytest.mark.parametrize(("kind", "work"), [("", 35), ("Crane", 7), ("bike", 30), ("bus", 35)])
def test_service_and_set_up_follow_the_type(kind, work):
    by_type = {"service_by_type": (("crane", 2),), "setup_by_type": (("bike", 0),)}
    order = Order("a", at(10, service=30, setup=5, **by_type))
    [stop] = solved(problem_of([order], van(type=kind))).routes[0].stops
    assert stop.end - stop.start == work


def test_the_vehicle_that_is_quick_enough_is_chosen_though_it_costs_more():
    order = Order("a", at(10, service=90, service_by_type=(("crane", 5),)))
    plain = van("plain", shift=Window(0, 50))
    crane = replace(plain, id="crane", type="crane", fixed_cost=99)
    assert [route.vehicle for route in solved(problem_of([order], plain, crane)).routes] == [
        "crane"
    ]


def break_start(plan):
    return next(stop.start for stop in plan.routes[0].stops if stop.kind is StopKind.BREAK)


def test_a_break_takes_a_later_window_when_the_first_is_in_the_way():
    rest = Break(Window(5, 8), 10, (Window(40, 45),))
    plan = solved(problem_of([visit("a", 10, 10, 10)], van(breaks=(rest,))))
    assert (break_start(plan), plan.unassigned) == (40, {})


def test_a_break_waits_until_the_load_is_light_enough():
    rest = Break(Window(0, 100), 10, max_load=(0,))
    orders = [visit("a", 10, load=(1,)), shipment("b", 5, 20, load=(1,))]
    assert break_start(solved(problem_of(orders, van(breaks=(rest,))))) >= 20
    early = replace(rest, window=Window(0, 9))
    plan = solved(problem_of(orders[:1], van(breaks=(early,))))
    assert plan.unassigned == {"a": Reason.VEHICLE_LIMIT}
