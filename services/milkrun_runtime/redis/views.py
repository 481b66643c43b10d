"""The fleets as Redis shows them: the keys, and reading them. A scheduler writes and rebuilds them.

Under PREFIX + `v1:`, with FLEET percent-encoded so that no id reaches another fleet's keys:

    partitions            hash: partition -> the revision that the view has reached
    servers               hash: partition -> REVISION:SERVER, where that revision was written
    fleets                hash: fleet id -> its partition
    fleet:FLEET:head      hash: `revision`, `clock` (Clock), `settings` (Fleet without vehicles),
                          and `booked` if the scheduler keeps the hash of that name
    fleet:FLEET:vehicles  hash: vehicle id -> Vehicle
    fleet:FLEET:routes    hash: vehicle id -> RouteChanged
    fleet:FLEET:booked    hash: DAY/SHIFT/VEHICLE -> RouteChanged, of a round that has not begun
    fleet:FLEET:orders    hash: order id -> StateRecord
    fleet:FLEET:changes   channel: Broadcast
    replies:INTAKE        channel: Replies
"""

import asyncio
import time
import zlib
from collections.abc import Iterable, Sequence
from typing import Any
from urllib.parse import quote

import grpc
import redis.asyncio

from milkrun import v1, wire
from milkrun.client.errors import CallError
from milkrun.errors import InputError
from milkrun.model.checks import check_text
from milkrun.wire.clock import Clock
from milkrun_runtime.kafka.topics import partition_of
from milkrun_runtime.redis import primary
from milkrun_runtime.settings import Settings

FLEET_HASHES = ("head", "vehicles", "routes", "booked", "orders")
PARTITION_COUNT = "count"
PAGE = 1_000
_CURSOR_BITS = 40
_IN_ONE_SCAN = "1000000000"
# Gives this server's name, and the partitions whose view was written on another or before a
# restart. Such a view may lack changes that callers have seen, so it is not read until its
# scheduler has confirmed it. A scheduler of version 0.1 names no server, and is believed.
_UNCONFIRMED = f"""{primary.INSIST}{primary.IDENTIFY}
local written, found = redis.call('HGETALL', KEYS[2]), {{}}
for i = 1, #written, 2 do
  local revision, where = string.match(written[i + 1], '(%d+):(%w+)')
  if where and server ~= '' and where ~= server
      and revision == redis.call('HGET', KEYS[1], written[i]) then
    table.insert(found, written[i])
  end
end
return {{server, found}}
"""


def shared_key(settings: Settings, name: str) -> str:
    return f"{settings.prefix}v1:{name}"


def fleet_key(settings: Settings, fleet_id: str, name: str) -> str:
    return shared_key(settings, f"fleet:{quote(fleet_id, safe='')}:{name}")


def reply_channel(settings: Settings, intake: str) -> str:
    return shared_key(settings, f"replies:{intake}")


def booked_field(day: int, shift: int, vehicle_id: str) -> str:
    return f"{day}/{shift}/{vehicle_id}"


def is_hold(record: v1.OrderRecord) -> bool:
    """A hold, lapsed or not, is shown only to a caller who asks for it by its id."""
    return record.HasField("lapses")


def not_found(kind: str, name: str) -> CallError:
    return CallError(grpc.StatusCode.NOT_FOUND, f"there is no {kind} {name!r}", f"{kind}_id")


class ViewReader:
    """Each read is of one revision. It fails with NOT_FOUND, or with UNAVAILABLE while Redis is
    down, being rebuilt, or newly promoted. It waits `patience` seconds for a rebuild."""

    def __init__(
        self, client: redis.asyncio.Redis, settings: Settings, patience: float = 0.0
    ) -> None:
        self._patience = patience
        self._client = client
        self._settings = settings

    async def fleet_ids(self) -> list[str]:
        deadline = time.monotonic() + self._patience
        while True:
            (_, unconfirmed), reached, names = await self._run(
                ("HKEYS", shared_key(self._settings, "fleets"))
            )
            if not unconfirmed and len(reached) > int(reached.get(PARTITION_COUNT.encode(), 1)):
                return sorted(name.decode() for name in names)
            await _wait_for_rebuild(deadline)

    async def fleet(self, fleet_id: str) -> v1.GetFleetResponse:
        *_, clock, settings, vehicles = await self._read(
            fleet_id, ("HGET", "head", "settings"), ("HVALS", "vehicles")
        )
        fleet = v1.Fleet.FromString(settings)
        fleet.vehicles.extend(sorted(map(v1.Vehicle.FromString, vehicles), key=lambda v: v.id))
        return v1.GetFleetResponse(fleet=fleet, clock=wire.encode(clock, v1.Clock), now=clock.now())

    async def settings(self, fleet_id: str) -> tuple[v1.Fleet, Clock]:
        """The fleet without its vehicles."""
        *_, clock, settings = await self._read(fleet_id, ("HGET", "head", "settings"))
        return v1.Fleet.FromString(settings), clock

    async def route(self, fleet_id: str, vehicle_id: str) -> v1.RouteChanged:
        check_text("vehicle_id", vehicle_id, required=True)
        return (await self.routes(fleet_id, vehicle_id)).routes[0]

    async def routes(self, fleet_id: str, vehicle_id: str = "") -> v1.GetRoutesResponse:
        check_text("vehicle_id", vehicle_id)
        read = ("HMGET", "routes", vehicle_id) if vehicle_id else ("HVALS", "routes")
        _, revision, clock, routes = await self._read(fleet_id, read)
        if None in routes:
            raise not_found("vehicle", vehicle_id)
        return v1.GetRoutesResponse(routes=_routes(routes), revision=revision, now=clock.now())

    async def order(self, fleet_id: str, order_id: str) -> v1.OrderRecord:
        check_text("order_id", order_id, required=True)
        *_, stored = await self._read(fleet_id, ("HGET", "orders", order_id))
        if stored is None:
            raise not_found("order", order_id)
        return v1.StateRecord.FromString(stored).order

    async def orders(self, fleet_id: str, page_token: str = "") -> v1.ListOrdersResponse:
        if page_token and not (
            page_token.isascii() and page_token.isdigit() and len(page_token) < 20
        ):
            raise InputError("page_token", "is not one that a page gave")
        # A cursor means nothing to another server, so a token's upper bits tell whose it is.
        given_by, cursor = divmod(int(page_token or 0), 1 << _CURSOR_BITS)
        scan = ("HSCAN", "orders", str(cursor), "COUNT", str(PAGE))
        server, *_, (cursor, page) = await self._read(fleet_id, scan)
        mark = 1 + zlib.crc32(server) % (1 << 20)
        if given_by not in (0, mark):
            return await self.orders(fleet_id)
        records = sorted(_orders(page.values()), key=lambda record: record.order.id)
        token = str(mark << _CURSOR_BITS | cursor) if cursor else ""
        return v1.ListOrdersResponse(records=records, next_page_token=token)

    async def order_ids(self, fleet_id: str) -> list[str]:
        *_, ids = await self._read(fleet_id, ("HKEYS", "orders"))
        return [each.decode() for each in ids]

    async def named_orders(self, fleet_id: str, ids: Sequence[str]) -> list[v1.OrderRecord]:
        """Those that the fleet has, in that order."""
        *_, stored = await self._read(fleet_id, ("HMGET", "orders", *ids))
        return _orders(stored)

    async def snapshot(
        self, fleet_id: str, with_orders: bool, day: int | None = None
    ) -> list[v1.Broadcast]:
        """The present routes with the booked ones of that `day`, and then the orders in pages."""
        reads: list[tuple[str, ...]] = [("HVALS", "routes")]
        if day is not None:
            scan = ("HSCAN", "booked", "0", "MATCH", f"{day}/*", "COUNT", _IN_ONE_SCAN)
            reads += ("HEXISTS", "head", "booked"), scan
        if with_orders:
            reads.append(("HVALS", "orders"))
        _, revision, clock, routes, *rest = await self._read(fleet_id, *reads)
        orders = _orders(rest.pop()) if with_orders else []
        changes = (
            v1.WatchRoutesResponse(revision=revision, now=clock.now(), orders=orders[n : n + PAGE])
            for n in range(0, len(orders) or 1, PAGE)
        )
        pages = [v1.Broadcast(change=change) for change in changes]
        pages[0].change.snapshot = True
        pages[0].change.routes.extend(_routes(routes))
        # A scheduler of version 0.1 leaves the booked routes as it found them.
        if rest and rest[0]:
            pages[0].booked_routes.extend(_routes(rest[1][1].values()))
        return pages

    async def _read(self, fleet_id: str, *reads: tuple[str, ...]) -> tuple[Any, ...]:
        """The server, the fleet's revision and clock, and each (command, hash, ...)'s result."""
        check_text("fleet_id", fleet_id, required=True)
        deadline = time.monotonic() + self._patience
        while True:
            (server, unconfirmed), reached, (revision, clock), *results = await self._run(
                ("HMGET", fleet_key(self._settings, fleet_id, "head"), "revision", "clock"),
                *(
                    (verb, fleet_key(self._settings, fleet_id, of), *rest)
                    for verb, of, *rest in reads
                ),
            )
            home = b"%d" % partition_of(fleet_id, int(reached.get(PARTITION_COUNT.encode(), 1)))
            if home not in unconfirmed and revision is not None:
                return (
                    server,
                    int(revision),
                    wire.decode(v1.Clock.FromString(clock), Clock),
                    *results,
                )
            if home not in unconfirmed and home in reached:
                raise not_found("fleet", fleet_id)
            await _wait_for_rebuild(deadline)

    async def _run(self, *commands: primary.Command) -> list[Any]:
        """What `_UNCONFIRMED` gives, each partition's revision, and the commands' results."""
        keys = [shared_key(self._settings, name) for name in ("partitions", "servers")]
        first = ("EVAL", _UNCONFIRMED, len(keys), *keys), ("HGETALL", keys[0])
        return await primary.transact(self._client, (*first, *commands))


async def _wait_for_rebuild(deadline: float) -> None:
    if time.monotonic() >= deadline:
        cause = "the view is waiting for a scheduler to build it"
        raise CallError(grpc.StatusCode.UNAVAILABLE, cause)
    await asyncio.sleep(0.1)


def _orders(stored: Iterable[bytes | None]) -> list[v1.OrderRecord]:
    records = (v1.StateRecord.FromString(each).order for each in stored if each is not None)
    return [record for record in records if not is_hold(record)]


def _routes(stored: Iterable[bytes]) -> list[v1.RouteChanged]:
    return sorted(map(v1.RouteChanged.FromString, stored), key=lambda route: route.vehicle_id)
