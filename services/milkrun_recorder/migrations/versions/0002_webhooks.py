"""The tables of the webhooks."""

import sqlalchemy as sa
from alembic import op

revision = "0002"
down_revision = "0001"

NAME = sa.Text().with_variant(sa.Text(collation="C"), "postgresql")


def upgrade() -> None:
    op.create_table(
        "webhook_cursors",
        sa.Column("webhook_id", NAME, primary_key=True),
        sa.Column("queued", NAME, nullable=False),
        sa.Column("ended", sa.Boolean, nullable=False),
    )
    op.create_table(
        "webhook_notices",
        sa.Column("webhook_id", NAME, primary_key=True),
        sa.Column("sequence", NAME, primary_key=True),
        sa.Column("order_id", NAME, nullable=False),
        sa.Column("state", sa.Text, nullable=False),
        sa.Column("attempts", sa.Integer, nullable=False),
        sa.Column("failure", sa.Text, nullable=False),
        sa.Column("made", sa.Double, nullable=False),
        sa.Column("due", sa.Double, nullable=False),
        sa.Column("unsaved", sa.Integer, nullable=False),
        sa.Column("in_topic", sa.Boolean, nullable=False),
        sa.Column("notice", sa.LargeBinary, nullable=False),
        sa.Index("webhook_notices_due", "state", "webhook_id", "due", "sequence"),
        sa.Index("webhook_notices_of_order", "webhook_id", "order_id", "state", "sequence"),
        sa.Index("webhook_notices_unsaved", "unsaved"),
    )
    op.create_table(
        "webhook_leases",
        sa.Column("name", NAME, primary_key=True),
        sa.Column("holder", sa.Text, nullable=False),
        sa.Column("until", sa.Double, nullable=False),
    )
