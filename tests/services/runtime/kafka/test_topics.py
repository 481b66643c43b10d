import dataclasses
from contextlib import closing

import pytest
from kafka.admin import ConfigResource, ConfigResourceType
from kafka.errors import KafkaError

from milkrun.errors import InputError
from milkrun_runtime.errors import StartError
from milkrun_runtime.kafka import clients
from milkrun_runtime.kafka.link import KafkaLink
from milkrun_runtime.kafka.records import read_topic
from milkrun_runtime.kafka.topics import (
    Topic,
    check_topics,
    configs_for,
    ensure_topics,
    partition_of,
)
from milkrun_runtime.settings import Settings
from tests.services.runtime.kafka.others import create_topic
from tests.waiting import eventually


@pytest.fixture(scope="module")
def settings(new_settings):
    made = new_settings(partitions=3)
    assert ensure_topics(made) == 3
    return made


def test_existing_topics_decide_the_partition_count(settings):
    assert ensure_topics(dataclasses.replace(settings, partitions=8)) == 3


def configs_of(settings, topic):
    resource = ConfigResource(ConfigResourceType.TOPIC, settings.topic(topic))
    with closing(clients.admin(settings)) as admin:
        (found,) = admin.describe_configs([resource], config_filter="all")["topic"].values()
    return {name: entry["value"] for name, entry in found.items()}


def test_every_topic_that_would_lose_or_misroute_is_named_and_nothing_is_created(new_settings):
    settings = new_settings()
    create_topic(settings, Topic.STATE)
    create_topic(settings, Topic.TRACKER_STATE, {"cleanup.policy": "compact,delete"})
    create_topic(settings, Topic.ESTIMATOR_STATE, {"retention.ms": "-1", "retention.bytes": "9999"})
    create_topic(settings, Topic.ORDERS, {"cleanup.policy": "compact"})
    create_topic(settings, Topic.EVENTS, partitions=1)
    create_topic(settings, Topic.TELEMETRY, partitions=3)
    with pytest.raises(StartError) as refusal:
        ensure_topics(settings)
    for fault in (
        r"\.state has cleanup.policy=delete, .* Set cleanup.policy=compact",
        r"tracker-state has cleanup.policy=compact,delete, .* Set cleanup.policy=compact",
        r"estimator-state has cleanup.policy=delete, .* Set cleanup.policy=compact",
        r"orders has cleanup.policy=compact, .* Set cleanup.policy=delete",
        r"events has a partition count of 1, but \S+state has 2, .* Add partitions",
        r"telemetry has a partition count of 3, but \S+state has 2, .* delete it",
    ):
        refusal.match(fault)
    with closing(clients.admin(settings)) as admin:
        assert settings.topic(Topic.VISITS) not in admin.list_topics()


def test_the_topics_of_the_release_pass_and_a_risk_is_a_warning(new_settings, caplog):
    settings = new_settings(partitions=1)
    compacted = {"cleanup.policy": "compact", "segment.bytes": str(4 << 20), "segment.ms": "600000"}
    compacted |= {"min.cleanable.dirty.ratio": "0.1", "delete.retention.ms": "3600000"}
    for topic in (Topic.ROUTES, Topic.STATE, Topic.TRACKER_STATE, Topic.ESTIMATOR_STATE):
        create_topic(settings, topic, compacted)
    create_topic(settings, Topic.EVENTS)
    create_topic(settings, Topic.ORDERS, {"unclean.leader.election.enable": "true"})
    create_topic(settings, Topic.DECISIONS, {"max.message.bytes": "50000"})
    assert ensure_topics(settings) == 1
    assert "orders has unclean.leader.election.enable=true" in caplog.text
    assert "decisions has max.message.bytes=50000" in caplog.text


def test_our_own_settings_are_within_the_limits_of_hosted_kafka():
    editable = {"cleanup.policy", "delete.retention.ms", "retention.bytes", "retention.ms"}
    floors = {"segment.bytes": 52_428_800, "segment.ms": 14_400_000}
    floors["max.compaction.lag.ms"] = 21_600_000
    for config in configs_for(Settings()).values():
        assert set(config) <= {*editable, *floors}
        assert all(int(config.get(name, floor)) >= floor for name, floor in floors.items())


def test_an_operator_can_add_change_and_drop_settings(new_settings):
    given = "min.insync.replicas=1 state:segment.bytes=2000000\n state:segment.ms="
    settings = new_settings(topic_config=given, partitions=1)
    ensure_topics(settings)
    state, events = (configs_of(settings, topic) for topic in (Topic.STATE, Topic.EVENTS))
    assert (state["segment.bytes"], state["segment.ms"]) == ("2000000", events["segment.ms"])
    assert events["retention.ms"] == str(14 * 86_400_000)
    assert configs_for(settings)[Topic.VISITS]["min.insync.replicas"] == "1"


@pytest.mark.parametrize(
    ("given", "cause"),
    [
        ("segment.bytes", "is not NAME=VALUE"),
        ("retention.ms=1,segment.ms=2", "is not NAME=VALUE"),
        ("stat:segment.ms=1", "'stat' is not one of"),
        ("cleanup.policy=delete", "routes has cleanup.policy=delete"),
        ("state:cleanup.policy=", "state has cleanup.policy=delete"),
    ],
)
def test_a_bad_override_is_refused_before_kafka_is_asked(given, cause):
    with pytest.raises(InputError, match=f"MILKRUN_TOPIC_CONFIG.*{cause}"):
        configs_for(Settings(topic_config=given))


def test_a_setting_that_the_broker_refuses_is_shown_with_its_answer(new_settings):
    with pytest.raises(StartError, match=r"(?s)TOPIC_CONFIG.*state .*segment.bytes=9 .*at least"):
        ensure_topics(new_settings(topic_config="state:segment.bytes=9", partitions=1))


def test_topics_of_the_record_that_are_refused_or_unfit_stop_only_what_needs_them(new_settings):
    settings = new_settings(topic_config="history:segment.bytes=9", partitions=1)
    create_topic(settings, Topic.WEBHOOKS, {"cleanup.policy": "delete"}, partitions=3)
    link = KafkaLink(settings)
    link.check()
    assert (link.partitions, set(link.lacking)) == (1, {Topic.HISTORY, Topic.WEBHOOKS})
    link.require(Topic.HISTORY_STATE)
    with pytest.raises(StartError, match=r"(?s)history .*Create it with 1 .*webhooks has cleanup"):
        link.require(Topic.HISTORY, Topic.WEBHOOKS)
    assert set(check_topics(dataclasses.replace(settings, topic_config=""))[1]) == {Topic.WEBHOOKS}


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
