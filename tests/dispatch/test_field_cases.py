"""Situations that users of other routing systems have reported, each cut down to a few stops."""

import pytest

from milkrun.dispatch.dispatcher import Dispatcher
from milkrun.dispatch.events import AddVehicle, SubmitOrder
from milkrun.dispatch.records import Decision
from milkrun.errors import InputError
from milkrun.model import Reason, Window
from milkrun.model.reasons import Refusal
from tests.dispatch.desk import Desk, fleet_of, shipment, van, visit

HOUR = 3600


def test_goods_stay_on_the_van_that_picked_them_up():
    desk = Desk.of(van("A"))
    desk.submit(shipment("X", 10, 1000), visit("first", 11, (0, 30)))
    desk.drive("A")
    desk.tell(AddVehicle(van("B", 1000)))
    desk.search()
    assert (desk.stops("A"), desk.stops("B")) == (["first", "-X"], [])


@pytest.mark.parametrize("spare", [False, True])
def test_a_van_with_8_of_10_on_board_takes_no_5_more(spare):
    desk = Desk.of(van("A", capacity=(10,)))
    desk.submit(shipment("eight", 10, 100, load=8), visit("first", 11, (0, 30)))
    desk.drive("A")
    if spare:
        desk.tell(AddVehicle(van("B", 20, capacity=(10,))))
    desk.submit(shipment("five", 20, 110, load=5, max_ride=100))
    desk.search()
    assert (desk.stops("A"), desk.stops("B")) in (
        (["first", "-eight", "+five", "-five"], []),
        (["first", "-eight"], ["+five", "-five"]),
    )


def test_the_stop_being_driven_to_stays_first():
    desk = Desk.of(van(end=None))
    desk.submit(visit("P", 100))
    desk.tick()
    desk.submit(visit("nearer", 5), at=1)
    desk.search()
    assert desk.stops("a") == ["P", "nearer"]


@pytest.mark.parametrize(("saving", "adopted"), [(1, False), (100, True)])
def test_published_routes_are_not_reshuffled_to_save_a_second(saving, adopted):
    later = {"shift": Window(100, 10_000), "end": None, "max_stops": 1}
    desk = Desk.of(van("west", -1000, **later), van("east", 1000, **later))
    desk.submit(visit("old", 1), visit("new", 1 + saving / 2))
    assert (desk.stops("west"), desk.stops("east")) == (["new"], ["old"])
    desk.search()
    assert desk.stops("east") == ["new" if adopted else "old"]


def test_only_a_free_slot_is_offered_and_booking_checks_again():
    desk = Desk.of(van(shift=Window(9 * HOUR, 18 * HOUR)))
    desk.submit(visit("busy", 0, (10 * HOUR, 10 * HOUR), service=HOUR))
    slots = [Window(10 * HOUR, 11 * HOUR), Window(11 * HOUR, 12 * HOUR)]
    wanted, stored = visit("wanted", 60, service=HOUR), dict(desk.store)
    (offer,) = desk.dispatcher.quote(wanted, slots, 0.0)
    assert (offer.slot, offer.added_cost, offer.credibility) == (slots[1], 120, 1)
    assert (desk.dispatcher.changes(), desk.store) == ({}, stored)

    assert desk.submit(visit("quicker", 60, service=HOUR), slot=offer.slot).promise == offer.slot
    assert desk.submit(wanted, slot=offer.slot).reason is Reason.NO_ROOM


def test_two_vehicles_with_one_id_are_refused():
    with pytest.raises(InputError, match=r"vehicles\[1\].id: 'a' is used twice"):
        Dispatcher(fleet_of(van("a"), van("a", 5)))
    assert Desk.of(van("a")).tell(AddVehicle(van("a", 5))).refusal is Refusal.CONFLICT


def test_an_order_sent_twice_gets_its_first_answer_and_a_reused_id_is_a_conflict():
    desk = Desk.of()
    first = desk.submit(visit("x", 10))
    desk.drive("a")
    assert desk.submit(visit("x", 10)) == first
    assert desk.tell(SubmitOrder(visit("x", 11))).refusal is Refusal.CONFLICT
    assert desk.heard(Decision) == [first]
