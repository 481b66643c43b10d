"""When each vehicle works, worked out from the fleet's description alone."""

from collections.abc import Sequence
from dataclasses import replace
from datetime import datetime, timedelta
from math import floor, inf
from zoneinfo import ZoneInfo

from milkrun.model import Break, Fleet, Problem, Roster, RosterException, Vehicle, Window
from milkrun.model.vehicle import with_windows

_FAR = 1e11  # seconds; dates further off than this are beyond the calendar


class WallClock:
    """Wall time counts from the first date's midnight, and jumps when the clocks change."""

    def __init__(self, fleet: Fleet) -> None:
        self.length, self._origin = fleet.policy.day_length, fleet.origin or 0.0
        dated = fleet.origin is not None and self.length == 86_400
        self._zone = ZoneInfo(fleet.time_zone) if dated else None
        first = datetime.fromtimestamp(self._origin, self._zone) if dated else datetime(2001, 1, 1)
        self._midnight = datetime(first.year, first.month, first.day)
        self.first_weekday = first.weekday()

    def wall(self, moment: float) -> float:
        if self._zone is None or abs(moment) > _FAR / 2:
            return moment
        shown = datetime.fromtimestamp(self._origin + moment, self._zone).replace(tzinfo=None)
        return (shown - self._midnight).total_seconds()

    def moment(self, wall: float) -> float:
        if self._zone is None or abs(wall) > _FAR / 2:
            return wall
        shown = self._midnight + timedelta(seconds=wall)
        return shown.replace(tzinfo=self._zone).timestamp() - self._origin

    def day(self, moment: float) -> int:
        return floor(min(self.wall(moment), _FAR) / self.length) if self.length else 0

    def window(self, day: int, opens: float, closes: float) -> Window:
        first, last = (self.moment(day * (self.length or 0.0) + each) for each in (opens, closes))
        return Window(min(first, last), last)


class Rosters:
    def __init__(self, fleet: Fleet) -> None:
        self.clock = WallClock(fleet)
        self._holidays = {self.clock.day(each) for each in fleet.holidays}

    def shifts(
        self, vehicle: Vehicle, day: int, added: Sequence[RosterException] = ()
    ) -> list[Vehicle]:
        """The vehicle as it works each shift of that day, with exceptions `added` to its roster."""
        clock, roster = self.clock, vehicle.roster or Roster()
        joins = max(0, clock.day(vehicle.shift.earliest))
        if day < joins:
            return []

        def moved(window: Window) -> Window:
            if day == joins:
                return window
            return clock.window(day - joins, clock.wall(window.earliest), clock.wall(window.latest))

        rests = tuple(with_windows(rest, map(moved, rest.windows)) for rest in vehicle.breaks)
        own = replace(vehicle, shift=moved(vehicle.shift), breaks=rests, roster=None)
        pattern = () if day in self._holidays else roster.week or None
        for each in (*roster.exceptions, *added):
            last = each.first if each.last is None else each.last
            if clock.day(each.first) <= day <= clock.day(last):
                pattern = each.shifts
        if pattern is None:
            return [own]
        worked = []
        for shift in sorted(pattern, key=lambda each: each.opens):
            if shift.weekdays and (clock.first_weekday + day) % 7 not in shift.weekdays:
                continue
            hours = clock.window(day, shift.opens, shift.closes)
            breaks = tuple(
                Break(clock.window(day, each.opens, each.closes), each.duration)
                for each in shift.breaks
            ) or tuple(
                with_windows(rest, inside) for rest in rests if (inside := _within(rest, hours))
            )
            start, end = shift.start or own.start, shift.end or own.end
            worked.append(replace(own, shift=hours, start=start, end=end, breaks=breaks))
        return worked

    def begun_by(
        self, vehicle: Vehicle, moment: float, added: Sequence[RosterException] = ()
    ) -> list[Vehicle]:
        """The shifts of that day and of the day before that have begun, the latest first."""
        today = max(0, self.clock.day(moment + 1e-5))
        shifts = (each for day in (today - 1, today) for each in self.shifts(vehicle, day, added))
        return [each for each in shifts if each.shift.earliest <= moment + 1e-5][::-1]


def _within(rest: Break, hours: Window) -> list[Window]:
    last = hours.latest - rest.duration
    return [each for each in rest.windows if hours.earliest <= each.earliest <= last]


def for_a_plan(problem: Problem, served_by: dict[str, str]) -> Problem:
    """With the first date's shifts as its vehicles. A pin allows any shift of its vehicle."""
    fleet = problem.fleet
    if not (fleet.holidays or any(each.roster for each in fleet.vehicles)):
        return problem
    rosters, vehicles, owners = Rosters(fleet), [], {}
    for vehicle in fleet.vehicles:
        shifts = rosters.shifts(vehicle, 0)
        for number, each in enumerate(shifts, 1):
            name = vehicle.id if number == 1 else f"{vehicle.id}#{number}"
            gap = shifts[number].shift.earliest - each.shift.latest if shifts[number:] else inf
            names, overtime = each.territories | {vehicle.id}, min(each.max_overtime, gap)
            vehicles.append(replace(each, id=name, territories=names, max_overtime=overtime))
            owners[name] = vehicle.id
    orders = tuple(
        replace(order, vehicle=served_by[order.id])
        if order.vehicle and owners.get(served_by.get(order.id, "")) == order.vehicle
        else order
        for order in problem.orders
    )
    plain = replace(fleet, vehicles=tuple(vehicles), holidays=())
    return replace(problem, fleet=plain, orders=orders)
