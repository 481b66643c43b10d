"""A shop that books slots for tomorrow, through real services. It is early on a Monday."""

import asyncio
import signal
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import grpc
import pytest

from milkrun import v1
from milkrun.client import AsyncClient, Clock, FleetCalendar
from milkrun.dispatch.records import EffectKind
from milkrun.model import Policy, Reason, Roster, RosterException, Shift, Slot, Window
from milkrun.model.reasons import OrderStatus
from milkrun.v1.intake_pb2_grpc import IntakeServiceStub
from milkrun_runtime.kafka.records import read_topic
from milkrun_runtime.kafka.topics import Topic
from milkrun_runtime.local.stack import Stack
from milkrun_runtime.redis import connections
from tests.http_api import Api, order_json
from tests.live_fleets import client_of, new_fleet, orders_by_vehicle, refusal, van, visit
from tests.waiting import eventually

HOUR, DAY = 3_600.0, 86_400.0
TUESDAY, WEDNESDAY = 1.5 * DAY, 2.5 * DAY
MORNING, AFTERNOON = Slot(8 * HOUR, 12 * HOUR), Slot(12 * HOUR, 16 * HOUR)
TOMORROW_MORNING = Window(DAY + MORNING.opens, DAY + MORNING.closes)
MONDAY_AND_TUESDAY = Roster((Shift(8 * HOUR, 16 * HOUR, weekdays=(0, 1)),))
POLICY = Policy(day_length=DAY)


@pytest.fixture(scope="module")
def own(new_settings, tmp_path_factory):
    settings = new_settings(session_timeout=3.0, partitions=1)
    copies = {"intake": 1, "scheduler": 1, "solver": 1}
    with Stack(settings, tmp_path_factory.mktemp("days"), copies=copies) as stack:
        yield stack


@pytest.fixture
def client(own):
    own.start()
    with client_of(own) as connected:
        yield connected


def open_shop(client, *, search_time=0):
    """Two vans, 1,000 apart, each with room for two orders a day."""
    terms = {"roster": MONDAY_AND_TUESDAY, "max_stops": 2}
    vans = van("west", **terms), van("east", 1_000, **terms)
    fleet = new_fleet(*vans, policy=POLICY, slots=(MORNING, AFTERNOON))
    client.create_fleet(fleet, clock=Clock(time=HOUR), search_time=search_time)
    return fleet.id


@pytest.fixture
def shop(client):
    return open_shop(client)


def book(client, shop, **places):
    for name, x in places.items():
        assert client.submit(shop, visit(name, x), TOMORROW_MORNING).accepted


def booked(client, shop, date=TUESDAY):
    routes = orders_by_vehicle(client.routes(shop, date=date))
    return {vehicle: sorted(orders) for vehicle, orders in routes.items()}


def ids(records):
    return [record.order.id for record in records]


def test_the_open_slots_follow_the_roster_and_the_calendar(client, shop):
    def openings():
        offers = client.slots(shop, visit("a"), Window(DAY, 4 * DAY))
        return [offer.slot.earliest / HOUR for offer in offers]

    assert openings() == [32, 36]
    extra = RosterException(WEDNESDAY, shifts=(Shift(13 * HOUR, 16 * HOUR),))
    client.change_roster(shop, "west", extra)
    assert openings() == [32, 36, 60]
    client.change_fleet(shop, calendar=FleetCalendar((TUESDAY,), (AFTERNOON,)))
    assert openings() == [60]
    shown = client.fleet(shop).fleet
    assert (shown.holidays, shown.slots) == ((TUESDAY,), (AFTERNOON,))
    assert [each.roster.exceptions for each in shown.vehicles] == [(), (extra,)]


def test_tomorrow_is_read_and_watched_and_no_driver_is_told(own, client, shop):
    book(client, shop, a=10)
    updates = client.watch(shop, date=TUESDAY, with_orders=True)
    first = next(updates)
    assert first.snapshot and ids(first.orders) == ["a"]
    assert orders_by_vehicle(first.routes) == {"west": ["a"]}
    assert TOMORROW_MORNING.earliest <= first.routes[0].stops[0].eta.mode <= TOMORROW_MORNING.latest

    assert client.submit(shop, visit("today", 20)).accepted
    client.move_order(shop, "a", "east")
    moved = next(update for update in updates if update.orders)
    assert orders_by_vehicle(moved.routes) == {"west": [], "east": ["a"]}
    assert ids(moved.orders) == ["a"]

    assert booked(client, shop) == {"east": ["a"]}
    assert booked(client, shop, date=HOUR) == {"west": ["today"]}
    assert client.routes(shop, "west", date=TUESDAY) == client.routes(shop, date=WEDNESDAY) == []
    assert orders_by_vehicle(client.routes(shop)) == {"west": ["today"], "east": []}
    sent = (
        v1.RouteUpdate.FromString(each.value or b"")
        for each in read_topic(own.settings, Topic.ROUTES)
    )
    stops = {stop.order_id for each in sent if each.fleet_id == shop for stop in each.route.stops}
    assert stops == {"today"}


def test_two_customers_never_get_the_last_place(client, shop):
    book(client, shop, a=10, b=20, c=990)
    with ThreadPoolExecutor(2) as customers:
        holds = list(customers.map(lambda n: client.hold(shop, visit(n), TOMORROW_MORNING), "xy"))
    loser, winner = sorted(holds, key=lambda decision: decision.accepted)
    assert (loser.accepted, winner.accepted) == (False, True)
    assert winner.lapses == winner.time + POLICY.max_hold
    assert client.slots(shop, visit("z"), Window(DAY, 2 * DAY)) == []
    assert ids(client.orders(shop)) == ["a", "b", "c"]

    bought = client.submit(shop, visit(winner.order_id), TOMORROW_MORNING)
    assert (bought.accepted, bought.lapses, bought.promise) == (True, None, TOMORROW_MORNING)
    late = visit(loser.order_id)
    assert not client.submit(shop, late, TOMORROW_MORNING).accepted
    client.cancel(shop, winner.order_id)
    repeat = client.submit(shop, visit(winner.order_id), TOMORROW_MORNING)
    assert (repeat.accepted, repeat.status) == (True, OrderStatus.CANCELLED)
    assert client.submit(shop, late, TOMORROW_MORNING, retry=True).accepted


def test_holds_and_booked_routes_outlive_a_scheduler_and_redis(own, client, shop):
    book(client, shop, a=10, b=20)
    assert client.hold(shop, visit("kept", 990), TOMORROW_MORNING).accepted
    assert client.hold(shop, visit("brief", 980), TOMORROW_MORNING, seconds=2).accepted
    (scheduler,) = own.services["scheduler"]
    scheduler.send(signal.SIGKILL)
    eventually(lambda: not scheduler.running)
    with connections.connect(own.settings) as redis:
        redis.delete(*redis.keys(f"{own.settings.prefix}*"))
    own.start()

    eventually(lambda: client.order(shop, "brief").status is OrderStatus.CANCELLED)
    assert booked(client, shop) == {"west": ["a", "b"], "east": ["kept"]}
    book(client, shop, c=970)
    assert not client.submit(shop, visit("d", 960), TOMORROW_MORNING).accepted
    book(client, shop, kept=990)


def test_a_dry_run_gives_the_effects_of_removing_a_van_and_changes_nothing(client, shop):
    book(client, shop, a=10, b=990, c=980)
    before = client.orders(shop), client.routes(shop, date=TUESDAY)
    foreseen = client.remove_vehicle(shop, "east", dry_run=True)
    assert client.submit(shop, visit("d"), TOMORROW_MORNING, dry_run=True).accepted
    assert (client.orders(shop), client.routes(shop, date=TUESDAY)) == before

    effects = client.remove_vehicle(shop, "east")
    assert effects == foreseen and not effects.incomplete
    lost, moved = effects.orders
    assert {lost.order_id, moved.order_id} == {"b", "c"}
    assert lost.kind in (EffectKind.AT_RISK, EffectKind.FAILED)
    assert (moved.kind, moved.previous_vehicle, moved.vehicle) == (EffectKind.MOVED, "east", "west")
    assert booked(client, shop) == {"west": ["a", moved.order_id]}


def test_a_van_that_is_mended_by_tomorrow_keeps_its_bookings(client, shop):
    book(client, shop, a=10)
    assert client.report_breakdown(shop, "west", until=DAY).orders == ()
    assert client.submit(shop, visit("b")).vehicle == "east"
    client.return_to_service(shop, "west")
    assert client.submit(shop, visit("c", 5, vehicle="west")).vehicle == "west"
    assert booked(client, shop) == {"west": ["a"]}


def test_orders_are_listed_by_condition_in_pages(own, client, shop):
    book(client, shop, d=10, b=990, c=980)
    assert client.submit(shop, visit("a")).accepted
    assert client.submit(shop, visit("e", skills=frozenset({"crane"}))).reason is Reason.SKILLS
    assert ids(client.orders(shop, date=TUESDAY)) == ["b", "c", "d"]
    assert ids(client.orders(shop, date=TUESDAY, vehicle_id="east", at_risk=False)) == ["b", "c"]
    assert ids(client.orders(shop, statuses=[OrderStatus.PLANNED, OrderStatus.REJECTED])) == [
        "a",
        "e",
    ]
    assert client.orders(shop, at_risk=True) == []
    with grpc.insecure_channel(own.address()) as channel:
        ask = IntakeServiceStub(channel).ListOrders
        request = v1.ListOrdersRequest(fleet_id=shop, page_size=2)
        pages = [ask(request)]
        assert client.submit(shop, visit("aa")).accepted
        while token := pages[-1].next_page_token:
            request.page_token = token
            pages.append(ask(request))
    assert [ids(page.records) for page in pages] == [["a", "b"], ["c", "d"], ["e"]]


def test_a_solver_improves_tomorrow(client):
    shop = open_shop(client, search_time=0.05)
    # The first two fill the west van, so insertion can only send the east one for the third.
    book(client, shop, far=480, near=10, last=20)
    eventually(lambda: booked(client, shop) == {"west": ["last", "near"], "east": ["far"]})


def test_a_faulty_request_is_refused_by_its_field(client, shop):
    book(client, shop, a=10)
    beyond = Window(100 * DAY, 101 * DAY)
    unknown_method = replace(POLICY, method="guess")
    assert [
        refusal(client.submit, shop, visit("x"), beyond),
        refusal(client.submit, shop, visit("x", windows=(beyond,))),
        refusal(client.quote, shop, visit("x"), [beyond]),
        refusal(client.slots, shop, visit("x"), beyond),
        refusal(client.change_order, shop, "a", windows=[beyond]),
        refusal(client.change_order, shop, "a", slot=beyond),
        refusal(client.change_order, shop, "a", order=visit("b")),
        refusal(client.routes, shop, date=beyond.earliest),
        refusal(client.hold, shop, visit("x"), seconds=0),
        refusal(client.change_fleet, shop, policy=unknown_method),
        refusal(client.change_fleet, shop, policy=replace(POLICY, reserve=2)),
    ] == [
        ("INVALID_ARGUMENT", field)
        for field in (
            *("slot", "order.task.windows[0]", "slots", "dates", "windows[0]", "slot"),
            *("order.id", "date", "hold", "policy.method", "policy.reserve"),
        )
    ]
    assert refusal(client.routes, shop, "north", date=TUESDAY) == ("NOT_FOUND", "vehicle_id")


def test_a_checkout_over_http_is_seen_by_the_asynchronous_client(own, client, shop):
    api, path = Api(own.http), f"/v1/fleets/{shop}"
    dates = {"earliest": DAY, "latest": 2 * DAY}
    offer, _ = api("POST", f"{path}/slots", order_json("a") | {"dates": dates})["offers"]
    choice = order_json("a") | {"slot": offer["slot"]}
    assert api("POST", f"{path}/holds", choice | {"hold": 600})["decision"]["lapses"] > HOUR
    assert api("POST", f"{path}/orders", choice)["decision"]["accepted"]
    sick = api("POST", f"{path}/vehicles/west/roster", {"exception": {"first": TUESDAY}})
    assert [each["kind"] for each in sick["effects"]["orders"]] == ["EFFECT_KIND_MOVED"]
    [route] = api("GET", f"{path}/routes?date={TUESDAY}")["routes"]
    assert route["vehicle_id"] == "east"

    async def read():
        async with AsyncClient(own.address()) as asynchronous:
            update = await anext(asynchronous.watch(shop, date=TUESDAY))
            return update.routes, await asynchronous.orders(shop, date=TUESDAY)

    routes, orders = asyncio.run(read())
    assert (orders_by_vehicle(routes), ids(orders)) == ({"east": ["a"]}, ["a"])
