"""Listening to one Redis channel, through outages and failovers."""

import asyncio
import logging
import time
from collections.abc import Callable
from typing import Any

import redis.asyncio
from redis.exceptions import RedisError

from milkrun_runtime.redis import primary

_RETRY_SECONDS = 0.2
_CHECK_SECONDS = 2.0
_ANSWER_SECONDS = 3.0
log = logging.getLogger(__name__)


class Subscription:
    """`on_gap` is called whenever messages may have been missed: as the channel is lost, and as
    it is found again. `live` is set while every message is heard."""

    def __init__(
        self,
        client: redis.asyncio.Redis,
        channel: str,
        on_message: Callable[[bytes], None],
        on_gap: Callable[[], None],
    ) -> None:
        self.live = asyncio.Event()
        self._channel = channel
        self._on_message = on_message
        self._on_gap = on_gap
        # The older protocol lets a subscriber send nothing but a ping.
        older = str(client.connection_pool.connection_kwargs.get("protocol")) == "2"
        self._check = ("PING",) if older else primary.check(channel)
        self._task = asyncio.create_task(self._keep(client))

    def close(self) -> None:
        self._task.cancel()

    async def _keep(self, client: Any) -> None:
        while True:
            try:
                async with client.pubsub() as pubsub:
                    await pubsub.subscribe(self._channel)
                    await self._listen(pubsub)
            except Exception as error:
                if not isinstance(error, RedisError | OSError):
                    log.exception("a message from Redis could not be used")
            if self.live.is_set():
                self.live.clear()
                self._on_gap()
            await asyncio.sleep(_RETRY_SECONDS)

    async def _listen(self, pubsub: Any) -> None:
        """Raises on a replica. Returns if a check is met with silence, since a dead peer need not
        close its socket."""
        due, checking, gap = 0.0, True, False
        while True:
            if not checking and time.monotonic() >= due:
                await pubsub.execute_command(*self._check)
                checking = True
            wait = _ANSWER_SECONDS if checking else max(due - time.monotonic(), 0.001)
            match await pubsub.get_message(timeout=wait):
                case None if checking:
                    return
                case {"type": "message", "data": data}:
                    self._on_message(data)
                case {"type": "subscribe"}:
                    due, checking, gap = 0.0, False, True
                case {"type": "pong"}:
                    due, checking = time.monotonic() + _CHECK_SECONDS, False
                    if gap:
                        gap = False
                        self.live.set()
                        self._on_gap()
