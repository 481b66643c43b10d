"""A day that was booked on earlier days, as an export gives it, replayed on virtual time."""

from dataclasses import replace

import pytest

from milkrun.model import Fleet, Order, Place, Policy, Roster, Shift, Slot, Task, Vehicle, Window
from milkrun.scenario import Booking, Scenario
from milkrun.travel import Euclidean
from milkrun_loadtest.replay.latencies import CallTimes, TimedCall, latency_table
from milkrun_loadtest.replay.live_day import duration_at
from tests.loadtest.replay.virtual_time import replayed

HOUR, DAY = 3600.0, 86_400.0
VAN = Vehicle("van", Place(), Place(), roster=Roster((Shift(8 * HOUR, 16 * HOUR),)))
FLEET = Fleet(
    (VAN,), Euclidean(), policy=Policy(day_length=DAY), slots=(Slot(9 * HOUR, 12 * HOUR, (), DAY),)
)
TASK = Task(Place(600.0, 0.0), (Window(9 * HOUR, 12 * HOUR),), 60.0)
BOOKINGS = {
    "in time": Booking(-2 * DAY, slot=True, checkout=60.0),
    "too late": Booking(-HOUR, slot=True),
    "abandoned": Booking(-2 * DAY, slot=True, checkout=60.0, abandoned=True),
}
BOOKED = Scenario(
    "day", FLEET, tuple(Order(n, TASK) for n in BOOKINGS), bookings=BOOKINGS, until=DAY
)


def test_a_booking_that_met_its_cut_off_stands_though_it_is_sent_later():
    day, fleet = replayed(BOOKED, lag=0.01)
    assert [(each.status, each.reason) for each in day.orders] == [
        ("served", None),
        ("rejected", "cut_off"),
        ("cancelled", None),
    ]
    assert fleet.dispatcher.order("abandoned") is None


def test_a_speed_counts_from_the_first_shift_or_the_first_booking_of_the_day():
    assert duration_at(BOOKED, 60.0) == pytest.approx(8 * 60)
    early = replace(BOOKED, bookings=BOOKINGS | {"too late": Booking(6 * HOUR)})
    assert duration_at(early, 60.0) == pytest.approx(10 * 60)


def test_percentiles_are_over_all_copies():
    copies = CallTimes(), CallTimes()
    for number in range(1, 101):
        copies[number % 2].note(TimedCall.ORDER, number / 1000)
    (_, row) = latency_table(copies).splitlines()
    assert row.split() == ["orders", "100", "50.0", "90.0", "99.0", "100.0"]
