"""Dates through the real services, over the night on which Paris's clocks go forward."""

import asyncio
import contextlib
import json
import uuid
from datetime import date, datetime, time, timedelta
from pathlib import Path
from types import SimpleNamespace
from zoneinfo import ZoneInfo

import pytest

from milkrun import v1
from milkrun.client import AsyncClient, CallError, Clock
from milkrun.dispatch.events import Phase, Report
from milkrun.model import Fleet, Order, Place, Policy, Roster, Shift, Slot, Task, Vehicle, Window
from milkrun.tracking import Ping
from milkrun.travel import Haversine
from milkrun_intake.order_feed import OrderFeed
from milkrun_runtime.kafka import clients
from milkrun_runtime.kafka.dead_letters import read_letters
from milkrun_runtime.kafka.topics import Topic
from tests import manual
from tests.http_api import Api, events_of
from tests.live_fleets import refusal
from tests.services.runtime.kafka.others import framed
from tests.waiting import eventually

PARIS = ZoneInfo("Europe/Paris")
SUNDAY = date(2026, 3, 29)
DAY, HOUR = 86_400, 3600
DATED = {"times": "rfc3339"}
LOUVRE = {"lat": 48.8606, "lon": 2.3376}
MORNING = {"earliest": "2026-03-29T09:00:00+02:00", "latest": "2026-03-29T11:00:00+02:00"}


@pytest.fixture(scope="module")
def api(stack):
    return Api(stack.http)


def fleet_json():
    """It gives no origin. Its clock starts on Saturday, before the van's shift."""
    depot = {"lat": 48.85, "lon": 2.35}
    week = [{"opens": "08:00", "closes": "17:00"}]
    fleet = {
        "id": f"paris-{uuid.uuid4().hex[:8]}",
        "time_zone": "Europe/Paris",
        "geographic": True,
        "travel": {"haversine": {}},
        "policy": {"day_length": DAY},
        "slots": [{"opens": "09:00", "closes": "11:00"}],
        "holidays": ["2026-03-30"],
        "vehicles": [{"id": "van", "start": depot, "end": depot, "roster": {"week": week}}],
    }
    return {"fleet": fleet, "clock": {"time": "2026-03-28T05:00"}, "search_time": 0}


@pytest.fixture
def paris(api):
    request = fleet_json()
    api("POST", "/v1/fleets", request)
    return request["fleet"]["id"]


def order_json(name, earliest="2026-03-29T09:00", latest="2026-03-29T11:00"):
    windows = [{"earliest": earliest, "latest": latest}]
    return {"order": {"id": name, "task": {"place": LOUVRE, "service": 60, "windows": windows}}}


def produce(stack, topic, fleet_id, *values):
    with contextlib.closing(clients.producer(stack.settings)) as producer:
        for value in values:
            value = value if isinstance(value, bytes) else json.dumps(value).encode()
            producer.send(stack.settings.topic(topic), value, fleet_id.encode()).get(60)


def test_a_fleet_is_created_and_shown_in_dates(api):
    request = fleet_json()
    first = api("POST", "/v1/fleets", request, params=DATED)
    assert first["clock"]["time"] == "2026-03-28T05:00:00+01:00"
    assert api("POST", "/v1/fleets", request, params=DATED) == first
    path = f"/v1/fleets/{request['fleet']['id']}"
    shown = api("GET", path, params=DATED)["fleet"]
    assert shown["origin"] == "2026-03-28T00:00:00+01:00"
    assert shown["holidays"] == ["2026-03-30T00:00:00+02:00"]
    assert (shown["slots"][0]["opens"], shown["policy"]["day_length"]) == ("09:00", DAY)
    assert api("GET", path)["fleet"]["holidays"] == [2 * DAY - HOUR]


def test_a_slot_is_found_booked_listed_and_watched_in_dates(api, paris):
    path = f"/v1/fleets/{paris}"
    order = {"id": "a", "task": {"place": LOUVRE, "service": 60}}
    asked = {"order": order, "dates": {"earliest": "2026-03-28", "latest": "2026-03-31"}}
    slots = [each["slot"] for each in api("POST", f"{path}/slots", asked, params=DATED)["offers"]]
    assert [each["earliest"] for each in slots] == [
        "2026-03-28T09:00:00+01:00",
        "2026-03-29T09:00:00+02:00",
        "2026-03-31T09:00:00+02:00",
    ]
    booked = api("POST", f"{path}/orders", {"order": order, "slot": slots[1]}, params=DATED)
    assert booked["decision"]["promise"] == MORNING
    assert booked["decision"]["eta"]["mode"].startswith("2026-03-29T09:")
    record = api("GET", f"{path}/orders/a")["record"]
    assert record["promise"]["earliest"] == DAY + 8 * HOUR
    assert record["order"]["task"]["place"] == {"x": LOUVRE["lon"], "y": LOUVRE["lat"]}

    def listed(query):
        return len(api("GET", f"{path}/orders?{query}")["records"])

    days = ["2026-03-29", "2026-03-29T23:30:00+02:00", DAY, "2026-03-29T23:30:00Z", "2026-03-28"]
    assert [listed(f"date={each}") for each in days] == [1, 1, 1, 0, 0]
    assert listed("statuses=ORDER_STATUS_SERVED&statuses=ORDER_STATUS_WAITING") == 1
    assert listed("statuses=ORDER_STATUS_SERVED,ORDER_STATUS_FAILED") == 0
    watching = DATED | {"date": "2026-03-29"}
    with api.send("GET", f"{path}/routes/events", params=watching, stream=True) as response:
        _, snapshot = next(events_of(response))
    assert snapshot["now"].startswith("2026-03-28T05:")
    assert snapshot["routes"][0]["stops"][0]["promise"] == MORNING


def test_a_bad_local_time_fails_its_own_order_in_a_batch(api, paris):
    batch = [order_json("skipped", "2026-03-29T02:30"), order_json("fine")]
    bad, fine = api("POST", f"/v1/fleets/{paris}/order-batches", batch, params=DATED)
    assert (bad["order_id"], bad["failure"]["field"]) == (
        "skipped",
        "order.task.windows[0].earliest",
    )
    assert fine["decision"]["promise"] == MORNING


def test_a_fleet_without_dates_refuses_them_and_changes_nothing(api):
    path = api.new_fleet()
    plain = {"order": {"id": "a", "task": {"place": {"x": 1}}}}
    for body, params, field in [
        (plain | {"slot": MORNING}, {}, "slot.earliest"),
        (order_json("a", 0, 60), {}, "order.task.place"),
        (plain, DATED, "times"),
        (plain, {"times": "iso"}, "times"),
    ]:
        found = api.refusal("POST", f"{path}/orders", body, params=params)
        assert found == (400, "INVALID_ARGUMENT", field)
    assert api("GET", f"{path}/orders")["records"] == []
    assert api.refusal("POST", "/v1/fleets/nobody/orders", order_json("a"))[0] == 404


def test_the_topics_take_dates(api, client, stack, paris):
    registered = framed(json.dumps(order_json("framed")).encode())
    bad = order_json("twice", "2026-10-25T02:30", "2026-10-25T09:00")
    produce(stack, Topic.ORDERS, paris, bad, order_json("a"), registered)
    eventually(lambda: len(client.orders(paris)) == 2)
    promises = {each.promise for each in client.orders(paris)}
    assert promises == {Window(DAY + 8 * HOUR, DAY + 10 * HOUR)}
    (letter,) = eventually(
        lambda: [each for each in read_letters(stack.settings) if each.key == paris.encode()]
    )
    assert letter.cause.startswith("order.task.windows[0].earliest: 2026-10-25 02:30 comes twice")

    ping = {"vehicle_id": "van", "time": "2026-03-28T03:59:00Z", "place": LOUVRE}
    report = {"vehicle_id": "van", "time": "2026-03-29T02:30", "phase": "PHASE_ARRIVED"}
    produce(stack, Topic.TELEMETRY, paris, ping, report)
    (seen,) = eventually(
        lambda: api("GET", f"/v1/fleets/{paris}/positions", params=DATED)["positions"]
    )
    assert (seen["time"], seen["place"]["y"]) == ("2026-03-28T04:59:00+01:00", LOUVRE["lat"])
    (unused,) = eventually(lambda: client.routes(paris)[0].unused_reports)
    assert "time: 2026-03-29 02:30 does not exist" in unused.detail


def test_an_order_on_the_topic_is_read_by_the_fleet_as_it_is_at_that_point_of_the_log(
    api, client, stack, paris
):
    produce(stack, Topic.ORDERS, paris, order_json("first"))
    eventually(lambda: client.orders(paris))
    client.cancel(paris, "first")
    client.delete_fleet(paris)
    anew = fleet_json()
    anew["fleet"] |= {"id": paris, "origin": "2026-03-27"}
    api("POST", "/v1/fleets", anew)
    produce(stack, Topic.ORDERS, paris, order_json("second"))
    (record,) = eventually(lambda: client.orders(paris))
    assert record.promise.earliest == 2 * DAY + 8 * HOUR


def test_the_feed_passes_a_dated_order_on_without_asking_for_its_fleet():
    text = json.dumps(order_json("a"))
    event = OrderFeed(None, None, None)._event(SimpleNamespace(key=b"new", value=text.encode()))
    assert event == v1.Event(
        fleet_id="new", submit_order_json=text, received=event.received, asked_by="topic:orders"
    )


def at(day, hour, minute=0):
    return datetime(2026, 3, day, hour, minute, tzinfo=PARIS)


def visit(name, *windows):
    return Order(name, Task(Place(**LOUVRE), windows, service=timedelta(minutes=1)))


def test_the_client_takes_datetimes(client):
    depot = Place(lat=48.85, lon=2.35)
    van = Vehicle("van", depot, depot, roster=Roster((Shift(time(8), time(17)),)))
    fleet = Fleet(
        (van,),
        Haversine(),
        f"paris-{uuid.uuid4().hex[:8]}",
        policy=Policy(day_length=timedelta(days=1)),
        time_zone=PARIS.key,
        geographic=True,
        slots=(Slot("09:00", "11:00"),),
    )
    clock = client.create_fleet(fleet, clock=Clock(at(28, 5)), search_time=0)
    assert client.create_fleet(fleet, clock=Clock(at(28, 5)), search_time=0) == clock
    frame = client.frame(fleet.id)
    (offer,) = client.slots(fleet.id, visit("a"), Window(SUNDAY, SUNDAY))
    held = client.hold(fleet.id, visit("a"), offer.slot, seconds=timedelta(minutes=10))
    assert held.lapses - held.time == pytest.approx(600)
    decision = client.submit(fleet.id, visit("a"), Window(at(29, 9), at(29, 11)))
    assert frame.datetime(decision.promise.earliest).isoformat() == MORNING["earliest"]

    orders = [
        visit("b", Window(at(29, 2, 30))),
        visit("c", Window(SUNDAY)),
        visit("d", Window("x")),
    ]
    skipped, fine, garbled = client.submit_many(fleet.id, iter(orders))
    assert fine.accepted
    assert [type(each) for each in (skipped, garbled)] == [CallError, CallError]
    assert [each.order.id for each in client.orders(fleet.id, date=SUNDAY)] == ["a", "c"]
    assert len(next(client.watch(fleet.id, date=SUNDAY)).routes[0].stops) == 2

    sent = [Ping("van", at(28, 4), depot), Report("nobody", Phase.ARRIVED, at(28, 4, 30))]
    (unused,) = client.send_telemetry(fleet.id, iter(sent))
    assert frame.datetime(unused.time) == at(28, 4, 30)
    client.report_breakdown(fleet.id, "van", until=SUNDAY)
    assert len(client.routes(fleet.id, date=SUNDAY)[0].stops) == 2


def test_the_client_refuses_dates_for_a_fleet_without(client, fleet_id):
    found = refusal(client.routes, fleet_id, date=SUNDAY)
    assert found == ("INVALID_ARGUMENT", "date")
    assert refusal(client.routes, "nobody", date=SUNDAY)[0] == "NOT_FOUND"


def test_the_asynchronous_client_takes_datetimes(stack, paris):
    async def book():
        async with AsyncClient(stack.address(), timeout=90) as client:
            one = await client.submit(paris, visit("a", Window(at(29, 9), at(29, 11))))
            (other,) = await client.submit_many(paris, [visit("b", Window(at(29, 9), at(29, 11)))])
            async with contextlib.aclosing(client.watch(paris, date=SUNDAY)) as updates:
                stops = (await anext(updates)).routes[0].stops
            return {one.promise, other.promise, *(each.promise for each in stops)}, len(stops)

    assert asyncio.run(book()) == ({Window(DAY + 8 * HOUR, DAY + 10 * HOUR)}, 2)


def test_the_examples_in_the_manual_run(api, client, capsys):
    page = Path(__file__).parents[3] / "docs/reference/dates.md"
    fleet, order = manual.blocks(page, "json")
    soon = f"{datetime.now(PARIS).date() + timedelta(days=9)}"
    api("POST", "/v1/fleets", json.loads(fleet))
    order = json.loads(order.replace("2026-03-29", soon))
    promise = api("POST", "/v1/fleets/paris/orders", order, params=DATED)["decision"]["promise"]
    assert promise["earliest"].startswith(f"{soon}T09:00:00+0")
    exec(manual.blocks(page, "python")[0], {"client": client})
    assert capsys.readouterr().out == "11:00\n"
