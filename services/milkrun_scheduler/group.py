"""Membership of the schedulers' consumer group: one worker for each partition assigned."""

import contextlib
import logging
import time
from collections.abc import Callable
from typing import Any

from kafka import ConsumerRebalanceListener, OffsetAndMetadata, TopicPartition
from kafka.errors import KafkaError

from milkrun_runtime.errors import StartError
from milkrun_runtime.host import metrics
from milkrun_runtime.host.lifecycle import Host
from milkrun_runtime.kafka import clients
from milkrun_runtime.kafka.topics import Topic
from milkrun_scheduler.worker import PartitionWorker

_REPORT_SECONDS = 2.0
_LAYOUT_TIMEOUT_MS = 5_000
log = logging.getLogger(__name__)


class _Rebalances(ConsumerRebalanceListener):  # type: ignore[misc]
    """Only counts, since it is called on the thread that sends the heartbeats."""

    def __init__(self) -> None:
        self.assignments = 0
        self.losses = 0

    def on_partitions_assigned(self, assigned: Any) -> None:
        self.assignments += 1

    def on_partitions_revoked(self, revoked: Any) -> None:
        """A worker goes on until the new assignment is known, as it may well keep its partition."""

    def on_partitions_lost(self, lost: Any) -> None:
        self.losses += 1


class Group:
    """The group only shares out the work. Safety rests on the state log's fencing, and positions
    come from the state log too; the offsets committed here are for tools that watch lag."""

    def __init__(self, host: Host, start_worker: Callable[[int], PartitionWorker]) -> None:
        self.workers: dict[int, PartitionWorker] = {}
        self._host = host
        self._start_worker = start_worker
        self._topic = host.settings.topic(Topic.EVENTS)
        self._rebalances = _Rebalances()
        self._knows_topic = False
        self._seen = (0, 0)
        self._positioned: set[PartitionWorker] = set()
        self._next_report = 0.0
        self._alive: set[PartitionWorker] = set()

    def run(self) -> None:
        """Blocks until the service stops."""
        settings = self._host.settings
        consumer = clients.consumer(
            settings,
            group_id=settings.topic("scheduler"),
            max_poll_records=2_000,
            fetch_max_wait_ms=250,
        )
        consumer.subscribe([self._topic], listener=self._rebalances)
        with contextlib.closing(consumer):
            try:
                while not self._host.stopping.is_set():
                    self._turn(consumer)
            finally:
                self._stop_workers()

    def _turn(self, consumer: Any) -> None:
        try:
            if not self._knows_topic:
                # A join before the topic is known assigns nothing, and would pass for ready.
                consumer.end_offsets([TopicPartition(self._topic, 0)], _LAYOUT_TIMEOUT_MS)
                self._knows_topic = True
            polled = consumer.poll(timeout_ms=100)
            self._follow_assignment(consumer)
            for number, worker in self.workers.items():
                partition = TopicPartition(self._topic, number)
                self._feed(consumer, partition, worker, polled.get(partition, ()))
            self._report(consumer)
        except (KafkaError, KeyError) as error:
            # A KeyError is a partition that a rebalance took away in the middle of the turn.
            log.warning("cannot read events", extra={"cause": repr(error)})
            self._positioned.clear()
            self._host.stopping.wait(0.2)
        self._look_after_workers()
        loaded = all(worker.serving for worker in self.workers.values())
        self._host.set_ready(self._seen[0] > 0 and loaded)

    def _follow_assignment(self, consumer: Any) -> None:
        seen = (self._rebalances.assignments, self._rebalances.losses)
        if seen != self._seen:
            self._positioned.clear()
        assigned = {partition.partition for partition in consumer.assignment()}
        # A fenced copy must hear that it was replaced before it opens the state log again, or it
        # would fence its successor. Two heartbeats are enough for that.
        pause = self._host.settings.session_timeout / 3
        for number, worker in list(self.workers.items()):
            if number not in assigned or seen[1] != self._seen[1] or worker.spent(pause):
                worker.stop()
                self._positioned.discard(self.workers.pop(number))
        self._seen = seen
        for number in assigned - self.workers.keys():
            if number >= self._host.kafka.partitions:
                raise StartError(
                    f"Partitions were added to {self._topic}. Its count of "
                    f"{self._host.kafka.partitions} says where each fleet is stored, and must stay"
                )
            self.workers[number] = self._start_worker(number)
            self._alive.add(self.workers[number])

    def _look_after_workers(self) -> None:
        """A worker that was told to stop counts too: if it is stuck, it still takes a core."""
        for worker in self._alive:
            if worker.failure:
                raise worker.failure
        self._alive = {worker for worker in self._alive if worker.failure or not worker.ended}
        overdue = time.monotonic() - self._host.settings.stall_timeout
        stalled = [worker for worker in self._alive if worker.turn_began < overdue]
        if stalled and not self._host.stalled:
            log.error("a partition makes no progress", extra=stalled[0].whereabouts())
        self._host.set_stalled(bool(stalled))

    def _feed(self, consumer: Any, partition: Any, worker: PartitionWorker, records: Any) -> None:
        inbox = worker.inbox
        if inbox is not None and worker in self._positioned:
            if records:
                inbox.add(records)
        elif inbox is not None:
            consumer.seek(partition, inbox.next_offset)
            self._positioned.add(worker)
        hold = inbox is None or inbox.full
        if hold != (partition in consumer.paused()):
            (consumer.pause if hold else consumer.resume)(partition)

    def _report(self, consumer: Any) -> None:
        if time.monotonic() < self._next_report:
            return
        self._next_report = time.monotonic() + _REPORT_SECONDS
        offsets, lag = {}, 0
        for number, worker in self.workers.items():
            if (inbox := worker.inbox) is not None:
                partition = TopicPartition(self._topic, number)
                offsets[partition] = OffsetAndMetadata(worker.committed_offset, "", -1)
                lag += len(inbox) + max(0, (consumer.highwater(partition) or 0) - inbox.next_offset)
        metrics.CONSUMER_LAG.labels(Topic.EVENTS).set(lag)
        if offsets:
            consumer.commit_async(offsets)

    def _stop_workers(self) -> None:
        for worker in self.workers.values():
            worker.stop()
        deadline = time.monotonic() + 5
        for worker in self.workers.values():
            worker.join(max(0.0, deadline - time.monotonic()))
