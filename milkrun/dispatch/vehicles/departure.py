"""When a vehicle should leave for its next stop."""

from math import inf

from milkrun.dispatch.plan.live_plan import LivePlan
from milkrun.dispatch.plan.route_start import TASKS
from milkrun.model import Order, Route, StopKind, Triangle, Vehicle
from milkrun.model.lateness import TIME_TOLERANCE
from milkrun.model.policy import Departure
from milkrun.travel.drives import departure_for, driven_between, leg

_HALVINGS = 4


def has_depot_goods(order: Order, vehicle: Vehicle) -> bool:
    return order.pickup is None and any(order.load) and not vehicle.stock


def next_departure(plan: LivePlan, vehicle_id: str, route: Route) -> tuple[float, float]:
    """For a route with steps: when to leave, and the latest time that would delay no stop."""
    state, first = plan.state, route.stops[0]
    drive = driven_between(first.set_off, first.arrival, state.traffic)
    in_time = first.set_off
    if first.start > first.arrival:
        in_time = max(in_time, departure_for(first.start, drive, state.traffic))
    if state.policy.departure is Departure.DRIVE_FIRST and first.kind is not StopKind.BREAK:
        return first.set_off, in_time
    if not _waits(plan, vehicle_id, route):
        return in_time, in_time
    return max(in_time, _patient_departure(plan, vehicle_id, in_time)), in_time


def homeward_departure(plan: LivePlan, vehicle_id: str) -> float:
    """When a vehicle with nothing left to do ends its round: once no order can come for it."""
    state, record = plan.state, plan.state.vehicles[vehicle_id]
    vehicle, progress = plan.starts[vehicle_id]
    ready = max(state.soonest, Triangle.of(progress.ready).expected)
    if progress.departed is None:
        return vehicle.shift.latest
    if vehicle.end and (state.ended or vehicle_id in state.held.values()):
        return ready
    closes = min(vehicle.shift.latest, progress.departed + vehicle.max_duration)
    resting = sum(rest.duration for rest in vehicle.breaks[progress.breaks :])
    _, drive = leg(state.fleet, record.vehicle, progress.place, vehicle.end)
    if drive == inf:
        return ready
    leave = departure_for(closes - resting, drive, state.traffic)
    return max(ready, min(leave, state.cutoff) if vehicle.end else leave)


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
    vehicle, progress = plan.starts[vehicle_id]
    return (progress.departed is None or progress.loading) and any(
        stop.kind in TASKS and has_depot_goods(plan.orders[stop.order], vehicle)
        for stop in route.stops
    )


def _patient_departure(plan: LivePlan, vehicle_id: str, in_time: float) -> float:
    """The time at which the route's slack is down to its reserve share of the remaining shift."""
    state, reserve = plan.state, plan.state.policy.reserve
    vehicle, progress = plan.starts[vehicle_id]
    closes = vehicle.shift.latest
    if progress.departed is not None:
        closes = min(closes, progress.departed + vehicle.max_duration)
    route = plan.planner.schedule(vehicle_id, "credible")
    latest = route.stops[0].set_off + _slack(plan, route, closes) - TIME_TOLERANCE
    if latest < inf and closes < inf:
        latest = (latest - reserve * closes) / (1 - reserve)
    leave = min(latest, state.cutoff)
    if leave == inf or leave <= in_time:
        return in_time
    rides = any(plan.orders[stop.order].max_ride < inf for stop in route.stops if stop.order)
    if not (state.traffic or vehicle.breaks or rides):
        return leave
    # With these, a later start does not simply shift the route, so the engine has to confirm it.
    for _ in range(_HALVINGS):
        with plan.leaving_at(vehicle_id, leave):
            if plan.planner.feasible(vehicle_id):
                return leave
        leave = (leave + in_time) / 2
    return in_time


def _slack(plan: LivePlan, route: Route, closes: float) -> float:
    """How much later the route could begin with every stop still in the window it has now."""
    slack, waited = inf, 0.0
    for stop in route.stops:
        waited += stop.start - stop.arrival
        if stop.kind in TASKS:
            order = plan.orders[stop.order]
            task = order.pickup if stop.kind is StopKind.PICKUP and order.pickup else order.task
            ends = (
                each.latest for each in task.windows if each.latest >= stop.start - TIME_TOLERANCE
            )
            close = next(ends, stop.start if task.windows else inf)
            slack = min(slack, waited + close - stop.start)
    return min(slack, waited + closes - route.returned)
