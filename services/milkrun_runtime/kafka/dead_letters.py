"""Records that cannot be used are set aside with their cause, and can be sent again."""

import contextlib
import logging
import time
from collections.abc import Iterable, Iterator
from typing import Protocol

from milkrun import v1
from milkrun.errors import InputError
from milkrun_runtime.host import metrics
from milkrun_runtime.kafka import clients, records
from milkrun_runtime.kafka.topics import Topic
from milkrun_runtime.kafka.unread import Unread
from milkrun_runtime.settings import Settings

# A letter holds its source record, and must itself fit in Kafka's default of 1 MB.
MAX_VALUE_BYTES = 900_000
MAX_KEY_BYTES = 1_000
MAX_CAUSE_LENGTH = 2_000
log = logging.getLogger(__name__)


class SourceRecord(Protocol):
    """A record as kafka-python, aiokafka and Faust give it."""

    @property
    def topic(self) -> str: ...
    @property
    def partition(self) -> int: ...
    @property
    def offset(self) -> int: ...
    @property
    def key(self) -> bytes | None: ...
    @property
    def value(self) -> bytes | None: ...


def dead_letter(record: SourceRecord, cause: object, service: str) -> bytes:
    """Count and log a bad record, and return the value to send to `Topic.DEAD_LETTERS`."""
    key, value = record.key or b"", record.value or b""
    whole = len(key) <= MAX_KEY_BYTES and len(value) <= MAX_VALUE_BYTES
    if isinstance(unread := record.value, Unread):
        cause, whole = unread.cause, False
        if unread.lost:
            records.report_loss(unread, record.topic, record.partition)
    letter = v1.DeadLetter(
        topic=record.topic,
        partition=record.partition,
        offset=record.offset,
        key=key[:MAX_KEY_BYTES],
        value=value[:MAX_VALUE_BYTES],
        truncated=not whole,
        cause=str(cause)[:MAX_CAUSE_LENGTH].encode(errors="backslashreplace").decode(),
        service=service,
        time=time.time(),
    )
    metrics.DEAD_LETTERS.labels(Topic.label(record.topic)).inc()
    log.warning("dead letter", extra={"record": name_of(letter), "cause": letter.cause})
    return letter.SerializeToString()


def name_of(letter: v1.DeadLetter) -> str:
    return f"{letter.topic}:{letter.partition}:{letter.offset}"


def read_letters(settings: Settings) -> Iterator[v1.DeadLetter]:
    """Each letter once, though a service that restarted may have written it twice."""
    seen: set[str] = set()
    for record in records.read_topic(settings, Topic.DEAD_LETTERS):
        try:
            letter = records.decode(record.value, v1.DeadLetter)
        except InputError as error:
            log.warning("offset %d of %s is no dead letter: %s", record.offset, record.topic, error)
            continue
        if name_of(letter) not in seen:
            seen.add(name_of(letter))
            yield letter


def resend(settings: Settings, names: Iterable[str], value: bytes | None = None) -> None:
    """Send the named letters to their topics again, as they were or with a corrected `value`."""
    letters: dict[str, v1.DeadLetter | None] = dict.fromkeys(names)
    letters.update(
        (name_of(each), each) for each in read_letters(settings) if name_of(each) in letters
    )
    found = []
    for name, letter in letters.items():
        if letter is None:
            raise InputError(name, "there is no such dead letter")
        if letter.topic not in map(settings.topic, Topic):
            raise InputError(name, "it does not come from a topic of this deployment")
        if letter.truncated and value is None:
            raise InputError(name, "it does not hold a whole record; give one with --value")
        found.append(letter)
    with contextlib.closing(clients.producer(settings)) as producer:
        for letter in found:
            content = letter.value if value is None else value
            producer.send(letter.topic, content, key=letter.key or None).get(timeout=30)
