"""Keeping each fleet's past days at hand. Nothing ever waits for the recorder."""

import hashlib
import itertools
import logging
import queue
import threading
import time
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from datetime import date
from math import inf
from weakref import WeakKeyDictionary

import grpc

from milkrun import v1, wire
from milkrun.client.channel import Endpoint
from milkrun.client.errors import CallError
from milkrun.forecast import PastDay
from milkrun.forecast.sampling import MOST_DAYS, Forecast
from milkrun.model import Order
from milkrun.v1.recorder_pb2_grpc import RecorderServiceStub
from milkrun_scheduler.fleet import LiveFleet

# A busy fleet keeps fewer days, though always a week.
MOST_ORDERS = 40_000
LEAST_DAYS = 7
# The recorder is asked for newer days after this share of the time since the last news. News comes
# in runs: a fleet is made and then given days, or a day ends and is then recorded.
_SHARE_OF_QUIET = 0.25
_PAUSE_SECONDS = (0.3, 60.0)
# An older day that has been given, or has changed, is seen this much later at most.
_REREAD_SECONDS = 3_600.0
_TIMEOUT_SECONDS = 60.0
log = logging.getLogger(__name__)


@dataclass(slots=True)
class _Known:
    """`days` are by date, each with the digest of its messages. `day` is the working day."""

    forecast: Forecast | None = None
    days: dict[str, tuple[bytes, PastDay]] = field(default_factory=dict)
    day: int | None = None
    news: float = 0.0
    due: float = 0.0
    reread: float = -inf
    asking: bool = False


class PastDays:
    """Partitions' threads may share it. A fleet's days go when its `LiveFleet` does."""

    def __init__(self, recorders: Sequence[Endpoint], stopping: threading.Event) -> None:
        self._stubs = itertools.cycle([(e, RecorderServiceStub(e.channel())) for e in recorders])
        self._stopping = stopping
        self._known: WeakKeyDictionary[LiveFleet, _Known] = WeakKeyDictionary()
        self._wanted: queue.SimpleQueue[tuple[str, _Known]] = queue.SimpleQueue()
        self._failing = False
        threading.Thread(target=self._serve, name="past-days", daemon=True).start()

    def forecast_of(self, fleet: LiveFleet) -> Forecast | None:
        """From the days that have been read so far. Calling it regularly has the others read."""
        now, (day, _) = time.monotonic(), fleet.place_in_history()
        if (known := self._known.get(fleet)) is None:
            known = self._known[fleet] = _Known()
        if known.day != day:
            known.day, known.news, known.due = day, now, now
        if now >= known.due and not known.asking:
            known.asking = True
            self._wanted.put((fleet.id, known))
        return known.forecast or None

    def _serve(self) -> None:
        while not self._stopping.is_set():
            fleet_id, known = self._wanted.get()
            try:
                self._refresh(fleet_id, known)
                self._failing = False
            except Exception as error:
                self._note_failure(error)
            now, (least, most) = time.monotonic(), _PAUSE_SECONDS
            known.due = now + min(most, max(least, _SHARE_OF_QUIET * (now - known.news)))
            known.asking = False

    def _refresh(self, fleet_id: str, known: _Known) -> None:
        request = v1.ReadPastDaysRequest(fleet_id=fleet_id, limit=LEAST_DAYS)
        if known.days and time.monotonic() < known.reread:
            request.after, request.limit = max(known.days), MOST_DAYS
            days = known.days | self._read(request, known)
        else:
            days = self._read(request, known)
            if len(days) == LEAST_DAYS and (older := _days_kept(days) - LEAST_DAYS):
                request.before, request.limit = min(days), older
                days = self._read(request, known) | days
            known.reread = time.monotonic() + _REREAD_SECONDS
        days = {key: days[key] for key in sorted(days)[-_days_kept(days) :]}
        if _digests(days) != _digests(known.days):
            known.days, known.news = days, time.monotonic()
            known.forecast = Forecast([day for _, day in days.values()])

    def _read(
        self, request: v1.ReadPastDaysRequest, known: _Known
    ) -> dict[str, tuple[bytes, PastDay]]:
        """Decoding takes the interpreter from admission, so a known day is not decoded."""
        endpoint, stub = next(self._stubs)
        stream = stub.ReadPastDays(request, timeout=_TIMEOUT_SECONDS, metadata=endpoint.metadata)
        days = {}
        try:
            for key, group in itertools.groupby(stream, lambda message: message.date):
                pieces = list(group)
                digest = hashlib.sha256(b"".join(p.SerializeToString() for p in pieces)).digest()
                same = key in known.days and known.days[key][0] == digest
                days[key] = known.days[key] if same else (digest, _decoded(pieces))
        except grpc.RpcError as failure:
            # A new fleet is not on record at once.
            if (error := CallError.received(failure)).code != grpc.StatusCode.NOT_FOUND:
                raise error from None
        return days

    def _note_failure(self, error: Exception) -> None:
        """Only the first of a run of failures is logged."""
        if not (self._failing or self._stopping.is_set()):
            log.warning("past days could not be read", extra={"cause": str(error) or repr(error)})
        self._failing = True


def _decoded(pieces: Sequence[v1.ReadPastDaysResponse]) -> PastDay:
    pairs = (pair for each in pieces for pair in zip(each.orders, each.known, strict=True))
    orders = tuple(replace(wire.decode(order, Order), released=known) for order, known in pairs)
    return PastDay(orders, date.fromisoformat(pieces[0].date).weekday())


def _days_kept(days: dict[str, tuple[bytes, PastDay]]) -> int:
    orders = sum(len(day.orders) for _, day in days.values())
    return min(MOST_DAYS, max(LEAST_DAYS, MOST_ORDERS * len(days) // max(1, orders)))


def _digests(days: dict[str, tuple[bytes, PastDay]]) -> list[bytes]:
    return [digest for digest, _ in days.values()]
