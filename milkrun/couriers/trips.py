"""Enumerates every trip that keeps its times, one more stop at a time.

A trip goes from node to node. The nodes are the depot at each step of the shift, a customer's
door as its window opens, and the meeting with the van whose trip ends at a customer. A walker who
leaves a meeting and is early for the next customer passes through its door, so the trips from
there are listed once rather than once for each meeting.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from enum import IntEnum
from math import inf
from typing import NamedTuple

import numpy as np

from milkrun.couriers.model import Role
from milkrun.couriers.successors import Successors, ranges
from milkrun.couriers.tables import TOLERANCE, CourierTables, Floats, Ints, Mask
from milkrun.errors import InputError

# Sequences times customers that are tried at once, which bounds the memory.
_BLOCK = 1_000_000


class TripEnd(IntEnum):
    DEPOT = 0
    DOOR = 1
    MEETING = 2


@dataclass(frozen=True, slots=True)
class Trips:
    """Trips of one shape, a row each. `source` and `target` are steps or customers."""

    role: Role
    source_kind: TripEnd
    target_kind: TripEnd
    source: Ints
    target: Ints
    stops: Ints
    distance: Floats
    ridden: bool = False

    @property
    def cooperative(self) -> bool:
        return not self.source_kind is self.target_kind is TripEnd.DEPOT


class _Sequences(NamedTuple):
    """Setting off at t, up to `latest`, the last stop is done at max(`done`, t + `duration`)."""

    origin: Ints
    stops: Ints
    done: Floats
    duration: Floats
    latest: Floats
    due: Floats
    distance: Floats

    @property
    def place(self) -> Ints:
        return self.stops[:, -1] if self.stops.shape[1] else self.origin

    def rows(self, chosen: Ints | Mask | slice) -> "_Sequences":
        return _Sequences._make(column[chosen] for column in self)


def enumerate_trips(layout: CourierTables, max_trips: int) -> list[Trips]:
    """Raises `InputError` as soon as the trips, or the sequences tried, pass `max_trips`."""
    search = _Enumeration(layout, max_trips)
    trips = list(search.trips(Role.VAN, TripEnd.DEPOT))
    for each in trips:
        search.meetings[each.stops[:, -1]] = True
    # A meeting that took no time could lie on a cycle of trips that no walker makes.
    search.meetings &= layout.parting > layout.opens + 100 * TOLERANCE
    trips += search.trips(Role.WALKER, TripEnd.DEPOT)
    search.meetings &= layout.movers[Role.WALKER].serves.any()
    for source_kind in (TripEnd.MEETING, TripEnd.DOOR) if search.meetings.any() else ():
        trips += search.trips(Role.WALKER, source_kind)
    trips += search.empty_handed()
    return [each for each in trips if len(each.source)]


class _Enumeration:
    def __init__(self, layout: CourierTables, max_trips: int) -> None:
        self.layout = layout
        self.meetings = np.zeros(layout.depot, bool)
        self._max_trips = max_trips
        self._spent = {"sequences": 0, "trips": 0}
        self._crowding = np.zeros(layout.depot, np.int64)
        self._successors = {role: Successors(layout, role) for role in Role}

    def trips(self, role: Role, source_kind: TripEnd) -> Iterator[Trips]:
        level = [self._starts(role, source_kind)]
        height = max(1, _BLOCK // max(1, self.layout.depot))
        for _ in range(self.layout.problem.stops_per_trip or self.layout.depot):
            level = [
                self._extended(role, source_kind, sequences.rows(slice(top, top + height)))
                for sequences in level
                for top in range(0, len(sequences.done), height)
            ]
            if not level:
                return
            level = [_Sequences._make(map(np.concatenate, zip(*level, strict=True)))]
            yield self._to_depot(role, source_kind, level[0])
            for top in range(0, len(level[0].done), height) if role is Role.WALKER else ():
                yield self._to_meetings(source_kind, level[0].rows(slice(top, top + height)))

    def _starts(self, role: Role, source_kind: TripEnd) -> _Sequences:
        layout, mover = self.layout, self.layout.movers[role]
        if source_kind is TripEnd.DEPOT:
            origin, ready = np.array([layout.depot]), np.array([float(mover.shift.earliest)])
        elif source_kind is TripEnd.DOOR:
            origin = np.flatnonzero(mover.serves)
            ready = layout.opens[origin]
        else:
            origin = np.flatnonzero(self.meetings)
            ready = layout.parting[origin]
        zero, never = np.zeros(len(origin)), np.full(len(origin), inf)
        no_stops = np.zeros((len(origin), 0), np.int64)
        return _Sequences(origin, no_stops, ready, zero, never, never, zero)

    def _extended(self, role: Role, source_kind: TripEnd, before: _Sequences) -> _Sequences:
        layout, mover = self.layout, self.layout.movers[role]
        successors, length = self._successors[role], before.stops.shape[1]
        if source_kind is TripEnd.DOOR and not length:
            row, stop = np.arange(len(before.origin)), before.origin
            seconds = distance = np.zeros(len(row))
        else:
            row, stop = successors.of(before.place, before.due)
            leg = before.place[row], stop
            seconds, distance = mover.seconds[leg], mover.distances[leg]
        arrival = before.done[row] + seconds
        start = np.maximum(arrival, layout.opens[stop])
        due = np.minimum(before.due[row], layout.due[stop])
        kept = start <= np.minimum(layout.closes[stop], mover.shift.latest) + TOLERANCE
        kept &= start + successors.least_to_finish[stop] <= due + TOLERANCE
        for earlier in before.stops.T:
            kept &= earlier[row] != stop
        if source_kind is TripEnd.MEETING:
            kept &= before.origin[row] != stop
            kept &= length > 0 or arrival > layout.opens[stop]
        row, stop = row[kept], stop[kept]
        reached = before.duration[row] + seconds[kept]
        stops = np.column_stack((before.stops[row], stop))
        self._crowding += np.bincount(stops.ravel(), minlength=layout.depot)
        self._spend("sequences", len(row), role, length + 1)
        return _Sequences(
            before.origin[row],
            stops,
            start[kept] + layout.service[stop],
            reached + layout.service[stop],
            np.minimum(before.latest[row], layout.closes[stop] - reached),
            due[kept],
            before.distance[row] + distance[kept],
        )

    def _to_depot(self, role: Role, source_kind: TripEnd, tried: _Sequences) -> Trips:
        layout, mover = self.layout, self.layout.movers[role]
        back = tried.done + mover.seconds[tried.place, -1]
        limit = np.minimum(tried.due, mover.shift.latest)
        kept = (back < inf) & (back <= limit + TOLERANCE)
        tried, back, limit = tried.rows(kept), back[kept], limit[kept]
        distance = tried.distance + mover.distances[tried.place, -1]
        target, length = layout.step_after(role, back), tried.stops.shape[1]
        if source_kind is not TripEnd.DEPOT:
            self._spend("trips", len(back), role, length)
            return Trips(
                role, source_kind, TripEnd.DEPOT, tried.origin, target, tried.stops, distance
            )
        # Of the departures that are back by the same step, only the last is worth listing.
        duration = tried.duration + mover.seconds[tried.place, -1]
        steps_away = np.maximum(1, layout.step_after(role, mover.shift.earliest + duration))
        last = np.maximum(0, layout.step_before(role, np.minimum(tried.latest, limit - duration)))
        first = np.clip(target - steps_away, 0, last)
        choices = last - first + 1
        self._spend("trips", int(choices.sum()), role, length)
        row, source = ranges(first, choices)
        target = np.maximum(target[row], source + steps_away[row])
        return Trips(
            role, TripEnd.DEPOT, TripEnd.DEPOT, source, target, tried.stops[row], distance[row]
        )

    def _to_meetings(self, source_kind: TripEnd, tried: _Sequences) -> Trips:
        layout, walker = self.layout, self.layout.movers[Role.WALKER]
        seconds = walker.seconds[tried.place, :-1]
        allowed = self.meetings & (tried.done[:, None] + seconds <= layout.opens + TOLERANCE)
        allowed &= layout.driven_home <= tried.due[:, None] + TOLERANCE
        allowed &= layout.parting <= walker.shift.latest + TOLERANCE
        allowed[np.arange(len(seconds))[:, None], tried.stops] = False
        row, site = np.nonzero(allowed)
        self._spend("trips", len(row), Role.WALKER, tried.stops.shape[1])
        tried = tried.rows(row)
        source = tried.origin
        if source_kind is TripEnd.DEPOT:
            in_time = layout.opens[site] - tried.duration - seconds[row, site]
            leave = np.minimum(tried.latest, in_time)
            source = np.maximum(0, layout.step_before(Role.WALKER, leave))
        distance = tried.distance + walker.distances[tried.place, site]
        return Trips(Role.WALKER, source_kind, TripEnd.MEETING, source, site, tried.stops, distance)

    def empty_handed(self) -> Iterator[Trips]:
        """From a meeting: walking to a door, walking home, and riding home."""
        layout, walker = self.layout, self.layout.movers[Role.WALKER]

        def onward(
            kind: TripEnd, site: Ints, target: Ints, distance: Floats, ridden: bool
        ) -> Trips:
            no_stops = np.zeros((len(site), 0), np.int64)
            return Trips(
                Role.WALKER, TripEnd.MEETING, kind, site, target, no_stops, distance, ridden
            )

        early = layout.parting[:, None] + walker.seconds[:-1, :-1] <= layout.opens
        site, door = np.nonzero(early & self.meetings[:, None] & walker.serves)
        yield onward(TripEnd.DOOR, site, door, walker.distances[site, door], False)
        walked_home = layout.parting + walker.seconds[:-1, -1]
        for back, ridden in ((walked_home, False), (layout.driven_home, True)):
            in_time = (back < inf) & (back <= walker.shift.latest + TOLERANCE)
            site = np.flatnonzero(self.meetings & in_time)
            distance = np.zeros(len(site)) if ridden else walker.distances[site, -1]
            step = layout.step_after(Role.WALKER, back[site])
            yield onward(TripEnd.DEPOT, site, step, distance, ridden)

    def _spend(self, what: str, count: int, role: Role, length: int) -> None:
        self._spent[what] += count
        if self._spent[what] <= self._max_trips:
            return
        problem = self.layout.problem
        crowded = ", ".join(problem.orders[at].id for at in np.argsort(-self._crowding)[:3])
        raise InputError(
            "orders",
            f"allow more than {self._max_trips:,} trips, too many to list. The count passed that "
            f"among {role} trips of {length} {'stop' if length == 1 else 'stops'}, and is densest "
            f"around orders {crowded}. Split the day by area or by time; narrow the windows; "
            "lower stops_per_trip or raise step under [couriers]; or raise --max-trips",
        )
