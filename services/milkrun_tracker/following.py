"""Telemetry in; progress, delays, silences and finished visits out."""

import asyncio
import contextlib
import time
from collections.abc import Iterable

from faust.types import Message

from milkrun import v1, wire
from milkrun.client.errors import CallError
from milkrun.dispatch.events import Report, ReportCause
from milkrun.dispatch.outputs import RouteChanged
from milkrun.errors import InputError
from milkrun.fuzzy import Visit
from milkrun.tracking import MAX_SECONDS_AHEAD, Ping, Track, Tracker
from milkrun.wire.notation import Unsettled
from milkrun_runtime.host import metrics
from milkrun_runtime.kafka import records
from milkrun_runtime.kafka.streams import TableStream
from milkrun_runtime.kafka.topics import Topic
from milkrun_runtime.redis.fleets import FleetFacts, Fleets
from milkrun_tracker import telemetry, unused_reports
from milkrun_tracker.routes import RouteReader
from milkrun_tracker.rows import TrackerRow

CHECK_EVERY_SECONDS = 2.0
MAX_LAG_TO_CHECK = 1000


class Follower:
    def __init__(
        self, stream: TableStream[TrackerRow], fleets: Fleets, routes: RouteReader
    ) -> None:
        self._stream = stream
        self._fleets = fleets
        self._routes = routes

    async def handle(self, message: Message) -> None:
        written = records.unsettled(message.value, v1.Telemetry)
        record = written.message
        with unused_reports.counted_as(ReportCause.INVALID, [record]):
            fleet = await self._fleets.wait_for(
                record.fleet_id or (message.key or b"").decode(errors="replace")
            )
            items = self._read(written, fleet, message.timestamp)
        if self._stream.forward_if_misplaced(message, fleet.id):
            return
        look_up = self._routes.latest if record.phase else self._routes.recent
        with unused_reports.counted_as(ReportCause.UNKNOWN_VEHICLE, [record]):
            route = await look_up(fleet, record.vehicle_id)
        latest = fleet.clock.at(time.time() + MAX_SECONDS_AHEAD)
        tracker = Tracker(fleet.geographic)
        track = self._followed(fleet, record.vehicle_id, route)
        for item in items:
            track, findings = (
                tracker.ping(track, item)
                if isinstance(item, Ping)
                else tracker.report(track, item, latest)
            )
            metrics.TELEMETRY.labels(type(item).__name__.lower()).inc()
            self._publish(fleet, findings, self._stream.sender_of(message) if findings else "")
        self._stream.put(fleet.id, record.vehicle_id, TrackerRow(fleet.epoch, track))

    async def check_forever(self) -> None:
        """Silence brings no record, so it is looked for."""
        while True:
            await asyncio.sleep(CHECK_EVERY_SECONDS)
            for fleet_id, vehicle_id, _ in self._stream.rows():
                # With many records unread, a vehicle may only seem silent.
                if self._stream.lag > MAX_LAG_TO_CHECK:
                    break
                with contextlib.suppress(CallError):
                    await self._check(await self._fleets.get(fleet_id), vehicle_id)

    def _read(
        self, written: Unsettled[v1.Telemetry], fleet: FleetFacts, received: float
    ) -> list[Ping | Report]:
        """No call waits to hear what is wrong, so a report's fault is shown on its route."""
        record = written.message
        try:
            return telemetry.read(written.settle(fleet.frame), fleet, received)
        except InputError as error:
            if record.phase and (unused := unused_reports.invalid(record, fleet, error)):
                event = v1.Event(fleet_id=fleet.id, received=time.time(), unused_report=unused)
                self._stream.send(Topic.EVENTS, fleet.id, event.SerializeToString())
            raise

    async def _check(self, fleet: FleetFacts, vehicle_id: str) -> None:
        try:
            route = await self._routes.recent(fleet, vehicle_id)
        except InputError:  # the vehicle has left the fleet
            if self._stream.owns(fleet.id):
                self._stream.put(fleet.id, vehicle_id, None)
            return
        if self._stream.owns(fleet.id):
            track = self._followed(fleet, vehicle_id, route)
            track, findings = Tracker(fleet.geographic).check(track, fleet.clock.now())
            self._publish(fleet, findings)
            if (row := TrackerRow(fleet.epoch, track)) != self._stream.get(fleet.id, vehicle_id):
                self._stream.put(fleet.id, vehicle_id, row)

    def _followed(self, fleet: FleetFacts, vehicle_id: str, route: v1.RouteChanged | None) -> Track:
        row = self._stream.get(fleet.id, vehicle_id)
        track = row.track if row and row.epoch == fleet.epoch else Track(vehicle_id)
        if route is not None and route.version > track.version:
            tracker = Tracker(fleet.geographic)
            track, findings = tracker.follow(track, wire.decode(route, RouteChanged))
            self._publish(fleet, findings)
        return track

    def _publish(self, fleet: FleetFacts, findings: Iterable[object], sender: str = "") -> None:
        for finding in findings:
            if isinstance(finding, Visit):
                visit = wire.encode(finding, v1.Visit)
                visit.fleet_id = fleet.id
                self._stream.send(Topic.VISITS, fleet.id, visit.SerializeToString())
            else:
                event = wire.encode_member(
                    finding, v1.Event, fleet_id=fleet.id, received=time.time(), asked_by=sender
                )
                self._stream.send(Topic.EVENTS, fleet.id, event.SerializeToString())
