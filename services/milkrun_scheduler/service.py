"""The scheduler: the only writer of its fleets' plans."""

import asyncio
import gc
import logging
import sys
from typing import Any

from milkrun import v1
from milkrun.optimiser import warm_up
from milkrun.v1 import scheduler_pb2_grpc
from milkrun_runtime import access
from milkrun_runtime.host.lifecycle import Host
from milkrun_runtime.kafka.topics import HISTORY_TOPICS
from milkrun_runtime.limits import Limits
from milkrun_runtime.settings import from_environment
from milkrun_scheduler.group import Group
from milkrun_scheduler.searches import Searches, SearchSettings
from milkrun_scheduler.worker import PartitionWorker

log = logging.getLogger(__name__)


class Scheduler(scheduler_pb2_grpc.SchedulerServiceServicer):
    def __init__(self, group: Group) -> None:
        self._group = group

    async def ListPartitions(
        self, request: v1.ListPartitionsRequest, context: Any
    ) -> v1.ListPartitionsResponse:
        partitions = [
            v1.PartitionStatus(
                number=number,
                serving=worker.serving,
                fleet_ids=sorted(worker.partition.fleets),
                backlog=len(worker.inbox or ()),
            )
            for number, worker in sorted(self._group.workers.items())
        ]
        return v1.ListPartitionsResponse(partitions=partitions)


async def serve(host: Host) -> None:
    settings, limits = host.settings, from_environment(Limits)
    solvers, recorders = access.endpoints(settings.solver), access.endpoints(settings.recorder)
    searches = Searches(solvers, from_environment(SearchSettings), host.stopping, recorders)
    kafka = host.kafka

    def start_worker(number: int) -> PartitionWorker:
        recording = kafka.lacking.keys().isdisjoint(HISTORY_TOPICS)
        return PartitionWorker(settings, number, kafka.partitions, limits, searches, recording)

    group = Group(host, start_worker)
    add = scheduler_pb2_grpc.add_SchedulerServiceServicer_to_server
    await host.listen(add, Scheduler(group), "milkrun.v1.SchedulerService")
    await asyncio.to_thread(warm_up, lambda: log.info("compiling the kernels"))
    # A full collection would walk the compiler's objects, and stall every decision meanwhile.
    gc.freeze()
    gc.set_threshold(20_000, 10, 100)
    # A commit passes between threads several times, and waits this long at each if one is busy.
    sys.setswitchinterval(0.001)
    if await host.wait_for_topics():
        await asyncio.to_thread(group.run)
