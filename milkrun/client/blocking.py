"""The client for ordinary code."""

from __future__ import annotations

import time
from collections.abc import Callable, Iterable, Iterator
from typing import Concatenate, ParamSpec, Self

import grpc
from google.protobuf.message import Message

from milkrun.client import calls, record
from milkrun.client import webhooks as hooks
from milkrun.client.call import ApiCall, Result
from milkrun.client.channel import Endpoint
from milkrun.client.connection import Connection, OrderStream, Patience, borrow_docs
from milkrun.client.errors import CallError
from milkrun.client.queries import RouteQuery
from milkrun.client.requests import Request, settled, unless_new
from milkrun.client.results import Update
from milkrun.dispatch.records import Decision, OrderRecord
from milkrun.model import Order
from milkrun.model.reasons import OrderStatus
from milkrun.wire.frame import Moment

_Args = ParamSpec("_Args")


def _method(call: Callable[_Args, ApiCall[Result]]) -> Callable[Concatenate[Client, _Args], Result]:
    def method(self: Client, /, *args: _Args.args, **kwargs: _Args.kwargs) -> Result:
        return self._run(call(*args, **kwargs))

    return borrow_docs(method, call)


class Client(Connection):
    """Each method blocks until its answer. Threads may share one client."""

    create_fleet = _method(calls.create_fleet)
    fleet = _method(calls.fleet)
    frame = _method(calls.frame)
    fleet_ids = _method(calls.fleet_ids)
    change_fleet = _method(calls.change_fleet)
    delete_fleet = _method(calls.delete_fleet)
    add_vehicle = _method(calls.add_vehicle)
    change_vehicle = _method(calls.change_vehicle)
    change_roster = _method(calls.change_roster)
    remove_vehicle = _method(calls.remove_vehicle)
    report_breakdown = _method(calls.report_breakdown)
    return_to_service = _method(calls.return_to_service)
    set_traffic = _method(calls.set_traffic)
    end_day = _method(calls.end_day)
    submit = _method(calls.submit)
    quote = _method(calls.quote)
    slots = _method(calls.slots)
    hold = _method(calls.hold)
    cancel = _method(calls.cancel)
    change_order = _method(calls.change_order)
    move_order = _method(calls.move_order)
    erase_details = _method(calls.erase_details)
    send = _method(calls.send)
    order = _method(calls.order)
    _orders = _method(calls.orders)
    routes = _method(calls.routes)
    send_telemetry = _method(calls.send_telemetry)
    positions = _method(calls.positions)
    estimates = _method(calls.estimates)
    story = _method(record.story)
    stories = _method(record.stories)
    search = _method(record.search)
    report = _method(record.report)
    history = _method(record.history)
    past_days = _method(record.past_days)
    add_past_days = _method(record.add_past_days)
    create_webhook = _method(hooks.create_webhook)
    webhooks = _method(hooks.webhooks)
    change_webhook = _method(hooks.change_webhook)
    delete_webhook = _method(hooks.delete_webhook)
    notices = _method(hooks.notices)
    resend_notices = _method(hooks.resend_notices)

    def orders(
        self,
        fleet_id: str,
        *,
        date: Moment | None = None,
        statuses: Iterable[OrderStatus] = (),
        vehicle_id: str = "",
        at_risk: bool | None = None,
    ) -> list[OrderRecord]:
        """The orders that the fleet still remembers and that meet every condition, by id."""
        return self._orders(
            fleet_id, date=date, statuses=statuses, vehicle_id=vehicle_id, at_risk=at_risk
        )

    def submit_many(self, fleet_id: str, orders: Iterable[Order]) -> list[Decision | CallError]:
        """Streams orders, and gives for each its decision or the reason that it has none."""
        sending = OrderStream(fleet_id, orders, self._timeout)
        if sending.needs_frame:
            sending.settle(self.frame(fleet_id))
        while unanswered := sending.unanswered:
            stream = self._methods["SubmitOrders"](iter(unanswered), metadata=self._metadata)
            try:
                for response in stream:
                    sending.take(response)
            except (grpc.RpcError, CallError) as error:
                stream.cancel()
                time.sleep(sending.patience.pause_after(error))
        return sending.outcomes

    def watch(
        self,
        fleet_id: str,
        *,
        vehicle_id: str = "",
        with_orders: bool = False,
        date: Moment | None = None,
    ) -> Iterator[Update]:
        """A snapshot and then each change, until the client is closed. After a break it starts
        again from a snapshot. With a `date`, a route replaces the one of the same vehicle and
        shift, and one with no stops is gone."""
        call = calls.watch(fleet_id, RouteQuery(vehicle_id, date, with_orders))
        request = self._settled(call.request)
        patience, revision = Patience(self._timeout), 0
        while not self._closed:
            stream = self._methods[call.method](request, metadata=self._metadata)
            try:
                for change in stream:
                    patience.renew()
                    if change.revision >= revision:
                        revision = change.revision
                        yield call.read(change)
            except grpc.RpcError as error:
                if not self._closed:
                    time.sleep(patience.pause_after(error, grpc.StatusCode.RESOURCE_EXHAUSTED))
            finally:
                stream.cancel()

    def close(self) -> None:
        self._closed = True
        for channel in self._channels:
            channel.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()

    def _open(self, endpoint: Endpoint) -> grpc.Channel:
        return endpoint.channel()

    def _settled(self, request: Request) -> Message:
        if isinstance(request, Message):
            return request
        frame = None
        with unless_new(request):
            frame = self.frame(request.fleet_id)
        return settled(request, frame)

    def _run(self, call: ApiCall[Result]) -> Result:
        while True:
            response = self._answer(call)
            result = call.read(response)
            if (following := call.following(response)) is None:
                return result
            call = following

    def _answer(self, call: ApiCall[Result]) -> object:
        request = self._settled(call.request)
        method, patience = self._methods[call.method], Patience(self._timeout)
        while True:
            try:
                answer = method(request, patience.left, self._metadata)
                return list(answer) if call.streamed else answer
            except grpc.RpcError as error:
                time.sleep(patience.pause_after(error))
