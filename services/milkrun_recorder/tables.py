"""The record's tables, which docs/reference/record.md describes. A change needs a migration.

`entries`, `legs` and `details` hold what the topic said. `orders`, and the figures of `legs`, are
worked out from those, so writing an entry again changes nothing.
"""

from datetime import UTC, datetime
from typing import Any

from sqlalchemy import (
    JSON,
    BigInteger,
    Boolean,
    Column,
    Date,
    DateTime,
    Double,
    Index,
    Integer,
    LargeBinary,
    MetaData,
    PrimaryKeyConstraint,
    Table,
    Text,
    text,
)

# Ids sort by their bytes in every database, so pages follow one another alike.
Name = Text().with_variant(Text(collation="C"), "postgresql")
Timestamp = DateTime(timezone=True)
_YEAR_1900, _YEAR_9000 = -2.2e9, 2.2e11
_AHEAD = text("for_date IS NOT NULL")

metadata = MetaData()


def timestamp(unix_time: float) -> datetime | None:
    """None for a time beyond the calendar, such as the end of a window that never closes."""
    return datetime.fromtimestamp(unix_time, UTC) if _YEAR_1900 < unix_time < _YEAR_9000 else None


def _required(kind: Any, *names: str) -> list[Column[Any]]:
    return [Column(name, kind, nullable=False) for name in names]


def _optional(kind: Any, *names: str) -> list[Column[Any]]:
    return [Column(name, kind) for name in names]


def _of_fleet() -> list[Column[Any]]:
    return [*_required(Name, "fleet_id"), *_required(BigInteger, "life")]


positions = Table(
    "positions",
    metadata,
    *_required(Name, "topic"),
    *_required(Integer, "partition_number"),
    *_required(Text, "topic_id"),
    *_required(BigInteger, "next_offset"),
    PrimaryKeyConstraint("topic", "partition_number"),
)

fleets = Table(
    "fleets",
    metadata,
    *_of_fleet(),
    *_required(Text, "time_zone"),
    *_required(Boolean, "dated", "geographic"),
    *_required(Double, "origin"),
    *_optional(Double, "day_length", "single_day_opens", "single_day_closes"),
    *_required(Double, "clock_time", "clock_unix_time", "clock_speed"),
    *_optional(Double, "deleted"),
    PrimaryKeyConstraint("fleet_id", "life"),
)

entries = Table(
    "entries",
    metadata,
    *_of_fleet(),
    *_required(Name, "id"),
    *_required(BigInteger, "version"),
    *_required(Integer, "number"),
    *_required(Date, "date"),
    *_optional(Date, "for_date"),
    *_optional(Timestamp, "happened_at"),
    *_required(Double, "written"),
    *_required(Text, "subject", "kind", "cause", "asked_by"),
    *_optional(Name, "order_id"),
    *_optional(Double, "decided"),
    *_optional(Name, "vehicle_id"),
    *_optional(Timestamp, "promised_from", "promised_to"),
    *_required(LargeBinary, "entry"),
    PrimaryKeyConstraint("fleet_id", "life", "id"),
    Index("entries_by_order", "fleet_id", "order_id", "decided"),
    Index("entries_by_date", "fleet_id", "subject", "date"),
    Index("entries_for_date", "fleet_id", "for_date", sqlite_where=_AHEAD, postgresql_where=_AHEAD),
    Index("entries_in_turn", "fleet_id", "life", "version", "number"),
)

orders = Table(
    "orders",
    metadata,
    *_of_fleet(),
    *_required(Name, "order_id"),
    *_required(Double, "decided"),
    *_required(Date, "date"),
    *_required(Text, "status", "reason"),
    *_required(Name, "vehicle_id", "job_type"),
    *_optional(Double, "x", "y"),
    *_optional(Timestamp, "decided_at", "promised_from", "promised_to", "started_at", "closed_at"),
    *_optional(Double, "lateness", "eta_error"),
    *_required(Integer, "attempts"),
    *_required(Boolean, "inferred"),
    *_required(LargeBinary, "record"),
    PrimaryKeyConstraint("fleet_id", "order_id", "decided", "life"),
    Index("orders_by_date", "fleet_id", "date", "order_id"),
)

# Each is a field of `Figures`.
_COUNTS = ("stops", "missed_stops", "timed_stops", "late_stops")
_HOURS = ("planned_driving", "driving", "on_duty", "idle", "planned_service", "actual_service")
DELAYS = ("lateness", "left_late", "slow_driving", "long_service")
LEG_FIGURES = (*_COUNTS, "distance", *_HOURS, *DELAYS)

legs = Table(
    "legs",
    metadata,
    *_of_fleet(),
    *_required(Name, "id"),
    *_required(Date, "date"),
    *_required(Name, "vehicle_id"),
    *_required(Integer, "shift"),
    *_required(BigInteger, "sequence"),
    *_required(Text, "kind", "outcome"),
    *_optional(Name, "order_id"),
    *_optional(Double, "decided"),
    *_required(Name, "job_type"),
    *_optional(Double, "x", "y"),
    *_optional(Timestamp, "planned_start_at", "set_off_at", "arrived_at", "started_at", "ended_at"),
    *_required(Integer, *_COUNTS),
    *_required(Double, "distance", *_HOURS, *DELAYS),
    *_required(LargeBinary, "entry"),
    PrimaryKeyConstraint("fleet_id", "life", "id"),
    Index("legs_by_date", "fleet_id", "date", "vehicle_id"),
    Index("legs_by_order", "fleet_id", "order_id", "decided"),
)

details = Table(
    "details",
    metadata,
    *_of_fleet(),
    *_required(Name, "id"),
    *_optional(Name, "order_id"),
    *_optional(Double, "decided"),
    *_optional(Name, "vehicle_id"),
    *_required(JSON, "details", "task_details", "pickup_details"),
    *_required(Text, "folded"),
    *_required(LargeBinary, "entry"),
    PrimaryKeyConstraint("fleet_id", "life", "id"),
    Index("details_by_order", "fleet_id", "order_id", "decided"),
)

given_days = Table(
    "given_days",
    metadata,
    *_required(Name, "fleet_id"),
    *_required(Date, "date"),
    *_required(Integer, "piece", "orders"),
    *_required(LargeBinary, "day"),
    PrimaryKeyConstraint("fleet_id", "date", "piece"),
)
