"""Turns the trips of a solution into a timed day for each courier."""

from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from milkrun.couriers.model import CallKind, CourierCall, Role, Schedule
from milkrun.couriers.tables import CourierTables
from milkrun.couriers.trips import TripEnd, Trips


class _Trip(NamedTuple):
    source: tuple[TripEnd, int]
    target: tuple[TripEnd, int]
    stops: list[int]
    ridden: bool


class _Meeting(NamedTuple):
    van: str
    pickup: CourierCall
    home: CourierCall


def schedules_of(
    layout: CourierTables, trips: list[Trips], uses: dict[int, int]
) -> tuple[Schedule, ...]:
    """`uses` is keyed by a trip's position among all of `trips`."""
    ends = np.cumsum([len(each.source) for each in trips])
    chosen: dict[Role, list[_Trip]] = {role: [] for role in Role}
    for position, times in uses.items():
        block = int(np.searchsorted(ends, position, side="right"))
        shape, row = trips[block], position - ends[block]
        source = shape.source_kind, int(shape.source[row])
        target = shape.target_kind, int(shape.target[row])
        trip = _Trip(source, target, shape.stops[row].tolist(), shape.ridden)
        chosen[shape.role] += [trip] * times
    meetings: dict[int, _Meeting] = {}
    schedules = []
    # Vans come first, since the walkers meet them.
    for role in (Role.VAN, Role.WALKER):
        for number, day in enumerate(_days(_outings(chosen[role])), 1):
            name = f"{layout.problem.vehicle(role).id}-{number}"
            courier = _Courier(layout, role, name, meetings, layout.depot)
            for trip in day:
                courier.make(trip)
            schedules.append(Schedule(name, role, tuple(courier.calls), courier.distance))
    return tuple(schedules)


def _outings(trips: list[_Trip]) -> list[list[_Trip]]:
    """Chains from the depot to the depot, in order of departure."""
    outings = [[trip] for trip in sorted(trips) if trip.source[0] is TripEnd.DEPOT]
    onward = [trip for trip in trips if trip.source[0] is not TripEnd.DEPOT]
    for outing in outings:
        while outing[-1].target[0] is not TripEnd.DEPOT:
            outing.append(next(trip for trip in onward if trip.source == outing[-1].target))
            onward.remove(outing[-1])
    return outings


def _days(outings: list[list[_Trip]]) -> list[list[_Trip]]:
    """Each outing goes to whoever has been back longest, which takes the fewest couriers."""
    days: list[list[_Trip]] = []
    for outing in outings:
        rested = min(days, key=lambda day: day[-1].target, default=None)
        if rested is not None and rested[-1].target <= outing[0].source:
            rested += outing
        else:
            days.append(outing)
    return days


@dataclass(slots=True)
class _Courier:
    layout: CourierTables
    role: Role
    name: str
    meetings: dict[int, _Meeting]
    place: int
    now: float = 0.0
    distance: float = 0.0
    calls: list[CourierCall] = field(default_factory=list)

    def make(self, trip: _Trip) -> None:
        layout, orders = self.layout, self.layout.problem.orders
        if trip.source[0] is TripEnd.DEPOT:
            self.now = (
                layout.movers[self.role].shift.earliest + trip.source[1] * layout.problem.step
            )
        for stop in trip.stops:
            set_off, arrival = self._go(stop)
            start = max(arrival, float(layout.opens[stop]))
            self.now = start + float(layout.service[stop])
            self._call(CallKind.PICKUP, orders[stop].id, set_off, arrival, start, self.now)
        if trip.ridden:
            met, (van, pickup, home) = self.calls.pop(), self.meetings[self.place]
            times = met.set_off, met.arrival, met.start, pickup.end
            self.calls += [CourierCall(CallKind.RIDE, met.order, *times, van), home]
            self.place = layout.depot
        elif trip.target[0] is TripEnd.MEETING:
            site = trip.target[1]
            (set_off, arrival), (van, pickup, _) = self._go(site), self.meetings[site]
            self.now = float(layout.parting[site])
            times = set_off, arrival, max(arrival, pickup.start), self.now
            self.calls.append(CourierCall(CallKind.HANDOVER, pickup.order, *times, van))
        elif trip.target[0] is TripEnd.DEPOT:
            set_off, arrival = self._go(layout.depot)
            self._call(CallKind.DEPOT, "", set_off, arrival, arrival, arrival)
            if self.role is Role.VAN:
                self.meetings[trip.stops[-1]] = _Meeting(self.name, *self.calls[-2:])

    def _go(self, place: int) -> tuple[float, float]:
        mover, leg = self.layout.movers[self.role], (self.place, place)
        self.place = place
        self.distance += float(mover.distances[leg])
        return self.now, self.now + float(mover.seconds[leg])

    def _call(
        self, kind: CallKind, order: str, set_off: float, arrival: float, start: float, end: float
    ) -> None:
        self.calls.append(CourierCall(kind, order, set_off, arrival, start, end))
