import contextlib
import signal
import threading

import pytest
from kafka.errors import KafkaTimeoutError

from milkrun_runtime.kafka import clients
from milkrun_runtime.kafka.topics import Topic, ensure_topics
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
