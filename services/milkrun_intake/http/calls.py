"""The three shapes of call: one answer, a batch of orders, and a stream of events."""

import asyncio
import contextlib
import json
from typing import Any

from aiohttp import web

from milkrun import v1
from milkrun.client.errors import CallError
from milkrun.errors import InputError
from milkrun_intake.http import failures, reading
from milkrun_intake.http.messages import to_json
from milkrun_intake.http.routes import MAX_BATCH, SMALL_BODY, HttpRoute
from milkrun_intake.operations import Operations

HEARTBEAT_SECONDS = 15.0
_BATCH_WINDOW = 64
_EVENT_HEADERS = {
    "Content-Type": "text/event-stream",
    # Tells nginx not to hold events back.
    "X-Accel-Buffering": "no",
}


async def answer(
    operations: Operations, route: HttpRoute, request: web.Request
) -> web.StreamResponse:
    key = reading.key_of(request)
    query = reading.query_of(request, [] if route.has_body else route.other_fields)
    if route.max_body > SMALL_BODY:
        operations.check_key(route.method, key)
    if route.descriptor.client_streaming:
        return await _submit_batch(operations, route, request, key)
    if route.has_body:
        message = await reading.read_body(
            request, route.max_body, lambda body: reading.message_of(route, request, body)
        )
    else:
        message = reading.message_of(route, request, query)
    if route.descriptor.server_streaming:
        return await _send_events(operations.stream(route.method, message, key), request)
    return web.json_response(to_json(await operations.call(route.method, message, key)))


async def _submit_batch(
    operations: Operations, route: HttpRoute, request: web.Request, key: str | None
) -> web.Response:
    def read(body: Any) -> list[Any]:
        if not isinstance(body, list) or len(body) > MAX_BATCH:
            raise InputError("body", f"must be a list of at most {MAX_BATCH} requests")
        return [reading.message_of(route, request, each, f"[{n}]") for n, each in enumerate(body)]

    async def submit(each: v1.SubmitOrdersRequest) -> dict[str, Any]:
        single = v1.SubmitOrderRequest.FromString(each.SerializeToString())
        try:
            decision = (await operations.call("SubmitOrder", single, key)).decision
        except CallError as error:
            return {"order_id": each.order.id, "failure": failures.describe(error)}
        return {"order_id": each.order.id, "decision": to_json(decision)}

    batch = await reading.read_body(request, route.max_body, read)
    outcomes: list[dict[str, Any]] = []
    for first in range(0, len(batch), _BATCH_WINDOW):
        outcomes += await asyncio.gather(*map(submit, batch[first : first + _BATCH_WINDOW]))
    return web.json_response(outcomes)


async def _send_events(changes: Any, request: web.Request) -> web.StreamResponse:
    async with contextlib.aclosing(changes):
        # Until the first message, a refusal can still be an HTTP status.
        change = await anext(changes)
        response = web.StreamResponse(headers=_EVENT_HEADERS)
        await response.prepare(request)
        beating = asyncio.create_task(_beat(response))
        with contextlib.suppress(ConnectionError):
            try:
                await response.write(b"retry: 1000\n" + _event("message", to_json(change)))
                async for change in changes:
                    await response.write(_event("message", to_json(change)))
            except CallError as error:
                await response.write(_event("failure", failures.describe(error)))
            finally:
                beating.cancel()
    return response


async def _beat(response: web.StreamResponse) -> None:
    """Keeps proxies from closing a quiet stream, and lets the reader tell it from a dead one."""
    with contextlib.suppress(ConnectionError):
        while True:
            await asyncio.sleep(HEARTBEAT_SECONDS)
            await response.write(b":\n\n")


def _event(name: str, data: dict[str, Any]) -> bytes:
    return f"event: {name}\ndata: {json.dumps(data, separators=(',', ':'))}\n\n".encode()
