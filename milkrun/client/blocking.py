"""The client for ordinary code."""

from __future__ import annotations

import time
from collections.abc import Callable, Iterable, Iterator
from typing import Concatenate, ParamSpec, Self

import grpc

from milkrun import v1, wire
from milkrun.client import calls
from milkrun.client.calls import ApiCall, Result
from milkrun.client.channel import Endpoint
from milkrun.client.connection import Connection, OrderStream, Patience, borrow_docs
from milkrun.client.errors import CallError
from milkrun.client.results import Update
from milkrun.dispatch.records import Decision, OrderRecord
from milkrun.model import Order

_Args = ParamSpec("_Args")


def _method(call: Callable[_Args, ApiCall[Result]]) -> Callable[Concatenate[Client, _Args], Result]:
    def method(self: Client, /, *args: _Args.args, **kwargs: _Args.kwargs) -> Result:
        return self._run(call(*args, **kwargs))

    return borrow_docs(method, call)


class Client(Connection):
    """Each method blocks until its answer. Threads may share one client."""

    create_fleet = _method(calls.create_fleet)
    fleet = _method(calls.fleet)
    fleet_ids = _method(calls.fleet_ids)
    delete_fleet = _method(calls.delete_fleet)
    add_vehicle = _method(calls.add_vehicle)
    change_vehicle = _method(calls.change_vehicle)
    remove_vehicle = _method(calls.remove_vehicle)
    report_breakdown = _method(calls.report_breakdown)
    set_traffic = _method(calls.set_traffic)
    end_day = _method(calls.end_day)
    submit = _method(calls.submit)
    quote = _method(calls.quote)
    cancel = _method(calls.cancel)
    change_order = _method(calls.change_order)
    move_order = _method(calls.move_order)
    send = _method(calls.send)
    order = _method(calls.order)
    routes = _method(calls.routes)
    send_telemetry = _method(calls.send_telemetry)
    positions = _method(calls.positions)
    estimates = _method(calls.estimates)

    def submit_many(self, fleet_id: str, orders: Iterable[Order]) -> list[Decision | CallError]:
        """Streams orders, and gives for each its decision or the reason that it has none."""
        sending = OrderStream(fleet_id, orders, self._timeout)
        while unanswered := sending.unanswered:
            stream = self._methods["SubmitOrders"](iter(unanswered), metadata=self._metadata)
            try:
                for response in stream:
                    sending.take(response)
            except (grpc.RpcError, CallError) as error:
                stream.cancel()
                time.sleep(sending.patience.pause_after(error))
        return sending.outcomes

    def orders(self, fleet_id: str) -> list[OrderRecord]:
        """The open orders, and the closed ones that the fleet still remembers."""
        found: dict[str, OrderRecord] = {}
        token = ""
        while token := self._run(calls.page_of_orders(fleet_id, token, found)):
            continue
        return [found[order_id] for order_id in sorted(found)]

    def watch(
        self, fleet_id: str, *, vehicle_id: str = "", with_orders: bool = False
    ) -> Iterator[Update]:
        """A snapshot and then each change, until the client is closed. After a break it starts
        again from a snapshot."""
        request = v1.WatchRoutesRequest(
            fleet_id=fleet_id, vehicle_id=vehicle_id, with_orders=with_orders
        )
        patience, revision = Patience(self._timeout), 0
        while not self._closed:
            stream = self._methods["WatchRoutes"](request, metadata=self._metadata)
            try:
                for change in stream:
                    patience.renew()
                    if change.revision >= revision:
                        revision = change.revision
                        yield wire.decode(change, Update)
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

    def _run(self, call: ApiCall[Result]) -> Result:
        method, patience = self._methods[call.method], Patience(self._timeout)
        while True:
            try:
                return call.read(method(call.request, patience.left, self._metadata))
            except grpc.RpcError as error:
                time.sleep(patience.pause_after(error))
