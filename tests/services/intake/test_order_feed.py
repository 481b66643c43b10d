import contextlib
import json
from pathlib import Path

import pytest

from milkrun import v1, wire
from milkrun.formats.submission import Submission
from milkrun.formats.text import Hints
from milkrun_runtime.kafka import clients
from milkrun_runtime.kafka.dead_letters import read_letters
from milkrun_runtime.kafka.topics import Topic
from tests.live_fleets import new_fleet, visit
from tests.services.runtime.kafka.others import (
    CODECS,
    damage_on_disk,
    foreign_producer,
    framed,
    produce,
    transact,
)
from tests.waiting import eventually

DAY = Path(__file__).parents[3] / "examples" / "day"


def as_json(name, x=5, **fields):
    return json.dumps({"order": {"id": name, "task": {"place": {"x": x}}}, **fields}).encode()


def decided(client, fleet_id, last):
    eventually(lambda: last in [record.order.id for record in client.orders(fleet_id)])
    return sorted(record.order.id for record in client.orders(fleet_id))


def test_the_orders_topic_takes_protobuf_and_json_and_sets_the_rest_aside(client, stack, fleet_id):
    binary = v1.SubmitOrderRequest(fleet_id=fleet_id, order=wire.encode(visit("binary"), v1.Order))
    bad = {
        b"\xff\xfe": "neither protobuf nor JSON",
        b'{"order": ': "not valid JSON",
        as_json("nan", x="NaN"): "order.task.place.x: is not a number",
        as_json("lost", fleet_id="nobody"): "there is no fleet 'nobody'",
        as_json("json", x=6): "json",
    }
    values = [binary.SerializeToString(), as_json("json"), *bad, as_json("json"), as_json("last")]
    with contextlib.closing(clients.producer(stack.settings)) as producer:
        for value in values:
            producer.send(stack.settings.topic(Topic.ORDERS), value, fleet_id.encode()).get(60)

    eventually(lambda: len(client.orders(fleet_id)) == 3)
    assert [record.order.id for record in client.orders(fleet_id)] == ["binary", "json", "last"]

    def causes():
        letters = read_letters(stack.settings)
        found = [each.cause for each in letters if each.key.decode() in (fleet_id, "nobody")]
        return len(found) == len(bad) and found

    found = eventually(causes)
    assert [cause for cause in bad.values() if not any(cause in each for each in found)] == []


@pytest.mark.parametrize("codec", CODECS)
def test_compressed_orders_are_read_from_any_partition(client, stack, fleet_id, codec):
    producer = foreign_producer(stack.settings, compression_type=codec)
    for number in range(2):
        # The padding makes compression pay, or the producer would not use it.
        values = [as_json(f"{number}{name}") + b" " * 500 for name in "ab"]
        produce(producer, stack.settings, Topic.ORDERS, values, fleet_id.encode(), partition=number)
        decided(client, fleet_id, f"{number}b")
    assert decided(client, fleet_id, "1b") == ["0a", "0b", "1a", "1b"]


def test_aborted_orders_are_never_decided(client, stack, fleet_id):
    transactions = ([as_json("aborted")], False), ([as_json("committed")], True)
    transact(stack.settings, Topic.ORDERS, fleet_id.encode(), *transactions)
    assert decided(client, fleet_id, "committed") == ["committed"]


def test_orders_and_keys_from_a_schema_registry_are_read(client, stack, fleet_id):
    binary = v1.SubmitOrderRequest(order=wire.encode(visit("binary"), v1.Order))
    values = [framed(binary.SerializeToString(), 2, 8), framed(as_json("json"))]
    key = framed(json.dumps(fleet_id).encode())
    produce(foreign_producer(stack.settings), stack.settings, Topic.ORDERS, values, key)
    assert decided(client, fleet_id, "json") == ["binary", "json"]


def test_a_damaged_batch_and_a_bomb_are_set_aside(client, stack, kafka, fleet_id):
    settings, key = stack.settings, fleet_id.encode()
    # The open transaction keeps the intake from the batch until the damage is done.
    holder = foreign_producer(settings, transactional_id=fleet_id)
    holder.init_transactions(60)
    holder.begin_transaction()
    produce(holder, settings, Topic.ORDERS, [as_json(f"damaged-{fleet_id}")], key)
    damage_on_disk(kafka, settings, Topic.ORDERS, b"damaged-" + key)
    holder.commit_transaction(60)
    producer = foreign_producer(settings, compression_type="gzip", message_max_bytes=50 << 20)
    for value in (bytes(40 << 20), as_json("after")):
        produce(producer, settings, Topic.ORDERS, [value], key)
    assert decided(client, fleet_id, "after") == ["after"]

    def batches():
        found = [each for each in read_letters(settings) if "the batch of" in each.cause]
        return len(found) == 2 and sorted(found, key=lambda each: each.offset)

    damaged, bomb = eventually(batches)
    assert ("checksum" in damaged.cause, key in damaged.value) == (True, True)
    assert "over 32 MiB" in bomb.cause


def test_the_readmes_orders_run_live_from_a_compressing_producer(client, stack):
    table = Submission(DAY / "orders.csv", DAY / "fleet.toml", Hints(), None, "tomorrow")
    day = table.for_new_fleet(new_fleet().id)
    client.create_fleet(day.fleet)
    requests = (v1.SubmitOrderRequest(order=wire.encode(each, v1.Order)) for each in day.orders)
    values = [request.SerializeToString() for request in requests]
    producer = foreign_producer(stack.settings, compression_type="lz4")
    produce(producer, stack.settings, Topic.ORDERS, values, day.fleet.id.encode())
    ids = sorted(order.id for order in day.orders)
    assert decided(client, day.fleet.id, day.orders[-1].id) == ids
    routes = client.routes(day.fleet.id)
    assert {stop.order_id for route in routes for stop in route.stops} >= set(ids)
