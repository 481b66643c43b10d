"""A route's likely times with the spread around them, all from the engine's one calculation."""

from dataclasses import dataclass

from milkrun.dispatch.plan.route_start import LAST_TASKS
from milkrun.model import Route, Step, Stop, StopKind, Triangle
from milkrun.routing import Planner


@dataclass(frozen=True, slots=True)
class Timetable:
    """`etas` holds the earliest, likely and latest start of each of the route's stops."""

    route: Route
    etas: list[Triangle]

    def eta_of(self, order_id: str) -> Triangle:
        """Of the order's last task."""
        return next(
            eta
            for stop, eta in zip(self.route.stops, self.etas, strict=True)
            if stop.order == order_id and stop.kind in LAST_TASKS
        )


def timetable(planner: Planner, vehicle_id: str, fuzzy: bool) -> Timetable:
    route = planner.schedule(vehicle_id)
    if not fuzzy or not route.stops:
        return Timetable(route, [Triangle(s.start, s.start, s.start) for s in route.stops])
    lows = starts_along(route, planner.schedule(vehicle_id, "low"))
    highs = starts_along(route, planner.schedule(vehicle_id, "high"))
    etas = [
        Triangle(min(low, stop.start), stop.start, max(high, stop.start))
        for stop, low, high in zip(route.stops, lows, highs, strict=True)
    ]
    return Timetable(route, etas)


def starts_along(route: Route, other: Route) -> list[float]:
    """The starts in `other`, in the order of `route`: with other durations, breaks can move."""
    steps = (stop.start for stop in other.stops if stop.kind is not StopKind.BREAK)
    rests = {stop.index: stop.start for stop in other.stops if stop.kind is StopKind.BREAK}
    return [
        rests.get(stop.index, stop.start) if stop.kind is StopKind.BREAK else next(steps)
        for stop in route.stops
    ]


def is_last_task(stop: Stop | Step) -> bool:
    return stop.kind in LAST_TASKS
