"""The `history` topic as compaction leaves it, on a wall clock that the tests move."""

import time
from dataclasses import replace
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest
from google.protobuf import descriptor_pb2, descriptor_pool, message_factory

from milkrun import v1, wire
from milkrun.dispatch.dispatcher import Dispatcher
from milkrun.dispatch.events import CancelOrder, ChangeFleet, EraseDetails, SubmitOrder, Tick
from milkrun.forecast.advice import Advice
from milkrun.history.entries import Entry, Erasure, FleetEntry, OrderDetails, OrderEntry
from milkrun.model import Place, Policy, Vehicle
from milkrun.travel import Matrix
from milkrun.wire import clock
from milkrun_runtime.kafka.history import HistoryReader
from milkrun_runtime.kafka.topics import Topic
from milkrun_scheduler import details_index, history_writer
from milkrun_scheduler.batch import Batch
from tests.history.desk import own, with_text
from tests.live_fleets import SHIFT, new_fleet, van, visit
from tests.services.scheduler.harness import Harness, call, create

POLICY = Policy(retention=10.0, keep_details=1_000.0)
FLEET = new_fleet(policy=POLICY)
DELETE = v1.Event(fleet_id=FLEET.id, reply_to="test", delete_fleet={})


@pytest.fixture
def wall(monkeypatch):
    moved = SimpleNamespace(seconds=0.0)
    monkeypatch.setattr(clock, "wall_time", lambda: time.time() + moved.seconds)
    return moved


def entries(harness, kind=object):
    records = map(HistoryReader().read, harness.compacted(Topic.HISTORY))
    found = (wire.decode(record.entry, Entry) for record in records if record)
    return [entry for entry in found if isinstance(entry.body, kind)]


def holders(harness, text="marker"):
    """The compacted topics that still hold that text."""
    held = {topic: harness.compacted(topic) for topic in (Topic.HISTORY, Topic.ROUTES)}
    held[Topic.STATE] = harness.state.values()
    return {topic for topic, values in held.items() if any(text.encode() in v for v in values)}


def close(harness, name, text="marker"):
    order = with_text(visit(name), text)
    told = harness.feed(call(FLEET, SubmitOrder(order)), call(FLEET, CancelOrder(name)))
    assert told == ["OK", "OK"]


def wait(harness, wall, seconds):
    wall.seconds += seconds
    batch = Batch()
    for fleet in list(harness.partition.fleets.values()):
        harness.partition.tell(fleet, Tick(), batch)
    harness.commit(batch)
    harness.tick()


@pytest.fixture
def harness(wall):
    made = Harness()
    made.feed(create(FLEET))
    return made


def test_an_entry_is_in_the_transaction_of_its_decision_with_whoever_asked(harness):
    harness.records.clear()
    harness.feed(call(FLEET, SubmitOrder(visit("a")), asked_by="key:shop"))
    (entry,) = entries(harness)
    assert (entry.body.kind, entry.cause, entry.asked_by) == (
        "accepted",
        "submit_order",
        "key:shop",
    )
    assert harness.compacted(Topic.HISTORY_STATE) == []


def test_a_step_that_fails_leaves_no_entry(harness, monkeypatch):
    step = Dispatcher._step

    def failing(self, event, now):
        step(self, event, now)
        assert not isinstance(event, CancelOrder)

    monkeypatch.setattr(Dispatcher, "_step", failing)
    events = SubmitOrder(visit("a")), CancelOrder("a"), SubmitOrder(visit("b"))
    assert harness.feed(*(call(FLEET, each) for each in events)) == ["OK", "INTERNAL", "OK"]
    assert [each.body.kind for each in entries(harness, OrderEntry)] == ["accepted"] * 2


def test_a_quote_makes_no_commit_of_its_own_until_it_has_waited(harness, monkeypatch):
    request = {"order": wire.encode(visit("q"), v1.Order), "slots": [wire.encode(SHIFT, v1.Window)]}
    quote = v1.Event(fleet_id=FLEET.id, reply_to="test", quote_order=request)
    monkeypatch.setattr(history_writer, "QUESTION_SECONDS", 3_600.0)
    harness.records.clear()
    assert (harness.feed(quote), harness.records) == (["OK"], [])
    harness.feed(call(FLEET, SubmitOrder(visit("a"))))
    assert [each.cause for each in entries(harness)] == ["quote_order", "submit_order"]
    monkeypatch.setattr(history_writer, "QUESTION_SECONDS", 0.0)
    harness.feed(quote)
    assert len(entries(harness)) == 3


def test_erasure_reaches_every_story_of_an_id_after_the_fleet_and_its_scheduler_forgot(
    harness, wall
):
    for _ in range(2):
        close(harness, "a")
        close(harness, "ab", "other")
        wait(harness, wall, 20)
    harness.feed(call(FLEET, SubmitOrder(with_text(visit("a")))))
    harness = harness.successor()
    assert holders(harness) == {Topic.HISTORY, Topic.STATE}
    assert harness.feed(call(FLEET, EraseDetails("a", dry_run=True))) == ["OK"]
    assert len(entries(harness, OrderDetails)) == 5
    assert harness.feed(call(FLEET, EraseDetails("a"), asked_by="key:dpo")) == ["OK"]
    assert (holders(harness), holders(harness, "other")) == (set(), {Topic.HISTORY})
    assert [each.asked_by for each in entries(harness, Erasure)] == ["key:dpo"] * 3
    assert len(entries(harness, OrderEntry)) == 9


def test_erasing_a_closed_order_gives_no_second_notice_of_its_end(harness):
    close(harness, "a")
    notices = harness.published(Topic.DECISIONS, v1.Notice)
    harness.feed(call(FLEET, EraseDetails("a")))
    assert (holders(harness), harness.published(Topic.DECISIONS, v1.Notice)) == (set(), notices)


def test_details_expire_from_the_close_and_never_while_the_order_is_open(
    harness, wall, monkeypatch
):
    monkeypatch.setattr(details_index, "PAGE_SIZE", 2)
    for name in ("open", "late"):
        harness.feed(call(FLEET, SubmitOrder(with_text(visit(name), name))))
    for name in "abc":
        close(harness, name)
    wait(harness, wall, 500)
    harness.feed(call(FLEET, CancelOrder("late")))
    harness = harness.successor()
    wait(harness, wall, 600)
    harness.tick(), harness.tick()
    assert holders(harness) == set()
    assert [each.body.order_id for each in entries(harness, OrderDetails)] == ["open", "late"]
    wait(harness, wall, 500)
    assert [each.body.order_id for each in entries(harness, OrderDetails)] == ["open"]


def test_a_shorter_time_holds_for_what_is_kept_already_and_for_the_live_state(harness, wall):
    harness.feed(call(FLEET, ChangeFleet(replace(POLICY, retention=5_000.0))))
    close(harness, "a")
    wait(harness, wall, 50)
    assert holders(harness) == {Topic.HISTORY, Topic.STATE}
    harness.feed(call(FLEET, ChangeFleet(Policy(retention=5_000.0, keep_details=40.0))))
    harness.tick()
    assert (holders(harness), harness.compacted(Topic.HISTORY_STATE)) == (set(), [])
    assert harness.partition.fleets[FLEET.id].dispatcher.order("a").erased


def test_a_deleted_fleets_details_can_be_erased_and_expire_with_its_drivers(wall):
    harness = Harness()
    harness.feed(create(replace(FLEET, vehicles=(van("west", details=own("driver")),))))
    close(harness, "a")
    close(harness, "b", "other")
    harness.feed(DELETE)
    harness = harness.successor()
    assert entries(harness, FleetEntry)[-1].body.kind == "deleted"
    assert harness.feed(call(FLEET, EraseDetails("a"))) == ["OK"]
    assert harness.feed(call(new_fleet(), EraseDetails("a"))) == ["NOT_FOUND"]
    assert (holders(harness), holders(harness, "other")) == (set(), {Topic.HISTORY})
    wait(harness, wall, 1_001)
    assert entries(harness, OrderDetails) == []
    assert not any(b"name" in value for value in harness.compacted(Topic.HISTORY))
    assert harness.compacted(Topic.HISTORY_STATE) == []


def test_a_fleet_made_again_has_another_life(harness):
    harness.feed(DELETE, create(FLEET))
    records = harness.published(Topic.HISTORY, v1.HistoryRecord)
    assert len({record.life for record in records}) == 2


def test_a_record_that_begins_late_or_has_a_gap_opens_with_how_things_stand():
    harness = Harness(recording=False)
    harness.feed(create(FLEET), call(FLEET, SubmitOrder(with_text(visit("a")))))
    assert entries(harness) == []
    harness = harness.successor()
    opened = entries(harness)
    assert opened[0].body.fleet == FLEET
    assert [(e.body.kind, e.body.order) for e in entries(harness, OrderEntry)] == [
        ("found", visit("a"))
    ]
    harness = harness.successor()
    assert entries(harness) == opened
    harness = harness.successor(recording=False)
    harness.feed(call(FLEET, CancelOrder("a")))
    harness = harness.successor(has_gap=True)
    assert [each.body.status for each in entries(harness, OrderEntry)] == ["planned", "cancelled"]
    assert len({each.life for each in harness.published(Topic.HISTORY, v1.HistoryRecord)}) == 1


def test_a_fleet_that_is_too_large_for_one_record_comes_back_whole():
    matrix = Matrix(np.random.default_rng(0).random((400, 400)))
    fleet = new_fleet(Vehicle("van", Place(index=0)), travel=matrix)
    harness = Harness()
    harness.feed(create(fleet))
    assert max(map(len, harness.compacted(Topic.HISTORY))) < 600_000
    assert entries(harness)[0].body.fleet == fleet


def test_a_kind_of_record_that_an_older_scheduler_lacks_reads_there_as_one_that_it_has(harness):
    fleet, advice, batch = harness.partition.fleets[FLEET.id], Advice(0, 5.0), Batch()
    fleet._store("advice/0", wire.encode_member(advice, v1.StateRecord), batch)
    (stored,) = batch.transaction.state.values()
    assert wire.decode(v1.StateRecord.FromString(stored).advice, Advice) == advice
    assert v1.StateRecord.FromString(stored).WhichOneof("kind") == "advice"
    pool = descriptor_pool.DescriptorPool()
    with (Path(__file__).parents[3] / "proto/baseline.binpb").open("rb") as released:
        for file in descriptor_pb2.FileDescriptorSet.FromString(released.read()).file:
            pool.Add(file)
    older = message_factory.GetMessageClass(pool.FindMessageTypeByName("milkrun.v1.StateRecord"))
    assert older.FromString(stored).estimate.HasField("service")
