"""Calls that another service answers, passed on so that a caller needs only one address."""

import asyncio
import itertools
from collections.abc import AsyncIterator, Awaitable, Callable, Iterator
from contextlib import contextmanager
from functools import partial
from typing import IO, Any, TypeVar

import grpc

from milkrun import v1
from milkrun.client.channel import Endpoint
from milkrun.client.errors import CallError
from milkrun.model import checks
from milkrun.v1.estimator_pb2_grpc import EstimatorServiceStub
from milkrun.v1.recorder_pb2_grpc import RecorderServiceStub
from milkrun.v1.solver_pb2_grpc import SolverServiceStub
from milkrun.v1.tracker_pb2_grpc import TrackerServiceStub
from milkrun.v1.webhooks_pb2_grpc import WebhookServiceStub
from milkrun_runtime import access
from milkrun_runtime.access.copies import Attempts
from milkrun_runtime.access.keys import id_of
from milkrun_runtime.settings import Settings, variable

_SECONDS = 20.0
# Reading and measuring a request come on top of its time limit, and a road server can be slow.
_VROOM_SECONDS = 1800.0
_STREAM_SECONDS = 600.0
_PIECE_BYTES = 4 << 20
_Answer = TypeVar("_Answer")


class Forwarding:
    """The caller's own key goes along, so the other service checks it again."""

    def __init__(self, settings: Settings) -> None:
        self._channels: list[grpc.aio.Channel] = []
        self._methods: dict[str, list[Any]] = {}
        self._recorders: dict[str, list[grpc.aio.Channel]] = {}
        self._turns = itertools.count()
        stubs: list[tuple[Any, str]] = [
            (TrackerServiceStub, settings.tracker),
            (EstimatorServiceStub, settings.estimator),
            (SolverServiceStub, settings.solver),
            (RecorderServiceStub, settings.recorder),
            (WebhookServiceStub, settings.recorder),
        ]
        for stub, addresses in stubs:
            for endpoint in access.endpoints(addresses):
                self._channels.append(endpoint.async_channel())
                for name, method in vars(stub(self._channels[-1])).items():
                    self._methods.setdefault(name, []).append(method)
                    if stub in (RecorderServiceStub, WebhookServiceStub):
                        self._recorders.setdefault(name, []).append(self._channels[-1])

    async def call(self, method: str, request: Any, key: str | None) -> Any:
        """Of a solver's stream, only the last plan is given."""
        if not isinstance(request, v1.SolveRequest):
            return await self._ask(method, key, lambda begin: begin(request, timeout=_SECONDS))
        request.final_only = True
        checks.check_range("time_limit", request.time_limit)
        timeout = _SECONDS + request.time_limit
        return await self._ask(method, key, lambda begin: _last(begin(request, timeout=timeout)))

    async def stream(self, method: str, request: Any, key: str | None) -> AsyncIterator[Any]:
        """Another copy is tried only until the first message has come."""

        async def begin_reading(begin: Any) -> tuple[Any, Any]:
            stream = begin(request, timeout=_STREAM_SECONDS)
            try:
                return stream, await stream.read()
            except BaseException:
                stream.cancel()
                raise

        stream, response = await self._ask(method, key, begin_reading)
        try:
            while response is not grpc.aio.EOF:
                yield response
                response = await stream.read()
        except grpc.RpcError as failure:
            raise CallError.received(failure) from None
        finally:
            stream.cancel()

    async def solve_vroom(
        self, options: v1.SolveVroomRequest, body: IO[bytes], key: str | None
    ) -> bytes:
        async def converse(begin: Any) -> bytes:
            stream = begin(timeout=_VROOM_SECONDS)
            try:
                await stream.read()
                await _upload(stream, options, body)
                return bytes((await stream.read()).answer)
            finally:
                stream.cancel()

        return await self._ask("SolveVroom", key, converse)

    async def _ask(
        self, method: str, key: str | None, converse: Callable[[Any], Awaitable[_Answer]]
    ) -> _Answer:
        """Tries each copy in turn."""
        if method not in self._methods:
            raise CallError(grpc.StatusCode.UNAVAILABLE, f"no service is set up for {method}")
        metadata = Endpoint("", key if key and id_of(key) else None).metadata
        attempts = Attempts(self._methods[method], next(self._turns))
        while True:
            try:
                return await converse(partial(attempts.target, metadata=metadata))
            except grpc.RpcError as failure:
                with self._explaining(method):
                    attempts.failed(failure)

    @contextmanager
    def _explaining(self, method: str) -> Iterator[None]:
        """A deployment need not have a recorder, and gRPC's own words would not say so."""
        try:
            yield
        except CallError as error:
            states = [channel.get_state() for channel in self._recorders.get(method, ())]
            absent = states and grpc.ChannelConnectivity.READY not in states
            if not (absent and error.code is grpc.StatusCode.UNAVAILABLE):
                raise
            need = f"{method} needs a recorder, and none answers at {variable('recorder')}"
            raise CallError(error.code, f"{need}: {error.message}") from None

    async def close(self) -> None:
        for channel in self._channels:
            await channel.close()


async def pieces_of(file: IO[bytes]) -> AsyncIterator[bytes]:
    file.seek(0)
    while piece := await asyncio.to_thread(file.read, _PIECE_BYTES):
        yield piece


async def _upload(stream: Any, options: v1.SolveVroomRequest, body: IO[bytes]) -> None:
    try:
        await stream.write(options)
        async for piece in pieces_of(body):
            await stream.write(v1.SolveVroomRequest(piece=piece))
        await stream.done_writing()
    except asyncio.InvalidStateError:
        return  # The call has ended, and the next read tells why.
    except grpc.aio.AioRpcError as error:
        if error.code() != grpc.StatusCode.INTERNAL:
            raise
        # This is how gRPC reports a connection that ends under a write.
        lost, nothing = grpc.StatusCode.UNAVAILABLE, grpc.aio.Metadata()
        raise grpc.aio.AioRpcError(lost, nothing, nothing, "the solver was lost") from None


async def _last(stream: Any) -> Any:
    try:
        return [response async for response in stream][-1]
    finally:
        stream.cancel()
