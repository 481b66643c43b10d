"""A plan as a VROOM answer, and back."""

from collections.abc import Iterable, Iterator, Mapping
from itertools import pairwise, zip_longest
from typing import Any

from milkrun.errors import InputError
from milkrun.formats.results.sol import Sequences
from milkrun.formats.vroom.document import Table
from milkrun.formats.vroom.effort import untried
from milkrun.formats.vroom.fields import Fields
from milkrun.formats.vroom.request import TYPES, Request, RequestError, steps_of
from milkrun.model import Order, Place, Plan, Route, Stop, StopKind, Vehicle
from milkrun.travel import Osrm

Json = dict[str, Any]

_TOTALS = ("cost", "setup", "service", "duration", "waiting_time", "priority")
_QUOTED = ("id", "description", "location", "location_index")


def refusal(error: InputError) -> Json:
    return {"code": 2, "error": str(error)}


def answer(request: Request, plan: Plan) -> Json:
    """`reason` on an unassigned task and `summary.estimated` are additions to the format.

    A plan with untried orders is refused, as code 0 would say that they cannot be served.
    """
    if count := untried(plan):
        cause = f"ended with {count} of {len(request.orders)} jobs and shipments still untried"
        raise RequestError("time_limit", cause)
    orders = {order.id: order for order in request.orders}
    vehicles = {vehicle.id: vehicle for vehicle in request.fleet.vehicles}
    routes = [
        _RouteWriter(request, orders, vehicles[route.vehicle], route).route()
        for route in plan.routes
        if route.steps
    ]
    unassigned = [
        {**_quoted(task), "type": TYPES[step.kind], "reason": plan.unassigned[step.order].value}
        for step, task in request.tasks.items()
        if step.order in plan.unassigned
    ]
    summary: Json = {key: sum(route[key] for route in routes) for key in _TOTALS}
    summary |= {"routes": len(routes), "unassigned": len(unassigned), "violations": []}
    if dimensions := len(request.fleet.vehicles[0].capacity):
        for key in ("delivery", "pickup"):
            summary[key] = _added([[0] * dimensions, *(route[key] for route in routes)])
    if all(prices.tables.distances is not None for prices in request.prices.values()):
        summary["distance"] = sum(route["distance"] for route in routes)
    if request.estimated:
        summary["estimated"] = True
    return {"code": 0, "summary": summary, "unassigned": unassigned, "routes": routes}


def _quoted(source: Mapping[str, Any]) -> Json:
    return {key: source[key] for key in _QUOTED if source.get(key) is not None}


def _added(amounts: Iterable[Iterable[float]]) -> list[float]:
    totals = (round(float(sum(column)), 9) for column in zip_longest(*amounts, fillvalue=0))
    return [int(total) if total.is_integer() else total for total in totals]


class _RouteWriter:
    def __init__(
        self, request: Request, orders: Mapping[str, Order], vehicle: Vehicle, route: Route
    ) -> None:
        self.request, self.orders, self.vehicle, self.planned = request, orders, vehicle, route
        self.source, self.prices = request.vehicles[vehicle.id], request.prices[vehicle.id]
        places = (vehicle.start, *(stop.place for stop in route.stops), vehicle.end)
        self.path = [place for place in places if place is not None]
        self.empty = [0.0] * len(vehicle.capacity)

    def route(self) -> Json:
        steps = list(self._steps())
        served = [(stop.kind, self.orders[stop.order]) for stop in self.planned.stops if stop.order]
        tables, prices = self.prices.tables, self.prices
        route: Json = {"vehicle": self.source["id"]}
        if self.source.get("description"):
            route["description"] = self.source["description"]
        route |= {
            key: sum(step[key] for step in steps) for key in ("setup", "service", "waiting_time")
        }
        route["duration"] = steps[-1]["duration"]
        route["priority"] = sum(self.request.priorities[order.id] for _, order in served)
        cost = prices.per_second * _along(tables.durations, self.path) / self.vehicle.speed_factor
        if tables.distances is not None:
            route["distance"] = steps[-1]["distance"]
            cost += prices.per_metre * route["distance"]
        if tables.costs is not None:
            cost = _along(tables.costs, self.path)
        route["cost"] = round(self.vehicle.fixed_cost + cost)
        if self.empty:
            dropped = (order.load for kind, order in served if kind is not StopKind.PICKUP)
            taken = (o.load if kind is StopKind.PICKUP else o.collect for kind, o in served)
            route["delivery"] = _added([self.empty, *dropped])
            route["pickup"] = _added([self.empty, *taken])
        if self.request.geometry:
            roads = self.request.roads
            straight = [(place.x, place.y) for place in self.path]
            route["geometry"] = _polyline(
                roads.geometry(self.path) if isinstance(roads, Osrm) else straight
            )
        return route | {"steps": steps, "violations": []}

    def _steps(self) -> Iterator[Json]:
        stops, distances = self.planned.stops, self.prices.tables.distances
        from_depot = (self.orders[stop.order].load for stop in stops if stop.kind is StopKind.VISIT)
        load = _added([self.empty, *from_depot])
        # As in VROOM, the vehicle leaves late enough not to wait at its first stop.
        clock = stops[0].start - (stops[0].arrival - stops[0].set_off)
        driving = metres = 0.0
        here = self.vehicle.start

        def step(kind: str, fields: Json, arrival: float, stop: Stop | None = None) -> Json:
            start, end = (stop.start, stop.end) if stop else (arrival, arrival)
            service = self._service(stop) if stop else 0.0
            entry = {"type": kind, **fields, "arrival": round(arrival), "duration": round(driving)}
            entry["setup"], entry["service"] = round(end - start - service), round(service)
            entry["waiting_time"] = round(start) - round(arrival)
            entry |= {"load": load} if self.empty else {}
            entry |= {} if distances is None else {"distance": round(metres)}
            return entry | {"violations": []}

        def metres_to(place: Place | None) -> float:
            return (
                0.0
                if distances is None or not (here and place)
                else _along(distances, [here, place])
            )

        tasks = [self.request.tasks[step] for step in self.planned.steps]
        yield step("start", self._terminal("start", tasks[0]), clock)
        for stop in stops:
            drive = stop.arrival - stop.set_off
            driving += drive
            if stop.kind is StopKind.BREAK:
                yield step("break", _quoted(self.source["breaks"][stop.index]), clock + drive, stop)
            else:
                metres += metres_to(stop.place)
                here, order = stop.place, self.orders[stop.order]
                sign = 1 if stop.kind is StopKind.PICKUP else -1
                load = _added([load, [sign * amount for amount in order.load], order.collect])
                fields = _quoted(self.request.tasks[stop.step])
                yield step(TYPES[stop.kind], fields | {"job": fields["id"]}, clock + drive, stop)
            clock = stop.end
        driving += self.planned.returned - clock
        metres += metres_to(self.vehicle.end)
        yield step("end", self._terminal("end", tasks[-1]), self.planned.returned)

    def _service(self, stop: Stop) -> float:
        if stop.kind is StopKind.BREAK:
            return stop.end - stop.start
        order = self.orders[stop.order]
        task = order.pickup if stop.kind is StopKind.PICKUP and order.pickup else order.task
        assert isinstance(task.service, float)
        return task.service

    def _terminal(self, key: str, nearest_task: Mapping[str, Any]) -> Json:
        """An open end of the route lies at the task next to it."""
        source, prefix = (
            (self.source, key) if getattr(self.vehicle, key) else (nearest_task, "location")
        )
        found = {f"location{end}": source.get(prefix + end) for end in ("", "_index")}
        return {name: value for name, value in found.items() if value is not None}


def _along(table: Table, path: list[Place]) -> float:
    return float(sum(table[here.index, there.index] for here, there in pairwise(path)))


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
        steps[name] = [step for _, step in steps_of(route, known) if step]
    named = ((task.text("type", "job"), task.whole("id")) for task in root.children("unassigned"))
    return Sequences(request.problem, steps, frozenset(known[k].order for k in named if k in known))
