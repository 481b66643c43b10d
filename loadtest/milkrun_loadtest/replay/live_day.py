"""The simulated world as a client of live services, on a fleet clock that runs fast."""

import asyncio
import contextlib
import dataclasses
import itertools
import re
import time
import uuid
from collections.abc import Callable
from typing import TypeVar

import grpc

from milkrun.client import AsyncClient, CallError, Clock, Update
from milkrun.dispatch.events import Command, Report, SubmitOrder
from milkrun.dispatch.outputs import OrderChanged
from milkrun.dispatch.records import Answer, Decision
from milkrun.model.reasons import Refusal
from milkrun.reports import Day
from milkrun.scenario import Scenario
from milkrun.simulation import protocol
from milkrun.simulation.world import World

# All in wall seconds. Orders known at dawn are planned during the head start, and drivers get
# their stops early by the notice, so that a slow message does not make a vehicle late.
HEAD_START = 2.0
NOTICE = 0.5
LONGEST_STALL = 60.0
GIVE_UP_AFTER = 90.0
MAX_REPORTS_A_CALL = 500
# A disruption may come too late or not fit, and the day goes on. Any other failure ends it.
_REFUSALS = (
    grpc.StatusCode.FAILED_PRECONDITION,
    grpc.StatusCode.NOT_FOUND,
    grpc.StatusCode.ALREADY_EXISTS,
)
_Item = TypeVar("_Item")


def new_fleet_id(scenario: Scenario) -> str:
    return f"{re.sub(r'[^A-Za-z0-9]+', '-', scenario.name)[:40]}-{uuid.uuid4().hex[:6]}"


class Replay:
    """One day of one new fleet, taking about `duration` wall seconds.

    `on_update` hears each change that the watch brings, and `on_decision` each answer to a call.
    `wall` gives the Unix time by which the services keep the fleet's clock.
    """

    def __init__(
        self,
        client: AsyncClient,
        scenario: Scenario,
        fleet_id: str,
        duration: float,
        *,
        on_update: Callable[[Update], None] = lambda update: None,
        on_decision: Callable[[Decision], None] = lambda decision: None,
        wall: Callable[[], float] = time.time,
    ) -> None:
        self._start, end = protocol.span(scenario)
        speed = min(max((end - self._start) / duration, 1e-3), 1e6)
        scenario = protocol.with_notice(scenario, NOTICE * speed)
        scenario = protocol.with_patience(scenario, LONGEST_STALL * speed)
        self._fleet = dataclasses.replace(scenario.fleet, id=fleet_id)
        self._clock = Clock(self._start - HEAD_START * speed, speed=speed)
        self._duration = duration
        self._wall = wall
        self._client = client
        self._on_update = on_update
        self._on_decision = on_decision
        self._commands: asyncio.Queue[Command] = asyncio.Queue()
        self._reports: asyncio.Queue[Report] = asyncio.Queue()
        self._news = asyncio.Event()
        self.world = World(scenario)

    async def run(self) -> Day:
        """Fails with a `CallError`, or with `TimeoutError` if the day stops moving."""
        self._clock = await self._client.create_fleet(
            self._fleet, clock=self._clock, search_time=min(0.5, max(0.05, self._duration / 120))
        )
        work = (self._drive(), self._watch(), self._send_commands(), self._send_reports())
        tasks = [asyncio.create_task(each) for each in work]
        try:
            done, _ = await asyncio.wait(tasks, return_when=asyncio.FIRST_COMPLETED)
            for task in done:
                task.result()
        finally:
            for task in tasks:
                task.cancel()
            await asyncio.gather(*tasks, return_exceptions=True)
        return self.world.day()

    def _now(self) -> float:
        return max(self._start, self._clock.at(self._wall()))

    async def _drive(self) -> None:
        moved = self._wall()
        while True:
            self._news.clear()
            for event in self.world.advance(self._now()):
                moved = self._wall()
                if isinstance(event, Report):
                    self._reports.put_nowait(event)
                else:
                    self._commands.put_nowait(event)
            if self.world.finished:
                break
            due = self.world.next_time()
            if due is None and self._wall() - moved > self._duration + GIVE_UP_AFTER:
                closed, total = self.world.progress()
                raise TimeoutError(f"the day stopped with {total - closed} orders still open")
            ahead = None if due is None else due - self._clock.at(self._wall())
            pause = 1.0 if ahead is None else max(0.001, ahead / self._clock.speed)
            with contextlib.suppress(TimeoutError):
                async with asyncio.timeout(pause):
                    await self._news.wait()
        await self._commands.join()
        await self._reports.join()

    async def _watch(self) -> None:
        async for update in self._client.watch(self._fleet.id, with_orders=True):
            self._on_update(update)
            now = self._now()
            for record in update.orders:
                self.world.receive(record.decision, now)
                self.world.receive(OrderChanged(record), now)
            for route in update.routes:
                self.world.receive(route, now)
            self._news.set()

    async def _send_commands(self) -> None:
        while True:
            commands = await _all_waiting(self._commands)
            for plain, group in itertools.groupby(commands, _is_plain_order):
                if plain:
                    await self._submit([each for each in group if isinstance(each, SubmitOrder)])
                    continue
                for command in group:
                    await self._send(command)
            for _ in commands:
                self._commands.task_done()

    async def _submit(self, commands: list[SubmitOrder]) -> None:
        orders = [command.order for command in commands]
        outcomes = await self._client.submit_many(self._fleet.id, orders)
        for command, outcome in zip(commands, outcomes, strict=True):
            if isinstance(outcome, Decision):
                self._on_decision(outcome)
            elif _is_beyond_horizon(outcome):
                self._note_out_of_range(command)
            else:
                raise outcome

    async def _send(self, command: Command) -> None:
        try:
            decision = await self._client.send(self._fleet.id, command)
            if isinstance(command, SubmitOrder) and decision and not command.hold:
                self._on_decision(decision)
        except CallError as error:
            if _is_beyond_horizon(error):
                self._note_out_of_range(command)
            elif error.code not in _REFUSALS:
                raise

    def _note_out_of_range(self, command: Command) -> None:
        """Such an order has no record, so the watch will never tell of it."""
        now = self._now()
        self.world.receive(Answer(command.request, now, Refusal.OUT_OF_RANGE), now)
        self._news.set()

    async def _send_reports(self) -> None:
        while True:
            reports = await _all_waiting(self._reports, MAX_REPORTS_A_CALL)
            for unused in await self._client.send_telemetry(self._fleet.id, reports):
                self.world.receive(unused, self._now())
            for _ in reports:
                self._reports.task_done()


def _is_beyond_horizon(error: CallError) -> bool:
    return error.code is grpc.StatusCode.INVALID_ARGUMENT and "booking horizon" in error.message


def _is_plain_order(command: Command) -> bool:
    return isinstance(command, SubmitOrder) and command.slot is None and not command.hold


async def _all_waiting(queue: asyncio.Queue[_Item], most: int = 10_000) -> list[_Item]:
    first = await queue.get()
    return [first, *(queue.get_nowait() for _ in range(min(most - 1, queue.qsize())))]
