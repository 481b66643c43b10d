"""Telling the world what lies ahead of a vehicle."""

from dataclasses import replace
from itertools import chain
from math import inf

from milkrun.dispatch.orders.promises import warn_if_late
from milkrun.dispatch.outputs import BookedRouteChanged, PlannedStop, RouteChanged
from milkrun.dispatch.plan.live_plan import LivePlan
from milkrun.dispatch.plan.route_start import LAST_TASKS, StopTimes
from milkrun.dispatch.plan.timetable import Timetable, timetable
from milkrun.dispatch.records import Assignment, VehicleRecord, VehicleStatus
from milkrun.dispatch.state import State
from milkrun.dispatch.vehicles.departure import next_departure
from milkrun.dispatch.vehicles.sent_stops import commit_time, idle_until
from milkrun.dispatch.vehicles.silent_drivers import next_check
from milkrun.model import StopKind, Triangle, Window
from milkrun.model.lateness import TIME_TOLERANCE
from milkrun.travel.estimates import is_estimated

# An overdue vehicle is looked at again after this many seconds, or this share of its silence.
RECHECK = 60.0
RECHECK_SHARE = 0.25


def publish(plan: LivePlan, vehicle_id: str) -> None:
    """Emit the vehicle's route, and record when it next needs attention."""
    state, record = plan.state, plan.state.vehicles[vehicle_id]
    forecasts = plan.committed_times(vehicle_id)
    for assignment, times in zip(record.committed, forecasts, strict=False):
        if assignment.kind in LAST_TASKS and not assignment.void:
            start = times.start.credible(state.fleet.credibility)
            warn_if_late(state, assignment.order_id, vehicle_id, start)
    view, leaves = route_view(plan, vehicle_id, forecasts)
    state.emit(view)
    wake = min(_recheck_time(state, record, forecasts), next_check(plan, record))
    if vehicle_id in plan.starts:
        commits = commit_time(plan, vehicle_id, leaves, bool(record.route))
        # An overdue vehicle's times slide with the clock, so waking for them would never catch up.
        if commits <= state.now + TIME_TOLERANCE or not _is_overdue(state, record, forecasts):
            wake = min(wake, commits)
    terms = replace(record.terms, leaves=leaves if wake < inf else 0.0, wake=max(wake, state.now))
    if terms != record.terms:
        state.put_vehicle(replace(record, terms=terms))


def route_view(
    plan: LivePlan, vehicle_id: str, forecasts: list[StopTimes]
) -> tuple[RouteChanged, float]:
    """The route as it stands, and when the vehicle leaves for its next move."""
    state, record = plan.state, plan.state.vehicles[vehicle_id]
    stops, leave = _committed_stops(plan, record, forecasts), 0.0
    returned = forecasts[-1].end.expected if forecasts else Triangle.of(record.done.ready).expected
    if plan.steps(vehicle_id):
        times, leave = _open_times(plan, vehicle_id)
        stops += _open_stops(plan, times, leave)
        returned = times.route.returned
    elif vehicle_id in plan.starts:
        leave, returned = idle_until(plan, vehicle_id), plan.schedule(vehicle_id).returned
    place = record.done.place or record.vehicle.start
    path = chain([place], (stop.place for stop in stops), [record.vehicle.end])
    sent = () if record.status is VehicleStatus.BROKEN else record.committed
    view = RouteChanged(
        vehicle=vehicle_id,
        version=state.version,
        time=state.now,
        status=record.status,
        committed=tuple(_with_details(state, stop) for stop in sent),
        stops=tuple(stops),
        place=place,
        end=record.vehicle.end,
        returned=returned,
        silent=record.silent,
        estimated=is_estimated(state.fleet, record.vehicle, path),
        unused_reports=record.unused_reports,
        absent=record.absent,
        day=record.day,
        shift=max(0, record.shift),
    )
    return view, leave


def booked_route_view(plan: LivePlan, day: int, vehicle_id: str, shift: int) -> BookedRouteChanged:
    state = plan.state
    view = RouteChanged(
        vehicle_id, state.version, state.now, VehicleStatus.ACTIVE, day=day, shift=shift
    )
    record = state.vehicles.get(vehicle_id)
    if not (record and any((each.day, each.shift) == (day, shift) for each in record.booked)):
        return BookedRouteChanged(view)
    later = plan.later.on(day)
    if not later.steps(round_id := later.round_id(vehicle_id, shift)):
        return BookedRouteChanged(view)
    times, vehicle = timetable(later, round_id), later.starts[round_id].vehicle
    first = times.route.stops[0]
    leave = later.drives.departure(first.start, later.drives.driven(first.set_off, first.arrival))
    stops = tuple(_open_stops(plan, times, leave if first.start > first.arrival else first.set_off))
    path = (vehicle.start, *(stop.place for stop in stops), vehicle.end)
    view = replace(
        view, stops=stops, place=vehicle.start, end=vehicle.end, returned=times.route.returned
    )
    return BookedRouteChanged(replace(view, estimated=is_estimated(state.fleet, vehicle, path)))


def _with_details(state: State, stop: Assignment) -> Assignment:
    """They are kept with the order alone, so that a change or an erasure has one place to reach."""
    if stop.void or (record := state.orders.get(stop.order_id)) is None:
        return stop
    order = record.current
    task = order.pickup if stop.kind is StopKind.PICKUP and order.pickup else order.task
    if not (order.details or task.details):
        return stop
    return replace(stop, details=order.details, task_details=task.details)


def _open_times(plan: LivePlan, vehicle_id: str) -> tuple[Timetable, float]:
    times = timetable(plan, vehicle_id)
    leave, in_time = next_departure(plan, vehicle_id, times.route)
    if leave > in_time + TIME_TOLERANCE:
        with plan.leaving_at(vehicle_id, leave):
            times = timetable(plan, vehicle_id)
    return times, leave


def _promise(
    plan: LivePlan, kind: StopKind, order_id: str, latest: float
) -> tuple[Window | None, bool]:
    """The promise, and whether a threat to it still stands."""
    record = plan.state.orders.get(order_id) if kind in LAST_TASKS else None
    if record is None or record.promise is None:
        return None, False
    return record.promise, record.at_risk and latest > record.promise.latest + TIME_TOLERANCE


def _open_stops(plan: LivePlan, times: Timetable, leave: float) -> list[PlannedStop]:
    stops = [
        PlannedStop(
            stop.kind,
            stop.order,
            stop.place,
            stop.set_off,
            stop.arrival,
            stop.start,
            stop.end,
            eta,
            *_promise(plan, stop.kind, stop.order, eta.high),
        )
        for stop, eta in zip(times.route.stops, times.etas, strict=True)
    ]
    if leave > stops[0].set_off:
        stops[0] = replace(stops[0], set_off=leave, arrival=stops[0].start)
    return stops


def _committed_stops(
    plan: LivePlan, record: VehicleRecord, forecasts: list[StopTimes]
) -> list[PlannedStop]:
    return [
        PlannedStop(
            each.kind,
            each.order_id,
            each.place,
            times.set_off.expected,
            times.arrival.expected,
            times.start.expected,
            times.end.expected,
            Triangle(times.start.low, times.start.expected, times.start.high),
            *_promise(plan, each.kind, "" if each.void else each.order_id, times.start.high),
            sequence=each.sequence,
        )
        for each, times in zip(record.committed, forecasts, strict=False)
        if each.kind is not None
    ]


def _is_overdue(state: State, record: VehicleRecord, forecasts: list[StopTimes]) -> bool:
    if not forecasts:
        return False
    first, heard = record.committed[0], state.heard
    if first.started is not None:
        return heard >= first.started + first.setup + first.service.mode
    if first.arrived is not None:
        return heard >= forecasts[0].start.low
    return heard >= (forecasts[0].set_off if first.set_off is None else forecasts[0].arrival).low


def _recheck_time(state: State, record: VehicleRecord, forecasts: list[StopTimes]) -> float:
    """When the next report is overdue. The pauses grow, so a lost vehicle costs little."""
    if not forecasts:
        return inf
    first = record.committed[0]
    due = forecasts[0].start if first.started is None else forecasts[0].end
    heard = max(time or 0.0 for time in (first.not_before, first.set_off, first.started))
    pause = max(RECHECK, RECHECK_SHARE * (state.heard - heard))
    return max(due.expected + state.policy.notice, state.now) + pause
