"""A route's ETAs, slack, overtime and credibility, all read from the engine's one schedule."""

from dataclasses import dataclass
from math import inf

from milkrun.dispatch.plan.day_plan import DayPlan
from milkrun.dispatch.plan.driving_time import is_own_break
from milkrun.dispatch.plan.engine_orders import task_at
from milkrun.dispatch.plan.route_start import LAST_TASKS, TASKS
from milkrun.model import Route, Step, Stop, StopKind, Triangle, Vehicle
from milkrun.model.lateness import TIME_TOLERANCE
from milkrun.routing.timetable import Durations


@dataclass(frozen=True, slots=True)
class Timetable:
    """`etas` holds the earliest, likely and latest start of each of the route's stops."""

    route: Route
    etas: list[Triangle]
    returned: Triangle

    @property
    def is_certain(self) -> bool:
        return all(each.low == each.high for each in (*self.etas, self.returned))

    def eta_of(self, order_id: str) -> Triangle:
        """Of the order's last task."""
        return next(
            eta
            for stop, eta in zip(self.route.stops, self.etas, strict=True)
            if stop.order == order_id and stop.kind in LAST_TASKS
        )


def timetable(plan: DayPlan, vehicle_id: str, likely: Durations = "expected") -> Timetable:
    route = plan.schedule(vehicle_id, likely)
    lows = times = highs = [*(stop.start for stop in route.stops), route.returned]
    if plan.is_fuzzy(vehicle_id):
        low, high = plan.schedule(vehicle_id, "low"), plan.schedule(vehicle_id, "high")
        lows, highs = ([*starts_along(route, each), each.returned] for each in (low, high))
    *etas, returned = (
        Triangle(min(soonest, time), time, max(latest, time))
        for soonest, time, latest in zip(lows, times, highs, strict=True)
    )
    return Timetable(route, etas, returned)


def starts_along(route: Route, other: Route) -> list[float]:
    """The starts in `other`, in the order of `route`: with other durations, breaks can move."""
    steps = (stop.start for stop in other.stops if stop.kind is not StopKind.BREAK)
    rests = {stop.index: stop.start for stop in other.stops if is_own_break(stop)}
    return [
        rests.get(stop.index, stop.start) if stop.kind is StopKind.BREAK else next(steps)
        for stop in route.stops
    ]


def is_last_task(stop: Stop | Step) -> bool:
    return stop.kind in LAST_TASKS


def home_by(vehicle: Vehicle, departed: float | None) -> float:
    """When the round must end, by the shift and by the limit on its duration."""
    return min(vehicle.shift.latest, inf if departed is None else departed + vehicle.max_duration)


def slack(plan: DayPlan, route: Route) -> float:
    """How much later the route could begin with every stop still in the window it has now."""
    start, least, waited = plan.starts[route.vehicle], inf, 0.0
    for stop in route.stops:
        waited += stop.start - stop.arrival
        if stop.kind in TASKS and plan.tied_orders(stop.order):
            least = min(least, waited)  # another vehicle counts on this start
        elif stop.kind in TASKS:
            windows = task_at(plan.orders[stop.order], stop).windows
            ends = (each.latest for each in windows if each.latest >= stop.start - TIME_TOLERANCE)
            least = min(least, waited + next(ends, stop.start if windows else inf) - stop.start)
    return min(least, waited + home_by(start.vehicle, start.progress.departed) - route.returned)


def overtime(vehicle: Vehicle, departed: float | None, route: Route) -> float:
    """How far the route overruns the vehicle's own shift, duration or breaks."""
    if not route.returned < inf:
        return inf
    left = route.stops[0].set_off if departed is None else departed
    rests = filter(is_own_break, route.stops)
    return max(
        0.0,
        route.returned - vehicle.shift.latest - vehicle.max_overtime,
        route.returned - left - vehicle.max_duration,
        *(stop.start - vehicle.breaks[stop.index].windows[-1].latest for stop in rests),
    )
