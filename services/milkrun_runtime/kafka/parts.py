"""Cutting a value so that no Kafka record comes near the default limit of 1 MB."""

PART_BYTES = 512 << 10


def split(value: bytes) -> list[bytes]:
    """At least one part, even for an empty value."""
    return [value[start : start + PART_BYTES] for start in range(0, len(value) or 1, PART_BYTES)]
