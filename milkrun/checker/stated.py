"""The rules that a route's stated times must keep."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from math import inf

from milkrun.checker.cargo import energy_of, loads_of
from milkrun.checker.legs import Leg, departure, driven
from milkrun.checker.sequence import answers_to
from milkrun.checker.tour import Call, Tour, expected
from milkrun.checker.verdict import Findings, Rule, exceeds
from milkrun.model import Order, Route, Stop, StopKind, Traffic, Triangle
from milkrun.model.plan import REST


@dataclass(frozen=True, slots=True)
class Gap:
    """The breaks on one leg, and the stop that ends it. The leg home ends in no stop."""

    breaks: tuple[Stop, ...]
    stop: Stop | None


def gaps(route: Route) -> Iterator[Gap]:
    breaks: list[Stop] = []
    for stop in route.stops:
        if stop.kind is StopKind.BREAK:
            breaks.append(stop)
        else:
            yield Gap(tuple(breaks), stop)
            breaks = []
    yield Gap(tuple(breaks), None)


def free_from(tour: Tour) -> float:
    ready = expected(Triangle.of(tour.progress.ready))
    return ready if tour.departed else max(ready, tour.vehicle.shift.earliest)


def check_movement(tour: Tour, route: Route, findings: Findings, *, exact: bool) -> None:
    """Time runs forward and every leg gets its driving: with `exact`, no more than that."""
    clock = free_from(tour)
    for gap, way, loaded in zip(gaps(route), tour.legs, tour.loaded_by(), strict=True):
        order = gap.stop.order if gap.stop else ""
        drives = []
        for stop in (*gap.breaks, *filter(None, [gap.stop])):
            rule = Rule.SHIFT if stop is route.stops[0] else Rule.TRAVEL
            findings.at_least(rule, "setting off", stop.set_off, clock, order)
            findings.at_least(Rule.TRAVEL, "the arrival", stop.arrival, stop.set_off, order)
            findings.at_least(Rule.SERVICE, "the start", stop.start, stop.arrival, order)
            findings.at_least(Rule.SERVICE, "the end", stop.end, stop.start, order)
            drives.append((stop.set_off, stop.arrival))
            clock = stop.end
        if gap.stop is None and tour.used:
            findings.at_least(Rule.TRAVEL, "the return", route.returned, clock)
            drives.append((clock, route.returned))
        _check_drives(tour.fleet.traffic, way, drives, order, exact and bool(gap.stop), findings)
        if gap.stop:
            # A break can be taken at the depot, before the goods are ready.
            left = next((since for since, until in drives if exceeds(until, since)), drives[-1][0])
            findings.at_least(Rule.RELEASE, "leaving with depot goods", left, loaded, order)


def _check_drives(
    traffic: Sequence[Traffic],
    way: Leg,
    drives: list[tuple[float, float]],
    order: str,
    exact: bool,
    findings: Findings,
) -> None:
    covered = sum(driven(traffic, since, until) for since, until in drives)
    slack = 1e-4 + 1e-7 * way.seconds
    if not covered >= way.seconds - slack or (exact and covered > way.seconds + slack):
        message = f"allows {covered:.12g} of driving for a leg that takes {way.seconds:.12g}"
        findings.add(Rule.TRAVEL, message, order)


def worked(tour: Tour, route: Route) -> Iterator[tuple[Call, Stop]]:
    stops = (stop for stop in route.stops if stop.kind is not StopKind.BREAK)
    return zip(tour.calls, stops, strict=True)


def check_length(stop: Stop, length: float, findings: Findings) -> None:
    if exceeds(stop.end, stop.start + length) or exceeds(stop.start + length, stop.end):
        rule = Rule.BREAK if stop.kind is StopKind.BREAK else Rule.SERVICE
        message = f"the {stop.kind} lasts {stop.end - stop.start:.12g}, not {length:.12g}"
        findings.add(rule, message, stop.order)


def check_opening(call: Call, stop: Stop, findings: Findings) -> None:
    if call.order:
        findings.at_least(Rule.RELEASE, "the start", stop.start, call.order.released, stop.order)
    if call.windows:
        findings.at_least(
            Rule.WINDOW, "the start", stop.start, call.windows[0].earliest, stop.order
        )


def check_breaks(tour: Tour, route: Route, findings: Findings, *, closes: bool) -> None:
    taken = [stop for stop in route.stops if stop.kind is StopKind.BREAK and stop.index != REST]
    owed = list(range(tour.progress.breaks, tour.progress.breaks + len(tour.breaks)))
    if [stop.index for stop in taken] != owed:
        findings.add(Rule.BREAK, f"takes breaks {[stop.index for stop in taken]}, not {owed}")
        return
    for stop, rest in zip(taken, tour.breaks, strict=True):
        check_length(stop, rest.duration, findings)
        findings.at_least(Rule.BREAK, "the break's start", stop.start, rest.window.earliest)
        opened = [window for window in rest.windows if not exceeds(window.earliest, stop.start)]
        if closes and opened:
            findings.at_most(Rule.BREAK, "the break's start", stop.start, opened[-1].latest)
    if any(rest.max_load for rest in tour.breaks):
        for gap, load in zip(gaps(route), loads_of(tour), strict=True):
            for stop in (each for each in gap.breaks if each.index != REST):
                for amount, most in zip(
                    load, tour.vehicle.breaks[stop.index].max_load, strict=False
                ):
                    findings.at_most(Rule.BREAK, "the load during a break", amount, most)


def drives_of(tour: Tour, route: Route) -> list[float]:
    """The time at the wheel before each stop or break, and then on the way home."""
    traffic, last = tour.fleet.traffic, list(gaps(route))[-1]
    begun = sum(driven(traffic, stop.set_off, stop.arrival) for stop in last.breaks)
    # A vehicle may stand before it drives home, and a route does not say for how long.
    home = route.returned - departure(traffic, route.returned, max(0.0, tour.home.seconds - begun))
    return [*(stop.arrival - stop.set_off for stop in route.stops), home]


def check_rests(tour: Tour, route: Route, findings: Findings) -> None:
    vehicle, unrested = tour.vehicle, tour.progress.unrested
    rests = [stop for stop in route.stops if stop.kind is StopKind.BREAK and stop.index == REST]
    for rest in rests:
        check_length(rest, vehicle.rest_time, findings)
    if vehicle.rest_after == inf:
        if rests:
            findings.add(Rule.REST, "takes a rest, though its driving time calls for none")
        return
    for drive, stop in zip(drives_of(tour, route), (*route.stops, None), strict=True):
        unrested += drive
        if exceeds(drive, 0.0):
            what, order = "the driving without a rest", stop.order if stop else ""
            findings.at_most(Rule.REST, what, unrested, vehicle.rest_after, order)
        if (
            stop
            and stop.kind is StopKind.BREAK
            and not exceeds(stop.start + vehicle.rest_time, stop.end)
        ):
            unrested = 0.0


def check_deadlines(tour: Tour, route: Route, findings: Findings) -> None:
    """Windows and the end of the shift."""
    for call, stop in worked(tour, route):
        opened = [window for window in call.windows if not exceeds(window.earliest, stop.start)]
        if opened:
            findings.at_most(Rule.WINDOW, "the start", stop.start, opened[-1].latest, stop.order)
    if tour.used:
        latest = tour.vehicle.shift.latest + tour.vehicle.max_overtime
        findings.at_most(Rule.SHIFT, "the return", route.returned, latest)


def check_spans(tour: Tour, route: Route, findings: Findings) -> None:
    """Ride times, the length of the route, and the time at the wheel."""
    began = dict(tour.progress.picked_up)
    for call, stop in worked(tour, route):
        if stop.kind is StopKind.PICKUP:
            began[stop.order] = stop.end
        elif call.order and stop.kind is StopKind.DELIVERY and stop.order in began:
            limit = began[stop.order] + call.order.max_ride
            findings.at_most(Rule.RIDE, "the end of the ride", stop.start, limit, stop.order)
    if tour.used:
        left = route.stops[0].set_off if tour.progress.departed is None else tour.progress.departed
        limit = left + tour.vehicle.max_duration
        findings.at_most(Rule.LIMIT, "the return after so long a day", route.returned, limit)
    if tour.used and tour.vehicle.max_driving < inf:
        driving = tour.progress.driving + sum(drives_of(tour, route))
        findings.at_most(Rule.LIMIT, "the driving", driving, tour.vehicle.max_driving)
    check_rests(tour, route, findings)


def cost_of(tour: Tour, route: Route, orders: Mapping[str, Order]) -> float:
    """Everything in the objective except changes, prizes and the imbalance."""
    if not tour.used:
        return 0.0
    weights, vehicle = tour.fleet.objective, tour.vehicle
    since = free_from(tour) if tour.departed else route.stops[0].set_off
    cost = weights.distance * vehicle.distance_cost * tour.distance
    cost += (weights.duration + vehicle.time_cost) * (route.returned - since)
    cost += vehicle.overtime_cost * max(0.0, route.returned - vehicle.shift.latest)
    cost += weights.idle * sum(stop.start - stop.arrival for stop in route.stops)
    if vehicle.driving_cost:
        cost += vehicle.driving_cost * sum(drives_of(tour, route))
    if weights.energy:
        cost += weights.energy * energy_of(tour, orders)
    if not tour.departed:
        cost += weights.vehicles + vehicle.fixed_cost
    for call, stop in worked(tour, route):
        if call.order:
            late = max(0.0, stop.start - call.due)
            cost += weights.lateness * (call.order.lateness_weight or 0.0) * late
            cost += vehicle.service_cost * (stop.end - stop.start)
            if stop.kind is not StopKind.PICKUP:
                cost += weights.waiting * (stop.start - call.order.released)
                preferred = call.order.preferred_vehicles
                if preferred and not answers_to(vehicle, preferred):
                    cost += call.order.preference_cost
    return cost
