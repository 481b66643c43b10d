"""Reading Kafka records: one value, or a whole topic."""

import contextlib
import json
import logging
import re
import time
from collections.abc import Iterable, Iterator
from typing import Any, TypeVar

from google.protobuf import json_format
from google.protobuf.message import DecodeError, Message
from kafka import OffsetAndMetadata, TopicPartition

from milkrun.errors import InputError
from milkrun.wire.frame import FleetFrame
from milkrun.wire.notation import Unsettled, take_out
from milkrun_runtime.host import metrics
from milkrun_runtime.kafka import clients
from milkrun_runtime.kafka.patches.kafka_python import OFFSETS_TIMEOUT_MS
from milkrun_runtime.kafka.topics import Topic
from milkrun_runtime.kafka.unread import Unread
from milkrun_runtime.settings import Settings

MAX_NESTING = 32
# A Schema Registry's prefix is 0 and an id of 4 bytes, or 1 and one of 16. No protobuf begins so.
_SCHEMA_PREFIX_BYTES = {0: 5, 1: 17}
_Decoded = TypeVar("_Decoded", bound=Message)
log = logging.getLogger(__name__)


def decode(value: bytes | None, kind: type[_Decoded], frame: FleetFrame | None = None) -> _Decoded:
    """Read protobuf or proto-JSON, bare or framed for a Schema Registry, or raise `InputError`."""
    return unsettled(value, kind).settle(frame)


def unsettled(value: bytes | None, kind: type[_Decoded]) -> Unsettled[_Decoded]:
    """As `decode`, for a record whose fleet is not yet known."""
    if isinstance(value, Unread):
        raise InputError("", value.cause)
    if not value:
        raise InputError("", "the record is empty")
    problem = f"the record is neither protobuf nor JSON for a {kind.DESCRIPTOR.name}"
    if prefix := _SCHEMA_PREFIX_BYTES.get(value[0]):
        problem += ", though it begins like one for a Schema Registry; Avro is not read"
        value = value[prefix:]
        if not value.startswith(b"{"):
            value = _after_message_indexes(value, problem)
    # Protobuf can begin like JSON: 0x0A 0x7B is a first field of 123 bytes.
    if value.removeprefix(b"\xef\xbb\xbf").lstrip().startswith(b"{"):
        try:
            document = json.loads(value)
        except (ValueError, RecursionError) as error:
            problem = f"the record is not valid JSON: {error}"
            if not value.startswith(b"\n"):
                raise InputError("", problem) from None
        else:
            return _from_json(document, kind)
    try:
        return Unsettled(kind.FromString(value))
    except (DecodeError, UnicodeDecodeError):
        raise InputError("", problem) from None


def json_text(value: bytes) -> str:
    """The JSON of a record that was read as JSON, without a Schema Registry's prefix."""
    if prefix := _SCHEMA_PREFIX_BYTES.get(value[0]):
        value = value[prefix:]
        if not value.startswith(b"{"):
            value = _after_message_indexes(value, "")
    return value.decode(json.detect_encoding(value), errors="replace")


def plain_key(key: bytes | None) -> bytes | None:
    """The text of a key that a Schema Registry's serialiser wrote as JSON. Others are unchanged."""
    if key and (prefix := _SCHEMA_PREFIX_BYTES.get(key[0])) and key[prefix:].startswith(b'"'):
        with contextlib.suppress(ValueError):
            return str(json.loads(key[prefix:])).encode()
    return key


def _after_message_indexes(value: bytes, problem: str) -> bytes:
    """Framed protobuf names its message by a count and that many numbers, as zigzag varints."""
    if value and value[0] % 2 == 0 and value[0] <= 2 * MAX_NESTING:
        varint = rb"[\x80-\xff]{0,4}[\x00-\x7f]"
        if indexes := re.match(b"(?s).(?:%b){%d}" % (varint, value[0] // 2), value):
            return value[indexes.end() :]
    raise InputError("", problem)


def _from_json(document: Any, kind: type[_Decoded]) -> Unsettled[_Decoded]:
    notation = take_out(document, kind.DESCRIPTOR)
    try:
        message = json_format.ParseDict(document, kind(), max_recursion_depth=MAX_NESTING)
    except (json_format.Error, ValueError, TypeError, OverflowError, SystemError) as error:
        raise _without_personal_data(str(error)) from None
    return Unsettled(message, notation)


def _without_personal_data(complaint: str) -> InputError:
    """Protobuf quotes the value that it cannot read, and a dead letter's cause is logged."""
    first = complaint.splitlines()[0]
    if " has no field named " in first or not re.search("details|outcome", complaint):
        return InputError("", first[:500])
    path = re.match(r"(?:Failed to parse \w+ field: )*", first)
    field = ".".join(re.findall(r"parse (\w+) field", path[0] if path else ""))
    wanted = "must be an object whose values are all text"
    return InputError(field, wanted if field.endswith("details") else "has the wrong form")


def read_topic(
    settings: Settings, topic: str, *, since: float | None = None, timeout: float = 60.0
) -> Iterator[Any]:
    """Every record committed so far, or `since` a Unix time, in order within each partition."""
    name = settings.topic(topic)
    with contextlib.closing(clients.consumer(settings, fetch_max_wait_ms=50)) as consumer:
        numbers = consumer.partitions_for_topic(name)
        if not numbers:
            raise InputError("", f"Kafka at {settings.kafka} has no topic {name}")
        partitions = [TopicPartition(name, number) for number in sorted(numbers)]
        consumer.assign(partitions)
        for partition, start in consumer.beginning_offsets(partitions).items():
            consumer.seek(partition, start)
        ends = consumer.end_offsets(partitions)
        if since is not None:
            firsts = consumer.offsets_for_times(dict.fromkeys(partitions, int(since * 1000)))
            for partition, first in firsts.items():
                consumer.seek(partition, first.offset if first else ends[partition])
        deadline = time.monotonic() + timeout
        while any(consumer.held_position(each) < ends[each] for each in partitions):
            for partition, records in consumer.poll(timeout_ms=100).items():
                for record in records:
                    if isinstance(record.value, Unread) and record.value.lost:
                        report_loss(record.value, *partition)
                    elif record.offset < ends[partition]:
                        yield record
                deadline = time.monotonic() + timeout
            if time.monotonic() > deadline:
                raise TimeoutError(f"{name} gave no record for {timeout:.0f} s")


def report_loss(unread: Unread, topic: str, partition: int) -> None:
    metrics.RECORDS_LOST.labels(Topic.label(topic)).inc(unread.lost)
    place = {"topic": topic, "partition": partition}
    log.error("records were lost", extra={**place, "cause": unread.cause})


def report_deleted_state(settings: Settings, topic: str, numbers: Iterable[int]) -> None:
    """Compaction leaves a log's start at 0, so a later start means that state was deleted.

    A group of the topic's name remembers the start, so that one loss is not reported at each load.
    """
    name = settings.topic(topic)
    partitions = [TopicPartition(name, number) for number in numbers]
    with contextlib.closing(clients.consumer(settings)) as consumer:
        starts = consumer.beginning_offsets(partitions, OFFSETS_TIMEOUT_MS)
    if not any(starts.values()):
        return
    with contextlib.closing(clients.consumer(settings, group_id=name)) as consumer:
        for partition, start in starts.items():
            known = consumer.committed(partition, timeout_ms=OFFSETS_TIMEOUT_MS) or 0
            if known < start:
                report_loss(Unread.between(known, start), *partition)
        offsets = {each: OffsetAndMetadata(start, "", -1) for each, start in starts.items()}
        consumer.commit(offsets, timeout_ms=OFFSETS_TIMEOUT_MS)
