"""The record through the intake: both clients, and HTTP."""

import asyncio
import contextlib
import csv
import io
from datetime import date, datetime, time
from zoneinfo import ZoneInfo

import grpc
import openpyxl
import pytest

from milkrun import v1
from milkrun.client import AsyncClient, CallError, Clock, record
from milkrun.dispatch.events import Phase, Report, StopOutcome
from milkrun.forecast import PastDay
from milkrun.model import Order, Place, Policy, Task, Window
from milkrun.model.reasons import OrderStatus
from milkrun_intake.forwarding import Forwarding
from milkrun_runtime.kafka import clients
from milkrun_runtime.kafka.topics import Topic
from milkrun_runtime.local.process import LOOPBACK, free_port
from milkrun_runtime.settings import Settings
from tests.http_api import Api, order_json
from tests.live_fleets import new_fleet, refusal, van, visit
from tests.waiting import eventually

PARIS = ZoneInfo("Europe/Paris")
SUNDAY, HOUR = date(2026, 3, 29), 3600
DATED = {"times": "rfc3339"}
# What a spreadsheet, a page, SQL or the reader of dates and places might take for its own.
UNTIDY = {"name": "=1+1 <b>Zoë</b>", "phone": "007", "notes": "100%_'\n\t", "lat": "2026-03-29"}
DETAILS = tuple(sorted(UNTIDY.items()))


@pytest.fixture(scope="module")
def api(stack):
    return Api(stack.http)


def paris(client):
    """Its clock starts at 09:00 on the day when clocks go forward, which is 8 hours in."""
    origin = datetime.combine(SUNDAY, time(), PARIS).timestamp()
    own = van("=van", shift=Window(7 * HOUR, 17 * HOUR), details=(("driver", "Bo"),))
    fleet = new_fleet(own, origin=origin, time_zone=PARIS.key, policy=Policy(day_length=24 * HOUR))
    client.create_fleet(fleet, clock=Clock(8 * HOUR), search_time=0)
    return fleet.id


@pytest.fixture(scope="module")
def past(client):
    """A fleet that served one order and had one cancelled, and has since been deleted."""
    name = paris(client)
    client.submit(name, visit("served", details=DETAILS))
    eventually(lambda: client.routes(name)[0].committed)
    outcome = StopOutcome(received_by="Ana", photos=("https://photos.example/1",))
    now = client.fleet(name).clock.now()
    client.send_telemetry(name, [Report("=van", Phase.FINISHED, now, 1, outcome=outcome)])
    eventually(lambda: client.order(name, "served").status is OrderStatus.SERVED)
    client.submit(name, visit("dropped", windows=(Window(12 * HOUR, 13 * HOUR),)))
    client.cancel(name, "dropped")
    client.delete_fleet(name)
    return name


def test_a_story_outlasts_its_fleet_with_its_details_and_its_outcome(client, past):
    story = client.story(past, "served")
    assert (story.order.order.details, story.order.date) == (DETAILS, "2026-03-29")
    assert story.order.outcomes[0].outcome.received_by == "Ana"
    assert story.order.frame.datetime(story.order.decided).hour == 9
    assert (story.entries[0].asked_by, story.entries[-1].asked_by) == ("call", "call")
    assert refusal(client.story, past, "never") == ("NOT_FOUND", "order_id")


def test_search_reads_every_page_or_as_many_as_its_limit_needs(client, past, monkeypatch):
    def found(**conditions):
        return [each.order.id for each in client.search(past, **conditions)]

    monkeypatch.setattr(record, "_PAGE", 1)
    assert (found(), found(limit=1)) == (["dropped", "served"], ["dropped"])
    assert found(statuses=[OrderStatus.CANCELLED]) == ["dropped"]
    assert found(detail="ZOË") == found(detail="07", detail_key="phone") == ["served"]
    assert found(first=date(2026, 3, 30)) == found(vehicle_id="other") == []


@pytest.mark.parametrize(
    "when", [SUNDAY, "2026-03-29", datetime.fromisoformat("2026-03-28T23:30Z"), 9.0 * HOUR, None]
)
def test_a_date_is_any_moment_on_it(client, past, when):
    assert client.report(past, when, when).days["2026-03-29"].served == 1
    assert client.history(past, when).date == "2026-03-29"


def test_the_asynchronous_client_gets_the_same(stack, client, past):
    async def ask():
        async with AsyncClient(stack.address(), timeout=90) as other:
            return await other.history(past), await other.search(past), await other.report(past)

    day = client.history(past)
    assert asyncio.run(ask()) == (day, client.search(past), client.report(past))
    assert "Zoë" in repr(day)
    assert "Zoë" not in repr(client.history(past, without_details=True))


def test_over_http_a_deleted_fleets_answers_are_in_its_own_dates(api, past):
    fleet, nine = f"/v1/fleets/{past}", "2026-03-29T09:"
    (story,) = api("GET", f"{fleet}/orders/served/story", params=DATED)["stories"]
    assert story["order"]["order"]["details"] == UNTIDY
    assert story["entries"][0]["time"].startswith(nine)
    query = "first_date=2026-03-29T00:30:00+01:00&detail=007&times=rfc3339"
    (found,) = api("GET", f"{fleet}/search?{query}")["orders"]
    assert (found["closed"][:14], found["closed"][-6:]) == (nine, "+02:00")
    (day,) = api("GET", f"{fleet}/history", params=DATED | {"date": "2026-03-29"})
    assert day["hours"]["earliest"] == "2026-03-29T00:00:00+01:00"
    assert api.refusal("GET", f"{fleet}/history?date=March") == (400, "INVALID_ARGUMENT", "date")


def test_a_fleet_with_no_dates_answers_only_in_seconds(api):
    fleet = api.new_fleet()
    api("POST", f"{fleet}/orders", order_json("a"))
    for path in ("orders/a/story", "search", "history", "past-days"):
        assert api.refusal("GET", f"{fleet}/{path}", params=DATED)[::2] == (400, "times")
    assert api("GET", f"{fleet}/past-days") == []


def test_the_report_comes_in_each_form(api, past):
    def report(form):
        return api.send("GET", f"/v1/fleets/{past}/report", params={"format": form})

    assert report("json").json()["report"]["total"]["served"] == "1"
    table, workbook, page = report("csv"), report("xlsx"), report("html")
    assert "'=van" in [cell for row in csv.reader(io.StringIO(table.text)) for cell in row]
    assert table.headers["Content-Disposition"].endswith('"report-2026-03-29-2026-03-29.csv"')
    sheets = openpyxl.load_workbook(io.BytesIO(workbook.content))
    assert {c.data_type for s in sheets for r in s.rows for c in r if c.value == "=van"} == {"s"}
    assert (page.headers["Content-Type"], "<svg" in page.text) == ("text/html; charset=utf-8", True)
    assert "=van" in report("text").text
    assert (report("pdf").status_code, report("pdf").json()["field"]) == (400, "format")
    assert api.refusal("GET", f"/v1/fleets/{past}/search?format=csv")[2] == "format"


def test_details_pass_through_every_door_as_they_are_and_can_be_erased(stack, api, client):
    name = paris(client)
    fleet = f"/v1/fleets/{name}"
    body = order_json("called", details=UNTIDY)
    body["order"]["task"]["details"] = UNTIDY
    api("POST", f"{fleet}/orders", body)
    fed = v1.SubmitOrderRequest(order={"id": "fed", "task": {"place": {}}, "details": UNTIDY})
    with contextlib.closing(clients.producer(stack.settings)) as producer:
        topic = stack.settings.topic(Topic.ORDERS)
        producer.send(topic, fed.SerializeToString(), name.encode()).get(timeout=60)
    eventually(lambda: len(client.orders(name)) == 2)
    order = api("GET", f"{fleet}/orders/called", params=DATED)["record"]["order"]
    assert order["details"] == order["task"]["details"] == UNTIDY
    assert api("GET", fleet)["fleet"]["vehicles"][0]["details"] == {"driver": "Bo"}
    assert client.story(name, "fed").entries[0].asked_by == "topic:orders"

    api("DELETE", f"{fleet}/orders/called/details")
    assert [each.order.details for each in client.orders(name)] == [(), DETAILS]
    assert [each.order.id for each in client.search(name, detail="007")] == ["fed"]


def test_past_days_are_given_in_seconds_or_in_dates_and_come_back(api, client):
    name, friday = paris(client), date(2026, 3, 27)
    booked, called = visit("booked", released=-600.0), visit("called", released=9.0 * HOUR)
    client.add_past_days(name, {})
    client.add_past_days(name, {friday: PastDay((booked, called))})
    dated = order_json("dated", released="2026-03-28T10:00")["order"]
    api("POST", f"/v1/fleets/{name}/past-days", {"date": "2026-03-28", "orders": [dated]})
    ten = Order("dated", Task(Place(10, 0), service=60), released=10 * HOUR)
    assert client.past_days(name) == {
        friday: PastDay((booked, called), 4),
        date(2026, 3, 28): PastDay((ten,), 5),
    }
    (day,) = api("GET", f"/v1/fleets/{name}/past-days", params=DATED | {"limit": 1})
    assert day["known"] == ["2026-03-28T10:00:00+01:00"]


def test_with_no_recorder_each_call_says_so():
    async def ask():
        forwarding = Forwarding(Settings(recorder=f"{LOOPBACK}:{free_port()}"))
        calls = (
            forwarding.call("GetReport", v1.GetReportRequest(), None),
            forwarding.call("ListWebhooks", v1.ListWebhooksRequest(), None),
            anext(forwarding.stream("ReadDay", v1.ReadDayRequest(), None)),
        )
        failures = await asyncio.gather(*calls, return_exceptions=True)
        await forwarding.close()
        return failures

    for failure in asyncio.run(ask()):
        assert (type(failure), failure.code.name) == (CallError, "UNAVAILABLE")
        assert "needs a recorder, and none answers at MILKRUN_RECORDER" in failure.message


def test_a_recorder_that_is_there_but_behind_is_not_said_to_be_missing():
    async def behind(request, context):
        await context.abort(grpc.StatusCode.UNAVAILABLE, "catching up")

    async def ask():
        calls = {"GetReport": grpc.unary_unary_rpc_method_handler(behind)}
        service = grpc.method_handlers_generic_handler("milkrun.v1.RecorderService", calls)
        server = grpc.aio.server(handlers=[service])
        port = server.add_insecure_port(f"{LOOPBACK}:0")
        forwarding = Forwarding(Settings(recorder=f"{LOOPBACK}:{port}"))
        await server.start()
        try:
            await forwarding.call("GetReport", v1.GetReportRequest(), None)
        finally:
            await forwarding.close()
            await server.stop(0)

    with pytest.raises(CallError, match=r"^UNAVAILABLE: catching up$"):
        asyncio.run(ask())
