"""The first schema."""

import sqlalchemy as sa
from alembic import op

revision = "0001"
down_revision = None

NAME = sa.Text().with_variant(sa.Text(collation="C"), "postgresql")
TIMESTAMP = sa.DateTime(timezone=True)


def upgrade() -> None:
    op.create_table(
        "positions",
        sa.Column("topic", NAME, nullable=False),
        sa.Column("partition_number", sa.Integer, nullable=False),
        sa.Column("topic_id", sa.Text, nullable=False),
        sa.Column("next_offset", sa.BigInteger, nullable=False),
        sa.PrimaryKeyConstraint("topic", "partition_number"),
    )
    op.create_table(
        "fleets",
        sa.Column("fleet_id", NAME, nullable=False),
        sa.Column("life", sa.BigInteger, nullable=False),
        sa.Column("time_zone", sa.Text, nullable=False),
        sa.Column("dated", sa.Boolean, nullable=False),
        sa.Column("geographic", sa.Boolean, nullable=False),
        sa.Column("origin", sa.Double, nullable=False),
        sa.Column("day_length", sa.Double),
        sa.Column("single_day_opens", sa.Double),
        sa.Column("single_day_closes", sa.Double),
        sa.Column("clock_time", sa.Double, nullable=False),
        sa.Column("clock_unix_time", sa.Double, nullable=False),
        sa.Column("clock_speed", sa.Double, nullable=False),
        sa.Column("deleted", sa.Double),
        sa.PrimaryKeyConstraint("fleet_id", "life"),
    )
    op.create_table(
        "entries",
        sa.Column("fleet_id", NAME, nullable=False),
        sa.Column("life", sa.BigInteger, nullable=False),
        sa.Column("id", NAME, nullable=False),
        sa.Column("version", sa.BigInteger, nullable=False),
        sa.Column("number", sa.Integer, nullable=False),
        sa.Column("date", sa.Date, nullable=False),
        sa.Column("for_date", sa.Date),
        sa.Column("happened_at", TIMESTAMP),
        sa.Column("written", sa.Double, nullable=False),
        sa.Column("subject", sa.Text, nullable=False),
        sa.Column("kind", sa.Text, nullable=False),
        sa.Column("cause", sa.Text, nullable=False),
        sa.Column("asked_by", sa.Text, nullable=False),
        sa.Column("order_id", NAME),
        sa.Column("decided", sa.Double),
        sa.Column("vehicle_id", NAME),
        sa.Column("promised_from", TIMESTAMP),
        sa.Column("promised_to", TIMESTAMP),
        sa.Column("entry", sa.LargeBinary, nullable=False),
        sa.PrimaryKeyConstraint("fleet_id", "life", "id"),
    )
    op.create_index("entries_by_date", "entries", ["fleet_id", "subject", "date"])
    op.create_index("entries_by_order", "entries", ["fleet_id", "order_id", "decided"])
    ahead = sa.text("for_date IS NOT NULL")
    op.create_index(
        "entries_for_date",
        "entries",
        ["fleet_id", "for_date"],
        sqlite_where=ahead,
        postgresql_where=ahead,
    )
    op.create_index("entries_in_turn", "entries", ["fleet_id", "life", "version", "number"])
    op.create_table(
        "orders",
        sa.Column("fleet_id", NAME, nullable=False),
        sa.Column("life", sa.BigInteger, nullable=False),
        sa.Column("order_id", NAME, nullable=False),
        sa.Column("decided", sa.Double, nullable=False),
        sa.Column("date", sa.Date, nullable=False),
        sa.Column("status", sa.Text, nullable=False),
        sa.Column("reason", sa.Text, nullable=False),
        sa.Column("vehicle_id", NAME, nullable=False),
        sa.Column("job_type", NAME, nullable=False),
        sa.Column("x", sa.Double),
        sa.Column("y", sa.Double),
        sa.Column("decided_at", TIMESTAMP),
        sa.Column("promised_from", TIMESTAMP),
        sa.Column("promised_to", TIMESTAMP),
        sa.Column("started_at", TIMESTAMP),
        sa.Column("closed_at", TIMESTAMP),
        sa.Column("lateness", sa.Double),
        sa.Column("eta_error", sa.Double),
        sa.Column("attempts", sa.Integer, nullable=False),
        sa.Column("inferred", sa.Boolean, nullable=False),
        sa.Column("record", sa.LargeBinary, nullable=False),
        sa.PrimaryKeyConstraint("fleet_id", "order_id", "decided", "life"),
    )
    op.create_index("orders_by_date", "orders", ["fleet_id", "date", "order_id"])
    op.create_table(
        "legs",
        sa.Column("fleet_id", NAME, nullable=False),
        sa.Column("life", sa.BigInteger, nullable=False),
        sa.Column("id", NAME, nullable=False),
        sa.Column("date", sa.Date, nullable=False),
        sa.Column("vehicle_id", NAME, nullable=False),
        sa.Column("shift", sa.Integer, nullable=False),
        sa.Column("sequence", sa.BigInteger, nullable=False),
        sa.Column("kind", sa.Text, nullable=False),
        sa.Column("outcome", sa.Text, nullable=False),
        sa.Column("order_id", NAME),
        sa.Column("decided", sa.Double),
        sa.Column("job_type", NAME, nullable=False),
        sa.Column("x", sa.Double),
        sa.Column("y", sa.Double),
        sa.Column("planned_start_at", TIMESTAMP),
        sa.Column("set_off_at", TIMESTAMP),
        sa.Column("arrived_at", TIMESTAMP),
        sa.Column("started_at", TIMESTAMP),
        sa.Column("ended_at", TIMESTAMP),
        sa.Column("stops", sa.Integer, nullable=False),
        sa.Column("missed_stops", sa.Integer, nullable=False),
        sa.Column("timed_stops", sa.Integer, nullable=False),
        sa.Column("late_stops", sa.Integer, nullable=False),
        sa.Column("distance", sa.Double, nullable=False),
        sa.Column("planned_driving", sa.Double, nullable=False),
        sa.Column("driving", sa.Double, nullable=False),
        sa.Column("on_duty", sa.Double, nullable=False),
        sa.Column("idle", sa.Double, nullable=False),
        sa.Column("planned_service", sa.Double, nullable=False),
        sa.Column("actual_service", sa.Double, nullable=False),
        sa.Column("lateness", sa.Double, nullable=False),
        sa.Column("left_late", sa.Double, nullable=False),
        sa.Column("slow_driving", sa.Double, nullable=False),
        sa.Column("long_service", sa.Double, nullable=False),
        sa.Column("entry", sa.LargeBinary, nullable=False),
        sa.PrimaryKeyConstraint("fleet_id", "life", "id"),
    )
    op.create_index("legs_by_date", "legs", ["fleet_id", "date", "vehicle_id"])
    op.create_index("legs_by_order", "legs", ["fleet_id", "order_id", "decided"])
    op.create_table(
        "details",
        sa.Column("fleet_id", NAME, nullable=False),
        sa.Column("life", sa.BigInteger, nullable=False),
        sa.Column("id", NAME, nullable=False),
        sa.Column("order_id", NAME),
        sa.Column("decided", sa.Double),
        sa.Column("vehicle_id", NAME),
        sa.Column("details", sa.JSON, nullable=False),
        sa.Column("task_details", sa.JSON, nullable=False),
        sa.Column("pickup_details", sa.JSON, nullable=False),
        sa.Column("folded", sa.Text, nullable=False),
        sa.Column("entry", sa.LargeBinary, nullable=False),
        sa.PrimaryKeyConstraint("fleet_id", "life", "id"),
    )
    op.create_index("details_by_order", "details", ["fleet_id", "order_id", "decided"])
    op.create_table(
        "given_days",
        sa.Column("fleet_id", NAME, nullable=False),
        sa.Column("date", sa.Date, nullable=False),
        sa.Column("piece", sa.Integer, nullable=False),
        sa.Column("orders", sa.Integer, nullable=False),
        sa.Column("day", sa.LargeBinary, nullable=False),
        sa.PrimaryKeyConstraint("fleet_id", "date", "piece"),
    )
