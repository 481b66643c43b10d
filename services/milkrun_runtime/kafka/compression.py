"""Decompressing a record batch within a limit. The Kafka clients set none."""

import mmap
import struct
from collections.abc import Callable, Iterator
from typing import Any

import cramjam

MAX_INFLATED_BYTES = 32 << 20
_SNAPPY_BLOCKS = b"\x82SNAPPY\0"


def inflate(codec: int, data: memoryview) -> bytes:
    """`codec` is Kafka's number for it. Any failure is a `ValueError`."""
    if codec not in _CODECS:
        raise ValueError(f"its compression, number {codec}, is not one that Kafka defines")
    name, into = _CODECS[codec]
    # Only the pages that are written cost time or memory.
    with mmap.mmap(-1, MAX_INFLATED_BYTES) as room:
        try:
            return room[: into(data, room)]
        except (cramjam.DecompressionError, struct.error):
            most = f"{MAX_INFLATED_BYTES >> 20} MiB"
            raise ValueError(f"its {name} data is damaged, or holds over {most}") from None


def _snappy_into(data: memoryview, room: mmap.mmap) -> int:
    size = 0
    for block in _snappy_blocks(data):
        with memoryview(room) as whole, whole[size:] as rest:
            size += cramjam.snappy.decompress_raw_into(block, rest)
    return size


def _snappy_blocks(data: memoryview) -> Iterator[memoryview]:
    """Java's producers write a header and then blocks, each after its length. Others write one."""
    if data[: len(_SNAPPY_BLOCKS)] != _SNAPPY_BLOCKS:
        yield data
        return
    at = 16
    while at < len(data):
        (length,) = struct.unpack_from(">I", data, at)
        yield data[at + 4 : at + 4 + length]
        at += 4 + length


_CODECS: dict[int, tuple[str, Callable[[Any, Any], int]]] = {
    1: ("gzip", cramjam.gzip.decompress_into),
    2: ("snappy", _snappy_into),
    3: ("lz4", cramjam.lz4.decompress_into),
    4: ("zstd", cramjam.zstd.decompress_into),
}
