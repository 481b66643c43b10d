"""Fetched bytes, read as each of the two clients reads them."""

import struct
import tracemalloc

import aiokafka.consumer.fetcher
import cramjam
import kafka.consumer.fetcher
import pytest
from crc32c import crc32c
from kafka import TopicPartition, codec
from kafka.protocol.consumer import FetchResponse, IsolationLevel
from kafka.record.default_records import DefaultRecordBatchBuilder
from kafka.record.legacy_records import LegacyRecordBatchBuilder

from milkrun_runtime.kafka.batches import MAX_BATCH_RECORDS, MAX_RECORD_BYTES, FetchedBatches
from milkrun_runtime.kafka.compression import MAX_INFLATED_BYTES
from milkrun_runtime.kafka.unread import Unread

PLACE = TopicPartition("topic", 0)
HEADER = 61
TRANSACTIONAL, CONTROL, PRODUCER = 0x10, 0x20, 7
COMPRESSORS = {
    "gzip": (1, lambda body: codec.gzip_encode(body, 1)),
    "snappy in blocks": (2, codec.snappy_encode),
    "snappy": (2, lambda body: bytes(cramjam.snappy.compress_raw(body))),
    "lz4": (3, codec.lz4_encode),
    "zstd": (4, codec.zstd_encode),
}


def batch(first, values, attributes=0, compress=bytes, key=b"k"):
    producer = (PRODUCER, 0, 0) if attributes & TRANSACTIONAL else (-1, -1, -1)
    builder = DefaultRecordBatchBuilder(2, 0, False, *producer, 1 << 30)
    for number, value in enumerate(values):
        builder.append(number, 1000, key, value, [])
    plain = builder.build()
    checked = struct.pack(">h", attributes) + plain[23:HEADER] + compress(bytes(plain[HEADER:]))
    return struct.pack(">qiibI", first, len(checked) + 9, 0, 2, crc32c(checked)) + checked


def with_kafka_python(data, offset, aborted):
    kind = FetchResponse.FetchableTopicResponse.PartitionData.AbortedTransaction
    fetch = kafka.consumer.fetcher.Fetcher.PartitionRecords(
        offset,
        PLACE,
        FetchedBatches(data),
        isolation_level=IsolationLevel.READ_COMMITTED,
        aborted_transactions=[kind(producer_id=PRODUCER, first_offset=at) for at in aborted],
    )
    return fetch.take(), fetch.next_fetch_offset


def with_aiokafka(data, offset, aborted):
    starts = [(PRODUCER, at) for at in aborted]
    fetch = aiokafka.consumer.fetcher.PartitionRecords(
        PLACE, FetchedBatches(data), starts, offset, None, None, True, 1
    )
    return list(fetch), fetch.next_fetch_offset


@pytest.fixture(params=[with_kafka_python, with_aiokafka])
def fetch(request):
    return lambda data, offset=0, aborted=(): request.param(data, offset, aborted)


def shown(records):
    return [(r.offset, "unread" if isinstance(r.value, Unread) else r.value) for r in records]


@pytest.mark.parametrize("name", COMPRESSORS)
def test_each_compression_is_read_from_any_offset(fetch, name):
    values = [b"a" * 50_000, b"b" * 50_000, b"c"]
    records, following = fetch(batch(0, values, *COMPRESSORS[name]) + batch(3, [b"cut"])[:-1], 1)
    assert (shown(records), following) == ([(1, values[1]), (2, b"c")], 3)


@pytest.mark.parametrize("name", COMPRESSORS)
def test_a_bomb_is_set_aside_without_being_inflated(fetch, name):
    data = batch(0, [bytes(MAX_INFLATED_BYTES)], *COMPRESSORS[name])
    tracemalloc.start()
    try:
        (record,), following = fetch(data)
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert ("32 MiB" in record.value.cause, record.value, following) == (True, data, 1)
    assert peak < MAX_INFLATED_BYTES / 4


@pytest.mark.parametrize(
    ("attributes", "compress", "cause"),
    [
        (5, bytes, "compression, number 5"),
        *((number, lambda body: b"\xff" * 40, "damaged") for number in range(1, 5)),
        (2, lambda body: codec.snappy_encode(body)[:18], "damaged"),
        (0, lambda body: body[:-3], "record"),
    ],
)
def test_a_batch_that_cannot_be_decoded_is_one_record_with_the_cause(
    fetch, attributes, compress, cause
):
    data = batch(0, [b"before"]) + batch(1, [b"x", b"y"], attributes, compress)
    records, following = fetch(data)
    assert (shown(records), following) == ([(0, b"before"), (2, "unread")], 3)
    assert "offsets 1 to 2" in records[1].value.cause
    assert cause in records[1].value.cause


def test_damage_to_any_checked_bit_loses_only_its_own_batch(fetch):
    middle = batch(1, [b"x", b"y"])
    for bit in range(16 * 8, len(middle) * 8):
        damaged = bytearray(middle)
        damaged[bit // 8] ^= 1 << bit % 8
        records, following = fetch(batch(0, [b"before"]) + damaged + batch(3, [b"after"]))
        if following == 3:
            records += fetch(batch(3, [b"after"]), 3)[0]
        assert shown(records) == [(0, b"before"), (2, "unread"), (3, b"after")], bit


def test_a_damaged_abort_marker_does_not_hide_the_next_transaction(fetch):
    marker = batch(1, [bytes(6)], TRANSACTIONAL | CONTROL, key=bytes(4))
    aborted, kept = batch(0, [b"aborted"], TRANSACTIONAL), batch(2, [b"kept"], TRANSACTIONAL)
    assert shown(fetch(aborted + marker + kept, aborted=[0])[0]) == [(2, b"kept")]
    records, following = fetch(aborted + marker[:-1] + b"?" + kept, aborted=[0])
    assert (shown(records), following) == ([(1, "unread")], 2)


def test_a_batch_in_an_old_format_is_set_aside(fetch):
    builder = LegacyRecordBatchBuilder(1, 0, 1000)
    builder.append(0, 1000, b"k", b"old")
    records, _ = fetch(bytes(builder.build()) + batch(1, [b"new"]))
    assert shown(records) == [(0, "unread"), (1, b"new")]


def test_a_huge_record_is_set_aside_alone(fetch):
    records, _ = fetch(batch(0, [b"a", bytes(MAX_RECORD_BYTES), b"c"], *COMPRESSORS["zstd"]))
    assert shown(records) == [(0, b"a"), (1, "unread"), (2, b"c")]


def test_a_swarm_of_empty_records_is_set_aside(fetch):
    records, _ = fetch(batch(0, [b""] * (MAX_BATCH_RECORDS + 1), *COMPRESSORS["zstd"]))
    assert shown(records) == [(MAX_BATCH_RECORDS, "unread")]


def test_one_fetch_inflates_a_bounded_amount_and_leaves_the_rest(fetch):
    data = b"".join(batch(n, [bytes(1_000_000)], *COMPRESSORS["zstd"]) for n in range(50))
    records, following = fetch(data)
    assert len(records) == following == MAX_INFLATED_BYTES // 1_000_000 + 1
