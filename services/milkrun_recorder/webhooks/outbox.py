"""The notices that have not arrived: which may be tried now, and what an attempt makes of one."""

import random
import time
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from sqlalchemy import bindparam, case, exists, func, select, update

from milkrun import v1
from milkrun_recorder.database import Database
from milkrun_recorder.webhook_tables import NoticeState, notices
from milkrun_recorder.webhooks.rows import notice_in
from milkrun_runtime.host import metrics

CALLS_AT_ONCE = 8
_WAITING = notices.c.state == NoticeState.WAITING
_SET_ASIDE = notices.c.state == NoticeState.SET_ASIDE
_UNDELIVERED = notices.c.state != NoticeState.DONE
_earlier = notices.alias("earlier")
_NEXT = (
    select(notices)
    .where(
        _WAITING, notices.c.webhook_id == bindparam("webhook"), notices.c.due <= bindparam("now")
    )
    .where(
        ~exists().where(
            _earlier.c.webhook_id == notices.c.webhook_id,
            _earlier.c.order_id == notices.c.order_id,
            _earlier.c.state == NoticeState.WAITING,
            _earlier.c.sequence < notices.c.sequence,
        )
    )
    .order_by(notices.c.due, notices.c.sequence)
    .limit(2 * CALLS_AT_ONCE)
)


@dataclass(frozen=True, slots=True)
class WebhookAttempt:
    """What came of posting a notice. It arrived unless there is a `failure`. The receiver may have
    said that it is `gone` for good, or asked for a `pause` of some seconds."""

    failure: str = ""
    gone: bool = False
    pause: float = 0.0


class Outbox:
    """A notice is due only when no earlier one of its order waits. Every method blocks."""

    def __init__(self, database: Database, pauses: Sequence[float]) -> None:
        self._database = database
        self._pauses = pauses

    def due(
        self, webhook_ids: Collection[str], busy: Mapping[str, Collection[str]]
    ) -> list[tuple[str, v1.StoredNotice]]:
        """As many as fill each webhook's calls. `busy` has the orders of those under way."""
        found, now = [], time.time()
        with self._database.reading() as connection:
            ready = select(notices.c.webhook_id).where(_WAITING, notices.c.due <= now).distinct()
            for webhook_id in set(connection.scalars(ready)).intersection(webhook_ids):
                taken = busy.get(webhook_id, ())
                if (room := CALLS_AT_ONCE - len(taken)) <= 0:
                    continue
                rows = connection.execute(_NEXT, {"webhook": webhook_id, "now": now}).all()
                free = [each for each in rows if each.order_id not in taken]
                found += [(webhook_id, notice_in(each)) for each in free[:room]]
        return found

    def settle(self, attempts: Iterable[tuple[str, v1.StoredNotice, WebhookAttempt]]) -> None:
        set_aside = 0
        with self._database.writing() as connection:
            for webhook_id, stored, attempt in attempts:
                mine = notices.c.webhook_id == webhook_id, _WAITING
                this = *mine, notices.c.sequence == stored.data.sequence
                # Read again, since a caller may have given the notice all its attempts anew.
                failed = connection.scalar(select(notices.c.attempts).where(*this))
                if failed is None:
                    continue
                values, due = self._after(attempt, failed)
                connection.execute(update(notices).where(*this).values(values))
                # The order's later notices wait as long, so no search for what is due meets them.
                of_order = notices.c.order_id == stored.notice.order_id
                connection.execute(update(notices).where(*mine, of_order).values(due=due))
                set_aside += values.get("state") == NoticeState.SET_ASIDE
        metrics.WEBHOOKS_SET_ASIDE.inc(set_aside)

    def page(
        self, webhook_id: str, set_aside: bool | None, after: str, size: int
    ) -> list[v1.StoredNotice]:
        state = _UNDELIVERED if set_aside is None else _SET_ASIDE if set_aside else _WAITING
        chosen = notices.c.webhook_id == webhook_id, state, notices.c.sequence > after
        query = select(notices).where(*chosen).order_by(notices.c.sequence).limit(size)
        with self._database.reading() as connection:
            return [notice_in(row) for row in connection.execute(query)]

    def counts(self, webhook_id: str) -> dict[str, int]:
        """By state."""
        query = select(notices.c.state, func.count()).where(notices.c.webhook_id == webhook_id)
        with self._database.reading() as connection:
            return dict(connection.execute(query.group_by(notices.c.state)).all())

    def resend(self, webhook_id: str, sequences: Collection[str] | None) -> int:
        chosen = [notices.c.webhook_id == webhook_id, _UNDELIVERED]
        chosen += [] if sequences is None else [notices.c.sequence.in_(sequences)]
        unsaved = notices.c.unsaved + case((_SET_ASIDE, 1), else_=0)
        values = {"state": NoticeState.WAITING, "attempts": 0, "due": 0.0, "unsaved": unsaved}
        with self._database.writing() as connection:
            return connection.execute(update(notices).where(*chosen).values(values)).rowcount

    def is_resending(self, webhook_id: str) -> bool:
        """Whether the topic still says that a notice is set aside which waits again."""
        taken_back = _WAITING, notices.c.unsaved > 0, notices.c.in_topic, notices.c.failure != ""
        query = select(exists().where(notices.c.webhook_id == webhook_id, *taken_back))
        with self._database.reading() as connection:
            return bool(connection.scalar(query))

    def backlog(self) -> tuple[int, float]:
        """How many notices wait, and the age in seconds of the oldest."""
        with self._database.reading() as connection:
            query = select(func.count(), func.min(notices.c.made)).where(_WAITING)
            count, oldest = connection.execute(query).one()
        return count, max(0.0, time.time() - oldest) if count else 0.0

    def _after(self, attempt: WebhookAttempt, failed: int) -> tuple[dict[str, Any], float]:
        """The notice's new values, and when its order's next attempt is due."""
        changed = {"unsaved": notices.c.unsaved + 1}
        if not attempt.failure:
            return changed | {"state": NoticeState.DONE}, 0.0
        values: dict[str, Any] = {"attempts": failed + 1, "failure": attempt.failure}
        if attempt.gone or failed >= len(self._pauses):
            return values | changed | {"state": NoticeState.SET_ASIDE}, 0.0
        # Notices that failed together should not all come back together.
        pause = max(self._pauses[failed], attempt.pause) * random.uniform(1, 1.1)
        return values, time.time() + pause
