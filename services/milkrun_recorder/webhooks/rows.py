"""A notice as a row of its table, and back."""

from typing import Any

from milkrun import v1
from milkrun_recorder.webhook_tables import NoticeState


def row_of(webhook_id: str, stored: v1.StoredNotice, *, saved: bool) -> dict[str, Any]:
    return {
        "webhook_id": webhook_id,
        "sequence": stored.data.sequence,
        "order_id": stored.notice.order_id,
        "state": NoticeState.SET_ASIDE if stored.notice.set_aside else NoticeState.WAITING,
        "attempts": stored.notice.attempts,
        "failure": stored.notice.failure,
        "made": stored.unix_time,
        "due": 0.0,
        "unsaved": int(not saved),
        "in_topic": saved,
        "notice": stored.SerializeToString(),
    }


def notice_in(row: Any) -> v1.StoredNotice:
    stored = v1.StoredNotice.FromString(row.notice)
    stored.notice.set_aside = row.state == NoticeState.SET_ASIDE
    stored.notice.attempts, stored.notice.failure = row.attempts, row.failure
    return stored
