"""The record batches of one fetch, read so that none can stop its partition.

Both Kafka clients raise on a batch that they cannot decode, and then fetch it again for ever.
They are given this reader in place of theirs. It checks every checksum, bounds the memory that a
fetch takes, and turns a bad batch into one record whose value is `Unread`.
"""

import struct
from collections.abc import Iterator
from typing import Any

from crc32c import crc32c
from kafka.record.default_records import DefaultRecord, DefaultRecordBatch

from milkrun_runtime.kafka.compression import MAX_INFLATED_BYTES, inflate
from milkrun_runtime.kafka.unread import Unread

MAX_RECORD_BYTES = 1 << 20
MAX_BATCH_RECORDS = 200_000
_HEADER = DefaultRecordBatch.HEADER_STRUCT
_FRAME = struct.Struct(">qi")  # the first offset, and the length of the rest
_MAGIC_AT, _CHECKSUM_AT, _ATTRIBUTES_AT = 16, 17, 21


class FetchedBatches:
    """Ends early once it has inflated its share. The client then fetches the rest again."""

    def __init__(self, data: bytes | None) -> None:
        self._data = memoryview(data or b"")
        self._at = 0
        self.room = MAX_INFLATED_BYTES

    def size_in_bytes(self) -> int:
        return len(self._data)

    def has_next(self) -> bool:
        return self.room > 0 and self._end() <= len(self._data)

    def next_batch(self) -> "_RecordBatch | None":
        if not self.has_next():
            return None
        data, self._at = self._data[self._at : self._end()], self._end()
        if damage := _damage(data):
            return _RecordBatch(self._mended_header(data), data, self, damage)
        return _RecordBatch(data[: _HEADER.size], data, self)

    def _end(self) -> int:
        if self._at + _FRAME.size > len(self._data):
            return self._at + _FRAME.size
        return self._at + _FRAME.size + max(0, int(_FRAME.unpack_from(self._data, self._at)[1]))

    def _mended_header(self, data: memoryview) -> bytes:
        """Any field may be the damaged one, so the header is not trusted to skip records."""
        first = _FRAME.unpack_from(data)[0]
        last = first
        if len(data) >= _HEADER.size and data[_MAGIC_AT] >= 2:
            claimed = DefaultRecordBatch(data[: _HEADER.size])
            last += max(0, min(claimed.last_offset_delta, claimed.records_count - 1))
            if claimed.is_control_batch:
                self.room = 0  # a new fetch says afresh which transactions were aborted
        if self._at + _FRAME.size <= len(self._data):
            last = max(first, _FRAME.unpack_from(self._data, self._at)[0] - 1)
        return bytes(_HEADER.pack(first, 0, -1, 2, 0, 0, last - first, -1, -1, -1, -1, -1, 1))


class _RecordBatch(DefaultRecordBatch):  # type: ignore[misc]
    """Decoded only when a client reads it, so an aborted batch costs nothing."""

    def __init__(
        self, header: bytes | memoryview, data: memoryview, fetch: FetchedBatches, damage: str = ""
    ) -> None:
        super().__init__(header)
        self._data = data
        self._fetch = fetch
        self._damage = damage

    def validate_crc(self) -> bool:
        return True

    def __next__(self) -> Any:
        """The clients ask a transaction's marker for its one record in this way."""
        return next(iter(self))

    def __iter__(self) -> Iterator[Any]:
        cause = self._damage
        if not cause:
            try:
                return iter([_within_limit(record) for record in self._decoded()])
            except Exception as error:
                cause = str(error)
        span = f"the batch of offsets {self.base_offset} to {self.last_offset}"
        unread = Unread(f"{span} cannot be read: {cause}", bytes(self._data))
        return iter([DefaultRecord(len(unread), self.last_offset, -1, 0, None, unread, [])])

    def _decoded(self) -> Any:
        if self.records_count > MAX_BATCH_RECORDS:
            raise ValueError(f"it holds over {MAX_BATCH_RECORDS} records")
        if not self.compression_type:
            return DefaultRecordBatch(self._data)
        # A failure is charged in full, so that a fetch of many bombs takes the time of one.
        self._fetch.room -= MAX_INFLATED_BYTES
        body = inflate(self.compression_type, self._data[_HEADER.size :])
        self._fetch.room += MAX_INFLATED_BYTES - len(body)
        header = bytearray(self._data[: _HEADER.size])
        header[_ATTRIBUTES_AT + 1] &= ~self.CODEC_MASK
        return DefaultRecordBatch(header + body)


def _damage(data: memoryview) -> str:
    if len(data) <= _MAGIC_AT or data[_MAGIC_AT] != 2:
        return "it is not in the record format of Kafka 0.11 and later"
    stated = int.from_bytes(data[_CHECKSUM_AT:_ATTRIBUTES_AT])
    if len(data) < _HEADER.size or crc32c(data[_ATTRIBUTES_AT:]) != stated:
        return "its checksum is wrong"
    return ""


def _within_limit(record: Any) -> Any:
    """Compression gets a record of any size past the broker, and readers queue thousands."""
    if record.size_in_bytes <= MAX_RECORD_BYTES:
        return record
    cause = f"the record has {record.size_in_bytes} bytes; the limit is {MAX_RECORD_BYTES}"
    unread = Unread(cause, (record.value or b"")[: MAX_RECORD_BYTES // 16])
    key = record.key and record.key[:1024]
    return DefaultRecord(len(unread), record.offset, record.timestamp, 0, key, unread, [])
