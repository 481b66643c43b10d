import contextlib
import json

from milkrun import v1, wire
from milkrun_runtime.kafka import clients
from milkrun_runtime.kafka.dead_letters import read_letters
from milkrun_runtime.kafka.topics import Topic
from tests.live_fleets import visit
from tests.waiting import eventually


def test_the_orders_topic_takes_protobuf_and_json_and_sets_the_rest_aside(client, stack, fleet_id):
    def as_json(name, x=5, **fields):
        return json.dumps({"order": {"id": name, "task": {"place": {"x": x}}}, **fields}).encode()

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
