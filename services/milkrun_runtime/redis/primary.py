"""Staying with the primary through a failover.

A demoted primary keeps its connections, and goes on serving reads and subscriptions from data that
may never change again. Only a new connection finds its successor, so every user checks its own.
"""

from collections.abc import Sequence
from typing import Any

import grpc
import redis.asyncio
from redis.exceptions import RedisError, ResponseError

from milkrun.client.errors import CallError

Command = tuple[Any, ...]

# Lua that fails on a replica. It deletes nothing, as no hash has the field. Any other refusal,
# such as that of a full disk, is no reason to stop reading.
INSIST = """
local tried = redis.pcall('HDEL', KEYS[1], '')
if type(tried) == 'table' and string.find(tried.err, 'READONLY') then
  return redis.error_reply('READONLY this server is no longer the primary')
end
"""
# Lua that sets `server` to a name that changes with each failover and restart. It is empty where
# an ACL forbids INFO.
IDENTIFY = """
local info = redis.pcall('INFO', 'server')
local server = type(info) == 'string' and string.match(info, 'run_id:(%w+)') or ''
"""


def check(key: str) -> Command:
    """A command that fails on a replica. `key` names a hash, or nothing."""
    return "EVAL", f"{INSIST} return 'PONG'", 1, key


async def transact(client: redis.asyncio.Redis, commands: Sequence[Command]) -> list[Any]:
    """Runs commands that are safe to repeat, at once. One of them must fail on a replica."""
    try:
        try:
            return await _attempt(client, commands, reconnect=False)
        except ResponseError:
            return await _attempt(client, commands, reconnect=True)
    except ResponseError as error:
        cause = f"Redis refuses: {str(error).rpartition('caused error: ')[2][:200]}"
        raise CallError(grpc.StatusCode.UNAVAILABLE, cause) from None
    except (RedisError, OSError):
        raise CallError(grpc.StatusCode.UNAVAILABLE, "Redis does not answer") from None


async def _attempt(client: Any, commands: Sequence[Command], *, reconnect: bool) -> list[Any]:
    async with client.pipeline(transaction=True) as pipeline:
        if reconnect:
            pipeline.connection = await client.connection_pool.get_connection()
            await pipeline.connection.disconnect()
        for command in commands:
            pipeline.execute_command(*command)
        return list(await pipeline.execute())
