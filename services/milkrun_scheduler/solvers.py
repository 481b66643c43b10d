"""The solvers as a scheduler sees them: how many searches they can run, and asking for one."""

import itertools
import random
import threading
import time
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from math import ceil
from typing import Any

import grpc

from milkrun import v1, wire
from milkrun.client.channel import Endpoint
from milkrun.client.errors import CallError
from milkrun.forecast.tasks import AppraisalResult, ForecastTask, PollResult
from milkrun.v1.forecast_pb2_grpc import ForecastServiceStub
from milkrun.v1.solver_pb2_grpc import SolverServiceStub
from milkrun.wire.problems import futures_request
from milkrun_runtime.access.copies import Attempts, Introduction

_SEARCHES_OF_A_STRANGER = 2
_FORGOTTEN_AFTER_SECONDS = 60.0
_GRACE_SECONDS = 5.0
_BUSY_PAUSE_SECONDS = 0.1
_BUSY_TRIES = 10
# How a solver from before forecasts answers, with keys and without.
TOO_OLD = (grpc.StatusCode.UNIMPLEMENTED, grpc.StatusCode.PERMISSION_DENIED)


class Solvers:
    """Threads may share it."""

    def __init__(
        self, endpoints: Sequence[Endpoint], clock: Callable[[], float] = time.monotonic
    ) -> None:
        channels = [(each, each.channel()) for each in endpoints]
        self._stubs = [(each, SolverServiceStub(channel)) for each, channel in channels]
        self._forecast_stubs = [(each, ForecastServiceStub(channel)) for each, channel in channels]
        self._clock = clock
        self._turns = itertools.count(random.randrange(1000))
        self._lock = threading.Lock()
        self._last_heard: dict[Introduction, tuple[Endpoint, float]] = {}

    def __bool__(self) -> bool:
        return bool(self._stubs)

    @property
    def capacity(self) -> int:
        """The searches of every solver heard lately, and a guess for each silent address."""
        since = self._clock() - _FORGOTTEN_AFTER_SECONDS
        with self._lock:
            self._last_heard = {k: v for k, v in self._last_heard.items() if v[1] >= since}
            silent = len(self._stubs) - len({endpoint for endpoint, _ in self._last_heard.values()})
            known = sum(solver.searches for solver in self._last_heard)
        return known + _SEARCHES_OF_A_STRANGER * silent

    def ask(
        self, request: v1.SolveRequest, on_response: Callable[[v1.SolveResponse], None]
    ) -> v1.SolveResponse:
        """Blocks until the last response, and gives it. Raises `CallError` if no solver is free."""
        attempts, last = Attempts(self._stubs, next(self._turns)), v1.SolveResponse()
        timeout = request.time_limit + _GRACE_SECONDS
        while True:
            endpoint, stub = attempts.target
            stream = stub.Solve(request, timeout=timeout, metadata=endpoint.metadata)
            try:
                self._note(endpoint, stream)
                for last in stream:
                    on_response(last)
                return last
            except grpc.RpcError as failure:
                attempts.failed(failure)
            finally:
                stream.cancel()

    @property
    def count(self) -> int:
        """How many tasks of one advice run at once: one a solver, or half of all the searches."""
        return max(ceil(self.capacity / 2), len(self._last_heard))

    def run(self, tasks: Sequence[ForecastTask]) -> list[Any]:
        """The tasks differ in their seeds alone, so the results of any that succeed will do."""
        with ThreadPoolExecutor(len(tasks), "futures") as threads:
            jobs = [threads.submit(self._play, task) for task in tasks]
        return [job.result() for job in jobs if not job.exception()] or [jobs[0].result()]

    def _play(self, task: ForecastTask) -> PollResult | AppraisalResult:
        """Waits a little for a busy solver, and passes over one that is too old."""
        request, timeout = futures_request(task), (task.effort.seconds or 0.0) + 2 * _GRACE_SECONDS
        for tries_left in reversed(range(_BUSY_TRIES + self.capacity)):
            try:
                response = self._ask_to_play(request, timeout)
                break
            except CallError as error:
                busy = error.code == grpc.StatusCode.RESOURCE_EXHAUSTED
                if not (tries_left and (busy or error.code in TOO_OLD)):
                    raise
                time.sleep(_BUSY_PAUSE_SECONDS * busy)
        if response.HasField("poll"):
            return wire.decode(response.poll, PollResult)
        return wire.decode(response.appraisal, AppraisalResult)

    def _ask_to_play(
        self, request: v1.PlayFuturesRequest, timeout: float
    ) -> v1.PlayFuturesResponse:
        attempts = Attempts(self._forecast_stubs, next(self._turns))
        while True:
            endpoint, stub = attempts.target
            call = stub.PlayFutures.future(request, timeout=timeout, metadata=endpoint.metadata)
            try:
                self._note(endpoint, call)
                response: v1.PlayFuturesResponse = call.result()
                return response
            except grpc.RpcError as failure:
                attempts.failed(failure)

    def _note(self, endpoint: Endpoint, call: Any) -> None:
        if solver := Introduction.of(call.initial_metadata()):
            with self._lock:
                self._last_heard[solver] = (endpoint, self._clock())
