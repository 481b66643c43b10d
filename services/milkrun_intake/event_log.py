"""Appending a call to its fleet's events, and waiting for the scheduler's reply."""

import asyncio
import contextlib
import itertools
import logging
import secrets
import time
from collections import Counter
from collections.abc import Iterable, Iterator
from functools import partial
from typing import Any

import grpc
import redis.asyncio
from kafka.errors import KafkaError

from milkrun import v1
from milkrun.client.errors import CallError
from milkrun.wire.requests import is_question
from milkrun_intake.subscription import Subscription
from milkrun_runtime.access import caller
from milkrun_runtime.kafka import clients, parts
from milkrun_runtime.kafka.link import KafkaLink
from milkrun_runtime.kafka.topics import WITHDRAWN, Topic, partition_of
from milkrun_runtime.limits import REPLY_SECONDS, Limits
from milkrun_runtime.redis import views
from milkrun_runtime.settings import Settings

_MAY_STILL_HAPPEN = "the call may still take effect, so repeat it"
log = logging.getLogger(__name__)


class EventLog:
    """A call counts as waiting until its reply or its timeout, even if the caller has gone.
    Its event is in the log regardless, so this is what bounds the schedulers' backlog."""

    def __init__(
        self,
        settings: Settings,
        kafka: KafkaLink,
        limits: Limits,
        client: redis.asyncio.Redis,
    ) -> None:
        self._settings = settings
        self._topic = settings.topic(Topic.EVENTS)
        self._kafka = kafka
        self._limits = limits
        self._name = secrets.token_hex(8)
        self._calls = itertools.count()
        self._loop = asyncio.get_running_loop()
        self._waiting: dict[str, tuple[str, asyncio.Future[v1.Reply], asyncio.TimerHandle]] = {}
        self._waiting_by_fleet: Counter[str] = Counter()
        self._producer: Any = None
        self._started = False
        self._producer_failed = asyncio.Event()
        self._keeper = asyncio.create_task(self._keep_producer())
        channel = views.reply_channel(settings, self._name)
        self._replies = Subscription(client, channel, self._take_replies, self._give_up_all)

    @property
    def ready(self) -> bool:
        """Reads need only Redis, so an intake stays in service while Kafka is down."""
        self._started |= self._producer is not None or self._kafka.down
        return self._started and not self._keeper.done() and self._replies.live.is_set()

    def append(self, event: v1.Event) -> asyncio.Future[v1.Reply]:
        """Never blocks, so calls enter the log in the order of their appends."""
        self._check_room(event.fleet_id)
        event.call_id = call_id = f"{self._name}-{next(self._calls)}"
        event.reply_to, event.received = self._name, time.time()
        event.asked_by = caller.asked_by()
        reply: asyncio.Future[v1.Reply] = self._loop.create_future()
        timer = self._loop.call_later(
            REPLY_SECONDS, self._give_up, call_id, "no scheduler answered"
        )
        self._waiting[call_id] = event.fleet_id, reply, timer
        self._waiting_by_fleet[event.fleet_id] += 1
        self._send(event, _records(event))
        if is_question(event):
            reply.add_done_callback(partial(self._withdraw, event))
        return reply

    async def close(self) -> None:
        """Gives the waiting calls a moment to be answered."""
        producer, self._producer = self._producer, None
        self._keeper.cancel()
        if replies := [reply for _, reply, _ in self._waiting.values()]:
            await asyncio.wait(replies, timeout=2)
        self._give_up_all()
        self._replies.close()
        if producer:
            await asyncio.to_thread(producer.close, 1)

    def _send(self, event: v1.Event, values: Iterable[bytes], **options: Any) -> None:
        key, number = event.fleet_id.encode(), partition_of(event.fleet_id, self._kafka.partitions)
        failed = partial(self._not_sent, self._producer, event.call_id)
        try:
            for value in values:
                sent = self._producer.send(self._topic, value, key, partition=number, **options)
                sent.add_errback(self._loop.call_soon_threadsafe, failed)
        except KafkaError as error:
            failed(error)

    def _withdraw(self, question: v1.Event, reply: asyncio.Future[v1.Reply]) -> None:
        """Tells the scheduler that a question's caller has gone. A command stands regardless."""
        if reply.cancelled() and self._producer is not None and question.call_id in self._waiting:
            # A scheduler that does not know the header refuses the empty event to this intake.
            empty = v1.Event(
                fleet_id=question.fleet_id, call_id=question.call_id, reply_to=self._name
            )
            header = WITHDRAWN, question.call_id.encode()
            self._send(question, [empty.SerializeToString()], headers=[header])

    def _check_room(self, fleet_id: str) -> None:
        if self._producer is None or self._kafka.down:
            cause = "this intake has no link to Kafka, so it serves only reads; nothing was changed"
            raise CallError(grpc.StatusCode.UNAVAILABLE, cause)
        if not self._replies.live.is_set():
            raise CallError(grpc.StatusCode.UNAVAILABLE, "this intake has no link to Redis")
        if self._waiting_by_fleet[fleet_id] >= self._limits.max_waiting_calls_per_fleet:
            whose = f"{self._limits.max_waiting_calls_per_fleet} calls for this fleet"
        elif len(self._waiting) >= self._limits.max_waiting_calls:
            whose = f"{self._limits.max_waiting_calls} calls"
        else:
            return
        raise CallError(grpc.StatusCode.RESOURCE_EXHAUSTED, f"{whose} are waiting; try again soon")

    def _take_replies(self, message: bytes) -> None:
        for reply in v1.Replies.FromString(message).replies:
            self._settle(reply)

    def _settle(self, reply: v1.Reply) -> None:
        if waiting := self._waiting.pop(reply.call_id, None):
            fleet_id, future, timer = waiting
            timer.cancel()
            self._waiting_by_fleet[fleet_id] -= 1
            if not self._waiting_by_fleet[fleet_id]:
                del self._waiting_by_fleet[fleet_id]
            if not future.done():
                future.set_result(reply)

    def _give_up(self, call_id: str, cause: str) -> None:
        error = CallError(grpc.StatusCode.UNAVAILABLE, f"{cause}; {_MAY_STILL_HAPPEN}")
        self._settle(v1.Reply(call_id=call_id, failure=error.failure))

    def _give_up_all(self) -> None:
        for call_id in list(self._waiting):
            self._give_up(call_id, "the link to the schedulers was lost")

    def _not_sent(self, producer: Any, call_id: str, error: Exception) -> None:
        self._give_up(call_id, "Kafka did not confirm the write")
        if producer is self._producer:
            log.warning("cannot write events", extra={"cause": repr(error)})
            self._producer = None
            self._producer_failed.set()

    async def _keep_producer(self) -> None:
        """An idempotent producer can stay broken after a failed write, so it is replaced."""
        while not self._kafka.checked.is_set():
            await asyncio.sleep(0.05)
        while True:
            try:
                producer = await asyncio.to_thread(self._new_producer)
            except Exception as error:
                log.warning("cannot reach Kafka", extra={"cause": repr(error)})
                await asyncio.sleep(0.5)
                continue
            self._producer_failed.clear()
            self._producer = producer
            await self._producer_failed.wait()
            await asyncio.to_thread(producer.close, 0)

    def _new_producer(self) -> Any:
        producer = clients.producer(
            self._settings,
            # `send` runs on the event loop, and blocks this long if it lacks the topic's layout.
            max_block_ms=500,
            request_timeout_ms=10_000,
            delivery_timeout_ms=int(REPLY_SECONDS * 1000),
            bootstrap_timeout_ms=5_000,
        )
        with contextlib.ExitStack() as on_failure:
            on_failure.callback(producer.close, 0)
            producer.partitions_for(self._topic)
            on_failure.pop_all()
        return producer


def _records(event: v1.Event) -> Iterator[bytes]:
    pieces = parts.split(event.SerializeToString())
    if len(pieces) == 1:
        yield pieces[0]
        return
    for number, data in enumerate(pieces):
        yield v1.Event(
            fleet_id=event.fleet_id,
            call_id=event.call_id,
            reply_to=event.reply_to,
            part=v1.Part(number=number, count=len(pieces), data=data),
        ).SerializeToString()
