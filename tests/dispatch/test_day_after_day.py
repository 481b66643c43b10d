"""Situations from running a fleet for more than one day, each cut down to a few stops."""

from dataclasses import replace

import pytest

from milkrun.dispatch import events
from milkrun.dispatch.events import Phase
from milkrun.dispatch.outputs import PromiseAtRisk
from milkrun.dispatch.records import VehicleStatus
from milkrun.model import Order, Place, Reason, Task, Window
from milkrun.model.policy import Departure
from milkrun.model.reasons import OrderStatus, Refusal
from tests.dispatch.desk import Desk
from tests.dispatch.week import HOUR, at, booked, daily, effects, hours, job, van, work_until


def test_a_booked_slot_that_is_changed_promises_the_new_one():
    desk = Desk.of(van())
    desk.submit(job("x"), slot=hours(0, 9, 10))
    desk.tell(events.ChangeOrder("x", windows=(hours(0, 14, 15),)))
    assert desk.order("x").promise == hours(0, 14, 15)
    desk.tell(events.ChangeOrder("x", slot=hours(0, 11, 12)))
    assert desk.order("x").promise == hours(0, 11, 12)


@pytest.mark.parametrize("day", [0, 1])
def test_a_promise_is_one_of_the_windows_and_within_the_working_day(day):
    desk, windows = daily(van(day=day)), (hours(day, 8, 9), hours(day, 15, 17))
    two = Order("two", Task(Place(100), windows, 2 * HOUR))
    assert desk.submit(two).promise == windows[0]
    assert desk.submit(replace(two, id="later")).promise == windows[1]
    assert desk.submit(job("any")).promise == hours(day, 8, 18)


def test_a_van_added_for_tomorrow_is_counted_once():
    desk = daily(van("far", skills=frozenset(["none"]), max_stops=0))
    desk.tell(events.AddVehicle(van("new", day=1, max_stops=2)))
    assert sum(desk.submit(job(str(n), 1)).accepted for n in range(5)) == 2


def test_tomorrows_shift_leaves_today_untouched():
    desk = daily()
    desk.submit(job("today", 0, 9, 10))
    answer = desk.tell(events.ChangeVehicle(van(shift=hours(1, 12, 20))))
    assert effects(answer) == {} and desk.stops("a") == ["today"]
    assert not desk.submit(job("early", 1, 9, 10)).accepted
    assert desk.submit(job("late", 1, 19, 19.2)).accepted


def test_a_slot_booked_for_tomorrow_has_a_vehicle_an_eta_and_a_route():
    desk = daily()
    decision = desk.submit(job("x"), slot=hours(1, 9, 10))
    assert (decision.vehicle, decision.eta.mode) == ("a", at(1, 9))
    assert booked(desk, 1) == {("a", 0): ["x"]} and desk.stops("a") == []
    desk.tick(at(1, 0))
    assert desk.stops("a") == ["x"] and booked(desk, 1) == {}


def test_the_orders_that_lose_tomorrows_van_are_named_at_once():
    desk = daily(van("a", max_stops=2), van("b", max_stops=2))
    desk.submit(*(job(str(n), 1) for n in range(4)))
    lost = booked(desk, 1)["b", 0]
    assert effects(desk.tell(events.RemoveVehicle("b"))) == dict.fromkeys(lost, "at_risk")
    assert sorted(each.order_id for each in desk.heard(PromiseAtRisk)) == sorted(lost)
    assert "no longer fit" in desk.submit(job("more", 1)).detail
    assert effects(desk.tell(events.AddVehicle(van("c", day=1)))) == dict.fromkeys(lost, "moved")
    assert not any(desk.order(key).at_risk for key in lost)


@pytest.mark.parametrize("mishap", ["breakdown", "miss"])
def test_a_booked_slot_is_kept_or_the_order_fails_openly(mishap):
    desk = daily(van("a"), van("b", day=1), policy={"retry_after": 2 * HOUR})
    desk.submit(job("x"), slot=hours(0, 14, 15))
    if mishap == "breakdown":
        assert effects(desk.tell(events.ReportBreakdown("a"))) == {"x": "failed"}
    else:
        desk.drive("a", Phase.MISSED)
    assert (desk.order("x").status, desk.order("x").promise) == (
        OrderStatus.FAILED,
        hours(0, 14, 15),
    )


def test_a_new_day_starts_a_new_round_though_the_driver_never_reported_being_home():
    desk = daily()
    desk.submit(job("today", 0), job("tomorrow", 1))
    desk.drive("a")
    desk.tick(at(1, 8))
    assert [each.order_id for each in desk.committed("a")] == ["tomorrow"]
    assert not desk.heard(PromiseAtRisk)


def test_the_work_of_a_driver_who_never_turns_up_moves_and_nothing_stays_open():
    desk = daily(
        van("a", skills=frozenset(["lift"])),
        van("b", 5_000),
        policy={"departure": Departure.JUST_IN_TIME},
    )
    desk.submit(
        job("first", 0), job("second", 0, load=(1.0,)), job("lift", 0, skills=frozenset(["lift"]))
    )
    work_until(desk, at(0, 10), "b")
    assert desk.route("a").absent
    assert [desk.order(key).vehicle for key in ("first", "second", "lift")] == ["b", "b", "a"]
    work_until(desk, at(1, 0), "b")
    fates = [desk.order(key).status for key in ("first", "second", "lift")]
    assert fates == [OrderStatus.SERVED, OrderStatus.SERVED, OrderStatus.FAILED]
    assert desk.order("lift").inferred
    assert desk.submit(job("next", 1, skills=frozenset(["lift"]))).accepted
    assert not desk.route("a").absent


def test_a_driver_who_was_only_slow_to_report_keeps_what_could_not_move():
    desk = daily()
    desk.submit(job("x", 0), job("y", 0))
    desk.tick(at(0, 12))
    assert desk.route("a").absent
    work_until(desk, at(0, 17), "a")
    assert {desk.order(key).status for key in "xy"} == {OrderStatus.SERVED}
    assert desk.submit(job("z", 0, length=0.1)).accepted


@pytest.mark.parametrize("day", [0, 1])
def test_an_emergency_displaces_the_least_where_the_policy_allows(day):
    routine = [job("long", day, length=4), job("valued", day, length=4, priority=5)]
    routine += [job(f"short-{n}", day, length=0.9) for n in range(2)]
    urgent = job("urgent", day, length=1.5, priority=100)
    desk = daily()
    desk.submit(*routine)
    assert desk.submit(urgent).reason is Reason.NO_ROOM
    desk.tell(events.ChangeFleet(replace(desk.dispatcher.fleet.policy, displace=True)))
    answer = desk.tell(events.SubmitOrder(urgent, retry=True))
    assert answer.decision.accepted and effects(answer) == {"long": "failed"}
    assert desk.order("long").reason is Reason.DISPLACED


def test_a_displaced_order_that_can_wait_is_rebooked():
    desk = daily(van(max_stops=1), policy={"displace": True})
    desk.submit(job("routine"))
    assert effects(desk.tell(events.SubmitOrder(job("urgent", 0, priority=1)))) == {
        "routine": "rebooked"
    }
    assert (desk.order("routine").promise, desk.order("routine").cause) == (
        hours(1, 8, 18),
        "submit_order",
    )


def test_skills_match_whatever_their_case():
    desk = Desk.of(van(skills=frozenset(["Tail-Lift"])))
    assert desk.submit(job("x", skills=frozenset(["tail-lift"]))).accepted


@pytest.mark.parametrize("make", [daily, Desk.of])
def test_unix_times_sent_to_a_dated_fleet_are_refused_with_the_cause(make):
    origin = 1_798_761_600.0
    desk = make(van(), origin=origin)
    answer = desk.tell(events.SubmitOrder(job("x"), Window(origin + 9 * HOUR, origin + 10 * HOUR)))
    assert answer.refusal is Refusal.OUT_OF_RANGE and "Unix time" in answer.detail
    assert desk.order("x") is None


def test_the_booking_horizon_is_90_days():
    desk = daily()
    assert desk.submit(job("last", 90)).accepted
    assert "horizon of 90 days" in desk.tell(events.SubmitOrder(job("beyond", 91))).detail


def test_a_repeat_gives_the_first_decision_with_the_present_status():
    desk = Desk.of(van())
    first = desk.submit(job("x"))
    desk.tell(events.CancelOrder("x"))
    again = desk.submit(job("x"))
    assert again == first and again.status is OrderStatus.CANCELLED


def test_a_rejected_order_can_be_tried_again_under_its_id():
    desk = Desk.of(van())
    assert not desk.submit(job("x", 0, 5, 6)).accepted
    assert "retry" in desk.tell(events.SubmitOrder(job("x", 0, 9, 10))).detail
    again = events.SubmitOrder(job("x", 0, 9, 10), retry=True)
    assert desk.tell(again).decision.accepted
    assert desk.tell(again).decision.status is OrderStatus.PLANNED
    assert desk.tell(replace(again, order=job("x", 0, 11, 12))).refusal is Refusal.CONFLICT


@pytest.mark.parametrize("day", [0, 1])
@pytest.mark.parametrize(
    ("other", "words"),
    [
        ({"skills": frozenset()}, "(skills): vehicle 'b' lacks the skill 'lift'"),
        ({"capacity": (3.0,)}, "(capacity): it needs room for 4, and vehicle 'b' holds 3 at most"),
        ({"capacity": (5.0,)}, "(no_room): it needs room for 4, and vehicle 'b' has 3 left"),
        ({"max_stops": 1}, "vehicle 'b' has 1 stops, and may make 1"),
        ({"x": 20_000}, "at the soonest, and the window closes at"),
        ({}, "vehicle 'b' has time for it at"),
    ],
)
def test_a_refused_move_names_the_rule_and_the_figures(day, other, words):
    lift = frozenset(["lift"])
    desk = daily(van("a", skills=lift), van("b", **{"skills": lift, **other}))
    desk.submit(
        job("theirs", day, 9, 9.1, load=(2.0,), vehicle="b", length=2 if not other else 0.1)
    )
    desk.submit(job("x", day, 9, 10, load=(4.0,), skills=lift, vehicle="a", length=0.5))
    assert words in desk.tell(events.MoveOrder("x", "b")).detail
    assert desk.order("x").vehicle == "a"


@pytest.mark.parametrize(
    ("fields", "reason", "words"),
    [
        ({"vehicle": "big"}, Reason.SKILLS, "vehicle 'big' lacks the skill 'lift'"),
        ({"load": (5.0,)}, Reason.CAPACITY, "every vehicle with its skills holds 1 at most"),
        ({"x": 30_000}, Reason.VEHICLE_LIMIT, "would be back at"),
    ],
)
def test_a_rejection_says_what_is_true_of_the_order(fields, reason, words):
    lift = frozenset(["lift"])
    desk = Desk.of(van("skilled", skills=lift, capacity=(1.0,)), van("big", capacity=(9.0,)))
    decision = desk.submit(job("x", skills=lift, **fields))
    assert decision.reason is reason and words in decision.detail


def test_a_broken_van_keeps_its_bookings_from_the_date_of_its_return():
    desk = daily()
    desk.submit(job("tomorrow", 1), job("later", 2))
    answer = desk.tell(events.ReportBreakdown("a", until=at(2, 0)))
    assert effects(answer) == {"tomorrow": "at_risk"} and booked(desk, 2) == {("a", 0): ["later"]}
    assert effects(desk.tell(events.ReturnToService("a", at(1, 12)))) == {"tomorrow": "moved"}
    desk.tick(at(1, 12))
    assert desk.route("a").status is VehicleStatus.ACTIVE
    assert desk.route("a").stops[0].set_off == at(1, 12)


def test_silence_does_not_count_while_nobody_could_have_heard_the_driver():
    desk = daily(van("a"), van("b", 5_000))
    desk.submit(job("x", 0, 8, 17))
    desk.tick(at(0, 8))
    desk.tell(events.Resumed(at(0, 12)))
    desk.tick(at(0, 12.4))
    assert not desk.route("a").absent
    desk.tick(at(0, 12.6))
    assert desk.route("a").absent
