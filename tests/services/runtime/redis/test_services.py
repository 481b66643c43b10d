"""The services together, through a failover to a replica that lagged behind."""

import dataclasses

import pytest

from milkrun.model import Place, Window
from milkrun.tracking import Ping
from milkrun_runtime.local.stack import Stack
from tests.live_fleets import DAWN, client_of, new_fleet, visit
from tests.waiting import eventually


@pytest.fixture
def client(pair, new_settings, tmp_path):
    settings = dataclasses.replace(new_settings(partitions=1), redis=pair.address)
    copies = {"intake": 1, "scheduler": 1, "tracker": 1}
    with Stack(settings, tmp_path, copies=copies) as stack, client_of(stack) as connected:
        yield connected


def test_calls_reads_watches_and_positions_go_on_and_nothing_goes_back(pair, client):
    def ping(fleet, x):
        client.send_telemetry(fleet.id, [Ping("west", float(x), Place(x, 0))])

    def is_at(fleet, x):
        return [each.place.x for each in client.positions(fleet.id)] == [x]

    early, late = new_fleet(), new_fleet()
    client.create_fleet(early, search_time=0)
    ping(early, 1)
    eventually(lambda: is_at(early, 1))
    pair.let_the_replica_lag()
    client.create_fleet(late, search_time=0)
    first = client.submit(early.id, visit("first"))
    ping(early, 2)
    eventually(lambda: is_at(early, 2))
    updates = client.watch(early.id, with_orders=True)
    revisions = [next(updates).revision]

    pair.fail_over()
    assert client.order(early.id, "first").decision == first
    assert client.fleet_ids() == sorted([early.id, late.id])
    ping(late, 3)
    assert client.quote(early.id, visit("asked"), [Window(DAWN, DAWN + 900)])
    assert client.submit(early.id, visit("second")).accepted
    for update in updates:
        revisions.append(update.revision)
        if "second" in (record.order.id for record in update.orders):
            break
    assert revisions == sorted(set(revisions))
    eventually(lambda: is_at(early, 2) and is_at(late, 3))
