"""Posting what is due. Each webhook has calls of its own, so none waits for another's receiver."""

import asyncio
import logging
import time
from collections import defaultdict
from collections.abc import Callable, Mapping
from concurrent.futures import ThreadPoolExecutor

from milkrun import v1
from milkrun.client.errors import CallError
from milkrun_recorder.database import cause_of
from milkrun_recorder.following import details_of
from milkrun_recorder.reader import RecordReader
from milkrun_recorder.webhooks.notices import cursor_of
from milkrun_recorder.webhooks.outbox import Outbox, WebhookAttempt
from milkrun_recorder.webhooks.posting import Poster
from milkrun_runtime.host import metrics

_LOOK_SECONDS = 0.2
_QUIET_SECONDS = 60.0
log = logging.getLogger(__name__)


class WebhookSender:
    """`sendable` gives the webhooks, by id, whose notices may be posted at present."""

    def __init__(
        self,
        outbox: Outbox,
        poster: Poster,
        reader: RecordReader,
        sendable: Callable[[], Mapping[str, v1.StoredWebhook]],
    ) -> None:
        self._outbox = outbox
        self._poster = poster
        self._reader = reader
        self._sendable = sendable
        # A call stays here until its end is stored, so that its notice is not taken twice.
        self._calls: dict[asyncio.Task[WebhookAttempt | None], tuple[str, v1.StoredNotice]] = {}
        # Not the loop's own threads, which slow name servers can fill.
        self._thread = ThreadPoolExecutor(1, "webhook-sender")
        self._quiet_until: dict[str, float] = {}
        for outcome in ("delivered", "failed"):
            metrics.WEBHOOK_ATTEMPTS.labels(outcome)

    async def run(self, stopping: Callable[[], bool]) -> None:
        """A call that has not ended soon after `stopping` is made again by the next sender."""
        try:
            while not stopping():
                try:
                    await self._settle()
                    await self._begin()
                    await self._wait(_LOOK_SECONDS, asyncio.FIRST_COMPLETED)
                except Exception as error:
                    log.warning("cannot send notices", extra={"cause": cause_of(error)})
                    await asyncio.sleep(1)
            if self._calls:
                await self._wait(2, asyncio.ALL_COMPLETED)
                await asyncio.gather(self._settle(), return_exceptions=True)
        finally:
            for call in self._calls:
                call.cancel()
            self._thread.shutdown(wait=False)

    async def _settle(self) -> None:
        if ended := [call for call in self._calls if call.done()]:
            attempts = [(*self._calls[call], made) for call in ended if (made := call.result())]
            await asyncio.wrap_future(self._thread.submit(self._outbox.settle, attempts))
            for call in ended:
                del self._calls[call]

    async def _begin(self) -> None:
        if not (webhooks := self._sendable()):
            return
        busy = defaultdict(set)
        for webhook_id, stored in self._calls.values():
            busy[webhook_id].add(stored.notice.order_id)
        due = await asyncio.wrap_future(self._thread.submit(self._outbox.due, webhooks, busy))
        for webhook_id, stored in due:
            call = asyncio.create_task(self._attempt(webhook_id, stored))
            self._calls[call] = webhook_id, stored

    async def _wait(self, seconds: float, until: str) -> None:
        if self._calls:
            await asyncio.wait(self._calls, timeout=seconds, return_when=until)
        else:
            await asyncio.sleep(seconds)

    async def _attempt(self, webhook_id: str, notice: v1.StoredNotice) -> WebhookAttempt | None:
        """None if no attempt could be made."""
        if (webhook := self._sendable().get(webhook_id)) is None:
            return None
        try:
            if webhook.webhook.with_details:
                await self._add_details(notice.data)
            attempt = await self._poster.post(webhook, notice)
        except CallError:
            await asyncio.sleep(1)
            return None
        except Exception as error:
            # Its text could quote the address.
            attempt = WebhookAttempt(f"the recorder failed with {type(error).__name__}")
        metrics.WEBHOOK_ATTEMPTS.labels("failed" if attempt.failure else "delivered").inc()
        now = time.monotonic()
        if attempt.failure and now >= self._quiet_until.get(webhook_id, 0.0):
            self._quiet_until[webhook_id] = now + _QUIET_SECONDS
            about = {"fleet": webhook.fleet_id, "webhook": webhook_id, "cause": attempt.failure}
            log.warning("a notice did not arrive", extra=about)
        return attempt

    async def _add_details(self, data: v1.OrderNotice) -> None:
        """Only now, and from a record that has caught up, so that nothing erased is ever sent."""
        story = data.fleet_id, cursor_of(data.sequence).life, data.order_id, data.decided
        await self._reader.catch_up(data.fleet_id)
        if found := await self._reader.read(lambda connection: details_of(connection, *story)):
            data.personal.CopyFrom(found)
