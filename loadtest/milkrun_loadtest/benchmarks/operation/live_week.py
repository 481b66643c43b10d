"""A week of the grocer through the services, with the scheduler killed on each day."""

import asyncio
import signal
import time
from dataclasses import dataclass, field, replace
from functools import partial
from math import inf

from milkrun.checker.verdict import Rule
from milkrun.client import AsyncClient, Update
from milkrun.dispatch.outputs import RouteChanged
from milkrun.dispatch.records import OrderRecord
from milkrun.model.calendar import Calendar
from milkrun.model.reasons import OrderStatus
from milkrun.reports import Day
from milkrun.scenario import Scenario
from milkrun_loadtest import scraping
from milkrun_loadtest.benchmarks.bench import Bench, ResultTable, Tables
from milkrun_loadtest.benchmarks.operation import grocer
from milkrun_loadtest.benchmarks.operation.ledger import UNACCOUNTED, UNANNOUNCED, Ledger
from milkrun_loadtest.chaos import evidence
from milkrun_loadtest.chaos.history import FleetHistory, one_decision
from milkrun_loadtest.chaos.rig import PATIENCE_SECONDS, keep_every_route
from milkrun_loadtest.replay.live_day import Replay
from milkrun_runtime.local.stack import Stack, private_stack

DAYS, VANS, ORDERS_A_DAY = 7, 6, 60
SECONDS_A_DAY = 20.0
KILL_HOURS = (12, 22, 2, 16, 20, 9, 23)
FLEET = "grocer"
# After a restart, a driver may hear of a stop hours late, or of a round that has closed meanwhile.
_SPOILT_BY_STALLS = (Rule.SHIFT, Rule.TRAVEL)


@dataclass
class _Week:
    stack: Stack
    scenario: Scenario
    days: int
    history: FleetHistory = field(default_factory=FleetHistory)
    booked: list[RouteChanged] = field(default_factory=list)
    kills: list[list[object]] = field(default_factory=list)

    async def run(self) -> Day:
        created, stack = asyncio.Event(), self.stack

        def note(update: Update) -> None:
            created.set()
            self.history.told += update.decisions

        async with (
            AsyncClient(
                stack.address(), tracker=stack.settings.tracker, timeout=PATIENCE_SECONDS
            ) as client,
            asyncio.TaskGroup() as tasks,
        ):
            seconds, told = self.days * SECONDS_A_DAY, self.history.told.append
            replay = Replay(client, self.scenario, FLEET, seconds, on_update=note, on_decision=told)
            driving = tasks.create_task(replay.run())
            await created.wait()
            watching = [tasks.create_task(self._watch(client, day)) for day in range(1, self.days)]
            await self._kill_daily(client)
            await driving
            self.history.shown_orders = await client.orders(FLEET)
            for task in watching:
                task.cancel()
        return driving.result()

    async def _watch(self, client: AsyncClient, day: int) -> None:
        """The routes of that day, for as long as it is still to come."""
        dawn = Calendar(self.scenario.fleet).start_of(day)
        async for update in client.watch(FLEET, date=dawn):
            self.booked += (route for route in update.routes if route.time < dawn)

    async def _kill_daily(self, client: AsyncClient) -> None:
        [scheduler], calendar = self.stack.services["scheduler"], Calendar(self.scenario.fleet)
        clock = (await client.fleet(FLEET)).clock
        for day, hour in enumerate(KILL_HOURS[: self.days]):
            await asyncio.sleep(clock.seconds_until(calendar.at(day, hour * grocer.HOUR)))
            held = scraping.total(scheduler, "process_resident_memory_bytes") / 2**20
            began = time.monotonic()
            scheduler.send(signal.SIGKILL)
            scheduler.start()
            await asyncio.to_thread(scheduler.wait_ready)
            await client.end_day(FLEET, dry_run=True)
            away = time.monotonic() - began
            lost = f"{away:.1f} s, or {away * clock.speed / grocer.HOUR:.0f} h of the fleet's time"
            self.kills.append([day + 1, f"{hour:02}:00", f"{held:.0f} MB", lost])


def _within(scenario: Scenario, days: int) -> Scenario:
    """Less what is booked for after those days."""
    ends = Calendar(scenario.fleet).start_of(days)
    orders = tuple(each for each in scenario.orders if each.task.windows[0].latest < ends)
    bookings = {each.id: scenario.bookings[each.id] for each in orders}
    disruptions = tuple(
        each
        for each in scenario.disruptions
        if each.order in bookings or not each.order
        if not each.window or each.window.latest < ends
    )
    return replace(scenario, orders=orders, bookings=bookings, disruptions=disruptions)


def _accounts(week: _Week, driven: Day) -> Ledger:
    """From the notices and routes in Kafka, and the booked routes that were watched."""
    ledger, history = Ledger(week.scenario), week.history
    ledger.faults[UNACCOUNTED] += one_decision(history)
    orders = {each.id: each for each in week.scenario.orders}
    for decision in history.decisions:  # in the topic, a decision stands for the first record
        status = OrderStatus.WAITING if decision.accepted else OrderStatus.REJECTED
        ledger.notice(
            OrderRecord(orders[decision.order_id], decision, status, promise=decision.promise)
        )
    steps = [
        *((each.version, 0, partial(ledger.notice, each)) for each in history.changes),
        *((each.version, 1, partial(ledger.route, each)) for each in history.routes),
        *((each.version, 1, partial(ledger.booked_route, each)) for each in week.booked),
    ]
    for _, _, hear in sorted(steps, key=lambda step: step[:2]):
        hear()
    for shown in history.shown_orders:
        told = ledger.orders.get(shown.order.id)
        if not told or (told.status, told.promise) != (shown.status, shown.promise):
            ledger.faults[UNANNOUNCED].append(f"{shown.order.id} is shown, and not announced")
    ledger.take_stock(inf, ())
    ledger.close(driven, inf, excused=_SPOILT_BY_STALLS)
    return ledger


def services(bench: Bench) -> Tables:
    days = 3 if bench.options.quick else DAYS
    scenario, began = _within(grocer.weeks(VANS, days, ORDERS_A_DAY), days), time.time()
    with private_stack() as stack:
        keep_every_route(stack.settings)
        week = _Week(stack, scenario, days)
        driven = asyncio.run(week.run())
        evidence.read_logs({FLEET: week.history}, stack.settings, began)
    yield ResultTable(
        f"{days} days of {VANS} vans and {len(scenario.orders)} customers through the services.",
        ["Day", "Scheduler killed at", "Its memory then", "Until it answered again"],
        week.kills,
    )
    yield _accounts(week, driven).table(bench, f"The accounts of those {days} days.")
