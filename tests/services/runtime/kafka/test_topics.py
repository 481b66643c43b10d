import dataclasses
from contextlib import closing

import pytest
from kafka.errors import KafkaError

from milkrun_runtime.errors import StartError
from milkrun_runtime.kafka import clients
from milkrun_runtime.kafka.records import read_topic
from milkrun_runtime.kafka.topics import Topic, ensure_topics, partition_of
from tests.waiting import eventually


@pytest.fixture(scope="module")
def settings(new_settings):
    made = new_settings(partitions=3)
    assert ensure_topics(made) == 3
    return made


def test_existing_topics_decide_the_partition_count(settings):
    assert ensure_topics(dataclasses.replace(settings, partitions=8)) == 3


def test_topics_of_unequal_size_are_refused(new_settings):
    settings = new_settings()
    with closing(clients.admin(settings)) as admin:
        sizes = {Topic.EVENTS: 1, Topic.STATE: 2}
        wanted = {settings.topic(t): {"num_partitions": n} for t, n in sizes.items()}
        admin.create_topics(wanted, wait_for_metadata=True)
    with pytest.raises(StartError, match="events has 1"):
        ensure_topics(settings)


def test_a_fleets_partition_is_where_kafka_puts_its_key(settings):
    with closing(clients.producer(settings)) as producer:
        for fleet in ("a", "north", "Zürich", "fleet-17", "x" * 40):
            sent = producer.send(settings.topic(Topic.VISITS), b"x", key=fleet.encode())
            assert sent.get(30).partition == partition_of(fleet, 3)


def test_readers_see_nothing_aborted_and_nothing_from_a_fenced_producer(settings):
    def begin(value):
        producer = clients.producer(settings, transactional_id=settings.topic("writer"))
        producer.init_transactions()
        producer.begin_transaction()
        producer.send(settings.topic(Topic.DECISIONS), value, key=b"fleet").get(30)
        return producer

    with closing(begin(b"aborted")) as producer:
        producer.abort_transaction()
    with closing(begin(b"fenced")) as old, closing(begin(b"kept")) as new:
        new.commit_transaction()
        with pytest.raises(KafkaError):
            old.commit_transaction()
    assert eventually(lambda: [r.value for r in read_topic(settings, Topic.DECISIONS)]) == [b"kept"]
