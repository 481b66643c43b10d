"""A partition's unread events, queued by fleet so that a busy fleet cannot hold up the others."""

import threading
from collections import deque
from collections.abc import Iterable, Mapping
from typing import Any

from milkrun_runtime.kafka.topics import WITHDRAWN
from milkrun_runtime.kafka.unread import rewinds

MAX_RECORDS = 50_000
MAX_BYTES = 32 << 20


class Inbox:
    """Filled by the consumer's thread and emptied by the partition's.

    Fleets take turns, so the partition's position is more than an offset: it is the oldest event
    not yet taken, and the next offset of each fleet that has gone beyond it.
    """

    def __init__(self, offset: int, ahead: Mapping[str, int], news: threading.Event) -> None:
        self.next_offset = offset
        self._ahead = dict(ahead)
        self._queues: dict[str, deque[Any]] = {}
        self._withdrawn: set[bytes] = set()
        self._records = 0
        self._bytes = 0
        self._news = news
        self._lock = threading.Lock()

    def __len__(self) -> int:
        return self._records

    @property
    def full(self) -> bool:
        return self._records >= MAX_RECORDS or self._bytes >= MAX_BYTES

    def add(self, records: Iterable[Any]) -> None:
        """Records that were added or taken before are dropped."""
        with self._lock:
            for record in records:
                if rewinds(record.value):
                    self._start_again(record.offset)
                if record.offset < self.next_offset:
                    continue
                self.next_offset = record.offset + 1
                fleet_id = (record.key or b"")[:1024].decode(errors="replace")
                if call_id := dict(record.headers).get(WITHDRAWN):
                    if fleet_id in self._queues:
                        self._withdrawn.add(call_id)
                elif record.offset >= self._ahead.get(fleet_id, -1):
                    self._queues.setdefault(fleet_id, deque()).append(record)
                    self._count(record, 1)
        self._news.set()

    def take(self) -> tuple[str, Any] | None:
        """The oldest event of the fleet whose turn it is, with that fleet's id."""
        with self._lock:
            fleet_id = next(iter(self._queues), None)
            if fleet_id is None:
                self._withdrawn.clear()
                return None
            queue = self._queues.pop(fleet_id)
            record = queue.popleft()
            if queue:
                self._queues[fleet_id] = queue
            self._ahead[fleet_id] = record.offset + 1
            self._count(record, -1)
            return fleet_id, record

    def waiting(self, fleet_id: str) -> bool:
        return fleet_id in self._queues

    def withdrawn(self, call_id: str) -> bool:
        """Whether a later record took back the call that was just taken. Each is told once."""
        with self._lock:
            found = call_id.encode() in self._withdrawn
            self._withdrawn.discard(call_id.encode())
            return found

    def position(self) -> tuple[int, dict[str, int]]:
        """What a new inbox needs to go on after the events taken so far."""
        with self._lock:
            heads = (queue[0].offset for queue in self._queues.values())
            offset = max(0, min(heads, default=self.next_offset))
            self._ahead = {name: next_ for name, next_ in self._ahead.items() if next_ > offset}
            return offset, dict(self._ahead)

    def _start_again(self, offset: int) -> None:
        """The log has become shorter. What was still queued is lost with the rest of it."""
        self.next_offset = offset
        self._ahead, self._queues, self._records, self._bytes = {}, {}, 0, 0

    def _count(self, record: Any, sign: int) -> None:
        self._records += sign
        self._bytes += sign * len(record.value or b"")
