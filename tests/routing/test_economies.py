"""Changes that pay only when many orders make them together."""

from random import Random

import pytest

from milkrun import check, solve
from milkrun.model import Fleet, Order, Place, Problem, Step, StopKind, Task, Vehicle
from milkrun.travel import Euclidean

DEPOT = Place(0, 0)
SEEDS = pytest.mark.parametrize("seed", range(3))


def van(name="van", **terms):
    return Vehicle(name, DEPOT, DEPOT, **terms)


def village(name, count, x, y=0.0, **terms):
    """Orders a tenth apart, in a line."""
    return [Order(f"{name}{at}", Task(Place(x, y + 0.1 * at)), **terms) for at in range(count)]


def planned(vehicles, orders, seed, routes=None, iterations=4_000):
    problem = Problem(Fleet(tuple(vehicles), Euclidean()), tuple(orders), routes=routes or {})
    plan = solve(problem, iterations=iterations, seed=seed)
    assert check(problem, plan).ok
    return plan


def visits(orders):
    return tuple(Step(StopKind.VISIT, order.id) for order in orders)


@SEEDS
@pytest.mark.parametrize(("count", "prize"), [(30, 10.0), (120, 2.2)])
def test_a_far_village_is_served_if_its_prizes_together_pay_for_the_drive(count, prize, seed):
    plan = planned([van()], village("far", count, 100, prize=prize), seed)
    assert not plan.unassigned
    assert plan.cost == pytest.approx(200 + 0.1 * count, abs=2)


@SEEDS
def test_only_the_village_that_pays_is_served(seed):
    rich, poor = village("rich", 30, 100, prize=10.0), village("poor", 30, -100, prize=6.0)
    plan = planned([van("a"), van("b")], rich + poor, seed)
    assert set(plan.unassigned) == {order.id for order in poor}


@SEEDS
def test_a_route_that_loses_as_a_whole_is_given_up_though_each_stop_pays(seed):
    poor = village("poor", 60, 100, prize=2.0)
    assert planned([van()], poor, seed, {"van": visits(poor)}).cost == 120


@SEEDS
def test_a_vehicle_is_hired_if_the_prizes_together_pay_for_it(seed):
    plan = planned([van(fixed_cost=300)], village("near", 40, 5, prize=10.0), seed)
    assert not plan.unassigned


@SEEDS
def test_a_route_is_stretched_to_a_village_beyond_its_required_stops(seed):
    orders = village("town", 20, 10) + village("far", 25, 60, prize=5.0)
    assert not planned([van()], orders, seed).unassigned


@SEEDS
def test_a_lorry_replaces_the_vans_though_it_pays_only_for_all_their_loads(seed):
    random = Random(seed)
    places = [Place(random.uniform(20, 24), random.uniform(-2, 2)) for _ in range(100)]
    orders = [Order(str(at), Task(place), load=(1,)) for at, place in enumerate(places)]
    vans = [van(f"van{at}", capacity=(25,), fixed_cost=1_000) for at in range(4)]
    plan = planned([*vans, van("lorry", capacity=(100,), fixed_cost=3_600)], orders, seed)
    assert [route.vehicle for route in plan.routes] == ["lorry"]


@SEEDS
def test_two_long_routes_merge_to_save_a_fixed_cost(seed):
    east, west = village("east", 60, 50), village("west", 60, -50)
    vans = [van(name, fixed_cost=500) for name in "ab"]
    plan = planned(vans, east + west, seed, {"a": visits(east), "b": visits(west)})
    assert len(plan.routes) == 1


@SEEDS
def test_many_small_orders_displace_a_large_one_of_less_priority_than_they_have_together(seed):
    (large,) = village("large", 1, 10, load=(30,), priority=25)
    small = village("small", 30, -10, load=(1,), priority=1)
    assert set(planned([van(capacity=(30,))], [large, *small], seed).unassigned) == {large.id}


@SEEDS
def test_a_large_order_displaces_many_small_ones_of_less_priority_together(seed):
    (large,) = village("large", 1, 10, load=(60,), priority=70)
    small = village("small", 60, -10, load=(1,), priority=1)
    plan = planned([van(capacity=(60,))], [large, *small], seed, {"van": visits(small)})
    assert large.id not in plan.unassigned


@SEEDS
def test_routes_that_trade_tails_take_their_reloads_along_and_keep_no_idle_one(seed):
    random = Random(seed)
    places = [Place(random.uniform(-30, 30), random.uniform(-30, 30)) for _ in range(40)]
    orders = [Order(str(at), Task(place), load=(1,)) for at, place in enumerate(places)]
    vans = [van(name, capacity=(4,), reloads=(DEPOT,), max_distance=400) for name in "abc"]
    for route in planned(vans, orders, seed).routes:
        trips = "".join("|" if stop.kind is StopKind.RELOAD else "o" for stop in route.stops)
        assert all(trips.split("|")), trips
