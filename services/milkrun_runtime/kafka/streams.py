"""A Faust agent over one topic and one table, which loses nothing when it is killed.

Faust's own exactly-once mode gave wrong counts after `kill -9`, so a batch is made durable in
three steps: its outputs, then its table rows, then its input offsets. A crash between two steps
repeats work and skips none, so handlers must be idempotent by event id.
"""

import asyncio
import contextlib
import logging
from collections.abc import Awaitable, Callable, Iterator, Mapping
from dataclasses import dataclass, field
from typing import Any, Generic, TypeVar

import faust
from faust.serializers.codecs import Codec
from faust.types import Message

from milkrun.errors import InputError
from milkrun_runtime.errors import StartError
from milkrun_runtime.host import metrics
from milkrun_runtime.host.lifecycle import Host
from milkrun_runtime.kafka.dead_letters import dead_letter
from milkrun_runtime.kafka.faust_app import Event, new_app
from milkrun_runtime.kafka.topics import Topic, partition_of

ROW_FORMAT = "v1"
MAX_BATCH = 2000
# Rows that produced no output wait this long, so that many pings cost one write.
ROW_DELAY_SECONDS = 0.5
_Row = TypeVar("_Row")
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
class _Batch(Generic[_Row]):
    outputs: list[tuple[Topic, bytes | None, bytes]] = field(default_factory=list)
    rows: dict[tuple[str, str], _Row | None] = field(default_factory=dict)
    events: list[Event] = field(default_factory=list)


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
        self._source = source
        self._encode = encode
        self._app: Any = new_app(host)
        self._changelog = self._app.topic(
            host.settings.topic(changelog),
            key_serializer="json",
            value_serializer=_RowCodec(encode, decode),
            partitions=host.partitions,
            acks=False,
            allow_empty=True,
        )
        self._table: Any = self._app.Table(
            "rows", changelog_topic=self._changelog, partitions=host.partitions
        )
        self._batch: _Batch[_Row] = _Batch()
        self._due = asyncio.Event()
        self._taken = asyncio.Event()
        self._owned: set[int] = set()
        self._positions: dict[Any, int] = {}
        self.assignments = 0
        self.on_stored: Callable[[Mapping[tuple[str, str], _Row | None]], None] = lambda rows: None

    @property
    def recovered(self) -> bool:
        return bool(self._app.tables.recovery.completed.is_set()) and not self._app.rebalancing

    @property
    def lag(self) -> int:
        ends = self._app.monitor.tp_end_offsets
        return sum(max(0, (ends.get(tp) or 0) - at) for tp, at in self._positions.items())

    def owns(self, fleet: str) -> bool:
        return self.recovered and partition_of(fleet, self._host.partitions) in self._owned

    def get(self, fleet: str, key: str) -> _Row | None:
        row: _Row | None = self._table.data.get((ROW_FORMAT, fleet, key))
        return row

    def rows(self) -> Iterator[tuple[str, str, _Row]]:
        for (_, fleet, key), row in list(self._table.data.items()):
            if self.owns(fleet):
                yield fleet, key, row

    def put(self, fleet: str, key: str, row: _Row | None) -> None:
        """None removes the row."""
        if row is None:
            self._table.data.pop((ROW_FORMAT, fleet, key), None)
        else:
            self._table.data[ROW_FORMAT, fleet, key] = row
        self._batch.rows[fleet, key] = row

    def send(self, topic: Topic, fleet: str, value: bytes) -> None:
        self._send(topic, fleet.encode(), value)

    def forward_if_misplaced(self, message: Message, fleet: str) -> bool:
        """Producers that hash keys another way are common. A fleet's rows have one partition."""
        misplaced = message.partition != partition_of(fleet, self._host.partitions)
        if misplaced:
            self.send(self._source, fleet, message.value or b"")
        return misplaced

    async def publish(self, topic: Topic, fleet: str, values: list[bytes]) -> None:
        """Send outside any batch, and return once Kafka has them all."""
        sent = [await self._produce(topic, fleet.encode(), value) for value in values]
        await asyncio.shield(asyncio.gather(*sent))

    async def run(
        self, handle: Callable[[Message], Awaitable[None]], *beside: Awaitable[None]
    ) -> None:
        """Pass each record to `handle` until the host stops. One that raises is a dead letter.

        The tasks `beside` run as long as the stream does.
        """

        async def agent(stream: Any) -> None:
            async for event in stream.noack().events():
                await self._take(event, handle)

        source = self._app.topic(
            self._host.settings.topic(self._source),
            key_serializer="raw",
            value_serializer="raw",
            allow_empty=True,
        )
        self._app.agent(source, name=self._host.name)(agent)
        self._app.on_partitions_assigned.connect(self._on_assigned, weak=False)
        work = (self._flush_forever(), self._watch(), self._host.stopped(), *beside)
        tasks = [asyncio.ensure_future(each) for each in work]
        try:
            done, _ = await asyncio.wait(tasks, return_when=asyncio.FIRST_COMPLETED)
            for task in done:
                task.result()
            await self._app.stop()
        finally:
            for task in tasks:
                task.cancel()

    async def _take(self, event: Event, handle: Callable[[Message], Awaitable[None]]) -> None:
        while len(self._batch.events) >= MAX_BATCH:
            self._due.set()
            self._taken.clear()
            await self._taken.wait()
        message = event.message
        try:
            # Faust may go back to the committed offset, and bring a record again.
            if message.offset >= self._positions.get(message.tp, 0):
                self._positions[message.tp] = message.offset + 1
                await handle(message)
        except Exception as error:
            if not isinstance(error, InputError):
                log.exception("a record could not be handled")
            letter = dead_letter(message, error, self._host.name)
            self._send(Topic.DEAD_LETTERS, (message.key or b"")[:1000] or None, letter)
        self._batch.events.append(event)

    def _send(self, topic: Topic, key: bytes | None, value: bytes) -> None:
        self._batch.outputs.append((topic, key, value))
        self._due.set()

    async def _produce(self, topic: Topic, key: bytes | None, value: bytes) -> Any:
        name = self._host.settings.topic(topic)
        return await self._app.producer.send(name, key, value, None, None, None)

    async def _flush_forever(self) -> None:
        while True:
            with contextlib.suppress(TimeoutError):
                await asyncio.wait_for(self._due.wait(), ROW_DELAY_SECONDS)
            batch, self._batch = self._batch, _Batch()
            self._due.clear()
            self._taken.set()
            await asyncio.gather(*[await self._produce(*output) for output in batch.outputs])
            await asyncio.gather(*[await self._store(*item) for item in batch.rows.items()])
            for event in batch.events:
                event.finish()
            self.on_stored(batch.rows)

    async def _store(self, name: tuple[str, str], row: _Row | None) -> Any:
        return await self._app.producer.send(
            self._changelog.get_topic_name(),
            faust.serializers.codecs.dumps("json", (ROW_FORMAT, *name)),
            None if row is None else self._encode(row),
            partition_of(name[0], self._host.partitions),
            None,
            None,
        )

    async def _on_assigned(self, _app: object, assigned: set[Any], **_: object) -> None:
        self._owned = {each.partition for each in assigned}
        self.assignments += 1
        self._positions.clear()
        for name in list(self._table.data):
            if partition_of(name[1], self._host.partitions) not in self._owned:
                del self._table.data[name]

    async def _watch(self) -> None:
        starting = asyncio.ensure_future(self._app.start())
        try:
            while not self._app.crashed:
                await asyncio.sleep(0.1)
                if starting.done():
                    starting.result()
                    self._host.set_ready(self.recovered)
                    metrics.CONSUMER_LAG.labels(self._source).set(self.lag)
        finally:
            starting.cancel()
        raise StartError(f"The stream stopped: {self._app.crash_reason!r}")
