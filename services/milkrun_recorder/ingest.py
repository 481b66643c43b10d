"""Following the `history` topic into the database.

There is no consumer group. Every copy reads every partition from the position that its database
holds, and a lock on that position lets one copy write each record. So copies may share a database
or have one each, a dead copy holds up no other, and an emptied database is simply at position 0.
"""

import contextlib
import logging
import sqlite3
import threading
import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Any

from google.protobuf.message import DecodeError
from kafka import TopicPartition
from kafka.errors import KafkaError, UnknownTopicOrPartitionError
from sqlalchemy import Connection
from sqlalchemy.exc import DataError, DBAPIError, IntegrityError, SQLAlchemyError

from milkrun import v1
from milkrun_recorder import schema
from milkrun_recorder.database import Database, cause_of
from milkrun_recorder.positions import Positions
from milkrun_recorder.scrubbing import Scrubber
from milkrun_recorder.writer import Writer
from milkrun_runtime.host import metrics
from milkrun_runtime.kafka import clients
from milkrun_runtime.kafka.dead_letters import dead_letter
from milkrun_runtime.kafka.history import HistoryReader
from milkrun_runtime.kafka.link import KafkaLink
from milkrun_runtime.kafka.topics import Topic
from milkrun_runtime.kafka.unread import Unread, rewinds
from milkrun_runtime.settings import Settings

# A round costs as much as dozens of entries, so rounds are spaced out unless a reader waits.
_ROUND_SECONDS = 0.25
_CHECK_SECONDS = 1.0
_BATCH = 2_000
log = logging.getLogger(__name__)


@dataclass(slots=True)
class _Partition:
    """The records from `since` on have been read, or are next, and are not known to be written."""

    place: Any
    since: int
    reader: HistoryReader = field(default_factory=HistoryReader)


class Ingest:
    """`usable` says that the database answered when last tried, and has the present schema.

    Each of `on_written` is called after a commit, on the thread that runs this.
    """

    def __init__(self, settings: Settings, kafka: KafkaLink, database: Database) -> None:
        self.usable = False
        self.turn_began = time.monotonic()
        self.positions: Positions | None = None
        self.hurry = threading.Event()
        self.on_written: list[Callable[[], object]] = []
        self._settings = settings
        self._kafka = kafka
        self._database = database
        self._scrubber = Scrubber(database)
        self._topic = settings.topic(Topic.HISTORY)

    def run(self, stopping: threading.Event) -> None:
        """Blocks until `stopping` is set. Raises `StartError` if it never could go on."""
        complaint = ""
        while not stopping.is_set():
            self.turn_began = time.monotonic()
            try:
                if not self.usable:
                    schema.migrate(self._database)
                    self.usable, complaint = True, ""
                if self._kafka.checked.wait(0.1):
                    self._kafka.require(Topic.HISTORY)
                    self._follow(stopping)
            except (SQLAlchemyError, sqlite3.Error) as error:
                self.usable = False
                self._database.close()
                if complaint != (complaint := cause_of(error)):
                    log.error("cannot use the database", extra={"cause": complaint})
                stopping.wait(0.5)
            except KafkaError as error:
                log.warning("cannot read the history", extra={"cause": repr(error)})
                stopping.wait(1)

    def _follow(self, stopping: threading.Event) -> None:
        self.positions = positions = Positions(self._database, self._topic, self._topic_id())
        consumer = clients.consumer(
            self._settings, max_poll_records=_BATCH, fetch_max_bytes=4 << 20, fetch_max_wait_ms=500
        )
        with contextlib.closing(consumer):
            places = (TopicPartition(self._topic, n) for n in range(self._kafka.partitions))
            partitions = [_Partition(place, -1) for place in places]
            consumer.assign([each.place for each in partitions])
            next_check = 0.0
            while not stopping.is_set():
                self.turn_began = time.monotonic()
                if self.turn_began >= next_check:
                    self._align(consumer, partitions, positions)
                    next_check = self.turn_began + _CHECK_SECONDS
                self.hurry.clear()
                polled = consumer.poll(timeout_ms=50)
                for each in partitions:
                    self._take(consumer, each, positions, polled.get(each.place, ()))
                metrics.CONSUMER_LAG.labels(Topic.HISTORY).set(lag := _lag(consumer, partitions))
                if lag < _BATCH:
                    self._scrubber.scrub_if_due()
                    self.hurry.wait(self.turn_began + _ROUND_SECONDS - time.monotonic())

    def _topic_id(self) -> str:
        """Empty where the broker is older than Kafka 2.8."""
        with contextlib.closing(clients.admin(self._settings)) as admin:
            (described,) = admin.describe_topics([self._topic])
        if not described["partitions"]:
            raise UnknownTopicOrPartitionError(self._topic)
        return str(described.get("topic_id") or "")

    def _align(self, consumer: Any, partitions: list[_Partition], positions: Positions) -> None:
        """Notices an emptied database even while no record comes."""
        with self._database.reading() as connection:
            stored = positions.read(connection)
        for each in partitions:
            if each.since < 0 or stored.get(each.place.partition, 0) < each.since:
                _seek(consumer, each, stored.get(each.place.partition, 0))

    def _take(
        self, consumer: Any, partition: _Partition, positions: Positions, records: Sequence[Any]
    ) -> None:
        number, position = partition.place.partition, consumer.held_position(partition.place)
        whole, until = [], partition.since
        for record in records:
            if (content := _content(partition.reader, record)) is not None:
                whole.append((record, content))
                until = record.offset + 1
        if position is not None and not partition.reader.within_record:
            until = position  # past the markers of transactions, too
        rewound = any(rewinds(record.value) for record in records)
        if until == partition.since and not rewound:
            return
        with self._database.writing() as connection:
            stored = positions.lock(connection, number)
            if not (rewound or partition.since <= stored <= until):
                return _seek(consumer, partition, stored)
            news = [each for each in whole if rewound or each[0].offset >= stored]
            erased = self._write(connection, news)
            positions.move(connection, number, until)
        partition.since = until
        metrics.ENTRIES_RECORDED.inc(len(news))
        for entry in erased:
            asked = entry.cause != "time"
            metrics.DETAILS_REMOVED.labels("erased" if asked else "expired").inc()
            self._scrubber.note_erasure(asked)
        for listener in self.on_written:
            listener()

    def _write(self, connection: Connection, news: Sequence[tuple[Any, Any]]) -> list[v1.Entry]:
        """Halves a batch that fails until the bad records stand alone, and sets those aside."""
        contents = [content for _, content in news]
        cause = next((each for each in contents if isinstance(each, str)), None)
        if cause is None:
            try:
                with connection.begin_nested():
                    writer = Writer(self._database, connection)
                    writer.write(contents)
                return writer.erased
            except Exception as error:
                if not _is_the_records_fault(error):
                    raise
                cause = cause_of(error)
        if len(news) > 1:
            half = len(news) // 2
            return self._write(connection, news[:half]) + self._write(connection, news[half:])
        with contextlib.closing(clients.producer(self._settings)) as producer:
            letter = dead_letter(news[0][0], cause, "recorder")
            producer.send(self._settings.topic(Topic.DEAD_LETTERS), letter).get(timeout=30)
        return []


def _content(reader: HistoryReader, record: Any) -> v1.HistoryRecord | str | None:
    """The record, or why it cannot be read. None for a tombstone, and for a piece."""
    if isinstance(record.value, Unread):
        return record.value.cause
    try:
        return None if record.value is None else reader.read(record.value)
    except DecodeError:
        return "the record is not protobuf for a HistoryRecord"


def _is_the_records_fault(error: Exception) -> bool:
    """Otherwise it is the database's, and the same records are tried again."""
    if isinstance(error, DBAPIError):
        too_large = str(getattr(error.orig, "sqlstate", "")).startswith("54")
        return too_large or isinstance(error, DataError | IntegrityError)
    cause = getattr(error, "orig", error)
    return isinstance(cause, ValueError | ArithmeticError | LookupError | TypeError)


def _seek(consumer: Any, partition: _Partition, offset: int) -> None:
    if offset < partition.since:
        place = {"partition": partition.place.partition, "offset": offset}
        log.warning("the database has lost records, which are read again", extra=place)
    consumer.seek(partition.place, offset)
    partition.since, partition.reader = offset, HistoryReader()


def _lag(consumer: Any, partitions: Sequence[_Partition]) -> int:
    ends = ((consumer.highwater(each.place) or 0, each.since) for each in partitions)
    return sum(max(0, end - since) for end, since in ends)
