"""The one lifecycle of a service: start, listen, become ready, and stop on SIGTERM.

A service is `async def serve(host)` in `milkrun_NAME.service`. It returns once `host.stopped()`
has; raising ends the process with status 1, for the supervisor to start it again.
"""

import asyncio
import importlib
import logging
import os
import signal
import threading
from collections.abc import Callable
from typing import Any

import grpc
import uvloop
from grpc_health.v1 import health, health_pb2, health_pb2_grpc
from grpc_reflection.v1alpha import reflection

from milkrun.errors import InputError
from milkrun_runtime import access
from milkrun_runtime.errors import StartError
from milkrun_runtime.host import logs, metrics
from milkrun_runtime.host.probes import serve_probes
from milkrun_runtime.kafka.link import KafkaLink
from milkrun_runtime.settings import Settings

STOP_SECONDS = 20.0
log = logging.getLogger(__name__)


class Host:
    """What a service is given. `stopping` is for threads, and `stopped()` for coroutines."""

    def __init__(self, name: str, settings: Settings) -> None:
        self.name = name
        self.settings = settings
        self.kafka = KafkaLink(settings)
        self.port = settings.port
        self.stopping = threading.Event()
        self.ready = False
        self.stalled = False
        self.failure: Exception | None = None
        self.probes = {
            "/healthz": lambda: "stalled" if self.stalled else None,
            "/readyz": lambda: None if self.ready else "not ready",
        }
        self._loop = asyncio.get_running_loop()
        self._stopped = asyncio.Event()
        self._health = health.aio.HealthServicer()
        self._served = [""]
        self._server: grpc.aio.Server | None = None

    async def listen(
        self,
        add: Callable[[Any, Any], None] | None = None,
        servicer: object = None,
        service_name: str = "",
        *more: tuple[Callable[[Any, Any], None], object, str],
    ) -> None:
        """Serve health and reflection over gRPC, and `servicer` if there is one.

        Each of `more` gives the same three for a further service on the same port.
        """
        server = access.grpc_server(self.settings)
        for register, handlers, name in [(add, servicer, service_name), *more] if add else ():
            register(handlers, server)
            self._served.append(name)
        health_pb2_grpc.add_HealthServicer_to_server(self._health, server)
        listed = [*self._served[1:], health.SERVICE_NAME, reflection.SERVICE_NAME]
        reflection.enable_server_reflection(listed, server)
        self.port = access.bind(server, self.settings)
        await self._publish_health()
        await server.start()
        self._server = server

    def set_ready(self, ready: bool = True) -> None:
        """May be called from any thread."""
        ready = ready and not (self.stopping.is_set() or self.stalled)
        if ready != self.ready:
            self.ready = ready
            metrics.READY.set(ready)
            log.info("ready" if ready else "not ready", extra={"port": self.port})
            asyncio.run_coroutine_threadsafe(self._publish_health(), self._loop)

    def set_stalled(self, stalled: bool) -> None:
        """A stalled copy fails `/healthz`, for its supervisor to replace it."""
        self.stalled = stalled
        metrics.STALLED.set(stalled)

    async def wait_for_topics(self, ready_without: bool = False) -> bool:
        """False if the service stops first. `ready_without` is for one that has reads to serve."""
        while not (self.kafka.checked.is_set() or self.stopping.is_set()):
            self.set_ready(ready_without and self.kafka.down)
            await asyncio.sleep(0.05)
        return not self.stopping.is_set()

    def stop(self) -> None:
        self.stopping.set()
        self.set_ready(False)
        self._loop.call_soon_threadsafe(self._stopped.set)

    async def stopped(self) -> None:
        await self._stopped.wait()

    async def close(self) -> None:
        self.stop()
        if self._server:
            await self._server.stop(grace=1)

    async def _publish_health(self) -> None:
        statuses = health_pb2.HealthCheckResponse
        for name in self._served:
            await self._health.set(name, statuses.SERVING if self.ready else statuses.NOT_SERVING)


def run(name: str, settings: Settings) -> int:
    """Run a service to its end, and return the exit status."""
    logs.configure(name, settings)
    try:
        uvloop.run(_live(name, settings))
    except InputError as error:
        log.error(str(error))
        return 2
    except StartError as error:
        log.error(str(error))
        return 1
    except Exception:
        log.exception("failed")
        return 1
    log.info("stopped")
    return 0


async def _live(name: str, settings: Settings) -> None:
    access.check_settings(settings)
    host = Host(name, settings)
    for number in (signal.SIGTERM, signal.SIGINT):
        asyncio.get_running_loop().add_signal_handler(number, host.stop)
    threading.Thread(target=_end_a_stuck_stop, args=[host.stopping], daemon=True).start()
    with serve_probes(settings.host, settings.metrics_port, host.probes):
        try:
            service = importlib.import_module(f"milkrun_{name}.service")
            if name != "solver":
                threading.Thread(target=_keep_kafka, args=[host], daemon=True).start()
            await service.serve(host)
        finally:
            await host.close()
    if host.failure:
        raise host.failure


def _keep_kafka(host: Host) -> None:
    """Beside the service, so that one can start and serve reads while Kafka is down."""
    try:
        host.kafka.keep(host.stopping)
    except Exception as error:
        if not host.stopping.is_set():
            host.failure = error
            host.stop()


def _end_a_stuck_stop(stopping: threading.Event) -> None:
    """A client blocked on a dead broker must not keep the process. Kafka has all that matters."""
    stopping.wait()
    threading.Event().wait(STOP_SECONDS)
    log.error("did not stop in time")
    os._exit(1)
