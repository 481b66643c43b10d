from dataclasses import replace

from milkrun.model.reasons import OrderStatus
from tests.live_fleets import new_fleet, orders_by_vehicle, visit


def test_a_split_order_is_read_and_cancelled_with_its_parts(client):
    fleet = new_fleet()
    fleet = replace(fleet, vehicles=tuple(replace(van, capacity=(10,)) for van in fleet.vehicles))
    client.create_fleet(fleet, search_time=0)
    assert client.submit(fleet.id, replace(visit("sand"), load=(15,), splittable=True)).accepted
    parts = client.order(fleet.id, "sand").parts
    assert [(part.vehicle, part.load) for part in parts] == [("west", (10,)), ("east", (5,))]
    assert orders_by_vehicle(client.routes(fleet.id)) == {"west": ["sand#1"], "east": ["sand#2"]}
    assert client.order(fleet.id, "sand#2").part_of == "sand"
    client.cancel(fleet.id, "sand")
    record = client.order(fleet.id, "sand")
    assert {record.status, *(part.status for part in record.parts)} == {OrderStatus.CANCELLED}
