import json
import math
import uuid
from contextlib import closing

import grpc
import pytest

from milkrun import v1
from milkrun.client import CallError, Client, Clock, Position
from milkrun.dispatch.events import Phase, Report
from milkrun.model import Fleet, Order, Place, Policy, Task, Vehicle
from milkrun.model.policy import Departure
from milkrun.model.reasons import OrderStatus
from milkrun.tracking import Ping
from milkrun.travel import Euclidean
from milkrun_runtime.kafka import clients
from milkrun_runtime.kafka.dead_letters import read_letters
from milkrun_runtime.kafka.records import read_topic
from milkrun_runtime.kafka.topics import Topic, partition_of
from tests.waiting import eventually

CUSTOMER = Place(1000, 0)


@pytest.fixture
def client(stack):
    others = {name: stack.address(name) for name in ("tracker", "estimator")}
    with Client(stack.address(), **others) as connected:
        yield connected


def under_way(client, speed=100.0):
    """A fleet whose van has been sent to the customer, 100 s away; and when it may leave."""
    policy = Policy(departure=Departure.DRIVE_FIRST)
    fleet = Fleet((Vehicle("van", Place()),), Euclidean(10.0), uuid.uuid4().hex, policy=policy)
    client.create_fleet(fleet, clock=Clock(speed=speed))
    client.submit(fleet.id, Order("1", Task(CUSTOMER, service=60.0, site="mill")))
    (job,) = eventually(lambda: client.routes(fleet.id)[0].committed)
    return fleet.id, job.not_before


def served(client, fleet):
    return client.order(fleet, "1").status is OrderStatus.SERVED


def learned(client, fleet):
    return eventually(lambda: client.estimates(fleet, site="mill"))[0]


def test_reports_close_the_order_and_a_repeat_is_learned_once(client):
    fleet, start = under_way(client)
    times = {Phase.SET_OFF: 0, Phase.ARRIVED: 100, Phase.STARTED: 110, Phase.FINISHED: 155}
    reports = [Report("van", phase, start + time, 1) for phase, time in times.items()]
    client.send_telemetry(fleet, [*reports, *reversed(reports), Ping("van", start + 160, CUSTOMER)])
    eventually(lambda: served(client, fleet) and client.positions(fleet))
    estimate = learned(client, fleet)
    assert (estimate.scope, estimate.count) == ("site:mill", 1)
    assert estimate.service.mode == pytest.approx(45)


def test_shuffled_json_pings_on_the_wrong_partition_are_enough(client, stack):
    fleet, start = under_way(client)
    path = {0: 0, 50: 500, 30: 300, 100: 1003, 110: 998, 150: 1001, 160: 900, 170: 800}
    wrong = 1 - partition_of(fleet, 2)
    with closing(clients.producer(stack.settings)) as producer:
        for time, x in path.items():
            ping = {"vehicleId": "van", "time": start + time, "place": {"x": x}}
            topic = stack.settings.topic(Topic.TELEMETRY)
            producer.send(topic, json.dumps(ping).encode(), fleet.encode(), partition=wrong).get(30)
    eventually(lambda: served(client, fleet))
    assert learned(client, fleet).service.mode == pytest.approx(50)
    assert client.order(fleet, "1").inferred
    eventually(lambda: client.positions(fleet) == [Position("van", start + 170, Place(800, 0))])


def test_a_late_vehicle_and_then_its_silence_are_noticed(client, stack):
    fleet, start = under_way(client, speed=500.0)
    client.send_telemetry(fleet, [Ping("van", start + t, Place(t / 4, 0)) for t in (400, 440)])
    eventually(lambda: client.routes(fleet)[0].silent)
    events = (
        v1.Event.FromString(r.value)
        for r in read_topic(stack.settings, Topic.EVENTS)
        if r.key == fleet.encode()
    )
    (delay,) = (event.delay for event in events if event.HasField("delay"))
    assert delay.arrival == pytest.approx(start + 490)


@pytest.mark.parametrize(
    ("item", "field"),
    [
        (Ping("", 0.0, CUSTOMER), "vehicle_id"),
        (Ping("van", math.nan, CUSTOMER), "time"),
        (Ping("van", 1.7e9, CUSTOMER), "time"),  # Unix time, for a clock that began at 0
        (Ping("van", 0.0, Place(math.inf, 0)), "place.x"),
        (Report("van", Phase.ARRIVED, 0.0, -1), "sequence"),
    ],
)
def test_an_invalid_call_names_its_field(client, item, field):
    fleet, _ = under_way(client)
    with pytest.raises(CallError) as refusal:
        client.send_telemetry(fleet, [Ping("van", 0.0, CUSTOMER), item])
    assert refusal.value.code is grpc.StatusCode.INVALID_ARGUMENT
    assert refusal.value.field == f"telemetry[1].{field}"


def test_bad_records_are_dead_letters_and_stall_nothing(client, stack):
    fleet, _ = under_way(client)
    causes = {
        b"\xff": "neither protobuf nor JSON",
        b'{"vehicleId": "van"}': "phase: is required",
        b'{"vehicleId": "bus", "place": {}}': "no vehicle 'bus'",
        b'{"fleetId": "absent", "vehicleId": "van", "place": {}}': "no fleet 'absent'",
    }
    with closing(clients.producer(stack.settings)) as producer:
        for value in (*causes, b'{"vehicleId": "van", "place": {"x": 5}}'):
            producer.send(stack.settings.topic(Topic.TELEMETRY), value, fleet.encode()).get(30)
    assert eventually(lambda: client.positions(fleet, "van"))[0].place == Place(5, 0)
    letters = {e.value: e.cause for e in read_letters(stack.settings) if e.key == fleet.encode()}
    assert letters.keys() == causes.keys()
    assert all(cause in letters[value] for value, cause in causes.items())
