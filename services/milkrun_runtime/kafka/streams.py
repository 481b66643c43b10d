"""A Faust agent over one topic and one table, which loses nothing when it is killed.

Faust's own exactly-once mode gave wrong counts after `kill -9`, so a batch is made durable in
three steps: its outputs, then its table rows, then its input offsets. A crash between two steps
repeats work and skips none, so handlers must be idempotent by event id.
"""

import asyncio
import contextlib
import logging
import time
from collections.abc import Awaitable, Callable, Iterator, Mapping
from dataclasses import dataclass, field
from typing import Any, Generic, TypeVar

import faust
from faust.exceptions import ProducerSendError
from faust.serializers.codecs import Codec
from faust.types import Message
from kafka.errors import KafkaError

from milkrun.errors import InputError
from milkrun_runtime.access import caller
from milkrun_runtime.access.guard import Guard
from milkrun_runtime.access.settings import AccessSettings
from milkrun_runtime.errors import StartError
from milkrun_runtime.host import metrics
from milkrun_runtime.host.lifecycle import Host
from milkrun_runtime.kafka import records
from milkrun_runtime.kafka.dead_letters import MAX_KEY_BYTES, MAX_VALUE_BYTES, dead_letter
from milkrun_runtime.kafka.faust_app import new_app
from milkrun_runtime.kafka.patches.faust_streaming import MendedEvent
from milkrun_runtime.kafka.topics import Topic, partition_of
from milkrun_runtime.kafka.unread import Unread, rewinds
from milkrun_runtime.settings import from_environment

ROW_FORMAT = "v1"
MAX_BATCH = 2000
# Rows that produced no output wait this long, so that many pings cost one write.
ROW_DELAY_SECONDS = 0.5
# A header, since a topic may be set to replace or refuse the timestamp that a producer gives.
_FIRST_TIMESTAMP = "milkrun-timestamp"
_SENDER = "milkrun-asked-by"
_Row = TypeVar("_Row")
_Headers = list[tuple[str, bytes]] | None
log = logging.getLogger(__name__)


class _RowCodec(Codec):
    def __init__(self, encode: Callable[[Any], bytes], decode: Callable[[bytes], Any]) -> None:
        super().__init__()
        self._encode, self._decode = encode, decode

    def _dumps(self, row: Any) -> bytes:
        return self._encode(row)

    def _loads(self, value: bytes) -> Any:
        return self._decode(value)


@dataclass(slots=True)
class _Unflushed(Generic[_Row]):
    outputs: list[tuple[Topic, bytes | None, bytes, _Headers]] = field(default_factory=list)
    rows: dict[tuple[str, str], _Row | None] = field(default_factory=dict)
    events: list[MendedEvent] = field(default_factory=list)


class TableStream(Generic[_Row]):
    """Rows are immutable, and are named by a fleet and a key. `encode` and `decode` store them."""

    def __init__(
        self,
        host: Host,
        source: Topic,
        changelog: Topic,
        encode: Callable[[_Row], bytes],
        decode: Callable[[bytes], _Row],
    ) -> None:
        self._host = host
        self._guard = Guard(from_environment(AccessSettings))
        self._source = source
        self._changelog = changelog
        self._encode, self._decode = encode, decode
        self._app: Any = None
        self._rows: dict[tuple[str, str, str], _Row] = {}
        self._batch: _Unflushed[_Row] = _Unflushed()
        self._due = asyncio.Event()
        self._taken = asyncio.Event()
        self._owned: set[int] = set()
        self._positions: dict[Any, int] = {}
        self.assignments = 0
        self.on_stored: Callable[[Mapping[tuple[str, str], _Row | None]], None] = lambda rows: None

    @property
    def recovered(self) -> bool:
        app = self._app
        return bool(app and app.tables.recovery.completed.is_set() and not app.rebalancing)

    @property
    def lag(self) -> int:
        return sum(self._app.consumer.lag(tp, at) for tp, at in self._positions.items())

    def owns(self, fleet: str) -> bool:
        return self.recovered and partition_of(fleet, self._host.kafka.partitions) in self._owned

    def get(self, fleet: str, key: str) -> _Row | None:
        return self._rows.get((ROW_FORMAT, fleet, key))

    def rows(self) -> Iterator[tuple[str, str, _Row]]:
        for (_, fleet, key), row in list(self._rows.items()):
            if self.owns(fleet):
                yield fleet, key, row

    def put(self, fleet: str, key: str, row: _Row | None) -> None:
        """None removes the row."""
        if row is None:
            self._rows.pop((ROW_FORMAT, fleet, key), None)
        else:
            self._rows[ROW_FORMAT, fleet, key] = row
        self._batch.rows[fleet, key] = row

    def send(self, topic: Topic, fleet: str, value: bytes) -> None:
        self._send(topic, fleet.encode(), value)

    def forward_if_misplaced(self, message: Message, fleet: str) -> bool:
        """Producers that hash keys another way are common. A fleet's rows have one partition."""
        misplaced = message.partition != partition_of(fleet, self._host.kafka.partitions)
        if misplaced:
            value = message.value or b""
            if len(value) > MAX_VALUE_BYTES:
                raise InputError("", f"the record has over {MAX_VALUE_BYTES} bytes")
            stamp = b"%d" % round(message.timestamp * 1000)
            self._send(self._source, fleet.encode(), value, [(_FIRST_TIMESTAMP, stamp)])
        return misplaced

    def sender_of(self, message: Message) -> str:
        """The caller for whom a record was published, or else its topic."""
        seal = dict(message.headers or ()).get(_SENDER)
        return caller.sealed_by(seal, message.value or b"", self._source, self._guard.grant_of)

    async def publish(self, topic: Topic, fleet: str, values: list[bytes]) -> None:
        """Send outside any batch, in the caller's name, and return once Kafka has them all."""
        if self._app is None or self._host.kafka.down:
            raise ProducerSendError("Kafka does not answer")
        sent = [
            await self._produce(topic, fleet.encode(), value, [(_SENDER, caller.seal(value))])
            for value in values
        ]
        await asyncio.shield(asyncio.gather(*sent))

    async def run(
        self, handle: Callable[[Message], Awaitable[None]], *beside: Awaitable[None]
    ) -> None:
        """Pass each record to `handle` until the host stops. One that raises is a dead letter.

        The tasks `beside` run as long as the stream does.
        """
        if not await self._host.wait_for_topics(ready_without=True):
            for each in beside:
                asyncio.ensure_future(each).cancel()
            return
        self._build(handle)
        own = (self._flush_forever(), self._watch(), self._check_changelog())
        work = (*own, self._host.stopped(), *beside)
        tasks = [asyncio.ensure_future(each) for each in work]
        try:
            done, _ = await asyncio.wait(tasks, return_when=asyncio.FIRST_COMPLETED)
            for task in done:
                task.result()
            await self._app.stop()
        finally:
            for task in tasks:
                task.cancel()

    def _build(self, handle: Callable[[Message], Awaitable[None]]) -> None:
        async def agent(stream: Any) -> None:
            async for event in stream.noack().events():
                await self._take(event, handle)

        name, partitions = self._host.settings.topic, self._host.kafka.partitions
        app: Any = new_app(self._host)
        changelog = app.topic(
            name(self._changelog),
            key_serializer="json",
            value_serializer=_RowCodec(self._encode, self._decode),
            partitions=partitions,
            acks=False,
            allow_empty=True,
        )
        table = app.Table("rows", changelog_topic=changelog, partitions=partitions)
        source = app.topic(
            name(self._source), key_serializer="raw", value_serializer="raw", allow_empty=True
        )
        app.agent(source, name=self._host.name)(agent)
        app.on_partitions_assigned.connect(self._on_assigned, weak=False)
        app.on_unread_rows = self._on_unread_rows
        self._app, self._rows = app, table.data

    async def _take(self, event: MendedEvent, handle: Callable[[Message], Awaitable[None]]) -> None:
        while len(self._batch.events) >= MAX_BATCH:
            self._due.set()
            self._taken.clear()
            await self._taken.wait()
        message = event.message
        try:
            # Faust may go back to the committed offset, and bring a record again.
            if message.offset >= self._positions.get(message.tp, 0) or rewinds(message.value):
                self._positions[message.tp] = message.offset + 1
                message.key, message.timestamp = records.plain_key(message.key), _sent_at(message)
                if isinstance(message.value, Unread):
                    raise InputError("", message.value.cause)
                await handle(message)
        except Exception as error:
            if not isinstance(error, InputError):
                log.exception("a record could not be handled")
            self._set_aside(message, error)
        self._batch.events.append(event)

    def _set_aside(self, record: Any, cause: object) -> None:
        letter = dead_letter(record, cause, self._host.name)
        self._send(Topic.DEAD_LETTERS, (record.key or b"")[:MAX_KEY_BYTES] or None, letter)

    def _on_unread_rows(self, record: Any) -> None:
        """A table loads without a damaged batch. `_check_changelog` reports deleted rows."""
        if not record.value.lost:
            self._set_aside(record, record.value.cause)

    async def _check_changelog(self) -> None:
        checked = 0
        while True:
            await asyncio.sleep(1)
            if checked != (assignments := self.assignments):
                with contextlib.suppress(KafkaError):
                    place = self._host.settings, self._changelog, self._owned
                    await asyncio.to_thread(records.report_deleted_state, *place)
                    checked = assignments

    def _send(
        self, topic: Topic, key: bytes | None, value: bytes, headers: _Headers = None
    ) -> None:
        self._batch.outputs.append((topic, key, value, headers))
        self._due.set()

    async def _produce(
        self, topic: Topic, key: bytes | None, value: bytes, headers: _Headers = None
    ) -> Any:
        name = self._host.settings.topic(topic)
        return await self._app.producer.send(name, key, value, None, None, headers)

    async def _flush_forever(self) -> None:
        while True:
            with contextlib.suppress(TimeoutError):
                await asyncio.wait_for(self._due.wait(), ROW_DELAY_SECONDS)
            batch, self._batch = self._batch, _Unflushed()
            self._due.clear()
            self._taken.set()
            await asyncio.gather(*[await self._produce(*output) for output in batch.outputs])
            await asyncio.gather(*[await self._store(*item) for item in batch.rows.items()])
            for event in batch.events:
                event.finish()
            self.on_stored(batch.rows)

    async def _store(self, name: tuple[str, str], row: _Row | None) -> Any:
        return await self._app.producer.send(
            self._host.settings.topic(self._changelog),
            faust.serializers.codecs.dumps("json", (ROW_FORMAT, *name)),
            None if row is None else self._encode(row),
            partition_of(name[0], self._host.kafka.partitions),
            None,
            None,
        )

    async def _on_assigned(self, _app: object, assigned: set[Any], **_: object) -> None:
        self._owned = {each.partition for each in assigned}
        self.assignments += 1
        self._positions.clear()
        for name in list(self._rows):
            if partition_of(name[1], self._host.kafka.partitions) not in self._owned:
                del self._rows[name]

    async def _watch(self) -> None:
        starting = asyncio.ensure_future(self._app.start())
        try:
            while not self._app.crashed:
                await asyncio.sleep(0.1)
                if starting.done():
                    starting.result()
                    metrics.CONSUMER_LAG.labels(self._source).set(self.lag)
                # Reads come from Redis, so they go on while Kafka is down.
                self._host.set_ready(self._host.kafka.down or (starting.done() and self.recovered))
        finally:
            starting.cancel()
        raise StartError(f"The stream stopped: {self._app.crash_reason!r}")


def _sent_at(message: Any) -> float:
    """The Unix time of a record's first sending, or now if its producer gave none."""
    stamp = dict(message.headers or ()).get(_FIRST_TIMESTAMP) or b""
    seconds = int(stamp) / 1000 if stamp.isdigit() and len(stamp) < 20 else message.timestamp
    return float(seconds) if seconds > 0 else time.time()
