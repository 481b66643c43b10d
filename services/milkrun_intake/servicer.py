"""The operations over gRPC. The server's interceptor checks keys and turns errors into statuses."""

import asyncio
from collections.abc import AsyncIterator
from functools import partial
from typing import Any

from milkrun import v1
from milkrun.client.errors import CallError
from milkrun.errors import InputError
from milkrun.model.checks import MAX_TEXT
from milkrun_intake.operations import METHODS, Operations
from milkrun_runtime.access.interceptor import key_in

_STREAM_WINDOW = 64
_Pending = tuple[str, "asyncio.Future[v1.Reply] | CallError"]


class Intake:
    def __init__(self, operations: Operations) -> None:
        self._operations = operations

    def __getattr__(self, method: str) -> Any:
        """Every method with one request and one response."""
        return partial(self._perform, method)

    def WatchRoutes(self, request: v1.WatchRoutesRequest, context: Any) -> Any:
        return self._operations.responses("WatchRoutes", request)

    async def SubmitOrders(
        self, requests: AsyncIterator[v1.SubmitOrdersRequest], context: Any
    ) -> AsyncIterator[v1.SubmitOrdersResponse]:
        """Reads only a window of orders ahead, so a fast sender is slowed and not refused."""
        pending: asyncio.Queue[_Pending | Exception | None] = asyncio.Queue(_STREAM_WINDOW)
        reading = asyncio.create_task(self._begin_each(requests, pending))
        try:
            while (item := await pending.get()) is not None:
                if isinstance(item, Exception):
                    raise item
                yield await _outcome(*item)
        finally:
            reading.cancel()

    async def _perform(self, method: str, request: Any, context: Any) -> Any:
        return await self._operations.perform(method, request)

    async def _begin_each(
        self,
        requests: AsyncIterator[v1.SubmitOrdersRequest],
        pending: asyncio.Queue[_Pending | Exception | None],
    ) -> None:
        try:
            async for request in requests:
                await pending.put((request.order.id[:MAX_TEXT], self._begin(request)))
        except Exception as error:
            await pending.put(error)
        else:
            await pending.put(None)

    def _begin(self, request: v1.SubmitOrdersRequest) -> "asyncio.Future[v1.Reply] | CallError":
        single = v1.SubmitOrderRequest.FromString(request.SerializeToString())
        try:
            return self._operations.begin("SubmitOrder", single)
        except InputError as error:
            return CallError.invalid(error)
        except CallError as error:
            return error


class RecorderDoor:
    """The recorder's two services on the intake's port."""

    def __init__(self, operations: Operations) -> None:
        self._operations = operations

    def __getattr__(self, method: str) -> Any:
        operations = self._operations
        ask = operations.responses if METHODS[method].server_streaming else operations.forward
        return lambda request, context: ask(method, request, key_in(context.invocation_metadata()))


async def _outcome(
    order_id: str, begun: "asyncio.Future[v1.Reply] | CallError"
) -> v1.SubmitOrdersResponse:
    reply = v1.Reply(failure=begun.failure) if isinstance(begun, CallError) else await begun
    if reply.HasField("failure"):
        return v1.SubmitOrdersResponse(order_id=order_id, failure=reply.failure)
    decision = v1.SubmitOrderResponse.FromString(reply.response).decision
    return v1.SubmitOrdersResponse(order_id=order_id, decision=decision)
