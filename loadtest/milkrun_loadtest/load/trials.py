"""The measurements. Each gets a fresh stack, and gives named figures."""

import asyncio
import contextlib
import os
import time
from collections.abc import Iterator
from typing import Any

import psutil

from milkrun import v1, wire
from milkrun.client import AsyncClient, CallError
from milkrun.model import Window
from milkrun_loadtest import scraping
from milkrun_loadtest.load.traffic import HOUR, SHIFT, Town, on_schedule, time_calls
from milkrun_runtime.kafka import clients
from milkrun_runtime.kafka.topics import Topic
from milkrun_runtime.local.stack import Stack

FLEETS = [f"fleet-{number}" for number in range(20)]
FEED_TICK = 0.02
Figures = dict[str, float]


async def calls_and_pings(stack: Stack, client: AsyncClient, seconds: float) -> Figures:
    """100 orders a second by gRPC, and 500 pings a second by the topic, over 20 fleets."""
    town, vehicles = Town(1), 25
    await _create(client, town, vehicles)

    async def ping(producer: Any) -> None:
        topic = stack.settings.topic(Topic.TELEMETRY)
        async for number, _ in on_schedule(500, seconds, FEED_TICK):
            vehicle, fleet = divmod(number % (vehicles * len(FLEETS)), len(FLEETS))
            place = wire.encode(town.place(), v1.Place)
            record = v1.Telemetry(fleet_id=FLEETS[fleet], vehicle_id=f"v{vehicle}", place=place)
            producer.send(topic, record.SerializeToString(), FLEETS[fleet].encode())

    with _feed(stack) as producer:
        worked, began = _processor_seconds(stack), time.monotonic()
        submitting = time_calls(100, seconds, lambda n: client.submit(FLEETS[n % 20], town.order()))
        latencies, _ = await asyncio.gather(submitting, ping(producer))
        used = _cores_used(stack, worked, began)
        followed = _sum(stack, "tracker", "milkrun_telemetry_total")
    return {
        "decision p50, ms": latencies.milliseconds(50),
        "decision p99, ms": latencies.milliseconds(99),
        "failed calls": latencies.failed,
        "pings unread at the end": round(500 * seconds) - followed,
        **used,
        **_outcomes(stack),
    }


async def orders_topic(rate: int, stack: Stack, client: AsyncClient, seconds: float) -> Figures:
    """The backlog is orders due and not yet decided. It must not grow."""
    town = Town(2)
    await _create(client, town, vehicles=max(2, round(rate * seconds / len(FLEETS) / 15)))
    orders = (wire.encode(town.order(), v1.Order) for _ in range(round(rate * seconds)))
    records = [v1.SubmitOrderRequest(order=order).SerializeToString() for order in orders]
    backlogs: list[float] = []

    async def sample(began: float) -> None:
        for third in (1, 2, 3):
            await asyncio.sleep(began + seconds * third / 3 - time.monotonic())
            decided = await asyncio.to_thread(_decided, stack)
            backlogs.append(rate * min(seconds, time.monotonic() - began) - decided)

    with _feed(stack) as producer:
        worked, began = _processor_seconds(stack), time.monotonic()
        sampling = asyncio.create_task(sample(began))
        async for number, _ in on_schedule(rate, seconds, FEED_TICK):
            fleet = FLEETS[number % len(FLEETS)]
            producer.send(stack.settings.topic(Topic.ORDERS), records[number], fleet.encode())
        await sampling
        decided, elapsed = _decided(stack), time.monotonic() - began
        spent = {name: now - worked[name] for name, now in _processor_seconds(stack).items()}
    return {
        "decided a second": decided / elapsed,
        **{f"backlog after {n}/3": round(backlog) for n, backlog in enumerate(backlogs, 1)},
        **{f"{name} CPU an order, ms": 1000 * cpu / max(1, decided) for name, cpu in spent.items()},
        **_outcomes(stack),
    }


async def large_fleet(stack: Stack, client: AsyncClient, seconds: float) -> Figures:
    """200 vehicles with 2,000 open stops; then 10 orders and 10 three-slot quotes a second."""
    town = Town(3)
    await client.create_fleet(town.fleet("large", vehicles=200, capacity=15))
    filled = await client.submit_many("large", [town.order() for _ in range(2000)])
    slots = [
        Window(SHIFT.earliest + n * 3 * HOUR, SHIFT.earliest + (n + 1) * 3 * HOUR) for n in range(3)
    ]
    decisions, quotes = await asyncio.gather(
        time_calls(10, seconds, lambda _: client.submit("large", town.order())),
        _later(0.05, time_calls(10, seconds, lambda _: client.quote("large", town.order(), slots))),
    )
    return {
        "open stops at the start": sum(not isinstance(d, CallError) and d.accepted for d in filled),
        "decision p50, ms": decisions.milliseconds(50),
        "decision p99, ms": decisions.milliseconds(99),
        "quote p50, ms": quotes.milliseconds(50),
        "quote p99, ms": quotes.milliseconds(99),
        "failed calls": decisions.failed + quotes.failed,
        **_outcomes(stack),
    }


async def added_copies(stack: Stack, client: AsyncClient, seconds: float) -> Figures:
    """Two schedulers and two solvers. The second of each joins once the fleets exist."""
    town = Town(4)
    joining = [stack.services[name][1] for name in ("scheduler", "solver")]
    for service in joining:
        await asyncio.to_thread(service.stop)
    await _create(client, town, vehicles=5)
    await asyncio.to_thread(stack.start)
    await time_calls(20, min(seconds, 5), lambda n: client.submit(FLEETS[n % 20], town.order()))
    figures = {}
    for scheduler, solver in zip(
        stack.services["scheduler"], stack.services["solver"], strict=True
    ):
        decided = scraping.total(scheduler, "milkrun_orders_decided_total")
        searches = scraping.total(solver, "milkrun_requests_total", method="Solve", code="OK")
        figures[f"orders decided by {scheduler.settings.instance}"] = decided
        figures[f"searches by {solver.settings.instance}"] = searches
    return figures


def memory(stack: Stack) -> Figures:
    """Resident, of each service's largest copy."""
    return {
        f"{name} memory, MB": max(psutil.Process(s.pid).memory_info().rss for s in copies) / 1e6
        for name, copies in stack.services.items()
    }


async def _create(client: AsyncClient, town: Town, vehicles: int) -> None:
    await asyncio.gather(*(client.create_fleet(town.fleet(f, vehicles, 20)) for f in FLEETS))


async def _later(seconds: float, work: Any) -> Any:
    await asyncio.sleep(seconds)
    return await work


@contextlib.contextmanager
def _feed(stack: Stack) -> Iterator[Any]:
    with contextlib.closing(clients.producer(stack.settings, linger_ms=10)) as producer:
        for topic in (Topic.ORDERS, Topic.TELEMETRY):
            producer.partitions_for(stack.settings.topic(topic))
        yield producer


def _sum(stack: Stack, service: str, name: str, **labels: str) -> float:
    return sum(scraping.total(copy, name, **labels) for copy in stack.services[service])


def _decided(stack: Stack) -> float:
    return _sum(stack, "scheduler", "milkrun_orders_decided_total")


def _outcomes(stack: Stack) -> Figures:
    return {
        "rejected": _sum(stack, "scheduler", "milkrun_orders_decided_total", outcome="rejected"),
        "searches": _sum(stack, "scheduler", "milkrun_solve_latency_seconds_count"),
        "adopted": _sum(stack, "scheduler", "milkrun_proposals_total", outcome="adopted"),
    }


def _processor_seconds(stack: Stack) -> Figures:
    """Of each service with all its copies, and of Kafka, Redis and this generator."""
    named = {name: [copy.pid for copy in copies] for name, copies in stack.services.items()}
    named["generator"] = [os.getpid()]
    servers = {"java": "kafka", "redis-server": "redis"}
    for child in psutil.Process().children():
        if child.name() in servers:
            named[servers[child.name()]] = [child.pid]
    return {
        name: sum(sum(psutil.Process(pid).cpu_times()[:2]) for pid in pids)
        for name, pids in named.items()
    }


def _cores_used(stack: Stack, worked: Figures, began: float) -> Figures:
    elapsed, now = time.monotonic() - began, _processor_seconds(stack)
    return {f"{name} CPU, cores": (now[name] - worked[name]) / elapsed for name in now}
