"""A scheduler in this process, behind a real intake, so that a test can hold up its worker."""

import asyncio
import contextlib
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from types import SimpleNamespace

import grpc
import pytest
import requests
from prometheus_client import REGISTRY

from milkrun import v1, wire
from milkrun.v1.intake_pb2_grpc import IntakeServiceStub
from milkrun_runtime.errors import StartError
from milkrun_runtime.host.lifecycle import Host
from milkrun_runtime.host.probes import serve_probes
from milkrun_runtime.kafka import clients
from milkrun_runtime.kafka.patches.kafka_python import MendedConsumer
from milkrun_runtime.kafka.topics import Topic, ensure_topics, partition_of
from milkrun_runtime.limits import REPLY_SECONDS, Limits
from milkrun_runtime.local.process import LOOPBACK, free_port
from milkrun_runtime.local.stack import Stack
from milkrun_scheduler import commands
from milkrun_scheduler.group import Group
from milkrun_scheduler.partition import Partition
from milkrun_scheduler.searches import Searches, SearchSettings
from milkrun_scheduler.worker import PartitionWorker
from tests.live_fleets import SHIFT, client_of, new_fleet, visit
from tests.services.runtime.kafka.others import causes, create_topic, delete_before, lost
from tests.services.scheduler.harness import create
from tests.waiting import eventually


@pytest.fixture
def settings(new_settings):
    made = new_settings(partitions=1, stall_timeout=1.0)
    ensure_topics(made)
    return made


@contextlib.contextmanager
def scheduler(settings):
    async def new_host():
        return Host("scheduler", settings)

    loop, port = asyncio.new_event_loop(), free_port()
    with contextlib.closing(loop), ThreadPoolExecutor(2) as pool:
        pool.submit(loop.run_forever)
        host = asyncio.run_coroutine_threadsafe(new_host(), loop).result()
        try:
            host.kafka.check()
            searches = Searches([], SearchSettings(), host.stopping)
            count = host.kafka.partitions
            group = Group(
                host, lambda number: PartitionWorker(settings, number, count, Limits(), searches)
            )
            running = pool.submit(group.run)
            with serve_probes(LOOPBACK, port, host.probes):
                yield SimpleNamespace(
                    workers=group.workers,
                    running=running,
                    status=lambda path: requests.get(f"http://{LOOPBACK}:{port}{path}").status_code,
                    fleets=lambda: {
                        name for w in list(group.workers.values()) for name in [*w.partition.fleets]
                    },
                )
        finally:
            asyncio.run_coroutine_threadsafe(host.close(), loop).result()
            loop.call_soon_threadsafe(loop.stop)


def append(settings, *events):
    with contextlib.closing(clients.producer(settings)) as producer:
        for event in events:
            value, key = event.SerializeToString(), event.fleet_id.encode()
            producer.send(settings.topic(Topic.EVENTS), value, key).get(60)


def made(settings, *names):
    """Runs a scheduler until it has committed these new fleets."""
    append(settings, *(create(new_fleet(id=name)) for name in names))
    with scheduler(settings) as running:
        eventually(lambda: running.fleets() >= set(names))
        return running.fleets()


def count(series):
    return REGISTRY.get_sample_value(f"milkrun_{series}")


def test_a_stuck_worker_turns_unhealthy_and_quotes_left_behind_it_are_not_worked_on(
    settings, tmp_path, monkeypatch, caplog
):
    take, quote, quoted, released = Partition.take, commands.quote, [], threading.Event()

    def sticking(partition, key, *rest):
        if key == "sticky":
            released.wait(200)
        take(partition, key, *rest)

    def noting(fleet, request, asked_by):
        quoted.append(request.order.id)
        return quote(fleet, request, asked_by)

    monkeypatch.setattr(Partition, "take", sticking)
    monkeypatch.setattr(commands, "quote", noting)
    fleet, skipped = new_fleet(), count("quotes_abandoned_total")
    with Stack(settings, tmp_path, copies={"intake": 1}) as stack, scheduler(settings) as running:
        with client_of(stack) as client:
            client.create_fleet(fleet, search_time=0)
        append(settings, v1.Event(fleet_id="sticky"))
        try:
            eventually(lambda: running.workers[0].whereabouts()["event"].endswith("'sticky'"))
            eventually(
                lambda: (running.status("/healthz"), running.status("/readyz")) == (503, 503)
            )
            assert count("stalled") == 1
            assert "a partition makes no progress" in caplog.text
            inbox, order = running.workers[0].inbox, wire.encode(visit("unwanted"), v1.Order)
            old = v1.QuoteOrderRequest(
                fleet_id=fleet.id, order=order, slots=[wire.encode(SHIFT, v1.Window)]
            )
            with grpc.insecure_channel(stack.address()) as channel:
                call = IntakeServiceStub(channel).QuoteOrder.future(old)
                eventually(lambda: inbox.next_offset == 3)
                call.cancel()
                eventually(lambda: inbox.next_offset == 4)
            long_ago = time.time() - REPLY_SECONDS - 1
            append(
                settings,
                v1.Event(fleet_id=fleet.id, reply_to="gone", received=long_ago, quote_order=old),
            )
        finally:
            released.set()
        with client_of(stack) as client:
            assert client.quote(fleet.id, visit("wanted"), [SHIFT])
        eventually(lambda: running.status("/healthz") == running.status("/readyz") == 200)
        eventually(lambda: count("quotes_abandoned_total") == skipped + 2)
    assert quoted == ["wanted"]


def test_a_scheduler_does_not_join_its_group_before_it_knows_the_partitions(settings, monkeypatch):
    """It would be given none, and be ready for a moment with no fleet loaded."""
    poll, known = MendedConsumer.poll, []

    def noting(consumer, **options):
        known.append(consumer._cluster.partitions_for_topic(settings.topic(Topic.EVENTS)))
        return poll(consumer, **options)

    monkeypatch.setattr(MendedConsumer, "poll", noting)
    with scheduler(settings) as running:
        eventually(lambda: running.status("/readyz") == 200)
        assert (known[0], list(running.workers)) == ({0}, [0])


def test_events_lost_to_retention_are_reported_once_and_the_rest_are_handled(settings):
    made(settings, "first")
    append(settings, create(new_fleet(id="lost")), create(new_fleet(id="also lost")))
    delete_before(settings, Topic.EVENTS, 3)
    before = lost(Topic.EVENTS)
    made(settings, "second")
    assert made(settings, "third") == {"first", "second", "third"}
    assert causes(settings) == ["offsets 1 to 2 were deleted before they were read"]
    assert lost(Topic.EVENTS) == before + 2


def test_an_events_topic_that_was_made_anew_is_read_from_its_start(settings):
    made(settings, "a", "b", "c")
    with contextlib.closing(clients.admin(settings)) as admin:
        admin.delete_topics([settings.topic(Topic.EVENTS)])
        eventually(lambda: settings.topic(Topic.EVENTS) not in admin.list_topics())
    create_topic(settings, Topic.EVENTS)
    assert made(settings, "d") == set("abcd")
    (cause,) = causes(settings)
    assert "no longer reaches offset 3" in cause


def test_partitions_added_under_a_fleet_stop_the_scheduler(settings):
    moved = next(name for name in "abcdefgh" if partition_of(name, 2) == 1)
    made(settings, moved)
    with contextlib.closing(clients.admin(settings)) as admin:
        names = [settings.topic(topic) for topic in Topic]
        admin.create_partitions(dict.fromkeys(names, 2))
        eventually(lambda: {len(t["partitions"]) for t in admin.describe_topics(names)} == {2})
    with scheduler(settings) as running, pytest.raises(StartError, match="stored on partition 0"):
        running.running.result(60)
