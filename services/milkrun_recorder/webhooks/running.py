"""The webhooks as a part of the recorder: their calls, and the three loops that keep them going."""

import asyncio
import contextlib
import logging
import time
from collections.abc import Callable, Mapping
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from typing import Any

import grpc
from kafka.errors import KafkaError
from sqlalchemy.exc import SQLAlchemyError

from milkrun import v1
from milkrun.client.errors import CallError
from milkrun.v1.webhooks_pb2_grpc import add_WebhookServiceServicer_to_server
from milkrun_recorder.database import Database, cause_of
from milkrun_recorder.reader import RecordReader
from milkrun_recorder.webhooks.backup import WebhookBackup
from milkrun_recorder.webhooks.lease import SenderLease
from milkrun_recorder.webhooks.outbox import Outbox
from milkrun_recorder.webhooks.posting import Poster
from milkrun_recorder.webhooks.queueing import queue_notices
from milkrun_recorder.webhooks.sender import WebhookSender
from milkrun_recorder.webhooks.settings import ListedAddresses, WebhookSettings
from milkrun_recorder.webhooks.subscriptions import WebhookSubscriptions
from milkrun_recorder.webhooks.topic import WebhookTopic
from milkrun_runtime.host import metrics
from milkrun_runtime.host.lifecycle import Host
from milkrun_runtime.kafka.topics import Topic
from milkrun_runtime.settings import from_environment

_QUEUE_SECONDS, _BACKUP_SECONDS, _COUNT_SECONDS = 0.2, 0.5, 2.0
log = logging.getLogger(__name__)


class Webhooks:
    """Give `service` to `Host.listen`, and await `run`, which ends when the host stops.

    Making notices, posting them and copying them to Kafka go on apart, so that neither a broker
    nor a receiver holds up the rest.
    """

    def __init__(self, host: Host, database: Database, reader: RecordReader) -> None:
        self._settings = from_environment(WebhookSettings)
        self._host = host
        self._database = database
        self._reader = reader
        self._topic = WebhookTopic(host.settings, host.kafka)
        self._lease = SenderLease(database, host.settings.instance)
        self._outbox = Outbox(database, self._settings.pauses())
        self._backup = WebhookBackup(database, self._topic)
        self._next_count = 0.0
        addresses = ListedAddresses(self._settings.webhook_addresses)
        calls = WebhookSubscriptions(database, self._topic, self._outbox, addresses)
        servicer = _WebhookServicer(host, reader, calls)
        self.service = add_WebhookServiceServicer_to_server, servicer, "milkrun.v1.WebhookService"

    async def run(self) -> None:
        loop, poster = asyncio.get_running_loop(), Poster(self._settings)
        sender = WebhookSender(self._outbox, poster, self._reader, self._sendable)
        threads = ThreadPoolExecutor(2, "webhooks")
        steps = {self._queue: _QUEUE_SECONDS, self._keep: _BACKUP_SECONDS}
        queueing, keeping = (loop.run_in_executor(threads, self._repeat, *s) for s in steps.items())
        try:
            await sender.run(self._host.stopping.is_set)
        finally:
            self._host.stop()
            await poster.close()
            await asyncio.wait([queueing, keeping], timeout=2)
            await asyncio.wait([loop.run_in_executor(threads, self._leave)], timeout=2)
            threads.shutdown(wait=False, cancel_futures=True)

    def _sendable(self) -> Mapping[str, v1.StoredWebhook]:
        return self._topic.known.webhooks if self._lease.held else {}

    def _repeat(self, step: Callable[[], bool], pause: float) -> None:
        """A step says whether it has more to do at once. An idle one takes a tenth of the time at
        most, however many webhooks there are."""
        complaint = ""
        while not self._host.stopping.is_set():
            began = time.thread_time()
            try:
                more, complaint = step(), ""
            except Exception as error:
                if complaint != (complaint := cause_of(error)):
                    log.warning("webhooks are held up", extra={"cause": complaint})
                more = False
            if not more:
                self._host.stopping.wait(min(max(pause, 9 * (time.thread_time() - began)), 2))

    def _queue(self) -> bool:
        """With no webhook at all, the database is left alone."""
        known = self._topic.known
        if known.webhooks or known.saved:
            self._lease.renew()
        webhooks = self._sendable()
        if time.monotonic() >= self._next_count:
            self._next_count = time.monotonic() + _COUNT_SECONDS
            waiting, delay = self._outbox.backlog() if webhooks else (0, 0.0)
            metrics.WEBHOOKS_WAITING.set(waiting)
            metrics.WEBHOOK_DELAY.set(delay)
        return bool(webhooks) and queue_notices(self._database, webhooks)

    def _keep(self) -> bool:
        if not _has_kafka(self._host) or Topic.WEBHOOKS in self._host.kafka.lacking:
            return False
        known = self._topic.catch_up()
        return self._lease.held and self._backup.step(known)

    def _leave(self) -> None:
        """What fails here only makes the next sender wait for the lease."""
        with contextlib.suppress(Exception):
            if self._lease.held:
                self._lease.give_up()
        self._topic.close()


class _WebhookServicer:
    def __init__(self, host: Host, reader: RecordReader, calls: WebhookSubscriptions) -> None:
        self._host = host
        self._reader = reader
        self._calls = calls
        self._threads = ThreadPoolExecutor(2, "webhook-calls")

    def __getattr__(self, method: str) -> Any:
        return partial(self._answer, getattr(self._calls, method))

    async def _answer(self, call: Callable[[Any], Any], request: Any, _context: object) -> Any:
        if fault := self._host.kafka.lacking.get(Topic.WEBHOOKS):
            raise CallError(grpc.StatusCode.FAILED_PRECONDITION, f"webhooks need a topic: {fault}")
        if isinstance(request, v1.CreateWebhookRequest):
            # A new webhook starts at the end of the record, which must hold all that is past.
            await self._reader.catch_up(request.fleet_id)
        absent = "Kafka"
        try:
            if _has_kafka(self._host):
                return await asyncio.wrap_future(self._threads.submit(call, request))
        except (KafkaError, SQLAlchemyError) as error:
            log.warning("a call about webhooks failed", extra={"cause": cause_of(error)})
            absent = absent if isinstance(error, KafkaError) else "the record's database"
        raise CallError(grpc.StatusCode.UNAVAILABLE, f"{absent} does not answer; repeat the call")


def _has_kafka(host: Host) -> bool:
    return host.kafka.checked.is_set() and not host.kafka.down
