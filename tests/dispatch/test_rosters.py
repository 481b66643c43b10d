"""Weekly patterns, dated exceptions and overtime, through changes of clocks."""

from dataclasses import replace
from datetime import datetime
from zoneinfo import ZoneInfo

import pytest

from milkrun.dispatch import events
from milkrun.dispatch.records import VehicleStatus
from milkrun.model import Place, Roster, RosterException, Shift, Window
from milkrun.model.reasons import OrderStatus
from tests.dispatch.desk import visit
from tests.dispatch.week import HOUR, at, booked, daily, effects, hours, job, van, work_until

WEEKDAYS = (0, 1, 2, 3, 4)


def shift(opens, closes, *weekdays, **fields):
    return Shift(opens * HOUR, closes * HOUR, weekdays, **fields)


def rostered(*week, exceptions=(), name="a"):
    return van(name, roster=Roster(week, exceptions))


def test_the_week_its_exceptions_and_the_holidays_decide_which_days_are_worked():
    exceptions = (RosterException(at(1, 0)), RosterException(at(5, 0), shifts=(shift(9, 12),)))
    desk = daily(rostered(shift(8, 16, *WEEKDAYS), exceptions=exceptions), holidays=(at(3, 0),))
    worked = [day for day in range(9) if desk.submit(job(str(day), day)).accepted]
    assert worked == [0, 2, 4, 5, 7, 8]
    assert desk.order("5").promise == hours(5, 9, 12)
    assert "no vehicle works" in desk.order("6").decision.detail


def test_an_order_with_no_deadline_waits_over_the_weekend():
    desk = daily(rostered(shift(8, 16, *WEEKDAYS)))
    assert desk.submit(job("x", released=at(4, 17)), at=at(4, 17)).promise == hours(7, 8, 16)


def test_a_day_can_start_from_another_place():
    desk = daily(rostered(shift(8, 16, 0), shift(8, 16, 1, start=Place(7_200), end=Place(7_200))))
    assert desk.submit(job("x", 1, x=7_200)).eta.mode == at(1, 8)
    desk.tick(at(1, 1))
    assert (desk.route("a").place, desk.route("a").day) == (Place(7_200), 1)


def test_both_shifts_of_a_day_are_planned_and_then_worked_in_turn():
    desk = daily(rostered(shift(6, 10), shift(16, 20)))
    orders = job("morning", 0, 7, 8), job("evening", 0, 17, 18, vehicle="a"), job("noon", 0, 12, 13)
    assert [desk.submit(each).accepted for each in orders] == [True, True, False]
    assert (desk.stops("a"), booked(desk, 0)) == (["morning"], {("a", 1): ["evening"]})
    work_until(desk, at(0, 23), "a")
    assert [desk.order(key).started for key in ("morning", "evening")] == [at(0, 7), at(0, 17)]


def test_a_shift_over_midnight_serves_the_small_hours_of_the_next_date():
    desk = daily(rostered(shift(22, 30)))
    desk.submit(job("first", 1, 2, 3), job("second", 2, 2, 3))
    assert booked(desk, 1) == {("a", 0): ["second"]}
    work_until(desk, at(2, 1), "a")
    assert desk.order("first").started == at(1, 2)
    work_until(desk, at(2, 7), "a")
    assert desk.order("second").started == at(2, 2)


@pytest.mark.parametrize("first", ["2027-03-27", "2027-10-30"])
def test_shifts_keep_their_local_hours_through_a_change_of_clocks(first):
    zone = ZoneInfo("Europe/Berlin")
    origin = datetime.fromisoformat(first).replace(tzinfo=zone).timestamp()
    desk = daily(rostered(shift(8, 16)), origin=origin, time_zone="Europe/Berlin")
    for day in range(3):
        promise = desk.submit(job(str(day), day, 4, 22)).promise
        local = (
            datetime.fromtimestamp(origin + t, zone) for t in (promise.earliest, promise.latest)
        )
        assert [f"{each:%H:%M}" for each in local] == ["08:00", "16:00"]


def test_overtime_has_a_limit_and_a_price():
    desk = daily(
        van("a", max_overtime=HOUR, overtime_cost=1.0),
        van("far", 1_000, max_stops=1, shift=hours(0, 8, 19)),
    )
    late = [job(str(n), 0, 17.9, 18, length=0.8) for n in range(2)]
    assert [desk.submit(each).vehicle for each in late] == ["far", "a"]
    alone = daily(van(max_overtime=HOUR))
    assert not alone.submit(job("x", 0, 17.9, 18, length=1.2)).accepted


def test_a_sick_day_moves_that_days_work_and_no_other():
    desk = daily(van("a"), van("b", 1_000))
    desk.submit(*(job(str(day), day) for day in range(3)))
    assert effects(desk.tell(events.ChangeRoster("a", RosterException(at(1, 0))))) == {"1": "moved"}
    assert [desk.order(str(day)).vehicle for day in range(3)] == ["a", "b", "a"]


@pytest.mark.parametrize("hour", [7, 8.01])
def test_a_driver_who_calls_in_sick_today_loses_even_what_was_sent(hour):
    desk = daily(van("a"), van("b", 1_000))
    desk.submit(job("x", 0, load=(1.0,)), job("y", 0, load=(1.0,)), job("tomorrow", 1))
    desk.tick(at(0, hour))
    answer = desk.tell(events.ChangeRoster("a", RosterException(desk.now)))
    assert effects(answer) == {"x": "moved", "y": "moved"}
    work_until(desk, at(1, 12), "b", *["a"] * (hour < 8))
    assert {desk.order(key).status for key in "xy"} == {OrderStatus.SERVED}


def test_a_day_off_that_is_taken_back_puts_the_van_to_work():
    desk = daily(rostered(exceptions=(RosterException(0.0),)))
    desk.tick()
    assert desk.route("a").status is VehicleStatus.DONE
    desk.tell(events.ChangeRoster("a", RosterException(0.0, shifts=(shift(10, 14),))))
    assert desk.submit(job("x", 0)).promise == hours(0, 10, 14)


def test_a_change_applies_from_its_date():
    desk = daily(van(capacity=(5.0,)))
    desk.submit(*(job(str(day), day, load=(4.0,)) for day in range(4)))
    answer = desk.tell(events.ChangeVehicle(van(capacity=(3.0,)), since=at(2, 0)))
    assert effects(answer) == {"2": "at_risk", "3": "at_risk"}
    assert desk.dispatcher.fleet.vehicles[0].capacity == (3.0,)


def test_a_new_holiday_rebooks_what_can_wait():
    desk = daily()
    desk.submit(job("fixed", 1), visit("free", 100, (at(1, 0), at(5, 0))))
    answer = desk.tell(events.ChangeFleet(calendar=events.FleetCalendar((at(1, 0),))))
    assert effects(answer) == {"fixed": "at_risk", "free": "rebooked"}
    desk.tick(at(1, 1))
    assert desk.order("fixed").status is OrderStatus.FAILED
    assert desk.order("free").promise == Window(at(2, 8), at(2, 18))
    policy = replace(desk.dispatcher.fleet.policy, day_length=100.0)
    assert "day_length" in desk.tell(events.ChangeFleet(policy)).detail


@pytest.mark.parametrize("origin", [None, 1_798_761_600.0])
def test_dates_before_the_origin_take_no_day_off(origin):
    past = RosterException(at(-9, 0), at(-1, 12))
    desk = daily(rostered(exceptions=(past,)), holidays=(at(-30, 0),), origin=origin)
    assert desk.submit(job("x", 0)).accepted


def test_an_absent_drivers_work_can_move_to_a_shift_that_has_not_begun():
    desk = daily(van("a"), rostered(shift(5, 6), shift(14, 17), name="b"))
    desk.submit(job("first", 0, 8, 9), job("afternoon", 0, 12, 16))
    desk.tick(at(0, 5.5))
    desk.tell(events.ChangeRoster("b", RosterException(0.0, shifts=(shift(5, 11), shift(14, 17)))))
    desk.tick(at(0, 10))
    assert desk.route("a").absent and booked(desk, 0) == {("b", 1): ["afternoon"]}
