"""A VROOM request as a problem."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from math import ceil
from typing import Any

from milkrun.errors import InputError
from milkrun.formats.vroom.document import Reserve, reserve_freely
from milkrun.formats.vroom.fields import Fields, number, whole, window
from milkrun.formats.vroom.network import Network
from milkrun.formats.vroom.pricing import Profiles, Rates
from milkrun.model import (
    Break,
    Fleet,
    Order,
    Problem,
    Step,
    StopKind,
    Task,
    Travel,
    Vehicle,
    Window,
)
from milkrun.model.checks import MAX_SECONDS
from milkrun.model.validation import MAX_PRIORITY, validate_fleet, validate_order
from milkrun.scenario import Scenario
from milkrun.travel import Haversine

TYPES = {StopKind.VISIT: "job", StopKind.PICKUP: "pickup", StopKind.DELIVERY: "delivery"}


class RequestError(InputError):
    """A fault in a file that was recognised as a request, so its sender expects an answer."""


@dataclass(frozen=True, slots=True)
class Request(Scenario):
    """A day, with the request's own objects for the answer to quote.

    `estimated` says that straight lines stand in for roads.
    """

    tasks: Mapping[Step, Mapping[str, Any]] = field(default_factory=dict)
    vehicles: Mapping[str, Mapping[str, Any]] = field(default_factory=dict)
    prices: Mapping[str, Rates] = field(default_factory=dict)
    priorities: Mapping[str, int] = field(default_factory=dict)
    initial: Mapping[str, tuple[Step, ...]] = field(default_factory=dict)
    roads: Travel | None = None
    geometry: bool = False
    estimated: bool = False

    @property
    def problem(self) -> Problem:
        return Problem(self.fleet, self.orders, self.initial)

    def steps_by_id(self) -> dict[tuple[str, int], Step]:
        return {(TYPES[step.kind], task["id"]): step for step, task in self.tasks.items()}


def is_request(document: object) -> bool:
    return isinstance(document, dict) and bool({"vehicles", "jobs", "shipments"} & document.keys())


def parse(
    document: object, roads: Travel | None = None, reserve: Reserve = reserve_freely
) -> Request:
    """A validated request. `roads` measures one that has coordinates and no matrices.

    Any key that would not be honoured is refused by name. `reserve` hears of the bytes that each
    table is about to take, those of the search included, and may raise.
    """
    root = Fields(document, "")
    reader = _Reader(root, Network(root, roads, reserve))
    request = reader.request()
    options = root.child("options")
    geometry = bool(options.raw("g"))
    if geometry and not request.fleet.geographic:
        raise options.refuse("g", " without coordinates for every place")
    options.close()
    initial = _initial_routes(request, reader.vehicles)
    for fields in (*reader.vehicles, root):
        fields.close()
    request = replace(request, initial=initial, roads=roads, geometry=geometry)
    if initial:
        _check_initial_routes(request)
    return request


def _check_initial_routes(request: Request) -> None:
    from milkrun.checker import score

    for violation in score(request.problem, request.initial).violations:
        at = list(request.vehicles).index(violation.vehicle) if violation.vehicle else ""
        raise InputError(f"vehicles[{at}].steps", f"are not a valid route: {violation}")


@contextmanager
def _named(path: str) -> Iterator[None]:
    """Puts the model's names for fields in the request's terms."""
    try:
        yield
    except InputError as error:
        where = error.field.replace("order.task", "order" if "jobs" in path else "order.delivery")
        for ours, theirs in (("order", path), ("fleet.", ""), (".place", ".location")):
            where = where.replace(ours, theirs, 1)
        raise InputError(where.replace(".windows", ".time_windows"), error.cause) from None


class _Reader:
    def __init__(self, root: Fields, network: Network) -> None:
        self.root, self.network = root, network
        self.vehicles = list(root.children("vehicles"))
        if not self.vehicles:
            raise InputError("vehicles", "must list at least one vehicle")
        self.types = {fields.text("type") for fields in self.vehicles}
        self.dimensions = len(self.vehicles[0].items("capacity"))
        self.tasks: dict[Step, Mapping[str, Any]] = {}
        self.ids: set[tuple[StopKind, int]] = set()

    def request(self) -> Request:
        plain = [self._vehicle(fields) for fields in self.vehicles]
        orders = {fields.path: self._job(fields) for fields in self.root.children("jobs")}
        orders |= {each.path: self._shipment(each) for each in self.root.children("shipments")}
        if not orders:
            raise InputError("jobs", "there must be at least one job or shipment")
        # Places are checked first, so that no road server is asked about a swapped point.
        area = Fleet(tuple(plain), Haversine(), geographic=self.network.located)
        for path, order in orders.items():
            with _named(path):
                orders[path] = validate_order(order, area)
        profiles = Profiles(self.network)
        priced = [
            profiles.priced(
                each, fields, self.network.tables_for(each.profile, fields.where("profile"))
            )
            for each, fields in zip(plain, self.vehicles, strict=True)
        ]
        first = priced[0][0].profile
        travel = profiles.matrices.pop(first)
        vehicles = tuple(replace(v, profile="") if v.profile == first else v for v, _ in priced)
        with _named("order"):
            fleet = validate_fleet(
                replace(area, vehicles=vehicles, travel=travel, profiles=profiles.matrices)
            )
        return Request(
            "request",
            fleet,
            _weighted_by_tasks(list(orders.values())),
            tasks=self.tasks,
            vehicles={v.id: fields.content for v, fields in zip(plain, self.vehicles, strict=True)},
            prices={vehicle.id: prices for vehicle, prices in priced},
            priorities={order.id: order.priority for order in orders.values()},
            estimated=self.network.estimated,
        )

    def _amounts(self, fields: Fields, key: str, *, needed: bool = False) -> tuple[float, ...]:
        amounts = tuple(number(*item) for item in fields.items(key))
        if (amounts or needed) and len(amounts) != self.dimensions:
            sizes = f"{len(amounts)} amounts, but the first capacity has {self.dimensions}"
            raise InputError(fields.where(key), f"has {sizes}")
        return amounts

    def _vehicle(self, fields: Fields) -> Vehicle:
        start, end = (self.network.place(fields, key) for key in ("start", "end"))
        if start is None and end is None:
            raise InputError(fields.path, "needs a start or an end")
        fields.text("description")
        shift = fields.raw("time_window")
        limited = fields.raw("max_tasks") is not None
        return Vehicle(
            str(fields.whole("id")),
            start,
            end,
            Window() if shift is None else window(fields.where("time_window"), shift),
            self._amounts(fields, "capacity", needed=True),
            fields.skills(),
            profile=fields.text("profile", "car"),
            speed_factor=number(
                fields.where("speed_factor"), fields.raw("speed_factor", 1), 5, 0.01
            ),
            max_stops=min(fields.whole("max_tasks"), 2**31 - 1) if limited else None,
            breaks=tuple(_breaks(fields)),
        )

    def _job(self, fields: Fields) -> Order:
        name = str(fields.whole("id"))
        if fields.has("amount") and (fields.has("delivery") or fields.has("pickup")):
            raise fields.refuse("amount", " together with delivery or pickup")
        order = Order(
            name,
            self._task(fields, Step(StopKind.VISIT, name)),
            load=self._amounts(fields, "delivery") + self._amounts(fields, "amount"),
            collect=self._amounts(fields, "pickup"),
            skills=fields.skills(),
            priority=_priority(fields),
        )
        fields.close()
        return order

    def _shipment(self, fields: Fields) -> Order:
        pickup, delivery = fields.child("pickup"), fields.child("delivery")
        name = f"shipment-{pickup.whole('id')}"
        order = Order(
            name,
            pickup=self._task(pickup, Step(StopKind.PICKUP, name)),
            task=self._task(delivery, Step(StopKind.DELIVERY, name)),
            load=self._amounts(fields, "amount"),
            skills=fields.skills(),
            priority=_priority(fields),
        )
        for each in (pickup, delivery, fields):
            each.close()
        return order

    def _task(self, fields: Fields, step: Step) -> Task:
        if (key := (step.kind, fields.whole("id"))) in self.ids:
            raise InputError(
                fields.where("id"), f"{key[1]} is the id of another {TYPES[step.kind]}"
            )
        self.ids.add(key)
        self.tasks[step] = fields.content
        place = self.network.place(fields, "location")
        if place is None:
            raise InputError(fields.where("location" + "_index" * self.network.given), "is missing")
        fields.text("description")
        return Task(
            place, fields.windows(), self._time(fields, "service"), self._time(fields, "setup")
        )

    def _time(self, fields: Fields, key: str) -> float:
        usual, by_type = fields.number(key, 0.0, MAX_SECONDS), fields.child(f"{key}_per_type")
        times = {by_type.number(kind, usual, MAX_SECONDS) for kind in self.types}
        if len(times) > 1:
            raise fields.refuse(f"{key}_per_type", " when it differs between the vehicles")
        return times.pop()


def _priority(fields: Fields) -> int:
    return whole(fields.where("priority"), fields.raw("priority", 0), MAX_PRIORITY)


def _breaks(vehicle: Fields) -> Iterator[Break]:
    ids = set()
    for fields in vehicle.children("breaks"):
        if fields.whole("id") in ids:
            raise InputError(fields.where("id"), "is the id of another break")
        ids.add(fields.whole("id"))
        fields.text("description")
        first, *others = fields.windows() or (Window(),)
        if others:
            raise fields.refuse("time_windows", " with more than one window for a break")
        yield Break(first, fields.number("service", 0.0, MAX_SECONDS))
        fields.close()


def _weighted_by_tasks(orders: list[Order]) -> tuple[Order, ...]:
    """VROOM counts tasks, so a shipment and its priority count twice."""
    plain = not any(order.priority for order in orders)
    if plain and len({order.pickup is None for order in orders}) == 1:
        return tuple(orders)
    weights = [(1 if plain else order.priority) * (2 if order.pickup else 1) for order in orders]
    divisor = 2 if max(weights) > MAX_PRIORITY else 1
    pairs = zip(orders, weights, strict=True)
    return tuple(replace(order, priority=ceil(weight / divisor)) for order, weight in pairs)


def steps_of(
    vehicle: Fields, known: Mapping[tuple[str, int], Step]
) -> Iterator[tuple[Fields, Step | None]]:
    """Each of a vehicle's or a route's `steps`, with the task that it names, if any."""
    for fields in vehicle.children("steps"):
        kind = fields.text("type")
        if kind in ("start", "end", "break"):
            fields.raw("id")
            yield fields, None
        elif (kind, fields.whole("id")) in known:
            yield fields, known[kind, fields.whole("id")]
        else:
            raise InputError(fields.path, f"there is no {kind[:50]!r} with id {fields.whole('id')}")


def _initial_routes(request: Request, vehicles: list[Fields]) -> dict[str, tuple[Step, ...]]:
    known = request.steps_by_id()
    routes = {}
    for name, vehicle in zip(request.vehicles, vehicles, strict=True):
        entries = list(steps_of(vehicle, known))
        for fields, _ in entries:
            fields.close()
        if steps := tuple(step for _, step in entries if step):
            routes[name] = steps
    return routes
