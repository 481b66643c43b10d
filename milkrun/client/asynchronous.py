"""The client for asyncio."""

from __future__ import annotations

import asyncio
from collections.abc import AsyncGenerator, Callable, Coroutine, Iterable
from typing import Any, Concatenate, ParamSpec, Self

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


def _coroutine(
    call: Callable[_Args, ApiCall[Result]],
) -> Callable[Concatenate[AsyncClient, _Args], Coroutine[Any, Any, Result]]:
    async def method(self: AsyncClient, /, *args: _Args.args, **kwargs: _Args.kwargs) -> Result:
        return await self._run(call(*args, **kwargs))

    return borrow_docs(method, call)


class AsyncClient(Connection):
    """The methods of `Client`, as coroutines. Make it inside the event loop that uses it."""

    create_fleet = _coroutine(calls.create_fleet)
    fleet = _coroutine(calls.fleet)
    frame = _coroutine(calls.frame)
    fleet_ids = _coroutine(calls.fleet_ids)
    change_fleet = _coroutine(calls.change_fleet)
    delete_fleet = _coroutine(calls.delete_fleet)
    add_vehicle = _coroutine(calls.add_vehicle)
    change_vehicle = _coroutine(calls.change_vehicle)
    change_roster = _coroutine(calls.change_roster)
    remove_vehicle = _coroutine(calls.remove_vehicle)
    report_breakdown = _coroutine(calls.report_breakdown)
    return_to_service = _coroutine(calls.return_to_service)
    set_traffic = _coroutine(calls.set_traffic)
    end_day = _coroutine(calls.end_day)
    submit = _coroutine(calls.submit)
    quote = _coroutine(calls.quote)
    slots = _coroutine(calls.slots)
    hold = _coroutine(calls.hold)
    cancel = _coroutine(calls.cancel)
    change_order = _coroutine(calls.change_order)
    move_order = _coroutine(calls.move_order)
    erase_details = _coroutine(calls.erase_details)
    send = _coroutine(calls.send)
    order = _coroutine(calls.order)
    _orders = _coroutine(calls.orders)
    routes = _coroutine(calls.routes)
    send_telemetry = _coroutine(calls.send_telemetry)
    positions = _coroutine(calls.positions)
    estimates = _coroutine(calls.estimates)
    story = _coroutine(record.story)
    stories = _coroutine(record.stories)
    search = _coroutine(record.search)
    report = _coroutine(record.report)
    history = _coroutine(record.history)
    past_days = _coroutine(record.past_days)
    add_past_days = _coroutine(record.add_past_days)
    create_webhook = _coroutine(hooks.create_webhook)
    webhooks = _coroutine(hooks.webhooks)
    change_webhook = _coroutine(hooks.change_webhook)
    delete_webhook = _coroutine(hooks.delete_webhook)
    notices = _coroutine(hooks.notices)
    resend_notices = _coroutine(hooks.resend_notices)

    async def orders(
        self,
        fleet_id: str,
        *,
        date: Moment | None = None,
        statuses: Iterable[OrderStatus] = (),
        vehicle_id: str = "",
        at_risk: bool | None = None,
    ) -> list[OrderRecord]:
        """The orders that the fleet still remembers and that meet every condition, by id."""
        return await self._orders(
            fleet_id, date=date, statuses=statuses, vehicle_id=vehicle_id, at_risk=at_risk
        )

    async def submit_many(
        self, fleet_id: str, orders: Iterable[Order]
    ) -> list[Decision | CallError]:
        sending = OrderStream(fleet_id, orders, self._timeout)
        if sending.needs_frame:
            sending.settle(await self.frame(fleet_id))
        while unanswered := sending.unanswered:
            stream = self._methods["SubmitOrders"](iter(unanswered), metadata=self._metadata)
            try:
                async for response in stream:
                    sending.take(response)
            except (grpc.RpcError, CallError) as error:
                stream.cancel()
                await asyncio.sleep(sending.patience.pause_after(error))
        return sending.outcomes

    async def watch(
        self,
        fleet_id: str,
        *,
        vehicle_id: str = "",
        with_orders: bool = False,
        date: Moment | None = None,
    ) -> AsyncGenerator[Update, None]:
        call = calls.watch(fleet_id, RouteQuery(vehicle_id, date, with_orders))
        request = await self._settled(call.request)
        patience, revision = Patience(self._timeout), 0
        while not self._closed:
            stream = self._methods[call.method](request, metadata=self._metadata)
            try:
                async for change in stream:
                    patience.renew()
                    if change.revision >= revision:
                        revision = change.revision
                        yield call.read(change)
            except grpc.RpcError as error:
                await asyncio.sleep(patience.pause_after(error, grpc.StatusCode.RESOURCE_EXHAUSTED))
            finally:
                stream.cancel()

    async def close(self) -> None:
        self._closed = True
        await asyncio.gather(*(channel.close() for channel in self._channels))

    async def __aenter__(self) -> Self:
        return self

    async def __aexit__(self, *exception: object) -> None:
        await self.close()

    def _open(self, endpoint: Endpoint) -> grpc.aio.Channel:
        return endpoint.async_channel()

    async def _settled(self, request: Request) -> Message:
        if isinstance(request, Message):
            return request
        frame = None
        with unless_new(request):
            frame = await self.frame(request.fleet_id)
        return settled(request, frame)

    async def _run(self, call: ApiCall[Result]) -> Result:
        while True:
            response = await self._answer(call)
            result = call.read(response)
            if (following := call.following(response)) is None:
                return result
            call = following

    async def _answer(self, call: ApiCall[Result]) -> object:
        request = await self._settled(call.request)
        method, patience = self._methods[call.method], Patience(self._timeout)
        while True:
            try:
                answer = method(request, timeout=patience.left, metadata=self._metadata)
                return [each async for each in answer] if call.streamed else await answer
            except grpc.RpcError as error:
                await asyncio.sleep(patience.pause_after(error))
