"""A grid of slots, holds during checkout, changes, dry runs, and improving the days booked."""

from dataclasses import replace

import pytest

from milkrun.dispatch import events
from milkrun.dispatch.outputs import OrderChanged, PromiseAtRisk
from milkrun.dispatch.records import Decision
from milkrun.dispatch.refusal import Refused
from milkrun.model import Objective, Place, Reason, Slot, Task, Window
from milkrun.model.reasons import OrderStatus, Refusal
from tests.dispatch.week import DAY, HOUR, at, booked, daily, effects, hours, job, van

GRID = tuple(Slot(h * HOUR, (h + 2) * HOUR, (0, 1, 2, 3, 4), cutoff=3 * HOUR) for h in (8, 14))


def offered(desk, first=0, last=6):
    offers = desk.dispatcher.open_slots(
        job("basket"), Window(first * DAY, (last + 1) * DAY - 1), desk.now
    )
    return {offer.slot: offer.added_cost for offer in offers}


def hold(desk, name, slot, **fields):
    return desk.tell(events.SubmitOrder(job(name, **fields), slot, hold=600)).decision


def test_one_call_gives_what_is_open_with_its_added_cost():
    desk = daily(slots=GRID)
    desk.submit(job("full", 1, 8, 8.1, length=3), job("near", 2, 14, 16))
    desk.tick(at(0, 6))
    costs = offered(desk)
    assert list(costs) == [
        hours(0, 14, 16),
        hours(1, 14, 16),
        *(hours(d, h, h + 2) for d in (2, 3, 4) for h in (8, 14)),
    ]
    assert (costs[hours(2, 14, 16)], costs[hours(3, 14, 16)]) == (0, 200)
    assert desk.submit(job("late"), slot=hours(0, 8, 10)).reason is Reason.CUT_OFF
    with pytest.raises(Refused, match="horizon"):
        offered(desk, 91, 95)


@pytest.mark.parametrize("day", [0, 1])
def test_two_customers_never_get_the_last_place_and_a_hold_lapses_by_itself(day):
    desk, slot = daily(van(max_stops=1), slots=GRID), hours(day, 14, 16)
    assert hold(desk, "first", slot).lapses == 600
    desk.crash()
    assert not hold(desk, "second", slot).accepted and slot not in offered(desk)
    desk.tick(601)
    assert slot in offered(desk) and hold(desk, "second", slot).accepted
    assert not desk.heard(Decision) and not desk.heard(OrderChanged)
    assert not desk.submit(job("first"), slot=slot).accepted


@pytest.mark.parametrize("day", [0, 1])
def test_a_hold_that_is_confirmed_is_an_order_like_any_other(day):
    desk, slot = daily(van(max_stops=1)), hours(day, 14, 16)
    hold(desk, "x", slot)
    decision = desk.submit(job("x"), slot=slot, at=500)
    assert (decision.promise, decision.lapses, desk.heard(Decision)) == (slot, None, [decision])
    desk.tick(5_000)
    assert desk.order("x").status.is_open


def test_a_hold_gives_way_to_another_slot_or_basket_only_if_that_fits():
    desk = daily(van(max_stops=1, capacity=(5.0,)))
    hold(desk, "x", hours(1, 8, 10))
    assert hold(desk, "x", hours(1, 14, 16)).accepted
    assert not desk.submit(job("x", load=(9.0,)), slot=hours(1, 14, 16)).accepted
    assert desk.order("x").lapses == 600
    assert desk.submit(job("x", load=(4.0,)), slot=hours(1, 14, 16)).accepted


@pytest.mark.parametrize("day", [0, 1])
def test_any_field_of_an_open_order_can_change(day):
    desk = daily(van("a", capacity=(5.0,)), van("b", 900, capacity=(9.0,)))
    desk.submit(job("x", load=(1.0,)), slot=hours(day, 14, 16))
    heavier = job("x", load=(8.0,), priority=3, length=1)
    assert effects(desk.tell(events.ChangeOrder("x", order=heavier))) == {"x": "moved"}
    assert (desk.order("x").current.priority, desk.order("x").promise) == (3, hours(day, 14, 16))
    refused = desk.tell(events.ChangeOrder("x", order=replace(heavier, load=(12.0,))))
    assert "room for 12, and every vehicle holds 9" in refused.detail
    desk.tell(events.ChangeOrder("x", order=replace(heavier, load=(12.0,), splittable=True)))
    assert sorted(part.load for part in desk.order("x").parts) == [(3.0,), (9.0,)]
    desk.tell(events.ChangeOrder("x", order=replace(heavier, pickup=Task(Place(5), service=0.0))))
    assert (desk.order("x").parts, desk.order("x").vehicle) == ((), "b")


def test_goods_that_are_on_their_way_cannot_change():
    desk = daily()
    desk.submit(job("x", 0, load=(1.0,)))
    desk.tick(at(0, 17.4))
    answer = desk.tell(events.ChangeOrder("x", order=job("x", 0, load=(2.0,))))
    assert answer.refusal is Refusal.TOO_LATE


@pytest.mark.parametrize(
    "command",
    [
        events.RemoveVehicle("a"),
        events.ReportBreakdown("a"),
        events.MoveOrder("1", "b"),
        events.SubmitOrder(job("new", 1)),
        events.ChangeFleet(objective=Objective(waiting=1.0)),
    ],
)
def test_a_dry_run_gives_the_same_answer_and_changes_nothing(command):
    desk = daily(van("a"), van("b", 1_000, max_stops=1))
    desk.submit(*(job(str(n), n % 2) for n in range(6)))
    before, snapshot = dict(desk.store), desk.dispatcher.snapshot()
    tried = desk.tell(replace(command, dry_run=True))
    assert (desk.latest, desk.store, desk.dispatcher.snapshot()) == ([tried], before, snapshot)
    assert desk.tell(command) == tried


def test_a_booked_order_can_be_pinned_and_keeps_its_promise():
    desk = daily(van("a"), van("b", 1_000))
    promise = desk.submit(job("x", 3, 9, 11)).promise
    desk.tell(events.MoveOrder("x", "b"))
    while desk.dispatcher.wants_search:
        desk.search()
    assert (booked(desk, 3), desk.order("x").promise) == ({("b", 0): ["x"]}, promise)


def test_a_later_day_is_improved_when_today_wants_nothing():
    desk = daily(van("a", max_stops=2), van("b", 1_000, max_stops=2))
    desk.submit(*(job(name, 2, x=x) for name, x in (("p", 490), ("q", 480), ("r", 10), ("s", 20))))
    desk.submit(job("today", 0))
    assert desk.dispatcher.snapshot().searched.day is None
    desk.search()
    assert desk.dispatcher.wants_search and not desk.dispatcher.search_is_urgent
    desk.search()
    assert {key: set(ids) for key, ids in booked(desk, 2).items()} == {
        ("a", 0): {*"rs"},
        ("b", 0): {*"pq"},
    }
    assert (desk.order("p").vehicle, desk.order("p").status) == ("b", OrderStatus.WAITING)
    assert not desk.dispatcher.wants_search


def test_a_hold_that_has_lost_its_room_is_not_booked_and_warns_nobody():
    desk, slot = daily(), hours(1, 14, 16)
    hold(desk, "x", slot)
    desk.tell(events.ReportBreakdown("a"))
    assert not desk.submit(job("x"), slot=slot).accepted
    assert not desk.heard(PromiseAtRisk)


def test_no_driver_is_sent_to_an_order_that_is_only_held():
    desk = daily(policy={"horizon": HOUR})
    desk.tick(at(0, 9))
    hold(desk, "x", hours(0, 9, 11))
    desk.tick(at(0, 9.1))
    assert not desk.committed("a")
    desk.submit(job("x"), slot=hours(0, 9, 11))
    desk.tick()
    assert [each.order_id for each in desk.committed("a")] == ["x"]
