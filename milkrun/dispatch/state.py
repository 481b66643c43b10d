"""The recorded state of one fleet, with a note of what has changed."""

from collections.abc import Iterable, Sequence, Set
from dataclasses import replace
from heapq import heappop, heappush
from math import inf

from milkrun.dispatch.journal import Journal
from milkrun.dispatch.outputs import OrderChanged, Output
from milkrun.dispatch.plan_records import Backlog, Pacing
from milkrun.dispatch.records import (
    Answer,
    FleetCounters,
    FleetRecord,
    OrderRecord,
    Record,
    VehicleRecord,
    gathered,
)
from milkrun.dispatch.refusal import Refused
from milkrun.dispatch.work import Work, writing
from milkrun.forecast.advice import Advice
from milkrun.fuzzy import Estimate, narrowest, triangle_from
from milkrun.model import Fleet, Task, Triangle
from milkrun.model.calendar import Calendar
from milkrun.model.reasons import OrderStatus, Refusal
from milkrun.model.relations import named_by

FORMAT = 2
MAX_EXPIRED_AT_ONCE = 500


class State:
    """Records are written through the `put_` methods, so that no change or undo misses one.

    The counters are plain attributes. `writes` rises with every write, and with every undo of one.
    """

    def __init__(self, fleet: Fleet, counters: FleetCounters) -> None:
        self._described: Fleet | None = None
        self.backlog: Backlog = counters.backlog
        self.pacing: Pacing = counters.pacing
        self._set_fleet(fleet, Calendar(fleet))
        self.journal, self.work = Journal(self._save_counters), Work()
        self.vehicles: dict[str, VehicleRecord] = {}  # in the order of their seats
        self.orders: dict[str, OrderRecord] = {}
        self.estimates: dict[str, Estimate] = {}
        self.answers: dict[str, Answer] = {}
        self.advice: dict[int, Advice] = {}  # by day
        self.open_orders = self.writes = 0
        self.format = FORMAT  # that of the records from which it was restored
        self.waiting: dict[int, set[str]] = {}  # order ids by day
        self.held: dict[str, str] = {}  # order id to the vehicle that brings its goods back
        self.wakes: dict[str, float] = {}
        self.naming: dict[str, set[str]] = {}  # the open orders that name each order in a relation
        self.holds: dict[str, float] = {}  # order id to the time at which it lapses
        # Since the event began: its name, the orders' records before it, and the booked routes that
        # it has changed, by day, vehicle and shift.
        self.cause = ""
        self.before: dict[str, OrderRecord | None] = {}
        self.rebooked: dict[tuple[int, str, int], None] = {}
        self._works_nights: bool | None = None
        self._prior = triangle_from(fleet.service_history)
        self._expiring: list[tuple[float, str, str]] = []
        self._changes: dict[str, Record | None] = {}
        self._announced: dict[str, OrderRecord] = {}
        self._outputs: list[Output] = []
        self._recorded: FleetCounters | None = None
        self._set_counters(counters)

    @classmethod
    def of(cls, records: Iterable[Record]) -> "State":
        records = list(records)
        settings = next((each for each in records if isinstance(each, FleetRecord)), None)
        counters = next((each for each in records if isinstance(each, FleetCounters)), None)
        if settings is None or counters is None:
            raise ValueError("the records lack the fleet or its counters")
        state = cls(settings.fleet, counters)
        vehicles = [each for each in records if isinstance(each, VehicleRecord)]
        for vehicle in sorted(vehicles, key=lambda each: (each.seat, each.vehicle.id)):
            state._index_vehicle(vehicle.vehicle.id, vehicle)
        for record in records:
            if isinstance(record, OrderRecord):
                state._index_order(record.order.id, record)
            elif isinstance(record, Estimate):
                state.estimates[record.scope] = record
            elif isinstance(record, Advice):
                state.advice[record.day] = record
            elif isinstance(record, Answer):
                state.put_answer(record)
        state._changes.clear()
        state._recorded = counters
        state.format = counters.format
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
            vehicles = tuple(record.description for record in self.vehicles.values())
            self._described = replace(self.fleet, vehicles=vehicles, traffic=self.traffic)
        return self._described

    @property
    def works_nights(self) -> bool:
        if self._works_nights is None:
            vehicles = (d.vehicle for each in self.vehicles.values() for d in each.descriptions)
            self._works_nights = any(map(self.calendar.works_nights, vehicles))
        return self._works_nights

    def service_of(self, task: Task, job_type: str) -> Triangle:
        if task.service is not None:
            return Triangle.of(task.service)
        learned = narrowest(self.estimates, task.site, job_type)
        return learned.service if learned else self._prior

    def advice_for(self, day: int) -> Advice | None:
        advice = self.advice.get(day)
        return advice if advice and self.now <= advice.lapses else None

    def day_asked_for(self, record: OrderRecord) -> int:
        """The day on which its window opens, or else that on which it came."""
        opens = [each.earliest for each in (record.slot, *record.order.task.windows[:1]) if each]
        return self.calendar.day_of(max(record.decision.time, record.order.released, *opens))

    def parts_of(self, record: OrderRecord) -> list[OrderRecord]:
        return [self.orders[part.id] for part in record.parts]

    def waiting_for(self, day: int) -> Set[str]:
        return self.waiting.get(day, frozenset())

    def in_booking_order(self, order_ids: Iterable[str]) -> list[str]:
        return sorted(order_ids, key=lambda key: (self.orders[key].turn, key))

    def known_vehicle(self, vehicle_id: str) -> VehicleRecord:
        if vehicle_id not in self.vehicles:
            raise Refused(Refusal.NOT_FOUND, f"the fleet has no vehicle {vehicle_id!r}")
        return self.vehicles[vehicle_id]

    def held_by(self, vehicle_id: str) -> list[str]:
        return self.in_booking_order(k for k, holder in self.held.items() if holder == vehicle_id)

    def free_seat(self) -> int:
        taken = enumerate(record.seat for record in self.vehicles.values())
        return next((free for free, seat in taken if seat != free), len(self.vehicles))

    def retime(self) -> None:
        """Have every route timed again, and repaired if need be."""
        self.backlog = replace(self.backlog, retime_from=0)
        self.rebook()
        self.backlog = replace(self.backlog, announcing=self.backlog.rebook_from is not None)

    def rebook(self, day: int | None = None, *, announce: str = "") -> None:
        """Have the booked routes from that day on looked over, since their room has changed.

        Those of the vehicle to `announce` are told again, whether or not their stops change.
        """
        for route in self.vehicles[announce].booked if announce else ():
            self.journal.put(self.rebooked, (route.day, announce, route.shift), None)
        booked = day is not None or max(self.waiting, default=-1) >= self.day
        if booked and self.calendar.repeats:
            day, first = day or 0, self.backlog.rebook_from
            self.backlog = replace(
                self.backlog, rebook_from=day if first is None else min(day, first)
            )

    def stir(self) -> None:
        """Something has changed that a search could use."""
        self.pacing = replace(self.pacing, stirred=self.version)

    def put_fleet(self, fleet: Fleet) -> None:
        self.journal.note(self._set_fleet, self.fleet, self.calendar)
        self.journal.put(self._changes, "fleet", FleetRecord(fleet))
        self._set_fleet(fleet, Calendar(fleet))

    def put_vehicle(self, record: VehicleRecord) -> None:
        self._write_vehicle(record.vehicle.id, record)

    def drop_vehicle(self, vehicle_id: str) -> None:
        self._write_vehicle(vehicle_id, None)

    def put_order(self, record: OrderRecord) -> None:
        if record.part_of:
            self.put_parts(self.orders[record.part_of], [record])
        else:
            self._write_order(record)

    def drop_order(self, order_id: str) -> None:
        """Forget an order, if there is one, with its parts."""
        if record := self.orders.get(order_id):
            self.drop_parts(record)
            self._drop_order(order_id)

    def drop_parts(self, whole: OrderRecord) -> None:
        for part in whole.parts:
            self._drop_order(part.id)

    def put_parts(self, whole: OrderRecord, parts: Sequence[OrderRecord]) -> None:
        """Write new or changed parts, and their order as it then stands."""
        for part in parts:
            self._write_order(part)
        names = [*(each.id for each in whole.parts), *(each.order.id for each in parts)]
        whole = gathered(whole, [self.orders[name] for name in dict.fromkeys(names)])
        if whole != self.orders.get(whole.order.id):
            self._write_order(whole)

    def put_estimate(self, estimate: Estimate) -> None:
        self.estimates[estimate.scope] = self._changes[f"estimate/{estimate.scope}"] = estimate

    def put_advice(self, advice: Advice) -> None:
        for day in [day for day in self.advice if day < self.day]:
            del self.advice[day]
            self._changes[f"advice/{day}"] = None
        self.advice[advice.day] = self._changes[f"advice/{advice.day}"] = advice

    def put_answer(self, answer: Answer) -> None:
        self.answers[answer.request] = self._changes[f"answer/{answer.request}"] = answer
        heappush(self._expiring, (answer.time, "answer", answer.request))

    def emit(self, output: Output) -> None:
        self.journal.note(self._outputs.pop)
        self._outputs.append(output)

    def expire(self, now: float) -> None:
        """Forget the oldest closed orders and answers that are past the retention time."""
        before, expiring, expired = now - self.policy.retention, self._expiring, 0
        while expiring and expiring[0][0] < before and expired < MAX_EXPIRED_AT_ONCE:
            time, kind, key = heappop(expiring)
            gone = []
            if kind == "answer":
                gone = [self.answers.pop(key).request]
            elif (record := self.orders.get(key)) and record.closed == time:  # else it changed
                gone = [self.orders.pop(k).order.id for k in (key, *(p.id for p in record.parts))]
            self._changes.update({f"{kind}/{each}": None for each in gone})
            expired += len(gone)

    def take_outputs(self) -> list[Output]:
        outputs, self._outputs = self._outputs, []
        outputs += (OrderChanged(each) for each in self._announced.values() if each.lapses is None)
        self._announced.clear()
        return outputs

    def take_changes(self) -> dict[str, Record | None]:
        changes, self._changes = self._changes, {}
        if (counters := self._counters()) != self._recorded:
            changes["ledger"] = self._recorded = counters
        return changes

    def _counters(self) -> FleetCounters:
        present = self.now, self.version, self.day, self.ended, self.traffic
        return FleetCounters(*present, self.serial, self.backlog, self.pacing, FORMAT)

    def _set_fleet(self, fleet: Fleet, calendar: Calendar) -> None:
        self.fleet, self.policy, self.calendar = fleet, fleet.policy, calendar
        self._described = None

    def _drop_order(self, order_id: str) -> None:
        self.journal.note(self._index_order, order_id, self.orders[order_id])
        self.journal.put(self._changes, f"order/{order_id}", None)
        self.journal.drop(self._announced, order_id)
        self.journal.put(self.before, order_id, None)
        self._index_order(order_id, None)

    def _set_counters(self, counters: FleetCounters) -> None:
        self.now, self.version, self.serial = counters.time, counters.version, counters.serial
        self.day, self.ended, self.traffic = counters.day, counters.ended, counters.traffic
        self.backlog, self.pacing = counters.backlog, counters.pacing

    def _save_counters(self) -> None:
        self.journal.note(self._set_counters, self._counters())

    def _write_vehicle(self, vehicle_id: str, record: VehicleRecord | None) -> None:
        before = self.vehicles.get(vehicle_id)
        old, new = (each.booked if each else () for each in (before, record))
        if old is not new:
            was, now = (
                {(r.day, vehicle_id, r.shift): r.steps for r in each} for each in (old, new)
            )
            for key in was | now:
                if was.get(key) != now.get(key):
                    self.journal.put(self.rebooked, key, None)
        self.journal.note(self._index_vehicle, vehicle_id, before)
        self.journal.put(self._changes, f"vehicle/{vehicle_id}", record)
        self._index_vehicle(vehicle_id, record)

    def _index_vehicle(self, vehicle_id: str, record: VehicleRecord | None) -> None:
        before = self.vehicles.get(vehicle_id)
        self.writes += 1
        if not (before and record and before.descriptions is record.descriptions):
            self._described = self._works_nights = None
        if record is None:
            del self.vehicles[vehicle_id], self.wakes[vehicle_id]
            return
        last = next(reversed(self.vehicles.values()), record)
        self.vehicles[vehicle_id], self.wakes[vehicle_id] = record, record.terms.wake
        if before is None and record.seat < last.seat:
            self.vehicles = dict(sorted(self.vehicles.items(), key=lambda each: each[1].seat))

    def _write_order(self, record: OrderRecord) -> None:
        order_id, before = record.order.id, self.orders.get(record.order.id)
        if order_id not in self._announced:
            self.work.spend(writing(record.order))
        if record.deferred and record.status is not OrderStatus.PLANNED:
            record = replace(record, deferred="")
        if record.version != self.version:
            record = replace(record, version=self.version)
        if before and _standing(before) != _standing(record):
            record = replace(record, cause=self.cause)
        if order_id not in self.before:
            self.journal.put(self.before, order_id, before)
        self.journal.note(self._index_order, order_id, before)
        self.journal.put(self._changes, f"order/{order_id}", record)
        self.journal.put(self._announced, order_id, record)
        self._index_order(order_id, record)
        if before and _waits(before) and not (_waits(record) and record.day == before.day):
            self.rebook(before.day)
        as_before = before and _waits(before) and before.current is record.current
        if _waits(record) and not (as_before and before and before.promise == record.promise):
            self._announce_route_of(record)

    def _announce_route_of(self, record: OrderRecord) -> None:
        """Its times can change while its steps stay the same."""
        vehicle = self.vehicles.get(record.vehicle)
        for route in vehicle.booked if vehicle else ():
            if route.day == record.day and any(s.order == record.order.id for s in route.steps):
                self.journal.put(self.rebooked, (route.day, record.vehicle, route.shift), None)

    def _index_order(self, order_id: str, record: OrderRecord | None) -> None:
        self.writes += 1
        if before := self.orders.pop(order_id, None):
            self.open_orders -= before.status.is_open and not before.part_of
            self.held.pop(order_id, None)
            self.holds.pop(order_id, None)
            for key in named_by(before.current) if before.status.is_open else ():
                self.naming[key].remove(order_id)
                if not self.naming[key]:
                    del self.naming[key]
            if _waits(before):
                self.waiting[before.day].remove(order_id)
                if not self.waiting[before.day]:
                    del self.waiting[before.day]
        if record is None:
            return
        self.orders[order_id] = record
        self.open_orders += record.status.is_open and not record.part_of
        if record.lapses is not None and record.status.is_open and not record.part_of:
            self.holds[order_id] = record.lapses
        for key in named_by(record.current) if record.status.is_open else ():
            self.naming.setdefault(key, set()).add(order_id)
        if record.held:
            self.held[order_id] = record.vehicle
        elif _waits(record):
            self.waiting.setdefault(record.day, set()).add(order_id)
        newly_closed = not before or before.closed != record.closed
        if record.closed is not None and newly_closed and not record.part_of:
            heappush(self._expiring, (record.closed, "order", order_id))


def _standing(record: OrderRecord) -> tuple[object, ...]:
    return record.status, record.vehicle, record.day, record.promise, record.at_risk


def _waits(record: OrderRecord) -> bool:
    return record.status is OrderStatus.WAITING and not (record.held or record.parts)
