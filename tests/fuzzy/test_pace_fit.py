from math import exp, floor
from random import Random

import numpy as np
import pytest

from milkrun.fuzzy.pace import CRISP, LEGS_AN_HOUR, DrivenHour, HourlyPace, Pace, length_curve
from milkrun.fuzzy.pace_fit import for_day, with_today
from milkrun.model import Traffic
from milkrun.travel.drives import arrival_after

BY_HOUR = {8: 1.4, 9: 0.6, 10: 1.0, 11: 1.3, 12: 0.8, 13: 1.2}


def by_hour(hour):
    return BY_HOUR.get(hour % 24, 1.0)


def driven(days, pace=by_hour, *, seed=0, noise=0.0, wild=0.0, extra=0.0, until=14, told=False):
    """Twelve legs an hour. Each takes `extra` seconds more, and a `wild` share is misreported."""
    chance, hours = Random(seed), {}
    for day in days:
        traffic = [Traffic(h * 3600.0, pace(h)) for h in range(24 * day, 24 * day + 24)]
        for _ in range(12 * (until - 8)):
            left, drive = (
                (24 * day + chance.uniform(8, until)) * 3600,
                60 * exp(chance.uniform(0, 3)),
            )
            took = (
                arrival_after(left, (drive + extra) * exp(chance.gauss(0, noise)), traffic) - left
            )
            took *= chance.choice([0.3, 3.0]) if chance.random() < wild else 1
            start, end = left / 3600, (left + took) / 3600
            hour = floor((start + end) / 2)
            known = hours.get(hour, DrivenHour(hour, told))
            hours[hour] = known.with_leg(start, end, drive, took / drive)
    return list(hours.values())


@pytest.mark.parametrize("seed", range(5))
@pytest.mark.parametrize("wild", [0.0, 0.1])
def test_legs_that_agree_with_the_travel_source_teach_nothing(seed, wild):
    legs = driven(range(4), lambda _: 1.0, seed=seed, wild=wild)
    pace = with_today(for_day(3, legs), legs)
    assert (pace.clear.week, pace.clear.today, pace.clear.recent) == ((), 1, 1)
    assert (pace.lengths, pace.spread, pace.spread_today) == ((), CRISP, CRISP)


@pytest.mark.parametrize("seed", range(5))
@pytest.mark.parametrize(
    ("noise", "wild", "within"),
    [
        (0.0, 0.0, 0.02),  # legs that span two hours are shared between them
        (0.0, 0.15, 0.03),
        (0.15, 0.1, 0.12),
    ],
)
def test_five_weekdays_give_the_hours_of_a_saturday(seed, noise, wild, within):
    pace = for_day(5, driven(range(5), seed=seed, noise=noise, wild=wild))
    found = [pace.clear.usual(5 * 24 + hour) for hour in BY_HOUR]
    assert found == pytest.approx(list(BY_HOUR.values()), rel=within)
    assert pace.lengths == ()
    assert (pace.spread.high > 1.15) == bool(noise)


def test_weekends_and_one_weekday_get_their_own_pace():
    def pace(hour):
        return {2: 1.3, 5: 0.7, 6: 0.7}.get(hour // 24 % 7, 1.0)

    week = for_day(28, driven(range(28), pace)).clear
    found = [week.usual(24 * day + 10) for day in range(7)]
    assert found == pytest.approx([1, 1, 1.3, 1, 1, 0.7, 0.7], rel=0.08)


def test_one_jam_does_not_become_the_rule():
    week = for_day(5, driven(range(5), lambda hour: 2.0 if hour == 24 + 10 else 1.0)).clear
    assert [week.usual(24 * day + 10) for day in (0, 2, 3, 4, 5, 6)] == pytest.approx([1] * 6)


def test_a_lasting_change_takes_over():
    week = for_day(28, driven(range(28), lambda hour: 1.3 if hour >= 14 * 24 else 1.0)).clear
    assert week.usual(10) == pytest.approx(1.3, rel=0.03)


@pytest.mark.parametrize("noise", [0.0, 0.1])
def test_time_for_parking_makes_short_legs_the_slowest(noise):
    pace = for_day(5, driven(range(5), extra=120.0, noise=noise))
    drives = np.array([80.0, 200.0, 500.0, 1_100.0])
    expected = np.interp(drives, *length_curve(pace.lengths)) * pace.clear.usual(5 * 24 + 10)
    assert expected == pytest.approx(drives + 120, rel=0.08)


def test_a_jam_counts_at_once_and_fades():
    legs = driven([0], lambda hour: 1.8 if hour >= 12 else 1.0, until=13)
    today = with_today(Pace(), legs).clear
    assert today.drift(13) == pytest.approx(1.8, rel=0.05)
    assert today.drift(20) == pytest.approx(1.0, abs=0.02)


def test_a_usual_rush_hour_is_no_news():
    legs = driven(range(6))
    today = with_today(for_day(5, legs), legs).clear
    assert (today.today, today.recent) == (1, 1)


def test_legs_in_told_traffic_are_learned_apart():
    pace = for_day(3, driven(range(3), lambda _: 1.2, told=True))
    assert pace.clear == HourlyPace()
    assert pace.told.usual(10) == pytest.approx(1.2, rel=0.01)


def test_a_full_hour_keeps_legs_from_all_of_it():
    hour = DrivenHour(0)
    for step in range(600):
        hour = hour.with_leg(step / 600, (step + 1) / 600, 100.0, 1.0)
    assert len(hour.paces) == LEGS_AN_HOUR
    assert max(np.diff([0, *hour.ends, 1])) < 0.15
