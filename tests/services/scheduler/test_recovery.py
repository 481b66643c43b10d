"""An intake and two schedulers, with no solver alive, through faults."""

import signal
from concurrent.futures import ThreadPoolExecutor, as_completed
from dataclasses import replace

import grpc
import pytest

from milkrun import v1, wire
from milkrun.client import CallError
from milkrun.v1.scheduler_pb2_grpc import SchedulerServiceStub
from milkrun_runtime.kafka.records import read_topic
from milkrun_runtime.kafka.topics import Topic
from milkrun_runtime.local.stack import Stack
from milkrun_runtime.redis import connections
from tests.live_fleets import client_of, new_fleet, visit
from tests.waiting import eventually

WAITING_CALLS = 8


@pytest.fixture(scope="module")
def pair(new_settings, tmp_path_factory):
    with Stack(
        new_settings(session_timeout=3.0),
        tmp_path_factory.mktemp("recovery"),
        copies={"intake": 1, "scheduler": 2},
        environment={"MILKRUN_MAX_WAITING_CALLS_PER_FLEET": str(WAITING_CALLS)},
    ) as stack:
        yield stack


@pytest.fixture
def client(pair):
    pair.start()
    eventually(lambda: all(len(held_by(each)) == 1 for each in pair.services["scheduler"]))
    with client_of(pair) as connected:
        yield connected


@pytest.fixture
def fleet_id(client):
    fleet = new_fleet()
    client.create_fleet(fleet)
    return fleet.id


def held_by(scheduler):
    with grpc.insecure_channel(scheduler.address) as channel:
        listed = SchedulerServiceStub(channel).ListPartitions(v1.ListPartitionsRequest())
    return [partition for partition in listed.partitions if partition.serving]


def owner_of(stack, fleet_id):
    schedulers = stack.services["scheduler"]
    (owner,) = (each for each in schedulers if any(fleet_id in p.fleet_ids for p in held_by(each)))
    return owner


def logged(stack, topic, kind, fleet_id):
    messages = (kind.FromString(each.value) for each in read_topic(stack.settings, topic))
    return [message for message in messages if message.fleet_id == fleet_id]


def assert_consistent(stack, client, fleet_id, told):
    """One decision for each order, the one its caller was told; and Redis equal to the log."""
    notices = logged(stack, Topic.DECISIONS, v1.Notice, fleet_id)
    decisions = [notice.decision for notice in notices if notice.HasField("decision")]
    expected = [wire.encode(replace(each, status=None, effects=None), v1.Decision) for each in told]
    assert sorted(decisions, key=str) == sorted(expected, key=str)
    routes = {}
    for update in logged(stack, Topic.ROUTES, v1.RouteUpdate, fleet_id):
        assert update.route.version >= routes.get(update.route.vehicle_id, update.route).version
        routes[update.route.vehicle_id] = update.route
    shown = client.routes(fleet_id)
    assert {route.vehicle: wire.encode(route, v1.RouteChanged) for route in shown} == routes
    planned = [stop.order_id for route in shown for stop in route.stops]
    assert sorted(planned) == sorted(decision.order_id for decision in told)


@pytest.mark.parametrize("fault", [signal.SIGKILL, signal.SIGSTOP], ids=lambda fault: fault.name)
def test_a_scheduler_lost_in_mid_flow_is_replaced(pair, client, fleet_id, fault):
    owner = owner_of(pair, fleet_id)
    with ThreadPoolExecutor(4) as pool:
        calls = [pool.submit(client.submit, fleet_id, visit(str(n), x=n * 9)) for n in range(100)]
        calls[20].result()
        owner.send(fault)
        try:
            calls[60].result()
        finally:
            owner.send(signal.SIGCONT)
        told = [call.result() for call in calls]
    pair.start()
    eventually(lambda: all(len(held_by(each)) == 1 for each in pair.services["scheduler"]))
    told.append(client.submit(fleet_id, visit("last")))
    assert client.submit(fleet_id, visit("0", x=0)) == told[0]
    assert_consistent(pair, client, fleet_id, told)


def test_an_emptied_redis_is_rebuilt_and_a_watcher_goes_on(pair, client, fleet_id):
    told = [client.submit(fleet_id, visit("a"))]
    updates = client.watch(fleet_id)
    before = next(updates)
    with connections.connect(pair.settings) as redis:
        redis.delete(*redis.scan_iter(f"{pair.settings.prefix}*"))
    assert client.order(fleet_id, "a").decision == told[0]
    assert client.fleet(fleet_id).fleet.id == fleet_id
    told.append(client.submit(fleet_id, visit("b")))
    assert next(updates).revision > before.revision
    assert_consistent(pair, client, fleet_id, told)


def test_calls_beyond_the_limit_are_refused_while_the_others_still_wait(pair, client, fleet_id):
    schedulers = pair.services["scheduler"]
    with ThreadPoolExecutor(WAITING_CALLS + 1) as pool:
        for scheduler in schedulers:
            scheduler.send(signal.SIGSTOP)
        try:
            orders = [visit(str(n)) for n in range(WAITING_CALLS + 1)]
            calls = [pool.submit(client.submit, fleet_id, order) for order in orders]
            refused = next(as_completed(calls))
        finally:
            for scheduler in schedulers:
                scheduler.send(signal.SIGCONT)
        with pytest.raises(CallError, match="RESOURCE_EXHAUSTED"):
            refused.result()
        told = [call.result() for call in calls if call is not refused]
    assert_consistent(pair, client, fleet_id, told)
