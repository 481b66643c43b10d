"""Situations that have tripped up other routing systems."""

from dataclasses import replace

import pytest

from milkrun import solve
from milkrun.checker import score
from milkrun.errors import InputError
from milkrun.model import Break, Order, Place, Reason, Traffic, Triangle, Window
from milkrun.model.reasons import IMPOSSIBLE
from milkrun.routing import Planner
from milkrun.travel import Matrix
from tests.routing.building import at, problem_of, served, shipment, solved, steps, van, visit

HOUR = 3600


def test_a_shipment_on_the_way_nests_inside_another():
    problem = problem_of([shipment("a", 10, 40), shipment("b", 20, 30)], van(end=None))
    planner = Planner.of(replace(problem, routes={"van": steps("+a -a")}))
    insertion = planner.best_insertion("b")
    assert insertion.steps == steps("+a +b -b -a")
    assert insertion.added_cost == pytest.approx(0)


@pytest.mark.parametrize("priority", [0, 50])
def test_a_shipment_is_served_whole_or_not_at_all(priority):
    urgent = [visit(name, -10, 0, 40, service=10, priority=5) for name in "xyz"]
    plan = solved(
        problem_of([*urgent, shipment("s", 10, 25, priority=priority)], van(shift=Window(0, 55)))
    )
    assert served(plan) == ({"s"} if priority else {"x", "y", "z"})
    assert len(plan.routes[0].stops) == (2 if priority else 3)


def test_each_obstacle_has_its_own_reason():
    orders = [
        visit("heavy", 1, load=(11,)),
        visit("welding", 1, skills=frozenset({"welder"})),
        visit("past", 1, 0, 50),
        visit("first", 1, load=(8,), priority=1),
        visit("second", 1, load=(8,)),
    ]
    plan = solved(problem_of(orders, van(capacity=(10,), shift=Window(100, 200))))
    assert plan.unassigned == {
        "heavy": Reason.CAPACITY,
        "welding": Reason.SKILLS,
        "past": Reason.TIME_WINDOW,
        "second": Reason.NO_ROOM,
    }
    assert [key for key, reason in plan.unassigned.items() if reason not in IMPOSSIBLE] == [
        "second"
    ]


def test_an_idle_vehicle_takes_the_overlapping_order():
    orders = [visit(name, 5, 10, 12, service=30) for name in "ab"]
    plan = solved(problem_of(orders, van("busy"), van("idle", fixed_cost=1e6)))
    assert [len(route.stops) for route in plan.routes] == [1, 1]


def test_with_no_start_the_route_begins_at_its_first_stop():
    orders = [visit("a", 500, 0, 0, service=300), visit("b", 560)]
    plan = solved(problem_of(orders, van(start=None, end=None)))
    assert [stop.arrival for stop in plan.routes[0].stops] == [0, 360]


def test_a_ride_limit_moves_the_waiting_before_the_pickup():
    ride = Order("ride", at(600, 2 * HOUR, 3 * HOUR), at(0), max_ride=1800)
    pickup, delivery = solved(problem_of([ride])).routes[0].stops
    assert delivery.start == pytest.approx(2 * HOUR)
    assert delivery.start - pickup.end <= 1800 + 1e-6


def test_the_departure_time_decides_a_leg_and_leaving_later_never_arrives_earlier():
    rush = (Traffic(8 * HOUR, 3.0), Traffic(9 * HOUR, 1.0))

    def arrival(leaving):
        vehicle = van(shift=Window(leaving, 24 * HOUR))
        return (
            solved(problem_of([visit("a", 600)], vehicle, traffic=rush), 0)
            .routes[0]
            .stops[0]
            .arrival
        )

    assert arrival(7 * HOUR) == 7 * HOUR + 600
    assert arrival(8 * HOUR) == 8 * HOUR + 1800
    arrivals = [arrival(leaving) for leaving in range(7 * HOUR, 10 * HOUR, 140)]
    assert arrivals == sorted(arrivals)


def test_a_stop_with_no_road_is_rejected_alone():
    table = [[0, 5, 5, None], [5, 0, 5, None], [5, 5, 0, None], [5, 5, 5, 0]]
    depot, *places = (Place(index=index) for index in range(4))
    orders = [visit(name, place) for name, place in zip("abc", places, strict=True)]
    plan = solved(problem_of(orders, van(start=depot, end=depot), travel=Matrix(table)))
    assert plan.unassigned == {"c": Reason.UNREACHABLE}
    assert plan.distance == 15


def _day_from(origin):
    orders = [
        visit(f"o{n}", Place(n * 37 % 50, n * 11 % 40), origin + n * 29 % 200, origin + 260)
        for n in range(25)
    ]
    shift = Window(origin, origin + 400)
    return problem_of(orders, *(van(f"v{n}", shift=shift) for n in range(4)))


def test_the_date_does_not_change_the_routes():
    plans = [solved(_day_from(origin), 500) for origin in (0, 1.7e9, 3.9e9)]
    first, *others = ([route.steps for route in plan.routes] for plan in plans)
    assert others == [first, first]


def test_a_timestamp_in_milliseconds_is_refused():
    with pytest.raises(InputError, match="milliseconds"):
        solve(_day_from(1.7e12), iterations=1)


def test_the_largest_integer_is_no_deadline():
    order = visit("a", 5, 0, 2**63 - 1, service=60)
    plan = solved(problem_of([order], van(shift=Window(0, 2**63 - 1))))
    assert plan.routes[0].returned == 70


def test_a_capacity_of_zero_is_a_limit():
    orders = [visit("fits", 1, load=(1, 0)), visit("chilled", 1, load=(1, 1))]
    plan = solved(problem_of(orders, van(capacity=(10, 0))))
    assert plan.unassigned == {"chilled": Reason.CAPACITY}


@pytest.mark.parametrize(
    ("service", "fleet"),
    [
        (0.0, {"traffic": (Traffic(10, 2.0),)}),
        (Triangle(0, 10, 40), {"credibility": 0.1}),
    ],
)
def test_leaving_later_to_save_a_wait_makes_nobody_late(service, fleet):
    orders = [
        visit("first", 5, service=service),
        visit("soft", 10, 0, 30, lateness_weight=1.0),
        visit("evening", 11, 500, 600),
    ]
    problem = replace(problem_of(orders, **fleet), routes={"van": steps("first soft evening")})
    assert solved(problem, 0).cost == 22


@pytest.mark.parametrize(
    ("needed", "held", "match"),
    [
        ("tail-lift", "Tail-Lift", True),
        ("STRASSE", "Straße", True),
        ("k\u00fchl", "KU\u0308HL", True),
        ("tail-lift", "tail lift", False),
    ],
)
def test_skills_match_whatever_their_case_and_whichever_came_first(needed, held, match):
    order, skilled = visit("a", 1, skills=frozenset([needed])), van(skills=frozenset([held]))
    problem = problem_of([order], skilled)
    assert solved(problem).unassigned == ({} if match else {"a": Reason.SKILLS})
    assert score(problem, {"van": steps("a")}).ok == match
    planner = Planner.of(problem_of([order]))
    planner.set_vehicle(skilled)
    assert bool(planner.insert("a")) == match


LUNCH = (Break(Window(5, 10), 1),)


@pytest.mark.parametrize(
    ("order", "breaks", "reason"),
    [
        (visit("a", 60), (), Reason.VEHICLE_LIMIT),
        (visit("a", 60, 0, 500), (), Reason.VEHICLE_LIMIT),
        (visit("a", 20, released=90), (), Reason.VEHICLE_LIMIT),
        (shipment("a", 10, 60), (), Reason.VEHICLE_LIMIT),
        (visit("a", 40, service=20), LUNCH, Reason.VEHICLE_LIMIT),
        (visit("a", 20, 0, 10), (), Reason.TIME_WINDOW),
        (visit("a", 60, 0, 10), (), Reason.TIME_WINDOW),
        (visit("a", 20, 90, 500), (), Reason.TIME_WINDOW),
        (visit("a", 20, 300, 500, released=200), (), Reason.TIME_WINDOW),
        (visit("a", 20, 0, 20), LUNCH, Reason.TIME_WINDOW),
    ],
)
def test_only_an_orders_own_windows_are_called_its_time_window(order, breaks, reason):
    planner = Planner.of(problem_of([order], van(shift=Window(0, 100), breaks=breaks)))
    model = planner.editor.catalog.model
    before = model.nodes.tolist(), model.vehicles.tolist()
    assert planner.reason("a") is reason
    assert (model.nodes.tolist(), model.vehicles.tolist()) == before
