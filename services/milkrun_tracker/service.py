"""The tracker: its gRPC front, and the stream behind it."""

import asyncio
import time

import grpc
from aiokafka.errors import KafkaError
from faust.exceptions import FaustError

from milkrun import v1, wire
from milkrun.client.errors import CallError
from milkrun.dispatch.events import ReportCause
from milkrun.errors import InputError
from milkrun.model import checks
from milkrun.v1 import tracker_pb2_grpc
from milkrun_runtime.host.lifecycle import Host
from milkrun_runtime.kafka.streams import TableStream
from milkrun_runtime.kafka.topics import Topic
from milkrun_runtime.redis import connections
from milkrun_runtime.redis.fleets import Fleets
from milkrun_runtime.redis.mirror import Mirror
from milkrun_runtime.redis.views import ViewReader
from milkrun_tracker import rows, telemetry, unused_reports
from milkrun_tracker.following import Follower
from milkrun_tracker.routes import RouteReader

MAX_TELEMETRY_A_CALL = 10_000
MAX_UNSENT = 50_000
SEND_SECONDS = 10.0


async def serve(host: Host) -> None:
    async with connections.connect_async(host.settings) as redis:
        views = ViewReader(redis, host.settings)
        fleets, routes = Fleets(views), RouteReader(views)
        stream = TableStream(host, Topic.TELEMETRY, Topic.TRACKER_STATE, rows.encode, rows.decode)
        mirror = Mirror("positions", stream, rows.show, fleets, redis, host.settings)
        follower = Follower(stream, fleets, routes)
        add = tracker_pb2_grpc.add_TrackerServiceServicer_to_server
        servicer = TrackerServicer(stream, mirror, fleets, routes)
        await host.listen(add, servicer, "milkrun.v1.TrackerService")
        await stream.run(follower.handle, follower.check_forever(), mirror.keep_current())


class TrackerServicer:
    """Any copy takes any call: telemetry goes through Kafka, and positions come from Redis."""

    def __init__(
        self,
        stream: TableStream[rows.TrackerRow],
        mirror: Mirror[rows.TrackerRow],
        fleets: Fleets,
        routes: RouteReader,
    ) -> None:
        self._stream = stream
        self._mirror = mirror
        self._fleets = fleets
        self._routes = routes
        self._unsent = 0

    async def SendTelemetry(
        self, request: v1.SendTelemetryRequest, _context: object
    ) -> v1.SendTelemetryResponse:
        checks.check_length("telemetry", request.telemetry, MAX_TELEMETRY_A_CALL)
        fleet = await self._fleets.get(request.fleet_id)
        for number, item in enumerate(request.telemetry):
            with (
                unused_reports.counted_as(ReportCause.INVALID, request.telemetry),
                wire.inside(f"telemetry[{number}]"),
            ):
                if item.fleet_id not in ("", fleet.id):
                    raise InputError("fleet_id", "differs from the request's")
                item.fleet_id = fleet.id
                item.DiscardUnknownFields()
                telemetry.read(item, fleet, time.time())
        await self._send(fleet.id, [item.SerializeToString() for item in request.telemetry])
        unused = await unused_reports.of_unknown_vehicles(self._routes, fleet, request.telemetry)
        return v1.SendTelemetryResponse(unused_reports=unused)

    async def GetPositions(
        self, request: v1.GetPositionsRequest, _context: object
    ) -> v1.GetPositionsResponse:
        checks.check_text("vehicle_id", request.vehicle_id)
        fleet = await self._fleets.get(request.fleet_id)
        shown = await self._mirror.read(fleet, [request.vehicle_id] if request.vehicle_id else None)
        positions = sorted(map(v1.Position.FromString, shown), key=lambda each: each.vehicle_id)
        return v1.GetPositionsResponse(positions=positions)

    async def _send(self, fleet_id: str, values: list[bytes]) -> None:
        if self._unsent + len(values) > MAX_UNSENT:
            raise CallError(grpc.StatusCode.RESOURCE_EXHAUSTED, "too much telemetry is waiting")
        self._unsent += len(values)
        try:
            async with asyncio.timeout(SEND_SECONDS):
                await self._stream.publish(Topic.TELEMETRY, fleet_id, values)
        except (KafkaError, FaustError, TimeoutError):
            raise CallError(grpc.StatusCode.UNAVAILABLE, "Kafka does not answer") from None
        finally:
            self._unsent -= len(values)
