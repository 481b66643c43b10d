"""A partition driven by hand, with a dict for its ledger."""

from types import SimpleNamespace

from milkrun import v1, wire
from milkrun.client import CallError
from milkrun_runtime.kafka.topics import Topic
from milkrun_runtime.limits import Limits
from milkrun_scheduler.batch import Batch
from milkrun_scheduler.partition import Partition


class Harness:
    def __init__(self, state=None, *, pages=(), recording=True, has_gap=False, **limits):
        self.state = dict(state or {})
        self.records = []
        self.partition = Partition(0, 1, Limits(**limits), recording)
        batch = Batch()
        self.partition.history.restore(pages)
        self.partition.restore(self.state, 0, batch, has_gap=has_gap)
        self.commit(batch)

    def feed(self, *events, key=None):
        """Handles events in one batch, and gives each reply's response or status."""
        batch = Batch()
        for event in events:
            value = event if isinstance(event, bytes) else event.SerializeToString()
            name = event.fleet_id if key is None else key
            record = SimpleNamespace(
                topic="events", partition=0, offset=0, key=name.encode(), value=value
            )
            self.partition.take(name, record, batch)
        self.commit(batch)
        sent = [each["test"] for each in (batch.replies, batch.quotes) if "test" in each]
        replies = [reply for each in sent for reply in each.replies]
        return [
            CallError.of(each.failure).code.name if each.HasField("failure") else "OK"
            for each in replies
        ]

    def commit(self, batch):
        self.partition.close(batch)
        merged = self.state | batch.transaction.state
        self.state = {key: value for key, value in merged.items() if value is not None}
        self.records += batch.transaction.records

    def tick(self):
        batch = Batch()
        self.partition.tick(batch)
        self.commit(batch)

    def compacted(self, topic):
        latest = {key: value for where, key, value in self.records if where == topic}
        return [value for value in latest.values() if value is not None]

    def successor(self, **options):
        """Another scheduler takes over, on the same topics."""
        other = Harness(self.state, pages=self.compacted(Topic.HISTORY_STATE), **options)
        other.records[:0] = self.records
        return other

    def published(self, topic, kind):
        return [
            kind.FromString(value) for where, _, value in self.records if where == topic and value
        ]


def create(fleet):
    request = v1.CreateFleetRequest(fleet=wire.encode(fleet, v1.Fleet))
    return v1.Event(fleet_id=fleet.id, reply_to="test", create_fleet=request)


def call(fleet, command, **others):
    return wire.encode_member(command, v1.Event, fleet_id=fleet.id, reply_to="test", **others)
