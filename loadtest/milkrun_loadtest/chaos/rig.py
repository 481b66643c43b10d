"""The system under test: a Kafka cluster, Redis, a database, and two copies of each service."""

import asyncio
import contextlib
import itertools
import time
from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from pathlib import Path

from kafka.admin import ConfigResource

from milkrun.client import AsyncClient
from milkrun.model import Fleet, Order, Place, Task
from milkrun.travel import Euclidean
from milkrun_loadtest.chaos.history import FleetHistory
from milkrun_loadtest.chaos.receiver import RECEIVER_SETTINGS
from milkrun_runtime import SERVICES
from milkrun_runtime.kafka import clients
from milkrun_runtime.kafka.topics import Topic, ensure_topics, partition_of
from milkrun_runtime.local.kafka_server import KafkaServer
from milkrun_runtime.local.postgres_server import PostgresServer
from milkrun_runtime.local.process import Child
from milkrun_runtime.local.redis_server import RedisServer
from milkrun_runtime.local.stack import Stack, private_servers
from milkrun_runtime.settings import Settings

PARTITIONS = 2
RECORD = "record"
PATIENCE_SECONDS = 180.0


@dataclass
class Rig:
    """`held` are the processes that a fault keeps down; any other that ends is started again."""

    kafka: KafkaServer
    redis: RedisServer
    stack: Stack
    postgres: PostgresServer | None = None
    held: set[Child] = field(default_factory=set)
    unplanned_exits: Counter[str] = field(default_factory=Counter)

    @property
    def has_recorder(self) -> bool:
        return bool(self.stack.services["recorder"])

    def addresses(self, name: str) -> str:
        return "ipv4:" + ",".join(service.address for service in self.stack.services[name])

    def client(self) -> AsyncClient:
        intake, tracker, estimator = map(self.addresses, ("intake", "tracker", "estimator"))
        return AsyncClient(intake, tracker=tracker, estimator=estimator, timeout=PATIENCE_SECONDS)

    async def supervise(self) -> None:
        while True:
            for service in self.stack:
                if not service.running and service not in self.held:
                    self.unplanned_exits[service.name] += 1
                    service.start()
            await asyncio.sleep(0.5)

    async def wait_ready(self, names: Iterable[str]) -> None:
        copies = [copy for name in names for copy in self.stack.services[name]]
        async with asyncio.timeout(PATIENCE_SECONDS):
            while not await asyncio.to_thread(lambda: all(s.is_ready() for s in copies)):
                await asyncio.sleep(0.3)


@contextlib.contextmanager
def running(brokers: int, logs: Path | None, database: str = "postgres") -> Iterator[Rig]:
    server = PostgresServer() if database == "postgres" else contextlib.nullcontext()
    with private_servers(brokers) as (folder, kafka, redis), server as postgres:
        settings = Settings(
            kafka=kafka.address,
            redis=redis.address,
            partitions=PARTITIONS,
            database=postgres.new_database(RECORD) if postgres else "",
        )
        ensure_topics(settings)
        keep_every_route(settings)
        with Stack(
            settings,
            logs or folder / "logs",
            copies=dict.fromkeys(SERVICES, 2),
            environment=RECEIVER_SETTINGS,
            data=folder,
        ) as stack:
            yield Rig(kafka, redis, stack, postgres)


def keep_every_route(settings: Settings) -> None:
    """The checker needs them all, so compaction is put off for a week."""
    later = {"min.compaction.lag.ms": str(7 * 24 * 3600 * 1000)}
    with contextlib.closing(clients.admin(settings)) as admin:
        admin.alter_configs([ConfigResource("topic", settings.topic(Topic.ROUTES), later)])


def ids_on_partition(stem: str, number: int) -> Iterator[str]:
    names = (f"{stem}-{count}" for count in itertools.count())
    return (name for name in names if partition_of(name, PARTITIONS) == number % PARTITIONS)


class Probe:
    """A fleet with no vehicles on each partition, to see when orders are being answered."""

    def __init__(self, client: AsyncClient, stem: str) -> None:
        self.histories = {
            next(ids_on_partition(stem, n)): FleetHistory() for n in range(PARTITIONS)
        }
        self._client = client
        self._numbers = itertools.count()

    async def create(self) -> None:
        for name in self.histories:
            await self._client.create_fleet(Fleet((), Euclidean(), id=name), search_time=0)

    async def seconds_to_decide(self) -> float:
        began = time.monotonic()
        await asyncio.gather(*map(self._ask, self.histories))
        return time.monotonic() - began

    async def _ask(self, fleet_id: str) -> None:
        order = Order(f"probe-{next(self._numbers)}", Task(Place(), service=0.0))
        self.histories[fleet_id].told.append(await self._client.submit(fleet_id, order))
