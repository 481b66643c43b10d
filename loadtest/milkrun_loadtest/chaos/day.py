"""One seed: several fleets' days with faults injected, and the verdict on them."""

import asyncio
import contextlib
import logging
import random
import time
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from milkrun.checker import check_day
from milkrun.client import AsyncClient, Update
from milkrun.model import (
    Fleet,
    Objective,
    Order,
    Place,
    Policy,
    Step,
    StopKind,
    Task,
    Vehicle,
    Window,
)
from milkrun.reports import Day, summarise
from milkrun.scenario import Scenario
from milkrun.travel import Euclidean
from milkrun_loadtest.chaos import evidence
from milkrun_loadtest.chaos.faults import FAULTS, Fault, Scene
from milkrun_loadtest.chaos.history import FleetHistory, violations
from milkrun_loadtest.chaos.receiver import receiving
from milkrun_loadtest.chaos.rig import Probe, Rig, ids_on_partition
from milkrun_loadtest.replay.live_day import HEAD_START, Replay
from milkrun_runtime import SERVICES
from milkrun_runtime.kafka.dead_letters import name_of, read_letters

FLEETS = 3
ORDERS = 24
HOUR = 3600.0
SETTLE_SECONDS = 40.0
log = logging.getLogger(__name__)


@dataclass(frozen=True, slots=True)
class Outcome:
    """`takeovers` are in seconds. `notices` counts the webhooks that had to arrive."""

    faults: Sequence[str]
    violations: Sequence[str]
    takeovers: Sequence[float]
    served: int
    rejected: int
    failed: int
    notices: int = 0


def new_day(rng: random.Random) -> Scenario:
    """Visits and shipments that arrive all day, with service times that must be learned."""

    def task() -> Task:
        return Task(Place(rng.uniform(0, 5000), rng.uniform(0, 5000)))

    orders = [
        Order(f"o{n}", task(), task() if n % 3 == 0 else None, released=n * 9 * HOUR / ORDERS)
        for n in range(ORDERS)
    ]
    lengths = {Step(kind, o.id): rng.uniform(120, 600) for o in orders for kind in _kinds(o)}
    depot = Place(2500, 2500)
    vans = tuple(Vehicle(f"van-{n}", depot, depot, Window(0, 12 * HOUR)) for n in range(4))
    # The clock passes a day in seconds, and the checker must still find the closed orders.
    policy = Policy(retention=10_000 * HOUR)
    fleet = Fleet(
        vans,
        Euclidean(8.0),
        objective=Objective.named("waiting"),
        policy=policy,
        service_history=(240.0, 360.0, 480.0),
    )
    return Scenario("chaos", fleet, tuple(orders), lengths)


async def run_seed(
    rig: Rig, seed: int, faults: Sequence[str], duration: float, known: Mapping[str, Fault] = FAULTS
) -> Outcome:
    """New fleets begin their days until the last fault is over, so that every fault meets work."""
    histories: dict[str, FleetHistory] = {}
    days: list[Day] = []
    async with rig.client() as client, contextlib.AsyncExitStack() as cleanup:
        cleanup.callback(asyncio.create_task(rig.supervise()).cancel)
        probe = Probe(client, f"probe{seed}")
        await probe.create()
        scene = Scene(rig, probe, random.Random(seed), [], time.time(), cleanup)
        if rig.has_recorder:
            scene.receiver = await cleanup.enter_async_context(receiving(histories, seed))

        async def play_days(lane: int, injecting: asyncio.Task[None]) -> None:
            rng = random.Random(f"{seed}/{lane}")
            for name in ids_on_partition(f"seed{seed}-{lane}", lane):
                histories[name] = FleetHistory()
                days.append(
                    await _play(scene, client, name, new_day(rng), histories[name], duration)
                )
                if injecting.done():
                    return

        async with asyncio.TaskGroup() as tasks:
            injecting = tasks.create_task(_inject(scene, faults, known))
            for lane in range(FLEETS):
                tasks.create_task(play_days(lane, injecting))
        found = await _settled_violations(scene, client, histories | probe.histories)
    found += [f"as driven: {each}" for day in days for each in check_day(day).violations]
    totals = [(s.served, s.rejected, s.failed) for s in map(summarise, days)]
    served, rejected, failed = map(sum, zip(*totals, strict=True))
    notices = sum(len(history.news) for history in histories.values())
    return Outcome(faults, found, scene.takeovers, served, rejected, failed, notices)


async def _inject(scene: Scene, faults: Sequence[str], known: Mapping[str, Fault]) -> None:
    locks = {name: asyncio.Lock() for name in SERVICES}

    async def inject(name: str) -> None:
        fault = known[name]
        async with contextlib.AsyncExitStack() as held:
            for service in sorted(fault.needs):
                await held.enter_async_context(locks[service])
            began = time.monotonic()
            await fault.strike(scene)
            await scene.rig.wait_ready(fault.needs)
            log.info("%s: mended after %.1f s", name, time.monotonic() - began)

    while len(scene.fleet_ids) < FLEETS:
        await asyncio.sleep(0.1)
    await asyncio.sleep(HEAD_START)
    async with asyncio.TaskGroup() as tasks:
        for name in faults:
            await asyncio.sleep(scene.random.uniform(0.5, 1.5))
            tasks.create_task(inject(name))


async def _play(
    scene: Scene,
    client: AsyncClient,
    fleet_id: str,
    scenario: Scenario,
    history: FleetHistory,
    duration: float,
) -> Day:
    watched, polled = (history.readers.setdefault(name, []) for name in ("a watcher", "a reader"))
    created = asyncio.Event()

    def note(update: Update) -> None:
        created.set()
        watched.extend(update.routes)
        history.told.extend(update.decisions)

    async def poll() -> None:
        await created.wait()
        scene.fleet_ids.append(fleet_id)
        while True:
            polled.extend(await client.routes(fleet_id))
            await asyncio.sleep(0.5)

    async def subscribe() -> None:
        await created.wait()
        await client.create_webhook(fleet_id, scene.receiver)
        history.subscribed = time.time()

    tell = history.told.append
    replay = Replay(client, scenario, fleet_id, duration, on_update=note, on_decision=tell)
    async with asyncio.TaskGroup() as tasks:
        if scene.receiver:
            tasks.create_task(subscribe())
        polling = tasks.create_task(poll())
        day = await replay.run()
        polling.cancel()
    evidence.note_driving(history, day)
    return day


async def _settled_violations(
    scene: Scene, client: AsyncClient, histories: Mapping[str, FleetHistory]
) -> list[str]:
    """The last records may still be on their way. The logs only grow, so waiting hides nothing."""
    settings, deadline = scene.rig.stack.settings, time.monotonic() + SETTLE_SECONDS
    while True:
        for name, history in histories.items():
            await evidence.read_view(history, client, name)
            if scene.rig.has_recorder:
                await evidence.read_record(history, client, name)
        await asyncio.to_thread(evidence.read_logs, histories, settings, scene.began)
        found = [f"{name}: {each}" for name, h in histories.items() for each in violations(h)]
        if scene.poisoned:
            letters = await asyncio.to_thread(lambda: set(map(name_of, read_letters(settings))))
            found += [f"{name} is not a dead letter" for name in scene.poisoned - letters]
        if not found or time.monotonic() > deadline:
            return found
        await asyncio.sleep(1)


def _kinds(order: Order) -> tuple[StopKind, ...]:
    return (StopKind.PICKUP, StopKind.DELIVERY) if order.pickup else (StopKind.VISIT,)
