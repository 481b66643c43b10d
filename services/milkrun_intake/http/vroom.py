"""Requests in VROOM's format. The intake only holds the body: a solver reads it and answers."""

import asyncio
import json
import tempfile
from dataclasses import replace
from typing import IO

import grpc
from aiohttp import web

from milkrun import v1, wire
from milkrun.client.errors import CallError
from milkrun.errors import InputError
from milkrun.model import Plan, Problem
from milkrun.model.features import Feature, features_of
from milkrun.travel import Osrm
from milkrun_intake.forwarding import pieces_of
from milkrun_intake.http import failures, reading
from milkrun_intake.http.routes import (
    SMALL_BODY,
    VROOM_BODY,
    VROOM_MOST_SECONDS,
    VROOM_USUAL_SECONDS,
)
from milkrun_intake.operations import Operations
from milkrun_runtime.limits import Limits
from milkrun_runtime.settings import from_environment

_INTERNAL_ERROR, _INPUT_ERROR = 1, 2
_HELD_BYTES = 2 * VROOM_BODY
_OLD_SOLVER_BYTES = 384 << 20
# A solver of version 0.1 would pass over these rules, and break them.
_NEWER_FEATURES = (
    Feature.TIMES_BY_TYPE,
    Feature.DRIVING_LIMITS,
    Feature.BREAK_WINDOWS,
    Feature.BREAK_LOADS,
)


class Vroom:
    """A request without matrices is measured on the first of `MILKRUN_OSRM_SERVERS`."""

    def __init__(self, operations: Operations) -> None:
        self._operations = operations
        server = from_environment(Limits).osrm_servers.partition(",")[0].strip()
        self._roads = Osrm(server, timeout=30.0) if server else None
        self._held_bytes = 0
        self._reading_here = asyncio.Lock()

    async def solve(self, request: web.Request) -> web.Response:
        try:
            return web.Response(body=await self._answer(request), content_type="application/json")
        except (InputError, CallError) as cause:
            error = CallError.invalid(cause) if isinstance(cause, InputError) else cause
            at_fault = failures.STATUSES.get(error.code) == 400
            code = _INPUT_ERROR if at_fault else _INTERNAL_ERROR
            return failures.refusal(error, code=code, error=error.message)

    async def _answer(self, request: web.Request) -> bytes:
        key, seconds = reading.key_of(request), _time_limit(request)
        self._operations.check_key("SolveVroom", key)
        roads = wire.encode(self._roads, v1.Osrm) if self._roads else None
        options = v1.SolveVroomRequest(time_limit=seconds, roads=roads)
        # The body is kept, so that it can go to another solver if the first is busy or stops.
        with tempfile.SpooledTemporaryFile(SMALL_BODY) as body:
            held = 0
            try:
                async for piece in reading.pieces_of(request, VROOM_BODY):
                    if self._held_bytes + len(piece) > _HELD_BYTES:
                        cause = "this intake holds too many large requests; try again soon"
                        raise CallError(grpc.StatusCode.RESOURCE_EXHAUSTED, cause)
                    held, self._held_bytes = held + len(piece), self._held_bytes + len(piece)
                    await asyncio.to_thread(body.write, piece)
                return await self._operations.solve_vroom(options, body, key)
            except CallError as error:
                if error.code != grpc.StatusCode.UNIMPLEMENTED:
                    raise
                async with self._reading_here:
                    return await self._with_an_old_solver(body, seconds, key)
            finally:
                self._held_bytes -= held

    async def _with_an_old_solver(self, body: IO[bytes], seconds: float, key: str | None) -> bytes:
        """One of version 0.1 takes only a `Problem`, and so only what fits into one message."""
        from milkrun.formats import vroom

        room = _OLD_SOLVER_BYTES

        def reserve(size: int) -> None:
            nonlocal room
            if (room := room - size) < 0:
                cause = "a request this large must wait until the solvers have been upgraded"
                raise CallError(grpc.StatusCode.UNAVAILABLE, cause)

        reader = vroom.DocumentReader(reserve)
        async for piece in pieces_of(body):
            await asyncio.to_thread(reader.feed, piece)
        asked = await asyncio.to_thread(
            lambda: vroom.parse(reader.document(), self._roads, reserve)
        )
        if not asked.options.plan_mode and features_of(asked.problem, _NEWER_FEATURES):
            cause = "this request must wait until the solvers have been upgraded"
            raise CallError(grpc.StatusCode.UNAVAILABLE, cause)
        loop = asyncio.get_running_loop()

        def search(problem: Problem, limit: float | None) -> Plan:
            encoded = wire.encode(_with_driving_as_paid_time(problem), v1.Problem)
            call = self._operations.call(
                "Solve", v1.SolveRequest(problem=encoded, time_limit=limit), key
            )
            return wire.decode(asyncio.run_coroutine_threadsafe(call, loop).result().plan, Plan)

        answer = await asyncio.to_thread(vroom.answered, asked, search, seconds)
        return json.dumps(answer).encode()


def _with_driving_as_paid_time(problem: Problem) -> Problem:
    """The nearest cost that a solver of version 0.1 knows."""
    vehicles = tuple(
        replace(each, time_cost=each.driving_cost, driving_cost=0.0)
        for each in problem.fleet.vehicles
    )
    return replace(problem, fleet=replace(problem.fleet, vehicles=vehicles))


def _time_limit(request: web.Request) -> float:
    query = reading.query_of(request, [v1.SolveRequest.DESCRIPTOR.fields_by_name["time_limit"]])
    try:
        seconds = float(query.get("time_limit", VROOM_USUAL_SECONDS))
    except ValueError:
        raise InputError("time_limit", "must be a number") from None
    if not 0 < seconds <= VROOM_MOST_SECONDS:
        raise InputError("time_limit", f"must be above 0 and at most {VROOM_MOST_SECONDS}")
    return seconds
