"""Finds times for a sequence of stops, by trial.

Everything starts as early as it can. When that makes a ride or the day too long, the pickup or
the departure is put off by the excess and the route is timed again. Putting off never makes
anything earlier, so this ends at the earliest times that keep the rules, if there are any.
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from itertools import islice
from math import inf
from typing import NamedTuple

from milkrun.checker.legs import arrival, driven
from milkrun.checker.resting import RestingDriver, break_window, pause_choices
from milkrun.checker.stated import check_breaks, check_deadlines, check_spans, worked
from milkrun.checker.tour import Call, Tour
from milkrun.checker.verdict import Findings, exceeds
from milkrun.model import Route, Stop, StopKind, Triangle

Length = Callable[[Triangle], float]

_MAX_ROUNDS = 2000
_MAX_PLACEMENTS = 50_000


class _Halts(NamedTuple):
    """The leg of each break, and the legs that end in a rest. `eager` breaks begin as they open."""

    legs_of_breaks: Sequence[int] = ()
    pauses: frozenset[int] = frozenset()
    eager: bool = False
    leaves: float = -inf


def find_times(tour: Tour, length: Length, stated: Route | None = None) -> tuple[Route, Findings]:
    """The first schedule that keeps every time limit, or else the one that breaks fewest.

    The rests of a `stated` route are tried first. In traffic, how long a drive takes depends on
    when it begins, so the stated departure is tried too.
    """
    best = None
    # In traffic, the break that brings the vehicle in soonest may not leave the least driving.
    jammed = tour.fleet.traffic and tour.breaks and tour.vehicle.max_driving < inf
    departures = [-inf]
    if stated and stated.stops and tour.fleet.traffic and tour.vehicle.rest_after < inf:
        departures.append(stated.stops[0].set_off)
    choices = (
        _Halts(legs_of_breaks, pauses, eager, leaves)
        for pauses in pause_choices(tour, stated)
        for legs_of_breaks in _placements(tour, length)
        for leaves in departures
        for eager in (False, True)[: 1 + bool(jammed)]
    )
    for halts in islice(choices, _MAX_PLACEMENTS):
        route = _settled(tour, length, halts)
        findings = Findings(tour.vehicle.id)
        check_breaks(tour, route, findings, closes=True)
        check_deadlines(tour, route, findings)
        check_spans(tour, route, findings)
        if best is None or len(findings.violations) < len(best[1].violations):
            best = route, findings
        if not findings.violations:
            break
    assert best
    return best


def _placements(tour: Tour, length: Length) -> Iterator[tuple[int, ...]]:
    """For each break, the leg on which it is taken. Hopeless legs are passed over."""
    if not tour.breaks:
        yield ()
        return
    unbroken = replace(tour, vehicle=replace(tour.vehicle, rest_after=inf))
    ends = [-inf, *(stop.end for stop in _forward(unbroken, length, _Halts(), {}).stops)]
    closes = [*(call.windows[-1].latest if call.windows else inf for call in tour.calls), inf]

    def extend(chosen: tuple[int, ...]) -> Iterator[tuple[int, ...]]:
        if len(chosen) == len(tour.breaks):
            yield chosen
            return
        rest = tour.breaks[len(chosen)]
        every = range(chosen[-1] if chosen else 0, len(closes))
        hopeful = [
            at
            for at in every
            if not exceeds(ends[at], rest.windows[-1].latest)
            and not exceeds(rest.window.earliest + rest.duration, closes[at])
        ]
        # The latest leg first: it is the one on which a driver would naturally stop.
        for at in reversed(hopeful or every[:1]):
            yield from extend((*chosen, at))

    yield from extend(())


def _settled(tour: Tour, length: Length, halts: _Halts) -> Route:
    # The key is the order whose pickup is put off, or None for the departure.
    put_off: dict[str | None, float] = {}
    route = _forward(tour, length, halts, put_off)
    for _ in range(_MAX_ROUNDS):
        wanted = dict(_later_starts(tour, route))
        if not wanted:
            break
        later = _forward(tour, length, halts, put_off := put_off | wanted)
        missed = Findings()
        check_deadlines(tour, later, missed)
        check_breaks(tour, later, missed, closes=True)
        if missed.violations:
            break
        route = later
    return route


def _later_starts(tour: Tour, route: Route) -> Iterator[tuple[str | None, float]]:
    """What must be put off, leaving out whatever no delay could shorten."""

    def can_shrink(first: int, last: int, limit: float, stops: Sequence[Stop]) -> bool:
        factor = min((period.factor for period in tour.fleet.traffic), default=1.0)
        driving = sum(way.seconds for way in tour.legs[first : last + 1]) * min(1.0, factor)
        return not exceeds(driving + sum(stop.end - stop.start for stop in stops), limit)

    limit = tour.vehicle.max_duration
    too_long = route.stops and exceeds(route.returned, route.stops[0].set_off + limit)
    if too_long and not tour.departed and can_shrink(0, len(tour.calls), limit, route.stops):
        yield None, route.returned - limit
    pickups: dict[str, tuple[int, Stop]] = {}
    for position, (call, stop) in enumerate(worked(tour, route)):
        if stop.kind is StopKind.PICKUP:
            pickups[stop.order] = position, stop
        elif call.order and stop.order in pickups:
            (first, pickup), limit = pickups[stop.order], call.order.max_ride
            if exceeds(stop.start, pickup.end + limit):
                between = route.stops[route.stops.index(pickup) + 1 : route.stops.index(stop)]
                if can_shrink(first + 1, position, limit, between):
                    yield stop.order, stop.start - limit - (pickup.end - pickup.start)


def _forward(tour: Tour, length: Length, halts: _Halts, put_off: dict[str | None, float]) -> Route:
    clock = length(Triangle.of(tour.progress.ready))
    if not tour.departed:
        clock = max(clock, tour.vehicle.shift.earliest, put_off.get(None, halts.leaves))
    stops: list[Stop] = []
    driver, releases = (
        RestingDriver(tour) if tour.vehicle.rest_after < inf else None,
        tour.loaded_by(),
    )
    for position, (way, loaded) in enumerate(zip(tour.legs, releases, strict=True)):
        owed = [number for number, at in enumerate(halts.legs_of_breaks) if at == position]
        if driver:
            pause = position in halts.pauses
            clock, set_off, rests = driver.drive(max(clock, loaded), way.seconds, owed, pause=pause)
        else:
            clock, set_off, rests = _drive(tour, clock, loaded, way.seconds, owed, halts.eager)
        stops += rests
        if position < len(tour.calls):
            call = tour.calls[position]
            delay = (
                put_off.get(call.step.order, -inf) if call.step.kind is StopKind.PICKUP else -inf
            )
            start = _first_opening(call, max(clock, delay))
            end = start + length(call.work)
            kind, order, index = call.step.kind, call.step.order, call.step.index
            late = max(0.0, start - call.due)
            stops.append(Stop(kind, order, call.place, set_off, clock, start, end, index, late))
            clock = end
    return Route(tour.vehicle.id, tuple(stops), clock, tour.distance)


def _first_opening(call: Call, ready: float) -> float:
    ready = max(ready, call.order.released) if call.order else ready
    for window in call.windows:
        if not exceeds(ready, window.latest):
            return max(ready, window.earliest)
    return ready


def _drive(
    tour: Tour, clock: float, loaded: float, seconds: float, owed: list[int], eager: bool
) -> tuple[float, float, list[Stop]]:
    """The earliest arrival, the setting off for the leg's last stretch, and the breaks before."""
    traffic, set_off = tour.fleet.traffic, max(clock, loaded)
    reached = arrival(traffic, set_off, seconds)
    if not owed:
        return reached, set_off, []
    rest = tour.breaks[owed[0]]
    window = break_window(rest, set_off if eager else clock)
    first = max(set_off if eager else clock, window.earliest)
    last = first if eager else max(first, min(reached, window.latest))
    # Resting through a jam beats driving in it, so each change of traffic is worth a try.
    changes = [period.start - lead for period in traffic for lead in (0.0, rest.duration)]
    options = []
    for start in sorted({first, last, *(at for at in changes if first < at < last)}):
        moved, halted = min(set_off, start), min(reached, start)
        left = max(0.0, seconds - driven(traffic, moved, halted))
        end, index = start + rest.duration, tour.progress.breaks + owed[0]
        stop = Stop(StopKind.BREAK, "", None, moved, halted, start, end, index)
        done, resumed, later = _drive(tour, end, loaded, left, owed[1:], eager)
        in_time = not any(
            exceeds(taken.start, tour.breaks[number].windows[-1].latest)
            for taken, number in zip(later, owed[1:], strict=True)
        )
        options.append((not in_time, done, resumed, [stop, *later]))
    return min(options, key=lambda option: option[:2])[1:]
