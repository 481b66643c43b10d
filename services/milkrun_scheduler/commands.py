"""Applying one event to a fleet, and wording the response."""

import time

import grpc
from google.protobuf.message import Message

from milkrun import v1, wire
from milkrun.client.errors import CallError
from milkrun.dispatch import events
from milkrun.dispatch.dispatcher import Dispatcher
from milkrun.dispatch.records import Answer, Decision
from milkrun.dispatch.refusal import Refused
from milkrun.errors import InputError
from milkrun.model.reasons import Refusal
from milkrun.wire import requests
from milkrun_runtime.host import metrics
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


def quote(fleet: LiveFleet, request: v1.QuoteOrderRequest) -> bytes:
    with fleet.guarded():
        try:
            order, slots = requests.quote_from(request, fleet.dispatcher.fleet)
        except InputError as error:
            raise CallError.invalid(error) from None
        try:
            offers = fleet.dispatcher.quote(order, slots, fleet.clock.now())
        except Refused as refused:
            raise CallError(_CODES[refused.refusal], refused.detail) from None
    response = v1.QuoteOrderResponse(offers=[wire.encode(offer, v1.Offer) for offer in offers])
    return response.SerializeToString()


def apply(fleet: LiveFleet, body: Message, received: float, limits: Limits, batch: Batch) -> bytes:
    """Hands a command or a fact to the dispatcher. A refusal is a `CallError`."""
    with fleet.guarded():
        try:
            event = requests.event_from(body, fleet.dispatcher.fleet)
        except InputError as error:
            raise CallError.invalid(error) from None
        _check_room(fleet.dispatcher, event, limits)
        told = fleet.handle(event, batch)
    if received and any(isinstance(output, Decision) for output in told):
        batch.afterwards.append(lambda: metrics.DECISION_LATENCY.observe(time.time() - received))
    answer = next((output for output in told if isinstance(output, Answer)), None)
    if answer and answer.refusal:
        raise CallError(_CODES[answer.refusal], answer.detail or answer.refusal)
    if answer and answer.decision and isinstance(event, events.SubmitOrder):
        return wire.encode_member(answer.decision, v1.SubmitOrderResponse).SerializeToString()
    return b""


def _check_room(dispatcher: Dispatcher, event: events.Event, limits: Limits) -> None:
    match event:
        case events.SubmitOrder(order) if dispatcher.order(order.id) is None:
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
