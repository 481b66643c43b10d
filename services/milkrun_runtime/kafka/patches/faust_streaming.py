"""Faust and the aiokafka under it, mended where they would lose records, stall or crash."""

import asyncio
import dataclasses
import logging
from collections import defaultdict, deque
from collections.abc import Callable, Mapping
from typing import Any

import faust
from aiokafka import ConsumerRecord, errors
from aiokafka.consumer import fetcher
from faust.transport.drivers import aiokafka
from faust.types import TP

from milkrun_runtime.kafka.batches import FetchedBatches
from milkrun_runtime.kafka.unread import Unread, rewinds

# aiokafka's own reader of batches crashes the app at a bad one, and inflates without a limit.
fetcher.MemoryRecords = FetchedBatches


class MendedEvent(faust.Event):
    """Faust acknowledges records that it skips in a rebalance. These count only once handled."""

    def ack(self) -> bool:
        return False

    def finish(self) -> None:
        super().ack()


class _ReaderThread(aiokafka.AIOKafkaConsumerThread):
    """`unfetched` says how many offsets each partition has beyond those that were fetched."""

    logger = logging.getLogger("faust.consumer")
    unfetched: Mapping[TP, int] = {}

    def _create_worker_consumer(self, transport: Any) -> Any:
        """Faust reads aborted records unless it writes transactions itself."""
        consumer = super()._create_worker_consumer(transport)
        consumer._isolation_level = "read_committed"
        return consumer

    async def _fetch_records(
        self, consumer: Any, active_partitions: set[TP], *arguments: Any, **options: Any
    ) -> Any:
        """Gives an `Unread` for offsets that are gone, which aiokafka would jump in silence."""
        try:
            found = await super()._fetch_records(consumer, active_partitions, *arguments, **options)
        except errors.NoOffsetForPartitionError as error:
            if error.args[0] in consumer.assignment():
                consumer.seek(error.args[0], 0)
            return {}
        except errors.OffsetOutOfRangeError as error:
            return await _resume(consumer, *error.args[0].popitem())
        self.unfetched = {each: _unfetched(consumer, each) for each in consumer.assignment()}
        return found


async def _resume(consumer: Any, partition: TP, position: int) -> dict[TP, list[Any]]:
    try:
        start = (await consumer.beginning_offsets([partition]))[partition]
        end = (await consumer.end_offsets([partition]))[partition]
        if start <= position <= end:
            return {}
        consumer.seek(partition, start)
    except errors.KafkaError:
        return {}  # the position stands, so the next fetch fails in the same way
    unread = Unread.between(position, start)
    return {partition: [ConsumerRecord(*partition, start - 1, -1, 0, None, unread, 0, 0, 0, ())]}


def _unfetched(consumer: Any, partition: TP) -> int:
    state = consumer._subscription.subscription.assignment.state_value(partition)
    return max(0, (state.highwater or 0) - state.position) if state.has_valid_position else 0


class MendedFaustConsumer(aiokafka.Consumer):
    """Faust goes on fetching through a rebalance and throws some of it away, even after it has
    sought the committed offsets. Those records would be lost, so here they are not fetched."""

    logger = logging.getLogger("faust.consumer")

    def __init__(self, *arguments: Any, **options: Any) -> None:
        super().__init__(*arguments, **options)
        self._fetching = asyncio.Lock()
        self._given: defaultdict[TP, deque[int]] = defaultdict(deque)

    def lag(self, partition: TP, position: int) -> int:
        """Faust would count a transaction's marker and aborted records as unread for ever."""
        queued = given[-1] + 1 - position if (given := self._given.get(partition)) else 0
        return max(0, queued) + int(self._thread.unfetched.get(partition, 0))  # type: ignore[attr-defined]

    def _new_consumer_thread(self) -> Any:
        return _ReaderThread(self, loop=self.loop, beacon=self.beacon)

    async def on_partitions_assigned(self, assigned: set[TP], generation_id: int = 0) -> None:
        async with self._fetching:
            pass  # a fetch for the last assignment must end before any seek
        await super().on_partitions_assigned(assigned, generation_id)

    async def seek_to_committed(self) -> Mapping[TP, int]:
        """Where nothing is committed yet, aiokafka would stay past what was thrown away."""
        committed = await super().seek_to_committed()
        unread = [each for each, at in committed.items() if not at]
        if sources := [each for each in unread if not self._is_changelog_tp(each)]:
            await self.seek_wait(dict.fromkeys(sources, 0))
        self._given.clear()
        return committed

    def _to_message(self, tp: TP, record: Any) -> Any:
        if rewinds(record.value):
            # Faust drops every record below the offsets that it remembers.
            self._read_offset[tp] = self._committed_offset[tp] = None
            self._given[tp].clear()
            self._acked_index[tp].clear()
        if not self._is_changelog_tp(tp):
            self._given[tp].append(record.offset)
        elif isinstance(record.value, Unread):
            # A table waits for its last offset, so a deletion of no row takes the place.
            self.app.on_unread_rows(record)  # type: ignore[attr-defined]
            record = dataclasses.replace(record, key=b'["","",""]', value=None)
        return super()._to_message(tp, record)

    def _new_offset(self, tp: TP) -> int | None:
        """The offset after the unbroken run of finished records.

        Faust looks for unbroken offsets instead. It lists each offset of a gap in memory, and
        after some gaps, such as an aborted transaction leaves, it never commits again.
        """
        given, finished = self._given[tp], self._acked_index[tp]
        committed, offset = self._committed_offset[tp] or 0, None
        while given and (given[0] in finished or 0 <= given[0] < committed):
            finished.discard(given[0])
            offset = given.popleft() + 1
        self._acked[tp].clear()
        return offset

    async def _add_gap(self, tp: TP, offset_from: int, offset_to: int) -> None:
        """`_new_offset` needs no record of gaps."""

    def verify_event_path(self, now: float, tp: TP) -> None:
        """Faust's watchdog only logs, but it reads another thread's state, and crashes the app
        if a seek or a rebalance is under way there. The lag metric shows a stall instead."""

    verify_recovery_event_path = verify_event_path

    async def _getmany(self, active_partitions: set[TP] | None, timeout: float) -> Any:
        # A copy, since the set changes during a fetch, and to aiokafka an empty one means all.
        wanted = {
            each
            for each in active_partitions or ()
            if not self.app.rebalancing or self._is_changelog_tp(each)
        }
        if not wanted:
            await asyncio.sleep(0.05)
            return {}
        async with self._fetching:
            return await super()._getmany(wanted, min(timeout, 0.25))


class MendedApp(faust.App):
    logger = logging.getLogger("faust.app")
    on_unread_rows: Callable[[Any], None]
    _assigned_in_rebalance = 0

    async def _on_partitions_assigned(self, assigned: set[TP], generation_id: int = 0) -> None:
        self.rebalancing = True  # the consumer's thread may have set it just as it was cleared
        await super()._on_partitions_assigned(assigned, generation_id)
        self._assigned_in_rebalance = self.rebalancing_count

    def on_rebalance_end(self) -> None:
        """A recovery calls this even when a newer rebalance has overtaken it."""
        recovers_again = self.tables.recovery.signal_recovery_start.is_set()  # type: ignore[attr-defined]
        if self._assigned_in_rebalance == self.rebalancing_count and not recovers_again:
            super().on_rebalance_end()

    def _create_directories(self) -> None:
        """Tables are in memory, and the working directory may be read-only."""
