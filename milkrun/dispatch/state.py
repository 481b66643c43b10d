"""The recorded state of one fleet, with a note of what has changed."""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from heapq import heappop, heappush
from math import inf

from milkrun.dispatch.calendar import Calendar
from milkrun.dispatch.outputs import OrderChanged, Output
from milkrun.dispatch.records import (
    Answer,
    FleetRecord,
    Ledger,
    OrderRecord,
    Record,
    VehicleRecord,
    gathered,
)
from milkrun.fuzzy import Estimate, narrowest, triangle_from
from milkrun.model import Fleet, Task, Triangle, Vehicle
from milkrun.model.reasons import OrderStatus


class State:
    """Every write goes through a `put_` method, so that `changes` misses nothing."""

    def __init__(self, fleet: Fleet, ledger: Ledger) -> None:
        self.fleet = fleet
        self.policy = fleet.policy
        self.calendar = Calendar(fleet)
        self.now = ledger.time
        self.version = ledger.version
        self.day = ledger.day
        self.ended = ledger.ended
        self.traffic = ledger.traffic
        self.vehicles: dict[str, VehicleRecord] = {}
        self.orders: dict[str, OrderRecord] = {}
        self.estimates: dict[str, Estimate] = {}
        self.answers: dict[str, Answer] = {}
        self.open_orders = 0
        self.waiting: dict[int, dict[str, None]] = {}  # order ids by day, as ordered sets
        self.held: dict[str, str] = {}  # order id to the vehicle that brings its goods back
        self._described: Fleet | None = None
        self._prior = triangle_from(fleet.service_history)
        self._expiring: list[tuple[float, str, str]] = []  # a heap: reports come late
        self._changes: dict[str, Record | None] = {}
        self._announced: dict[str, OrderRecord] = {}
        self._outputs: list[Output] = []
        self._ledger_changed = False

    @classmethod
    def of(cls, records: Iterable[Record]) -> "State":
        records = list(records)
        settings = next((each for each in records if isinstance(each, FleetRecord)), None)
        ledger = next((each for each in records if isinstance(each, Ledger)), None)
        if settings is None or ledger is None:
            raise ValueError("the records lack the fleet or its ledger")
        state = cls(settings.fleet, ledger)
        for record in records:
            if isinstance(record, VehicleRecord):
                state.vehicles[record.vehicle.id] = record
            elif isinstance(record, OrderRecord):
                state._index(record)
            elif isinstance(record, Estimate):
                state.estimates[record.scope] = record
            elif isinstance(record, Answer):
                state.put_answer(record)
        state._changes.clear()
        return state

    @property
    def heard(self) -> float:
        """Up to this time, whatever drivers have done has been reported."""
        return self.now - self.policy.notice

    @property
    def soonest(self) -> float:
        """The first moment at which a driver can act on what is decided now."""
        return self.now + self.policy.notice

    @property
    def cutoff(self) -> float:
        cutoff = self.policy.cutoff
        if cutoff is None:
            return inf
        return self.calendar.later(cutoff, self.day - self.calendar.day_of(cutoff))

    @property
    def admits(self) -> bool:
        """Whether orders for the present day are still taken."""
        return not self.ended and self.heard <= self.cutoff

    @property
    def described(self) -> Fleet:
        """The fleet's settings, with the vehicles and the traffic as they are now."""
        if self._described is None or self._described.traffic is not self.traffic:
            vehicles = tuple(record.vehicle for record in self.vehicles.values())
            self._described = replace(self.fleet, vehicles=vehicles, traffic=self.traffic)
        return self._described

    def vehicle_today(self, record: VehicleRecord) -> Vehicle:
        return self.calendar.on_day(record.vehicle, record.day)

    def service_of(self, task: Task, job_type: str) -> float | Triangle:
        if task.service is not None:
            return task.service
        learned = narrowest(self.estimates, task.site, job_type)
        return learned.service if learned else self._prior

    def put_fleet(self) -> None:
        self._changes["fleet"] = FleetRecord(self.fleet)

    def put_ledger(self) -> None:
        self._ledger_changed = True

    def put_vehicle(self, record: VehicleRecord) -> None:
        before = self.vehicles.get(record.vehicle.id)
        if before is None or before.vehicle is not record.vehicle:
            self._described = None
        self.vehicles[record.vehicle.id] = self._changes[f"vehicle/{record.vehicle.id}"] = record

    def drop_vehicle(self, vehicle_id: str) -> None:
        del self.vehicles[vehicle_id]
        self._described = None
        self._changes[f"vehicle/{vehicle_id}"] = None

    def put_order(self, record: OrderRecord) -> None:
        if record.part_of:
            self.put_parts(self.orders[record.part_of], [record])
        else:
            self._write_order(record)

    def put_parts(self, whole: OrderRecord, parts: Sequence[OrderRecord]) -> None:
        """Write new or changed parts, and their order as it then stands."""
        for part in parts:
            self._write_order(part)
        names = [*(each.id for each in whole.parts), *(each.order.id for each in parts)]
        whole = gathered(whole, [self.orders[name] for name in dict.fromkeys(names)])
        if whole != self.orders.get(whole.order.id):
            self._write_order(whole)

    def parts_of(self, record: OrderRecord) -> list[OrderRecord]:
        return [self.orders[part.id] for part in record.parts]

    def _write_order(self, record: OrderRecord) -> None:
        if record.version != self.version:
            record = replace(record, version=self.version)
        self._index(record)
        self._changes[f"order/{record.order.id}"] = self._announced[record.order.id] = record

    def put_estimate(self, estimate: Estimate) -> None:
        self.estimates[estimate.scope] = self._changes[f"estimate/{estimate.scope}"] = estimate

    def put_answer(self, answer: Answer) -> None:
        self.answers[answer.request] = self._changes[f"answer/{answer.request}"] = answer
        heappush(self._expiring, (answer.time, "answer", answer.request))

    def emit(self, output: Output) -> None:
        self._outputs.append(output)
        self._ledger_changed = True

    def expire(self) -> None:
        """Forget the closed orders and the answers that are past the retention time."""
        before = self.now - self.policy.retention
        while self._expiring and self._expiring[0][0] < before:
            time, kind, key = heappop(self._expiring)
            if kind == "order" and (key not in self.orders or self.orders[key].closed != time):
                continue  # a driver's word has since replaced an inferred time
            gone = (self.orders if kind == "order" else self.answers).pop(key, None)
            self._changes[f"{kind}/{key}"] = None
            for part in gone.parts if isinstance(gone, OrderRecord) else ():
                del self.orders[part.id]
                self._changes[f"order/{part.id}"] = None

    def take_outputs(self) -> list[Output]:
        outputs, self._outputs = self._outputs, []
        outputs += map(OrderChanged, self._announced.values())
        self._announced.clear()
        return outputs

    def take_changes(self) -> dict[str, Record | None]:
        changes, self._changes = self._changes, {}
        if changes or self._ledger_changed:
            changes["ledger"] = Ledger(self.now, self.version, self.day, self.ended, self.traffic)
        self._ledger_changed = False
        return changes

    def _index(self, record: OrderRecord) -> None:
        order_id = record.order.id
        before = self.orders.get(order_id)
        self.orders[order_id] = record
        if not record.part_of:
            self.open_orders += record.status.is_open - bool(before and before.status.is_open)
        if before and before.held:
            del self.held[order_id]
        elif before and before.status is OrderStatus.WAITING and not before.parts:
            del self.waiting[before.day][order_id]
            if not self.waiting[before.day]:
                del self.waiting[before.day]
        if record.held:
            self.held[order_id] = record.vehicle
        elif record.status is OrderStatus.WAITING and not record.parts:
            self.waiting.setdefault(record.day, {})[order_id] = None
        newly_closed = record.closed is not None and (
            before is None or before.closed != record.closed
        )
        if newly_closed and not record.part_of:
            heappush(self._expiring, (record.closed or 0.0, "order", order_id))
