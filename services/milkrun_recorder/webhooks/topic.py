"""The compacted `webhooks` topic: each webhook, its cursor, and its undelivered notices."""

import logging
import threading
import time
from collections.abc import Collection, Iterable, Iterator
from dataclasses import dataclass, field
from typing import Any, NamedTuple
from urllib.parse import quote, unquote

from google.protobuf.message import DecodeError
from kafka import TopicPartition
from kafka.errors import KafkaTimeoutError

from milkrun import v1
from milkrun_runtime.kafka import clients
from milkrun_runtime.kafka.link import KafkaLink
from milkrun_runtime.kafka.records import read_topic
from milkrun_runtime.kafka.topics import Topic, partition_of
from milkrun_runtime.kafka.unread import Unread
from milkrun_runtime.settings import Settings

QUEUED = "queued"
_PATIENCE_SECONDS = 10
log = logging.getLogger(__name__)


class WebhookKey(NamedTuple):
    """`part` is empty for the webhook itself, `QUEUED` for its cursor, or a notice's sequence."""

    fleet_id: str
    webhook_id: str
    part: str = ""

    def written(self) -> bytes:
        return "/".join(filter(None, (quote(self.fleet_id, safe=""), *self[1:]))).encode()


@dataclass(slots=True)
class KnownWebhooks:
    """Both are by webhook id. `saved` has the fleet and the cursor of every webhook that has more
    in the topic than itself, deleted ones included. A cursor is empty until one is written."""

    webhooks: dict[str, v1.StoredWebhook] = field(default_factory=dict)
    saved: dict[str, tuple[str, str]] = field(default_factory=dict)

    def take(self, key: WebhookKey, value: bytes | None) -> None:
        if value is None and key.part in ("", QUEUED):
            (self.saved if key.part else self.webhooks).pop(key.webhook_id, None)
        elif value is not None and not key.part:
            self.webhooks[key.webhook_id] = v1.StoredWebhook.FromString(value)
        elif value is not None and key.part == QUEUED:
            self.saved[key.webhook_id] = key.fleet_id, value.decode()
        elif value is not None:
            self.saved.setdefault(key.webhook_id, (key.fleet_id, ""))


class WebhookTopic:
    """For any thread. `known` is replaced and never changed, so it can be read with no lock.

    Every method blocks, and raises Kafka's own errors.
    """

    def __init__(self, settings: Settings, kafka: KafkaLink) -> None:
        self.known = KnownWebhooks()
        self._settings = settings
        self._kafka = kafka
        self._name = settings.topic(Topic.WEBHOOKS)
        self._consumer: Any = None
        self._producer: Any = None
        self._reading, self._writing = threading.Lock(), threading.Lock()

    def catch_up(self) -> KnownWebhooks:
        """All that any copy had written when this was called."""
        with self._reading:
            # After a failure all is read again: a tombstone may have come and gone meanwhile.
            before = self.known if self._consumer else KnownWebhooks()
            known = KnownWebhooks(dict(before.webhooks), dict(before.saved))
            try:
                for key, value in _understood(self._unread()):
                    try:
                        known.take(key, value)
                    except (DecodeError, UnicodeDecodeError):
                        log.error("skipped a damaged record of the webhooks topic")
            except Exception:
                self._close_consumer()
                raise
            self.known = known
            return known

    def write(self, records: Iterable[tuple[WebhookKey, bytes | None]]) -> None:
        """Returns once all are durable. A value of None deletes its key."""
        with self._writing:
            try:
                self._producer = self._producer or clients.producer(
                    self._settings, max_block_ms=1000 * _PATIENCE_SECONDS
                )
                sent = [self._send(key, value) for key, value in records]
                self._producer.flush(timeout=_PATIENCE_SECONDS)
                for future in sent:
                    future.get(timeout=0)
            except Exception:
                # An idempotent producer can stay broken after a failed write.
                self._close_producer()
                raise

    def notices_of(self, webhook_ids: Collection[str]) -> dict[WebhookKey, bytes]:
        """Reads the whole topic."""
        found: dict[WebhookKey, bytes] = {}
        for key, value in _understood(read_topic(self._settings, Topic.WEBHOOKS)):
            if key.webhook_id in webhook_ids and key.part not in ("", QUEUED):
                if value is None:
                    found.pop(key, None)
                else:
                    found[key] = value
        return found

    def close(self) -> None:
        with self._reading, self._writing:
            self._close_consumer()
            self._close_producer()

    def _send(self, key: WebhookKey, value: bytes | None) -> Any:
        number = partition_of(key.fleet_id, self._kafka.partitions)
        return self._producer.send(self._name, value, key.written(), partition=number)

    def _unread(self) -> Iterator[Any]:
        partitions = [TopicPartition(self._name, n) for n in range(self._kafka.partitions)]
        patience = 1000 * _PATIENCE_SECONDS
        if self._consumer is None:
            self._consumer = clients.consumer(self._settings, fetch_max_wait_ms=20)
            self._consumer.assign(partitions)
            for partition, start in self._consumer.beginning_offsets(partitions, patience).items():
                self._consumer.seek(partition, start)
        consumer, deadline = self._consumer, time.monotonic() + _PATIENCE_SECONDS
        ends = consumer.end_offsets(partitions, patience)
        while any(consumer.held_position(each) < ends[each] for each in partitions):
            for records in consumer.poll(timeout_ms=100).values():
                yield from records
                deadline = time.monotonic() + _PATIENCE_SECONDS
            if time.monotonic() > deadline:
                raise KafkaTimeoutError(f"{self._name} gave no record")

    def _close_consumer(self) -> None:
        consumer, self._consumer = self._consumer, None
        if consumer:
            consumer.close(timeout_ms=1_000)

    def _close_producer(self) -> None:
        producer, self._producer = self._producer, None
        if producer:
            producer.close(0)


def _understood(records: Iterable[Any]) -> Iterator[tuple[WebhookKey, bytes | None]]:
    for record in records:
        fleet, *rest = (record.key or b"").decode(errors="replace").split("/")
        if len(rest) in (1, 2) and not isinstance(record.value, Unread):
            yield WebhookKey(unquote(fleet), *rest), record.value
