"""The registry of Kafka topics. All have one partition count, so a fleet has one number in all."""

import contextlib
import functools
import logging
import time
from collections.abc import Collection, Mapping
from enum import StrEnum
from typing import Any

from kafka import errors
from kafka.admin import ConfigResource, ConfigResourceType
from kafka.partitioner.default import murmur2

from milkrun.errors import InputError
from milkrun_runtime.errors import StartError
from milkrun_runtime.kafka import clients, topic_config
from milkrun_runtime.settings import Settings, variable

# The header of an `events` record that takes back the quote with this call id.
WITHDRAWN = "milkrun-withdrawn"
_DELETE = "Kafka cannot take partitions away: once it has been read, delete it, and start again"
log = logging.getLogger(__name__)


class Topic(StrEnum):
    ORDERS = "orders"
    TELEMETRY = "telemetry"
    EVENTS = "events"
    DECISIONS = "decisions"
    ROUTES = "routes"
    STATE = "state"
    VISITS = "visits"
    TRACKER_STATE = "tracker-state"
    ESTIMATOR_STATE = "estimator-state"
    DEAD_LETTERS = "dead-letters"
    HISTORY = "history"
    HISTORY_STATE = "history-state"
    WEBHOOKS = "webhooks"

    @staticmethod
    def label(name: str) -> str:
        """The topic that has this name on the broker, whatever the prefix."""
        return max((topic for topic in Topic if name.endswith(topic)), key=len, default="")


HISTORY_TOPICS = (Topic.HISTORY, Topic.HISTORY_STATE)
# Orders are dispatched without these, as they were before there was a record.
OPTIONAL = frozenset({*HISTORY_TOPICS, Topic.WEBHOOKS})
_CONFIGS = dict.fromkeys(Topic, topic_config.STREAM) | {
    Topic.EVENTS: topic_config.kept_for(days=14),
    Topic.DEAD_LETTERS: topic_config.kept_for(days=30),
    Topic.ROUTES: topic_config.COMPACTED,
    Topic.STATE: topic_config.COMPACTED,
    Topic.TRACKER_STATE: topic_config.COMPACTED,
    Topic.ESTIMATOR_STATE: topic_config.COMPACTED,
    Topic.HISTORY: topic_config.COMPACTED,
    Topic.HISTORY_STATE: topic_config.COMPACTED,
    Topic.WEBHOOKS: topic_config.COMPACTED,
}


@functools.lru_cache(maxsize=4096)
def partition_of(fleet_id: str, partitions: int) -> int:
    """Where Kafka's standard partitioner puts a record keyed by this fleet."""
    return int(murmur2(fleet_id.encode()) & 0x7FFFFFFF) % partitions


def ensure_topics(settings: Settings) -> int:
    """Create the topics that are missing, and return the partition count.

    A topic that would lose or misroute records is a `StartError`, unless it is optional.
    """
    return check_topics(settings)[0]


def check_topics(settings: Settings) -> tuple[int, dict[Topic, str]]:
    """As `ensure_topics`, and also gives the optional topics that cannot be used, with why."""
    configs = configs_for(settings)
    lacking: dict[Topic, str] = {}
    with contextlib.closing(clients.admin(settings)) as admin:
        deadline = time.monotonic() + 30
        counts = _partition_counts(admin, settings)
        while missing := [topic for topic in Topic if topic not in counts | lacking]:
            _check(admin, settings, counts, warn=False)
            if time.monotonic() > deadline:
                if not OPTIONAL.issuperset(missing):
                    raise StartError(f"Kafka did not create the topics {', '.join(missing)}")
                lacking |= {topic: f"Kafka did not create {topic}" for topic in missing}
                break
            needed = (count for topic, count in counts.items() if topic not in OPTIONAL)
            count = max(needed, default=settings.partitions)
            if count != settings.partitions:
                unused = f"{variable('partitions')} is {settings.partitions}"
                log.warning("%s, but new topics get %d, like those that exist", unused, count)
            lacking |= _create(admin, settings, {topic: configs[topic] for topic in missing}, count)
            time.sleep(0.1)
            counts = _partition_counts(admin, settings)
        lacking |= _check(admin, settings, counts, warn=True)
    for fault in lacking.values():
        log.warning("%s. No record is kept in it until that is mended and this restarts", fault)
    return counts[Topic.EVENTS], lacking


def configs_for(settings: Settings) -> dict[Topic, dict[str, str]]:
    """The settings of each topic that milkrun creates: its own, and then the operator's."""
    configs = {topic: dict(config) for topic, config in _CONFIGS.items()}
    field = variable("topic_config")
    for topic, name, value in settings.topic_overrides:
        if topic and topic not in configs:
            raise InputError(field, f"{topic!r} is not one of {', '.join(Topic)}")
        for each in [Topic(topic)] if topic else Topic:
            configs[each][name] = value
    for each, config in configs.items():
        configs[each] = {name: value for name, value in config.items() if value}
        if loss := topic_config.loss(configs[each], _CONFIGS[each]["cleanup.policy"]):
            raise InputError(field, f"with it, {each} {loss}")
    return configs


def _create(
    admin: Any, settings: Settings, configs: Mapping[Topic, Mapping[str, str]], count: int
) -> dict[Topic, str]:
    """Returns the optional topics that were refused."""
    shape = {"num_partitions": count, "replication_factor": settings.replication or -1}
    topics = {settings.topic(topic): topic for topic in configs}
    wanted = {name: {**shape, "configs": configs[topic]} for name, topic in topics.items()}
    refusals = {}
    for result in admin.create_topics(wanted, raise_errors=False)["topics"]:
        error, topic = errors.for_code(result["error_code"]), topics[result["name"]]
        if error not in (errors.NoError, errors.TopicAlreadyExistsError) and not error.retriable:
            config = " ".join(map("=".join, configs[topic].items()))
            cause = result["error_message"] or error.message
            refusals[topic] = f"{result['name']} ({config}): {cause}"
    if not OPTIONAL.issuperset(refusals):
        raise StartError(
            f"Kafka refused to create these topics. Create them with {count} partitions each and "
            f"let this user describe them, or change {variable('topic_config')} or "
            f"{variable('replication')}:\n  " + "\n  ".join(sorted(refusals.values()))
        )
    remedy = f"Create it with {count} partitions, and let this user describe, read and write it"
    return {
        topic: f"Kafka refused to create {cause.rstrip('.')}. {remedy}"
        for topic, cause in refusals.items()
    }


def _check(
    admin: Any, settings: Settings, counts: Mapping[Topic, int], warn: bool
) -> dict[Topic, str]:
    """Returns the optional topics that cannot be used."""
    faults: list[tuple[Topic, str]] = []
    hidden = []
    # Where a fleet's state lies cannot be changed, so that topic's count is the right one.
    model = max(
        counts, key=lambda t: (t is Topic.STATE, t not in OPTIONAL, counts[t]), default=Topic.STATE
    )
    for topic, config in _configs_found(admin, settings, counts).items():
        name = settings.topic(topic)
        if counts[topic] != counts[model]:
            remedy = "Add partitions to it" if counts[topic] < counts[model] else _DELETE
            fault = (
                f"{name} has a partition count of {counts[topic]}, but {settings.topic(model)} has "
                f"{counts[model]}, and all topics need the same. {remedy}"
            )
            faults.append((topic, fault))
        if not config:
            hidden.append(name)
        elif loss := topic_config.loss(config, _CONFIGS[topic]["cleanup.policy"]):
            faults.append((topic, f"{name} {loss}"))
        for risk in topic_config.risks(config) if warn else ():
            log.warning("%s %s", name, risk)
    if any(topic not in OPTIONAL for topic, _ in faults):
        listed = "\n  ".join(fault for _, fault in faults)
        raise StartError(f"These topics cannot be used:\n  {listed}")
    if hidden and warn:
        log.warning(
            "cannot check the settings of %s: allow this user DescribeConfigs", ", ".join(hidden)
        )
    return dict(faults)


def _configs_found(
    admin: Any, settings: Settings, topics: Collection[Topic]
) -> dict[Topic, dict[str, str]]:
    """A topic's settings are empty where the broker will not show them."""
    found = {}
    if topics:
        resources = [ConfigResource(ConfigResourceType.TOPIC, settings.topic(t)) for t in topics]
        with contextlib.suppress(errors.IncompatibleBrokerVersion):
            found = admin.describe_configs(resources, config_filter="all").get("topic", {})
    return {
        topic: {
            name: entry["value"]
            for name, entry in found.get(settings.topic(topic), {}).items()
            if entry["value"] is not None
        }
        for topic in topics
    }


def _partition_counts(admin: Any, settings: Settings) -> dict[Topic, int]:
    names = {settings.topic(topic): topic for topic in Topic}
    found = admin.describe_topics(list(names))
    return {names[each["name"]]: len(each["partitions"]) for each in found if each["partitions"]}
