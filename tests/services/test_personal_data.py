"""A marker in every kind of personal data, followed through the real services."""

import json
import uuid
from contextlib import closing
from dataclasses import replace
from urllib.request import urlopen

from milkrun import v1, wire
from milkrun.dispatch.events import Phase, Report, StopOutcome
from milkrun.history.entries import Entry, OrderEntry
from milkrun.model import Window
from milkrun.model.reasons import OrderStatus
from milkrun_runtime.kafka import clients
from milkrun_runtime.kafka.dead_letters import read_letters
from milkrun_runtime.kafka.records import read_topic
from milkrun_runtime.kafka.topics import Topic
from milkrun_runtime.redis import connections
from tests.history.desk import own, with_text
from tests.live_fleets import client_of, new_fleet, van, visit
from tests.waiting import eventually

COMPACTED = (Topic.STATE, Topic.ROUTES, Topic.HISTORY, Topic.HISTORY_STATE, Topic.TRACKER_STATE)


def holders(settings, marker):
    """Redis, and the topics that would still hold the marker once they were compacted."""
    found = set()
    for topic in COMPACTED:
        latest = {record.key: record.value or b"" for record in read_topic(settings, topic)}
        if any(marker.encode() in value for value in latest.values()):
            found.add(topic.value)
    with connections.connect(settings) as redis:
        hashes = redis.scan_iter(f"{settings.prefix}*", _type="hash")
        if any(marker.encode() in value for name in hashes for value in redis.hvals(name)):
            found.add("redis")
    return found


def test_it_reaches_the_driver_and_the_record_but_no_log_or_metric_and_can_be_erased(stack):
    settings, marker = stack.settings, uuid.uuid4().hex
    text = f'{marker} Zoë\n"=1+1" <b> 007'
    fleet = new_fleet(van("west", shift=Window(0, 30_000), details=own(f"driver {marker[::-1]}")))
    order, outcome = with_text(visit("a"), text), StopOutcome(received_by=text, photos=(text,))
    with client_of(stack) as client, closing(clients.producer(settings)) as producer:
        client.create_fleet(fleet)
        client.quote(fleet.id, order, [Window(0, 9_000)])
        assert client.submit(fleet.id, order).accepted
        stop = eventually(lambda: client.routes(fleet.id, "west")[0].committed)[0]
        assert (stop.details, stop.task_details) == (order.details, order.task.details)
        assert client.fleet(fleet.id).fleet.vehicles == fleet.vehicles
        assert holders(settings, marker) == {"state", "routes", "history", "redis"}

        bad = [
            (Topic.ORDERS, {"order": {"id": "b", "details": text}}),
            (Topic.ORDERS, {"order": {"id": "a", "task": {"place": {}}, "details": {"n": text}}}),
            (Topic.TELEMETRY, {"vehicle_id": "west", "outcome": {"photos": text}}),
        ]
        for topic, document in bad:
            value = json.dumps({"fleet_id": fleet.id, **document}).encode()
            producer.send(settings.topic(topic), value, fleet.id.encode()).get(30)
        now = client.fleet(fleet.id).clock.now()
        report = Report("west", Phase.STARTED, now, stop.sequence)
        client.send_telemetry(
            fleet.id, [report, replace(report, phase=Phase.FINISHED, outcome=outcome)]
        )
        eventually(lambda: client.order(fleet.id, "a").status is OrderStatus.SERVED)
        assert [each.outcome for each in client.order(fleet.id, "a").outcomes] == [outcome]
        eventually(lambda: sum(marker.encode() in e.value for e in read_letters(settings)) == 3)

        client.erase_details(fleet.id, "a")
        assert client.order(fleet.id, "a").order == visit("a")
    assert holders(settings, marker) == set()
    for service in stack:
        with urlopen(f"http://{service.metrics}/metrics", timeout=30) as page:
            said = page.read().decode() + service.log.read_text()
        assert marker not in said and marker[::-1] not in said, service.name

    records = (v1.HistoryRecord.FromString(r.value) for r in read_topic(settings, Topic.HISTORY))
    entries = [wire.decode(each.entry, Entry) for each in records if each.fleet_id == fleet.id]
    story = [(e.body.kind, e.asked_by) for e in entries if isinstance(e.body, OrderEntry)]
    assert story == [("accepted", "call"), ("on_the_way", ""), ("served", "call")]
