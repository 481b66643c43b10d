"""Careless drivers' reports, by each way in: the Python client, HTTP and the topic."""

import json
import time
import uuid
from contextlib import closing
from pathlib import Path

import pytest

from milkrun.client import Client, Clock
from milkrun.dispatch.events import Phase, Report, ReportCause
from milkrun.model import Fleet, Order, Place, Policy, Task, Vehicle
from milkrun.model.policy import Departure
from milkrun.model.reasons import OrderStatus
from milkrun.travel import Euclidean
from milkrun_loadtest import scraping
from milkrun_runtime.kafka import clients
from milkrun_runtime.kafka.topics import Topic
from tests.http_api import Api
from tests.waiting import eventually


@pytest.fixture
def client(stack):
    others = {name: stack.address(name) for name in ("tracker", "estimator")}
    with Client(stack.address(), **others) as connected:
        yield connected


def as_json(report):
    named = {"vehicle_id": report.vehicle, "phase": f"PHASE_{report.phase.name}"}
    return named | {"time": report.time, "sequence": report.sequence, "order_id": report.order_id}


def produce(stack, fleet, reports):
    with closing(clients.producer(stack.settings)) as producer:
        for each in reports:
            value = json.dumps(as_json(each)).encode()
            producer.send(stack.settings.topic(Topic.TELEMETRY), value, fleet.encode()).get(60)


@pytest.fixture(params=["grpc", "http", "topic"])
def send(request, client, stack):
    def post(fleet, reports):
        body = {"telemetry": list(map(as_json, reports))}
        Api(stack.http)("POST", f"/v1/fleets/{fleet}/telemetry", body)

    ways = {"grpc": client.send_telemetry, "http": post}
    return ways.get(request.param, lambda fleet, reports: produce(stack, fleet, reports))


def on_the_road(client, fleet_id=None, names="abc", horizon=86_400):
    """A fleet in Unix time, whose van is to visit these orders in turn. Also its stops sent."""
    policy = Policy(departure=Departure.DRIVE_FIRST, horizon=horizon)
    van = Vehicle("van", Place())
    fleet = Fleet((van,), Euclidean(), fleet_id or uuid.uuid4().hex, policy=policy)
    client.create_fleet(fleet, clock=Clock(time.time(), time.time()), search_time=0)
    for number, name in enumerate(names, 1):
        client.submit(fleet.id, Order(name, Task(Place(1000 * number), site="mill")))
    eventually(lambda: len(route(client, fleet.id).committed) == (len(names) if horizon else 1))
    return fleet.id, route(client, fleet.id).committed


def route(client, fleet):
    return client.routes(fleet, "van")[0]


def served(client, fleet):
    return {each.order.id for each in client.orders(fleet) if each.status is OrderStatus.SERVED}


def dropped(stack, cause):
    services = (*stack.services["scheduler"], *stack.services["tracker"])
    return sum(scraping.total(s, "milkrun_reports_unused_total", cause=cause) for s in services)


@pytest.mark.parametrize("horizon", [86_400, 0], ids=["sent", "not sent yet"])
def test_only_the_stop_that_is_reported_is_served_and_at_its_reported_time(client, send, horizon):
    fleet, stops = on_the_road(client, horizon=horizon)
    done = time.time() + 30
    send(fleet, [Report("van", Phase.FINISHED, done, stops[-1].sequence if horizon else 0, "c")])
    assert eventually(lambda: served(client, fleet)) == {"c"}
    assert (client.order(fleet, "c").closed, client.order(fleet, "c").inferred) == (done, False)
    first, second = route(client, fleet).stops
    assert (first.order_id, second.order_id) == ("a", "b")
    assert first.arrival - first.set_off == pytest.approx(2000)


def test_a_report_for_the_wrong_order_is_counted_and_found_by_its_sender(client, stack, send):
    fleet, (a, *_) = on_the_road(client)
    before = dropped(stack, "wrong_order")
    send(fleet, [Report("van", Phase.FINISHED, time.time(), a.sequence, "b")])
    (unused,) = eventually(lambda: route(client, fleet).unused_reports)
    assert (unused.cause, unused.detail) == ("wrong_order", f"stop {a.sequence} is for order 'a'")
    (shown,) = Api(stack.http)("GET", f"/v1/fleets/{fleet}/routes?vehicle_id=van")["routes"]
    assert [each["cause"] for each in shown["unused_reports"]] == ["REPORT_CAUSE_WRONG_ORDER"]
    assert served(client, fleet) == set()
    eventually(lambda: dropped(stack, "wrong_order") == before + 1)


def test_a_sequence_from_before_the_fleet_was_made_again_closes_nothing(client):
    fleet, (old,) = on_the_road(client, names="a")
    client.cancel(fleet, "a")
    client.delete_fleet(fleet)
    on_the_road(client, fleet, names="b")
    client.send_telemetry(fleet, [Report("van", Phase.FINISHED, time.time(), old.sequence)])
    (unused,) = eventually(lambda: route(client, fleet).unused_reports)
    assert (unused.cause, served(client, fleet)) == (ReportCause.UNKNOWN_STOP, set())


def test_wrong_clocks_serve_their_orders_and_teach_nothing(client, send):
    fleet, (a, b, c) = on_the_road(client)
    now = time.time()
    times = {a: (0, now), b: (now, now + 3600), c: (now + 5, now + 50)}
    phases = (Phase.STARTED, Phase.FINISHED)
    send(
        fleet,
        [
            Report("van", phase, at, stop.sequence)
            for stop, span in times.items()
            for phase, at in zip(phases, span, strict=True)
        ],
    )
    eventually(lambda: served(client, fleet) == set("abc"))
    assert client.order(fleet, "a").started >= a.sent
    assert client.order(fleet, "b").closed <= time.time()
    estimate = eventually(lambda: client.estimates(fleet, site="mill"))[0]
    assert (estimate.count, estimate.service.mode) == (1, pytest.approx(45))


def test_the_example_in_the_guide_runs(client):
    fleet, _ = on_the_road(client)
    guide = (Path(__file__).parents[3] / "docs/guides/drivers.md").read_text(encoding="utf-8")
    example = guide.partition("```python\n")[2].partition("```")[0].replace("north", fleet)
    exec(example, {"client": client, "Report": Report, "Phase": Phase})
    assert eventually(lambda: served(client, fleet)) == {"a"}


def test_an_invalid_report_on_the_topic_is_shown_on_its_route(client, stack):
    fleet, (a, *_) = on_the_road(client)
    before = dropped(stack, "invalid")
    produce(stack, fleet, [Report("van", Phase.FINISHED, 1000 * time.time(), a.sequence)])
    (unused,) = eventually(lambda: route(client, fleet).unused_reports)
    assert (unused.cause, unused.sequence) == (ReportCause.INVALID, a.sequence)
    assert unused.detail.startswith("time")
    assert dropped(stack, "invalid") == before + 1


def test_a_report_from_an_unknown_vehicle_comes_back_and_the_others_count(client, stack):
    fleet, (a, *_) = on_the_road(client)
    before = dropped(stack, "unknown_vehicle")
    reports = [Report(name, Phase.FINISHED, time.time(), a.sequence) for name in ("bus", "van")]
    (unused,) = client.send_telemetry(fleet, reports)
    assert (unused.vehicle, unused.cause) == ("bus", ReportCause.UNKNOWN_VEHICLE)
    assert eventually(lambda: served(client, fleet)) == {"a"}
    assert dropped(stack, "unknown_vehicle") == before + 1
