"""The routes that telemetry is compared with, from the Redis view."""

import time

import grpc

from milkrun import v1
from milkrun.client.errors import CallError
from milkrun.errors import InputError
from milkrun_runtime.redis.fleets import FleetFacts
from milkrun_runtime.redis.views import ViewReader

# For pings, a fleet's routes are read together, and kept this long on the fleet's clock.
FRESH_SECONDS = 2.0
_LEAST_WALL_SECONDS = 0.05


class RouteReader:
    """Gives None while the view is unavailable: telemetry goes on without it."""

    def __init__(self, views: ViewReader) -> None:
        self._views = views
        self._kept: dict[str, tuple[float, dict[str, v1.RouteChanged]]] = {}
        self._unavailable_until = 0.0

    async def recent(self, fleet: FleetFacts, vehicle_id: str) -> v1.RouteChanged | None:
        now = time.monotonic()
        if now > self._kept.get(fleet.id, (0.0, {}))[0]:
            self._kept = {name: kept for name, kept in self._kept.items() if kept[0] > now}
            until = now + min(
                FRESH_SECONDS, max(_LEAST_WALL_SECONDS, FRESH_SECONDS / fleet.clock.speed)
            )
            self._kept[fleet.id] = until, await self._read(fleet, "")
        return self._kept[fleet.id][1].get(vehicle_id) or await self.latest(fleet, vehicle_id)

    async def latest(self, fleet: FleetFacts, vehicle_id: str) -> v1.RouteChanged | None:
        """At least as new as any route that the driver can have seen."""
        return (await self._read(fleet, vehicle_id)).get(vehicle_id)

    async def _read(self, fleet: FleetFacts, vehicle_id: str) -> dict[str, v1.RouteChanged]:
        if time.monotonic() < self._unavailable_until:
            return {}
        began = time.monotonic()
        try:
            found = await self._views.routes(fleet.id, vehicle_id)
        except CallError as error:
            if error.code is not grpc.StatusCode.UNAVAILABLE:
                raise InputError(error.field, error.message) from None
            # A Redis that is slow to fail gets at most a tenth of the time.
            self._unavailable_until = began + 10 * (time.monotonic() - began)
            return {}
        return {route.vehicle_id: route for route in found.routes}
