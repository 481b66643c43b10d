"""Shows a table's rows in Redis, so that any copy of its service can answer a read.

A fleet's rows are the hash `fleet:FLEET:NAME:EPOCH`. Each value is a version, as a big-endian
double, and then a message. An older version never replaces a newer one.
"""

import asyncio
import logging
import struct
import uuid
from collections import deque
from collections.abc import Callable, Iterable, Mapping
from typing import Generic, NamedTuple, Protocol, TypeVar

import grpc
import redis.asyncio

from milkrun.client.errors import CallError
from milkrun_runtime.kafka.streams import TableStream
from milkrun_runtime.redis import primary
from milkrun_runtime.redis.fleets import FleetFacts, Fleets
from milkrun_runtime.redis.views import fleet_key, shared_key
from milkrun_runtime.settings import Settings

# Everything is written again each hour, so only the hashes of deleted fleets live to expire.
REWRITE_SECONDS = 3600
KEEP_SECONDS = 86_400
_REMEMBERED_DELETIONS = 10_000
_VERSION = struct.Struct(">d")
_WRITE = """
for i = 2, #ARGV, 2 do
  local old, new = redis.call('HGET', KEYS[1], ARGV[i]), ARGV[i + 1]
  if new == '' then
    redis.call('HDEL', KEYS[1], ARGV[i])
  elseif not old or struct.unpack('>d', old) <= struct.unpack('>d', new) then
    redis.call('HSET', KEYS[1], ARGV[i], new)
  end
end
redis.call('EXPIRE', KEYS[1], ARGV[1])
"""
log = logging.getLogger(__name__)


class Shown(NamedTuple):
    version: float
    message: bytes


class FleetRow(Protocol):
    @property
    def epoch(self) -> str: ...


_Row = TypeVar("_Row", bound=FleetRow)


class Mirror(Generic[_Row]):
    """`show` gives what a row looks like in Redis, or None for a row with nothing to show."""

    def __init__(
        self,
        name: str,
        stream: TableStream[_Row],
        show: Callable[[_Row], Shown | None],
        fleets: Fleets,
        client: redis.asyncio.Redis,
        settings: Settings,
    ) -> None:
        self._name = name
        self._stream = stream
        self._show = show
        self._fleets = fleets
        self._client = client
        self._settings = settings
        self._changed: dict[tuple[str, str], _Row | None] = {}
        self._deleted: deque[tuple[str, str]] = deque(maxlen=_REMEMBERED_DELETIONS)
        self._written_for: int | None = None
        self._updates = 0
        self._marker = shared_key(settings, f"shown:{name}:{uuid.uuid4().hex}")
        stream.on_stored = self._note

    async def read(self, fleet: FleetFacts, keys: Iterable[str] | None = None) -> list[bytes]:
        """The messages of these rows in that order, or of all."""
        name = self._hash(fleet.id, fleet.epoch)
        command = ("HVALS", name) if keys is None else ("HMGET", name, *keys)
        _, values = await primary.transact(self._client, [primary.check(name), command])
        return [value[_VERSION.size :] for value in values if value]

    async def keep_current(self) -> None:
        while True:
            await asyncio.sleep(0.2)
            try:
                if self._stream.recovered:
                    await self._update()
            except CallError as error:
                if self._written_for is not None:
                    log.warning("cannot show the %s in Redis: %s", self._name, error)
                self._written_for = None

    def _note(self, rows: Mapping[tuple[str, str], _Row | None]) -> None:
        self._changed.update(rows)
        self._deleted.extend(name for name, row in rows.items() if row is None)

    async def _update(self) -> None:
        changed, self._changed = self._changed, {}
        assignments = self._stream.assignments
        if whole := self._written_for != assignments:
            changed.update((name, None) for name in self._deleted if self._stream.owns(name[0]))
            changed.update(((fleet, key), row) for fleet, key, row in self._stream.rows())
        by_fleet: dict[str, dict[str, _Row | None]] = {}
        for (fleet, key), row in changed.items():
            by_fleet.setdefault(fleet, {})[key] = row
        commands: list[primary.Command] = []
        for fleet, rows in by_fleet.items():
            epoch = await self._epoch(fleet)
            fields: list[str | bytes] = []
            for key, row in rows.items():
                if row and row.epoch != epoch:
                    self._forget(fleet, key, row)
                shown = self._show(row) if row and row.epoch == epoch else None
                fields += key, _VERSION.pack(shown.version) + shown.message if shown else b""
            if epoch:
                name = self._hash(fleet, epoch)
                commands.append(("EVAL", _WRITE, 1, name, KEEP_SECONDS, *fields))
        # Redis counts the updates, so one that was emptied or lagged behind gives another number.
        commands += ("SET", self._marker, 0, "EX", REWRITE_SECONDS, "NX"), ("INCR", self._marker)
        expected = self._updates + 1
        *_, expired, self._updates = await primary.transact(self._client, commands)
        intact = whole or (self._updates == expected and not expired)
        self._written_for = assignments if intact else None

    async def _epoch(self, fleet: str) -> str | None:
        try:
            return (await self._fleets.get(fleet)).epoch
        except CallError as error:
            if error.code is grpc.StatusCode.NOT_FOUND:
                return None
            raise

    def _forget(self, fleet: str, key: str, row: _Row) -> None:
        """The row's fleet has been deleted."""
        if self._stream.owns(fleet) and self._stream.get(fleet, key) is row:
            self._stream.put(fleet, key, None)

    def _hash(self, fleet: str, epoch: str) -> str:
        return fleet_key(self._settings, fleet, f"{self._name}:{epoch}")
