"""The tables of webhooks, with no address, secret or details. A change needs a migration."""

from enum import StrEnum

from sqlalchemy import Boolean, Column, Double, Index, Integer, LargeBinary, Table, Text

from milkrun_recorder.tables import Name, metadata


class NoticeState(StrEnum):
    WAITING = "waiting"
    SET_ASIDE = "set_aside"
    DONE = "done"  # delivered or expired, and kept until the topic has been told


# Every notice up to the sequence `queued` has been made. `ended` says that the fleet was deleted.
cursors = Table(
    "webhook_cursors",
    metadata,
    Column("webhook_id", Name, primary_key=True),
    Column("queued", Name, nullable=False),
    Column("ended", Boolean, nullable=False),
)

# `made` and `due` are Unix times. `unsaved` counts the changes of state that the topic lacks, and
# `in_topic` says that the topic may hold the notice. `notice` is a StoredNotice as it was made.
notices = Table(
    "webhook_notices",
    metadata,
    Column("webhook_id", Name, primary_key=True),
    Column("sequence", Name, primary_key=True),
    Column("order_id", Name, nullable=False),
    Column("state", Text, nullable=False),
    Column("attempts", Integer, nullable=False),
    Column("failure", Text, nullable=False),
    Column("made", Double, nullable=False),
    Column("due", Double, nullable=False),
    Column("unsaved", Integer, nullable=False),
    Column("in_topic", Boolean, nullable=False),
    Column("notice", LargeBinary, nullable=False),
    Index("webhook_notices_due", "state", "webhook_id", "due", "sequence"),
    Index("webhook_notices_of_order", "webhook_id", "order_id", "state", "sequence"),
    Index("webhook_notices_unsaved", "unsaved"),
)

# Its one row names the copy of the recorder that sends, until that Unix time.
leases = Table(
    "webhook_leases",
    metadata,
    Column("name", Name, primary_key=True),
    Column("holder", Text, nullable=False),
    Column("until", Double, nullable=False),
)
