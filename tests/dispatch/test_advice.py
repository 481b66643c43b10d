"""What a dispatcher does with advice, given here by hand."""

from dataclasses import replace

import pytest

from milkrun.dispatch.events import CancelOrder, Proposal, ProposedRoute
from milkrun.forecast.advice import Advice, Deferral, Demand, TimePrice
from milkrun.model import Objective, Place, Reason, Step, StopKind, Triangle, Window
from milkrun.model.policy import AdmissionRule
from tests.dispatch.desk import Desk, van, visit

# An order is worth 100 seconds of a vehicle that has all its time to spare.
PRICE = TimePrice(per_second=0.01, spare=1.0, ends=10_000.0)
CHOOSY = {"admission": AdmissionRule.WORTHWHILE}


def parcel(name, x, closes, service=10.0):
    return visit(name, x, (0, closes), service, load=(1.0,))


def deferring(*names, until=9_000.0):
    deferred = tuple(Deferral(name, 9, 10) for name in names)
    return Advice(0, 0.0, review=until, deferred=deferred, deferred_until=until)


def test_advice_is_wanted_at_first_and_then_by_the_clock_or_by_orders():
    desk = Desk.of()
    desk.tick()
    assert desk.dispatcher.wants_advice
    desk.tell(Advice(0, 0.0, review=100.0, decided=2))
    desk.submit(visit("a", 1))
    assert not desk.dispatcher.wants_advice
    desk.submit(visit("too late", 50, (0, 1)))
    assert desk.dispatcher.wants_advice
    desk.tell(Advice(0, 0.0, review=100.0))
    assert not desk.dispatcher.wants_advice
    desk.tick(100)
    assert desk.dispatcher.wants_advice


def test_a_brief_holds_no_details_and_changes_nothing():
    desk = Desk.of(van(details=(("name", "Mill"),)))
    desk.submit(visit("a", 1, details=(("name", "Mill"),)))
    version, brief = desk.dispatcher.version, desk.dispatcher.brief()
    assert [each.id for each in brief.seen] == ["a"]
    assert "Mill" not in repr(brief)
    assert (desk.dispatcher.version, desk.dispatcher.changes()) == (version, {})


def test_a_deferred_trip_leaves_in_time_even_for_the_longest_services():
    desk = Desk.of()
    desk.submit(parcel("a", 100, 2_000, Triangle(10, 20, 300)), parcel("b", 110, 2_000, 500.0))
    desk.tell(deferring("a", "b"))
    assert "9 of 10 futures" in desk.order("a").deferred
    desk.crash()
    desk.tick(1_000)
    assert not desk.committed("a")
    assert 1_900 < desk.route("a").stops[-1].eta.high <= 2_000
    desk.tick(desk.route("a").stops[0].set_off)
    assert desk.committed("a")
    assert not desk.order("a").deferred


def test_a_deferred_trip_leaves_by_itself_if_no_more_advice_comes():
    desk = Desk.of()
    desk.submit(parcel("a", 100, 2_000))
    desk.tell(deferring("a", until=500.0))
    desk.tick(499)
    assert not desk.committed("a")
    desk.tick(500)
    assert desk.committed("a")


def test_a_going_order_takes_its_trip_out_at_once():
    desk = Desk.of()
    desk.submit(parcel("a", 100, 9_000), parcel("b", 101, 9_000))
    desk.tick()
    assert not desk.committed("a")
    desk.tell(replace(deferring("b"), going=frozenset("a")))
    desk.tick()
    assert desk.committed("a")
    assert not desk.order("b").deferred


def test_deferring_turns_no_urgent_order_away_and_calls_for_new_advice():
    desk = Desk.of()
    desk.submit(parcel("a", 100, 9_000))
    desk.tell(deferring("a", until=5_000.0))
    assert desk.submit(parcel("urgent", 100, 200), at=10).accepted
    assert desk.dispatcher.wants_advice


def test_a_closed_order_is_no_longer_deferred():
    desk = Desk.of()
    desk.submit(parcel("a", 100, 9_000))
    desk.tell(deferring("a"))
    desk.tell(CancelOrder("a"))
    assert not desk.order("a").deferred


def test_a_plain_search_leaves_waiting_trips_alone():
    desk = Desk.of(van("a", capacity=(1.0,)), van("b", capacity=(1.0,)))
    desk.submit(parcel("waits", 100, 9_000), parcel("other", 100, 9_000))
    desk.tell(deferring("waits"))
    assert [order.id for order in desk.dispatcher.snapshot().problem.orders] == ["other"]


def test_an_order_is_refused_by_the_price_until_the_advice_lapses():
    desk = Desk.of(policy=CHOOSY)
    desk.tell(Advice(0, 0.0, review=100.0, price=PRICE))
    assert desk.submit(visit("at the opening", 1, service=500.0)).accepted
    desk.crash()
    assert desk.submit(visit("long", 1, service=500.0), at=1).reason is Reason.NOT_WORTHWHILE
    assert desk.stops("a") == ["at the opening"]
    assert desk.submit(visit("short", 1, service=50.0)).accepted
    assert desk.submit(visit("long again", 1, service=500.0), at=3_601).accepted


def test_an_order_not_worth_today_is_booked_for_tomorrow():
    desk = Desk.of(policy={**CHOOSY, "day_length": 20_000.0})
    desk.tell(Advice(0, 0.0, price=PRICE))
    assert desk.submit(visit("long", 1, service=500.0), at=1).promise.earliest >= 20_000


@pytest.mark.parametrize("day", [0, 1])
def test_a_quote_gives_each_slot_its_opportunity_cost(day):
    desk, start = Desk.of(policy={"day_length": 20_000.0}), 20_000.0 * day
    slots = [Window(start, start + 1_000), Window(start + 5_000, start + 6_000)]

    def costs():
        offers = desk.dispatcher.quote(visit("q", 25, service=50.0), slots, 0.0)
        return [offer.opportunity_cost for offer in offers]

    assert costs() == [0, 0]
    deadlines = tuple(slot.latest for slot in slots)
    price = replace(PRICE, ends=start + 10_000, deadlines=deadlines, pressures=(1.0, 0.25))
    desk.tell(Advice(day, 0.0, price=price))
    assert costs() == pytest.approx([1.0, 0.25], rel=0.01)


def test_a_new_order_goes_to_the_vehicle_with_time_to_spare():
    def taker(advice):
        desk = Desk.of(van("busy"), van("free"))
        desk.submit(visit("big", 10, service=9_000.0, vehicle="busy"))
        desk.tell(advice)
        return desk.submit(visit("new", 10, service=300.0)).vehicle

    assert (taker(Advice(0, 0.0)), taker(Advice(0, 0.0, price=PRICE))) == ("busy", "free")


def test_a_proposal_is_judged_with_its_potential():
    desk = Desk.of(van("a"), van("b"))
    desk.submit(visit("x", 100, service=4_000.0), visit("y", 100, service=4_000.0))
    spread = (ProposedRoute("b", (Step(StopKind.VISIT, "y"),)),)
    for potential, adopted in ((None, False), (150.0, False), (250.0, True)):
        desk.tell(Proposal(desk.dispatcher.version, spread, potential=potential))
        assert desk.latest[0].adopted is adopted
    desk.tell(Advice(0, 0.0, price=PRICE))
    assert not desk.propose(a="xy", b="").adopted


def waiting_places(*vehicles, reposition=True, objective="waiting"):
    desk = Desk.of(
        *vehicles, policy={"reposition": reposition}, objective=Objective.named(objective)
    )
    desk.tell(Advice(0, 0.0, demand=(Demand(Place(500.0), 0.01),)))
    desk.tick()
    return [stop.place for each in vehicles for stop in desk.committed(each.id)]


def test_one_idle_vehicle_is_sent_to_where_orders_begin():
    assert waiting_places(van("a"), van("b")) == [Place(500.0)]


@pytest.mark.parametrize(
    ("vehicle", "fleet"),
    [
        ({}, {"reposition": False}),
        ({}, {"objective": "cost"}),  # the drive would save no driving
        ({"fixed_cost": 5.0}, {}),
        ({"shift": Window(0, 1_200)}, {}),
        ({"max_distance": 1_200.0}, {}),
    ],
)
def test_an_idle_vehicle_stays_where_moving_is_unasked_or_would_cost(vehicle, fleet):
    assert waiting_places(van(**vehicle), **fleet) == []
