"""The solver: searches on request, and keeps nothing."""

import asyncio
import logging
import os
import threading
import time
import uuid
from collections.abc import AsyncIterator
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from typing import Any

import grpc

from milkrun import routing, v1, wire
from milkrun.client.errors import CallError
from milkrun.errors import InputError
from milkrun.model import Plan, Problem, checks
from milkrun.model.validation import validate_problem
from milkrun.v1 import solver_pb2_grpc
from milkrun_runtime.access.copies import Introduction
from milkrun_runtime.host.lifecycle import Host
from milkrun_runtime.limits import Limits
from milkrun_runtime.settings import from_environment, variable

MAX_SEARCH_SECONDS = 600.0
_SEARCH_SHARE_OF_DEADLINE = 0.9
_ANSWER_SECONDS = 0.02
log = logging.getLogger(__name__)


@dataclass(frozen=True, slots=True)
class SolverSettings:
    """`solver_searches` run at once. `solver_nice` lets admission go first on a shared machine."""

    solver_searches: int = 2
    solver_nice: int = 10

    def __post_init__(self) -> None:
        checks.check_range(variable("solver_searches"), self.solver_searches, 1, 1024)
        checks.check_range(variable("solver_nice"), self.solver_nice, 0, 19)


class Solver(solver_pb2_grpc.SolverServiceServicer):
    def __init__(self, own: SolverSettings, limits: Limits, stopping: threading.Event) -> None:
        self._limits = limits
        self._introduction = Introduction(uuid.uuid4().hex, own.solver_searches)
        self._free = threading.Semaphore(own.solver_searches)
        self._threads = ThreadPoolExecutor(
            own.solver_searches, "search", _yield, (own.solver_nice,)
        )
        self._stopping = stopping

    async def Solve(
        self, request: v1.SolveRequest, context: Any
    ) -> AsyncIterator[v1.SolveResponse]:
        _check_limits(request)
        await context.send_initial_metadata(self._introduction.headers)
        if not self._free.acquire(blocking=False):
            raise CallError(grpc.StatusCode.RESOURCE_EXHAUSTED, "this solver is busy")
        loop = asyncio.get_running_loop()
        abandoned = threading.Event()
        news = asyncio.Event()
        latest: list[Plan] = []

        def on_better(plan: Plan) -> None:
            latest[:] = [plan]
            loop.call_soon_threadsafe(news.set)

        def search() -> v1.SolveResponse:
            try:
                problem = _problem(request, self._limits)
                began = time.thread_time()
                plan = routing.solve(
                    problem,
                    time_limit=_time_limit(request, context.time_remaining()),
                    iterations=request.iterations if request.HasField("iterations") else None,
                    seed=request.seed,
                    on_better=None if request.final_only else on_better,
                    cancelled=lambda: abandoned.is_set() or self._stopping.is_set(),
                )
                spent = time.thread_time() - began
                found = wire.encode(plan, v1.Plan)
                return v1.SolveResponse(plan=found, final=True, processor_time=spent)
            finally:
                self._free.release()

        last = loop.run_in_executor(self._threads, search)
        last.add_done_callback(lambda _: news.set())
        try:
            while await news.wait() and not last.done():
                news.clear()
                yield v1.SolveResponse(plan=wire.encode(latest[0], v1.Plan))
            yield last.result()
        finally:
            abandoned.set()


def _yield(niceness: int) -> None:
    os.nice(max(0, niceness - os.nice(0)))


def _check_limits(request: v1.SolveRequest) -> None:
    if not (request.HasField("time_limit") or request.HasField("iterations")):
        raise InputError("time_limit", "is required unless there are iterations")
    checks.check_range("time_limit", request.time_limit, 0, MAX_SEARCH_SECONDS)
    checks.check_count("iterations", request.iterations)


def _problem(request: v1.SolveRequest, limits: Limits) -> Problem:
    problem = wire.decode(request.problem, Problem, "problem")
    with wire.inside("problem"):
        limits.check_travel(problem.fleet)
        return validate_problem(problem)


def _time_limit(request: v1.SolveRequest, remaining: float | None) -> float:
    """The limit asked for, cut so that the answer arrives before the call's deadline."""
    limit = request.time_limit if request.HasField("time_limit") else MAX_SEARCH_SECONDS
    if remaining is None:
        return limit
    return max(0.0, min(limit, remaining * _SEARCH_SHARE_OF_DEADLINE - _ANSWER_SECONDS))


async def serve(host: Host) -> None:
    own = from_environment(SolverSettings)
    await asyncio.to_thread(routing.warm_up, lambda: log.info("compiling the kernels"))
    solver = Solver(own, from_environment(Limits), host.stopping)
    add = solver_pb2_grpc.add_SolverServiceServicer_to_server
    await host.listen(add, solver, "milkrun.v1.SolverService")
    host.set_ready()
    await host.stopped()
