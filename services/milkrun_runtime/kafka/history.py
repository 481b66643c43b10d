"""Entries as records of the `history` topic, and back."""

import time
from urllib.parse import quote

from milkrun import v1, wire
from milkrun.history.entries import Entry
from milkrun_runtime.kafka.parts import split


def history_key(fleet_id: str, life: int, entry_id: str) -> bytes:
    return f"{quote(fleet_id, safe='')}/{life}/{entry_id}".encode()


def history_records(
    fleet_id: str, life: int, entry: Entry, clock: v1.Clock | None = None
) -> list[tuple[bytes, bytes]]:
    """The key and the value of each. Only a large fleet takes more than one."""
    key, now = history_key(fleet_id, life, entry.id), time.time()
    record = v1.HistoryRecord(
        fleet_id=fleet_id, life=life, unix_time=now, entry=wire.encode(entry, v1.Entry), clock=clock
    )
    parts = split(record.SerializeToString())
    if len(parts) == 1:
        return [(key, parts[0])]
    pieces = (v1.HistoryPiece(number=n, count=len(parts), data=p) for n, p in enumerate(parts))
    records = (v1.HistoryRecord(fleet_id=fleet_id, life=life, piece=piece) for piece in pieces)
    return [(b"%s#%d" % (key, n), each.SerializeToString()) for n, each in enumerate(records)]


class HistoryReader:
    """Reads one partition's values in order, and puts together a record that came in pieces."""

    def __init__(self) -> None:
        self._pieces: list[bytes] = []

    @property
    def within_record(self) -> bool:
        """A reader that stored its position now would lose the pieces that it holds."""
        return bool(self._pieces)

    def read(self, value: bytes) -> v1.HistoryRecord | None:
        """None for a piece that is not the last. Raises protobuf's `DecodeError`."""
        record = v1.HistoryRecord.FromString(value)
        held, self._pieces = self._pieces, []
        if not record.HasField("piece"):
            return record
        piece = record.piece
        if piece.number not in (0, len(held)):
            return None
        pieces = [*held[: piece.number], piece.data]
        if len(pieces) < piece.count:
            self._pieces = pieces
            return None
        return v1.HistoryRecord.FromString(b"".join(pieces))
