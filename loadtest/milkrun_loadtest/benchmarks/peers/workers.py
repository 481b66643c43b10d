"""Worker processes, one to a core, that can be stopped in the middle of a solver's call."""

import multiprocessing
import os
import queue
import signal
import time
from collections.abc import Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor, as_completed
from contextlib import suppress
from dataclasses import replace
from math import inf
from multiprocessing.connection import Connection

from milkrun_loadtest.benchmarks.peers.runs import SolverResult, SolverRun, perform

# Reading, building a model and, once, compiling.
_PREPARATION_SECONDS = 600.0


def patience(seconds: float) -> float:
    """How long a solver may take before it is stopped."""
    return 2 * seconds + 2


def cores() -> list[int]:
    if hasattr(os, "sched_getaffinity"):
        return sorted(os.sched_getaffinity(0))
    return list(range(os.cpu_count() or 1))


def _serve(pipe: Connection, core: int) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    if hasattr(os, "sched_setaffinity"):
        os.sched_setaffinity(0, {core})
    with suppress(EOFError, BrokenPipeError):
        while run := pipe.recv():
            try:
                result = perform(run, on_start=lambda: pipe.send(None))
            except Exception as error:
                result = replace(run.blank, detail=f"{type(error).__name__}: {error}")
            pipe.send(result)


class PinnedWorker:
    def __init__(self, core: int) -> None:
        self._core = core
        self._running: tuple[multiprocessing.process.BaseProcess, Connection] | None = None

    def perform(self, run: SolverRun) -> SolverResult:
        if self._running is None:
            context = multiprocessing.get_context("spawn")
            ours, theirs = context.Pipe()
            process = context.Process(target=_serve, args=(theirs, self._core), daemon=True)
            process.start()
            theirs.close()
            self._running = process, ours
        pipe = self._running[1]
        try:
            pipe.send(run)
            for seconds in (_PREPARATION_SECONDS, patience(run.seconds)):
                if not pipe.poll(seconds):
                    break
                if isinstance(message := pipe.recv(), SolverResult):
                    return message
            result = replace(run.blank, status="stopped", wall=seconds)
        except (EOFError, OSError):
            result = replace(run.blank, detail="its process died")
        self.stop()
        return result

    def stop(self) -> None:
        running, self._running = self._running, None
        if running:
            running[0].kill()
            running[0].join()


def perform_all(
    runs: Sequence[SolverRun], count: int, seconds: float = inf
) -> Iterator[SolverResult]:
    """Results as they come. A run that would end after `seconds` is not started."""
    deadline = time.monotonic() + seconds
    workers = [PinnedWorker(core) for core in cores()[:count]]
    idle: queue.SimpleQueue[PinnedWorker] = queue.SimpleQueue()
    for worker in workers:
        idle.put(worker)

    def attempt(run: SolverRun) -> SolverResult | None:
        if time.monotonic() + run.seconds > deadline:
            return None
        worker = idle.get()
        try:
            return worker.perform(run)
        finally:
            idle.put(worker)

    pool = ThreadPoolExecutor(len(workers))
    try:
        for done in as_completed([pool.submit(attempt, run) for run in runs]):
            if result := done.result():
                yield result
    finally:
        pool.shutdown(wait=False, cancel_futures=True)
        for worker in workers:
            worker.stop()
