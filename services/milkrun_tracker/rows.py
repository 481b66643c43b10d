"""The tracker's table: a row for each fleet and vehicle."""

from dataclasses import dataclass

from milkrun import v1, wire
from milkrun.tracking import Track
from milkrun_runtime.redis.mirror import Shown


@dataclass(frozen=True, slots=True)
class TrackerRow:
    epoch: str
    track: Track


def encode(row: TrackerRow) -> bytes:
    return wire.encode(row, v1.TrackerRow).SerializeToString()


def decode(value: bytes) -> TrackerRow:
    return wire.decode(v1.TrackerRow.FromString(value), TrackerRow)


def show(row: TrackerRow) -> Shown | None:
    if (seen := row.track.position) is None:
        return None
    return Shown(seen.time, wire.encode(seen, v1.Position).SerializeToString())
