"""What other people's producers, operators and disks do to the topics."""

from contextlib import closing

import confluent_kafka
from kafka import OffsetAndMetadata, TopicPartition
from prometheus_client import REGISTRY

from milkrun_runtime.kafka import clients
from milkrun_runtime.kafka.dead_letters import read_letters

CODECS = ["gzip", "snappy", "lz4", "zstd"]


def foreign_producer(settings, **config):
    """librdkafka, which hashes keys by CRC32. It sends one batch for each flush."""
    own = {name.replace("_", "."): value for name, value in config.items()}
    return confluent_kafka.Producer({"bootstrap.servers": settings.kafka, "linger.ms": 5000, **own})


def produce(producer, settings, topic, values, key, **options):
    failures = []
    producer.list_topics(settings.topic(topic), timeout=60)
    for value in values:
        producer.produce(
            settings.topic(topic),
            value,
            key,
            on_delivery=lambda error, _: error and failures.append(error),
            **options,
        )
    assert (producer.flush(60), failures) == (0, [])


def transact(settings, topic, key, *transactions, **options):
    """Each transaction is its values, and whether it commits."""
    producer = foreign_producer(settings, transactional_id=settings.topic(f"foreign-{topic}"))
    producer.init_transactions(60)
    for values, commits in transactions:
        producer.begin_transaction()
        produce(producer, settings, topic, values, key, **options)
        (producer.commit_transaction if commits else producer.abort_transaction)(60)


def framed(value, *message_indexes):
    """As a Schema Registry's serialiser writes it, for the schema with id 123."""
    return b"\0\0\0\0\x7b" + bytes(message_indexes) + value


def create_topic(settings, topic, configs=None, partitions=None):
    shape = {"num_partitions": partitions or settings.partitions, "configs": configs or {}}
    with closing(clients.admin(settings)) as admin:
        admin.create_topics({settings.topic(topic): shape}, wait_for_metadata=True)


def delete_before(settings, topic, offset, partition=0):
    """What retention does."""
    with closing(clients.admin(settings)) as admin:
        admin.delete_records({TopicPartition(settings.topic(topic), partition): offset})


def commit_offset(settings, group, topic, offset, partition=0):
    place = TopicPartition(settings.topic(topic), partition)
    with closing(clients.consumer(settings, group_id=settings.topic(group))) as consumer:
        consumer.commit({place: OffsetAndMetadata(offset, "", -1)})


def committed_offset(settings, group, topic, partition=0):
    with closing(clients.consumer(settings, group_id=settings.topic(group))) as consumer:
        return consumer.committed(TopicPartition(settings.topic(topic), partition))


def damage_on_disk(kafka, settings, topic, text):
    """A broker checks a batch as it is written, and afterwards serves whatever the disk holds."""
    segments = kafka.folder.glob(f"data-0/{settings.topic(topic)}-[0-9]*/*.log")
    (segment,) = (each for each in segments if text in each.read_bytes())
    with segment.open("r+b") as file:
        file.seek(segment.read_bytes().index(text))
        file.write(b"?")


def causes(settings):
    return [letter.cause for letter in read_letters(settings)]


def lost(topic):
    return REGISTRY.get_sample_value("milkrun_records_lost_total", {"topic": topic}) or 0
