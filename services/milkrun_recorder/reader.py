"""Running a call's queries, on a record that shows what the caller has already been told."""

import asyncio
import contextlib
import logging
import sqlite3
import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from typing import TypeVar

import grpc
from sqlalchemy import Connection
from sqlalchemy.exc import SQLAlchemyError

from milkrun.client.errors import CallError
from milkrun.model import checks
from milkrun_recorder.database import READERS, Database, cause_of
from milkrun_recorder.history_log import HistoryLog
from milkrun_recorder.ingest import Ingest

_WAIT_SECONDS = 3.0
_Answer = TypeVar("_Answer")
log = logging.getLogger(__name__)


class _RecordBehind(Exception):
    pass


class RecordReader:
    def __init__(self, database: Database, ingest: Ingest, history: HistoryLog) -> None:
        self._database = database
        self._ingest = ingest
        self._history = history
        self._threads = ThreadPoolExecutor(READERS, "read")
        self._written = asyncio.Event()
        loop = asyncio.get_running_loop()
        ingest.on_written.append(lambda: loop.call_soon_threadsafe(self._announce))

    async def catch_up(self, fleet_id: str) -> None:
        await self.read_caught_up(fleet_id, lambda _: None)

    async def read_caught_up(
        self, fleet_id: str, queries: Callable[[Connection], _Answer]
    ) -> _Answer:
        """Waits for all that the topic holds of the fleet now, unless Kafka is down.

        A record that stays behind, as in a rebuild, would give wrong figures, and is refused.
        """
        checks.check_text("fleet_id", fleet_id, required=True)
        # A caller hears of a commit a moment before readers do, so open transactions count.
        end = await asyncio.to_thread(self._history.end, fleet_id)
        deadline, number = time.monotonic() + _WAIT_SECONDS, self._history.partition_of(fleet_id)

        def once_reached(connection: Connection) -> _Answer:
            positions = self._ingest.positions
            reached = positions.read(connection).get(number, 0) if positions else 0
            if reached < (end or 0):
                raise _RecordBehind(f"the record is catching up: at offset {reached} of {end}")
            return queries(connection)

        while time.monotonic() < deadline:
            written = self._written
            with contextlib.suppress(_RecordBehind):
                return await self.read(once_reached)
            self._ingest.hurry.set()
            with contextlib.suppress(TimeoutError):
                await asyncio.wait_for(written.wait(), 0.1)
        # A transaction that is still open is a dead scheduler's, and will be aborted.
        committed = await asyncio.to_thread(self._history.end, fleet_id, True)
        end = min(end or 0, committed or 0)
        try:
            return await self.read(once_reached)
        except _RecordBehind as behind:
            raise CallError(grpc.StatusCode.UNAVAILABLE, str(behind)) from None

    async def read(self, queries: Callable[[Connection], _Answer]) -> _Answer:
        """In one transaction, on a thread."""
        try:
            if self._ingest.usable:
                loop = asyncio.get_running_loop()
                return await loop.run_in_executor(self._threads, self._run, queries)
        except (SQLAlchemyError, sqlite3.Error) as error:
            log.warning("cannot read the record", extra={"cause": cause_of(error)})
        raise CallError(grpc.StatusCode.UNAVAILABLE, "the record's database does not answer")

    def close(self) -> None:
        self._threads.shutdown(wait=False, cancel_futures=True)

    def _run(self, queries: Callable[[Connection], _Answer]) -> _Answer:
        with self._database.reading() as connection:
            return queries(connection)

    def _announce(self) -> None:
        written, self._written = self._written, asyncio.Event()
        written.set()
