"""What the answers from the record need beyond plain JSON: frames of their own, and files."""

import asyncio
import contextlib
import json
from typing import Any

from aiohttp import web

from milkrun import v1, wire
from milkrun.client.errors import CallError
from milkrun.errors import InputError
from milkrun.formats.report_files import MEDIA_TYPES, render
from milkrun.reports.figures import FleetReport
from milkrun.wire import inside
from milkrun.wire.frame import FleetFrame
from milkrun.wire.notation import to_json
from milkrun_intake.http import failures, reading

FORMAT, JSON = "format", "json"
# These outlast their fleet, which may since have been made anew with another origin.
WITH_OWN_FRAMES = frozenset({"GetStory", "SearchOrders", "ReadDay"})
_DOWNLOADS = ("csv", "xlsx")


def format_of(request: web.Request) -> str:
    forms = (JSON, *MEDIA_TYPES)
    form, *more = request.query.getall(FORMAT, [JSON])
    if more or form not in forms:
        raise InputError(FORMAT, "is given twice" if more else f"must be one of {', '.join(forms)}")
    return form


async def report_file(message: v1.FleetReport, form: str) -> web.Response:
    report = wire.decode(message, FleetReport)
    body = await asyncio.to_thread(render, report, form)
    headers = {"Content-Type": MEDIA_TYPES[form]}
    if form in _DOWNLOADS:
        name = f"report-{report.first}-{report.last}.{form}"
        headers["Content-Disposition"] = f'attachment; filename="{name}"'
    return web.Response(body=body, headers=headers)


def in_dates(answer: Any, frame: FleetFrame | None) -> dict[str, Any]:
    """`frame` is the present fleet's, for an answer that has none of its own."""
    match answer:
        case v1.GetStoryResponse():
            return {"stories": [to_json(each, _own(each.order)) for each in answer.stories]}
        case v1.SearchOrdersResponse():
            orders = [to_json(each, _own(each)) for each in answer.orders]
            return {"orders": orders, "next_page_token": answer.next_page_token}
        case v1.ReadDayResponse():
            return to_json(answer, _own(answer))
        case v1.ReadPastDaysResponse() if frame:
            return to_json(answer, frame.on_date(answer.date))
    return to_json(answer, frame)


async def send_list(documents: Any, request: web.Request) -> web.StreamResponse:
    """A stream that ends, as one JSON list. After a failure the list is left open, so that no
    reader takes a part for the whole."""
    async with contextlib.aclosing(documents):
        # Until the first message, a refusal can still be an HTTP status.
        if (first := await anext(documents, None)) is None:
            return web.json_response([])
        response = web.StreamResponse(headers={"Content-Type": "application/json"})
        await response.prepare(request)
        with contextlib.suppress(ConnectionError):
            try:
                await response.write(b"[" + json.dumps(first).encode())
                async for document in documents:
                    await response.write(b",\n" + json.dumps(document).encode())
                await response.write(b"]")
            except CallError as error:
                await response.write(b",\n" + json.dumps(failures.describe(error)).encode())
    return response


def _own(message: Any) -> FleetFrame:
    frame = FleetFrame.of(message.frame)
    with inside(reading.TIMES):
        frame.required_origin()
    return frame
