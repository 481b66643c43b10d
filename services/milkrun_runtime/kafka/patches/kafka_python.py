"""kafka-python, mended where it would hang, stall on a bad batch, or skip records in silence."""

from collections.abc import Mapping
from typing import Any

from kafka import KafkaConsumer, KafkaProducer, errors
from kafka.consumer import fetcher

from milkrun_runtime.kafka.batches import FetchedBatches
from milkrun_runtime.kafka.unread import Unread

OFFSETS_TIMEOUT_MS = 10_000

# Its own reader of batches stops at a bad one for good, and inflates without a limit.
fetcher.MemoryRecords = FetchedBatches


class MendedProducer(KafkaProducer):  # type: ignore[misc]
    """With records unsent at its timeout, kafka-python's `close` raises and leaves it running."""

    _closing = False

    def close(self, *arguments: Any, **options: Any) -> None:
        self._closing = True
        super().close(*arguments, **options)

    def flush(self, timeout: float | None = None) -> None:
        try:
            super().flush(timeout)
        except errors.KafkaTimeoutError:
            if not self._closing:
                raise


class MendedConsumer(KafkaConsumer):  # type: ignore[misc]
    """Reads from offset 0 where none is committed, and gives an `Unread` for offsets that are gone.

    kafka-python would jump over them without a word.
    """

    def __init__(self, *topics: str, **options: Any) -> None:
        super().__init__(*topics, **options, auto_offset_reset="none")

    def poll(self, timeout_ms: float = 0, **options: Any) -> Any:
        # kafka-python can forget a join that outlasts one poll. It then keeps its old partitions,
        # outside the group and without heartbeats, for ever.
        if self._coordinator.rejoining:
            self._coordinator.request_rejoin()
            timeout_ms = max(timeout_ms, 1000)
        try:
            return super().poll(timeout_ms, **options)
        except errors.NoOffsetForPartitionError as error:
            for partition in error.args[0] & self.assignment():
                self.seek(partition, 0)
            return {}
        except errors.OffsetOutOfRangeError as error:
            return self._resume(self._starts_for(error.args[0]))
        except errors.LogTruncationError as error:
            cuts = error.divergent_offsets
            starts = self.beginning_offsets(list(cuts), OFFSETS_TIMEOUT_MS)
            return self._resume({at: cut.offset if cut else starts[at] for at, cut in cuts.items()})

    def held_position(self, partition: Any) -> int | None:
        """kafka-python's `position` may block, or raise the error that `poll` needs to see."""
        state = self._subscription.assignment.get(partition)
        position = state and state.position
        return position.offset if position else None

    def _starts_for(self, positions: Mapping[Any, int]) -> dict[Any, int]:
        starts = self.beginning_offsets(list(positions), OFFSETS_TIMEOUT_MS)
        ends = self.end_offsets(list(positions), OFFSETS_TIMEOUT_MS)
        return {
            at: starts[at] for at, was in positions.items() if not starts[at] <= was <= ends[at]
        }

    def _resume(self, offsets: Mapping[Any, int]) -> dict[Any, list[Any]]:
        stand_ins = {}
        for partition, offset in offsets.items():
            if (position := self.held_position(partition)) not in (None, offset):
                self.seek(partition, offset)
                stand_ins[partition] = [_stand_in(partition, position or 0, offset)]
        return stand_ins


def _stand_in(partition: Any, position: int, resumed: int) -> Any:
    unread = Unread.between(position, resumed)
    return fetcher.ConsumerRecord(*partition, -1, resumed - 1, -1, 0, None, unread, [], 0, 0, 0, 0)
