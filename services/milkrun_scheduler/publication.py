"""What the world is told about one fleet: on the topics, in Redis and to its watchers."""

from collections.abc import Iterable, Mapping
from typing import assert_never
from urllib.parse import quote

from milkrun import v1, wire
from milkrun.dispatch import outputs
from milkrun.dispatch.events import UnusedReport
from milkrun.dispatch.records import Answer, Decision, VehicleStatus
from milkrun_runtime.host import metrics
from milkrun_runtime.kafka.parts import PART_BYTES
from milkrun_runtime.kafka.topics import Topic
from milkrun_runtime.redis import views
from milkrun_scheduler.batch import Batch
from milkrun_scheduler.view_writer import ViewChange, unknown_change

_ORDER, _VEHICLE = "order/", "vehicle/"


class Publication:
    """Collects a batch's outputs, and remembers enough to write the fleet's whole view again."""

    def __init__(self, fleet_id: str, revision: int) -> None:
        self._fleet_id = fleet_id
        self._revision = revision
        self._clock = v1.Clock()
        self._settings = v1.Fleet()
        self._vehicles: dict[str, bytes] = {}
        self._routes: dict[str, bytes] = {}
        self._new_routes: dict[str, outputs.RouteChanged] = {}
        self._day = 0
        self._booked: dict[str, bytes] = {}
        self._new_booked: dict[str, outputs.RouteChanged] = {}
        self._change = v1.WatchRoutesResponse()
        self._hashes: dict[str, dict[str, bytes | None]] = {}

    def tell(self, told: Iterable[outputs.Output], batch: Batch) -> None:
        """Takes the outputs of one event."""
        decided = {output.order_id: output for output in told if isinstance(output, Decision)}
        for output in told:
            match output:
                case outputs.RouteChanged():
                    self._new_routes[output.vehicle] = output
                case outputs.BookedRouteChanged(route):
                    field = views.booked_field(route.day, route.shift, route.vehicle)
                    self._new_booked[field] = route
                case Decision():
                    self._change.decisions.append(self._notify(output, batch).decision)
                    outcome = "accepted" if output.accepted else "rejected"
                    batch.count(metrics.ORDERS_DECIDED, outcome, output.reason or "none")
                case outputs.OrderChanged(record) if (
                    record.is_restated and record.closed is not None
                ):
                    pass  # a reader of the notices would take it for a second end
                case outputs.OrderChanged(record):
                    # A decision says it all, unless a repair in the same event changed the order.
                    first, now = (
                        decided.get(record.order.id),
                        (record.promise, record.status.is_open),
                    )
                    if not first or (first.promise, first.accepted) != now:
                        self._notify(record, batch)
                case outputs.PromiseAtRisk():
                    notice = self._notify(output, batch)
                    self._change.promises_at_risk.append(notice.promise_at_risk)
                case outputs.OrderServed():
                    batch.observe(metrics.LATENESS, output.lateness)
                case outputs.ProposalJudged():
                    batch.count(metrics.PROPOSALS, "adopted" if output.adopted else "declined")
                case UnusedReport():
                    batch.count(metrics.REPORTS_UNUSED, output.cause)
                case Answer() | outputs.DrivenLeg():
                    pass  # the one goes to its caller alone, and the other to the history
                case _:
                    assert_never(output)

    def note(self, name: str, record: v1.StateRecord | None, stored: bytes | None) -> None:
        """Takes a state record that has changed, or been deleted."""
        if name.startswith(_ORDER):
            self._put("orders", name.removeprefix(_ORDER), stored)
            if record is None:
                self._change.expired_order_ids.append(name.removeprefix(_ORDER))
            elif not views.is_hold(record.order):
                self._change.orders.append(record.order)
        elif name.startswith(_VEHICLE):
            described = _description(record.vehicle).SerializeToString() if record else None
            self._keep("vehicles", self._vehicles, name.removeprefix(_VEHICLE), described)
        elif record is not None:
            self._note_settings(record)

    def flush(self, revision: int, now: float, batch: Batch) -> None:
        """Only a vehicle's last route in a batch is published, as it replaces the others."""
        for route in self._new_routes.values():
            self._publish(route, batch)
        booked = [self._book(field, route) for field, route in self._new_booked.items()]
        if self._hashes or self._change.ListFields():
            self._change.revision, self._change.now = revision, now
            broadcast = v1.Broadcast(
                follows=self._revision, change=self._change, booked_routes=booked
            )
            self._revision = revision
            self._put("head", "revision", b"%d" % revision)
            batch.view.append(ViewChange(self._fleet_id, broadcast, dict(self._hashes)))
        self.forget_changes()

    def forget_changes(self) -> None:
        self._new_routes, self._new_booked = {}, {}
        self._hashes, self._change = {}, v1.WatchRoutesResponse()

    def whole(self, stored: Mapping[str, bytes]) -> ViewChange:
        head = {
            "revision": b"%d" % self._revision,
            "clock": self._clock.SerializeToString(),
            "settings": self._settings.SerializeToString(),
            "booked": b"",
        }
        orders = {n.removeprefix(_ORDER): v for n, v in stored.items() if n.startswith(_ORDER)}
        hashes: dict[str, Mapping[str, bytes | None]] = {
            "head": head,
            "vehicles": self._vehicles,
            "routes": self._routes,
            "booked": self._booked,
            "orders": orders,
        }
        return ViewChange(self._fleet_id, unknown_change(self._revision), hashes, replaces=True)

    def withdraw(self, revision: int, batch: Batch) -> None:
        """The fleet is deleted."""
        for vehicle_id in self._routes:
            batch.transaction.records.append((Topic.ROUTES, self._route_key(vehicle_id), None))
        batch.view.append(ViewChange(self._fleet_id, unknown_change(revision), replaces=True))

    def _note_settings(self, record: v1.StateRecord) -> None:
        if record.HasField("setup"):
            self._clock = record.setup.clock
        elif record.HasField("fleet"):
            self._show_settings(_outline(record.fleet.fleet, self._settings.traffic))
        elif record.HasField("ledger"):
            if record.ledger.traffic != self._settings.traffic:
                self._show_settings(_outline(self._settings, record.ledger.traffic))
            if record.ledger.day > self._day:
                self._begin_day(record.ledger.day)

    def _show_settings(self, settings: v1.Fleet) -> None:
        self._settings = settings
        self._put("head", "settings", settings.SerializeToString())

    def _begin_day(self, day: int) -> None:
        """A round that has not begun by the end of its day never will."""
        self._day = day
        for field, shown in self._booked.items():
            if int(field.partition("/")[0]) < day and field not in self._new_booked:
                past = v1.RouteChanged.FromString(shown)
                self._new_booked[field] = wire.decode(past, outputs.RouteChanged)

    def _book(self, field: str, route: outputs.RouteChanged) -> v1.RouteChanged:
        """Booked routes go to Redis alone: drivers and the tracker must not act on them."""
        message = wire.encode(route, v1.RouteChanged)
        if route.day < self._day:
            del message.stops[:]
        shown = message.SerializeToString() if message.stops else None
        self._keep("booked", self._booked, field, shown)
        return message

    def _notify(self, about: object, batch: Batch) -> v1.Notice:
        notice = wire.encode_member(about, v1.Notice, fleet_id=self._fleet_id)
        record = (Topic.DECISIONS, self._fleet_id.encode(), notice.SerializeToString())
        batch.transaction.records.append(record)
        return notice

    def _publish(self, route: outputs.RouteChanged, batch: Batch) -> None:
        update = wire.encode_member(
            route,
            v1.RouteUpdate,
            fleet_id=self._fleet_id,
            clock=self._clock,
            geographic=self._settings.geographic,
        )
        removed = route.status is VehicleStatus.REMOVED
        self._change.routes.append(update.route)
        shown = None if removed else update.route.SerializeToString()
        self._keep("routes", self._routes, route.vehicle, shown)
        for stop in reversed(update.route.committed):
            if (stop.details or stop.task_details) and update.ByteSize() > PART_BYTES:
                stop.ClearField("details")
                stop.ClearField("task_details")
        while len(value := update.SerializeToString()) > PART_BYTES and update.route.stops:
            del update.route.stops[len(update.route.stops) // 2 :]
            update.stops_left_out = len(route.stops) - len(update.route.stops)
        key = self._route_key(route.vehicle)
        batch.transaction.records.append((Topic.ROUTES, key, value))
        if removed:
            batch.transaction.records.append((Topic.ROUTES, key, None))

    def _route_key(self, vehicle_id: str) -> bytes:
        return f"{quote(self._fleet_id, safe='')}/{quote(vehicle_id, safe='')}".encode()

    def _keep(self, hash_name: str, kept: dict[str, bytes], key: str, value: bytes | None) -> None:
        if kept.get(key) != value:
            self._put(hash_name, key, value)
            if value is None:
                del kept[key]
            else:
                kept[key] = value

    def _put(self, hash_name: str, key: str, value: bytes | None) -> None:
        self._hashes.setdefault(hash_name, {})[key] = value


def _description(record: v1.VehicleRecord) -> v1.Vehicle:
    return record.descriptions[-1].vehicle if record.descriptions else record.vehicle


def _outline(fleet: v1.Fleet, traffic: Iterable[v1.Traffic]) -> v1.Fleet:
    """A fleet's settings with this traffic, and without its vehicles and matrix cells."""
    trimmed = v1.Fleet()
    trimmed.CopyFrom(fleet)
    del trimmed.vehicles[:], trimmed.traffic[:]
    trimmed.traffic.extend(traffic)
    for travel in (trimmed.travel, *trimmed.profiles.values()):
        if travel.HasField("matrix"):
            travel.matrix.Clear()
    # A message keeps the memory of what was cleared from it.
    return v1.Fleet.FromString(trimmed.SerializeToString())
