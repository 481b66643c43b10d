"""The registry of Kafka topics. All have one partition count, so a fleet has one number in all."""

import contextlib
import functools
import time
from enum import StrEnum
from typing import Any

from kafka.errors import TopicAlreadyExistsError
from kafka.partitioner.default import murmur2

from milkrun_runtime.errors import StartError
from milkrun_runtime.kafka import clients
from milkrun_runtime.settings import Settings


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


# Small segments are compacted soon, which keeps a restart as short as the live state is small.
_COMPACTED = {
    "cleanup.policy": "compact",
    "segment.bytes": str(4 << 20),
    "segment.ms": str(10 * 60 * 1000),
    "min.cleanable.dirty.ratio": "0.1",
    "delete.retention.ms": str(60 * 60 * 1000),
}
_CONFIGS = {
    Topic.ROUTES: _COMPACTED,
    Topic.STATE: _COMPACTED,
    Topic.TRACKER_STATE: _COMPACTED,
    Topic.ESTIMATOR_STATE: _COMPACTED,
    Topic.DEAD_LETTERS: {"retention.ms": str(30 * 24 * 60 * 60 * 1000)},
}


@functools.lru_cache(maxsize=4096)
def partition_of(fleet_id: str, partitions: int) -> int:
    """Where Kafka's standard partitioner puts a record keyed by this fleet."""
    return int(murmur2(fleet_id.encode()) & 0x7FFFFFFF) % partitions


def ensure_topics(settings: Settings) -> int:
    """Create the topics that are missing, and return the partition count."""
    with contextlib.closing(clients.admin(settings)) as admin:
        deadline = time.monotonic() + 30
        counts = _partition_counts(admin, settings)
        while missing := [topic for topic in Topic if topic not in counts]:
            if time.monotonic() > deadline:
                raise StartError(f"Kafka did not create the topics {', '.join(missing)}")
            shape = {
                "num_partitions": max(counts.values(), default=settings.partitions),
                "replication_factor": settings.replication or -1,
            }
            wanted = {settings.topic(t): {**shape, "configs": _CONFIGS.get(t, {})} for t in missing}
            with contextlib.suppress(TopicAlreadyExistsError):
                admin.create_topics(wanted)
            time.sleep(0.1)
            counts = _partition_counts(admin, settings)
    if len(set(counts.values())) > 1:
        found = ", ".join(f"{settings.topic(topic)} has {n}" for topic, n in counts.items())
        raise StartError(f"All topics need the same number of partitions, but {found}")
    return counts[Topic.EVENTS]


def _partition_counts(admin: Any, settings: Settings) -> dict[Topic, int]:
    names = {settings.topic(topic): topic for topic in Topic}
    found = admin.describe_topics(list(names))
    return {names[each["name"]]: len(each["partitions"]) for each in found if each["partitions"]}
