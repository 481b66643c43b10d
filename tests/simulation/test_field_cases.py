"""Kinds of simulated day that have crashed, or that the core and the checker saw differently."""

from dataclasses import replace

import pytest

from milkrun.checker import Rule, check_day
from milkrun.model import Place
from milkrun.model.reasons import OrderStatus
from milkrun.scenario import Disruption, DisruptionKind, Scenario
from milkrun.simulation.generating import Recipe, generate
from milkrun.simulation.running import simulate
from tests.dispatch.desk import fleet_of, shipment, van, visit


@pytest.mark.parametrize("seed", [*range(10, 20), 66])
def test_a_generated_day_runs_with_prediction(seed):
    """Service times are uncertain, so a van's ready time is a triangle that the clock cuts into."""
    day = generate(Recipe(orders=20, disruptions=[0.05, 0.3][seed % 2]), seed=seed)
    policy = replace(day.fleet.policy, interval=[600.0, 1800.0, 3600.0][seed % 3], predict=True)
    day = replace(day, fleet=replace(day.fleet, policy=policy))
    assert check_day(simulate(day, iterations=20, seed=seed)).violations == ()


def cancelled_on_board(cancelled_at):
    """A shipment fills the van from 110 on, and so does a parcel that it must reload for."""
    fleet = fleet_of(van(capacity=(1,), reloads=(Place(0),)), policy={"horizon": 0})
    parcel = visit("parcel", -100, load=(1,), released=116)
    cancel = Disruption(cancelled_at, DisruptionKind.CANCEL, "s")
    return Scenario("day", fleet, (shipment("s", 100, 101), parcel), disruptions=(cancel,))


def test_a_shipment_cancelled_on_board_is_left_at_the_next_reload():
    day = simulate(cancelled_on_board(110.5), iterations=0)
    assert [each.status for each in day.orders] == [OrderStatus.CANCELLED, OrderStatus.SERVED]
    assert [stop.kind for stop in day.routes[0].stops] == ["pickup", "delivery", "reload", "visit"]
    assert check_day(day).violations == ()


def test_but_not_at_a_reload_before_it_was_given_up():
    day = simulate(cancelled_on_board(110.5), iterations=0)
    (route,), (cancelled, served) = day.routes, day.orders
    pickup, _, *others = route.stops
    never_tried = replace(route, stops=(pickup, *others))
    later = (replace(cancelled, closed=900), served)
    found = check_day(replace(day, orders=later, routes=(never_tried,), fruitless=frozenset()))
    assert Rule.CAPACITY in [each.rule for each in found.violations]


@pytest.mark.parametrize("seed", range(12))
def test_small_vans_that_reload_pass_the_check_however_many_shipments_are_given_up(seed):
    day = generate(Recipe(orders=16, vehicles=2, shipments=0.6, windows=0, disruptions=0), seed)
    heaviest = max(order.load or (0,) for order in day.orders)
    vans = tuple(replace(v, capacity=heaviest, reloads=(v.start,)) for v in day.fleet.vehicles)
    day = replace(day, fleet=replace(day.fleet, vehicles=vans))
    pickups = [
        stop
        for route in simulate(day, iterations=0).routes
        for stop in route.stops
        if stop.kind == "pickup"
    ]
    kinds = [DisruptionKind.CANCEL, DisruptionKind.CANCEL, DisruptionKind.MISS]
    mishaps = [Disruption(s.end + 1, kinds[n % 3], s.order) for n, s in enumerate(pickups)]
    policy = replace(day.fleet.policy, max_attempts=1 + seed % 2, pass_on=seed % 3 == 0)
    day = replace(day, fleet=replace(day.fleet, policy=policy), disruptions=tuple(mishaps))
    assert check_day(simulate(day, iterations=0)).violations == ()
