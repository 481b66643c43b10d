"""The thread that owns one partition: load, then handle, commit and publish, batch after batch."""

import contextlib
import logging
import sys
import threading
import time
import traceback
from collections import deque
from collections.abc import Callable
from math import inf
from typing import Any

from milkrun import v1
from milkrun_runtime.errors import StartError
from milkrun_runtime.kafka.topics import Topic, partition_of
from milkrun_runtime.limits import Limits
from milkrun_runtime.settings import Settings
from milkrun_scheduler import state_keys
from milkrun_scheduler.abandoned_questions import refuse_if_abandoned
from milkrun_scheduler.batch import Batch
from milkrun_scheduler.inbox import Inbox
from milkrun_scheduler.partition import Partition
from milkrun_scheduler.searches import Searches
from milkrun_scheduler.state_log import StateLog
from milkrun_scheduler.view_writer import ViewWriter

_BATCH_SECONDS = 0.05
_BATCH_EVENTS = 500
_AUDIT_SECONDS = 0.5
_LEAST_WAIT_SECONDS = 0.002
log = logging.getLogger(__name__)


class PartitionWorker:
    """Lives until its first failure. Whether that commit took effect is then unknown, so the
    only safe step is a new worker that loads the state log again."""

    def __init__(
        self,
        settings: Settings,
        number: int,
        count: int,
        limits: Limits,
        searches: Searches,
        recording: bool = True,
    ) -> None:
        """Without `recording`, the topics of the history are left alone."""
        self.partition = Partition(number, count, limits, recording)
        self.inbox: Inbox | None = None
        self.committed_offset = 0
        self.failure: StartError | None = None
        self.turn_began = inf
        self._settings = settings
        self._number = number
        self._count = count
        self._in_hand = ""
        self._searches = searches
        self._view = ViewWriter(settings, number, count, self.partition.whole_view)
        self._errands: deque[Callable[[Batch], None]] = deque()
        self._news = threading.Event()
        self._stopping = threading.Event()
        self._ended = inf
        self._last_commit = 0.0
        self._thread = threading.Thread(target=self._live, name=f"partition-{number}", daemon=True)
        self._thread.start()

    @property
    def serving(self) -> bool:
        return self.inbox is not None

    def spent(self, pause: float) -> bool:
        """Whether it failed over `pause` seconds ago."""
        return time.monotonic() - self._ended > pause

    @property
    def ended(self) -> bool:
        return self._ended < inf

    def whereabouts(self) -> dict[str, object]:
        """For the log: the event in hand, if there is one, and the code that is running."""
        frame = sys._current_frames().get(self._thread.ident or 0)
        stack = "".join(traceback.format_stack(frame, 20)) if frame else ""
        return {"partition": self._number, "event": self._in_hand, "stack": stack}

    def post(self, errand: Callable[[Batch], None]) -> None:
        """From any thread, has `errand` run on this one."""
        self._errands.append(errand)
        self._news.set()

    def stop(self) -> None:
        """Returns at once. The batch in hand is still committed."""
        self._stopping.set()
        self._news.set()

    def join(self, timeout: float) -> None:
        self._thread.join(timeout)

    def _live(self) -> None:
        try:
            # Read before fencing, so it cannot be a successor's. It is ahead of the state log only
            # when Kafka was emptied and Redis was not.
            shown = self._view.revision_found()
            state_log = StateLog(self._settings, self._number, self.partition.history.recording)
            with contextlib.closing(state_log):
                self.inbox = inbox = self._load(state_log, shown)
                self._serve(state_log, inbox)
        except StartError as error:
            self.failure = error
        except Exception:
            if not self._stopping.is_set():
                log.exception("gave up a partition", extra={"partition": self._number})
        finally:
            self.inbox = None
            self._ended = time.monotonic()
            self._view.close()

    def _serve(self, state_log: StateLog, inbox: Inbox) -> None:
        try:
            while not self._stopping.is_set():
                self.turn_began = time.monotonic()
                self._wait(inbox)
                self._commit(state_log, inbox, self._next_batch(inbox))
        finally:
            self.turn_began = inf

    def _load(self, state_log: StateLog, shown: int) -> Inbox:
        began = time.monotonic()
        state = state_log.load(self._stopping)
        checkpoint = v1.Checkpoint.FromString(state.pop(state_keys.CHECKPOINT, b""))
        inbox = Inbox(checkpoint.offset, checkpoint.ahead, self._news)
        batch = Batch(binding=True, replies=dict(checkpoint.replies))
        self.partition.deleted = list(checkpoint.deleted)
        has_gap = False
        if self.partition.history.recording:
            self.partition.history.restore(
                state_log.load(self._stopping, Topic.HISTORY_STATE).values()
            )
            has_gap = not checkpoint.recorded or state_log.is_empty(Topic.HISTORY)
        self.partition.restore(state, max(checkpoint.revision, shown), batch, has_gap=has_gap)
        self._check_homes()
        self._commit(state_log, inbox, batch)
        loaded = {"fleets": len(self.partition.fleets), "records": len(state)}
        seconds = round(time.monotonic() - began, 3)
        log.info(
            "took a partition", extra={"partition": self._number, "seconds": seconds, **loaded}
        )
        return inbox

    def _check_homes(self) -> None:
        for fleet_id in self.partition.fleets:
            if (home := partition_of(fleet_id, self._count)) != self._number:
                raise StartError(
                    f"The fleet {fleet_id!r} is stored on partition {self._number}, but with "
                    f"{self._count} partitions its events go to {home}. Partitions were added to "
                    "the topics after it was made. Copy the topics to ones with the former number "
                    "of partitions, or start afresh under another MILKRUN_PREFIX"
                )

    def _wait(self, inbox: Inbox) -> None:
        next_search = self._searches.start_due(self.partition, self.post)
        if not (inbox or self._errands):
            wait = min(_AUDIT_SECONDS, next_search, self.partition.seconds_to_wake())
            self._news.wait(max(wait, _LEAST_WAIT_SECONDS))
        self._news.clear()

    def _next_batch(self, inbox: Inbox) -> Batch:
        """What arrived during the last commit shares the next one, so load makes batches larger."""
        batch = Batch()
        while self._errands:
            self._errands.popleft()(batch)
        deadline = time.monotonic() + _BATCH_SECONDS
        for _ in range(_BATCH_EVENTS):
            if time.monotonic() > deadline:
                break
            if taken := inbox.take():
                self._handle(*taken, inbox, batch)
            elif not self._linger(inbox, batch):
                break
        self.partition.tick(batch)
        return batch

    def _handle(self, fleet_id: str, record: Any, inbox: Inbox, batch: Batch) -> None:
        self._in_hand = f"offset {record.offset}, for the fleet {fleet_id!r}"
        if not refuse_if_abandoned(record, inbox, batch):
            self.partition.take(fleet_id, record, batch)
        self._in_hand = ""

    def _linger(self, inbox: Inbox, batch: Batch) -> bool:
        """While no caller waits, commits are spaced out: one costs as much as several orders."""
        left = self._last_commit + _BATCH_SECONDS - time.monotonic()
        if batch.replies or batch.quotes or not batch.binding or left <= 0:
            return False
        self._news.clear()
        return bool(inbox) or self._news.wait(left)

    def _commit(self, state_log: StateLog, inbox: Inbox, batch: Batch) -> None:
        self._view.reply(batch.quotes)
        if self.partition.close(batch):
            offset, ahead = inbox.position()
            checkpoint = v1.Checkpoint(
                revision=self.partition.revision,
                offset=offset,
                ahead=ahead,
                replies=batch.replies,
                deleted=self.partition.deleted,
                recorded=self.partition.history.recording,
            )
            batch.transaction.state[state_keys.CHECKPOINT] = checkpoint.SerializeToString()
            state_log.commit(batch.transaction)
            self.committed_offset, self._last_commit = offset, time.monotonic()
        for action in batch.afterwards:
            action()
        self._view.write(self.partition.revision, batch.view, batch.replies)
        if self._view.superseded:
            raise RuntimeError("Redis shows a later revision, so another scheduler has taken over")
