"""Putting a partition's entries on the `history` topic, and erasing details from it again."""

import contextlib
import time
from collections.abc import Iterable, Mapping
from math import inf

from milkrun import v1
from milkrun.client.errors import CallError
from milkrun.dispatch.events import EraseDetails
from milkrun.history.details import details_of, entry_id_of
from milkrun.history.entries import (
    DriverDetails,
    Entry,
    Erasure,
    FleetEntry,
    FleetEntryKind,
    OrderDetails,
    OrderEntry,
    QuestionEntry,
)
from milkrun_runtime.kafka.history import history_records
from milkrun_runtime.kafka.topics import Topic
from milkrun_scheduler.batch import Batch
from milkrun_scheduler.details_index import DetailsIndex
from milkrun_scheduler.fleet import LiveFleet

# A question needs no commit, so its entry waits this long for one that is made anyway.
QUESTION_SECONDS = 1.0
_MAX_WAITING = 1_000
# A fleet that rests after faults cannot erase what it still holds, so that is tried again.
_RETRY_SECONDS = 10.0
# An open order is looked at again after this long, in case its close goes unrecorded.
_OPEN_SECONDS = 86_400.0


class HistoryWriter:
    """Without `recording`, it drops every entry."""

    def __init__(self, recording: bool) -> None:
        self.recording = recording
        self._indexes: dict[tuple[str, int], DetailsIndex] = {}
        self._records: list[tuple[bytes, bytes]] = []
        self._commit_by = inf
        self._expire_after = 0.0

    def restore(self, pages: Iterable[bytes]) -> None:
        for page in map(v1.DetailsPage.FromString, pages):
            self._index(page.fleet_id, page.life).restore(page)

    def knows(self, fleet_id: str) -> bool:
        return any(index and index.fleet_id == fleet_id for index in self._indexes.values())

    def take_from(self, fleet: LiveFleet) -> None:
        """Call this after anything that the fleet has been told or asked."""
        entries = fleet.take_entries()
        if not (entries and self.recording):
            return
        index = self._index(fleet.id, fleet.setup.life)
        index.set_terms(fleet.setup.clock, fleet.keep_details)
        for entry in entries:
            opens = isinstance(entry.body, FleetEntry) and entry.body.kind is FleetEntryKind.OPENED
            self._write(index, entry, fleet.setup.clock if opens else None)
            _list(index, entry)

    def erase(self, fleet_id: str, order_id: str, asked_by: str, fleet: LiveFleet | None) -> None:
        """Erase the stories of that id which the fleet has forgotten, in any of its lives.

        The fleet has had the command already, and has erased the story that it knows.
        """
        for index in [each for each in self._indexes.values() if each.fleet_id == fleet_id]:
            own = fleet if fleet and fleet.setup.life == index.life else None
            record = own.dispatcher.order(order_id) if own else None
            for erasure in index.take(order_id):
                if not (record and record.decision.time == erasure.decided):
                    self._write_erasure(index, erasure, "erase_details", asked_by, own)
                elif details_of(record):  # the command was a repeat, and these have come since
                    index.add(_listed(erasure, record.closed or index.clock.now()))
                elif not record.erased:  # a scheduler that knows no details has dropped them
                    self._write_erasure(index, erasure, "erase_details", asked_by, own)

    def expire(self, fleets: Mapping[str, LiveFleet], batch: Batch) -> list[LiveFleet]:
        """Erase a share of the details whose time is up. Returns the fleets that have changed."""
        changed = []
        for index in list(self._indexes.values()) if time.monotonic() > self._expire_after else ():
            if index.due <= (now := index.clock.now()):
                fleet = fleets.get(index.fleet_id)
                own = fleet if fleet and fleet.setup.life == index.life else None
                for erasure in index.take_expired(now):
                    self._expire(index, erasure, own, batch)
                changed += [own] if own else []
        return changed

    def flush(self, batch: Batch, *, commits: bool) -> None:
        """`commits` says that the batch will be committed in any case."""
        records, pages = batch.transaction.records, False
        for key, index in list(self._indexes.items()):
            records += [(Topic.HISTORY_STATE, *change) for change in index.changes.items()]
            pages, index.changes = pages or bool(index.changes), {}
            if not index:
                del self._indexes[key]
        full = len(self._records) >= _MAX_WAITING
        if commits or pages or full or time.monotonic() >= self._commit_by:
            records += [(Topic.HISTORY, *record) for record in self._records]
            self._records, self._commit_by = [], inf

    def _expire(
        self, index: DetailsIndex, erasure: Erasure, fleet: LiveFleet | None, batch: Batch
    ) -> None:
        """The fleet itself may still hold the order, open or closed."""
        now = index.clock.now()
        with contextlib.suppress(CallError), fleet.guarded() if fleet else contextlib.nullcontext():
            record = fleet.dispatcher.order(erasure.order_id) if fleet else None
            if fleet and record and record.decision.time == erasure.decided:
                if record.status.is_open:
                    index.add(_listed(erasure, now + _OPEN_SECONDS))
                    return
                fleet.handle(EraseDetails(erasure.order_id), batch)
                self.take_from(fleet)
            self._write_erasure(index, erasure, "time", "", fleet)
            return
        index.add(_listed(erasure, -inf))
        self._expire_after = time.monotonic() + _RETRY_SECONDS

    def _write_erasure(
        self,
        index: DetailsIndex,
        erasure: Erasure,
        cause: str,
        asked_by: str,
        fleet: LiveFleet | None,
    ) -> None:
        day, version = fleet.place_in_history() if fleet else (0, 0)
        name, now = entry_id_of(erasure), index.clock.now()
        self._write(index, Entry(name, erasure, now, day, version, 2**31 - 1, cause, asked_by))

    def _write(self, index: DetailsIndex, entry: Entry, clock: v1.Clock | None = None) -> None:
        self._records += history_records(index.fleet_id, index.life, entry, clock)
        wait = QUESTION_SECONDS if isinstance(entry.body, QuestionEntry) else 0.0
        self._commit_by = min(self._commit_by, time.monotonic() + wait)

    def _index(self, fleet_id: str, life: int) -> DetailsIndex:
        if (fleet_id, life) not in self._indexes:
            self._indexes[fleet_id, life] = DetailsIndex(fleet_id, life)
        return self._indexes[fleet_id, life]


def _list(index: DetailsIndex, entry: Entry) -> None:
    """Details are listed as soon as they are written, and their time counts from the close."""
    match entry.body:
        case OrderDetails(order_id, decided):
            new = decided == entry.time  # no search holds up a decision
            if new or not index.renew(order_id, decided, entry.time):
                index.add(v1.ListedDetails(order_id=order_id, time=decided, since=entry.time))
        case OrderEntry(order_id=order_id, decided=decided, part="", status=status):
            if not status.is_open and decided != entry.time:
                index.renew(order_id, decided, entry.time)
        case DriverDetails(vehicle, until=until) if until is not None:
            index.add(v1.ListedDetails(vehicle_id=vehicle, time=until, since=until))


def _listed(erasure: Erasure, since: float) -> v1.ListedDetails:
    if erasure.vehicle:
        return v1.ListedDetails(vehicle_id=erasure.vehicle, time=erasure.until or 0.0, since=since)
    return v1.ListedDetails(order_id=erasure.order_id, time=erasure.decided, since=since)
