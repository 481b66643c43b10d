"""Keeping Redis equal to a partition's committed state."""

import logging
import time
from collections import deque
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field
from typing import Any

from redis.backoff import NoBackoff
from redis.exceptions import RedisError
from redis.retry import Retry

from milkrun import v1
from milkrun_runtime.redis import connections, primary, views
from milkrun_runtime.settings import Settings

_RETRY_SECONDS = 0.25
_HELD_REPLIES = 1_000
_REBUILD = -1
# Runs commands only on the revision that they follow. A rebuild follows any that is not newer.
# Either way it confirms the view on this server, for the readers.
_SCRIPT = f"""{primary.INSIST}{primary.IDENTIFY}
local reached = tonumber(redis.call('HGET', KEYS[1], ARGV[1])) or -1
local follows, revision = tonumber(ARGV[2]), tonumber(ARGV[3])
if reached > revision or (follows >= 0 and reached ~= follows) then return 0 end
redis.call('HDEL', KEYS[1], ARGV[1])
local at = 4
while at <= #ARGV do
  local last = at + tonumber(ARGV[at])
  redis.call(unpack(ARGV, at + 1, last))
  at = last + 1
end
redis.call('HSET', KEYS[1], ARGV[1], ARGV[3])
redis.call('HSET', KEYS[2], ARGV[1], ARGV[3] .. ':' .. server)
return 1
"""
log = logging.getLogger(__name__)


@dataclass(slots=True)
class ViewChange:
    """New fields for a fleet's hashes, where None deletes one, and the word to its watchers.

    With `replaces`, the fleet's hashes are emptied first; with no fields then, the fleet is gone.
    """

    fleet_id: str
    broadcast: v1.Broadcast
    hashes: dict[str, Mapping[str, bytes | None]] = field(default_factory=dict)
    replaces: bool = False


class ViewWriter:
    """Never raises, and never waits long for Redis. What it could not write, it rebuilds later."""

    def __init__(
        self,
        settings: Settings,
        partition: int,
        partitions: int,
        everything: Callable[[], Iterable[ViewChange]],
    ) -> None:
        self.superseded = False
        self._settings = settings
        self._partition = partition
        self._everything = everything
        self._revisions = views.shared_key(settings, "partitions")
        self._servers = views.shared_key(settings, "servers")
        self._fleets = views.shared_key(settings, "fleets")
        self._count_command = ("HSET", self._revisions, views.PARTITION_COUNT, partitions)
        self._client: Any = connections.connect(settings, retry=Retry(NoBackoff(), 0))
        self._script = self._client.register_script(_SCRIPT)
        self._written = _REBUILD
        self._replies: deque[primary.Command] = deque(maxlen=_HELD_REPLIES)
        self._retry_at = 0.0

    def revision_found(self) -> int:
        try:
            return int(self._client.hget(self._revisions, self._partition) or 0)
        except RedisError:
            return 0

    def write(
        self, revision: int, changes: Iterable[ViewChange], replies: Mapping[str, v1.Replies]
    ) -> None:
        """Replies go out with the changes, so that a caller's next read shows its own write.

        With neither, this checks that Redis still has the view.
        """
        self._replies.extend(self._publishing(replies))
        follows, self._written = self._written, _REBUILD
        if time.monotonic() < self._retry_at:
            return
        try:
            if (follows != _REBUILD and self._run(follows, revision, changes)) or self._rebuild(
                revision
            ):
                self._written = revision
                self._replies.clear()
        except RedisError as error:
            self._note_failure(error)

    def reply(self, replies: Mapping[str, v1.Replies]) -> None:
        """Sends replies that depend on no change. After a failure they go with the next write."""
        commands = self._publishing(replies)
        if commands and time.monotonic() >= self._retry_at:
            # A replica would take them, though no intake listens there.
            pipeline = self._client.pipeline(transaction=False)
            for command in (primary.check(self._revisions), *commands):
                pipeline.execute_command(*command)
            try:
                pipeline.execute()
                return
            except RedisError as error:
                self._note_failure(error)
        self._replies.extend(commands)

    def close(self) -> None:
        self._client.close()

    def _publishing(self, replies: Mapping[str, v1.Replies]) -> list[primary.Command]:
        return [
            ("PUBLISH", views.reply_channel(self._settings, intake), message.SerializeToString())
            for intake, message in replies.items()
        ]

    def _note_failure(self, error: RedisError) -> None:
        """The server may have been demoted, so the next attempt makes a new connection."""
        log.warning("cannot write to Redis", extra={"cause": type(error).__name__})
        self._client.connection_pool.disconnect()
        self._retry_at = time.monotonic() + _RETRY_SECONDS

    def _rebuild(self, revision: int) -> bool:
        owners = self._client.hgetall(self._fleets)
        shown = {name.decode() for name, at in owners.items() if int(at) == self._partition}
        changes = list(self._everything())
        for fleet_id in shown - {change.fleet_id for change in changes}:
            changes.append(ViewChange(fleet_id, unknown_change(revision), replaces=True))
        self.superseded = not self._run(_REBUILD, revision, changes)
        if not self.superseded:
            log.info("rebuilt the view", extra={"partition": self._partition, "revision": revision})
        return not self.superseded

    def _run(self, follows: int, revision: int, changes: Iterable[ViewChange]) -> bool:
        commands: list[primary.Command] = [self._count_command] if follows == _REBUILD else []
        for change in changes:
            commands += self._commands(change)
        arguments: list[Any] = [self._partition, follows, revision]
        for command in (*commands, *self._replies):
            arguments += len(command), *command
        return bool(self._script([self._revisions, self._servers], arguments))

    def _commands(self, change: ViewChange) -> Iterable[primary.Command]:
        prefix = views.fleet_key(self._settings, change.fleet_id, "")
        if change.replaces:
            yield "UNLINK", *(prefix + name for name in views.FLEET_HASHES)
            if change.hashes:
                yield "HSET", self._fleets, change.fleet_id, self._partition
            else:
                yield "HDEL", self._fleets, change.fleet_id
        for name, fields in change.hashes.items():
            for key, value in fields.items():
                yield (
                    ("HDEL", prefix + name, key)
                    if value is None
                    else ("HSET", prefix + name, key, value)
                )
        yield "PUBLISH", prefix + "changes", change.broadcast.SerializeToString()


def unknown_change(revision: int) -> v1.Broadcast:
    """Sends every watcher that is behind `revision` to a snapshot."""
    return v1.Broadcast(follows=-1, change=v1.WatchRoutesResponse(revision=revision))
