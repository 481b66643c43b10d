"""Keeping the webhooks' tables and their copy in the topic alike.

A cursor is written to the topic only after every undelivered notice before it. So whatever the
tables lose is either in the topic, or after the topic's cursor and made again from the record.
"""

import logging
import time
from collections.abc import Mapping
from typing import Any

from sqlalchemy import bindparam, delete, exists, select, update

from milkrun import v1
from milkrun_recorder.database import Database
from milkrun_recorder.webhook_tables import NoticeState, cursors, notices
from milkrun_recorder.webhooks.rows import notice_in, row_of
from milkrun_recorder.webhooks.topic import QUEUED, KnownWebhooks, WebhookKey, WebhookTopic

BATCH = 2_000
KEPT_SECONDS = 30 * 86_400
_UNSAVED = notices.c.unsaved > 0
_DONE = notices.c.state == NoticeState.DONE
_AS_WRITTEN = (
    notices.c.webhook_id == bindparam("webhook"),
    notices.c.sequence == bindparam("at"),
    notices.c.unsaved == bindparam("changes"),
)
log = logging.getLogger(__name__)


class WebhookBackup:
    """For one thread of the copy that holds the lease. Every method blocks."""

    def __init__(self, database: Database, topic: WebhookTopic) -> None:
        self._database = database
        self._topic = topic
        self._next_expiry = 0.0

    def step(self, known: KnownWebhooks) -> bool:
        """`known` must have caught up. Says whether there is more to do at once."""
        present = cursors_in(self._database)
        if gone := (present.keys() | known.saved.keys()) - known.webhooks.keys():
            self._forget(gone, known)
        if lost := {each for each in known.webhooks if is_behind(each, known, present)}:
            self._restore(lost, known)
            return True
        present = {each: present[each] for each in known.webhooks}
        self._expire()
        if not self._save_notices(known):
            return True
        # A database that was emptied just now would have shown no notices to save.
        if present.keys() <= cursors_in(self._database).keys():
            self._save_cursors(present, known)
        return False

    def _expire(self) -> None:
        if (now := time.time()) >= self._next_expiry:
            old = notices.c.state == NoticeState.SET_ASIDE, notices.c.made < now - KEPT_SECONDS
            done = {"state": NoticeState.DONE, "unsaved": notices.c.unsaved + 1}
            with self._database.writing() as connection:
                connection.execute(update(notices).where(*old).values(done))
            self._next_expiry = now + 3_600

    def _save_notices(self, known: KnownWebhooks) -> bool:
        """Says whether that was all of them."""
        unsaved = _UNSAVED, notices.c.webhook_id.in_(known.webhooks)
        with self._database.reading() as connection:
            if not connection.scalar(select(exists().where(*unsaved))):
                return True
        with self._database.writing() as connection:
            # Most notices arrive before they are looked at here, and never reach the topic.
            connection.execute(delete(notices).where(*unsaved, _DONE, ~notices.c.in_topic))
            marking = update(notices).where(*unsaved, ~notices.c.in_topic).values(in_topic=True)
            connection.execute(marking)
            query = select(notices).where(*unsaved, notices.c.in_topic).limit(BATCH)
            rows = connection.execute(query).all()
        if rows:
            self._topic.write(_record(known, row) for row in rows)
            written = [
                {"webhook": r.webhook_id, "at": r.sequence, "changes": r.unsaved} for r in rows
            ]
            with self._database.writing() as connection:
                connection.execute(delete(notices).where(*_AS_WRITTEN, _DONE), written)
                connection.execute(update(notices).where(*_AS_WRITTEN).values(unsaved=0), written)
        return len(rows) < BATCH

    def _save_cursors(self, present: Mapping[str, Any], known: KnownWebhooks) -> None:
        records: list[tuple[WebhookKey, bytes | None]] = []
        for webhook_id, cursor in present.items():
            fleet_id = known.webhooks[webhook_id].fleet_id
            if cursor.ended and not self._has_waiting(webhook_id):
                records.append((WebhookKey(fleet_id, webhook_id), None))
            elif known.saved.get(webhook_id) != (fleet_id, cursor.queued):
                records.append((WebhookKey(fleet_id, webhook_id, QUEUED), cursor.queued.encode()))
        if records:
            self._topic.write(records)

    def _has_waiting(self, webhook_id: str) -> bool:
        """A database that was emptied just now cannot tell, and so says yes."""
        mine = notices.c.webhook_id == webhook_id, notices.c.state == NoticeState.WAITING
        query = select(exists().where(*mine)).where(cursors.c.webhook_id == webhook_id)
        with self._database.reading() as connection:
            return connection.scalar(query) is not False

    def _restore(self, webhook_ids: set[str], known: KnownWebhooks) -> None:
        """A new webhook starts this way too."""
        saved = webhook_ids & known.saved.keys()
        found = self._topic.notices_of(saved) if saved else {}
        rows = [
            row_of(key.webhook_id, v1.StoredNotice.FromString(value), saved=True)
            for key, value in found.items()
        ]
        starts = [
            {"webhook_id": each, "queued": _saved_cursor(each, known), "ended": False}
            for each in webhook_ids
        ]
        with self._database.writing() as connection:
            self._database.put(connection, cursors, starts)
            connection.execute(delete(notices).where(notices.c.webhook_id.in_(webhook_ids)))
            self._database.put(connection, notices, rows)
        if saved:
            log.info("restored webhooks", extra={"webhooks": len(saved), "notices": len(rows)})

    def _forget(self, webhook_ids: set[str], known: KnownWebhooks) -> None:
        with self._database.writing() as connection:
            connection.execute(delete(cursors).where(cursors.c.webhook_id.in_(webhook_ids)))
            connection.execute(delete(notices).where(notices.c.webhook_id.in_(webhook_ids)))
        if saved := webhook_ids & known.saved.keys():
            # The cursors go last, since they are how an interrupted clearing is found again.
            last = [WebhookKey(known.saved[each][0], each, QUEUED) for each in saved]
            self._topic.write((key, None) for key in (*self._topic.notices_of(saved), *last))


def cursors_in(database: Database) -> dict[str, Any]:
    with database.reading() as connection:
        return {row.webhook_id: row for row in connection.execute(select(cursors))}


def is_behind(webhook_id: str, known: KnownWebhooks, present: Mapping[str, Any]) -> bool:
    """Whether the tables lack the webhook, or come from an older copy of the database."""
    cursor = present.get(webhook_id)
    return cursor is None or cursor.queued < _saved_cursor(webhook_id, known)


def _saved_cursor(webhook_id: str, known: KnownWebhooks) -> str:
    return known.saved.get(webhook_id, ("", ""))[1] or known.webhooks[webhook_id].start


def _record(known: KnownWebhooks, row: Any) -> tuple[WebhookKey, bytes | None]:
    key = WebhookKey(known.webhooks[row.webhook_id].fleet_id, row.webhook_id, row.sequence)
    return key, None if row.state == NoticeState.DONE else notice_in(row).SerializeToString()
