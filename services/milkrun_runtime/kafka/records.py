"""Reading Kafka records: one value, or a whole topic."""

import contextlib
import json
import time
from collections.abc import Iterator
from typing import Any, TypeVar

from google.protobuf import json_format
from google.protobuf.message import DecodeError, Message
from kafka import TopicPartition

from milkrun.errors import InputError
from milkrun_runtime.kafka import clients
from milkrun_runtime.settings import Settings

MAX_NESTING = 32
_Decoded = TypeVar("_Decoded", bound=Message)


def decode(value: bytes | None, kind: type[_Decoded]) -> _Decoded:
    """Read protobuf or proto-JSON. Anything else is an `InputError`."""
    if not value:
        raise InputError("", "the record is empty")
    problem = f"the record is neither protobuf nor JSON for a {kind.DESCRIPTOR.name}"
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
        return kind.FromString(value)
    except (DecodeError, UnicodeDecodeError):
        raise InputError("", problem) from None


def _from_json(document: Any, kind: type[_Decoded]) -> _Decoded:
    try:
        return json_format.ParseDict(document, kind(), max_recursion_depth=MAX_NESTING)
    except (json_format.Error, ValueError, TypeError, OverflowError, SystemError) as error:
        raise InputError("", str(error).splitlines()[0][:500]) from None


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
        consumer.seek_to_beginning()
        ends = consumer.end_offsets(partitions)
        if since is not None:
            firsts = consumer.offsets_for_times(dict.fromkeys(partitions, int(since * 1000)))
            for partition, first in firsts.items():
                consumer.seek(partition, first.offset if first else ends[partition])
        deadline = time.monotonic() + timeout
        while any(consumer.position(each) < ends[each] for each in partitions):
            for partition, records in consumer.poll(timeout_ms=100).items():
                yield from (record for record in records if record.offset < ends[partition])
                deadline = time.monotonic() + timeout
            if time.monotonic() > deadline:
                raise TimeoutError(f"{name} gave no record for {timeout:.0f} s")
