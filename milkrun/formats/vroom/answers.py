"""A plan as a VROOM answer, and back."""

from collections.abc import Iterable, Iterator, Mapping
from itertools import pairwise, zip_longest
from time import perf_counter
from typing import Any

from milkrun.errors import InputError
from milkrun.formats.results.sol import Sequences
from milkrun.formats.vroom import violations
from milkrun.formats.vroom.effort import untried
from milkrun.formats.vroom.fields import Fields
from milkrun.formats.vroom.given_routes import named_step
from milkrun.formats.vroom.itinerary import Itinerary, ItineraryCall
from milkrun.formats.vroom.pricing import rounded_down
from milkrun.formats.vroom.request import TYPES, Request, RequestError
from milkrun.formats.vroom.violations import Json
from milkrun.model import Order, Plan, Route, StopKind, Vehicle
from milkrun.travel import Osrm

_TOTALS = ("cost", "setup", "service", "duration", "waiting_time", "priority")
_QUOTED = ("id", "description", "location", "location_index")


def refusal(error: InputError) -> Json:
    return {"code": 2, "error": str(error)}


def answer(request: Request, plan: Plan, solving_seconds: float = 0.0) -> Json:
    """`reason` on an unassigned task, `summary.estimated` and `summary.notes` are additions.

    A plan with untried orders is refused, as code 0 would say that they cannot be served.
    """
    if count := untried(plan):
        cause = f"ended with {count} of {len(request.orders)} jobs and shipments still untried"
        raise RequestError("time_limit", cause)
    began = perf_counter()
    orders = {order.id: order for order in request.orders}
    vehicles = {vehicle.id: vehicle for vehicle in request.fleet.vehicles}
    routes = [
        _RouteWriter(request, orders, vehicles[route.vehicle], route).route()
        for route in plan.routes
        if route.stops
    ]
    served = {step for route in plan.routes for step in route.steps}
    reasons = {order: {"reason": reason.value} for order, reason in plan.unassigned.items()}
    unassigned = [
        {**_quoted(task), "type": TYPES[step.kind], **reasons.get(step.order, {})}
        for step, task in request.tasks.items()
        if step not in served
    ]
    summary: Json = {key: sum(route[key] for route in routes) for key in _TOTALS}
    summary |= {"routes": len(routes), "unassigned": len(unassigned)}
    summary["violations"] = violations.merged(route["violations"] for route in routes)
    if dimensions := len(request.fleet.vehicles[0].capacity):
        for key in ("delivery", "amount", "pickup"):
            summary[key] = _added([[0] * dimensions, *(route[key] for route in routes)])
    if any(prices.tables.distances is not None for prices in request.prices.values()):
        summary["distance"] = sum(route.get("distance", 0) for route in routes)
    if request.estimated:
        summary["estimated"] = True
    if request.notes:
        summary["notes"] = list(request.notes)
    routing = (perf_counter() - began) * request.options.geometry
    spent = {"loading": request.loading_seconds, "solving": solving_seconds, "routing": routing}
    summary["computing_times"] = {key: round(1000 * seconds) for key, seconds in spent.items()}
    return {"code": 0, "summary": summary, "unassigned": unassigned, "routes": routes}


def _quoted(source: Mapping[str, Any]) -> Json:
    quoted = {key: source[key] for key in _QUOTED if source.get(key) is not None}
    return quoted | ({"location": quoted["location"][:2]} if "location" in quoted else {})


def _added(amounts: Iterable[Iterable[float]]) -> list[float]:
    totals = (round(float(sum(column)), 9) for column in zip_longest(*amounts, fillvalue=0))
    return [int(total) if total.is_integer() else total for total in totals]


class _RouteWriter:
    def __init__(
        self, request: Request, orders: Mapping[str, Order], vehicle: Vehicle, route: Route
    ) -> None:
        self.request, self.orders, self.vehicle = request, orders, vehicle
        self.source, self.breaks = request.vehicles[vehicle.id], request.breaks[vehicle.id]
        self.itinerary = Itinerary(request, orders, vehicle, (stop.step for stop in route.stops))
        self.starts = [route.stops[0].set_off, *(s.start for s in route.stops), route.returned]
        if not request.options.plan_mode:
            self.starts = self.itinerary.with_least_waiting()
        self.tasks = route.steps
        self.empty = [0.0] * len(vehicle.capacity)

    def route(self) -> Json:
        steps, path = list(self._steps()), self.itinerary.path
        served = [(step.kind, self.orders[step.order]) for step in self.tasks]
        route: Json = {"vehicle": self.source["id"]}
        if self.source.get("description"):
            route["description"] = self.source["description"]
        route |= {
            key: sum(step[key] for step in steps) for key in ("setup", "service", "waiting_time")
        }
        route |= {key: steps[-1][key] for key in ("duration", "distance") if key in steps[-1]}
        route["priority"] = sum(order.priority for _, order in served)
        route["cost"] = self.itinerary.cost(route["duration"])
        if self.empty:
            dropped = (order.load for kind, order in served if kind is not StopKind.PICKUP)
            taken = (o.load if kind is StopKind.PICKUP else o.collect for kind, o in served)
            route["delivery"] = route["amount"] = _added([self.empty, *dropped])
            route["pickup"] = _added([self.empty, *taken])
        if self.request.options.geometry:
            roads = self.request.roads
            straight = [(place.x, place.y) for place in path]
            route["geometry"] = _polyline(
                roads.geometry(path) if isinstance(roads, Osrm) else straight
            )
        return route | {"steps": steps, "violations": self._mark_violations(steps)}

    def _mark_violations(self, steps: list[Json]) -> list[Json]:
        """Gives each step its own, and returns those of the route."""
        if not self.request.options.plan_mode:
            return []
        found = violations.of_steps(self.itinerary, steps, self.orders, self.breaks)
        for step, own in zip(steps, found, strict=True):
            step["violations"] = own
        if sum(call.is_break for call in self.itinerary.calls) < len(self.breaks):
            found.append([{"cause": "missing_break"}])
        return violations.merged(found)

    def _steps(self) -> Iterator[Json]:
        """Times are rounded down, and driving is what lies between them, so that all add up."""
        itinerary = self.itinerary
        from_depot = (self.orders[s.order].load for s in self.tasks if s.kind is StopKind.VISIT)
        load = _added([self.empty, *from_depot])
        clock = self.starts[0]
        shown_clock, driving, metres, on_leg = rounded_down(clock), 0, 0.0, 0.0
        timed = zip(itinerary.calls, self.starts, itinerary.drives(self.starts), strict=True)
        for at, (call, start, drive) in enumerate(timed):
            arrival = max(shown_clock, rounded_down(clock + drive))
            driving += arrival - shown_clock
            if call.is_break:
                on_leg += call.leg.metres * drive / call.leg.seconds if drive else 0.0
            else:
                metres, on_leg = metres + call.leg.metres, 0.0
            if call.step and not call.is_break:
                order = self.orders[call.step.order]
                sign = 1 if call.step.kind is StopKind.PICKUP else -1
                load = _added([load, [sign * amount for amount in order.load], order.collect])
            times = {
                "waiting_time": max(0, rounded_down(start) - arrival),
                "setup": rounded_down(call.setup),
                "service": rounded_down(call.service),
            }
            entry = self._named(call, at) | {"arrival": arrival, "duration": driving} | times
            entry |= {"load": load} if self.empty else {}
            if itinerary.rates.tables.distances is not None:
                entry["distance"] = round(metres + on_leg)
            yield entry | {"violations": []}
            clock, shown_clock = start + call.work, arrival + sum(times.values())

    def _named(self, call: ItineraryCall, at: int) -> Json:
        if call.step is None:
            return self._terminal("end", -1) if at else self._terminal("start", 0)
        if call.is_break:
            source = self.breaks[call.step.index].source
            return {"type": "break", **_quoted({key: source.get(key) for key in _QUOTED[:2]})}
        fields = _quoted(self.request.tasks[call.step])
        return {"type": TYPES[call.step.kind], **fields, "job": fields["id"]}

    def _terminal(self, key: str, nearest_task: int) -> Json:
        """An open end of the route lies at the place next to it."""
        source, prefix = self.source, key
        if not getattr(self.vehicle, key):
            if self.tasks:
                source, prefix = self.request.tasks[self.tasks[nearest_task]], "location"
            else:
                prefix = "end" if key == "start" else "start"
        found = {f"location{end}": source.get(prefix + end) for end in ("", "_index")}
        return {"type": key, **_quoted(found)}


def _polyline(points: Iterable[tuple[float, float]]) -> str:
    """Google's encoded polyline, with five decimals and the latitude first."""
    letters = []
    scaled = [(0, 0), *((round(lat * 1e5), round(lon * 1e5)) for lon, lat in points)]
    for before, point in pairwise(scaled):
        for delta in (point[0] - before[0], point[1] - before[1]):
            bits = ~(delta << 1) if delta < 0 else delta << 1
            while bits >= 32:
                letters.append(chr(95 + bits % 32))
                bits //= 32
            letters.append(chr(63 + bits))
    return "".join(letters)


def read_answer(request: Request, document: object) -> Sequences:
    """The sequences in an answer to this request, ours or VROOM's."""
    root, known = Fields(document, ""), request.steps_by_id()
    steps = {}
    for route in root.children("routes"):
        if (name := str(route.whole("vehicle"))) in steps:
            raise InputError(route.where("vehicle"), f"{name} has a second route")
        steps[name] = [
            named_step(fields, known)
            for fields in route.children("steps")
            if fields.text("type") not in ("start", "end", "break")
        ]
    named = ((task.text("type", "job"), task.whole("id")) for task in root.children("unassigned"))
    return Sequences(request.problem, steps, frozenset(known[k].order for k in named if k in known))
