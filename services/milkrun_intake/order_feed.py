"""Moving the `orders` topic into the fleets' events."""

import contextlib
import logging
import threading
import time
from typing import Any

from kafka.errors import KafkaError

from milkrun import v1
from milkrun.errors import InputError
from milkrun.model import checks
from milkrun_intake.events import MAX_REQUEST_BYTES, event_for
from milkrun_runtime.access import caller
from milkrun_runtime.host import metrics
from milkrun_runtime.kafka import clients, records
from milkrun_runtime.kafka.dead_letters import MAX_KEY_BYTES, dead_letter
from milkrun_runtime.kafka.link import KafkaLink
from milkrun_runtime.kafka.topics import Topic, partition_of
from milkrun_runtime.limits import Limits
from milkrun_runtime.settings import Settings

_COMMIT_SECONDS = 1.0
# A round of requests costs as much as ten orders, so rounds are spaced out.
_ROUND_SECONDS = 0.04
log = logging.getLogger(__name__)


class OrderFeed:
    """An offset is committed only once its record is durable in `events` or `dead-letters`.

    After a failure some orders are moved twice, and the scheduler knows them as repeats.
    """

    def __init__(self, settings: Settings, kafka: KafkaLink, limits: Limits) -> None:
        self._settings = settings
        self._kafka = kafka
        self._limits = limits

    def run(self, stopping: threading.Event) -> None:
        """Blocks until `stopping` is set."""
        while not stopping.is_set():
            try:
                if self._kafka.checked.wait(0.1):
                    self._move_all(stopping)
            except Exception as error:
                log.warning("cannot move orders", extra={"cause": repr(error)})
                stopping.wait(1)

    def _move_all(self, stopping: threading.Event) -> None:
        settings = self._settings
        with contextlib.ExitStack() as opened:
            producer = clients.producer(
                settings, linger_ms=1_000, batch_size=256 << 10, max_block_ms=10_000
            )
            opened.callback(producer.close, 0)
            consumer = clients.consumer(
                settings, settings.topic(Topic.ORDERS), group_id=settings.topic("intake")
            )
            opened.callback(consumer.close, timeout_ms=2_000)
            committed: dict[Any, int | None] = {}
            next_commit = 0.0
            while not stopping.is_set():
                next_round = time.monotonic() + _ROUND_SECONDS
                polled = consumer.poll(timeout_ms=250)
                sent = [self._move(each, producer) for batch in polled.values() for each in batch]
                if sent:
                    producer.flush(timeout=30)
                    for future in sent:
                        future.get(timeout=0)
                if time.monotonic() >= next_commit:
                    _note_lag(consumer)
                    # A transaction's marker moves the position too, though it brings no record.
                    positions = {at: consumer.held_position(at) for at in consumer.assignment()}
                    if positions != committed:
                        consumer.commit_async()
                    committed, next_commit = positions, time.monotonic() + _COMMIT_SECONDS
                stopping.wait(next_round - time.monotonic())
            consumer.commit(timeout_ms=2_000)

    def _move(self, record: Any, producer: Any) -> Any:
        try:
            event = self._event(record)
        except Exception as error:
            if not isinstance(error, InputError):
                log.exception("cannot check an order")
            letter = dead_letter(record, error, "intake")
            key = record.key and record.key[:MAX_KEY_BYTES]
            return producer.send(self._settings.topic(Topic.DEAD_LETTERS), letter, key)
        return producer.send(
            self._settings.topic(Topic.EVENTS),
            event.SerializeToString(),
            event.fleet_id.encode(),
            partition=partition_of(event.fleet_id, self._kafka.partitions),
        )

    def _event(self, record: Any) -> v1.Event:
        read = records.unsettled(record.value, v1.SubmitOrderRequest)
        request = read.message
        if not request.fleet_id and (key := records.plain_key(record.key)):
            try:
                request.fleet_id = key.decode()
            except UnicodeDecodeError:
                raise InputError("fleet_id", "is empty, and the key is not UTF-8") from None
        if read.needs_frame:
            event = _left_as_written(request.fleet_id, records.json_text(record.value))
        else:
            event = event_for("SubmitOrder", request, self._limits)
        event.received, event.asked_by = time.time(), caller.sender_on(Topic.ORDERS)
        return event


def _left_as_written(fleet_id: str, text: str) -> v1.Event:
    """Only the scheduler knows the fleet for certain: Redis may be down, or behind the log."""
    checks.check_text("fleet_id", fleet_id, required=True)
    if (size := len(text.encode())) > MAX_REQUEST_BYTES:
        raise InputError("", f"the record has {size} bytes; the limit is {MAX_REQUEST_BYTES}")
    return v1.Event(fleet_id=fleet_id, submit_order_json=text)


def _note_lag(consumer: Any) -> None:
    lag = 0
    for partition in consumer.assignment():
        with contextlib.suppress(KeyError, KafkaError):
            if end := consumer.highwater(partition):
                lag += max(0, end - (consumer.held_position(partition) or 0))
    metrics.CONSUMER_LAG.labels(Topic.ORDERS).set(lag)
