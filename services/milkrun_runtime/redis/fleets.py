"""What the stream services know of a fleet: the Redis view, kept for a moment."""

import asyncio
import time
from dataclasses import dataclass

import grpc

from milkrun.client.errors import CallError
from milkrun.errors import InputError
from milkrun.wire.clock import Clock
from milkrun.wire.frame import FleetFrame
from milkrun_runtime.redis.views import ViewReader

FRESH_SECONDS = 1.0


@dataclass(frozen=True, slots=True)
class FleetFacts:
    id: str
    clock: Clock
    frame: FleetFrame
    service_history: tuple[float, ...]

    @property
    def geographic(self) -> bool:
        return self.frame.geographic

    @property
    def epoch(self) -> str:
        """Tells this fleet from an earlier one of the same id, whose rows must not be used."""
        return f"{self.clock.time!r}@{self.clock.unix_time!r}"


class Fleets:
    """While the view is unavailable, a fleet stays as it was last seen."""

    def __init__(self, views: ViewReader) -> None:
        self._views = views
        self._seen: dict[str, tuple[float, FleetFacts]] = {}

    async def get(self, fleet_id: str) -> FleetFacts:
        """Fails with NOT_FOUND, or with UNAVAILABLE for a fleet not seen before."""
        when, facts = self._seen.get(fleet_id, (0.0, None))
        if facts is None or time.monotonic() - when > FRESH_SECONDS:
            try:
                fleet, clock = await self._views.settings(fleet_id)
                history = tuple(fleet.service_history)
                facts = FleetFacts(fleet_id, clock, FleetFrame.of(fleet), history)
            except CallError as error:
                if facts is None or error.code is not grpc.StatusCode.UNAVAILABLE:
                    self._seen.pop(fleet_id, None)
                    raise
            self._seen[fleet_id] = time.monotonic(), facts
        return facts

    async def wait_for(self, fleet_id: str) -> FleetFacts:
        """For records, which must outlast an outage. An unknown fleet is an `InputError`."""
        while True:
            try:
                return await self.get(fleet_id)
            except CallError as error:
                if error.code is not grpc.StatusCode.UNAVAILABLE:
                    raise InputError("fleet_id", error.message) from None
            await asyncio.sleep(0.2)
