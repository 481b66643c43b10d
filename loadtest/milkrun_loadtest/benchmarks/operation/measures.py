"""Percentiles of time, and the memory that one object holds."""

import gc
import sys
from collections.abc import Sequence
from math import ceil
from types import FunctionType, ModuleType


def milliseconds(seconds: Sequence[float], percentile: float) -> str:
    return f"{1000 * sorted(seconds)[ceil(percentile / 100 * len(seconds)) - 1]:.1f} ms"


def megabytes_held(root: object) -> float:
    """Of all that it refers to, but for code. The process's size would count the customers too."""
    seen, waiting, size = {id(root)}, [root], 0
    while waiting:
        size += sys.getsizeof(item := waiting.pop())
        for each in gc.get_referents(item):
            if id(each) not in seen and not isinstance(each, type | ModuleType | FunctionType):
                seen.add(id(each))
                waiting.append(each)
    return size / 2**20
