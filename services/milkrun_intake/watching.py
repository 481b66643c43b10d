"""Passing a fleet's changes on to its watchers. None of them can hold up another."""

import asyncio
import contextlib
from collections import deque
from collections.abc import AsyncIterator, Iterator

import grpc
import redis.asyncio

from milkrun import v1
from milkrun.client.errors import CallError
from milkrun.errors import InputError
from milkrun_intake.days import AskedDay, DayView, routes_on_date
from milkrun_intake.subscription import Subscription
from milkrun_runtime.limits import Limits
from milkrun_runtime.redis import views
from milkrun_runtime.settings import Settings

MAX_BACKLOG = 2_000
MAX_BACKLOG_BYTES = 16 << 20
_RETRY_SECONDS = 0.25
# Follows no revision and is later than all, so it sends a watcher to a snapshot.
_GAP = v1.Broadcast(follows=-1, change=v1.WatchRoutesResponse(revision=2**62))


class WatchQueue:
    """What one watcher has yet to read. When it overflows it is emptied for good."""

    def __init__(self) -> None:
        self._messages: deque[tuple[v1.Broadcast, int]] = deque()
        self._bytes = 0
        self._ended: CallError | None = None
        self._news = asyncio.Event()

    def put(self, message: v1.Broadcast, size: int) -> None:
        if len(self._messages) >= MAX_BACKLOG or self._bytes >= MAX_BACKLOG_BYTES:
            self.end(CallError(grpc.StatusCode.RESOURCE_EXHAUSTED, "the watcher fell behind"))
        if self._ended is None:
            self._messages.append((message, size))
            self._bytes += size
            self._news.set()

    def end(self, error: CallError) -> None:
        self._ended = error
        self._messages.clear()
        self._bytes = 0
        self._news.set()

    async def get(self) -> v1.Broadcast:
        while not self._messages:
            if self._ended:
                raise self._ended
            self._news.clear()
            await self._news.wait()
        message, size = self._messages.popleft()
        self._bytes -= size
        return message


class _Audience:
    """One fleet's watchers, who share a subscription."""

    def __init__(self, client: redis.asyncio.Redis, channel: str) -> None:
        self.backlogs: set[WatchQueue] = set()
        self.subscription = Subscription(client, channel, self._hear, self._miss)

    def _hear(self, data: bytes) -> None:
        message = v1.Broadcast.FromString(data)
        for backlog in self.backlogs:
            backlog.put(message, len(data))

    def _miss(self) -> None:
        for backlog in self.backlogs:
            backlog.put(_GAP, 0)


class Watching:
    def __init__(self, settings: Settings, limits: Limits, client: redis.asyncio.Redis) -> None:
        self._settings = settings
        self._limits = limits
        self._client = client
        self._view = views.ViewReader(client, settings)
        self._audiences: dict[str, _Audience] = {}
        self._watchers = 0

    async def watch(self, request: v1.WatchRoutesRequest) -> AsyncIterator[v1.WatchRoutesResponse]:
        if request.vehicle_id and request.with_orders:
            raise InputError("with_orders", "cannot be used with a vehicle_id")
        day = None
        if request.HasField("date"):
            await routes_on_date(self._view, request)
            day = (await AskedDay.of(self._view, request.fleet_id, request.date)).number
        else:
            await self._view.routes(request.fleet_id, request.vehicle_id)
        with self._backlog(request.fleet_id) as backlog:
            revision, of_day = -1, None
            while True:
                message = await backlog.get()
                if message.change.revision <= revision:
                    continue
                follows = message.follows == revision >= 0
                for each in [message] if follows else await self._snapshot(request, day, revision):
                    revision = each.change.revision
                    if each.change.snapshot and day is not None:
                        of_day = DayView(day)
                    if shown := _shown(of_day.narrow(each) if of_day else each.change, request):
                        yield shown

    def close(self) -> None:
        for audience in self._audiences.values():
            for backlog in audience.backlogs:
                backlog.end(CallError(grpc.StatusCode.UNAVAILABLE, "this intake is stopping"))

    async def _snapshot(
        self, request: v1.WatchRoutesRequest, day: int | None, seen: int
    ) -> list[v1.Broadcast]:
        """Nothing if the view is not past `seen`, as when Redis has come back from an old file.

        A watcher that has begun sits out an outage.
        """
        while True:
            try:
                pages = await self._view.snapshot(request.fleet_id, request.with_orders, day)
                return pages if pages[0].change.revision > seen else []
            except CallError as error:
                if seen < 0 or error.code != grpc.StatusCode.UNAVAILABLE:
                    raise
            await asyncio.sleep(_RETRY_SECONDS)

    @contextlib.contextmanager
    def _backlog(self, fleet_id: str) -> Iterator[WatchQueue]:
        """Begins with a gap, as soon as every later change will be heard."""
        if self._watchers >= self._limits.max_watchers:
            message = f"this intake has {self._watchers} watchers, which is its limit"
            raise CallError(grpc.StatusCode.RESOURCE_EXHAUSTED, message)
        if fleet_id not in self._audiences:
            channel = views.fleet_key(self._settings, fleet_id, "changes")
            self._audiences[fleet_id] = _Audience(self._client, channel)
        audience, backlog = self._audiences[fleet_id], WatchQueue()
        audience.backlogs.add(backlog)
        if audience.subscription.live.is_set():
            backlog.put(_GAP, 0)
        self._watchers += 1
        try:
            yield backlog
        finally:
            self._watchers -= 1
            audience.backlogs.remove(backlog)
            if not audience.backlogs:
                self._audiences.pop(fleet_id).subscription.close()


def _shown(
    change: v1.WatchRoutesResponse, request: v1.WatchRoutesRequest
) -> v1.WatchRoutesResponse | None:
    """The part of a change that this watcher asked for, if there is any."""
    if request.with_orders:
        news = change.routes or change.orders or change.promises_at_risk or change.expired_order_ids
        return change if news or change.snapshot or not request.HasField("date") else None
    routes = [route for route in change.routes if request.vehicle_id in ("", route.vehicle_id)]
    if not routes and not change.snapshot:
        return None
    return v1.WatchRoutesResponse(
        snapshot=change.snapshot, revision=change.revision, now=change.now, routes=routes
    )
