"""What a solver has to give out: a few threads, and memory for VROOM requests."""

import asyncio
import gc
import os
import threading
from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor
from typing import Any, Self, TypeVar

import grpc

from milkrun.client.errors import CallError
from milkrun.errors import InputError
from milkrun_runtime.settings import variable

_LARGE_BYTES = 64 << 20
_Result = TypeVar("_Result")


class Capacity:
    def __init__(self, searches: int, niceness: int, memory_bytes: int) -> None:
        self.threads = ThreadPoolExecutor(searches, "search", _yield, (niceness,))
        self.memory_bytes = memory_bytes
        self.lock = threading.Lock()
        self.leases: set[Lease] = set()
        self._searches = searches

    def lease(self, *, idle: bool = False) -> "Lease":
        """A lease for `idle` time is ousted by any other that finds no place."""
        with self.lock:
            staying = [each for each in self.leases if not each.ousted]
            if len(staying) >= self._searches:
                yielding = next((each for each in staying if each.idle and not idle), None)
                if yielding is None:
                    raise busy()
                yielding.ousted = True
            self.leases.add(lease := Lease(self, idle))
        return lease


class Lease:
    """One call's thread and memory. Both go back once the block and its last work have ended."""

    def __init__(self, capacity: Capacity, idle: bool) -> None:
        self.idle = idle
        self.abandoned = self.ousted = False
        self._capacity = capacity
        self._bytes = 0
        self._work: Future[Any] | None = None

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.abandoned = True
        if self._work:
            self._work.add_done_callback(self._give_back)
        else:
            self._give_back()

    def run(self, work: Callable[..., _Result], *arguments: Any) -> asyncio.Future[_Result]:
        """One piece of work at a time."""
        self._work = self._capacity.threads.submit(work, *arguments)
        return asyncio.wrap_future(self._work)

    def reserve(self, size: int) -> None:
        """Call it before taking `size` bytes."""
        capacity = self._capacity
        with capacity.lock:
            if self._bytes + size > capacity.memory_bytes:
                limit = f"{capacity.memory_bytes >> 20} MiB ({variable('solver_vroom_mib')})"
                raise InputError("request", f"needs more memory than a solver's {limit}")
            if sum(lease._bytes for lease in capacity.leases) + size > capacity.memory_bytes:
                cause = "this solver's memory is taken by another large request"
                raise CallError(grpc.StatusCode.RESOURCE_EXHAUSTED, cause)
            self._bytes += size
        if self._bytes - size < _LARGE_BYTES <= self._bytes:
            gc.collect()  # An earlier request's tables may still hang in a cycle.

    def _give_back(self, *_: object) -> None:
        self._work = None
        with self._capacity.lock:
            self._capacity.leases.remove(self)


def busy() -> CallError:
    return CallError(grpc.StatusCode.RESOURCE_EXHAUSTED, "this solver is busy")


def _yield(niceness: int) -> None:
    os.nice(max(0, niceness - os.nice(0)))
