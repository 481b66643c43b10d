"""Reading a VROOM request as a problem."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from time import perf_counter

from milkrun.errors import InputError
from milkrun.formats.vroom.document import Reserve, reserve_freely
from milkrun.formats.vroom.fields import Fields, number, whole, window
from milkrun.formats.vroom.given_routes import read_given_routes
from milkrun.formats.vroom.network import DEFAULT_PROFILE, Network
from milkrun.formats.vroom.options import read_options
from milkrun.formats.vroom.pricing import Profiles
from milkrun.formats.vroom.request import TYPES, GivenBreak, Request, Source
from milkrun.model import (
    Break,
    Fleet,
    Objective,
    Order,
    Step,
    StopKind,
    Task,
    Travel,
    Vehicle,
    Window,
)
from milkrun.model.checks import MAX_SECONDS
from milkrun.model.order import ByType
from milkrun.model.validation import MAX_PRIORITY, validate_fleet, validate_order, validate_vehicle
from milkrun.travel import Haversine


def parse(
    document: object, roads: Travel | None = None, reserve: Reserve = reserve_freely
) -> Request:
    """A validated request. `roads` measures whatever its matrices do not give.

    `reserve` hears of the bytes that each table is about to take, those of the search included,
    and may raise.
    """
    began, root = perf_counter(), Fields(document, "")
    reader = _RequestReader(root, roads, reserve)
    request = reader.request()
    given = read_given_routes(request, reader.vehicles)
    for fields in (*reader.vehicles, root):
        fields.close()
    seconds = perf_counter() - began
    request = replace(request, given=given, notes=tuple(root.notes), loading_seconds=seconds)
    return request.with_flags(geometry=False, plan_mode=False)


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


class _RequestReader:
    def __init__(self, root: Fields, roads: Travel | None, reserve: Reserve) -> None:
        self.root, self.options = root, read_options(root)
        self.vehicles = list(root.children("vehicles"))
        if not self.vehicles:
            raise InputError("vehicles", "must list at least one vehicle")
        self.network = Network(root, set(map(_profile, self.vehicles)), roads, reserve)
        # The model's types are blind to case and never empty, so VROOM's are numbered.
        types = dict.fromkeys(fields.text("type") for fields in self.vehicles)
        self.types = {name: f"type {at}" for at, name in enumerate(types)}
        self.dimensions = len(self.vehicles[0].items("capacity"))
        self.tasks: dict[Step, Source] = {}
        self.breaks: dict[str, tuple[GivenBreak, ...]] = {}
        self.ids: set[tuple[StopKind, int]] = set()

    def request(self) -> Request:
        plain = [self._vehicle(fields) for fields in self.vehicles]
        orders = {fields.path: self._job(fields) for fields in self.root.children("jobs")}
        orders |= {each.path: self._shipment(each) for each in self.root.children("shipments")}
        if not orders:
            raise InputError("jobs", "there must be at least one job or shipment")
        # Places are checked first, so that no road server is asked about a swapped point.
        area = Fleet(tuple(plain), Haversine(), geographic=not self.network.given)
        for path, order in orders.items():
            with _named(path):
                orders[path] = validate_order(order, area)
        timed = self.options.plan_mode or any(
            task.get("time_windows") for task in self.tasks.values()
        )
        timed |= any(vehicle.breaks or vehicle.shift != Window() for vehicle in plain)
        profiles = Profiles(self.network, timed=timed)
        pairs = list(zip(plain, self.vehicles, strict=True))
        priced = [profiles.priced(*pair) for pair in pairs]
        first = priced[0][0].profile
        travel = profiles.matrices.pop(first)

        def on_its_profile(vehicle: Vehicle) -> Vehicle:
            return replace(vehicle, profile="") if vehicle.profile == first else vehicle

        fleet = Fleet(
            tuple(on_its_profile(vehicle) for vehicle, _ in priced),
            travel,
            profiles=profiles.matrices,
            objective=Objective(count_tasks=len({not o.pickup for o in orders.values()}) > 1),
            geographic=area.geographic,
        )
        with _named("order"):
            fleet = validate_fleet(fleet)
        twins = profiles.unlimited
        return Request(
            "request",
            replace(fleet, geographic=self.network.located),
            tuple(orders.values()),
            tasks=self.tasks,
            vehicles={vehicle.id: fields.content for vehicle, fields in pairs},
            breaks=self.breaks,
            prices={vehicle.id: prices for vehicle, prices in priced},
            unlimited={name: validate_vehicle(on_its_profile(twins[name])) for name in twins},
            roads=self.network.roads,
            options=self.options,
            estimated=self.network.estimated,
        )

    def _amounts(self, fields: Fields, key: str, *, needed: bool = False) -> tuple[float, ...]:
        amounts = tuple(number(*item) for item in fields.items(key))
        if (amounts or needed) and len(amounts) != self.dimensions:
            sizes = f"{len(amounts)} amounts, but the first capacity has {self.dimensions}"
            raise InputError(fields.where(key), f"has {sizes}")
        return amounts

    def _vehicle(self, fields: Fields) -> Vehicle:
        name = str(fields.whole("id"))
        start, end = (self.network.place(fields, key) for key in ("start", "end"))
        if start is None and end is None:
            raise InputError(fields.path, "needs a start or an end")
        fields.text("description")
        shift = fields.raw("time_window")
        limited = fields.raw("max_tasks") is not None
        self.breaks[name] = self._breaks(fields)
        vehicle = Vehicle(
            name,
            start,
            end,
            Window() if shift is None else window(fields.where("time_window"), shift),
            self._amounts(fields, "capacity", needed=True),
            fields.skills(),
            profile=_profile(fields),
            max_stops=min(fields.whole("max_tasks"), 2**31 - 1) if limited else None,
            type=self.types[fields.text("type")] if len(self.types) > 1 else "",
        )
        return self._with_breaks(vehicle, fields)

    def _with_breaks(self, vehicle: Vehicle, fields: Fields) -> Vehicle:
        breaks = tuple(each.rest for each in self.breaks[vehicle.id])
        try:
            validate_vehicle(Vehicle(vehicle.id, shift=vehicle.shift, breaks=breaks))
        except InputError as error:
            if self.options.plan_mode:  # which reports the breaks as violated
                return vehicle
            raise InputError(fields.where("breaks"), f"have one that {error.cause}") from None
        return replace(vehicle, breaks=breaks)

    def _breaks(self, vehicle: Fields) -> tuple[GivenBreak, ...]:
        """In the order of their first windows, which is how VROOM takes them."""
        breaks = {}
        for fields in vehicle.children("breaks"):
            if fields.whole("id") in breaks:
                raise InputError(fields.where("id"), "is the id of another break")
            fields.text("description")
            first, *later = fields.windows() or (Window(),)
            service = fields.number("service", 0.0, MAX_SECONDS)
            rest = Break(first, service, tuple(later), self._amounts(fields, "max_load"))
            breaks[fields.whole("id")] = GivenBreak(rest, fields.content)
            fields.close()
        return tuple(
            sorted(breaks.values(), key=lambda b: (b.rest.window.earliest, b.rest.window.latest))
        )

    def _job(self, fields: Fields) -> Order:
        name = str(fields.whole("id"))
        load = self._amounts(fields, "delivery")
        if fields.has("delivery") or fields.has("pickup"):
            fields.ignore("amount", "beside delivery or pickup")
        else:
            load = self._amounts(fields, "amount")
        order = Order(
            name,
            self._task(fields, Step(StopKind.VISIT, name)),
            load=load,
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
        (service, services), (setup, setups) = (
            self._times(fields, k) for k in ("service", "setup")
        )
        return Task(
            place, fields.windows(), service, setup, service_by_type=services, setup_by_type=setups
        )

    def _times(self, fields: Fields, key: str) -> tuple[float, ByType]:
        """The time on the first vehicle, and the times of the types that differ from it."""
        usual, by_type = fields.number(key, 0.0, MAX_SECONDS), fields.child(f"{key}_per_type")
        if not by_type.content:
            return usual, ()
        times = {own: by_type.number(name, usual, MAX_SECONDS) for name, own in self.types.items()}
        first = next(iter(times.values()))
        return first, tuple(sorted(pair for pair in times.items() if pair[1] != first))


def _profile(vehicle: Fields) -> str:
    return vehicle.text("profile") or DEFAULT_PROFILE


def _priority(fields: Fields) -> int:
    return whole(fields.where("priority"), fields.raw("priority", 0), MAX_PRIORITY)
