"""Every kind of constraint, policy and disruption, driven through the services and checked."""

import asyncio
import random
from dataclasses import replace

import pytest

from milkrun import v1, wire
from milkrun.checker import check_day
from milkrun.model import (
    Break,
    Fleet,
    Objective,
    Order,
    Place,
    Policy,
    Reason,
    RosterException,
    StopKind,
    Task,
    Traffic,
    Triangle,
    Vehicle,
    Window,
)
from milkrun.model.reasons import OrderStatus
from milkrun.scenario import Booking, Disruption, DisruptionKind, DriverHabits, Scenario
from milkrun.simulation.generating import Recipe, generate
from milkrun.simulation.relief import relief_day
from milkrun.travel import Matrix
from milkrun_loadtest.replay.display import client_of
from milkrun_loadtest.replay.live_day import Replay
from milkrun_runtime.kafka.dead_letters import read_letters
from tests.loadtest.replay.virtual_time import replayed
from tests.simulation.weeks import job, random_week, van, week

HOUR = 3600.0
PLAIN = Recipe(orders=12, vehicles=3, windows=0, disruptions=0)


def constrained():
    rng, depot, shift = random.Random(1), Place(index=0), Window(0, 24 * HOUR)

    def roads(slowest):
        return Matrix([[rng.uniform(60, slowest) * (a != b) for b in range(12)] for a in range(12)])

    def at(index, *windows, **fields):
        return Task(Place(index=index), windows, **{"service": 300.0, **fields})

    lunch = Break(Window(2 * HOUR, 20 * HOUR), 1800)
    vehicles = (
        Vehicle("truck", depot, depot, shift, (10, 2), frozenset({"crane"}), reloads=(depot,)),
        Vehicle("bike", None, None, shift, (2, 0), profile="paths", max_stops=3, fixed_cost=50),
        Vehicle("van", Place(index=1), depot, shift, (5, 1), breaks=(lunch,), speed_factor=1.5),
    )
    orders = (
        *(Order(f"load-{n}", at(2 + n, setup=120.0), load=(9, 1)) for n in range(2)),
        Order("lift", at(4), skills=frozenset({"crane"}), priority=5),
        Order("ride", at(5), at(6), load=(1, 0), max_ride=20 * HOUR),
        Order("split", at(7, Window(5 * HOUR, 6 * HOUR), Window(12 * HOUR, 23 * HOUR))),
        Order("soft", at(8, Window(0, 1)), lateness_weight=0.1),
        Order("pinned", at(9, service=Triangle(60, 120, 600)), collect=(1, 0), vehicle="van"),
        Order("cheap", at(10, service=23 * HOUR), prize=0.001),
        Order("heavy", at(11), collect=(0, 3)),
    )
    traffic = (Traffic(HOUR, 2.0), Traffic(3 * HOUR, 1.0))
    fleet = Fleet(vehicles, roads(900), profiles={"paths": roads(1800)}, traffic=traffic)
    return Scenario("constraints", replace(fleet, objective=Objective(duration=0.1)), orders)


def disrupted():
    day, kind = generate(replace(PLAIN, dynamism=0, shipments=0.4)), DisruptionKind
    late = Window(14 * HOUR, 17 * HOUR)
    kept = [Order(name, Task(Place(2, 2), (late,))) for name in ("off", "new", "moved", "pinned")]
    mishaps = (
        Disruption(0, kind.MISS, "1"),
        Disruption(8 * HOUR, kind.CANCEL, "off"),
        Disruption(8 * HOUR, kind.CHANGE, "new", place=Place(-3, 1)),
        Disruption(8 * HOUR, kind.JOIN, joining=replace(day.fleet.vehicles[0], id="extra")),
        Disruption(8.1 * HOUR, kind.MOVE, "moved", "extra"),
        Disruption(8.1 * HOUR, kind.PIN, "pinned", "extra"),
        Disruption(8.5 * HOUR, kind.TRAFFIC, factor=1.3),
        Disruption(9 * HOUR, kind.BREAKDOWN, vehicle="van-1"),
        Disruption(10 * HOUR, kind.LEAVE, vehicle="van-2"),
    )
    return replace(day, orders=(*day.orders, *kept), disruptions=mishaps)


def booked():
    """All that is unforeseen happens days before the work, so no message races a driver."""
    orders = [job(name, 6, closes=64) for name in ("held", "left", "edited")] + [job("far", 200)]
    bookings = {"held": Booking(0, True, 60), "left": Booking(0, True, 60, abandoned=True)}
    sick = RosterException(48 * HOUR, 480 * HOUR)
    mishaps = (
        Disruption(HOUR, DisruptionKind.ROSTER, vehicle="near", exception=sick),
        Disruption(HOUR, DisruptionKind.CHANGE, "edited", edits=(("priority", 7),)),
        Disruption(HOUR, DisruptionKind.POLICY, edits=(("displace", True),)),
    )
    return week([van("near"), van("dear", distance_cost=5)], orders, *mishaps, bookings=bookings)


def under(**policy):
    day = generate(PLAIN)
    return replace(day, fleet=replace(day.fleet, policy=wire.decode(v1.Policy(**policy), Policy)))


def by_energy():
    day = generate(PLAIN)
    vans = tuple(replace(van, tare=5.0) for van in day.fleet.vehicles)
    fleet = replace(day.fleet, vehicles=vans, objective=Objective.named("energy"))
    return replace(day, fleet=fleet)


DAYS = {
    "constraints": constrained,
    "disruptions": disrupted,
    "two-days": lambda: generate(replace(PLAIN, orders=6, days=2, around=(48.1, 11.6))),
    "booked": booked,
    "fuzzy": lambda: under(promise="PROMISE_RULE_FUZZY", replan_every=3, horizon=600),
    "slack": lambda: under(promise="PROMISE_RULE_SLACK", interval=HOUR, predict=True),
    "relief": lambda: relief_day(12, seed=1),
    "energy": by_energy,
    "careless": lambda: replace(under(horizon=HOUR), drivers=DriverHabits(0.5, *[0.3] * 5)),
}


@pytest.fixture(scope="module")
def played(stack):
    """Each day as it was driven, and what the services then say of its orders."""

    async def play(client, name):
        scenario = DAYS[name]()
        policy = replace(scenario.fleet.policy, retention=10_000 * HOUR)
        scenario = replace(scenario, fleet=replace(scenario.fleet, policy=policy))
        day = await Replay(client, scenario, f"features-{name}", 24).run()
        return day, {each.order.id: each for each in await client.orders(f"features-{name}")}

    async def play_all():
        async with client_of(stack, 90) as client:
            return await asyncio.gather(*(play(client, name) for name in DAYS))

    return dict(zip(DAYS, asyncio.run(play_all()), strict=True))


@pytest.mark.parametrize("name", DAYS)
def test_the_day_is_sound_and_every_order_ends(stack, played, name):
    day, records = played[name]
    assert check_day(day).violations == ()
    statuses = [record.status for record in records.values()]
    assert OrderStatus.SERVED in statuses
    assert not {OrderStatus.PLANNED, OrderStatus.WAITING} & set(statuses)
    letters = read_letters(stack.settings)
    assert [each.cause for each in letters if each.key == f"features-{name}".encode()] == []


def test_constraints_decide_who_serves_what(played):
    day, records = played["constraints"]
    reasons = {key: record.reason for key, record in records.items() if record.reason}
    assert reasons.keys() == {"cheap", "heavy"}
    assert reasons["heavy"] is Reason.CAPACITY
    assert (records["lift"].vehicle, records["pinned"].vehicle) == ("truck", "van")
    kinds = {route.vehicle: {stop.kind for stop in route.stops} for route in day.routes}
    assert StopKind.RELOAD in kinds["truck"]
    assert StopKind.BREAK in kinds["van"]


def test_bookings_and_rosters_reach_the_services(played):
    day, records = played["booked"]
    statuses = {each.order.id: each.status for each in day.orders}
    assert statuses == {
        "held": "served",
        "left": "cancelled",
        "edited": "served",
        "far": "rejected",
    }
    assert {route.vehicle for route in day.routes} == {"dear"}
    assert (records["held"].slot is not None, records["edited"].current.priority) == (True, 7)


def test_disruptions_reach_the_orders():
    """Each must arrive before the day has overtaken it, so this runs on the test's own clock."""
    _, fleet = replayed(disrupted(), lag=0.01)
    records = {name: fleet.dispatcher.order(name) for name in ("off", "new", "pinned", "1")}
    assert records["off"].status is OrderStatus.CANCELLED
    assert records["new"].current.task.place == Place(-3, 1)
    assert records["pinned"].vehicle == "extra"
    assert records["1"].attempts == 1


def test_careless_drivers_find_their_unused_reports_on_their_routes(played):
    assert played["careless"][0].unused_reports.keys() & {"wrong_order", "contradiction"}


def test_a_request_larger_than_any_stock_is_served_in_parts(played):
    (large,) = (record for record in played["relief"][1].values() if record.parts)
    assert (large.status, large.order.load) == (OrderStatus.SERVED, (150, 100))


@pytest.mark.parametrize("name", ["fuzzy", "slack"])
def test_a_promise_rule_narrows_the_window(played, name):
    promises = [record.promise for record in played[name][1].values() if record.promise]
    assert min(promise.latest - promise.earliest for promise in promises) < 4 * HOUR


def test_a_late_message_makes_no_driver_absent_in_a_rostered_week():
    day, _ = replayed(replace(random_week(3), disruptions=()), lag=0.01)
    assert check_day(day).violations == ()
    assert not any(each.inferred for each in day.orders)
