import asyncio
import time

import faust
import pytest
from aiokafka.consumer.fetcher import Fetcher, OffsetResetStrategy
from faust.transport.consumer import Consumer

from milkrun_runtime.kafka.records import read_topic
from milkrun_runtime.kafka.topics import Topic, ensure_topics, partition_of
from tests.services.runtime.kafka.adder import add_up, send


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
    first_seek_done = asyncio.Event()

    async def seeking(consumer):
        await seek(consumer)
        rebalancing.append(consumer.app.rebalancing)
        if len(rebalancing) == 1:
            count, thread = consumer.app.rebalancing_count, consumer._thread
            thread.thread_loop.call_soon_threadsafe(thread._consumer._coordinator.request_rejoin)
            while consumer.app.rebalancing_count == count:
                await asyncio.sleep(0.01)
            first_seek_done.set()
        else:
            await asyncio.to_thread(send, settings, b"1")

    async def assigning(app, *arguments):
        if rebalancing:
            await first_seek_done.wait()
            await asyncio.sleep(0.2)
        await assign(app, *arguments)

    monkeypatch.setattr(Consumer, "perform_seek", seeking)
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
