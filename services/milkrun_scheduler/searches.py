"""Sending snapshots to the solvers, and their plans back. Admission never waits for either."""

import contextlib
import logging
import queue
import threading
import time
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from math import ceil, inf

import grpc

from milkrun import v1, wire
from milkrun.client.channel import Endpoint
from milkrun.client.errors import CallError
from milkrun.dispatch.events import Proposal, Searched
from milkrun.dispatch.outputs import Snapshot
from milkrun.dispatch.replan.searches import DistrictSizes
from milkrun.model import Plan, checks
from milkrun.wire.problems import solve_request
from milkrun_runtime.host import metrics
from milkrun_runtime.settings import variable
from milkrun_scheduler.advice_lane import AdviceLane, Post
from milkrun_scheduler.batch import Batch
from milkrun_scheduler.fleet import LiveFleet, SearchTurn
from milkrun_scheduler.partition import Partition
from milkrun_scheduler.past_days import PastDays
from milkrun_scheduler.solvers import Solvers

_SNAPSHOT_WAIT_SECONDS = 2.0
_RETRY_SECONDS = 0.5
_STREAM_ABOVE_SECONDS = 1.0
# After work on a snapshot or a proposal, the next snapshot waits this many times as long. That
# keeps re-planning to a small share of the interpreter's time, which admission needs.
_REST_FACTOR = 15
_LONGEST_REST_SECONDS = 2.0
# A search that got under this share of the fleet's search time as processor time is starved. It
# is repeated for longer, or else a quiet fleet on a busy machine would keep its first plan.
_STARVED_SHARE = 0.8
_RETRIED_FACTOR = 4
_LONGEST_RETRIED_SECONDS = 2.0
log = logging.getLogger(__name__)


@dataclass(frozen=True, slots=True)
class SearchSettings:
    """`scheduler_searches` are asked for at once; 0 means as many as the solvers can run.

    A fleet with over `district_above` open orders is searched `district_orders` at a time.
    """

    scheduler_searches: int = 0
    district_above: int = DistrictSizes().above
    district_orders: int = DistrictSizes().orders

    def __post_init__(self) -> None:
        checks.check_count(variable("scheduler_searches"), self.scheduler_searches, 1024)
        for name in ("district_above", "district_orders"):
            checks.check_range(variable(name), getattr(self, name), 1, 1e6)


class Searches:
    """Today's plans and later days are searched in two lanes, so that the first never queue or
    rest for the second. A solver also ends a search of the second to make room. Fleets that
    have past days at the `recorders` get advice in a third lane."""

    def __init__(
        self,
        solvers: Sequence[Endpoint],
        settings: SearchSettings,
        stopping: threading.Event,
        recorders: Sequence[Endpoint] = (),
    ) -> None:
        self._solvers = Solvers(solvers)
        today = _Lane(self._solvers, settings, stopping)
        later = _Lane(self._solvers, settings, stopping, yields_to=today)
        self._lanes: list[_Lane | AdviceLane] = [today, later]
        if solvers and recorders:
            self._lanes.insert(
                0, AdviceLane(self._solvers, PastDays(recorders, stopping), stopping)
            )

    def start_due(self, partition: Partition, post: Post) -> float:
        """Call it on the partition's thread. Gives the seconds until a resting fleet is due."""
        return (
            min(lane.start_due(partition, post) for lane in self._lanes) if self._solvers else inf
        )


class _Lane:
    """Fleets take turns, each with at most one search waiting or running.

    A snapshot is taken when its turn comes, so it does not age in the queue.
    """

    def __init__(
        self,
        solvers: Solvers,
        settings: SearchSettings,
        stopping: threading.Event,
        yields_to: "_Lane | None" = None,
    ) -> None:
        self._solvers = solvers
        self._settings = settings
        self._urgent = yields_to is None
        self._first = yields_to or self
        self._waiting: queue.SimpleQueue[tuple[Partition, LiveFleet, Post]] = queue.SimpleQueue()
        self._stopping = stopping
        self._failing = False
        self._rested = 0.0
        self._threads = 0
        self._threads_lock = threading.Lock()
        self._fit_threads()

    def start_due(self, partition: Partition, post: Post) -> float:
        now, soonest = time.monotonic(), inf
        for fleet in partition.fleets.values():
            turn = fleet.turns[self._urgent]
            if turn.taken or not fleet.wants_search(urgent=self._urgent):
                continue
            if now < turn.after:
                soonest = min(soonest, turn.after - now)
            else:
                turn.taken = True
                self._waiting.put((partition, fleet, post))
        return soonest

    def _fit_threads(self, may_end: bool = False) -> bool:
        """Keeps a thread for each search that can run. Gives whether the caller's is to end."""
        wanted = self._settings.scheduler_searches or self._solvers.capacity
        wanted = wanted if self._urgent else ceil(wanted / 2)
        with self._threads_lock:
            if may_end and self._threads > wanted:
                self._threads -= 1
                return True
            while self._threads < wanted:
                self._threads += 1
                threading.Thread(target=self._serve, name="search", daemon=True).start()
        return False

    def _serve(self) -> None:
        while not self._stopping.is_set():
            partition, fleet, post = self._waiting.get()
            while (rest := max(self._rested, self._first._rested) - time.monotonic()) > 0:
                time.sleep(rest)
            turn, searched = fleet.turns[self._urgent], None
            try:
                searched = self._search(partition, fleet, post)
            except Exception as error:
                self._note_failure(error)
                turn.after = time.monotonic() + _RETRY_SECONDS
            post(partial(_release, partition, fleet, turn, searched))
            if self._fit_threads(may_end=True):
                return

    @contextlib.contextmanager
    def _working(self) -> Iterator[None]:
        began = time.thread_time()
        yield
        rest = min(_REST_FACTOR * (time.thread_time() - began), _LONGEST_REST_SECONDS)
        self._rested = max(self._rested, time.monotonic()) + rest

    def _search(self, partition: Partition, fleet: LiveFleet, post: Post) -> Searched | None:
        """Without its `Searched`, the fleet goes on wanting the search."""
        taken: queue.SimpleQueue[Snapshot | None] = queue.SimpleQueue()
        post(lambda _: taken.put(self._snapshot(fleet)))
        snapshot = taken.get(timeout=_SNAPSHOT_WAIT_SECONDS)
        if snapshot is None:
            return None
        if not snapshot.problem.orders:
            return snapshot.searched
        began, turn = time.monotonic(), fleet.turns[self._urgent]
        limit = turn.longer or fleet.setup.search_time
        with self._working():
            request = solve_request(snapshot.problem)
        request.time_limit, request.seed = limit, snapshot.version % 2**31
        request.final_only = fleet.setup.search_time <= _STREAM_ABOVE_SECONDS
        request.idle = not self._urgent

        def offer(proposal: Proposal, batch: Batch) -> None:
            with self._working():
                partition.tell(fleet, proposal, batch)

        def propose(response: v1.SolveResponse) -> None:
            with self._working():
                proposal = snapshot.proposal(wire.decode(response.plan, Plan))
            post(partial(offer, proposal))

        try:
            last = self._solvers.ask(request, propose)
        except CallError as error:
            if error.code != grpc.StatusCode.INVALID_ARGUMENT:
                raise
            # A problem that the fleet's method refuses is not sent again until it changes.
            self._note_failure(error)
            return snapshot.searched
        elapsed = time.monotonic() - began
        metrics.SOLVE_LATENCY.observe(elapsed)
        self._failing = False
        starved = last.processor_time < _STARVED_SHARE * fleet.setup.search_time
        # A small problem is exhausted before its limit, and more time would not help it.
        cut_short = elapsed >= limit
        if starved and cut_short and limit < _LONGEST_RETRIED_SECONDS:
            turn.longer = min(_RETRIED_FACTOR * limit, _LONGEST_RETRIED_SECONDS)
            return None
        turn.longer = None
        return snapshot.searched

    def _snapshot(self, fleet: LiveFleet) -> Snapshot | None:
        sizes = DistrictSizes(self._settings.district_above, self._settings.district_orders)
        with self._working(), contextlib.suppress(CallError), fleet.guarded():
            if fleet.wants_search(urgent=self._urgent):
                return fleet.dispatcher.snapshot(sizes)
        return None

    def _note_failure(self, error: Exception) -> None:
        """Only the first of a run of failures is logged."""
        if _failed_with(error, grpc.StatusCode.RESOURCE_EXHAUSTED) or isinstance(
            error, queue.Empty
        ):
            return
        metrics.PROPOSALS.labels("failed").inc()
        if not self._failing and not self._stopping.is_set():
            log.warning("a search failed", extra={"cause": str(error) or repr(error)})
        self._failing = True


def _failed_with(error: Exception, code: grpc.StatusCode) -> bool:
    return isinstance(error, CallError) and error.code == code


def _release(
    partition: Partition,
    fleet: LiveFleet,
    turn: SearchTurn,
    searched: Searched | None,
    batch: Batch,
) -> None:
    if searched:
        partition.tell(fleet, searched, batch)
    turn.taken = False
