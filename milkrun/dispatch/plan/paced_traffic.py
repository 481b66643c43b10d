"""The traffic and legs that plans use: what the fleet was told, with the pace that it learned."""

from bisect import bisect_right
from datetime import datetime
from math import floor
from zoneinfo import ZoneInfo

from milkrun.dispatch.state import State
from milkrun.fuzzy.pace import CRISP, DAY_HOURS, Pace, day_of, length_curve
from milkrun.model import Fleet, Traffic, Triangle
from milkrun.model.checks import MAX_SECONDS
from milkrun.model.validation import MAX_TRAFFIC_PERIODS
from milkrun.travel.paced import with_curve

PACE_SCOPE = "pace"
HOURS_BEFORE, HOURS_AHEAD = 6, 2 * DAY_HOURS
_DAY, _HOUR = 86_400.0, 3_600.0
_FIRST_MONDAY = 4 * _DAY  # of Unix time
_LAST_DATE = 2e11


def pace_of(state: State) -> Pace | None:
    """None until the fleet has driven a leg that it can learn from."""
    estimate = state.estimates.get(PACE_SCOPE)
    return estimate.pace if estimate else None


def hour_length(fleet: Fleet) -> float:
    return (fleet.policy.day_length or _DAY) / DAY_HOURS


def local_hour(fleet: Fleet, moment: float) -> float:
    """Hours on the local clock since a Monday's midnight. A fleet with no dates begins on one."""
    if fleet.origin is None or hour_length(fleet) != _HOUR:
        return moment / hour_length(fleet)
    unix_time = min(fleet.origin + moment, _LAST_DATE)
    offset = datetime.fromtimestamp(unix_time, ZoneInfo(fleet.time_zone)).utcoffset()
    return (unix_time + (offset.total_seconds() if offset else 0.0) - _FIRST_MONDAY) / _HOUR


def paced_legs(state: State, legs: Fleet) -> Fleet:
    pace = pace_of(state)
    return with_curve(legs, length_curve(pace.lengths) if pace and pace.lengths else None)


def paced_traffic(state: State, day: int | None = None) -> tuple[tuple[Traffic, ...], Triangle]:
    """The arguments of `DayPlan.set_traffic`, for the live plan or for the rounds of that `day`.

    Only the live plan follows how today differs from the usual.
    """
    pace, fleet, live = pace_of(state), state.fleet, day is None
    if pace is None:
        return state.traffic, CRISP
    spread = pace.spread_today if live else pace.spread
    drifts = live and any((e.today, e.recent) != (1, 1) for e in (pace.clear, pace.told))
    if not (pace.clear.week or pace.told.week or drifts or spread != CRISP):
        return state.traffic, CRISP
    credible, length = spread.credible(fleet.credibility), hour_length(fleet)
    since = pace.checked if day is None else state.calendar.start_of(day)
    since -= local_hour(fleet, since) % 1 * length
    hours = [round(since + step * length, 3) for step in range(-HOURS_BEFORE, HOURS_AHEAD)]
    told = [period.start for period in state.traffic]
    periods: list[Traffic] = []
    for start in sorted({*hours, *told[max(0, bisect_right(told, hours[0])) :]}):
        begun = bisect_right(told, start)
        factor = state.traffic[begun - 1].factor if begun else 1.0
        hourly = pace.clear if factor == 1 else pace.told
        hour = floor(local_hour(fleet, start) + 1e-6)
        factor *= hourly.usual(hour) * credible
        if live and day_of(hour) == pace.day:
            factor *= hourly.drift(hour + 0.5)
        factor = min(max(factor, 0.001), 1000.0)
        if not periods or periods[-1].factor != factor:
            periods.append(Traffic(start if periods else -MAX_SECONDS, factor))
    shares = Triangle(spread.low / credible, spread.mode / credible, spread.high / credible)
    return tuple(periods[:MAX_TRAFFIC_PERIODS]), shares
