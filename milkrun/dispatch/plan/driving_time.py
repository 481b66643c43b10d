"""Reading the driving and the rests off a route."""

from milkrun.model import Route, Stop, StopKind
from milkrun.model.plan import REST


def is_own_break(stop: Stop) -> bool:
    """Whether it is one of the vehicle's breaks, and no rest that the driving time calls for."""
    return stop.kind is StopKind.BREAK and stop.index != REST


def driving_of(route: Route) -> float:
    """The time at the wheel. A route with no stops does not say when it sets off, and has none."""
    home = route.returned - route.stops[-1].end if route.stops else 0.0
    return home + sum(stop.arrival - stop.set_off for stop in route.stops)
