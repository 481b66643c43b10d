"""When a vehicle should leave for its next stop."""

from math import inf

from milkrun.dispatch.plan.driving_time import driving_of, is_own_break
from milkrun.dispatch.plan.live_plan import LivePlan
from milkrun.dispatch.plan.route_start import TASKS
from milkrun.dispatch.plan.timetable import home_by, slack
from milkrun.dispatch.plan.waiting_trips import leaves_at_once, next_advice_by, waits_for_company
from milkrun.model import Order, Route, StopKind, Triangle, Vehicle
from milkrun.model.lateness import TIME_TOLERANCE
from milkrun.model.policy import Departure
from milkrun.routing.timetable import Durations

_HALVINGS = 4


def has_depot_goods(order: Order, vehicle: Vehicle) -> bool:
    return order.pickup is None and any(order.load) and not vehicle.stock


def next_departure(plan: LivePlan, vehicle_id: str, route: Route) -> tuple[float, float]:
    """For a route with steps: when to leave, and the latest time that would delay no stop."""
    state, first = plan.state, route.stops[0]
    drive = plan.drives.driven(first.set_off, first.arrival)
    in_time = first.set_off
    if first.start > first.arrival:
        in_time = max(in_time, plan.drives.departure(first.start, drive))
    if state.policy.departure is Departure.DRIVE_FIRST and first.kind is not StopKind.BREAK:
        return first.set_off, in_time
    if in_time > first.set_off and _drives_too_long(plan, vehicle_id, in_time):
        return first.set_off, first.set_off
    leave = in_time
    if _waits(plan, vehicle_id, route) and not leaves_at_once(plan, vehicle_id):
        leave = _patient_departure(plan, vehicle_id, in_time, state.policy.reserve, "credible")
        if advised := next_advice_by(plan, vehicle_id):
            leave = max(leave, _patient_departure(plan, vehicle_id, in_time, 0.0, "high", advised))
    if waits_for_company(plan, vehicle_id):
        # Even if every service takes its longest, no promise is broken by this wait.
        until = state.advice[state.day].deferred_until
        leave = max(leave, _patient_departure(plan, vehicle_id, in_time, 0.0, "high", until))
    return max(in_time, leave), in_time


def _drives_too_long(plan: LivePlan, vehicle_id: str, leave: float) -> bool:
    """Whether leaving only then would meet traffic that the limits on driving have no room for."""
    vehicle, progress, *_ = plan.starts[vehicle_id]
    if not (plan.fleet.traffic and min(vehicle.max_driving, vehicle.rest_after) < inf):
        return False
    with plan.leaving_at(vehicle_id, leave):
        if plan.steps(vehicle_id):
            return not plan.feasible(vehicle_id)
        route = plan.schedule(vehicle_id)
    driving = driving_of(route) if route.stops else route.returned - leave
    late = route.returned - home_by(vehicle, progress.departed)
    return max(late, progress.driving + driving - vehicle.max_driving) > TIME_TOLERANCE


def homeward_departure(plan: LivePlan, vehicle_id: str) -> float:
    """When a vehicle with nothing left to do ends its round: once no order can come for it."""
    state, record = plan.state, plan.state.vehicles[vehicle_id]
    vehicle, progress, *_ = plan.starts[vehicle_id]
    ready = max(state.soonest, Triangle.of(progress.ready).expected)
    if progress.departed is None:
        return vehicle.shift.latest
    if vehicle.end and (state.ended or vehicle_id in state.held.values()):
        return ready
    closes = home_by(vehicle, progress.departed)
    resting = sum(rest.duration for rest in vehicle.breaks[progress.breaks :])
    if vehicle.rest_after < inf:
        halts = plan.schedule(vehicle_id).stops
        resting += vehicle.rest_time * sum(not is_own_break(stop) for stop in halts)
    _, drive = plan.leg(record.vehicle, progress.place, vehicle.end)
    if drive == inf:
        return ready
    leave = plan.drives.departure(closes - resting, drive)
    leave = max(ready, min(leave, state.cutoff) if vehicle.end else leave)
    waits = vehicle.end and ready < leave < inf
    return ready if waits and _drives_too_long(plan, vehicle_id, leave) else leave


def _waits(plan: LivePlan, vehicle_id: str, route: Route) -> bool:
    state, mode = plan.state, plan.state.policy.departure
    if state.ended or state.soonest >= state.cutoff:
        return False
    if mode is not Departure.AUTO:
        return mode is Departure.WAIT
    if state.fleet.objective.waiting:
        return False
    if state.cutoff < inf:
        return True
    vehicle, progress, *_ = plan.starts[vehicle_id]
    return (progress.departed is None or progress.loading) and any(
        stop.kind in TASKS and has_depot_goods(plan.orders[stop.order], vehicle)
        for stop in route.stops
    )


def _patient_departure(
    plan: LivePlan,
    vehicle_id: str,
    in_time: float,
    reserve: float,
    durations: Durations,
    until: float = inf,
) -> float:
    """The time at which the route's slack is down to its reserve share of the remaining shift."""
    state = plan.state
    vehicle, progress, *_ = plan.starts[vehicle_id]
    closes = home_by(vehicle, progress.departed)
    route = plan.schedule(vehicle_id, durations)
    latest = route.stops[0].set_off + slack(plan, route) - TIME_TOLERANCE
    if latest < inf and closes < inf:
        latest = (latest - reserve * closes) / (1 - reserve)
    leave = min(latest, state.cutoff, until)
    if leave == inf or leave <= in_time:
        return in_time
    rides = any(plan.orders[stop.order].max_ride < inf for stop in route.stops if stop.order)
    if not (plan.fleet.traffic or vehicle.breaks or vehicle.rest_after < inf or rides):
        return leave
    # With these, a later start does not simply shift the route, so the engine has to confirm it.
    for _ in range(_HALVINGS):
        with plan.leaving_at(vehicle_id, leave):
            if plan.feasible(vehicle_id):
                return leave
        leave = (leave + in_time) / 2
    return in_time
