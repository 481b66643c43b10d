"""The recorder: the `history` topic in, and answers about the past out."""

import asyncio
import contextlib
import functools
import os
import time
from collections.abc import AsyncIterator, Callable
from typing import Any, TypeVar

from sqlalchemy import Connection

from milkrun import v1
from milkrun.v1 import recorder_pb2_grpc
from milkrun_recorder import day_entries, past_days, reporting, stories
from milkrun_recorder.database import Database
from milkrun_recorder.history_log import HistoryLog
from milkrun_recorder.ingest import Ingest
from milkrun_recorder.reader import RecordReader
from milkrun_recorder.webhooks.running import Webhooks
from milkrun_runtime.host import metrics
from milkrun_runtime.host.lifecycle import Host

_Answer = TypeVar("_Answer")
_NICENESS = 10


async def serve(host: Host) -> None:
    with contextlib.ExitStack() as opened:
        database = opened.enter_context(contextlib.closing(Database(host.settings)))
        history = opened.enter_context(contextlib.closing(HistoryLog(host.settings, host.kafka)))
        ingest = Ingest(host.settings, host.kafka, database)
        reader = opened.enter_context(contextlib.closing(RecordReader(database, ingest, history)))
        add = recorder_pb2_grpc.add_RecorderServiceServicer_to_server
        recorder, webhooks = Recorder(reader, history), Webhooks(host, database, reader)
        await host.listen(add, recorder, "milkrun.v1.RecorderService", webhooks.service)
        watching = asyncio.create_task(_watch(host, ingest))
        opened.callback(watching.cancel)
        await asyncio.gather(asyncio.to_thread(_take_in, ingest, host), webhooks.run())


def _take_in(ingest: Ingest, host: Host) -> None:
    """On a shared machine, admission goes first. On Linux, niceness is this thread's alone."""
    os.nice(max(0, _NICENESS - os.nice(0)))
    ingest.run(host.stopping)


async def _watch(host: Host, ingest: Ingest) -> None:
    """Ready with a database, even with no Kafka. A database that hangs counts as down."""
    while True:
        hangs = time.monotonic() - ingest.turn_began > host.settings.stall_timeout
        usable = ingest.usable and (host.kafka.down or not hangs)
        metrics.DATABASE_DOWN.set(not usable)
        host.set_ready(usable and (host.kafka.checked.is_set() or host.kafka.down))
        await asyncio.sleep(0.2)


class Recorder:
    def __init__(self, reader: RecordReader, history: HistoryLog) -> None:
        self._reader = reader
        self._history = history

    async def GetStory(self, request: v1.GetStoryRequest, _context: object) -> v1.GetStoryResponse:
        return await self._answer(stories.get_story, request)

    async def SearchOrders(
        self, request: v1.SearchOrdersRequest, _context: object
    ) -> v1.SearchOrdersResponse:
        return await self._answer(stories.search, request)

    async def GetReport(
        self, request: v1.GetReportRequest, _context: object
    ) -> v1.GetReportResponse:
        return await self._answer(reporting.get_report, request)

    async def ReadDay(
        self, request: v1.ReadDayRequest, _context: object
    ) -> AsyncIterator[v1.ReadDayResponse]:
        for message in await self._answer(day_entries.read_day, request):
            yield message

    async def ReadPastDays(
        self, request: v1.ReadPastDaysRequest, _context: object
    ) -> AsyncIterator[v1.ReadPastDaysResponse]:
        """A day at a time, so that a slow caller holds no connection to the database."""
        for day in await self._answer(past_days.past_dates, request):
            read = functools.partial(past_days.read_past_day, fleet_id=request.fleet_id, day=day)
            for message in await self._reader.read(read):
                yield message

    async def AddPastDay(
        self, request: v1.AddPastDayRequest, _context: object
    ) -> v1.AddPastDayResponse:
        records = await self._answer(past_days.given_records, request)
        await asyncio.to_thread(self._history.append, request.fleet_id, records)
        return v1.AddPastDayResponse()

    async def _answer(self, queries: Callable[[Connection, Any], _Answer], request: Any) -> _Answer:
        return await self._reader.read_caught_up(request.fleet_id, lambda on: queries(on, request))
