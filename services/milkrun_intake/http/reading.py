"""What a request carries: its key, its JSON, and the message that they make."""

import asyncio
import json
import re
from collections.abc import AsyncIterator, Callable
from typing import Any, TypeVar

from aiohttp import web
from google.protobuf.descriptor import FieldDescriptor
from google.protobuf.message_factory import GetMessageClass
from grpc import StatusCode

from milkrun.client.errors import CallError
from milkrun.errors import InputError
from milkrun.wire import inside
from milkrun.wire.meanings import is_date_text
from milkrun.wire.notation import Unsettled, take_out
from milkrun_intake.http import messages
from milkrun_intake.http.routes import HttpRoute

TIMES, TIME_FORMS = "times", ("seconds", "rfc3339")
_BODY_SECONDS = 60
# A large body earns a second more for each of these.
_BYTES_A_SECOND = 1 << 20
# Anything longer is parsed on another thread, so that other calls go on meanwhile.
_BRIEF_BYTES = 32 << 10
_SURROGATE_ESCAPE = re.compile(r"\\u[dD][89a-fA-F]")
# An offset's plus sign arrives as a space unless it was percent-encoded.
_LOST_PLUS = re.compile(r"(?<=[Tt ])([0-9:.]+) ")
_Read = TypeVar("_Read")


def key_of(request: web.Request) -> str | None:
    header = request.headers.get("Authorization")
    if header is None:
        return None
    if not (found := re.fullmatch(r"(?i:bearer) +([!-~]+) *", header)):
        raise CallError(StatusCode.UNAUTHENTICATED, "send the key as Authorization: Bearer KEY")
    return found[1]


async def read_body(request: web.Request, most: int, read: Callable[[Any], _Read]) -> _Read:
    """Passes the body's JSON to `read`. No body counts as an empty object."""
    body = b"".join([piece async for piece in pieces_of(request, most)])
    if len(body) <= _BRIEF_BYTES:
        return read(_parsed(body))
    return await asyncio.to_thread(lambda: read(_parsed(body)))


async def pieces_of(request: web.Request, most: int) -> AsyncIterator[bytes]:
    """The body as it arrives, unpacked if it was compressed. `most` counts unpacked bytes."""
    began, size = asyncio.get_running_loop().time(), 0
    while (announced := max(size, request.content_length or 0)) <= most:
        seconds = _BODY_SECONDS + size // _BYTES_A_SECOND
        try:
            async with asyncio.timeout_at(began + seconds):
                piece = await request.content.readany()
        except TimeoutError:
            raise InputError("body", f"did not arrive within {seconds} s") from None
        except web.RequestPayloadError:
            raise InputError("body", "is cut short or wrongly encoded") from None
        if not piece:
            return
        size += len(piece)
        yield piece
    raise web.HTTPRequestEntityTooLarge(most, announced)


def message_of(
    route: HttpRoute, request: web.Request, document: Any, path: str = ""
) -> Unsettled[Any]:
    """The route's request message, from `document` and the ids in the URL."""
    message = GetMessageClass(route.descriptor.input_type)()
    with inside(path):
        notation = take_out(document, message.DESCRIPTOR)
    messages.fill(message, document, path)
    for name, value in request.match_info.items():
        holder, field = message, name
        if name not in message.DESCRIPTOR.fields_by_name:
            holder, field = getattr(message, name.removesuffix("_id")), "id"
        if getattr(holder, field) not in ("", value):
            raise InputError(name, "differs between the URL and the body")
        setattr(holder, field, _text(value, name))
    return Unsettled(message, notation)


def query_of(request: web.Request, fields: list[Any], *others: str) -> dict[str, Any]:
    """The parameters as a document. Those named in `others` are allowed, and left out."""
    known = {field.name: field for field in fields}
    document: dict[str, Any] = {}
    for name, text in request.query.items():
        if name in others:
            continue
        if (field := known.get(name)) is None:
            raise InputError(name[:100], "is not a parameter of this call")
        if field.is_repeated:
            document.setdefault(name, []).extend(_value(field, each) for each in text.split(","))
        elif name in document:
            raise InputError(name, "is given twice")
        else:
            document[name] = _value(field, text)
    return document


def wants_dates(request: web.Request) -> bool:
    form, *more = request.query.getall(TIMES, [TIME_FORMS[0]])
    if more or form not in TIME_FORMS:
        raise InputError(TIMES, "is given twice" if more else f"must be {' or '.join(TIME_FORMS)}")
    return form != TIME_FORMS[0]


def _value(field: Any, text: str) -> Any:
    if field.cpp_type == FieldDescriptor.CPPTYPE_BOOL:
        if text not in ("true", "false"):
            raise InputError(field.name, "must be true or false")
        return text == "true"
    text = _text(text, field.name)
    if is_date_text(field):
        return _LOST_PLUS.sub(r"\1+", text)
    if field.cpp_type != FieldDescriptor.CPPTYPE_DOUBLE:
        return text
    try:
        return float(text)
    except ValueError:
        return _LOST_PLUS.sub(r"\1+", text)


def _text(value: str, field: str) -> str:
    try:
        value.encode()
    except UnicodeEncodeError:
        raise InputError(field, "is not valid Unicode") from None
    return value


def _parsed(body: bytes) -> Any:
    try:
        text = body.decode("utf-8-sig").strip() or "{}"
        document = json.loads(text, object_pairs_hook=_without_repeats)
        if _SURROGATE_ESCAPE.search(text):
            _text(json.dumps(document, ensure_ascii=False), "body")
    except InputError:
        raise
    except RecursionError:
        raise InputError("body", "is nested too deeply") from None
    except ValueError as error:
        raise InputError("body", f"is not JSON in UTF-8: {error}") from None
    return document


def _without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    members: dict[str, Any] = {}
    for key, value in pairs:
        if key in members:
            raise InputError(key[:100], "is given twice")
        members[key] = value
    return members
