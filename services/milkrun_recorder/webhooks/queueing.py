"""Following the record, and making each webhook's notices."""

from collections.abc import Mapping
from functools import cache, partial
from typing import Any

from sqlalchemy import Connection, select, update

from milkrun import v1
from milkrun_recorder import following
from milkrun_recorder.database import Database
from milkrun_recorder.webhook_tables import cursors, notices
from milkrun_recorder.webhooks.notices import cursor_of, data_of, kind_of, notice_id, sequence_of
from milkrun_recorder.webhooks.rows import row_of

BATCH = 500
# A webhook starts at the record's end. Should that have been far behind, old entries are left out.
_SKEW_SECONDS = 60


def queue_notices(database: Database, webhooks: Mapping[str, v1.StoredWebhook]) -> bool:
    """Takes each webhook one batch of entries further, and says whether more may be waiting."""
    steps, more = [], False
    with database.reading() as connection:
        # The webhooks of one fleet are nearly always at the same place.
        entries_after = cache(partial(following.order_entries_after, connection))
        for cursor in connection.execute(select(cursors).where(~cursors.c.ended)).all():
            if (stored := webhooks.get(cursor.webhook_id)) and (
                entries := entries_after(stored.fleet_id, cursor_of(cursor.queued), BATCH)
            ):
                steps.append((cursor, *_step(connection, stored, cursor.queued, entries)))
                more |= len(entries) == BATCH
    if not steps:
        return False
    with database.writing() as connection:
        for cursor, moved, rows in steps:
            # If the database was emptied meanwhile, the cursor is no longer where it was read.
            unmoved = cursors.c.webhook_id == cursor.webhook_id, cursors.c.queued == cursor.queued
            if connection.execute(update(cursors).where(*unmoved).values(moved)).rowcount and rows:
                connection.execute(database.insert(notices).on_conflict_do_nothing(), rows)
    return more


def _step(
    connection: Connection,
    stored: v1.StoredWebhook,
    queued: str,
    entries: list[tuple[following.Cursor, float, v1.Entry]],
) -> tuple[dict[str, Any], list[dict[str, Any]]]:
    """The cursor's new values, and the rows of the new notices."""
    webhook = stored.webhook
    rows: list[dict[str, Any]] = []
    frame_of = cache(partial(following.frame_of, connection, stored.fleet_id))
    for cursor, unix_time, entry in entries:
        news = unix_time >= stored.created - _SKEW_SECONDS
        if news and entry.body.fleet.kind == v1.FLEET_ENTRY_KIND_DELETED:
            # The cursor stays before the deletion, so that a rebuild finds it again.
            return {"queued": queued, "ended": True}, rows
        queued = sequence_of(cursor)
        if news and (kind := kind_of(entry)) and kind in webhook.kinds:
            data = data_of(stored.fleet_id, queued, entry)
            notice = v1.StoredNotice(
                notice=v1.QueuedNotice(
                    id=notice_id(webhook.id, queued), kind=kind, order_id=data.order_id
                ),
                unix_time=unix_time,
                data=data,
                frame=frame_of(cursor.life).message(),
            )
            rows.append(row_of(webhook.id, notice, saved=False))
    return {"queued": queued}, rows
