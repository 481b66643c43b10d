"""Data stored by the first version must open in every later one. Mend the code, not the sample."""

import asyncio
import base64
import json
from pathlib import Path

import pytest

from milkrun import v1, wire
from milkrun.dispatch.events import CancelOrder, SubmitOrder
from milkrun.dispatch.records import OrderRecord
from milkrun.model import Place, Reason
from milkrun.wire.requests import event_from
from milkrun_estimator import rows as estimator_rows
from milkrun_runtime.access import keys
from milkrun_runtime.kafka import records, streams
from milkrun_runtime.kafka.topics import Topic
from milkrun_runtime.redis import connections, views
from milkrun_scheduler import state_keys
from milkrun_tracker import rows as tracker_rows
from tests.live_fleets import new_fleet
from tests.services.scheduler.harness import Harness, call
from tests.stored.capture import FLEET, OPEN_ORDER

SAMPLE = json.loads((Path(__file__).parent / "v1.json").read_text())
STATUSES = {
    "served": "served",
    "open #1": "planned",
    "rejected": "rejected",
    "cancelled": "cancelled",
    "fed": "planned",
}
MESSAGES = {
    Topic.TELEMETRY: v1.Telemetry,
    Topic.EVENTS: v1.Event,
    Topic.DECISIONS: v1.Notice,
    Topic.ROUTES: v1.RouteUpdate,
    Topic.STATE: v1.StateRecord,
    Topic.VISITS: v1.Visit,
    Topic.TRACKER_STATE: v1.TrackerRow,
    Topic.ESTIMATOR_STATE: v1.EstimatorRow,
    Topic.DEAD_LETTERS: v1.DeadLetter,
}

RELEASED = [
    topic for topic in Topic if topic not in (Topic.HISTORY, Topic.HISTORY_STATE, Topic.WEBHOOKS)
]


def stored(topic):
    return [(key, base64.b64decode(value)) for key, value in SAMPLE["topics"][topic] if value]


def messages(topic):
    return [MESSAGES[topic].FromString(value) for _, value in stored(topic)]


@pytest.mark.parametrize("topic", [topic for topic in RELEASED if topic is not Topic.ORDERS])
def test_every_topic_has_a_sample_whose_fields_are_all_still_known(topic):
    assert stored(topic)
    for key, value in stored(topic):
        kind = v1.Checkpoint if key == state_keys.CHECKPOINT else MESSAGES[topic]
        message = kind.FromString(value)
        message.DiscardUnknownFields()
        assert message.ByteSize() == len(value)


def test_the_records_say_what_they_said():
    assert records.decode(stored(Topic.ORDERS)[0][1], v1.SubmitOrderRequest).order.id == "fed"
    submitted = [event.submit_order for event in messages(Topic.EVENTS)]
    assert event_from(next(each for each in submitted if "#" in each.order.id)).order == OPEN_ORDER
    decisions = [each.decision for each in messages(Topic.DECISIONS) if each.HasField("decision")]
    assert [decision.order_id for decision in decisions] == list(STATUSES)
    assert {key for key, _ in stored(Topic.ROUTES)} == {
        "north%2F%C3%A9/west",
        "north%2F%C3%A9/east",
    }
    assert [visit.site for visit in messages(Topic.VISITS)] == ["mill"]
    assert [letter.value for letter in messages(Topic.DEAD_LETTERS)] == [b"\xff"]


def test_a_scheduler_carries_on_from_the_state():
    state = dict(stored(Topic.STATE))
    assert v1.Checkpoint.FromString(state.pop(state_keys.CHECKPOINT)).offset > 0
    kinds = {v1.StateRecord.FromString(value).WhichOneof("kind") for value in state.values()}
    assert kinds == {"setup", "fleet", "ledger", "vehicle", "order", "estimate", "answer"}
    harness, fleet = Harness(state), new_fleet(id=FLEET)
    dispatcher = harness.partition.fleets[FLEET].dispatcher
    assert {name: dispatcher.order(name).status for name in STATUSES} == STATUSES
    assert dispatcher.order("rejected").reason is Reason.SKILLS
    repeats = [SubmitOrder(OPEN_ORDER), CancelOrder("no such order", request="request-1")]
    assert harness.feed(*(call(fleet, command) for command in repeats)) == ["OK", "OK"]
    assert harness.published(Topic.DECISIONS, v1.Notice) == []
    assert harness.state.keys() == state.keys()


def test_the_tracker_and_the_estimator_read_their_rows():
    def rows(topic, module):
        return {tuple(json.loads(key)): module.decode(value) for key, value in stored(topic)}

    tracks = rows(Topic.TRACKER_STATE, tracker_rows)
    assert tracks[streams.ROW_FORMAT, FLEET, "east"].track.position.place == Place(1_000, 1)
    learned = rows(Topic.ESTIMATOR_STATE, estimator_rows)
    assert learned[streams.ROW_FORMAT, FLEET, "site:mill"].estimate.count == 1


def test_an_intake_reads_the_view(settings):
    async def read():
        async with connections.connect_async(settings) as client:
            for name, fields in SAMPLE["redis"].items():
                decoded = {field: base64.b64decode(value) for field, value in fields.items()}
                await client.hset(settings.prefix + name, mapping=decoded)
            view = views.ViewReader(client, settings)
            assert await view.fleet_ids() == [FLEET]
            return await view.fleet(FLEET), await view.routes(FLEET), await view.orders(FLEET)

    fleet, routes, orders = asyncio.run(read())
    assert [vehicle.id for vehicle in fleet.fleet.vehicles] == ["east", "west"]
    assert [stop.order_id for stop in routes.routes[0].stops] == ["open #1"]
    found = [wire.decode(record, OrderRecord) for record in orders.records]
    assert {record.order.id: record.status for record in found} == STATUSES


def test_the_file_of_keys_opens(tmp_path):
    (path := tmp_path / "keys.json").write_text(json.dumps(SAMPLE["keys_file"]))
    (grant,) = keys.read(path).values()
    assert (grant.role, grant.fleets, grant.vehicle) == ("driver", (FLEET,), "west")
