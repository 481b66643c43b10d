"""The date under which each of a fleet's working days is recorded."""

from __future__ import annotations

from dataclasses import dataclass
from datetime import date, datetime, time, timedelta
from functools import cached_property
from math import floor, inf
from zoneinfo import ZoneInfo

from milkrun.model import Fleet, Policy, Window
from milkrun.model.calendar import Calendar
from milkrun.travel import Euclidean

_DAY = 86_400.0
# A fleet with no `day_length` whose shifts span no more than this has a single day, which lasts
# a while longer for the vehicles that are late.
_LONGEST_DAY = 2 * _DAY
_OVERRUN = 6 * 3600.0
_FIRST, _LAST = date(2, 1, 1), date(9998, 12, 31)
_FARTHEST = 2e11  # Unix seconds, well within what `datetime` can hold


@dataclass(frozen=True)
class FleetDates:
    """`origin` is the Unix time of second 0. A fleet that is not `dated` is given one here, so
    that its record begins on the date when it really began.

    A working day has the local date on which it starts, so a night shift stays in one piece.
    With no `day_length`, all that happens until `single_day` closes has the date on which that
    opens, and whatever happens later has the date of its own moment.
    """

    origin: float
    time_zone: str = "UTC"
    dated: bool = True
    day_length: float | None = None
    single_day: Window | None = None

    @staticmethod
    def of(fleet: Fleet, now: float, unix_time: float) -> FleetDates:
        """For a record that begins at `unix_time`, when the fleet's clock reads `now`."""
        length, single = fleet.policy.day_length, None
        opens = min((each.shift.earliest for each in fleet.vehicles), default=0.0)
        closes = max((each.shift.latest for each in fleet.vehicles), default=inf)
        if length is None and closes - opens <= _LONGEST_DAY:
            single = Window(opens, closes + _OVERRUN)
        origin = fleet.origin
        if origin is None:
            zone = ZoneInfo(fleet.time_zone)
            days = floor(max(0.0, opens if single else now) / (length or _DAY))
            first = _days_on(datetime.fromtimestamp(unix_time, zone).date(), -days)
            origin = datetime.combine(first, time(), zone).timestamp()
        return FleetDates(origin, fleet.time_zone, fleet.origin is not None, length, single)

    def date_of(self, day: int, moment: float) -> date:
        """That of something which belongs to the working `day`, and happens at `moment`."""
        if self.day_length is not None:
            if self.dated and self.day_length != _DAY:
                return self._local_date(day * self.day_length)
            return _days_on(self._first, day)
        if self.single_day and moment <= self.single_day.latest:
            moment = self.single_day.earliest
        if self.dated:
            return self._local_date(moment)
        return _days_on(self._first, floor(min(max(0.0, moment), _FARTHEST) / _DAY))

    def date_at(self, moment: float) -> date:
        return self.date_of(self._calendar.day_of(moment), moment)

    def day_on(self, when: date) -> int:
        """The first working day that starts on that date or later."""
        if self.day_length is None:
            return 0
        if self.dated and self.day_length != _DAY:
            return -floor(-self._midnight(when) / self.day_length)
        return (when - self._first).days

    def hours(self, when: date) -> Window:
        """When the date starts and ends, on the fleet's clock."""
        return Window(self._start(when), self._start(_days_on(when, 1)))

    def _start(self, when: date) -> float:
        if self.day_length is not None:
            return self._calendar.start_of(self.day_on(when))
        start = self._midnight(when) if self.dated else (when - self._first).days * _DAY
        if self.single_day and when > self.date_of(0, self.single_day.earliest):
            return max(start, self.single_day.latest)
        return start

    def _midnight(self, when: date) -> float:
        return datetime.combine(when, time(), ZoneInfo(self.time_zone)).timestamp() - self.origin

    def _local_date(self, moment: float) -> date:
        unix_time = min(max(self.origin + moment, -_FARTHEST / 4), _FARTHEST)
        return datetime.fromtimestamp(unix_time, ZoneInfo(self.time_zone)).date()

    @cached_property
    def _first(self) -> date:
        return datetime.fromtimestamp(self.origin, ZoneInfo(self.time_zone)).date()

    @cached_property
    def _calendar(self) -> Calendar:
        origin, policy = self.origin if self.dated else None, Policy(day_length=self.day_length)
        return Calendar(
            Fleet((), Euclidean(), policy=policy, origin=origin, time_zone=self.time_zone)
        )


def _days_on(first: date, days: int) -> date:
    return first + timedelta(min(max(days, (_FIRST - first).days), (_LAST - first).days))
