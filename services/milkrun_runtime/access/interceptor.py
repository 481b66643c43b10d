"""What stands before every gRPC handler: the guard, statuses for failures, and a count."""

import asyncio
import inspect
import logging
from collections.abc import AsyncIterator, Awaitable, Callable, Iterator
from contextlib import aclosing, asynccontextmanager, contextmanager
from typing import Any

import grpc
from google.protobuf.message import DecodeError

from milkrun.client.errors import CallError
from milkrun.errors import InputError
from milkrun_runtime.access.guard import Guard
from milkrun_runtime.host import metrics

log = logging.getLogger(__name__)
_HANDLER_KINDS: dict[str, Any] = {
    "unary_unary": grpc.unary_unary_rpc_method_handler,
    "unary_stream": grpc.unary_stream_rpc_method_handler,
    "stream_unary": grpc.stream_unary_rpc_method_handler,
    "stream_stream": grpc.stream_stream_rpc_method_handler,
}


@contextmanager
def answering(method: str) -> Iterator[None]:
    """Counts a call, and lets it fail only with a `CallError`."""
    code = grpc.StatusCode.OK
    try:
        yield
    except (asyncio.CancelledError, GeneratorExit):
        code = grpc.StatusCode.CANCELLED
        raise
    except grpc.aio.AbortError:
        code = grpc.StatusCode.ABORTED
        raise
    except CallError as error:
        code = error.code
        raise
    except InputError as error:
        code = grpc.StatusCode.INVALID_ARGUMENT
        raise CallError.invalid(error) from None
    except Exception:
        code = grpc.StatusCode.INTERNAL
        log.exception("a call failed", extra={"method": method})
        raise CallError(code, "the service failed; its log has the cause") from None
    finally:
        metrics.REQUESTS.labels(method, code.name).inc()


class Gate(grpc.aio.ServerInterceptor):
    """Health checks alone need no key, since a probe has none."""

    def __init__(self, guard: Guard) -> None:
        self._guard = guard

    async def intercept_service(
        self, continuation: Callable[[Any], Awaitable[Any]], handler_call_details: Any
    ) -> Any:
        path, handler = handler_call_details.method, await continuation(handler_call_details)
        if handler is None or path.startswith("/grpc.health."):
            return handler
        method, key = path.rpartition("/")[2], key_in(handler_call_details.invocation_metadata)
        try:
            self._guard.identify(method, key)
        except CallError as error:
            return _refusal(method, error)
        return self._guarded(method, handler, key)

    def _guarded(self, method: str, handler: Any, key: str | None) -> Any:
        guard = self._guard
        kind = next(kind for kind in _HANDLER_KINDS if getattr(handler, kind))

        def admitted(raw: bytes) -> Any:
            try:
                request = handler.request_deserializer(raw)
            except DecodeError:
                raise InputError("", f"the request is not protobuf for {method}") from None
            guard.admit(method, request, key)
            return request

        async def each_admitted(stream: AsyncIterator[bytes]) -> AsyncIterator[Any]:
            async for raw in stream:
                yield admitted(raw)

        async def serve(raw: Any, context: Any) -> Any:
            async with _statuses(method, context):
                request = each_admitted(raw) if handler.request_streaming else admitted(raw)
                outcome = getattr(handler, kind)(request, context)
                if not inspect.isasyncgen(outcome):
                    return guard.release(method, await outcome, key)
                async with aclosing(outcome):
                    async for response in outcome:
                        await _write(context, guard.release(method, response, key))
                return None

        return _HANDLER_KINDS[kind](serve, response_serializer=handler.response_serializer)


async def _write(context: Any, response: Any) -> None:
    try:
        await context.write(response)
    except grpc.aio.InternalError:
        raise CallError(grpc.StatusCode.CANCELLED, "the caller has gone") from None


def key_in(metadata: Any) -> str | None:
    header = next((value for name, value in metadata or () if name == "authorization"), "")
    scheme, _, key = header.partition(" ")
    return key.strip() if scheme.lower() == "bearer" else None


def _refusal(method: str, error: CallError) -> Any:
    """A streaming handler, so that a stranger's message is never read into memory."""

    async def refuse(requests: Any, context: Any) -> None:
        async with _statuses(method, context):
            raise error

    return grpc.stream_stream_rpc_method_handler(refuse)


@asynccontextmanager
async def _statuses(method: str, context: Any) -> AsyncIterator[None]:
    try:
        with answering(method):
            yield
    except CallError as error:
        # gRPC carries the message in a header, and drops the call if that is too long.
        await context.abort(error.code, error.message[:600], error.trailers)
