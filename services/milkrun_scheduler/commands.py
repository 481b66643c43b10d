"""Applying one event to a fleet, and wording the response."""

import time
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from typing import Any

import grpc
from google.protobuf.message import Message

from milkrun import v1, wire
from milkrun.client.errors import CallError
from milkrun.dispatch import events
from milkrun.dispatch.dispatcher import Dispatcher
from milkrun.dispatch.records import Answer, Decision, OrderRecord
from milkrun.dispatch.refusal import Refused
from milkrun.errors import InputError
from milkrun.first_day import on_first_day
from milkrun.method_registry import choose
from milkrun.model import Fleet, Problem
from milkrun.model.reasons import Refusal
from milkrun.wire import requests
from milkrun.wire.clock import Clock
from milkrun.wire.frame import FleetFrame
from milkrun_runtime.host import metrics
from milkrun_runtime.kafka import records
from milkrun_runtime.limits import Limits
from milkrun_scheduler.batch import Batch
from milkrun_scheduler.fleet import LiveFleet

_CODES = {
    Refusal.NOT_FOUND: grpc.StatusCode.NOT_FOUND,
    Refusal.CONFLICT: grpc.StatusCode.ALREADY_EXISTS,
    Refusal.TOO_LATE: grpc.StatusCode.FAILED_PRECONDITION,
    Refusal.INFEASIBLE: grpc.StatusCode.FAILED_PRECONDITION,
    # Not RESOURCE_EXHAUSTED, on which clients try again.
    Refusal.TOO_MUCH_WORK: grpc.StatusCode.FAILED_PRECONDITION,
}


def quote(
    fleet: LiveFleet, request: v1.QuoteOrderRequest | v1.ListSlotsRequest, asked_by: str
) -> bytes:
    """The two calls have responses of the same form."""
    with fleet.guarded():
        dispatcher, now = fleet.dispatcher, fleet.clock.now()
        try:
            if isinstance(request, v1.ListSlotsRequest):
                with _checking():
                    order, dates = requests.dates_from(request, dispatcher.fleet)
                offers = dispatcher.open_slots(order, dates, now, asked_by)
            else:
                with _checking():
                    order, slots = requests.quote_from(request, dispatcher.fleet)
                offers = dispatcher.quote(order, slots, now, asked_by)
        except Refused as refused:
            raise _error(refused.refusal, refused.detail, request) from None
    response = v1.QuoteOrderResponse(offers=[wire.encode(offer, v1.Offer) for offer in offers])
    return response.SerializeToString()


def order_from_json(fleet: LiveFleet, text: str) -> v1.SubmitOrderRequest:
    """A record of the `orders` topic that has dates, or `lat` and `lon`."""
    with fleet.guarded():
        frame = FleetFrame.of(fleet.dispatcher.fleet)
    return records.decode(text.encode(), v1.SubmitOrderRequest, frame)


def apply(fleet: LiveFleet, body: Message, sent: v1.Event, limits: Limits, batch: Batch) -> bytes:
    """Hands the dispatcher the command or the fact that was `sent`. A refusal is a `CallError`."""
    received = sent.received
    with fleet.guarded():
        with _checking():
            event = _event(body, fleet.dispatcher.fleet, fleet.clock)
        _check_room(fleet.dispatcher, event, limits)
        told = fleet.handle(event, batch, sent.asked_by)
    if received and any(isinstance(output, Decision) for output in told):
        batch.afterwards.append(lambda: metrics.DECISION_LATENCY.observe(time.time() - received))
    answer = next((output for output in told if isinstance(output, Answer)), None)
    if answer and answer.refusal:
        raise _error(answer.refusal, answer.detail or answer.refusal, body)
    if answer and answer.decision and isinstance(event, events.SubmitOrder):
        return wire.encode_member(answer.decision, v1.SubmitOrderResponse).SerializeToString()
    if answer:
        response = getattr(v1, body.DESCRIPTOR.name.replace("Request", "Response"))
        return bytes(wire.encode(answer, response).SerializeToString())
    return b""


def check_method(fleet: Fleet, field: str) -> None:
    """The method that the policy at `field` names must exist, and must take such a fleet."""
    with wire.inside(field):
        method = choose(fleet.policy.method, dict(fleet.policy.method_parameters))
    method.check(on_first_day(Problem(fleet, ())))


@contextmanager
def _checking() -> Iterator[None]:
    """A faulty request is no fault of the dispatcher, which need not be rebuilt for it."""
    try:
        yield
    except InputError as error:
        raise CallError.invalid(error) from None


def _event(body: Message, fleet: Fleet, clock: Clock) -> events.Event:
    event = requests.event_from(body, fleet)
    if isinstance(event, events.ChangeFleet):
        policy, objective = event.policy or fleet.policy, event.objective or fleet.objective
        requests.check_pace("policy", policy, clock)
        check_method(replace(fleet, policy=policy, objective=objective), "policy")
    return event


def _error(refusal: Refusal, detail: str, request: Any) -> CallError:
    if refusal is not Refusal.OUT_OF_RANGE:
        return CallError(_CODES[refusal], detail)
    field, _, cause = detail.partition(": ")
    return CallError.invalid(InputError(_field_in(request, field), cause))


def _field_in(request: Any, field: str) -> str:
    """The core names a field as it stands in the command, or in the order that would result."""
    if isinstance(request, v1.QuoteOrderRequest) and field == "slot":
        return "slots"
    if isinstance(request, v1.ChangeOrderRequest) and field.endswith(".windows[0]"):
        if request.HasField("slot"):
            return "slot"
        if request.windows:
            return "windows[0]"
    of_the_order = field.partition(".")[0] in ("released", "pickup", "task")
    return f"order.{field}" if of_the_order else field


def _may_open(command: events.SubmitOrder, known: OrderRecord | None) -> bool:
    """A repeat is answered even at the limit. A hold counts as an open order."""
    if known is None:
        return True
    return not known.status.is_open and (command.retry or known.lapses is not None)


def _check_room(dispatcher: Dispatcher, event: events.Event, limits: Limits) -> None:
    match event:
        case events.SubmitOrder(order) if _may_open(event, dispatcher.order(order.id)):
            what, count, most = "open orders", dispatcher.open_orders, limits.max_open_orders
        case events.AddVehicle(vehicle) if all(
            v.id != vehicle.id for v in dispatcher.fleet.vehicles
        ):
            what, count, most = "vehicles", dispatcher.vehicle_count, limits.max_vehicles
        case _:
            return
    if count >= most:
        message = f"the fleet has {count} {what}; the limit is {most}"
        raise CallError(grpc.StatusCode.RESOURCE_EXHAUSTED, message)
