"""The solvers as a scheduler sees them: how many searches they can run, and asking for one."""

import itertools
import random
import threading
import time
from collections.abc import Callable, Sequence

import grpc

from milkrun import v1
from milkrun.client.channel import Endpoint
from milkrun.v1.solver_pb2_grpc import SolverServiceStub
from milkrun_runtime.access.copies import Attempts, Introduction

_SEARCHES_OF_A_STRANGER = 2
_FORGOTTEN_AFTER_SECONDS = 60.0
_GRACE_SECONDS = 5.0


class Solvers:
    """Threads may share it."""

    def __init__(
        self, endpoints: Sequence[Endpoint], clock: Callable[[], float] = time.monotonic
    ) -> None:
        self._stubs = [(each, SolverServiceStub(each.channel())) for each in endpoints]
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
                if solver := Introduction.of(stream.initial_metadata()):
                    with self._lock:
                        self._last_heard[solver] = (endpoint, self._clock())
                for last in stream:
                    on_response(last)
                return last
            except grpc.RpcError as failure:
                attempts.failed(failure)
            finally:
                stream.cancel()
