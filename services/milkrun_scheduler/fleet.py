"""One fleet in a scheduler: its dispatcher, and the records from which that can be rebuilt."""

import logging
import time
from collections import deque
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from math import inf
from typing import Any

import grpc

from milkrun import v1, wire
from milkrun.client.errors import CallError
from milkrun.dispatch.events import Event, Resumed, Tick
from milkrun.dispatch.outputs import BookedRouteChanged, Output
from milkrun.dispatch.records import FleetRecord, Record
from milkrun.errors import InputError
from milkrun.history.chronicle import Chronicle
from milkrun.history.entries import Entry
from milkrun.model import Fleet
from milkrun.travel.estimates import RoadWatch
from milkrun.wire.clock import Clock
from milkrun_runtime.host import metrics
from milkrun_scheduler import state_keys
from milkrun_scheduler.batch import Batch
from milkrun_scheduler.publication import Publication
from milkrun_scheduler.view_writer import ViewChange

SETUP = "setup"
_FAULTS_BEFORE_REST = 3
_REST_SECONDS = 10.0
_CATCH_UP_SECONDS = 0.1
_RECORD: Any = Record
# An older scheduler gives up a fleet with a kind of record that it does not know. So such a record
# follows this one, which every scheduler reads, and which gives way for one that reads them both.
_STAND_IN = v1.StateRecord(
    estimate=v1.Estimate(scope="none", service=v1.Triangle())
).SerializeToString()
_KNOWN_TO_ALL = frozenset({"setup", "fleet", "ledger", "vehicle", "order", "estimate", "answer"})
log = logging.getLogger(__name__)


@dataclass(slots=True)
class SearchTurn:
    """A fleet's searches of one kind. The next comes `after` that moment, and takes `longer`
    than the fleet's search time if the last was starved."""

    taken: bool = False
    after: float = 0.0
    longer: float | None = None


class LiveFleet:
    """A dispatcher that raises is dropped, and rebuilt as it was before that event.

    One that keeps raising rests for a while, so that rebuilding it does not use up its
    partition's time. Used from the partition's thread only, apart from its `turns`.
    """

    def __init__(
        self, fleet_id: str, stored: dict[str, bytes], revision: int, patience: float
    ) -> None:
        """`patience` is how long a road server is waited for."""
        self.id = fleet_id
        self.setup = v1.FleetSetup()
        self.clock = Clock()
        self.turns = {urgent: SearchTurn() for urgent in (True, False)}
        self.keep_details = inf
        self._patience = patience
        self._entries: list[Entry] = []
        self._has_gap = False
        self._place = 0, 0
        self._stored = stored
        self._changed: dict[str, Record | None] = {}
        self._publication = Publication(fleet_id, revision)
        self._dispatcher: Chronicle | None = None
        self._roads: RoadWatch | None = None
        self._wake: float | None = None
        self._faults: deque[float] = deque(maxlen=_FAULTS_BEFORE_REST)
        self._rests_until = 0.0

    def begin(self, fleet: Fleet, setup: v1.FleetSetup, batch: Batch) -> None:
        """Starts a fleet that has no records yet."""
        self._take_setup(setup)
        self._roads = RoadWatch(fleet, self._patience)
        self._dispatcher = Chronicle(
            fleet, self.clock.now(), after_version=setup.after_version, patience=self._patience
        )
        self._store(SETUP, v1.StateRecord(setup=setup), batch)
        self._collect()

    def resume(self, batch: Batch, *, life: int, has_gap: bool) -> None:
        """Starts from the records, and publishes the routes again so that Redis equals the log.

        A fleet with no history yet begins one in that `life`, unless that is 0 too.
        """
        with self.guarded():
            for name in sorted(self._stored):
                if not name.startswith(("order/", "answer/")):
                    record = v1.StateRecord.FromString(self._stored[name])
                    self._publication.note(name, record, self._stored[name])
            self._take_setup(v1.StateRecord.FromString(self._stored[SETUP]).setup)
            if life and not self.setup.life:
                self.setup.life, has_gap = life, True
                self._store(SETUP, v1.StateRecord(setup=self.setup), batch)
            self._has_gap = has_gap
            self.dispatcher.handle(Resumed(self.clock.now()), self.clock.now())
            self._collect_entries()
            booked = map(BookedRouteChanged, self.dispatcher.booked_routes())
            self._publication.tell([*self.dispatcher.routes(), *booked], batch)

    @property
    def dispatcher(self) -> Chronicle:
        """For use inside `guarded`."""
        if self._dispatcher is None:
            kept = self._stored.keys() - self._changed.keys() - {SETUP}
            stored = (v1.StateRecord.FromString(self._stored[name]) for name in sorted(kept))
            records = [wire.decode(record, _RECORD) for record in stored]
            records += [record for record in self._changed.values() if record is not None]
            settings = next(each.fleet for each in records if isinstance(each, FleetRecord))
            self._roads = RoadWatch(settings, self._patience)
            self._dispatcher = Chronicle.restore(records, patience=self._patience)
            self._wake = self._dispatcher.next_wake()
            if self._has_gap:
                self._dispatcher.open_record()
        return self._dispatcher

    @contextmanager
    def guarded(self) -> Iterator[None]:
        """Whatever goes wrong inside becomes a `CallError`, and leaves the fleet as it was."""
        if time.monotonic() < self._rests_until:
            raise CallError(grpc.StatusCode.UNAVAILABLE, "the fleet rests after repeated faults")
        try:
            yield
        except CallError:
            raise
        except InputError as error:
            self._note_fault()
            raise CallError.invalid(error) from None
        except Exception:
            log.exception("a dispatcher failed", extra={"fleet": self.id})
            self._note_fault()
            raise CallError(grpc.StatusCode.INTERNAL, "the dispatcher failed") from None

    def handle(self, event: Event, batch: Batch, asked_by: str = "") -> list[Output]:
        """For use inside `guarded`. A fleet whose timers come faster than they can be run falls
        behind its clock, and does not hold up its partition."""
        dispatcher, now = self.dispatcher, self.clock.now()
        told: list[Output] = []
        deadline = time.thread_time() + _CATCH_UP_SECONDS
        while (wake := dispatcher.next_wake()) is not None and wake < now:
            if time.thread_time() > deadline:
                now = wake
            else:
                told += dispatcher.handle(Tick(), wake)
        told += dispatcher.handle(event, now, asked_by)
        self._wake = dispatcher.next_wake()
        self._collect()
        self._publication.tell(told, batch)
        return told

    def take_entries(self) -> list[Entry]:
        """Those of the history since this was last asked."""
        self._collect_entries()
        entries, self._entries = self._entries, []
        return entries

    def place_in_history(self) -> tuple[int, int]:
        """The working day and the version of its latest entry."""
        return self._place

    def seconds_to_wake(self) -> float:
        """Wall seconds until the dispatcher wants a tick."""
        if self._dispatcher and self._roads and self._roads.mended():
            self._dispatcher = None  # the next tick builds it again, on the real roads
        due = inf if self._wake is None else self.clock.seconds_until(self._wake)
        if self._dispatcher is None:
            due = 0.0
        return max(due, self._rests_until - time.monotonic())

    def wants_search(self, *, urgent: bool) -> bool:
        """An urgent search is of today's plan. A later day's waits until none is wanted."""
        dispatcher = self._dispatcher
        if dispatcher is None or not self.setup.search_time:
            return False
        return dispatcher.search_is_urgent == urgent and (urgent or dispatcher.wants_search)

    def flush(self, revision: int, batch: Batch) -> None:
        """Adds what has changed to the batch."""
        created = "fleet" not in self._stored
        for name, record in self._changed.items():
            message = None if record is None else wire.encode_member(record, v1.StateRecord)
            self._store(name, message, batch)
        self._changed.clear()
        self._publication.flush(revision, self.clock.now(), batch)
        if created:
            batch.view.append(self.whole_view())

    def delete(self, revision: int, batch: Batch) -> None:
        for name in self._stored:
            batch.transaction.state[state_keys.of_fleet(self.id, name)] = None
        self._publication.withdraw(revision, batch)

    def whole_view(self) -> ViewChange:
        return self._publication.whole(self._stored)

    def _collect(self) -> None:
        """What a dispatcher has done is taken from it at once, since a later fault drops it."""
        self._changed |= self.dispatcher.changes()
        self._collect_entries()

    def _collect_entries(self) -> None:
        if self._dispatcher:
            self._entries += self._dispatcher.entries()
            self._place = self._dispatcher.day, self._dispatcher.version
            self.keep_details, self._has_gap = self._dispatcher.policy.keep_details, False

    def _take_setup(self, setup: v1.FleetSetup) -> None:
        self.setup, self.clock = setup, wire.decode(setup.clock, Clock)

    def _store(self, name: str, record: v1.StateRecord | None, batch: Batch) -> None:
        value = None if record is None else record.SerializeToString()
        if value and record and record.WhichOneof("kind") not in _KNOWN_TO_ALL:
            value = _STAND_IN + value
        if value == self._stored.get(name):
            return
        if value is None:
            del self._stored[name]
        else:
            self._stored[name] = value
        batch.transaction.state[state_keys.of_fleet(self.id, name)] = value
        self._publication.note(name, record, value)

    def _note_fault(self) -> None:
        metrics.DISPATCHER_FAULTS.inc()
        self._dispatcher = None
        now = time.monotonic()
        self._faults.append(now)
        if len(self._faults) == _FAULTS_BEFORE_REST and now - self._faults[0] < _REST_SECONDS:
            self._rests_until = now + _REST_SECONDS
