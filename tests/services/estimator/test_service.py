import signal
import uuid
from contextlib import closing

import grpc
import pytest

from milkrun import v1
from milkrun.client import CallError, Client
from milkrun.fuzzy import triangle_from
from milkrun.model import Fleet, Order, Place, Task, Vehicle
from milkrun.travel import Euclidean
from milkrun_runtime.kafka import clients
from milkrun_runtime.kafka.dead_letters import read_letters
from milkrun_runtime.kafka.topics import Topic
from milkrun_runtime.local.stack import Stack
from milkrun_runtime.redis import connections
from tests.waiting import eventually


def connect(stack):
    return Client(stack.address(), estimator=stack.address("estimator"))


def new_fleet(client, fleet_id=None):
    vans = (Vehicle("van", Place()),)
    fleet = Fleet(vans, Euclidean(), fleet_id or uuid.uuid4().hex, service_history=(100.0,))
    client.create_fleet(fleet)
    return fleet.id


def send(stack, fleet_id, numbers, duration=600.0, **fields):
    with closing(clients.producer(stack.settings)) as producer:
        for n in numbers:
            visit = v1.Visit(fleet_id=fleet_id, id=f"v{n}", time=n, duration=duration, **fields)
            topic = stack.settings.topic(Topic.VISITS)
            sent = producer.send(topic, visit.SerializeToString(), fleet_id.encode())
        sent.get(30)


def counts(client, fleet_id, **task):
    return {each.scope: each.count for each in client.estimates(fleet_id, **task)}


def test_each_scope_learns_a_visit_once_and_the_scheduler_plans_with_it(stack):
    with connect(stack) as client:
        fleet = new_fleet(client)
        send(stack, fleet, [*range(5), *range(5)], site="mill", job_type="fit")
        send(stack, fleet, range(5, 20), duration=60.0)
        wanted = {"site:mill": 5, "job:fit": 5, "fleet": 20}
        eventually(lambda: counts(client, fleet, site="mill", job_type="fit") == wanted)
        (wide,) = client.estimates(fleet)
        assert wide.service == triangle_from([100.0, *[600.0] * 5, *[60.0] * 15])

        client.submit(fleet, Order("1", Task(Place(1000, 0), site="mill")))
        (stop,) = (s for s in client.routes(fleet)[0].stops if s.order_id == "1")
        assert stop.end - stop.start == pytest.approx(600)


def test_a_bad_visit_is_a_dead_letter_and_a_bad_call_names_its_field(stack):
    with connect(stack) as client:
        fleet = new_fleet(client)
        send(stack, fleet, [1], duration=float("nan"))
        send(stack, fleet, [2])
        eventually(lambda: counts(client, fleet) == {"fleet": 1})
        with pytest.raises(CallError) as refusal:
            client.estimates(fleet, site="x" * 1000)
    assert (refusal.value.code, refusal.value.field) == (grpc.StatusCode.INVALID_ARGUMENT, "site")
    (letter,) = (each for each in read_letters(stack.settings) if each.key == fleet.encode())
    assert (letter.service, letter.cause) == ("estimator", "duration: is not a number (NaN)")


def test_estimates_outlive_a_kill_and_an_emptied_view_but_not_their_fleet(settings, tmp_path):
    copies = {"intake": 1, "scheduler": 1, "estimator": 1}
    with Stack(settings, tmp_path, copies=copies) as stack, connect(stack) as client:
        (estimator,) = stack.services["estimator"]
        fleet = new_fleet(client)
        send(stack, fleet, range(30))
        eventually(lambda: counts(client, fleet) == {"fleet": 30})
        estimator.send(signal.SIGKILL)
        send(stack, fleet, range(20, 40))
        estimator.start()
        eventually(lambda: counts(client, fleet) == {"fleet": 40})

        with connections.connect(settings) as redis:
            redis.delete(*redis.keys(f"{settings.prefix}*"))
        eventually(lambda: counts(client, fleet) == {"fleet": 40})

        client.delete_fleet(fleet)
        new_fleet(client, fleet)
        eventually(lambda: counts(client, fleet) == {})
        send(stack, fleet, [0])
        eventually(lambda: counts(client, fleet) == {"fleet": 1})
