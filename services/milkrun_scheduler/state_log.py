"""A partition's recorded state, and the transactions that change it."""

import contextlib
import queue
import threading
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from typing import Any

from kafka import TopicPartition

from milkrun_runtime.kafka import clients
from milkrun_runtime.kafka.parts import split
from milkrun_runtime.kafka.records import report_deleted_state
from milkrun_runtime.kafka.topics import HISTORY_TOPICS, Topic
from milkrun_runtime.kafka.unread import Unread
from milkrun_runtime.settings import Settings

# A transaction left open by a dead scheduler holds back readers until its successor aborts it.
_TRANSACTION_TIMEOUT_MS = 20_000
PATIENCE_SECONDS = 8.0
_WRITTEN = (Topic.STATE, Topic.DECISIONS, Topic.ROUTES, Topic.DEAD_LETTERS)


@dataclass(slots=True)
class Transaction:
    """`state` maps a key to its new value, or to None to delete it."""

    state: dict[str, bytes | None] = field(default_factory=dict)
    records: list[tuple[Topic, bytes | None, bytes | None]] = field(default_factory=list)


class _TimedCalls:
    """Gives calls a deadline. kafka-python's transactional ones have none, and never return if
    their coordinator dies as they connect to it."""

    def __init__(self) -> None:
        self._calls: queue.SimpleQueue[Callable[[], None] | None] = queue.SimpleQueue()
        self._outcomes: queue.SimpleQueue[Exception | None] = queue.SimpleQueue()
        threading.Thread(target=self._serve, name="state-log", daemon=True).start()

    def call(self, function: Callable[[], None]) -> None:
        self._calls.put(function)
        try:
            error = self._outcomes.get(timeout=PATIENCE_SECONDS)
        except queue.Empty:
            raise TimeoutError(f"Kafka gave no answer in {PATIENCE_SECONDS:g} s") from None
        if error:
            raise error

    def close(self) -> None:
        self._calls.put(None)

    def _serve(self) -> None:
        while function := self._calls.get():
            try:
                function()
            except Exception as error:
                self._outcomes.put(error)
            else:
                self._outcomes.put(None)


class StateLog:
    """Opening one fences the partition's previous writer, and aborts what it left unfinished.

    A value too large for one record goes on in records keyed `KEY#1`, `KEY#2` and so on.
    After any error the state log is useless: close it and open another.
    """

    def __init__(self, settings: Settings, partition: int, recording: bool = True) -> None:
        self._settings = settings
        self._history = HISTORY_TOPICS if recording else ()
        self._extents: dict[Topic, tuple[int, int]] = {}
        self._partition = partition
        self._part_counts: dict[str, int] = {}
        self._producer = clients.producer(
            settings,
            transactional_id=settings.topic(f"scheduler-{partition}"),
            transaction_timeout_ms=_TRANSACTION_TIMEOUT_MS,
            max_block_ms=10_000,
            batch_size=256 << 10,
            # Nothing waits this long: the commit sends all at once.
            linger_ms=1_000,
        )
        self._timed = _TimedCalls()
        try:
            self._timed.call(self._producer.init_transactions)
            for topic in (*_WRITTEN, *self._history):
                self._producer.partitions_for(settings.topic(topic))
        except BaseException:
            self.close()
            raise

    def load(self, stopping: threading.Event, topic: Topic = Topic.STATE) -> dict[str, bytes]:
        """The last committed value of each key."""
        values: dict[str, bytes] = {}
        for record in self._records(topic, stopping):
            if isinstance(record.value, Unread):
                # Any record may be the only copy of an accepted order, so none can be skipped.
                raise OSError(f"{record.topic}:{record.partition}: {record.value.cause}")
            if record.value is None:
                values.pop(record.key.decode(), None)
            else:
                values[record.key.decode()] = record.value
        for key in [key.removesuffix("#1") for key in values if key.endswith("#1")]:
            parts = [values[key]]
            while (part := values.pop(f"{key}#{len(parts)}", None)) is not None:
                parts.append(part)
            values[key] = b"".join(parts)
            self._part_counts[key] = len(parts)
        return values

    def is_empty(self, topic: Topic) -> bool:
        """As it was when the log was last loaded."""
        start, end = self._extents[topic]
        return start == end

    def commit(self, transaction: Transaction) -> None:
        """Blocks until all of it is durable, or raises."""
        self._producer.begin_transaction()
        sent = [
            self._send(Topic.STATE, part_key.encode(), part)
            for key, value in transaction.state.items()
            for part_key, part in self._parts(key, value)
        ]
        sent += [self._send(*record) for record in transaction.records]
        self._timed.call(self._producer.commit_transaction)
        # When a fenced producer's records are refused, kafka-python still reports a commit.
        for future in sent:
            if not future.succeeded():
                raise future.exception or TimeoutError("a record was not confirmed")

    def close(self) -> None:
        self._timed.close()
        self._producer.close(timeout=0)

    def _send(self, topic: Topic, key: bytes | None, value: bytes | None) -> Any:
        return self._producer.send(
            self._settings.topic(topic), value, key, partition=self._partition
        )

    def _parts(self, key: str, value: bytes | None) -> Iterator[tuple[str, bytes | None]]:
        parts = [] if value is None else split(value)
        for number in range(max(len(parts), self._part_counts.pop(key, 1))):
            yield (
                f"{key}#{number}" if number else key,
                parts[number] if number < len(parts) else None,
            )
        if len(parts) > 1:
            self._part_counts[key] = len(parts)

    def _measure(self) -> None:
        topics = {self._place(topic): topic for topic in (Topic.STATE, *self._history)}
        # A committed reader's end would stop short of a transaction whose marker is on its way.
        with self._reader(isolation_level="read_uncommitted") as consumer:
            starts = consumer.beginning_offsets(list(topics))
            ends = consumer.end_offsets(list(topics))
        self._extents = {topic: (starts[place], ends[place]) for place, topic in topics.items()}

    def _place(self, topic: Topic) -> Any:
        return TopicPartition(self._settings.topic(topic), self._partition)

    def _records(self, topic: Topic, stopping: threading.Event) -> Iterator[Any]:
        if topic is Topic.STATE or not self._extents:
            self._measure()
        partition, (start, end) = self._place(topic), self._extents[topic]
        if start:
            report_deleted_state(self._settings, topic, [self._partition])
        if start == end:
            return
        with self._reader(max_poll_records=10_000) as consumer:
            consumer.assign([partition])
            consumer.seek(partition, start)
            while consumer.held_position(partition) < end:
                if stopping.is_set():
                    raise InterruptedError("stopped while loading")
                yield from consumer.poll(timeout_ms=50).get(partition, ())

    def _reader(self, **options: Any) -> contextlib.closing[Any]:
        consumer = clients.consumer(self._settings, fetch_max_wait_ms=20, **options)
        return contextlib.closing(consumer)
