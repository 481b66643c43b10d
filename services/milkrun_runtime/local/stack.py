"""The six services as child processes, over a Kafka and a Redis."""

import contextlib
import dataclasses
import functools
import http.client
import os
import sys
from collections.abc import Iterator, Mapping
from pathlib import Path

from milkrun_runtime import SERVICES
from milkrun_runtime.local.kafka_server import KafkaServer
from milkrun_runtime.local.process import LOOPBACK, Child, free_port, scratch_folder
from milkrun_runtime.local.redis_server import RedisServer
from milkrun_runtime.settings import Settings, to_environment

# On a first run the scheduler and the solver compile their kernels before they are ready.
READY_SECONDS = 600.0


class Service(Child):
    """One copy of a service. It keeps its ports when it is started again."""

    def __init__(
        self, name: str, settings: Settings, folder: Path, environment: Mapping[str, str]
    ) -> None:
        self.settings = settings
        inherited = {k: v for k, v in os.environ.items() if not k.startswith("MILKRUN_")}
        super().__init__(
            name,
            [sys.executable, "-P", "-m", "milkrun_runtime", name],
            folder / f"{settings.instance}.log",
            {**inherited, **environment, **to_environment(settings)},
        )

    @property
    def address(self) -> str:
        return f"{LOOPBACK}:{self.settings.port}"

    @property
    def metrics(self) -> str:
        return f"{LOOPBACK}:{self.settings.metrics_port}"

    def get(self, path: str) -> tuple[int, str]:
        with contextlib.closing(http.client.HTTPConnection(self.metrics, timeout=5)) as connection:
            connection.request("GET", path)
            response = connection.getresponse()
            return response.status, response.read().decode()

    def is_ready(self) -> bool:
        try:
            return self.get("/readyz")[0] == 200
        except (OSError, http.client.HTTPException):
            return False

    def wait_ready(self) -> None:
        self.wait_until(self.is_ready, READY_SECONDS)


class Stack:
    """`copies` says how many of each service run; by default, one of each.

    `ports` gives a service's first copy its gRPC and metrics ports; all others are free ones.
    `environment` holds further variables for every service. No `MILKRUN_*` is inherited.
    Unless `settings` name a database, the record is a file in `data`, or else beside the logs.
    """

    def __init__(
        self,
        settings: Settings,
        logs: Path,
        *,
        copies: Mapping[str, int] | None = None,
        ports: Mapping[str, tuple[int, int]] | None = None,
        http_port: int | None = None,
        environment: Mapping[str, str] | None = None,
        data: Path | None = None,
    ) -> None:
        wanted = dict.fromkeys(SERVICES, 1) if copies is None else copies
        places = {
            name: [(free_port(), free_port()) for _ in range(wanted.get(name) or 1)]
            for name in SERVICES
        }
        for name, fixed in (ports or {}).items():
            places[name][0] = fixed
        self.settings = dataclasses.replace(
            settings,
            host=LOOPBACK,
            http_port=http_port or free_port(),
            solver=",".join(f"{LOOPBACK}:{port}" for port, _ in places["solver"]),
            tracker=f"{LOOPBACK}:{places['tracker'][0][0]}",
            estimator=f"{LOOPBACK}:{places['estimator'][0][0]}",
            recorder=",".join(f"{LOOPBACK}:{port}" for port, _ in places["recorder"]),
            data_dir=str(data or logs),
        )
        self.services: dict[str, list[Service]] = {name: [] for name in SERVICES}
        for name, count in wanted.items():
            for copy, (port, metrics_port) in enumerate(places[name][:count]):
                own = dataclasses.replace(
                    self.settings,
                    port=port,
                    metrics_port=metrics_port,
                    http_port=free_port() if copy else self.settings.http_port,
                    instance=f"{name}-{copy}",
                )
                self.services[name].append(Service(name, own, logs, environment or {}))

    def __iter__(self) -> Iterator[Service]:
        return (service for copies in self.services.values() for service in copies)

    def __enter__(self) -> "Stack":
        try:
            self.start()
        except BaseException:
            self.stop(grace=0)
            raise
        return self

    def __exit__(self, *_: object) -> None:
        self.stop()

    def address(self, name: str = "intake") -> str:
        return self.services[name][0].address

    def metrics(self, name: str) -> str:
        return self.services[name][0].metrics

    @property
    def http(self) -> str:
        return f"http://{LOOPBACK}:{self.settings.http_port}"

    def start(self) -> None:
        """Start every copy that is not running, and wait until all are ready."""
        for service in self:
            if not service.running:
                service.start()
        for service in self:
            service.wait_until(functools.partial(self._is_ready, service), READY_SECONDS)

    def check(self) -> None:
        """Raise `StartError` if a service has ended."""
        for service in self:
            service.check()

    def stop(self, grace: float = 15.0) -> None:
        for service in self:
            service.ask_to_stop()
        for service in self:
            service.stop(grace)

    def _is_ready(self, service: Service) -> bool:
        self.check()
        return service.is_ready()


@contextlib.contextmanager
def private_servers(brokers: int = 1) -> Iterator[tuple[Path, KafkaServer, RedisServer]]:
    """A scratch folder, Kafka and Redis on free ports. All of it is gone afterwards."""
    with scratch_folder() as folder:
        kafka, redis = KafkaServer(folder / "kafka", brokers=brokers), RedisServer(folder)
        with kafka, redis:
            yield folder, kafka, redis


@contextlib.contextmanager
def private_stack() -> Iterator[Stack]:
    with private_servers() as (folder, kafka, redis):
        settings = Settings(kafka=kafka.address, redis=redis.address, partitions=1)
        with Stack(settings, folder / "logs") as stack:
            yield stack
