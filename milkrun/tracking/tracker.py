"""The tracker's state machine. A track and a message give a new track and findings.

The dispatcher judges what a report means for an order, so each is passed on as it came. What is
noted here serves to read pings, and to learn from the visits whose times can be trusted.
"""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from math import inf

from milkrun.dispatch.events import Delay, Phase, Report, Silence
from milkrun.dispatch.outputs import RouteChanged
from milkrun.dispatch.records import Assignment
from milkrun.fuzzy import Visit
from milkrun.model import Place
from milkrun.tracking.gps import WORK, GpsRules, opening
from milkrun.tracking.track import Ping, Track, TrackedStop

Finding = Report | Delay | Silence | Visit
TrackUpdate = tuple[Track, list[Finding]]

KEPT_STOPS = 6
MAX_STOPS = 256
# How far ahead of the fleet's clock a device's may be, in seconds of the wall's.
MAX_SECONDS_AHEAD = 300.0


@dataclass(frozen=True, slots=True)
class Tracker(GpsRules):
    """A vehicle that has sent pings is silent after `silent_after` seconds without any word while
    it has work."""

    silent_after: float = 600.0

    def follow(self, track: Track, route: RouteChanged) -> TrackUpdate:
        """Learn the vehicle's assignments."""
        if route.version < track.version:
            return track, []
        stops = {stop.sequence: stop for stop in track.calls}
        arrivals = {stop.sequence: stop.arrival for stop in route.stops if stop.sequence}
        for each in route.committed:
            if each.details or each.task_details:  # an erasure could not reach them here
                each = replace(each, details=(), task_details=())
            stop = stops.get(each.sequence)
            if stop is None or not (stop.assignment or _could_be_about(stop, each)):
                stop = TrackedStop(each.sequence)
            planned = stop.planned_arrival or arrivals.get(each.sequence, route.returned)
            stops[each.sequence] = replace(stop, assignment=each, planned_arrival=planned)
        live = {each.sequence for each in route.committed}
        for sequence, stop in stops.items():
            if stop.assignment and stop.finished is None and sequence not in live:
                stops[sequence] = replace(stop, finished=route.time, counted=True)
        anchor = track.anchor or route.place
        return _with_stops(replace(track, version=route.version, anchor=anchor), stops, [])

    def report(self, track: Track, report: Report, latest: float = inf) -> TrackUpdate:
        """Pass a report on. A time after `latest` comes from a wrong clock, and teaches nothing."""
        findings: list[Finding] = []
        wrong_clock = report.time > latest
        time = (track.heard or 0.0) if wrong_clock else report.time
        track = _heard(track, time, findings)
        findings.append(report)
        stop = _reported_stop(track, report)
        if stop is None or _time_of(stop, report.phase) is not None:
            return track, findings
        stops = {each.sequence: _turned_from(each, stop, time) for each in track.calls}
        stop = _noted(stop, report.phase, time)
        named = "" if stop.assignment else report.order_id or stop.named
        stops[stop.sequence] = replace(stop, counted=stop.counted or wrong_clock, named=named)
        if report.phase.is_final and stop.assignment and stop.assignment.place:
            track = replace(track, anchor=stop.assignment.place)
        return _with_stops(track, stops, findings)

    def ping(self, track: Track, ping: Ping) -> TrackUpdate:
        """Pings may come in any order; they are judged in the order of their times."""
        if any(each.time == ping.time for each in track.pings):
            return track, []
        findings: list[Finding] = []
        pings = self.thinned(sorted((*track.pings, ping), key=lambda each: each.time))
        track = self.with_halts(_heard(replace(track, pings=tuple(pings)), ping.time, findings))
        while report := self.next_report(track):
            track, more = self.report(track, report)
            findings += more
        if delay := self.delay(track):
            stops = {stop.sequence: stop for stop in track.calls}
            stops[delay.sequence] = replace(stops[delay.sequence], planned_arrival=delay.arrival)
            return _with_stops(track, stops, [*findings, delay])
        return track, findings

    def check(self, track: Track, now: float) -> TrackUpdate:
        """Call this now and then, to notice a vehicle that has stopped sending."""
        stop = track.current
        if track.silent or not track.pings or stop is None or stop.assignment is None:
            return track, []
        if now - max(track.heard or 0.0, stop.assignment.not_before) <= self.silent_after:
            return track, []
        return replace(track, silent=True), [Silence(track.vehicle, True, now)]


def _is_for(job: Assignment, order_id: str) -> bool:
    """A part of a split order also goes by that order's id."""
    return order_id in ("", job.order_id, job.order_id.rpartition("#")[0])


def _could_be_about(early: TrackedStop, job: Assignment) -> bool:
    """Whether reports that came before the assignment did were really about it."""
    return _is_for(job, early.named) and all(time >= job.known_since for time in early.times)


def _reported_stop(track: Track, report: Report) -> TrackedStop | None:
    named = [s for s in track.calls if not s.assignment or _is_for(s.assignment, report.order_id)]
    if report.sequence:
        stop = next((s for s in track.calls if s.sequence == report.sequence), None)
        return TrackedStop(report.sequence) if stop is None else stop if stop in named else None
    late = (
        s for s in named if s.finished is not None and not s.counted and report.time < s.finished
    )
    repeated = (stop for stop in named if report.time == _time_of(stop, report.phase))
    ahead = (stop for stop in (track.current, *track.ahead) if stop in named)
    return next(repeated, None) or next(late, None) or next(ahead, None)


def _time_of(stop: TrackedStop, phase: Phase) -> float | None:
    times = {Phase.SET_OFF: stop.set_off, Phase.ARRIVED: stop.arrived, Phase.STARTED: stop.started}
    return times.get(phase, stop.finished)


def _noted(stop: TrackedStop, phase: Phase, time: float) -> TrackedStop:
    match phase:
        case Phase.SET_OFF:
            return replace(stop, set_off=time)
        case Phase.ARRIVED:
            return replace(stop, arrived=time, near_since=None)
        case Phase.STARTED:
            return replace(stop, started=time, near_since=None)
        case _:
            return replace(stop, finished=time, counted=stop.counted or phase is Phase.MISSED)


def _turned_from(stop: TrackedStop, other: TrackedStop, time: float) -> TrackedStop:
    """The vehicle was at `other`, or on the way there, after it had come to `stop`."""
    if stop.finished is not None or stop.arrived is None or stop.started is not None:
        return stop
    if stop is other or stop.arrived >= time or _place(stop) == _place(other):
        return stop
    return replace(stop, arrived=None)


def _place(stop: TrackedStop) -> Place | None:
    return stop.assignment.place if stop.assignment else None


def _heard(track: Track, time: float, findings: list[Finding]) -> Track:
    if track.heard is not None and time <= track.heard:
        return track
    if track.silent:
        findings.append(Silence(track.vehicle, False, time))
    return replace(track, heard=time, silent=False)


def _with_stops(
    track: Track, stops: dict[int, TrackedStop], findings: list[Finding]
) -> TrackUpdate:
    """Store the stops, and pass on each visit once both its ends and its assignment are known."""
    kept = []
    for _, stop in sorted(stops.items()):
        if not stop.counted and (visit := _visit(track.vehicle, stop, stops.values())):
            findings.append(visit)
            stop = replace(stop, counted=True)
        kept.append(stop)
    over = [stop.sequence for stop in kept if stop.finished is not None and stop.assignment]
    kept = [stop for stop in kept if stop.sequence not in over[:-KEPT_STOPS]]
    # Sequences that were never sent go first, or enough of them would push the true ones out.
    excess = [stop for stop in kept if not stop.assignment][: max(0, len(kept) - MAX_STOPS)]
    kept = [stop for stop in kept if stop not in excess]
    return replace(track, calls=tuple(kept[-MAX_STOPS:])), findings


def _visit(vehicle: str, stop: TrackedStop, others: Iterable[TrackedStop]) -> Visit | None:
    job, ended = stop.assignment, stop.finished
    began = stop.arrived if stop.started is None else stop.started
    if job is None or job.kind not in WORK or job.void or began is None or ended is None:
        return None
    if began < job.known_since:
        return None
    if stop.started is None:
        began = max(began, opening(job))
    elsewhere = (time for each in others if _place(each) != job.place for time in each.times)
    if ended < began or any(began < time < ended for time in elsewhere):
        return None
    duration = max(0.0, ended - began - job.setup)
    return Visit(f"{vehicle}/{stop.sequence}", ended, duration, job.site, job.job_type)
