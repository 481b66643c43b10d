"""Services over a Kafka of their own, which is stopped."""

import pytest
import requests

from milkrun.client import CallError
from milkrun.model import Place
from milkrun.tracking import Ping
from milkrun_runtime.errors import StartError
from milkrun_runtime.kafka.topics import Topic
from milkrun_runtime.local.kafka_server import KafkaServer
from milkrun_runtime.local.stack import Stack
from milkrun_runtime.settings import Settings
from tests.live_fleets import client_of, new_fleet, visit
from tests.services.runtime.kafka.others import create_topic
from tests.waiting import eventually

FRONTS = ("intake", "tracker", "estimator")
VROOM = {
    "vehicles": [{"id": 1, "start_index": 0}],
    "jobs": [{"id": 1, "location_index": 1}],
    "matrices": {"car": {"durations": [[0, 9], [9, 0]]}},
}


def kafka_is_down(service):
    return "milkrun_kafka_down 1.0" in service.get("/metrics")[1]


def test_reads_go_on_and_services_start_while_kafka_is_down(redis_server, tmp_path):
    with KafkaServer(tmp_path / "kafka") as kafka:
        settings = Settings(kafka.address, redis=redis_server.address, prefix="outage.")
        # Not the count in the settings, so a service that starts in the outage has to learn it.
        create_topic(settings, Topic.ORDERS, partitions=1)
        with Stack(settings, tmp_path) as stack:
            fronts = [stack.services[name][0] for name in FRONTS]
            fleet = new_fleet(id="north")
            with client_of(stack) as client:
                client.create_fleet(fleet, search_time=0)
                decision = client.submit(fleet.id, visit("before"))
                client.send_telemetry(fleet.id, [Ping("west", 1, Place(5, 0))])
                routes = client.routes(fleet.id)
                seen = eventually(lambda: client.positions(fleet.id))

            def reads_but_does_not_write():
                eventually(lambda: all(kafka_is_down(s) and s.is_ready() for s in fronts))
                with client_of(stack) as client:
                    assert client.order(fleet.id, "before").decision == decision
                    assert client.positions(fleet.id) == seen
                    assert client.estimates(fleet.id) == []
                    assert client.routes(fleet.id) == routes
                    assert next(client.watch(fleet.id)).snapshot
                assert requests.get(f"{stack.http}/console/", timeout=60).ok
                assert requests.post(
                    f"{stack.http}/v1/vroom?time_limit=0.1", json=VROOM, timeout=60
                ).json()["routes"]
                with client_of(stack, timeout=1) as client:
                    with pytest.raises(CallError, match=r"UNAVAILABLE.*Kafka"):
                        client.submit(fleet.id, visit("during"))
                    with pytest.raises(CallError, match=r"UNAVAILABLE.*Kafka"):
                        client.send_telemetry(fleet.id, [Ping("west", 2, Place(6, 0))])
                assert all(service.get("/healthz")[0] == 200 for service in stack)

            kafka.stop(grace=0)
            reads_but_does_not_write()
            for service in fronts:
                service.start()
            for service in fronts:
                service.wait_ready()
            reads_but_does_not_write()

            kafka.start()
            eventually(lambda: not any(map(kafka_is_down, stack)))
            with client_of(stack) as client:
                assert client.submit(fleet.id, visit("after")).accepted
                client.send_telemetry(fleet.id, [Ping("west", 3, Place(7, 0))])
                eventually(lambda: client.positions(fleet.id)[0].time == 3)
                assert len(client.orders(fleet.id)) == 2


def test_a_bad_topic_stops_each_service_with_the_remedy(settings, tmp_path):
    create_topic(settings, Topic.TRACKER_STATE)
    stack = Stack(settings, tmp_path, copies=dict.fromkeys((*FRONTS, "scheduler"), 1))
    try:
        for service in stack:
            service.start()
        for service in stack:
            with pytest.raises(StartError, match=r"(?s)status 1.*Set cleanup.policy=compact"):
                service.wait_ready()
    finally:
        stack.stop(grace=0)
