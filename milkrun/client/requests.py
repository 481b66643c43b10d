"""Requests in which times may be datetimes, and places `lat` and `lon`."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import grpc
from google.protobuf.message import Message

from milkrun.client.errors import CallError
from milkrun.errors import InputError
from milkrun.wire import codec
from milkrun.wire.frame import FleetFrame
from milkrun.wire.notation import Unsettled, take_out

Request = Message | Unsettled[Any]


def request_of(kind: type[Message], record: object = None, /, **fields: Any) -> Request:
    """A message with the fields of the dataclass `record`, and with `fields`, whose values may be
    dataclasses too. It is `Unsettled` only if the fleet must be asked for its frame."""
    document = codec.document_of(kind.DESCRIPTOR, record, fields)
    try:
        notation = take_out(document, kind.DESCRIPTOR)
    except InputError as error:
        raise CallError.invalid(error) from None
    request = Unsettled(kind(**document), notation)
    return request if request.needs_frame else settled(request, None)


def settled(request: Request, frame: FleetFrame | None) -> Message:
    """A fault that the client finds reads like one that the service finds."""
    if isinstance(request, Message):
        return request
    try:
        message: Message = request.settle(frame)
    except InputError as error:
        raise CallError.invalid(error) from None
    return message


@contextmanager
def unless_new(request: Unsettled[Any]) -> Iterator[None]:
    """Around the call for a frame: a fleet that is about to be created has none."""
    try:
        yield
    except CallError as error:
        if not (request.founding and error.code is grpc.StatusCode.NOT_FOUND):
            raise
