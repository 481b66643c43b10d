"""How a call fails, alike in the services and the client."""

from __future__ import annotations

from typing import Any
from urllib.parse import quote, unquote

import grpc

from milkrun import v1
from milkrun.errors import InputError

_FIELD_TRAILER = "milkrun-field"
# What grpc.aio makes of a write to a call that has ended, in place of the call's own status.
_BROKEN_WRITE = (grpc.StatusCode.INTERNAL, "Internal error from Core")
_CODES = {code.value[0]: code for code in grpc.StatusCode}


class CallError(Exception):
    """A refused or failed call. `field` names the request's faulty field, where there is one."""

    def __init__(self, code: grpc.StatusCode, message: str, field: str = "") -> None:
        super().__init__(code, message, field)
        self.code = code
        self.message = message
        self.field = field

    def __str__(self) -> str:
        return f"{self.code.name}: {self.message}"

    @staticmethod
    def invalid(error: InputError) -> CallError:
        return CallError(grpc.StatusCode.INVALID_ARGUMENT, str(error), error.field)

    @staticmethod
    def received(error: grpc.RpcError) -> CallError:
        if (error.code(), error.details()) == _BROKEN_WRITE:
            return CallError(grpc.StatusCode.UNAVAILABLE, "the stream broke during a write")
        sent: Any = error.trailing_metadata()
        trailers = dict(iter(sent or ()))
        field = unquote(trailers.get(_FIELD_TRAILER, ""))
        return CallError(error.code(), error.details() or "", field)

    @staticmethod
    def of(failure: v1.Failure) -> CallError:
        code = _CODES.get(failure.code, grpc.StatusCode.UNKNOWN)
        return CallError(code, failure.message, failure.field)

    @property
    def failure(self) -> v1.Failure:
        return v1.Failure(code=self.code.value[0], message=self.message, field=self.field)

    @property
    def trailers(self) -> tuple[tuple[str, str], ...]:
        """The gRPC metadata that carries `field`."""
        return ((_FIELD_TRAILER, quote(self.field[:200], safe="[].")),) if self.field else ()
