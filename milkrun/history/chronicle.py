"""A dispatcher that also keeps the record of what it does."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from hashlib import blake2b
from typing import Any, Self, cast

from milkrun.dispatch import events
from milkrun.dispatch.details import plain_fleet, plain_order
from milkrun.dispatch.dispatcher import Dispatcher
from milkrun.dispatch.outputs import DrivenLeg, Offer, Output
from milkrun.dispatch.records import Answer, OrderRecord, Record, VehicleRecord
from milkrun.history import fleet_steps
from milkrun.history.details import details_of, entry_id_of
from milkrun.history.entries import (
    Body,
    DriverDetails,
    Entry,
    Erasure,
    FleetEntry,
    FleetEntryKind,
    OrderEntryKind,
    QuestionEntry,
)
from milkrun.history.order_steps import OrderSteps
from milkrun.model import Fleet, Order, Policy, Window
from milkrun.model.details import Details

# Entries that no step made come after those of the step that has the same version.
_AFTER_THE_STEP = 1 << 30
# An entry's body, and its cause where that is not the step's own.
_Told = tuple[Body, str]


class Chronicle(Dispatcher):
    """Decides exactly as a `Dispatcher` does. Take its `entries` as you take its `changes`.

    Entries are read from the records before and after each step, and from the step's outputs.
    So a chronicle remembers nothing of its own, and a restored one gives the same entries.
    """

    _entries: list[Entry]
    _changes: dict[str, Record | None]
    _told: list[Output]

    def __init__(self, fleet: Fleet, now: float = 0.0, **options: Any) -> None:
        super().__init__(fleet, now, **options)
        self._begin()
        self.open_record()

    @classmethod
    def restore(cls, records: Iterable[Record], **options: Any) -> Self:
        chronicle = cast(Self, super().restore(records, **options))
        chronicle._begin()
        return chronicle

    @property
    def day(self) -> int:
        return self._state.day

    @property
    def policy(self) -> Policy:
        return self._state.policy

    def entries(self) -> list[Entry]:
        """Those made since this was last asked, in order."""
        entries, self._entries = self._entries, []
        return entries

    def changes(self) -> dict[str, Record | None]:
        changes, self._changes = self._changes | super().changes(), {}
        return changes

    def handle(self, event: events.Event, now: float, asked_by: str = "") -> list[Output]:
        self._in_hand, self._told = (event, asked_by), []
        others = super().handle(event, now)
        return self._told + others

    def quote(
        self, order: Order, slots: Sequence[Window], now: float, asked_by: str = ""
    ) -> list[Offer]:
        offers = super().quote(order, slots, now)
        question = QuestionEntry(plain_order(order), tuple(slots), offers=len(offers))
        self._note_question(question, now, "quote_order", asked_by)
        return offers

    def open_slots(
        self, order: Order, dates: Window, now: float, asked_by: str = ""
    ) -> list[Offer]:
        offers = super().open_slots(order, dates, now)
        question = QuestionEntry(plain_order(order), dates=dates, offers=len(offers))
        self._note_question(question, now, "list_slots", asked_by)
        return offers

    def open_record(self) -> None:
        """Tell how everything stands, for a record that begins now or has had a gap."""
        state = self._state
        steps = OrderSteps(events.Tick(), (), state.orders)
        bodies: list[Body] = [FleetEntry(FleetEntryKind.OPENED, plain_fleet(self.fleet))]
        for name, vehicle in state.vehicles.items():
            bodies += fleet_steps.of_round(None, vehicle)
            if details := self._drivers.get(name):
                bodies.append(DriverDetails(name, details))
        for _, record in sorted(state.orders.items()):
            order, eta = plain_order(record.current), record.decision.eta
            bodies.append(steps.entry(OrderEntryKind.FOUND, record, order=order, eta=eta))
            if not record.part_of and (kept := details_of(record)):
                bodies.append(kept)
        self._note_aside("opened", bodies, state.now, "")

    def close_record(self, now: float, asked_by: str = "") -> None:
        """Tell that the fleet is deleted."""
        now = max(now, self._state.now)
        bodies = [body for name in self._state.vehicles for body in self._of_driver(name, (), now)]
        self._note_aside("deleted", [*bodies, FleetEntry(FleetEntryKind.DELETED)], now, asked_by)

    def _begin(self) -> None:
        state = self._state
        self._entries = []
        self._changes = super().changes()
        self._orders, self._vehicles = dict(state.orders), dict(state.vehicles)
        self._drivers = {name: _driver_of(record) for name, record in state.vehicles.items()}

    def _step(self, event: events.Change, now: float) -> None:
        state, (given, asked_by) = self._state, self._in_hand
        earlier = state.answers.get(getattr(event, "request", ""))
        super()._step(event, now)
        told, changes = state.take_outputs(), state.take_changes()
        self._told += told
        self._changes |= changes
        answer = next((each for each in told if isinstance(each, Answer)), None)
        found = self._read(event, told, changes, None if answer is earlier else answer)
        for number, (body, cause) in enumerate(found):
            name, cause = entry_id_of(body) or f"{state.version}.{number}", cause or state.cause
            sender = asked_by if event is given and cause == state.cause else ""
            entry = Entry(name, body, state.now, state.day, state.version, number, cause, sender)
            self._entries.append(entry)

    def _read(
        self,
        event: events.Change,
        told: Sequence[Output],
        changes: Mapping[str, Record | None],
        answer: Answer | None,
    ) -> Iterator[_Told]:
        """Causes come before their effects: the command, the legs, the orders, the vehicles."""
        state, steps = self._state, OrderSteps(event, told, self._state.orders)
        if answer and isinstance(event, events.Command):
            yield from ((each, "") for each in steps.refusals(answer))
            if not answer.refusal and (change := fleet_steps.of_command(state, event)):
                yield change, ""
        yield from ((each, "") for each in told if isinstance(each, DrivenLeg))
        # A part's end is told before the end of its order, and every other step after.
        for name in sorted(_names("order/", changes), key=self._comes_late):
            yield from self._of_order(steps, name)
        for name in _names("vehicle/", changes):
            yield from ((each, "") for each in self._of_vehicle(steps, name))

    def _comes_late(self, order_id: str) -> bool:
        record = self._state.orders.get(order_id)
        return bool(record and record.parts and not record.status.is_open)

    def _of_order(self, steps: OrderSteps, name: str) -> Iterator[_Told]:
        before, now = self._orders.pop(name, None), self._state.orders.get(name)
        if now:
            self._orders[name] = now
        # A record's cause can be that of earlier work in the step, such as a hold's lapse.
        cause = now.cause if before and now and _standing(before) != _standing(now) else ""
        yield from ((entry, cause) for entry in steps.between(before, now))
        if now and not now.part_of:
            same = before and before.decision.time == now.decision.time
            if (kept := details_of(now)) != (details_of(before) if before and same else None):
                yield kept or Erasure(name, now.decision.time), ""
            elif before and now.erased and not before.erased:
                yield Erasure(name, now.decision.time), ""

    def _of_vehicle(self, steps: OrderSteps, name: str) -> Iterator[Body]:
        state = self._state
        before, now = self._vehicles.pop(name, None), state.vehicles.get(name)
        yield from self._of_driver(name, _driver_of(now) if now else (), state.now)
        if now:
            self._vehicles[name] = now
            yield from fleet_steps.of_round(before, now)
            for order_id in fleet_steps.set_off_for(before, now, state.policy.notice):
                if (order := state.orders.get(order_id)) and order.status.is_open:
                    yield steps.entry(OrderEntryKind.ON_THE_WAY, order)

    def _of_driver(self, name: str, details: Details, now: float) -> Iterator[Body]:
        former = self._drivers.pop(name, ())
        if details:
            self._drivers[name] = details
        if former != details:
            if former:
                yield DriverDetails(name, former, until=now)
            yield DriverDetails(name, details) if details else Erasure(vehicle=name)

    def _note_question(self, asked: QuestionEntry, now: float, cause: str, asked_by: str) -> None:
        """A question raises no version, so its id comes from what was asked, and when."""
        content = now, asked.order.id, asked.order.task, asked.slots, asked.dates
        name = f"asked/{blake2b(repr(content).encode(), digest_size=10).hexdigest()}"
        state, now = self._state, max(now, self._state.now)
        day = max(state.day, state.calendar.day_of(now))
        entry = Entry(
            name, asked, now, day, state.version, 2 * _AFTER_THE_STEP - 2, cause, asked_by
        )
        self._entries.append(entry)

    def _note_aside(self, cause: str, bodies: Sequence[Body], now: float, asked_by: str) -> None:
        version, day = self._state.version, self._state.day
        first = _AFTER_THE_STEP + (cause == "deleted") * _AFTER_THE_STEP // 2
        for number, body in enumerate(bodies):
            name = entry_id_of(body) or f"{cause}/{version}.{number}"
            self._entries.append(
                Entry(name, body, now, day, version, first + number, cause, asked_by)
            )


def _names(prefix: str, changes: Iterable[str]) -> list[str]:
    """Sorted, since the order of changes is not the same after a restore."""
    return sorted(key.removeprefix(prefix) for key in changes if key.startswith(prefix))


def _standing(record: OrderRecord) -> tuple[object, ...]:
    return record.status, record.vehicle, record.day, record.promise, record.at_risk


def _driver_of(record: VehicleRecord) -> Details:
    return record.on(record.day).details
