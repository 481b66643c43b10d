import contextlib
import signal
import threading

import pytest
from kafka.errors import KafkaTimeoutError

from milkrun_runtime.kafka import clients
from milkrun_runtime.kafka.records import read_topic
from milkrun_runtime.kafka.topics import Topic, ensure_topics
from tests.services.runtime.kafka.others import (
    CODECS,
    commit_offset,
    create_topic,
    delete_before,
    foreign_producer,
    produce,
)
from tests.waiting import eventually


def test_a_producer_closes_though_its_records_are_unsent(kafka, settings):
    ensure_topics(settings)
    before = set(threading.enumerate())
    producer = clients.producer(settings)
    producer.send(settings.topic(Topic.EVENTS), b"sent").get(30)
    (sender,) = set(threading.enumerate()) - before
    kafka.brokers[0].send(signal.SIGSTOP)
    try:
        producer.send(settings.topic(Topic.EVENTS), b"unsent")
        with pytest.raises(KafkaTimeoutError):
            producer.flush(0)
        producer.close(0)
    finally:
        kafka.brokers[0].send(signal.SIGCONT)
    eventually(lambda: not sender.is_alive())


def test_a_join_that_outlasts_a_poll_is_completed(settings):
    ensure_topics(settings)
    topic = settings.topic(Topic.EVENTS)
    consumer = clients.consumer(settings, topic, group_id=topic, metadata_max_age_ms=200)

    def holds(count):
        consumer.poll(timeout_ms=1)
        return len(consumer.assignment()) == count

    with contextlib.closing(consumer), contextlib.closing(clients.admin(settings)) as admin:
        eventually(lambda: holds(2))
        admin.create_partitions({topic: 3})
        eventually(lambda: holds(3))


@pytest.mark.parametrize(
    ("committed", "cause"),
    [
        (1, "offsets 1 to 2 were deleted"),
        (None, "offsets 0 to 2 were deleted"),  # a group's offsets expire too
        (9, "no longer reaches offset 9"),
    ],
)
def test_a_reader_is_told_of_offsets_that_are_gone(new_settings, committed, cause):
    settings = new_settings(partitions=1)
    create_topic(settings, Topic.ORDERS)
    produce(foreign_producer(settings), settings, Topic.ORDERS, [b"0", b"1", b"2", b"3"], b"key")
    if committed:
        commit_offset(settings, "group", Topic.ORDERS, committed)
    delete_before(settings, Topic.ORDERS, 3)
    topic, read = settings.topic(Topic.ORDERS), []

    def has_two():
        read.extend(record for each in consumer.poll(100).values() for record in each)
        return len(read) >= 2

    consumer = clients.consumer(settings, topic, group_id=settings.topic("group"))
    with contextlib.closing(consumer):
        eventually(has_two)
    assert [(record.offset, record.value) for record in read] == [(2, b""), (3, b"3")]
    assert cause in read[0].value.cause


@pytest.mark.parametrize("codec", CODECS)
def test_what_the_broker_compresses_with_javas_codecs_is_read(new_settings, kafka, codec):
    settings, values = new_settings(partitions=1), [bytes([n]) * 100_000 for n in range(3)]
    create_topic(settings, Topic.ORDERS, {"compression.type": codec})
    produce(foreign_producer(settings), settings, Topic.ORDERS, values, b"key")
    (segment,) = kafka.folder.glob(f"data-0/{settings.topic(Topic.ORDERS)}-0/*.log")
    assert segment.stat().st_size < 100_000
    assert [record.value for record in read_topic(settings, Topic.ORDERS)] == values
