"""Calls that another service answers, passed on for callers who reach only the intake's HTTP."""

import itertools
from typing import Any

import grpc

from milkrun import v1
from milkrun.client.channel import Endpoint
from milkrun.client.errors import CallError
from milkrun.model import checks
from milkrun.v1.estimator_pb2_grpc import EstimatorServiceStub
from milkrun.v1.solver_pb2_grpc import SolverServiceStub
from milkrun.v1.tracker_pb2_grpc import TrackerServiceStub
from milkrun_runtime import access
from milkrun_runtime.access.copies import Attempts
from milkrun_runtime.access.keys import id_of
from milkrun_runtime.settings import Settings

_SECONDS = 20.0


class Forwarding:
    """The caller's own key goes along, so the other service checks it again."""

    def __init__(self, settings: Settings) -> None:
        self._channels: list[grpc.aio.Channel] = []
        self._methods: dict[str, list[Any]] = {}
        self._turns = itertools.count()
        stubs: list[tuple[Any, str]] = [
            (TrackerServiceStub, settings.tracker),
            (EstimatorServiceStub, settings.estimator),
            (SolverServiceStub, settings.solver),
        ]
        for stub, addresses in stubs:
            for endpoint in access.endpoints(addresses):
                self._channels.append(endpoint.async_channel())
                for name, method in vars(stub(self._channels[-1])).items():
                    self._methods.setdefault(name, []).append(method)

    async def call(self, method: str, request: Any, key: str | None) -> Any:
        """Tries each copy in turn. Of a solver's stream, only the last plan is given."""
        if method not in self._methods:
            raise CallError(grpc.StatusCode.UNAVAILABLE, f"no service is set up for {method}")
        metadata = Endpoint("", key if key and id_of(key) else None).metadata
        attempts = Attempts(self._methods[method], next(self._turns))
        while True:
            try:
                if isinstance(request, v1.SolveRequest):
                    request.final_only = True
                    checks.check_range("time_limit", request.time_limit)
                    timeout = _SECONDS + request.time_limit
                    return await _last(attempts.target(request, metadata=metadata, timeout=timeout))
                return await attempts.target(request, metadata=metadata, timeout=_SECONDS)
            except grpc.RpcError as failure:
                attempts.failed(failure)

    async def close(self) -> None:
        for channel in self._channels:
            await channel.close()


async def _last(stream: Any) -> Any:
    try:
        return [response async for response in stream][-1]
    finally:
        stream.cancel()
