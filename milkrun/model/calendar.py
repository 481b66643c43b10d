"""Working days. A dated fleet's 24-hour day follows its time zone through a change of clocks."""

from collections.abc import Collection
from dataclasses import replace
from datetime import datetime, time, timedelta
from functools import lru_cache
from math import floor, inf
from zoneinfo import ZoneInfo

from milkrun.model.basics import Window
from milkrun.model.fleet import Fleet
from milkrun.model.roster import Roster, RosterException, Shift
from milkrun.model.vehicle import Break, Vehicle, with_windows

_DAY = 86_400.0
_EVERY_DAY = Roster()
_LAST_DATE = 2e11  # Unix times beyond this are near the end of what `datetime` can hold


class Calendar:
    """Days are numbered from 0. A fleet without a `day_length` has that one day only."""

    def __init__(self, fleet: Fleet) -> None:
        self._length = fleet.policy.day_length
        self._origin = fleet.origin or 0.0
        dated = fleet.origin is not None and self._length == _DAY
        self._zone = ZoneInfo(fleet.time_zone) if dated else None
        self._shown_zone = None if fleet.origin is None else ZoneInfo(fleet.time_zone)
        self._holidays = set(map(self._date_of, fleet.holidays))
        self._slots = sorted(fleet.slots, key=lambda each: (each.opens, each.closes))
        self.slots_on = lru_cache(maxsize=128)(self._slots_on)

    @property
    def repeats(self) -> bool:
        return self._length is not None

    def day_of(self, moment: float) -> int:
        return 0 if moment <= 0 else self._date_of(moment)

    def _date_of(self, moment: float) -> int:
        """As `day_of`, but the dates before the origin's are below 0."""
        if self._length is None:
            return 0
        if self._is_local(moment):
            return (self._local(moment).date() - self._local(0.0).date()).days
        return floor(moment / self._length)

    def start_of(self, day: int) -> float:
        if self._length is None:
            return inf if day else 0.0
        if self._is_local(day * _DAY):
            date = self._local(0.0).date() + timedelta(days=day)
            return datetime.combine(date, time(), self._zone).timestamp() - self._origin
        return day * self._length

    def later(self, moment: float, days: int) -> float:
        """The same time of day, `days` on."""
        if self._length is None or days <= 0:
            return moment
        if self._is_local(moment + days * _DAY):
            return (self._local(moment) + timedelta(days=days)).timestamp() - self._origin
        return moment + days * self._length

    def on_day(self, vehicle: Vehicle, day: int) -> Vehicle:
        """The vehicle with its shift and breaks moved to that day."""
        days = day - self.day_of(vehicle.shift.earliest)
        if days <= 0:
            return vehicle

        def moved(window: Window) -> Window:
            return Window(self.later(window.earliest, days), self.later(window.latest, days))

        breaks = tuple(with_windows(rest, map(moved, rest.windows)) for rest in vehicle.breaks)
        return replace(vehicle, shift=moved(vehicle.shift), breaks=breaks)

    def at(self, day: int, time_of_day: float) -> float:
        """The moment at which the local clock shows that many seconds past the day's midnight."""
        if not self._is_local(day * _DAY):
            return self.start_of(day) + time_of_day
        midnight = datetime.combine(self._local(0.0).date(), time(), self._zone)
        return (midnight + timedelta(days=day, seconds=time_of_day)).timestamp() - self._origin

    def hours(self, day: int, opens: float, closes: float) -> Window:
        """An hour that a change of clocks skips can put an opening after its close."""
        last = self.at(day, closes)
        return Window(min(self.at(day, opens), last), last)

    def falls_on(self, weekdays: Collection[int], day: int) -> bool:
        first = self._local(0.0).weekday() if self._zone else 0
        return not weekdays or (first + day) % 7 in weekdays

    def days_of(self, exception: RosterException) -> range:
        last = exception.first if exception.last is None else exception.last
        return range(self._date_of(exception.first), self._date_of(min(last, _LAST_DATE / 2)) + 1)

    def rounds(self, vehicle: Vehicle, day: int) -> tuple[Vehicle, ...]:
        """The vehicle as it works on that day: once for each shift, in order, with no roster."""
        if day < self.day_of(vehicle.shift.earliest) or (day and not self.repeats):
            return ()
        roster, plain = (
            vehicle.roster or _EVERY_DAY,
            replace(vehicle, roster=None) if vehicle.roster else vehicle,
        )
        exception = next((e for e in reversed(roster.exceptions) if day in self.days_of(e)), None)
        if exception is None and day in self._holidays:
            return ()
        if exception is None and not roster.week:
            return (self.on_day(plain, day),)
        shifts = exception.shifts if exception else roster.week
        worked = sorted(
            (s for s in shifts if self.falls_on(s.weekdays, day)), key=lambda s: s.opens
        )
        return tuple(self._on_shift(plain, day, shift) for shift in worked)

    def works_nights(self, vehicle: Vehicle) -> bool:
        """Whether any of its shifts runs into the next day, and ends there."""
        roster, hours = vehicle.roster or _EVERY_DAY, vehicle.shift
        shifts = (*roster.week, *(each for one in roster.exceptions for each in one.shifts))
        own = hours.latest < inf and self.day_of(hours.latest - 1) > self.day_of(hours.earliest)
        return own or any(each.closes > (self._length or inf) for each in shifts)

    def show(self, moment: float) -> str:
        """For a message: the local date and time or, where the fleet has no dates, the seconds."""
        if self._shown_zone is None or not abs(self._origin + moment) < _LAST_DATE:
            return f"{moment:.10g} s"
        return f"{datetime.fromtimestamp(self._origin + moment, self._shown_zone):%Y-%m-%d %H:%M}"

    def _slots_on(self, day: int) -> dict[Window, float]:
        """The day's slots of the grid in order, each with its cut-off."""
        return {
            self.hours(day, each.opens, each.closes): self.at(day, each.opens - each.cutoff)
            for each in self._slots
            if day >= 0 and self.falls_on(each.weekdays, day)
        }

    def _on_shift(self, vehicle: Vehicle, day: int, shift: Shift) -> Vehicle:
        hours = self.hours(day, shift.opens, shift.closes)
        breaks = [Break(self.hours(day, e.opens, e.closes), e.duration) for e in shift.breaks]
        for rest in () if breaks else self.on_day(vehicle, day).breaks:
            last = hours.latest - rest.duration
            if inside := [each for each in rest.windows if hours.earliest <= each.earliest <= last]:
                breaks.append(with_windows(rest, inside))
        start, end = shift.start or vehicle.start, shift.end or vehicle.end
        return replace(vehicle, shift=hours, start=start, end=end, breaks=tuple(breaks))

    def _is_local(self, moment: float) -> bool:
        return self._zone is not None and -_LAST_DATE / 4 < self._origin + moment < _LAST_DATE

    def _local(self, moment: float) -> datetime:
        return datetime.fromtimestamp(self._origin + moment, self._zone)
