import contextlib
import threading

import pytest
from kafka import KafkaProducer
from kafka.errors import KafkaError

from milkrun_runtime.kafka.parts import PART_BYTES
from milkrun_runtime.kafka.records import read_topic
from milkrun_runtime.kafka.topics import Topic, ensure_topics
from milkrun_scheduler.state_log import Ledger, Transaction
from tests.waiting import eventually


@pytest.fixture
def open_ledger(settings):
    ensure_topics(settings)
    with contextlib.ExitStack() as opened:

        def open_one():
            ledger = opened.enter_context(contextlib.closing(Ledger(settings, 0)))
            return ledger, ledger.load(threading.Event())

        yield open_one


def test_a_value_of_any_size_is_kept_and_shrinks_and_goes_without_a_trace(open_ledger):
    large = bytes(range(256)) * (PART_BYTES // 100)
    first, _ = open_ledger()
    first.commit(Transaction({"shrinks": large, "goes": large, "stays": large, "small": b"1"}))
    second, state = open_ledger()
    assert state == {"shrinks": large, "goes": large, "stays": large, "small": b"1"}
    second.commit(Transaction({"shrinks": b"2", "goes": None}))
    assert open_ledger()[1] == {"shrinks": b"2", "stays": large, "small": b"1"}


def test_what_a_restart_reads_does_not_grow_with_the_age_of_the_log(open_ledger, settings):
    ledger, _ = open_ledger()
    for turn in range(100):
        ledger.commit(Transaction({"key": bytes([turn]) * 400_000}))
    eventually(lambda: sum(1 for _ in read_topic(settings, Topic.STATE)) < 15)
    assert open_ledger()[1] == {"key": bytes([99]) * 400_000}


def test_a_commit_that_never_returns_is_given_up(open_ledger, monkeypatch):
    ledger, _ = open_ledger()
    released = threading.Event()
    monkeypatch.setattr("milkrun_scheduler.state_log.PATIENCE_SECONDS", 0.05)
    monkeypatch.setattr("kafka.KafkaProducer.commit_transaction", lambda _: released.wait())
    with pytest.raises(TimeoutError):
        ledger.commit(Transaction({"key": b"lost"}))
    released.set()
    monkeypatch.undo()
    assert open_ledger()[1] == {}


def test_a_writer_fenced_in_mid_transaction_does_not_think_it_committed(open_ledger, monkeypatch):
    old, _ = open_ledger()
    commit = KafkaProducer.commit_transaction

    def fenced_first(producer):
        eventually(lambda: producer._transaction_manager._transaction_started)
        open_ledger()
        commit(producer)

    monkeypatch.setattr("milkrun_scheduler.state_log.PATIENCE_SECONDS", 60)
    monkeypatch.setattr(KafkaProducer, "commit_transaction", fenced_first)
    with pytest.raises(KafkaError):
        old.commit(Transaction({"key": b"lost"}))
    assert open_ledger()[1] == {}


def test_a_successor_fences_the_writer_before_it(open_ledger, settings):
    old, _ = open_ledger()
    old.commit(Transaction({"key": b"old"}))
    new, _ = open_ledger()
    with pytest.raises(KafkaError):
        old.commit(Transaction({"key": b"stale"}, [(Topic.DECISIONS, b"fleet", b"stale")]))
    new.commit(Transaction({"other": b"new"}))
    assert open_ledger()[1] == {"key": b"old", "other": b"new"}
    assert list(read_topic(settings, Topic.DECISIONS)) == []
