"""What calls need of the `history` topic: where it ends, and a way to add to it."""

import contextlib
import threading
from collections.abc import Sequence
from typing import Any

import grpc
from kafka import TopicPartition
from kafka.errors import KafkaError

from milkrun.client.errors import CallError
from milkrun_runtime.kafka import clients
from milkrun_runtime.kafka.link import KafkaLink
from milkrun_runtime.kafka.topics import Topic, partition_of
from milkrun_runtime.settings import Settings

_PATIENCE_MS = 5_000
_WRITE_SECONDS = 15


class HistoryLog:
    """Its methods block, and may be called from several threads."""

    def __init__(self, settings: Settings, kafka: KafkaLink) -> None:
        self._settings = settings
        self._kafka = kafka
        self._topic = settings.topic(Topic.HISTORY)
        self._lock = threading.Lock()
        self._consumers: dict[str, Any] = {}
        self._producer: Any = None

    def partition_of(self, fleet_id: str) -> int:
        return partition_of(fleet_id, self._kafka.partitions)

    def end(self, fleet_id: str, committed: bool = False) -> int | None:
        """None while Kafka is known to be down. Open transactions count, unless `committed`."""
        place = TopicPartition(self._topic, self.partition_of(fleet_id))
        level = "read_committed" if committed else "read_uncommitted"
        with self._lock, contextlib.suppress(KafkaError):
            if self._kafka.checked.is_set() and not self._kafka.down:
                if level not in self._consumers:
                    self._consumers[level] = clients.consumer(
                        self._settings, isolation_level=level, bootstrap_timeout_ms=_PATIENCE_MS
                    )
                return int(self._consumers[level].end_offsets([place], _PATIENCE_MS)[place])
        if self._kafka.down:
            return None
        raise _no_kafka()

    def append(self, fleet_id: str, records: Sequence[tuple[bytes, bytes]]) -> None:
        try:
            if self._kafka.down or not self._kafka.checked.is_set():
                raise KafkaError
            with self._lock:
                self._producer = self._producer or clients.producer(
                    self._settings, max_block_ms=1000 * _WRITE_SECONDS
                )
            number = self.partition_of(fleet_id)
            for sent in [
                self._producer.send(self._topic, v, k, partition=number) for k, v in records
            ]:
                sent.get(timeout=_WRITE_SECONDS)
        except KafkaError:
            raise _no_kafka() from None

    def close(self) -> None:
        for consumer in self._consumers.values():
            consumer.close(timeout_ms=1_000)
        if self._producer:
            self._producer.close(0)


def _no_kafka() -> CallError:
    return CallError(grpc.StatusCode.UNAVAILABLE, "Kafka does not answer")
