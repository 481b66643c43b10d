"""The faults. Each does its harm, waits until orders are answered, and mends what it broke."""

import asyncio
import contextlib
import functools
import random
import signal
from collections.abc import AsyncIterator, Awaitable, Callable
from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple

import grpc

from milkrun import v1
from milkrun.v1.intake_pb2_grpc import IntakeServiceStub
from milkrun_loadtest.chaos.rig import RECORD, Probe, Rig
from milkrun_runtime import SERVICES
from milkrun_runtime.kafka import clients
from milkrun_runtime.kafka.records import read_topic
from milkrun_runtime.kafka.topics import Topic
from milkrun_runtime.local.process import Child
from milkrun_runtime.redis import connections
from milkrun_runtime.settings import RECORD_FILE

_POISONS = (b"\xff\xfe not a record", b'{"fleetId": ', b'{"colour": "red"}', b"\x0a\x7f", b"")


@dataclass
class Scene:
    """One seed's days. `fleet_ids` gathers the fleets that have begun; `takeovers` and `poisoned`,
    what the faults observed and sent. `receiver` is the URL for webhooks."""

    rig: Rig
    probe: Probe
    random: random.Random
    fleet_ids: list[str]
    began: float
    stalled: contextlib.AsyncExitStack
    takeovers: list[float] = field(default_factory=list)
    poisoned: set[str] = field(default_factory=set)
    receiver: str = ""

    def any_copy(self, name: str) -> Child:
        return self.random.choice(self.rig.stack.services[name])

    @contextlib.asynccontextmanager
    async def ended(self, how: signal.Signals, *children: Child) -> AsyncIterator[None]:
        self.rig.held.update(children)
        for child in children:
            child.send(how)
        yield
        for child in children:
            await asyncio.to_thread(child.stop, 30)
            child.start()
        self.rig.held.difference_update(children)

    async def linger(self) -> None:
        await asyncio.gather(
            self.probe.seconds_to_decide(), asyncio.sleep(self.random.uniform(1, 2))
        )


async def kill(name: str, scene: Scene) -> None:
    async with scene.ended(signal.SIGKILL, scene.any_copy(name)):
        if name == "scheduler":
            scene.takeovers.append(await scene.probe.seconds_to_decide())
        else:
            await scene.linger()


async def freeze_scheduler(scene: Scene) -> None:
    scheduler = scene.any_copy("scheduler")
    scheduler.send(signal.SIGSTOP)
    scene.takeovers.append(await scene.probe.seconds_to_decide())
    scheduler.send(signal.SIGCONT)
    await scene.linger()


async def rebalance(scene: Scene) -> None:
    leaving = [scene.any_copy(name) for name in ("scheduler", "tracker", "estimator")]
    async with scene.ended(signal.SIGTERM, *leaving):
        # A copy with a lasting name keeps its partitions until its session ends.
        await asyncio.sleep(scene.rig.stack.settings.session_timeout + 2)


async def restart_kafka(scene: Scene) -> None:
    await asyncio.to_thread(scene.rig.kafka.stop, 0)
    await asyncio.to_thread(scene.rig.kafka.start)
    await scene.probe.seconds_to_decide()


async def lose_broker(scene: Scene) -> None:
    await asyncio.to_thread(scene.random.choice(scene.rig.kafka.brokers).stop, 0)
    await scene.linger()
    await asyncio.to_thread(scene.rig.kafka.start)
    await scene.probe.seconds_to_decide()


async def kill_redis(scene: Scene) -> None:
    scene.rig.redis.child.stop(0)
    await asyncio.sleep(scene.random.uniform(0.5, 2))
    await asyncio.to_thread(scene.rig.redis.start)
    await scene.probe.seconds_to_decide()


async def empty_redis(scene: Scene) -> None:
    async with connections.connect_async(scene.rig.stack.settings) as client:
        await client.flushall()


async def kill_database(scene: Scene) -> None:
    """SQLite runs inside the recorders, so it is killed with them."""
    if (postgres := scene.rig.postgres) is None:
        return await kill_recorders(scene)
    postgres.child.stop(0)
    await scene.linger()
    await asyncio.to_thread(postgres.start)


async def kill_recorders(scene: Scene) -> None:
    async with scene.ended(signal.SIGKILL, *scene.rig.stack.services["recorder"]):
        await scene.linger()


async def empty_database(scene: Scene) -> None:
    """Under the running recorders."""
    if postgres := scene.rig.postgres:
        await asyncio.to_thread(postgres.empty, RECORD)
    else:
        Path(scene.rig.stack.settings.data_dir, RECORD_FILE).unlink()
    await scene.linger()


async def kill_solvers(scene: Scene) -> None:
    async with scene.ended(signal.SIGKILL, *scene.rig.stack.services["solver"]):
        await scene.linger()


async def slow_solvers(scene: Scene) -> None:
    for number in (signal.SIGSTOP, signal.SIGCONT):
        for solver in scene.rig.stack.services["solver"]:
            solver.send(number)
        await scene.linger()


async def repeat_records(scene: Scene) -> None:
    """Old and new records come again, shuffled: each is a duplicate, late and out of order."""
    settings = scene.rig.stack.settings

    def repeat() -> None:
        with contextlib.closing(clients.producer(settings)) as producer:
            for topic in (Topic.EVENTS, Topic.TELEMETRY, Topic.VISITS):
                earlier = list(read_topic(settings, topic, since=scene.began))
                for record in scene.random.sample(earlier, min(100, len(earlier))):
                    producer.send(record.topic, record.value, record.key)
                    if topic is Topic.EVENTS and (order := _order_in(record.value)):
                        producer.send(settings.topic(Topic.ORDERS), order, record.key)
            producer.flush(60)

    await asyncio.to_thread(repeat)


async def poison_records(scene: Scene) -> None:
    settings = scene.rig.stack.settings

    def poison() -> None:
        with contextlib.closing(clients.producer(settings)) as producer:
            for topic in (Topic.ORDERS, Topic.EVENTS, Topic.TELEMETRY, Topic.VISITS):
                for value in _POISONS:
                    key = scene.random.choice(scene.fleet_ids).encode()
                    sent = producer.send(settings.topic(topic), value, key).get(60)
                    scene.poisoned.add(f"{sent.topic}:{sent.partition}:{sent.offset}")

    await asyncio.to_thread(poison)


async def stall_watcher(scene: Scene) -> None:
    """It reads one message and no more for the rest of the day, through a tiny window."""
    await scene.probe.seconds_to_decide()
    narrow = (("grpc.http2.bdp_probe", 0), ("grpc.http2.lookahead_bytes", 1024))
    channel = grpc.aio.insecure_channel(scene.rig.addresses("intake"), narrow)
    stub = IntakeServiceStub(await scene.stalled.enter_async_context(channel))
    for fleet_id in list(scene.fleet_ids):
        request = v1.WatchRoutesRequest(fleet_id=fleet_id, with_orders=True)
        watch = stub.WatchRoutes(request)
        scene.stalled.callback(watch.cancel)
        await watch.read()


def _order_in(value: bytes) -> bytes:
    if value in _POISONS:
        return b""
    return v1.Event.FromString(value).submit_order.SerializeToString()


class Fault(NamedTuple):
    """Faults overlap, unless they `need` one service. Each ends with those services ready again."""

    strike: Callable[[Scene], Awaitable[None]]
    needs: tuple[str, ...]


# What lies between an order and its decision is harmed in one way at a time, so that the
# length of a takeover is that of the takeover alone.
_ORDER_PATH = ("intake", "scheduler")
FAULTS = {
    **{
        f"kill_{name}": Fault(
            functools.partial(kill, name), _ORDER_PATH if name in _ORDER_PATH else (name,)
        )
        for name in SERVICES
    },
    "freeze_scheduler": Fault(freeze_scheduler, _ORDER_PATH),
    "rebalance": Fault(rebalance, (*_ORDER_PATH, "tracker", "estimator")),
    "restart_kafka": Fault(restart_kafka, _ORDER_PATH),
    "lose_broker": Fault(lose_broker, _ORDER_PATH),
    "kill_redis": Fault(kill_redis, _ORDER_PATH),
    "empty_redis": Fault(empty_redis, _ORDER_PATH),
    "kill_recorders": Fault(kill_recorders, ("recorder",)),
    "kill_database": Fault(kill_database, ("recorder",)),
    "empty_database": Fault(empty_database, ("recorder",)),
    "kill_solvers": Fault(kill_solvers, ("solver",)),
    "slow_solvers": Fault(slow_solvers, ("solver",)),
    "repeat_records": Fault(repeat_records, _ORDER_PATH),
    "poison_records": Fault(poison_records, _ORDER_PATH),
    "stall_watcher": Fault(stall_watcher, _ORDER_PATH),
}
