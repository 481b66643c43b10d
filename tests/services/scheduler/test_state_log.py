import contextlib
import threading

import pytest
from kafka import KafkaProducer
from kafka.errors import KafkaError

from milkrun_runtime.kafka.parts import PART_BYTES
from milkrun_runtime.kafka.records import read_topic
from milkrun_runtime.kafka.topics import Topic, ensure_topics
from milkrun_scheduler.state_log import StateLog, Transaction
from tests.services.runtime.kafka.others import create_topic, damage_on_disk, delete_before, lost
from tests.waiting import eventually


@pytest.fixture
def settings(new_settings):
    return new_settings(topic_config="state:segment.bytes=4194304")


@pytest.fixture
def open_log(settings):
    ensure_topics(settings)
    with contextlib.ExitStack() as opened:

        def open_one():
            state_log = opened.enter_context(contextlib.closing(StateLog(settings, 0)))
            return state_log, state_log.load(threading.Event())

        yield open_one


def test_a_value_of_any_size_is_kept_and_shrinks_and_goes_without_a_trace(open_log):
    large = bytes(range(256)) * (PART_BYTES // 100)
    first, _ = open_log()
    first.commit(Transaction({"shrinks": large, "goes": large, "stays": large, "small": b"1"}))
    second, state = open_log()
    assert state == {"shrinks": large, "goes": large, "stays": large, "small": b"1"}
    second.commit(Transaction({"shrinks": b"2", "goes": None}))
    assert open_log()[1] == {"shrinks": b"2", "stays": large, "small": b"1"}


def test_what_a_restart_reads_does_not_grow_with_the_age_of_the_log(open_log, settings):
    state_log, _ = open_log()
    for turn in range(100):
        state_log.commit(Transaction({"key": bytes([turn]) * 400_000}))
    eventually(lambda: sum(1 for _ in read_topic(settings, Topic.STATE)) < 15)
    before = lost(Topic.STATE)
    assert open_log()[1] == {"key": bytes([99]) * 400_000}
    assert lost(Topic.STATE) == before, "compaction is no loss"


def test_damaged_state_is_never_loaded(open_log, kafka, settings):
    open_log()[0].commit(Transaction({"key": b"an accepted order"}))
    damage_on_disk(kafka, settings, Topic.STATE, b"accepted")
    with pytest.raises(OSError, match=r"state:0: the batch of offsets 0 to 0 .* checksum"):
        open_log()


def test_state_that_retention_deleted_is_reported_once(new_settings):
    settings = new_settings()
    create_topic(settings, Topic.STATE, {"retention.ms": "-1"})
    ensure_topics(settings)
    with contextlib.closing(StateLog(settings, 0)) as state_log:
        state_log.commit(Transaction({"gone": b"1"}))
        state_log.commit(Transaction({"kept": b"2"}))
        delete_before(settings, Topic.STATE, 2)
        before = lost(Topic.STATE)
        assert [state_log.load(threading.Event()) for _ in range(2)] == [{"kept": b"2"}] * 2
    assert lost(Topic.STATE) == before + 2


def test_a_commit_that_never_returns_is_given_up(open_log, monkeypatch):
    state_log, _ = open_log()
    released = threading.Event()
    monkeypatch.setattr("milkrun_scheduler.state_log.PATIENCE_SECONDS", 0.05)
    monkeypatch.setattr("kafka.KafkaProducer.commit_transaction", lambda _: released.wait())
    with pytest.raises(TimeoutError):
        state_log.commit(Transaction({"key": b"lost"}))
    released.set()
    monkeypatch.undo()
    assert open_log()[1] == {}


def test_a_writer_fenced_in_mid_transaction_does_not_think_it_committed(open_log, monkeypatch):
    old, _ = open_log()
    commit = KafkaProducer.commit_transaction

    def fenced_first(producer):
        eventually(lambda: producer._transaction_manager._transaction_started)
        open_log()
        commit(producer)

    monkeypatch.setattr("milkrun_scheduler.state_log.PATIENCE_SECONDS", 60)
    monkeypatch.setattr(KafkaProducer, "commit_transaction", fenced_first)
    with pytest.raises(KafkaError):
        old.commit(Transaction({"key": b"lost"}))
    assert open_log()[1] == {}


def test_a_successor_fences_the_writer_before_it(open_log, settings):
    old, _ = open_log()
    old.commit(Transaction({"key": b"old"}))
    new, _ = open_log()
    with pytest.raises(KafkaError):
        old.commit(Transaction({"key": b"stale"}, [(Topic.DECISIONS, b"fleet", b"stale")]))
    new.commit(Transaction({"other": b"new"}))
    assert open_log()[1] == {"key": b"old", "other": b"new"}
    assert list(read_topic(settings, Topic.DECISIONS)) == []


def test_it_commits_and_loads_where_the_topics_of_the_history_are_missing(new_settings):
    refused = "history:segment.bytes=9 history-state:segment.bytes=9"
    settings = new_settings(topic_config=refused, partitions=1)
    ensure_topics(settings)
    with contextlib.closing(StateLog(settings, 0, recording=False)) as state_log:
        state_log.commit(Transaction({"key": b"value"}))
        assert state_log.load(threading.Event()) == {"key": b"value"}
