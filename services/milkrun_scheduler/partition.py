"""The fleets of one partition, and which of them each event is for."""

import contextlib
import hashlib
import logging
import time
from collections.abc import Iterator, Mapping
from math import inf
from typing import Any

import grpc
from google.protobuf.message import DecodeError

from milkrun import v1, wire
from milkrun.client.errors import CallError
from milkrun.dispatch.events import Event, Tick
from milkrun.errors import InputError
from milkrun.model import checks
from milkrun.wire import requests
from milkrun_runtime.kafka.topics import partition_of
from milkrun_runtime.limits import Limits
from milkrun_runtime.redis import views
from milkrun_scheduler import commands, state_keys
from milkrun_scheduler.assembly import Assembly
from milkrun_scheduler.batch import Batch
from milkrun_scheduler.fleet import LiveFleet
from milkrun_scheduler.history_writer import HistoryWriter
from milkrun_scheduler.view_writer import ViewChange

DEFAULT_SEARCH_TIME = 0.5
MAX_DELETED = 100
log = logging.getLogger(__name__)


class Partition:
    """Knows no Kafka and no Redis: events come in as records, and all else leaves in a `Batch`."""

    def __init__(self, number: int, count: int, limits: Limits, recording: bool = True) -> None:
        self.history = HistoryWriter(recording)
        self.fleets: dict[str, LiveFleet] = {}
        self.revision = 0
        self.deleted: list[v1.DeletedFleet] = []  # kept in the checkpoint, oldest first
        self._number = number
        self._count = count
        self._limits = limits
        self._assembly = Assembly()
        self._latest_life = 0
        self._touched: set[LiveFleet] = set()

    def restore(
        self, state: Mapping[str, bytes], revision: int, batch: Batch, *, has_gap: bool = False
    ) -> None:
        """`has_gap` says that the history lacks some of what led to this state."""
        self.revision = revision
        stored: dict[str, dict[str, bytes]] = {}
        for key, value in state.items():
            kind, owner, name = state_keys.parse(key)
            if kind == "part":
                self._assembly.hold(owner, int(name), value)
            else:
                stored.setdefault(owner, {})[name] = value
        for fleet_id, records in stored.items():
            fleet = self.fleets[fleet_id] = LiveFleet(
                fleet_id, records, revision, self._limits.osrm_patience
            )
            self._touched.add(fleet)
            with contextlib.suppress(CallError):
                fleet.resume(batch, life=self._new_life(), has_gap=has_gap)
            self.history.take_from(fleet)

    def take(self, key: str, record: Any, batch: Batch) -> None:
        """Handles one record of the `events` topic. It never raises for what the record holds."""
        event = v1.Event()
        try:
            event = self._read(key, record.value)
            if event.HasField("part"):
                batch.binding = True
                if (whole := self._assembly.add(event, batch.transaction)) is None:
                    return
                event = self._read(key, whole)
            batch.binding |= not requests.is_question(event)
            batch.reply(event, self._respond(event, batch))
        except InputError as error:
            batch.binding = True
            batch.refuse(event, record, CallError.invalid(error))
        except CallError as error:
            batch.refuse(event, record, error)
        except Exception:
            log.exception("an event failed", extra={"fleet": key, "offset": record.offset})
            batch.refuse(event, record, CallError(grpc.StatusCode.INTERNAL, "the scheduler failed"))
        if fleet := self.fleets.get(key):
            self.history.take_from(fleet)

    def tell(self, fleet: LiveFleet, event: Event, batch: Batch) -> None:
        """Handles an event that is not in the log: a tick, or a solver's proposal."""
        if self.fleets.get(fleet.id) is fleet:
            self._touched.add(fleet)
            with contextlib.suppress(CallError), fleet.guarded():
                fleet.handle(event, batch)
            self.history.take_from(fleet)

    def tick(self, batch: Batch) -> None:
        for fleet in self.fleets.values():
            if fleet.seconds_to_wake() <= 0:
                self.tell(fleet, Tick(), batch)
        self._touched.update(self.history.expire(self.fleets, batch))

    def seconds_to_wake(self) -> float:
        return min((fleet.seconds_to_wake() for fleet in self.fleets.values()), default=inf)

    def close(self, batch: Batch) -> bool:
        """Completes the batch. If that leaves anything to commit, the revision moves on."""
        self._assembly.drop_abandoned(batch.transaction)
        for fleet in self._touched:
            fleet.flush(self.revision + 1, batch)
        self._touched.clear()
        transaction = batch.transaction
        changed = bool(batch.binding or transaction.state or transaction.records or batch.view)
        self.history.flush(batch, commits=changed)
        changed |= bool(transaction.records)
        self.revision += changed
        return changed

    def whole_view(self) -> Iterator[ViewChange]:
        return (fleet.whole_view() for fleet in self.fleets.values())

    def _read(self, key: str, value: bytes | None) -> v1.Event:
        try:
            event = v1.Event.FromString(value or b"")
        except DecodeError:
            raise InputError("", "the record is not protobuf for an Event") from None
        for name in ("fleet_id", "call_id", "reply_to", "asked_by"):
            checks.check_text(name, getattr(event, name), required=name == "fleet_id")
        if event.fleet_id != key:
            raise InputError("fleet_id", "is not the record's key")
        if (home := partition_of(key, self._count)) != self._number:
            raise InputError("fleet_id", f"belongs on partition {home}, not {self._number}")
        return event

    def _respond(self, event: v1.Event, batch: Batch) -> bytes:
        kind = event.WhichOneof("body")
        if kind is None or kind == "part":
            raise InputError("body", "is missing, or of a kind that this version does not know")
        if kind == "create_fleet":
            return self._create(event, batch)
        if kind == "delete_fleet" and self._deleted_before(event):
            return b""
        if kind == "erase_details":
            return self._erase(event, batch)
        if (fleet := self.fleets.get(event.fleet_id)) is None:
            raise views.not_found("fleet", event.fleet_id)
        if kind in ("quote_order", "list_slots"):
            return commands.quote(fleet, getattr(event, kind), event.asked_by)
        if kind == "delete_fleet":
            return self._delete(fleet, event, batch)
        self._touched.add(fleet)
        body = getattr(event, kind)
        if kind == "submit_order_json":
            body = commands.order_from_json(fleet, body)
        return commands.apply(fleet, body, event, self._limits, batch)

    def _erase(self, event: v1.Event, batch: Batch) -> bytes:
        """A deleted fleet's details are kept for their time too, so they can still be erased."""
        request, response = event.erase_details, b""
        if fleet := self.fleets.get(event.fleet_id):
            self._touched.add(fleet)
            response = commands.apply(fleet, request, event, self._limits, batch)
            self.history.take_from(fleet)
        else:
            requests.event_from(request)
            deleted = any(each.fleet_id == event.fleet_id for each in self.deleted)
            if not (deleted or self.history.knows(event.fleet_id)):
                raise views.not_found("fleet", event.fleet_id)
        if not request.dry_run:
            self.history.erase(event.fleet_id, request.order_id, event.asked_by, fleet)
        return response

    def _new_life(self) -> int:
        """0 while no history is kept. Fleets that are made within a millisecond still differ."""
        self._latest_life = max(round(time.time() * 1000), self._latest_life + 1)
        return self._latest_life if self.history.recording else 0

    def _create(self, event: v1.Event, batch: Batch) -> bytes:
        request = event.create_fleet
        digest = hashlib.sha256(request.SerializeToString(deterministic=True)).hexdigest()
        fleet = self.fleets.get(event.fleet_id) or self._new_fleet(event, digest, batch)
        if fleet.setup.digest != digest:
            message = f"there is already a different fleet {fleet.id!r}"
            raise CallError(grpc.StatusCode.ALREADY_EXISTS, message, "fleet.id")
        return v1.CreateFleetResponse(clock=fleet.setup.clock).SerializeToString()

    def _new_fleet(self, event: v1.Event, digest: str, batch: Batch) -> LiveFleet:
        request = event.create_fleet
        described, clock = requests.fleet_from(request, time.time())
        if described.id != event.fleet_id:
            raise InputError("fleet.id", "is not the event's fleet_id")
        checks.check_length("fleet.vehicles", described.vehicles, self._limits.max_vehicles)
        self._limits.check_travel(described)
        commands.check_method(described, "fleet.policy")
        search_time = (
            request.search_time if request.HasField("search_time") else DEFAULT_SEARCH_TIME
        )
        # A fleet made again under a deleted id must not use a stop's sequence a second time.
        after = max((e.version for e in self.deleted if e.fleet_id == described.id), default=0)
        setup = v1.FleetSetup(
            clock=wire.encode(clock, v1.Clock),
            search_time=search_time,
            digest=digest,
            after_version=after,
            life=self._new_life(),
        )
        fleet = LiveFleet(described.id, {}, self.revision, self._limits.osrm_patience)
        fleet.begin(described, setup, batch)
        self.fleets[fleet.id] = fleet
        self.history.take_from(fleet)
        self.tell(fleet, Tick(), batch)
        return fleet

    def _deleted_before(self, event: v1.Event) -> bool:
        """Whether this is a repeat. Only its request id can tell that of a fleet made anew."""
        call = event.fleet_id, event.delete_fleet.request_id
        if event.fleet_id in self.fleets and not event.delete_fleet.request_id:
            return False
        return any((each.fleet_id, each.request_id) == call for each in self.deleted)

    def _delete(self, fleet: LiveFleet, event: v1.Event, batch: Batch) -> bytes:
        request_id = event.delete_fleet.request_id
        checks.check_text("request_id", request_id)
        with fleet.guarded():
            if count := fleet.dispatcher.open_orders:
                message = f"the fleet has {count} open orders; cancel them first"
                raise CallError(grpc.StatusCode.FAILED_PRECONDITION, message)
            version = fleet.dispatcher.version
            fleet.dispatcher.close_record(fleet.clock.now(), event.asked_by)
        self.history.take_from(fleet)
        gone = v1.DeletedFleet(fleet_id=fleet.id, version=version, request_id=request_id)
        self.deleted = [*self.deleted, gone][-MAX_DELETED:]
        fleet.delete(self.revision + 1, batch)
        del self.fleets[fleet.id]
        self._touched.discard(fleet)
        return b""
