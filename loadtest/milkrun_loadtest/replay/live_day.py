"""The simulated world as a client of live services, on a fleet clock that runs fast."""

import asyncio
import contextlib
import dataclasses
import itertools
import re
import time
import uuid
from collections import deque
from collections.abc import Callable, Coroutine, Iterable
from math import inf
from typing import Any, TypeVar

import grpc

from milkrun.client import AsyncClient, CallError, Clock, Update
from milkrun.dispatch.events import Command, Report, SubmitOrder
from milkrun.dispatch.outputs import OrderChanged
from milkrun.dispatch.records import Answer, Decision
from milkrun.model.reasons import Refusal
from milkrun.reports import Day
from milkrun.scenario import Enquiry, Scenario
from milkrun.simulation import protocol
from milkrun.simulation.world import World
from milkrun_loadtest.replay.latencies import CallTimes, TimedCall
from milkrun_loadtest.replay.past_days import give_past_days, seconds_to_give

# All in wall seconds. Orders known at dawn are planned during the head start, and drivers get
# their stops early by the notice, so that a slow message does not make a vehicle late.
HEAD_START = 2.0
HEAD_START_AN_ORDER = 0.005
NOTICE = 0.5
LONGEST_STALL = 60.0
GIVE_UP_AFTER = 90.0
MAX_REPORTS_A_CALL = 500
MAX_OPEN_ENQUIRIES = 32
# A disruption may come too late or not fit, and the day goes on. Any other failure ends it.
_REFUSALS = (
    grpc.StatusCode.FAILED_PRECONDITION,
    grpc.StatusCode.NOT_FOUND,
    grpc.StatusCode.ALREADY_EXISTS,
)
# A quote may also be more work than the scheduler allows one.
_UNANSWERED = (*_REFUSALS, grpc.StatusCode.RESOURCE_EXHAUSTED)
_Item = TypeVar("_Item")


def new_fleet_id(scenario: Scenario) -> str:
    return f"{re.sub(r'[^A-Za-z0-9]+', '-', scenario.name)[:40]}-{uuid.uuid4().hex[:6]}"


def duration_at(scenario: Scenario, speed: float) -> float:
    """The wall seconds that the day takes on a clock that runs `speed` times as fast."""
    start, end = protocol.busy_span(scenario)
    return (end - start) / speed


class Replay:
    """One day of one new fleet, taking about `duration` wall seconds.

    `on_update` hears each change that the watch brings, and `on_decision` each answer to a call.
    `wall` gives the Unix time by which the services keep the fleet's clock. Where several `copies`
    of the day start together, each has a longer head start.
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
        copies: int = 1,
    ) -> None:
        self._start, end = protocol.busy_span(scenario)
        speed = min(max((end - self._start) / duration, 1e-3), 1e6)
        known = sum(scenario.booking_of(order).time <= self._start for order in scenario.orders)
        head_start = HEAD_START + HEAD_START_AN_ORDER * known * copies
        head_start += seconds_to_give(scenario) * copies
        scenario = protocol.booked_by(scenario, self._start)
        scenario = protocol.with_notice(scenario, NOTICE * speed)
        scenario = protocol.with_patience(scenario, LONGEST_STALL * speed)
        self._fleet = dataclasses.replace(scenario.fleet, id=fleet_id)
        self._clock = Clock(self._start - head_start * speed, speed=speed)
        self._scenario, self._duration = scenario, duration
        self._wall = wall
        self._client = client
        self._on_update = on_update
        self._on_decision = on_decision
        # Each with the wall time at which it was due.
        self._commands: asyncio.Queue[tuple[Command, float]] = asyncio.Queue()
        self._reports: asyncio.Queue[tuple[Report, float]] = asyncio.Queue()
        self._enquiries: asyncio.Queue[tuple[Enquiry, float]] = asyncio.Queue()
        self._to_ask = deque(scenario.enquiries)
        self._opened = -inf
        self._news = asyncio.Event()
        self.world = World(scenario)
        self.latencies = CallTimes()

    async def run(self) -> Day:
        """Fails with a `CallError`, or with `TimeoutError` if the day stops moving."""
        self._clock = await self._client.create_fleet(
            self._fleet, clock=self._clock, search_time=min(0.5, max(0.05, self._duration / 120))
        )
        await give_past_days(self._client, self._fleet.id, self._scenario)
        work = [self._drive(), self._watch(), self._send_commands(), self._send_reports()]
        work += (self._send_enquiries() for _ in range(min(MAX_OPEN_ENQUIRIES, len(self._to_ask))))
        await _run_until(asyncio.FIRST_COMPLETED, work)
        return self.world.day()

    def _now(self) -> float:
        return max(self._start, self._clock.at(self._wall()))

    async def _drive(self) -> None:
        moved = self._opened = self._wall()
        wall = self._opened
        while True:
            self._news.clear()
            now = self._now()
            while self._to_ask and self._to_ask[0].time <= now:
                self._enquiries.put_nowait((self._to_ask.popleft(), wall))
            for event in self.world.advance(now):
                moved = wall
                if isinstance(event, Report):
                    self._reports.put_nowait((event, wall))
                else:
                    self._commands.put_nowait((event, wall))
            if self.world.finished and not self._to_ask:
                break
            due = self.world.next_time()
            if self._to_ask:
                due = min(self._to_ask[0].time, inf if due is None else due)
            if due is None and self._wall() - moved > self._duration + GIVE_UP_AFTER:
                closed, total = self.world.progress()
                raise TimeoutError(f"the day stopped with {total - closed} orders still open")
            ahead = None if due is None else due - self._clock.at(self._wall())
            pause = 1.0 if ahead is None else max(0.001, ahead / self._clock.speed)
            with contextlib.suppress(TimeoutError):
                async with asyncio.timeout(pause):
                    await self._news.wait()
            wall = self._wall()
        for queue in (self._commands, self._reports, self._enquiries):
            await queue.join()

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
            for plain, alike in itertools.groupby(commands, lambda each: _is_plain_order(each[0])):
                group = list(alike)
                if plain:
                    await self._submit([each for each, _ in group if isinstance(each, SubmitOrder)])
                for command, due in group:
                    if not plain:
                        await self._send(command)
                    self.latencies.note(self._kind_of(command, due), self._wall() - due)
                    self._commands.task_done()

    def _kind_of(self, command: Command, due: float) -> TimedCall:
        if not isinstance(command, SubmitOrder):
            return TimedCall.CHANGE
        if due == self._opened:
            return TimedCall.OPENING
        return TimedCall.HOLD if command.hold else TimedCall.ORDER

    async def _send_enquiries(self) -> None:
        while True:
            asked, due = await self._enquiries.get()
            try:
                if asked.dates:
                    await self._client.slots(self._fleet.id, asked.order, asked.dates)
                else:
                    await self._client.quote(self._fleet.id, asked.order, asked.slots)
            except CallError as error:
                if error.code not in _UNANSWERED and not _is_beyond_horizon(error):
                    raise
                self.latencies.unanswered += 1
            else:
                kind = TimedCall.SLOT_LIST if asked.dates else TimedCall.QUOTE
                self.latencies.note(kind, self._wall() - due)
            self._enquiries.task_done()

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
            waiting = await _all_waiting(self._reports, MAX_REPORTS_A_CALL)
            reports = [report for report, _ in waiting]
            for unused in await self._client.send_telemetry(self._fleet.id, reports):
                self.world.receive(unused, self._now())
            for _, due in waiting:
                self.latencies.note(TimedCall.REPORT, self._wall() - due)
                self._reports.task_done()


async def run_together(replays: Iterable[Replay]) -> None:
    """If one fails, the others are stopped."""
    await _run_until(asyncio.FIRST_EXCEPTION, [each.run() for each in replays])


async def _run_until(ending: str, work: Iterable[Coroutine[Any, Any, object]]) -> None:
    tasks = [asyncio.create_task(each) for each in work]
    try:
        done, _ = await asyncio.wait(tasks, return_when=ending)
        for task in done:
            task.result()
    finally:
        for task in tasks:
            task.cancel()
        await asyncio.gather(*tasks, return_exceptions=True)


def _is_beyond_horizon(error: CallError) -> bool:
    return error.code is grpc.StatusCode.INVALID_ARGUMENT and "booking horizon" in error.message


def _is_plain_order(command: Command) -> bool:
    return isinstance(command, SubmitOrder) and not (command.slot or command.hold or command.retry)


async def _all_waiting(queue: asyncio.Queue[_Item], most: int = 10_000) -> list[_Item]:
    first = await queue.get()
    return [first, *(queue.get_nowait() for _ in range(min(most - 1, queue.qsize())))]
