"""The `telemetry` topic, written by librdkafka."""

import json
import time

import pytest

from milkrun import v1
from milkrun.client import Position
from milkrun.model import Place
from milkrun_runtime.kafka.records import read_topic
from milkrun_runtime.kafka.topics import Topic, partition_of
from tests.services.intake import conftest as fixtures
from tests.services.runtime.kafka.others import CODECS, foreign_producer, framed, produce, transact
from tests.waiting import eventually

client, fleet_id = fixtures.client, fixtures.fleet_id


def ping(vehicle, x, **fields):
    return json.dumps({"vehicleId": vehicle, "place": {"x": x}, **fields}).encode()


def positions(client, fleet_id, count=1):
    eventually(lambda: len(client.positions(fleet_id)) == count)
    return client.positions(fleet_id)


@pytest.mark.parametrize("codec", CODECS)
def test_compressed_telemetry_is_read(client, stack, fleet_id, codec):
    producer = foreign_producer(stack.settings, compression_type=codec)
    padded = ping("west", 5, time=1) + b" " * 500
    produce(producer, stack.settings, Topic.TELEMETRY, [padded], fleet_id.encode())
    assert positions(client, fleet_id) == [Position("west", 1, Place(5, 0))]


def test_aborted_telemetry_is_never_read(client, stack, fleet_id):
    transactions = ([ping("west", 99, time=2)], False), ([ping("west", 5, time=1)], True)
    transact(stack.settings, Topic.TELEMETRY, fleet_id.encode(), *transactions)
    assert positions(client, fleet_id) == [Position("west", 1, Place(5, 0))]


def test_telemetry_from_a_schema_registry_is_read(client, stack, fleet_id):
    binary = v1.Telemetry(vehicle_id="east", time=1, place=v1.Place(x=7)).SerializeToString()
    values = [framed(binary, 0), framed(ping("west", 5, time=1))]
    key = framed(json.dumps(fleet_id).encode())
    produce(foreign_producer(stack.settings), stack.settings, Topic.TELEMETRY, values, key)
    assert [each.place.x for each in positions(client, fleet_id, 2)] == [7, 5]


def test_forwarded_telemetry_keeps_its_time_and_its_order(client, stack, fleet_id):
    settings, key, home = stack.settings, fleet_id.encode(), partition_of(fleet_id, 2)
    sent_at = round(time.time()) + 100
    values = [ping("west", x) for x in range(50)] + [ping("east", 7)]
    elsewhere = {"partition": 1 - home, "timestamp": sent_at * 1000}
    produce(foreign_producer(settings), settings, Topic.TELEMETRY, values, key, **elsewhere)
    expected = client.fleet(fleet_id).clock.at(sent_at)
    assert [each.time for each in positions(client, fleet_id, 2)] == [expected] * 2
    records = read_topic(settings, Topic.TELEMETRY)
    assert [each.value for each in records if (each.key, each.partition) == (key, home)] == values
