"""What a vehicle's pings show about its stops."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import groupby, takewhile
from math import cos, hypot, radians

from milkrun.dispatch.events import Delay, Phase, Report
from milkrun.dispatch.records import Assignment
from milkrun.model import Place, StopKind
from milkrun.tracking.track import Ping, Track, TrackedStop

METRES_PER_DEGREE = 111_195.0
KEPT_PINGS = 8
WORK = (StopKind.VISIT, StopKind.PICKUP, StopKind.DELIVERY)


def opening(job: Assignment) -> float:
    return job.windows[0].earliest if job.windows else 0.0


@dataclass(frozen=True, slots=True)
class GpsRules:
    """A vehicle has arrived after `confirmations` pings in a row within `radius` of its stop, and
    has left after as many beyond twice that, so one stray fix decides nothing. It must stay for
    `dwell` seconds, or half the work if that is less, so that driving past is no visit. At a stop
    that is not its next it must stay for both, since a red light is the likelier cause.

    `radius` is in metres on the globe. On the plane, which has no unit, it defaults to 2% of the
    leg. A delay is reported each time it has changed by `late_after` seconds.
    """

    geographic: bool = False
    radius: float | None = None
    confirmations: int = 2
    late_after: float = 120.0
    dwell: float = 30.0

    def next_report(self, track: Track) -> Report | None:
        """The next phase that the pings prove, if any."""
        for stop in track.ahead:
            if (job := stop.assignment) and stop.near_since is not None:
                stayed = track.pings[-1].time - max(stop.near_since, opening(job))
                long_enough = stayed >= max(self.dwell, job.service.expected / 2)
                if long_enough and stop.arrived is None and self._is_at(track.pings[-1], job):
                    return _inferred(track, job, Phase.ARRIVED, stop.near_since)
        current = track.current
        if current is None or current.assignment is None:
            return None
        found = self._progress(track, current, current.assignment)
        return found and _inferred(track, current.assignment, *found)

    def with_halts(self, track: Track) -> Track:
        """Notes at which other stops the vehicle stands, while it is not at its current one."""
        current, pings = track.current, track.pings[-self.confirmations :]
        expected = current.assignment if current else None
        elsewhere = expected and expected.place and not any(self._is_at(p, expected) for p in pings)
        others = {stop.sequence for stop in _possible_out_of_turn(track) if elsewhere}

        def noted(stop: TrackedStop) -> TrackedStop:
            job, since = stop.assignment, None
            if job and stop.sequence in others:
                since = next((each.time for each in pings if self._is_at(each, job)), None)
            if since is not None and stop.near_since is not None:
                return stop
            return stop if since == stop.near_since else replace(stop, near_since=since)

        return replace(track, calls=tuple(map(noted, track.calls)))

    def _progress(
        self, track: Track, stop: TrackedStop, job: Assignment
    ) -> tuple[Phase, float] | None:
        since = max((each.finished or 0.0 for each in track.calls), default=0.0)
        pings = [each for each in track.pings if each.time >= max(since, job.not_before)]
        if job.place is None:
            ends = max(since, job.not_before + job.drive, opening(job)) + job.service.expected
            return (Phase.FINISHED, ends) if pings and pings[-1].time >= ends else None
        radius = self._radius(job)
        reached = stop.arrived if stop.arrived is not None else stop.started
        if reached is not None:
            away = self._trailing_away(pings, job.place, 2 * radius, after=reached)
            stayed = [p.time for p in pings if self._distance(p.place, job.place) <= 2 * radius]
            begins = max(reached, opening(job))
            left = len(away) >= self.confirmations
            # One who comes early and leaves before the window opens has yet to do the work.
            if job.kind in (None, StopKind.STANDBY) or (
                left and (stop.started is not None or (stayed and away[0].time >= begins))
            ):
                return Phase.FINISHED, max([reached, *stayed])
            working = stop.started is None and stayed and stayed[-1] >= begins and not away
            return (Phase.STARTED, begins) if working else None
        if stop.set_off is None and track.anchor:
            away = self._trailing_away(pings, track.anchor, 2 * radius, after=0.0)
            if len(away) >= self.confirmations:
                stayed = [each.time for each in pings if each.time < away[0].time]
                return Phase.SET_OFF, max([since, job.not_before, *stayed])
        arrival = self._arrival(pings, job.place, radius, job.service.expected)
        return None if arrival is None else (Phase.ARRIVED, arrival)

    def _is_at(self, ping: Ping, job: Assignment) -> bool:
        return job.place is not None and self._distance(ping.place, job.place) <= self._radius(job)

    def _arrival(
        self, pings: Sequence[Ping], place: Place, radius: float, work: float
    ) -> float | None:
        for near, run in groupby(pings, lambda each: self._distance(each.place, place) <= radius):
            times = [each.time for each in run]
            stayed = times[-1] - times[0] >= min(self.dwell, work / 2)
            if near and stayed and len(times) >= self.confirmations:
                return times[0]
        return None

    def thinned(self, pings: list[Ping]) -> list[Ping]:
        """The few that are kept must span a dwell, so of frequent pings the densest goes first."""
        if len(pings) > KEPT_PINGS:
            inner = range(1, len(pings) - 2)
            gap, densest = min((pings[at + 1].time - pings[at - 1].time, at) for at in inner)
            del pings[densest if gap < self.dwell / 2 else 0]
        return pings

    def delay(self, track: Track) -> Delay | None:
        """The share of the straight line still ahead, at the planned pace, gives the arrival."""
        stop, pings = track.current, track.pings[-self.confirmations :]
        job = stop.assignment if stop else None
        if not (stop and job and job.place and track.anchor and stop.planned_arrival):
            return None
        whole = self._distance(track.anchor, job.place)
        under_way = stop.arrived is None and stop.started is None
        if not under_way or not whole or len(pings) < self.confirmations:
            return None
        arrivals = [
            max(each.time, job.not_before)
            + job.drive * min(self._distance(each.place, job.place) / whole, 2.0)
            for each in pings
        ]
        late = min(arrivals) - stop.planned_arrival > self.late_after
        caught_up = job.delayed_to and stop.planned_arrival - max(arrivals) > self.late_after
        if not (late or caught_up):
            return None
        return Delay(track.vehicle, stop.sequence, min(arrivals), pings[-1].time)

    def _trailing_away(
        self, pings: Sequence[Ping], place: Place, distance: float, *, after: float
    ) -> list[Ping]:
        def is_away(ping: Ping) -> bool:
            return ping.time > after and self._distance(ping.place, place) > distance

        return list(takewhile(is_away, reversed(pings)))[::-1]

    def _radius(self, job: Assignment) -> float:
        if self.radius is not None:
            return self.radius
        return 75.0 if self.geographic else 0.02 * job.distance

    def _distance(self, first: Place, second: Place) -> float:
        east, north = first.x - second.x, first.y - second.y
        if not self.geographic:
            return hypot(east, north)
        east = ((east + 180) % 360 - 180) * cos(radians((first.y + second.y) / 2))
        return METRES_PER_DEGREE * hypot(east, north)


def _inferred(track: Track, job: Assignment, phase: Phase, time: float) -> Report:
    return Report(track.vehicle, phase, time, job.sequence, job.order_id, inferred=True)


def _possible_out_of_turn(track: Track) -> list[TrackedStop]:
    """Those that need no goods which are still to be fetched."""
    possible, orders = [], set()
    for stop in track.ahead:
        job = stop.assignment
        if job is None or job.kind is StopKind.RELOAD:
            break
        if job.kind in WORK and not job.void:
            if job.order_id not in orders and stop is not track.current:
                possible.append(stop)
            orders.add(job.order_id)
    return possible
