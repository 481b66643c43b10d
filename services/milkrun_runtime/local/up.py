"""What `milkrun up` does: start everything, say where it is, and stop it all at the end."""

import contextlib
import dataclasses
import fcntl
import os
import signal
import sys
import time
from collections.abc import Iterator
from pathlib import Path

from kafka.errors import KafkaError
from redis import RedisError

from milkrun.errors import InputError
from milkrun_runtime import SERVICES
from milkrun_runtime.errors import StartError
from milkrun_runtime.kafka import topics
from milkrun_runtime.local.kafka_server import KafkaServer
from milkrun_runtime.local.process import Child, is_free
from milkrun_runtime.local.redis_server import RedisServer
from milkrun_runtime.local.stack import Stack
from milkrun_runtime.redis import connections
from milkrun_runtime.settings import (
    GRPC_PORTS,
    METRICS_PORTS,
    RECORD_FILE,
    Settings,
    from_environment,
    variable,
)

KAFKA_PORT = 9092
REDIS_PORT = 6379


def stay_up(folder: Path, kafka: str | None, redis: str | None, free_ports: bool) -> None:
    given = dict(os.environ)
    if kafka:
        given["MILKRUN_KAFKA"] = kafka
    if redis:
        given["MILKRUN_REDIS"] = redis if "://" in redis else f"redis://{redis}"
    settings = from_environment(Settings, given)
    ports = {} if free_ports else {s: (GRPC_PORTS[s], METRICS_PORTS[s]) for s in SERVICES}
    http_port = None if free_ports else settings.http_port
    for number in (signal.SIGINT, signal.SIGTERM, signal.SIGHUP):
        signal.signal(number, signal.default_int_handler)
    with contextlib.suppress(KeyboardInterrupt), contextlib.ExitStack() as running:
        running.enter_context(_locked(folder))
        _require_free([http_port, *(port for pair in ports.values() for port in pair)])
        _require_database(settings.database)
        servers: list[Child] = []
        if not given.get("MILKRUN_KAFKA"):
            own_kafka = KafkaServer(folder / "kafka", port=_usual(KAFKA_PORT, free_ports))
            print("Starting Kafka", file=sys.stderr)
            settings = dataclasses.replace(settings, kafka=running.enter_context(own_kafka).address)
            servers += own_kafka.brokers
        if not given.get("MILKRUN_REDIS"):
            own_redis = RedisServer(folder / "logs", port=_usual(REDIS_PORT, free_ports))
            settings = dataclasses.replace(settings, redis=running.enter_context(own_redis).address)
            servers.append(own_redis.child)
        _require_servers(settings)
        print("Starting the services (the first start compiles the engine)", file=sys.stderr)
        stack = Stack(
            settings,
            folder / "logs",
            ports=ports,
            http_port=http_port,
            environment=given,
            data=folder,
        )
        print(_addresses(running.enter_context(stack), folder), flush=True)
        while True:
            for child in (*servers, *stack):
                child.check()
            time.sleep(0.5)


@contextlib.contextmanager
def _locked(folder: Path) -> Iterator[None]:
    folder.mkdir(parents=True, exist_ok=True)
    with (folder / "lock").open("w") as lock:
        try:
            fcntl.flock(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            raise StartError(f"Another `milkrun up` is using {folder}") from None
        yield


def _usual(port: int, free_ports: bool) -> int | None:
    """Many machines already run a Redis or a Kafka. Ours then moves aside."""
    return port if not free_ports and is_free(port) else None


def _require_free(ports: list[int | None]) -> None:
    if taken := [str(port) for port in ports if port and not is_free(port)]:
        raise StartError(f"Port {', '.join(taken)} is in use. Free it, or pass --free-ports")


def _require_servers(settings: Settings) -> None:
    try:
        with connections.connect(settings) as client:
            client.ping()
    except RedisError as error:
        raise StartError(f"Cannot use Redis at {_place(settings.redis)}: {error}") from error
    try:
        topics.ensure_topics(settings)
    except KafkaError as error:
        raise StartError(f"Cannot use Kafka at {settings.kafka}: {error}") from error


def _require_database(url: str) -> None:
    """The recorder would wait for its database without a word on this terminal."""
    if url.startswith("postgres"):
        import psycopg

        try:
            psycopg.connect(url.replace("+psycopg://", "://", 1), connect_timeout=10).close()
        except psycopg.OperationalError as error:
            raise StartError(f"Cannot use PostgreSQL at {_place(url)}: {error}") from None
        except psycopg.Error:
            raise InputError(variable("database"), "cannot be read as a URL") from None


def _place(url: str) -> str:
    """The URL without its login and its options."""
    scheme, _, rest = url.partition("://")
    return f"{scheme}://{rest.rpartition('@')[2].partition('?')[0]}"


def _addresses(stack: Stack, folder: Path) -> str:
    secured = os.environ.get("MILKRUN_TLS_CERT_FILE")
    web = stack.http.replace("http:", "https:") if secured else stack.http
    database = stack.settings.database
    rows = [
        ("console", f"{web}/console/"),
        ("http", web),
        *((s.name, f"{s.address}  metrics http://{s.metrics}/metrics") for s in stack),
        ("kafka", stack.settings.kafka),
        ("redis", _place(stack.settings.redis)),
        ("record", _place(database) if database else str(folder / RECORD_FILE)),
        ("logs", str(folder / "logs")),
    ]
    lines = (f"  {name:<10} {place}" for name, place in rows)
    return "\n".join([*lines, "milkrun is up. Ctrl-C stops it."])
