import asyncio
import time

import faust
import pytest
from aiokafka.consumer.fetcher import Fetcher, OffsetResetStrategy
from faust.transport.consumer import Consumer

from milkrun_runtime.kafka.patches.faust_streaming import MendedApp
from milkrun_runtime.kafka.records import read_topic
from milkrun_runtime.kafka.topics import Topic, ensure_topics, partition_of
from tests.services.runtime.kafka.adder import add_up, send
from tests.services.runtime.kafka.others import (
    causes,
    commit_offset,
    committed_offset,
    create_topic,
    damage_on_disk,
    delete_before,
    foreign_producer,
    lost,
    produce,
    transact,
)

HOME = partition_of("north", 2)


@pytest.fixture
def settings(new_settings):
    made = new_settings(instance="only")
    ensure_topics(made)
    return made


def test_a_table_survives_a_restart_and_bad_records_stall_nothing(settings):
    send(settings, b"1", b"poison", b"2")
    add_up(settings, until=3)
    send(settings, b"4", partition=1 - partition_of("north", 2))
    add_up(settings, until=7)
    assert [r.value for r in read_topic(settings, Topic.EVENTS)] == [b"1", b"3", b"7"]
    (letter,) = read_topic(settings, Topic.DEAD_LETTERS)
    assert b"is not a number" in letter.value


def test_aborted_records_are_not_read_and_hold_back_neither_the_offset_nor_the_lag(settings):
    transactions = ([b"1"], True), ([b"100"], False), ([b"2"], True), ([b"100"] * 5, False)
    transact(settings, Topic.VISITS, b"north", *transactions, partition=HOME)

    def settled(stream):
        return not stream.lag and committed_offset(settings, "adder", Topic.VISITS, HOME) == 5

    add_up(settings, until=3, then=settled)
    assert [r.value for r in read_topic(settings, Topic.EVENTS)] == [b"1", b"3"]


def test_bad_batches_are_set_aside_in_the_source_and_in_the_changelog(settings, kafka):
    send(settings, b"70007")
    add_up(settings, 70_007, then=lambda _: committed_offset(settings, "adder", "visits", HOME))
    damage_on_disk(kafka, settings, Topic.ESTIMATOR_STATE, b"70007")
    send(settings, b"1", b"damaged")
    damage_on_disk(kafka, settings, Topic.VISITS, b"damaged")
    producer = foreign_producer(settings, compression_type="zstd", message_max_bytes=50 << 20)
    for value in (bytes(40 << 20), b"2"):
        produce(producer, settings, Topic.VISITS, [value], b"north", partition=HOME)
    add_up(settings, until=3, then=lambda _: len(causes(settings)) == 3)
    assert sorted(causes(settings)) == [
        "the batch of offsets 0 to 0 cannot be read: its checksum is wrong",
        "the batch of offsets 2 to 2 cannot be read: its checksum is wrong",
        "the batch of offsets 3 to 3 cannot be read: its zstd data is damaged, "
        "or holds over 32 MiB",
    ]


def test_deleted_records_and_rows_are_reported_and_the_stream_goes_on(new_settings):
    settings = new_settings(instance="only")
    create_topic(settings, Topic.ESTIMATOR_STATE, {"retention.ms": "-1"})
    ensure_topics(settings)
    send(settings, b"1")
    add_up(settings, 1, then=lambda _: committed_offset(settings, "adder", Topic.VISITS, HOME))
    send(settings, b"10", b"20", b"2")
    delete_before(settings, Topic.VISITS, 3, HOME)
    delete_before(settings, Topic.ESTIMATOR_STATE, 1, HOME)
    records, rows = lost(Topic.VISITS), lost(Topic.ESTIMATOR_STATE)

    def reported(_):
        committed = committed_offset(settings, "adder", Topic.VISITS, HOME)
        return (committed, lost(Topic.ESTIMATOR_STATE)) == (4, rows + 1)

    add_up(settings, until=2, then=reported)
    assert causes(settings) == ["offsets 1 to 2 were deleted before they were read"]
    assert lost(Topic.VISITS) == records + 2


def test_a_log_that_became_shorter_is_read_from_its_start(settings):
    commit_offset(settings, "adder", Topic.VISITS, 500, HOME)
    send(settings, b"1", b"2")
    add_up(settings, 3, then=lambda _: committed_offset(settings, "adder", "visits", HOME) == 2)
    (cause,) = causes(settings)
    assert "no longer reaches offset 500" in cause


def test_no_record_is_fetched_only_to_be_dropped_while_the_table_loads(settings, monkeypatch):
    """Such a fetch can end after the seek to the committed offset, and its records are lost."""
    send(settings, b"1")
    add_up(settings, until=1)
    send(settings, b"2", b"4")
    fetch, asked, fetched = Fetcher.fetched_records, [], []

    async def noting(fetcher, partitions, **options):
        asked.append(set(partitions))
        found = await fetch(fetcher, partitions, **options)
        fetched.extend(r.value for tp in found if tp.topic.endswith("visits") for r in found[tp])
        return found

    monkeypatch.setattr(Fetcher, "fetched_records", noting)
    add_up(settings, until=7)
    assert all(asked), "an empty set fetches every partition"
    assert fetched == [b"2", b"4"]


def test_a_recovery_overtaken_by_a_rebalance_does_not_end_it(settings, monkeypatch):
    """The stream would pass for ready, and fetch records, while its table loads again."""
    seek, assign, rebalancing = Consumer.perform_seek, faust.App._on_partitions_assigned, []
    overtaken, recovery_ended = asyncio.Event(), asyncio.Event()
    end = MendedApp.on_rebalance_end

    async def seeking(consumer):
        await seek(consumer)
        rebalancing.append(consumer.app.rebalancing)
        if len(rebalancing) == 1:
            thread = consumer._thread
            thread.thread_loop.call_soon_threadsafe(thread._consumer._coordinator.request_rejoin)
            await overtaken.wait()
        else:
            await asyncio.to_thread(send, settings, b"1")

    def ending(app):
        end(app)
        recovery_ended.set()

    async def assigning(app, *arguments):
        if rebalancing:
            overtaken.set()
            await recovery_ended.wait()
        await assign(app, *arguments)

    monkeypatch.setattr(Consumer, "perform_seek", seeking)
    monkeypatch.setattr(MendedApp, "on_rebalance_end", ending)
    monkeypatch.setattr(faust.App, "_on_partitions_assigned", assigning)
    add_up(settings, until=1)
    assert rebalancing == [True, True]


def test_a_partition_that_awaits_its_position_does_not_stop_the_stream(settings, monkeypatch):
    """Faust's watchdog may look at any moment, as during a seek to the beginning."""
    seek = Consumer.perform_seek

    async def seeking(consumer):
        assignment = consumer._thread._consumer._subscription.subscription.assignment
        for partition in consumer.assignment():
            state = assignment.state_value(partition)
            state.timestamp = 1000 * time.time()
            if not consumer._is_changelog_tp(partition):
                state.await_reset(OffsetResetStrategy.EARLIEST)
                consumer.verify_event_path(time.monotonic(), partition)
                state.seek(0)
        await seek(consumer)

    monkeypatch.setattr(Consumer, "perform_seek", seeking)
    send(settings, b"1", b"2")
    add_up(settings, until=3)
    assert [r.value for r in read_topic(settings, Topic.EVENTS)] == [b"1", b"3"]
