"""A live fleet whose road server hangs."""

import pytest

from milkrun.dispatch.dispatcher import Dispatcher
from milkrun.dispatch.events import SubmitOrder, Tick
from milkrun.model import Place, Vehicle, Window
from milkrun.travel import Osrm
from milkrun_runtime.local.stack import Stack
from milkrun_scheduler.batch import Batch
from tests.live_fleets import SHIFT, client_of, new_fleet, visit
from tests.services.scheduler.harness import Harness, call, create
from tests.travel.servers import grid_metres
from tests.waiting import eventually


def test_orders_are_decided_on_marked_estimates_until_the_roads_come(server, settings, tmp_path):
    # Waiting out this timeout even once would outlast the client's.
    roads = Osrm(server.url, timeout=600)
    fleet = new_fleet(Vehicle("van", Place(7.4, 43.7), shift=SHIFT), travel=roads, geographic=True)
    services = {"intake": 1, "scheduler": 1}
    listed = {"MILKRUN_OSRM_SERVERS": server.url}
    server.open.clear()
    with (
        Stack(settings, tmp_path, copies=services, environment=listed) as stack,
        client_of(stack, timeout=60) as client,
    ):
        client.create_fleet(fleet)
        for number in range(1, 6):
            assert client.submit(fleet.id, visit(str(number), 7.4 + number / 100, 43.7)).accepted
        (guessed,) = client.routes(fleet.id)
        server.open.set()
        eventually(lambda: not client.routes(fleet.id)[0].estimated)
        (measured,) = client.routes(fleet.id)
    by_road = grid_metres((7.4, 43.7), (7.41, 43.7)) / 5
    first_legs = [each.stops[0].arrival - each.stops[0].set_off for each in (guessed, measured)]
    assert guessed.estimated and len(measured.stops) == 5
    assert first_legs == [pytest.approx(104.5, abs=0.1), pytest.approx(by_road)]


@pytest.mark.parametrize(
    ("shift", "fate"),
    [(SHIFT, "failed"), (Window(0, 30_000), "planned")],
    ids=["parked", "driving"],
)
def test_an_order_taken_on_an_estimate_that_is_off_the_roads_strands_nothing(
    server, no_rests, shift, fate
):
    roads, depot = Osrm(server.url, timeout=60), Place(7.4, 43.7)
    fleet = new_fleet(Vehicle("van", depot, depot, shift), travel=roads)
    dispatcher = Dispatcher(fleet, patience=0.01)
    server.off_road = [7.41, 43.7]
    server.open.clear()
    for name, lon in (("field", 7.41), ("town", 7.42)):
        dispatcher.handle(SubmitOrder(visit(name, lon, 43.7)), 0)
        dispatcher.handle(Tick(), 0)
    server.open.set()
    eventually(lambda: roads.mend(0.01) and not roads.degraded)
    dispatcher = Dispatcher.restore(filter(None, dispatcher.changes().values()), patience=0.01)
    dispatcher.handle(Tick(), 1)
    (route,) = dispatcher.routes()
    assert [dispatcher.order(name).status for name in ("field", "town")] == [fate, "planned"]
    assert route.estimated == (fate == "planned")


def test_routes_are_timed_again_though_a_question_is_first_to_find_the_roads(server, no_rests):
    roads = Osrm(server.url, timeout=60)
    fleet = new_fleet(Vehicle("van", Place(7.4, 43.7), shift=SHIFT), travel=roads)
    harness = Harness(osrm_servers=server.url, osrm_patience=0.01)
    server.open.clear()
    harness.feed(create(fleet), call(fleet, SubmitOrder(visit("town", 7.42, 43.7))))
    live = harness.partition.fleets[fleet.id]
    live.handle(Tick(), Batch())
    server.open.set()
    eventually(lambda: live.seconds_to_wake() <= 0 and not roads.degraded)
    live.seconds_to_wake()
    live.dispatcher.snapshot()
    assert live.seconds_to_wake() <= 0
