"""The solver: searches and plays out futures on request, and keeps nothing."""

import asyncio
import json
import logging
import threading
import time
import uuid
from collections.abc import AsyncIterator
from dataclasses import dataclass
from typing import Any

import grpc

from milkrun import optimiser, v1, wire
from milkrun.client.errors import CallError
from milkrun.errors import InputError
from milkrun.formats import vroom
from milkrun.model import Fleet, Plan, Problem, checks
from milkrun.model.validation import validate_problem
from milkrun.travel import Osrm
from milkrun.v1 import forecast_pb2_grpc, solver_pb2_grpc
from milkrun.wire.problems import with_sent_curve
from milkrun_runtime.access.copies import Introduction
from milkrun_runtime.host.lifecycle import Host
from milkrun_runtime.limits import Limits
from milkrun_runtime.settings import from_environment, variable
from milkrun_solver.capacity import Capacity, Lease, busy
from milkrun_solver.futures import played_out

MAX_SEARCH_SECONDS = 600.0
_SEARCH_SHARE_OF_DEADLINE = 0.9
_ANSWER_SECONDS = 0.02
log = logging.getLogger(__name__)


@dataclass(frozen=True, slots=True)
class SolverSettings:
    """`solver_searches` run at once. `solver_nice` lets admission go first on a shared machine.

    The VROOM requests in progress may together take `solver_vroom_mib` MiB.
    """

    solver_searches: int = 2
    solver_nice: int = 10
    solver_vroom_mib: int = 1280

    def __post_init__(self) -> None:
        checks.check_range(variable("solver_searches"), self.solver_searches, 1, 1024)
        checks.check_range(variable("solver_nice"), self.solver_nice, 0, 19)
        checks.check_range(variable("solver_vroom_mib"), self.solver_vroom_mib, 1)


class Solver(solver_pb2_grpc.SolverServiceServicer, forecast_pb2_grpc.ForecastServiceServicer):
    def __init__(self, own: SolverSettings, limits: Limits, stopping: threading.Event) -> None:
        self._limits = limits
        self._introduction = Introduction(uuid.uuid4().hex, own.solver_searches)
        self._capacity = Capacity(own.solver_searches, own.solver_nice, own.solver_vroom_mib << 20)
        self._stopping = stopping

    async def Solve(
        self, request: v1.SolveRequest, context: Any
    ) -> AsyncIterator[v1.SolveResponse]:
        _check_limits(request)
        await context.send_initial_metadata(self._introduction.headers)
        loop = asyncio.get_running_loop()
        news = asyncio.Event()
        latest: list[Plan] = []

        def on_better(plan: Plan) -> None:
            latest[:] = [plan]
            loop.call_soon_threadsafe(news.set)

        def search(lease: Lease) -> v1.SolveResponse:
            problem = _problem(request, self._limits)
            began = time.thread_time()
            plan = optimiser.solve(
                problem,
                time_limit=_time_limit(request, context.time_remaining()),
                iterations=request.iterations if request.HasField("iterations") else None,
                seed=request.seed,
                on_better=None if request.final_only else on_better,
                cancelled=lambda: self._cancelled(lease),
            )
            if lease.ousted:
                raise busy()
            spent = time.thread_time() - began
            found = wire.encode(plan, v1.Plan)
            return v1.SolveResponse(plan=found, final=True, processor_time=spent)

        with self._capacity.lease(idle=request.idle) as lease:
            last = lease.run(search, lease)
            last.add_done_callback(lambda _: news.set())
            while await news.wait() and not last.done():
                news.clear()
                yield v1.SolveResponse(plan=wire.encode(latest[0], v1.Plan))
        yield last.result()

    async def PlayFutures(
        self, request: v1.PlayFuturesRequest, context: Any
    ) -> v1.PlayFuturesResponse:
        await context.send_initial_metadata(self._introduction.headers)
        with self._capacity.lease() as lease:
            return await lease.run(played_out, request, self._limits)

    async def SolveVroom(
        self, requests: AsyncIterator[v1.SolveVroomRequest], context: Any
    ) -> AsyncIterator[v1.SolveVroomResponse]:
        await context.send_initial_metadata(self._introduction.headers)
        with self._capacity.lease() as lease:
            yield v1.SolveVroomResponse()
            reader, first = vroom.DocumentReader(lease.reserve), None
            try:
                async for request in requests:
                    first = request if first is None else first
                    await lease.run(reader.feed, request.piece)
            except (InputError, CallError):
                # gRPC's client can lose the status of a call that ends while it still writes.
                del reader
                async for _ in requests:
                    continue
                raise
            answer = await lease.run(self._answer, reader, first or v1.SolveVroomRequest(), lease)
        yield v1.SolveVroomResponse(answer=answer)

    def _answer(
        self, reader: vroom.DocumentReader, options: v1.SolveVroomRequest, lease: Lease
    ) -> bytes:
        def check_wanted() -> None:
            if self._cancelled(lease):
                raise CallError(grpc.StatusCode.UNAVAILABLE, "this solver is stopping")

        def reserve(size: int) -> None:
            check_wanted()
            lease.reserve(size)

        def search(problem: Problem, seconds: float | None) -> Plan:
            plan = optimiser.solve(
                problem, time_limit=seconds, cancelled=lambda: self._cancelled(lease)
            )
            check_wanted()
            return plan

        checks.check_range("time_limit", options.time_limit, 0, MAX_SEARCH_SECONDS)
        roads = wire.decode(options.roads, Osrm, "roads") if options.HasField("roads") else None
        if roads:
            self._limits.check_travel(Fleet((), roads), "roads")
        asked = vroom.parse(reader.document(), roads, reserve)
        return json.dumps(vroom.answered(asked, search, options.time_limit, check_wanted)).encode()

    def _cancelled(self, lease: Lease) -> bool:
        return lease.abandoned or lease.ousted or self._stopping.is_set()


def _check_limits(request: v1.SolveRequest) -> None:
    if not (request.HasField("time_limit") or request.HasField("iterations")):
        raise InputError("time_limit", "is required unless there are iterations")
    checks.check_range("time_limit", request.time_limit, 0, MAX_SEARCH_SECONDS)
    checks.check_count("iterations", request.iterations)


def _problem(request: v1.SolveRequest, limits: Limits) -> Problem:
    problem = wire.decode(request.problem, Problem, "problem")
    with wire.inside("problem"):
        limits.check_travel(problem.fleet)
        problem = validate_problem(problem)
    return with_sent_curve(problem, request.curve)


def _time_limit(request: v1.SolveRequest, remaining: float | None) -> float:
    """The limit asked for, cut so that the answer arrives before the call's deadline."""
    limit = request.time_limit if request.HasField("time_limit") else MAX_SEARCH_SECONDS
    if remaining is None:
        return limit
    return max(0.0, min(limit, remaining * _SEARCH_SHARE_OF_DEADLINE - _ANSWER_SECONDS))


async def serve(host: Host) -> None:
    own = from_environment(SolverSettings)
    await asyncio.to_thread(optimiser.warm_up, lambda: log.info("compiling the kernels"))
    solver = Solver(own, from_environment(Limits), host.stopping)
    add = solver_pb2_grpc.add_SolverServiceServicer_to_server
    add_futures = forecast_pb2_grpc.add_ForecastServiceServicer_to_server
    futures = add_futures, solver, "milkrun.v1.ForecastService"
    await host.listen(add, solver, "milkrun.v1.SolverService", futures)
    host.set_ready()
    await host.stopped()
