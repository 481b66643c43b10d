"""Recording a vehicle's route, and telling the world what lies ahead of it."""

from dataclasses import replace
from itertools import chain
from math import inf

from milkrun.dispatch.orders.promises import warn_if_late
from milkrun.dispatch.outputs import PlannedStop, RouteChanged
from milkrun.dispatch.plan.live_plan import LivePlan, order_ids
from milkrun.dispatch.plan.route_start import LAST_TASKS
from milkrun.dispatch.plan.timetable import Timetable, timetable
from milkrun.dispatch.records import VehicleRecord, VehicleStatus
from milkrun.dispatch.vehicles.departure import next_departure
from milkrun.dispatch.vehicles.sent_stops import commit_time, idle_until
from milkrun.model import StopKind, Triangle, Window
from milkrun.model.lateness import TIME_TOLERANCE
from milkrun.travel.estimates import is_estimated

# An overdue vehicle is looked at again after this many seconds, or this share of its silence.
RECHECK = 60.0
RECHECK_SHARE = 0.25


def record_route(plan: LivePlan, vehicle_id: str) -> None:
    state, record, steps = plan.state, plan.state.vehicles[vehicle_id], plan.steps(vehicle_id)
    if steps != record.route:
        state.put_vehicle(replace(record, route=steps))
        for order_id in order_ids(steps):
            if (order := state.orders[order_id]).vehicle != vehicle_id:
                state.put_order(replace(order, vehicle=vehicle_id))


def publish(plan: LivePlan, vehicle_id: str) -> float:
    """Emit the vehicle's route. Returns when it next needs attention."""
    state, record = plan.state, plan.state.vehicles[vehicle_id]
    for assignment, times in zip(record.committed, plan.forecasts[vehicle_id], strict=False):
        if assignment.kind in LAST_TASKS and not assignment.void:
            start = times.start.credible(state.fleet.credibility)
            warn_if_late(state, assignment.order_id, vehicle_id, start)
    view, commits = route_view(plan, vehicle_id)
    state.emit(view)
    recheck = _recheck_time(plan, record)
    # An overdue vehicle's times slide with the clock, so waking for them would never catch up.
    if commits > state.now + TIME_TOLERANCE and _is_overdue(plan, record):
        return recheck
    return min(commits, recheck)


def route_view(plan: LivePlan, vehicle_id: str) -> tuple[RouteChanged, float]:
    """The route as it stands, and when its next move must be fixed."""
    state, record = plan.state, plan.state.vehicles[vehicle_id]
    stops, forecasts = _committed_stops(plan, record), plan.forecasts[vehicle_id]
    returned = forecasts[-1].end.expected if forecasts else Triangle.of(record.done.ready).expected
    commits = inf
    if vehicle_id in plan.starts:
        has_steps = bool(plan.steps(vehicle_id))
        if has_steps:
            times, leave = _open_times(plan, vehicle_id)
            stops += _open_stops(plan, times, leave)
            returned = times.route.returned
        else:
            leave = idle_until(plan, vehicle_id)
            returned = plan.planner.schedule(vehicle_id).returned
        plan.departures[vehicle_id] = leave
        commits = commit_time(plan, vehicle_id, leave, has_steps)
    place = record.done.place or record.vehicle.start
    path = chain([place], (stop.place for stop in stops), [record.vehicle.end])
    view = RouteChanged(
        vehicle=vehicle_id,
        version=state.version,
        time=state.now,
        status=record.status,
        committed=() if record.status is VehicleStatus.BROKEN else record.committed,
        stops=tuple(stops),
        place=place,
        end=record.vehicle.end,
        returned=returned,
        silent=record.silent,
        estimated=is_estimated(state.fleet, record.vehicle, path),
        unused_reports=record.unused_reports,
    )
    return view, commits


def _open_times(plan: LivePlan, vehicle_id: str) -> tuple[Timetable, float]:
    times = plan.just_timed.get(vehicle_id) or timetable(plan.planner, vehicle_id, plan.fuzzy)
    leave, in_time = next_departure(plan, vehicle_id, times.route)
    if leave > in_time + TIME_TOLERANCE:
        with plan.leaving_at(vehicle_id, leave):
            times = timetable(plan.planner, vehicle_id, plan.fuzzy)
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


def _committed_stops(plan: LivePlan, record: VehicleRecord) -> list[PlannedStop]:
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
        for each, times in zip(record.committed, plan.forecasts[record.vehicle.id], strict=False)
        if each.kind is not None
    ]


def _is_overdue(plan: LivePlan, record: VehicleRecord) -> bool:
    if not (forecasts := plan.forecasts[record.vehicle.id]):
        return False
    first, heard = record.committed[0], plan.state.heard
    if first.started is not None:
        return heard >= first.started + first.setup + first.service.mode
    if first.arrived is not None:
        return heard >= forecasts[0].start.low
    return heard >= (forecasts[0].set_off if first.set_off is None else forecasts[0].arrival).low


def _recheck_time(plan: LivePlan, record: VehicleRecord) -> float:
    """When the next report is overdue. The pauses grow, so a lost vehicle costs little."""
    forecasts = plan.forecasts[record.vehicle.id]
    if not forecasts:
        return inf
    state, first = plan.state, record.committed[0]
    due = forecasts[0].start if first.started is None else forecasts[0].end
    heard = max(time or 0.0 for time in (first.not_before, first.set_off, first.started))
    pause = max(RECHECK, RECHECK_SHARE * (state.heard - heard))
    return max(due.expected + state.policy.notice, state.now) + pause
