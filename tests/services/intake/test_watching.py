import asyncio

import pytest

from milkrun import v1
from milkrun.client import CallError
from milkrun.dispatch.records import VehicleStatus
from milkrun_intake.watching import MAX_BACKLOG, MAX_BACKLOG_BYTES, WatchQueue
from tests.live_fleets import orders_by_vehicle, refusal, visit


def test_a_watcher_gets_a_snapshot_and_then_only_what_changed(client, fleet_id):
    client.submit(fleet_id, visit("a"))
    updates = client.watch(fleet_id)
    first = next(updates)
    assert (first.snapshot, first.orders) == (True, ())
    assert orders_by_vehicle(first.routes) == {"east": [], "west": ["a"]}
    client.submit(fleet_id, visit("b", x=990))
    second = next(updates)
    assert (second.snapshot, orders_by_vehicle(second.routes)) == (False, {"east": ["b"]})
    assert second.revision > first.revision
    client.remove_vehicle(fleet_id, "east")
    statuses = {route.vehicle: route.status for route in next(updates).routes}
    assert statuses == {"east": VehicleStatus.REMOVED, "west": VehicleStatus.ACTIVE}


def test_a_driver_hears_of_one_vehicle(client, fleet_id):
    updates = client.watch(fleet_id, vehicle_id="east")
    assert orders_by_vehicle(next(updates).routes) == {"east": []}
    client.submit_many(fleet_id, [visit("a"), visit("b", x=990)])
    assert orders_by_vehicle(next(updates).routes) == {"east": ["b"]}


def test_a_watch_ends_when_its_fleet_is_deleted(client, fleet_id):
    updates = client.watch(fleet_id)
    next(updates)
    client.delete_fleet(fleet_id)
    assert refusal(next, updates) == ("NOT_FOUND", "fleet_id")


@pytest.mark.parametrize(("count", "size"), [(MAX_BACKLOG + 1, 1), (3, MAX_BACKLOG_BYTES // 2)])
def test_a_watcher_that_falls_behind_is_dropped(count, size):
    backlog = WatchQueue()
    for _ in range(count):
        backlog.put(v1.Broadcast(), size)
    with pytest.raises(CallError, match="RESOURCE_EXHAUSTED"):
        asyncio.run(backlog.get())
