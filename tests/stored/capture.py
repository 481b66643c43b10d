"""Records what a running stack stores: `python -m tests.stored.capture FILE`.

Run it when a format gains a version, into a new file. Never capture over an old sample: it stands
for the data that deployments already hold.
"""

import base64
import contextlib
import json
import sys
from pathlib import Path

from milkrun.client import Clock
from milkrun.dispatch.events import CancelOrder, Phase, Report
from milkrun.model import Order, Place, Task, Window
from milkrun.tracking import Ping
from milkrun_runtime.access import keys
from milkrun_runtime.kafka import clients
from milkrun_runtime.kafka.records import read_topic
from milkrun_runtime.kafka.topics import Topic
from milkrun_runtime.local.process import scratch_folder
from milkrun_runtime.local.stack import private_stack
from milkrun_runtime.redis import connections
from tests.live_fleets import DAWN, client_of, new_fleet, van, visit
from tests.waiting import eventually

FLEET = "north/é"
OPEN_ORDER = visit("open #1", x=990, windows=(Window(DAWN + 9_000, DAWN + 9_500),))


def live_a_little(stack):
    """Leaves an order in each state. The clock all but stands, so the sample does not age."""
    fleet = new_fleet(van("west", shift=Window(0, 50_000)), van("east", 1_000), id=FLEET)
    with client_of(stack) as client:
        client.create_fleet(fleet, clock=Clock(time=100, speed=1e-6), search_time=0)
        client.submit(FLEET, Order("served", Task(Place(0, 0), site="mill"), vehicle="west"))
        client.submit_many(FLEET, [OPEN_ORDER, visit("rejected", skills=frozenset({"crane"}))])
        client.submit(FLEET, visit("cancelled", x=995, vehicle="east"))
        client.send(FLEET, CancelOrder("cancelled", request="request-1"))
        (sent, *_) = eventually(lambda: client.routes(FLEET, "west")[0].committed)
        phases = ((Phase.STARTED, 100.0), (Phase.FINISHED, 100.000001))
        reports = [Report("west", phase, time, sent.sequence) for phase, time in phases]
        client.send_telemetry(FLEET, [*reports, Ping("east", 100, Place(1_000, 1))])
        with contextlib.closing(clients.producer(stack.settings)) as producer:
            for value in (b'{"order": {"id": "fed", "task": {"place": {"x": 7}}}}', b"\xff"):
                producer.send(stack.settings.topic(Topic.ORDERS), value, FLEET.encode()).get(30)
        eventually(lambda: len(client.orders(FLEET)) == 5 and client.positions(FLEET))
        eventually(lambda: client.estimates(FLEET))
        eventually(lambda: any(b"/estimate/" in r.key for r in read_topic(stack.settings, "state")))


def text_of(value):
    return None if value is None else base64.b64encode(value).decode()


def topics_of(settings):
    sample = {}
    for topic in Topic:
        records = [[each.key.decode(), text_of(each.value)] for each in read_topic(settings, topic)]
        compacted = topic is Topic.ROUTES or topic.endswith("state")
        sample[topic] = list(dict(records).items()) if compacted else records
    return sample


def redis_of(settings):
    with connections.connect(settings) as client:
        return {
            name.decode().removeprefix(settings.prefix): {
                field.decode(): text_of(value) for field, value in client.hgetall(name).items()
            }
            for name in sorted(client.scan_iter(_type="hash"))
        }


def keys_file():
    with scratch_folder() as folder:
        keys.create(folder / "keys.json", keys.KeyRole.DRIVER, (FLEET,), "west", "sample")
        return json.loads((folder / "keys.json").read_text())


if __name__ == "__main__":
    with private_stack() as running:
        live_a_little(running)
        stored = {"topics": topics_of(running.settings), "redis": redis_of(running.settings)}
    with Path(sys.argv[1]).open("x", encoding="utf-8") as file:
        json.dump({**stored, "keys_file": keys_file()}, file, indent=1)
        file.write("\n")
