import time
from dataclasses import replace

import numpy as np
import pytest

from milkrun.client import Clock
from milkrun.dispatch.events import RemoveVehicle
from milkrun.model import Order, Place, Policy, Task, Traffic, Vehicle
from milkrun.travel import Matrix, Osrm
from milkrun_runtime.kafka.records import read_topic
from milkrun_runtime.kafka.topics import Topic
from tests.live_fleets import DAWN, SHIFT, new_fleet, orders_by_vehicle, refusal, van, visit


def test_a_fleet_reads_back_as_it_was_created(client):
    fleet = new_fleet(van("a"), van("b"), policy=Policy(horizon=60), traffic=(Traffic(5, 2),))
    clock = client.create_fleet(fleet, clock=Clock(time=100, speed=2))
    found = client.fleet(fleet.id)
    assert (found.fleet, found.clock) == (fleet, clock)
    assert (clock.time, clock.speed) == (100, 2)
    assert fleet.id in client.fleet_ids()
    assert orders_by_vehicle(client.routes(fleet.id)) == {"a": [], "b": []}


def test_a_fleet_with_an_origin_runs_on_the_wall_clock(client):
    origin = time.time() - 500
    assert client.create_fleet(new_fleet(origin=origin)).at(origin + 7) == 7


def test_creating_a_fleet_again_is_a_repeat_or_a_conflict(client):
    fleet = new_fleet()
    assert client.create_fleet(fleet) == client.create_fleet(fleet)
    other = replace(fleet, credibility=0.9)
    assert refusal(client.create_fleet, other) == ("ALREADY_EXISTS", "fleet.id")


@pytest.mark.parametrize(
    ("fleet", "options", "field"),
    [
        (new_fleet(van("a"), van("a")), {}, "fleet.vehicles[1].id"),
        (new_fleet(id=""), {}, "fleet.id"),
        (new_fleet(policy=Policy(reserve=2)), {}, "fleet.policy.reserve"),
        (new_fleet(*(van(str(n)) for n in range(1_001))), {}, "fleet.vehicles"),
        (new_fleet(travel=Osrm("http://127.0.0.1:9")), {}, "fleet.travel.osrm.url"),
        (new_fleet(), {"clock": Clock(speed=0)}, "clock.speed"),
        (new_fleet(policy=Policy(day_length=60)), {"clock": Clock(speed=61)}, "clock.speed"),
        (new_fleet(), {"clock": Clock(unix_time=1.7e12)}, "clock.unix_time"),
        (new_fleet(), {"search_time": float("nan")}, "search_time"),
    ],
)
def test_a_bad_fleet_is_refused_by_field(client, fleet, options, field):
    assert refusal(client.create_fleet, fleet, **options) == ("INVALID_ARGUMENT", field)


def test_a_fleet_larger_than_a_kafka_record_is_cut_into_parts(client, stack):
    seconds = np.random.default_rng(0).uniform(10, 100, (450, 450))
    depot = Place(index=0)
    fleet = new_fleet(Vehicle("a", depot, depot, SHIFT), travel=Matrix(seconds))
    client.create_fleet(fleet, search_time=0)
    decision = client.submit(fleet.id, Order("far", Task(Place(index=449))))
    assert decision.eta.mode == pytest.approx(DAWN + seconds[0, 449])
    beyond = Order("beyond", Task(Place(index=450)))
    assert refusal(client.submit, fleet.id, beyond)[1] == "order.task.place.index"
    assert client.fleet(fleet.id).fleet.vehicles == fleet.vehicles
    for topic in (Topic.EVENTS, Topic.STATE):
        assert max(len(each.value or b"") for each in read_topic(stack.settings, topic)) < 600_000


def test_vehicles_join_change_and_leave(client, fleet_id):
    cold = visit("cold", skills=frozenset({"fridge"}))
    client.add_vehicle(fleet_id, van("new"))
    assert refusal(client.add_vehicle, fleet_id, van("new", 5))[0] == "ALREADY_EXISTS"
    client.change_vehicle(fleet_id, van("new", skills=cold.skills))
    assert client.submit(fleet_id, cold).vehicle == "new"
    client.remove_vehicle(fleet_id, "east")
    assert [vehicle.id for vehicle in client.fleet(fleet_id).fleet.vehicles] == ["new", "west"]
    assert orders_by_vehicle(client.routes(fleet_id)) == {"new": ["cold"], "west": []}
    assert refusal(client.routes, fleet_id, "east") == ("NOT_FOUND", "vehicle_id")


def test_a_command_repeated_under_its_request_id_gets_its_first_answer(client, fleet_id):
    client.send(fleet_id, RemoveVehicle("east", request="once"))
    client.add_vehicle(fleet_id, van("east"))
    client.send(fleet_id, RemoveVehicle("east", request="once"))
    assert len(client.routes(fleet_id)) == 2


def test_a_breakdown_moves_open_stops(client, fleet_id):
    assert client.submit(fleet_id, visit("a")).vehicle == "west"
    client.report_breakdown(fleet_id, "west")
    assert orders_by_vehicle(client.routes(fleet_id)) == {"east": ["a"], "west": []}


def test_traffic_changes_arrivals(client, fleet_id):
    client.submit(fleet_id, visit("a", x=100))
    client.set_traffic(fleet_id, [Traffic(0, 3)])
    (stop,) = client.routes(fleet_id, "west")[0].stops
    assert stop.arrival - stop.set_off == pytest.approx(300)
    assert client.fleet(fleet_id).fleet.traffic == (Traffic(0, 3),)


def test_a_fleet_is_deleted_only_without_open_orders_and_its_id_is_then_free(client, fleet_id):
    client.submit(fleet_id, visit("a"))
    assert refusal(client.delete_fleet, fleet_id)[0] == "FAILED_PRECONDITION"
    client.cancel(fleet_id, "a")
    client.delete_fleet(fleet_id)
    assert fleet_id not in client.fleet_ids()
    assert refusal(client.routes, fleet_id) == ("NOT_FOUND", "fleet_id")
    client.create_fleet(new_fleet(van("only"), id=fleet_id))
    assert client.orders(fleet_id) == []


def test_no_id_reaches_another_fleets_keys(client, fleet_id):
    names = [f"{fleet_id}{tail}" for tail in (":orders", "%3Aorders", "/order/a", "#1", "*", " é")]
    for name in names:
        client.create_fleet(new_fleet(van(f"{name}/#1"), id=name), search_time=0)
        client.submit(name, visit(name))
    assert client.orders(fleet_id) == []
    for name in names:
        assert orders_by_vehicle(client.routes(name)) == {f"{name}/#1": [name]}
        assert [record.order.id for record in client.orders(name)] == [name]
