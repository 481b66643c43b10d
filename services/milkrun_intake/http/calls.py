"""The shapes of call: one answer, a batch of orders, a list, and a stream of events."""

import asyncio
import contextlib
import json
from collections.abc import AsyncIterator
from typing import Any

from aiohttp import web

from milkrun import v1
from milkrun.client.errors import CallError
from milkrun.client.requests import settled, unless_new
from milkrun.errors import InputError
from milkrun.wire import inside
from milkrun.wire.frame import FleetFrame
from milkrun.wire.meanings import ON_THE_CLOCK, holds
from milkrun.wire.notation import Unsettled, to_json
from milkrun_intake.http import failures, reading, record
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
    options = (reading.TIMES, record.FORMAT) if route.has_formats else (reading.TIMES,)
    query = reading.query_of(request, [] if route.has_body else route.other_fields, *options)
    form = record.format_of(request)
    dated = reading.wants_dates(request) and answers_with_times(route)
    if route.descriptor.client_streaming:
        # Any known key may send a batch, since each of its orders is refused on its own.
        operations.check_key("ListFleets", key)
        return await _submit_batch(operations, route, request, key, dated)
    if route.max_body > SMALL_BODY:
        operations.check_key(route.method, key)
    if route.has_body:
        read = await reading.read_body(
            request, route.max_body, lambda body: reading.message_of(route, request, body)
        )
    else:
        read = reading.message_of(route, request, query)
    framed = dated and route.method not in record.WITH_OWN_FRAMES
    frame = await _frame(operations, route, read, key, framed)
    message = read.settle(frame)
    dated_by = _dated(FleetFrame.of(message.fleet) if read.founding else frame) if framed else None

    def written(response: Any) -> dict[str, Any]:
        return record.in_dates(response, dated_by) if dated else to_json(response)

    async def documents() -> AsyncIterator[dict[str, Any]]:
        async with contextlib.aclosing(operations.stream(route.method, message, key)) as responses:
            async for response in responses:
                yield written(response)

    if route.descriptor.server_streaming:
        return await (_send_events if route.endless else record.send_list)(documents(), request)
    response = await operations.call(route.method, message, key)
    if form != record.JSON:
        return await record.report_file(response.report, form)
    return web.json_response(written(response))


def answers_with_times(route: HttpRoute) -> bool:
    return holds(route.descriptor.output_type, ON_THE_CLOCK)


async def _frame(
    operations: Operations, route: HttpRoute, read: Unsettled[Any], key: str | None, dated: bool
) -> FleetFrame | None:
    """Asked for afresh, since a fleet can be made anew under its id with another origin."""
    if read.needs_frame or (dated and not read.founding):
        operations.check_key(route.method, key)
        with unless_new(read):
            asked = v1.GetFrameRequest(fleet_id=read.fleet_id)
            return FleetFrame.of(await operations.call("GetFrame", asked, key))
    return None


def _dated(frame: FleetFrame | None) -> FleetFrame | None:
    """Refuses before the call is made, so that no change goes without its answer."""
    with inside(reading.TIMES):
        (frame or FleetFrame()).required_origin()
    return frame


async def _submit_batch(
    operations: Operations, route: HttpRoute, request: web.Request, key: str | None, dated: bool
) -> web.Response:
    def read(body: Any) -> list[Unsettled[Any]]:
        if not isinstance(body, list) or len(body) > MAX_BATCH:
            raise InputError("body", f"must be a list of at most {MAX_BATCH} requests")
        return [reading.message_of(route, request, each, f"[{n}]") for n, each in enumerate(body)]

    async def submit(each: Unsettled[Any]) -> dict[str, Any]:
        order_id = each.message.order.id
        try:
            single = v1.SubmitOrderRequest.FromString(settled(each, frame).SerializeToString())
            decision = (await operations.call("SubmitOrder", single, key)).decision
        except CallError as error:
            return {"order_id": order_id, "failure": failures.describe(error)}
        return {"order_id": order_id, "decision": to_json(decision, dated_by)}

    batch = await reading.read_body(request, route.max_body, read)
    neediest = max(batch, key=lambda each: each.needs_frame, default=None)
    frame = await _frame(operations, route, neediest, key, dated) if neediest else None
    dated_by = _dated(frame) if dated and batch else None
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
                await response.write(b"retry: 1000\n" + _event("message", change))
                async for change in changes:
                    await response.write(_event("message", change))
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
