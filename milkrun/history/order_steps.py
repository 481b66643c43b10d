"""The steps of an order's story, read from its record before and after one step of the core."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any

from milkrun.dispatch import events
from milkrun.dispatch.details import plain_order
from milkrun.dispatch.outputs import BookedRouteChanged, Output, RouteChanged
from milkrun.dispatch.plan.route_start import LAST_TASKS
from milkrun.dispatch.records import Answer, Decision, OrderRecord
from milkrun.dispatch.vehicles.driven_legs import due_of
from milkrun.history.entries import OrderEntry, OrderEntryKind
from milkrun.model import Order, Triangle
from milkrun.model.reasons import OrderStatus

_Kind = OrderEntryKind
_AMENDMENTS = (events.CancelOrder, events.ChangeOrder, events.MoveOrder)


class OrderSteps:
    """Knows one step of the core: its event, its outputs, and the `orders` as it left them."""

    def __init__(
        self, event: events.Event, told: Sequence[Output], orders: Mapping[str, OrderRecord]
    ) -> None:
        self._event, self._told, self._orders = event, told, orders
        self._decided = {each.order_id for each in told if isinstance(each, Decision)}
        submitted = isinstance(event, events.SubmitOrder) and event.order.id
        self._named = submitted or getattr(event, "order_id", "")

    def between(self, before: OrderRecord | None, now: OrderRecord | None) -> Iterator[OrderEntry]:
        if now is None:
            if before and before.part_of and before.status.is_open and before.lapses is None:
                yield self.entry(_Kind.CANCELLED, replace(before, status=OrderStatus.CANCELLED))
            return
        if before and before.decision.time != now.decision.time:
            if _is_hold(before) and before.status.is_open and not before.part_of:
                yield self.entry(_Kind.HOLD_ENDED, replace(before, status=OrderStatus.CANCELLED))
            before = None
        if _is_hold(now):
            yield from self._of_hold(before, now)
        elif now.part_of and (before is None or before.lapses is not None):
            yield self.entry(_Kind.SPLIT, now, order=plain_order(now.current))
        elif before is None or now.order.id in self._decided:
            yield from self._of_decision(now)
        else:
            yield from self._of_change(before, now)

    def refusals(self, answer: Answer) -> Iterator[OrderEntry]:
        """What a command asked of an order in vain, which leaves no trace in any record."""
        event, record = self._event, self._orders.get(self._named)
        if isinstance(event, _AMENDMENTS) and answer.refusal and record:
            target = event.vehicle if isinstance(event, events.MoveOrder) else ""
            wanted = {"order": _as_asked(record.current, event), "previous_vehicle": target}
            yield self.entry(_Kind.REFUSED, record, detail=answer.detail, **wanted)
        decision = answer.decision
        unrecorded = decision and decision.status is None and decision.order_id not in self._decided
        if isinstance(event, events.SubmitOrder) and decision and unrecorded:
            if decision.accepted:
                return
            if record and record.status.is_open:
                yield self.entry(_Kind.REFUSED, record, detail=decision.detail)
                return
            asked = OrderRecord(event.order, decision, OrderStatus.REJECTED, slot=event.slot)
            asked = replace(asked, reason=decision.reason, closed=decision.time)
            yield self._opening(_Kind.HOLD_REFUSED, asked)

    def entry(self, kind: OrderEntryKind, record: OrderRecord, **others: Any) -> OrderEntry:
        name = record.order.id
        if "eta" not in others:
            others["eta"] = self._eta(record)
        return OrderEntry(
            kind,
            record.part_of or name,
            self._orders.get(record.part_of, record).decision.time,
            record.status,
            part=name if record.part_of else "",
            day=record.day,
            vehicle=record.vehicle,
            promise=record.promise,
            reason=record.reason,
            attempts=record.attempts,
            started=record.started,
            closed=record.closed,
            inferred=record.inferred,
            direct=self._named in (name, record.part_of or name),
            slot=record.slot,
            lapses=record.lapses,
            job_type=record.current.job_type,
            due=due_of(record),
            **others,
        )

    def _of_hold(self, before: OrderRecord | None, now: OrderRecord) -> Iterator[OrderEntry]:
        if now.part_of:
            return
        if before is None or (now.status.is_open and before.decision != now.decision):
            yield self._opening(_Kind.HELD, now)
        if not now.status.is_open and (before is None or before.status.is_open):
            yield self.entry(_Kind.HOLD_ENDED, now)

    def _of_decision(self, now: OrderRecord) -> Iterator[OrderEntry]:
        """A repair in the same step may have changed the order since it was decided."""
        decision = now.decision
        if not decision.accepted:
            yield self._opening(_Kind.REJECTED, now)
            return
        status = now.status if now.status.is_open else OrderStatus.PLANNED
        first = replace(now, status=status, promise=decision.promise, at_risk=False, closed=None)
        first = replace(first, reason=None, vehicle="" if now.parts else decision.vehicle)
        yield self._opening(_Kind.ACCEPTED, first)
        yield from self._of_change(first, now)

    def _opening(self, kind: OrderEntryKind, record: OrderRecord) -> OrderEntry:
        decision, order = record.decision, plain_order(record.order)
        return self.entry(kind, record, order=order, eta=decision.eta, detail=decision.detail)

    def _of_change(self, before: OrderRecord, now: OrderRecord) -> Iterator[OrderEntry]:
        if before.current is not now.current and before.current != now.current:
            order = plain_order(now.current)
            if isinstance(self._event, events.ChangeOrder) or order != plain_order(before.current):
                yield self.entry(_Kind.CHANGED, now, order=order)
        if now.attempts > before.attempts and not now.parts:
            yield self.entry(_Kind.MISSED, now, detail=self._reason_for_miss())
        if now.status.is_open:
            yield from self._of_plans(before, now)
        elif now.status is not before.status:
            missed = now.status is OrderStatus.FAILED and now.attempts > before.attempts
            detail = self._reason_for_miss() if missed else ""
            yield self.entry(_Kind(now.status.value), now, detail=detail)
        elif before.inferred and not now.inferred:
            yield self.entry(_Kind.CONFIRMED, now)

    def _of_plans(self, before: OrderRecord, now: OrderRecord) -> Iterator[OrderEntry]:
        if now.status is not before.status:
            yield self.entry(_Kind.PLANNED, now)
        if now.vehicle != before.vehicle and not now.parts:
            yield self.entry(_Kind.MOVED, now, previous_vehicle=before.vehicle)
        if now.promise and (now.promise, now.day) != (before.promise, before.day):
            yield self.entry(_Kind.PROMISED, now)
        if now.deferred and not before.deferred:
            yield self.entry(_Kind.DEFERRED, now, detail=now.deferred)
        if now.at_risk and not before.at_risk:
            yield self.entry(_Kind.AT_RISK, now)

    def _reason_for_miss(self) -> str:
        event = self._event
        return event.outcome.reason if isinstance(event, events.Report) and event.outcome else ""

    def _eta(self, record: OrderRecord) -> Triangle | None:
        for output in reversed(self._told) if record.status.is_open else ():
            route = output.route if isinstance(output, BookedRouteChanged) else output
            if isinstance(route, RouteChanged) and route.vehicle == record.vehicle:
                for stop in reversed(route.stops):
                    if stop.order_id == record.order.id and stop.kind in LAST_TASKS:
                        return stop.eta
        return None


def _as_asked(order: Order, command: events.Event) -> Order | None:
    """How a refused command would have had the order read."""
    if isinstance(command, events.MoveOrder):
        return replace(plain_order(order), vehicle=(command.pin and command.vehicle) or None)
    if not isinstance(command, events.ChangeOrder):
        return None
    order = replace(plain_order(command.order or order), id=order.id)
    if task := order.pickup if command.pickup else order.task:
        task = replace(
            task, place=command.place or task.place, windows=command.windows or task.windows
        )
        order = replace(order, pickup=task) if command.pickup else replace(order, task=task)
    slotted = command.slot and replace(order.task, windows=(command.slot,))
    return replace(order, task=slotted or order.task)


def _is_hold(record: OrderRecord) -> bool:
    """A driver can serve a hold unasked, and then it is an order like any other."""
    return record.lapses is not None and record.status is not OrderStatus.SERVED
