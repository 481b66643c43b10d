"""Fitting a pace to driven legs. All of it is done in logarithms.

Drivers press buttons early and late, so every level is a median and every scatter comes from one.
A fleet whose legs agree with its travel source gets a pace of exactly 1.
"""

from collections.abc import Sequence
from dataclasses import replace
from math import exp, hypot, sqrt
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from milkrun.fuzzy.pace import (
    CRISP,
    DAY_HOURS,
    LENGTHS,
    WEEK_HOURS,
    DrivenHour,
    HourlyPace,
    Pace,
    day_of,
    length_curve,
)
from milkrun.model import Triangle

Array = NDArray[Any]

ENOUGH_LEGS = 5
LEGS_FOR_A_LEVEL = 3
LEGS_FOR_A_LENGTH = 10
NEGLIGIBLE = 0.02
HALF_LIFE_DAYS = 10.0
RECENT_HOURS = 0.5
SPREAD_IN_DEVIATIONS = 1.5
# How far, before any data, each level is expected to lie from the one above: the fleet's overall
# pace, the hour of the day, that hour at weekends or on workdays, and that hour on one weekday.
_OVERALL, _HOUR, _WEEKEND, _WEEKDAY = 0.5, 0.3, 0.15, 0.07
_LEAST_DAY_TO_DAY = 0.05
_MEDIAN_VARIANCE = np.pi / 2  # over that of a mean
_ROUNDS = 8
_WILD = 0.4


class _Legs(NamedTuple):
    """`cell` numbers the hours that have legs, and `hours` gives each cell's hour."""

    hours: Array
    cell: Array
    starts: Array
    ends: Array
    drives: Array
    logs: Array

    @staticmethod
    def of(driven: Sequence[DrivenHour]) -> "_Legs":
        driven = sorted(driven, key=lambda each: each.hour)
        starts, ends, drives, paces = (
            np.array([value for each in driven for value in getattr(each, name)])
            for name in ("starts", "ends", "drives", "paces")
        )
        cell = np.repeat(np.arange(len(driven)), [len(each.paces) for each in driven])
        hours = np.array([each.hour for each in driven], np.int64)
        return _Legs(hours, cell, starts, ends, drives, np.log(paces))

    def across(self, before: Array, own: Array, after: Array) -> Array:
        """The pace over each whole leg, from the paces of its hour and of the two beside it."""
        hour, length = self.hours[self.cell], np.maximum(self.ends - self.starts, 1e-9)
        early = np.maximum(0.0, hour - self.starts) / length
        late = np.maximum(0.0, self.ends - hour - 1) / length
        speed = early * np.exp(-before) + (1 - early - late) * np.exp(-own) + late * np.exp(-after)
        return np.asarray(-np.log(speed))

    def by_length(self, lengths: tuple[float, ...]) -> Array:
        return np.asarray(np.log(np.interp(self.drives, *length_curve(lengths)) / self.drives))


def for_day(day: int, driven: Sequence[DrivenHour]) -> Pace:
    """The pace that the days before `day` lead one to expect."""
    clear, told = (
        _Legs.of([each for each in driven if each.told == kind and day_of(each.hour) < day])
        for kind in (False, True)
    )
    lengths = _lengths(told if len(told.logs) > len(clear.logs) else clear)
    (week, width), (told_week, told_width) = (_week(each, lengths, day) for each in (clear, told))
    spread = _spread(told_width if len(told.logs) > len(clear.logs) else width)
    return Pace(day, HourlyPace(week), HourlyPace(told_week), lengths, spread, spread)


def with_today(pace: Pace, driven: Sequence[DrivenHour]) -> Pace:
    """The pace with what the legs of its own day show."""
    drifts, width = [], 0.0
    for kind, hourly in ((False, pace.clear), (True, pace.told)):
        legs = _Legs.of([e for e in driven if e.told == kind and day_of(e.hour) == pace.day])
        if len(legs.logs) < ENOUGH_LEGS:
            drifts.append(hourly)
            continue
        usual = (
            np.log([hourly.usual(h + step) for h in legs.hours.tolist()]) for step in (-1, 0, 1)
        )
        expected = legs.across(*(each[legs.cell] for each in usual)) + legs.by_length(pace.lengths)
        in_time = np.argsort(legs.ends, kind="stable")
        errors, ends = (legs.logs - expected)[in_time], legs.ends[in_time]
        noise, hours = _scatter(np.diff(errors)) / sqrt(2), len(legs.hours)
        # An hour's jam says little about the evening, but five slow hours do.
        today = _beyond_chance(errors, noise) * hours / (hours + 2)
        latest = errors[-max(ENOUGH_LEGS, int((ends > ends[-1] - RECENT_HOURS).sum())) :]
        recent = today + _beyond_chance(latest - today, noise)
        today, recent = (exp(each) if abs(each) > NEGLIGIBLE else 1.0 for each in (today, recent))
        drifts.append(replace(hourly, today=today, recent=recent, since=float(ends[-1])))
        if len(errors) >= 2 * ENOUGH_LEGS:
            width = max(width, _scatter(errors - np.median(errors)))
    spread = max(pace.spread, _spread(width), key=lambda each: each.high)
    return replace(pace, clear=drifts[0], told=drifts[1], spread_today=spread)


def _spread(deviation: float) -> Triangle:
    width = SPREAD_IN_DEVIATIONS * deviation
    return Triangle(exp(-width), 1.0, exp(width)) if width > NEGLIGIBLE else CRISP


def _scatter(errors: Array) -> float:
    """As a standard deviation about 0, on which a few wild values have no hold."""
    return 1.4826 * float(np.median(np.abs(errors))) if len(errors) else 0.0


def _beyond_chance(errors: Array, noise: float) -> float:
    """Their median, shrunk to 0 as it nears what noise alone would give."""
    median, variance = float(np.median(errors)), _MEDIAN_VARIANCE * noise**2 / len(errors)
    return median * max(0.0, 1 - 2 * variance / median**2) if median else 0.0


def _medians(values: Array, groups: Array, count: int, weights: Array | None = None) -> Array:
    """The weighted median of each group, and 0 for a group with no values."""
    weights = np.ones(len(values)) if weights is None else weights
    order = np.lexsort((values, groups))
    passed, totals = np.cumsum(weights[order]), np.bincount(groups, weights, count)
    halfway, slack = np.cumsum(totals) - totals / 2, 1e-6 * totals
    low, high = (
        values[order][np.searchsorted(passed, halfway + side).clip(max=len(values) - 1)]
        for side in (-slack, slack)
    )
    return np.where(totals > 0, (low + high) / 2, 0.0)


def _errors(legs: _Legs, cells: Array, lengths: tuple[float, ...]) -> Array:
    """What neither its hours nor its length explain of each leg. An hour with no legs of its own
    counts as its neighbour."""
    adjoins = np.diff(legs.hours) == 1
    before, after = cells.copy(), cells.copy()
    before[1:][adjoins], after[:-1][adjoins] = cells[:-1][adjoins], cells[1:][adjoins]
    hourly = legs.across(before[legs.cell], cells[legs.cell], after[legs.cell])
    return np.asarray(legs.logs - hourly - legs.by_length(lengths))


def _cells(legs: _Legs, lengths: tuple[float, ...]) -> Array:
    """The pace of each hour that has legs."""
    cells = np.zeros(len(legs.hours))
    for _ in range(_ROUNDS // 2):
        cells += _medians(_errors(legs, cells, lengths), legs.cell, len(cells))
    return cells


def _noise(legs: _Legs, errors: Array) -> float:
    """From one leg to the next within an hour."""
    return _scatter(np.diff(errors)[np.diff(legs.cell) == 0]) / sqrt(2)


def _lengths(legs: _Legs) -> tuple[float, ...]:
    """The factor for each of `LENGTHS`, over that of the commonest. Empty if none stands out."""
    knots = np.log(LENGTHS)
    # The share of each leg's time that rests on each factor.
    alone = (length_curve(tuple(row)) for row in np.eye(len(knots)))
    shares = np.array([np.interp(legs.drives, *curve) for curve in alone]) / legs.drives
    counts = shares.sum(axis=1)
    known, commonest = counts >= LEGS_FOR_A_LENGTH, counts.argmax()
    if known.sum() < 2:
        return ()
    cells, logs, lengths = _cells(legs, ()), np.zeros(len(knots)), (1.0,) * len(knots)
    errors = _errors(legs, cells, lengths)
    for _ in range(_ROUNDS):
        # A median would stall here, as the middle leg of every hour has no error at all.
        most = min(_WILD, 2 * _noise(legs, errors))
        logs += shares @ errors.clip(-most, most) / counts.clip(min=1)
        logs = np.interp(knots, knots[known], logs[known])
        taken = np.maximum.accumulate(logs + knots / 2)  # a longer drive takes longer
        lengths = tuple(np.exp(taken - knots / 2).tolist())
        cells += _medians(_errors(legs, cells, lengths), legs.cell, len(cells))
        errors = _errors(legs, cells, lengths)
    logs = np.log(lengths) - np.log(lengths[commonest])
    chance = 4 * _noise(legs, errors) * np.sqrt(1 / counts[known] + 1 / counts[commonest])
    stands_out = np.abs(logs[known]) > np.maximum(2 * NEGLIGIBLE, chance)
    return tuple(np.exp(logs).tolist()) if stands_out.any() else ()


def _week(legs: _Legs, lengths: tuple[float, ...], day: int) -> tuple[tuple[float, ...], float]:
    """The pace of each hour of the week, and how far a new leg is likely to lie from it."""
    if len(legs.logs) < ENOUGH_LEGS:
        return (), 0.0
    cells, counts = _cells(legs, lengths), np.bincount(legs.cell)
    errors = _errors(legs, cells, lengths)
    noise = _noise(legs, errors)
    doubts = _MEDIAN_VARIANCE * noise**2 / counts
    day_to_day = _day_to_day(legs, cells, doubts)
    ages = day - legs.hours // DAY_HOURS - 1
    trust = 0.5 ** (ages / HALF_LIFE_DAYS) / (doubts + max(day_to_day, _LEAST_DAY_TO_DAY) ** 2)
    weights = (trust / np.maximum(counts, LEGS_FOR_A_LEVEL))[legs.cell]
    values, slots = cells[legs.cell] + errors, legs.hours[legs.cell] % WEEK_HOURS
    hours, week = np.arange(WEEK_HOURS), np.zeros(WEEK_HOURS)
    for groups, expected in (
        (0 * hours, _OVERALL),
        (hours % DAY_HOURS, _HOUR),
        (hours % DAY_HOURS + DAY_HOURS * (hours >= 5 * DAY_HOURS), _WEEKEND),
        (hours, _WEEKDAY),
    ):
        own = groups[slots]
        evidence = np.bincount(own, weights, WEEK_HOURS)
        evidence *= np.bincount(own, minlength=WEEK_HOURS) >= LEGS_FOR_A_LEVEL
        shift = _medians(values - week[slots], own, WEEK_HOURS, weights)
        week += (shift * evidence / (evidence + expected**-2))[groups]
    days = len(np.unique(legs.hours // DAY_HOURS))
    unsure = sqrt((day_to_day**2 + float(np.median(doubts))) / days)
    table = tuple(np.exp(week).tolist()) if np.abs(week).max() > NEGLIGIBLE else ()
    return table, hypot(noise, day_to_day, unsure)


def _day_to_day(legs: _Legs, cells: Array, doubts: Array) -> float:
    """How much the same hour differs from week to week. Until weeks can be compared, the difference
    between days stands in for that, and before that the difference between hours."""

    def steps(period: int) -> Array:
        order = np.lexsort((legs.hours, legs.hours % period))
        changes: Array = np.diff(cells[order])[np.diff(legs.hours[order] % period) == 0]
        return changes / sqrt(2)

    enough = max(ENOUGH_LEGS, len(cells) / 3)
    compared = (each for each in map(steps, (WEEK_HOURS, DAY_HOURS)) if len(each) >= enough)
    seen = _scatter(next(compared, cells - np.median(cells)))
    return sqrt(max(0.0, seen**2 - float(np.median(doubts))))
