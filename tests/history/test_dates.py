from datetime import date, datetime, timedelta
from random import Random
from zoneinfo import ZoneInfo

import pytest

from milkrun.history.dates import FleetDates
from milkrun.model import Window
from tests.dispatch.desk import fleet_of, van

HOUR, DAY = 3600.0, 86_400.0
ZONE = "America/Santiago"  # its clocks change at midnight
APRIL_3 = datetime(2026, 4, 3, tzinfo=ZoneInfo(ZONE)).timestamp()
NIGHT, ALWAYS = Window(22 * HOUR, 30 * HOUR), Window()


def dates_of(shift=NIGHT, day_length=None, origin=APRIL_3, now=0.0):
    policy = {"day_length": day_length}
    fleet = fleet_of(van(shift=shift), policy=policy, origin=origin, time_zone=ZONE)
    return FleetDates.of(fleet, now, unix_time=APRIL_3 + 10 * DAY + 23 * HOUR)


KINDS = {
    # The fleet, and for some moments the day of April that they fall on.
    "daily": (dates_of(day_length=DAY), {0: 3, 48.5 * HOUR: 4, 49 * HOUR: 5}),
    "weekly": (dates_of(day_length=7 * DAY), {6 * DAY: 3, 7.5 * DAY: 9}),
    "one night": (dates_of(), {0: 3, 35 * HOUR: 3, 37 * HOUR: 4}),
    "made the day before": (dates_of(Window(32 * HOUR, 40 * HOUR)), {0: 4, 45 * HOUR: 4}),
    "round the clock": (dates_of(ALWAYS), {23 * HOUR: 3, 24 * HOUR: 4, 49 * HOUR: 5}),
    "undated": (dates_of(origin=None), {0: 13, 29 * HOUR: 13, 2 * DAY: 15}),
    "undated, with short days": (dates_of(day_length=500, origin=None), {499: 13, 1000: 15}),
    "undated, and older than its record": (
        dates_of(day_length=DAY, origin=None, now=5.5 * DAY),
        {0: 8, 5.5 * DAY: 13},
    ),
}


@pytest.mark.parametrize("kind", KINDS)
def test_a_moment_falls_on_its_working_days_date(kind):
    dates, expected = KINDS[kind]
    assert {moment: dates.date_at(moment).day for moment in expected} == expected


@pytest.mark.parametrize("kind", KINDS)
def test_a_dates_hours_hold_the_moments_of_that_date(kind):
    dates, chance = KINDS[kind][0], Random(kind)
    for moment in (chance.uniform(0, chance.choice([3, 400]) * DAY) for _ in range(300)):
        when = dates.date_at(moment)
        hours = dates.hours(when)
        assert hours.earliest <= moment < hours.latest or moment < hours.earliest <= DAY
        assert hours.latest == dates.hours(when + timedelta(1)).earliest
        assert dates.date_of(dates.day_on(when), moment) == when


@pytest.mark.parametrize("kind", KINDS)
def test_a_clock_that_has_run_off_the_calendar_still_has_a_date(kind):
    assert KINDS[kind][0].date_at(1e15) > date(5000, 1, 1)
