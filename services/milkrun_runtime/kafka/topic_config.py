"""The settings that milkrun gives a topic, and those that it cannot work with."""

from collections.abc import Mapping

_HOUR_MS = 60 * 60 * 1000
_DAY_MS = 24 * _HOUR_MS
LEAST_MESSAGE_BYTES = 1_000_000

# Only a closed segment is compacted, and a restart reads the rest. Hosted Kafka has a floor on a
# segment's size and age, so these are as small as Confluent Cloud allows. Without a longest lag,
# details that were erased could stay in a log that is mostly clean for as long as it took to write.
COMPACTED = {
    "cleanup.policy": "compact",
    "segment.bytes": str(50 << 20),
    "segment.ms": str(4 * _HOUR_MS),
    "delete.retention.ms": str(_HOUR_MS),
    "max.compaction.lag.ms": str(_DAY_MS),
}
# Stated, since a broker's default may be to compact.
STREAM = {"cleanup.policy": "delete"}


def kept_for(days: int) -> dict[str, str]:
    return {**STREAM, "retention.ms": str(days * _DAY_MS), "retention.bytes": "-1"}


def loss(config: Mapping[str, str], wanted_policy: str) -> str | None:
    """How a topic with these settings would lose records, and the remedy."""
    policy = config.get("cleanup.policy", "delete")
    for_ever = config.get("retention.ms") == config.get("retention.bytes", "-1") == "-1"
    if wanted_policy == "compact" and "delete" in policy and not for_ever:
        harm = "retention would delete state that is still in use"
    elif wanted_policy == "delete" and "compact" in policy:
        harm = "compaction would keep only the last record of each fleet"
    else:
        return None
    return f"has cleanup.policy={policy}, so {harm}. Set cleanup.policy={wanted_policy}"


def risks(config: Mapping[str, str]) -> list[str]:
    """Settings that do harm only in a rare event. They are some brokers' defaults."""
    found = []
    if config.get("unclean.leader.election.enable") == "true":
        found.append(
            "has unclean.leader.election.enable=true, so a failover may lose records. Set it false"
        )
    if int(size := config.get("max.message.bytes", LEAST_MESSAGE_BYTES)) < LEAST_MESSAGE_BYTES:
        found.append(
            f"has max.message.bytes={size}, so a large record cannot be written. "
            f"Set it to {LEAST_MESSAGE_BYTES} or more"
        )
    return found
