"""Having solvers advise the fleets that have past days. Admission never waits for it."""

import logging
import threading
import time
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from math import inf
from weakref import WeakKeyDictionary

from milkrun.client.errors import CallError
from milkrun.dispatch.events import Event
from milkrun.dispatch.replan.briefs import events_of
from milkrun.forecast.adviser import advise
from milkrun.forecast.brief import Brief
from milkrun.forecast.lag import as_of, in_time
from milkrun.forecast.sampling import Forecast
from milkrun.forecast.tasks import Effort
from milkrun_scheduler.batch import Batch
from milkrun_scheduler.fleet import LiveFleet
from milkrun_scheduler.partition import Partition
from milkrun_scheduler.past_days import PastDays
from milkrun_scheduler.solvers import TOO_OLD, Solvers

Post = Callable[[Callable[[Batch], None]], None]

# An advice takes as long as this many of the fleet's searches, but it would be stale after
# `_FRESH` seconds of the fleet's own clock.
SEARCHES_IN_AN_ADVICE = 8
_FRESH = 30.0
_OVERHEAD_SECONDS = 1.5  # of sending the tasks, and of the burst before them
_SECONDS = (0.1, 20.0)
# Advice on half a burst of orders is wasted, so it waits for a lull, though not for long.
_LULL_SECONDS = 0.15
_LONGEST_BURST_SECONDS = 3.0
# The fleet's searches then have a turn, for this share of the time that the advice took.
_REST_SHARE = 0.5
_RETRY_SECONDS = 2.0
_LONG_RETRY_SECONDS = 30.0
log = logging.getLogger(__name__)


@dataclass(slots=True)
class _Wait:
    """A fleet has wanted advice `since` then, and last `grew`, to so many `orders`."""

    after: float = 0.0
    since: float = inf
    orders: int = 0
    grew: float = -inf


class AdviceLane:
    """One fleet at a time is advised, with its futures spread over the solvers.

    Today's advice takes the turn of the fleet's search, which could undo the advised routes.
    """

    def __init__(self, solvers: Solvers, past_days: PastDays, stopping: threading.Event) -> None:
        self._solvers, self._past_days, self._stopping = solvers, past_days, stopping
        self._waits: WeakKeyDictionary[LiveFleet, _Wait] = WeakKeyDictionary()
        # When each fleet that is ready was last seen to be so, and since when it has waited.
        self._ready: dict[str, tuple[float, float]] = {}
        self._lock = threading.Lock()
        self._busy = self._failing = False

    def start_due(self, partition: Partition, post: Post) -> float:
        """Call it on the partition's thread. Gives the seconds until it is next worth calling."""
        soonest = inf
        for fleet in partition.fleets.values():
            recorded = partition.history.recording and fleet.setup.search_time
            if not (recorded and (forecast := self._past_days.forecast_of(fleet))):
                continue
            wait = self._waits.setdefault(fleet, _Wait())
            if (pause := wait.after - time.monotonic()) <= 0:
                try:
                    with fleet.guarded():
                        pause = self._consider(partition, fleet, forecast, post, wait)
                except CallError:  # a fault that came again at once would put the fleet to rest
                    wait.after, pause = time.monotonic() + _LONG_RETRY_SECONDS, inf
            soonest = min(soonest, pause)
        return soonest

    def _consider(
        self, partition: Partition, fleet: LiveFleet, forecast: Forecast, post: Post, wait: _Wait
    ) -> float:
        now, dispatcher, turn = time.monotonic(), fleet.dispatcher, fleet.turns[True]
        wait.grew = now if dispatcher.open_orders > wait.orders else wait.grew
        wait.orders = dispatcher.open_orders
        if not dispatcher.wants_advice:
            wait.since = inf
            return inf
        wait.since = min(wait.since, now)
        # Advice is often due just as orders are expected, and they may still be on their way.
        heard = wait.since + dispatcher.policy.notice / fleet.clock.speed
        lull = min(max(wait.grew, heard) + _LULL_SECONDS, wait.since + _LONGEST_BURST_SECONDS)
        if now < lull:
            if not self._busy:
                turn.after = max(turn.after, lull)
            return lull - now
        if turn.taken or not self._take_lane(fleet.id, wait.since, now):
            return _LULL_SECONDS
        try:
            brief = dispatcher.brief()
        except Exception:
            self._busy = False
            raise
        turn.taken, wait.after, wait.since = not brief.is_later, inf, inf
        job = partial(self._advise, partition, fleet, brief, forecast, post, wait)
        threading.Thread(target=job, name="advice", daemon=True).start()
        return inf

    def _take_lane(self, fleet_id: str, since: float, now: float) -> bool:
        """It goes to the fleet that has waited longest, of those that are still asking."""
        with self._lock:
            lately = now - 3 * _LULL_SECONDS
            self._ready = {key: times for key, times in self._ready.items() if times[0] > lately}
            self._ready[fleet_id] = now, since
            if self._busy or since > min(waited for _, waited in self._ready.values()):
                return False
            del self._ready[fleet_id]
            self._busy = True
            return True

    def _advise(
        self,
        partition: Partition,
        fleet: LiveFleet,
        brief: Brief,
        forecast: Forecast,
        post: Post,
        wait: _Wait,
    ) -> None:
        began, events = time.monotonic(), list[Event]()
        try:
            seconds, seed = self._seconds_for(fleet), brief.version % 2**31
            lag = (seconds + _OVERHEAD_SECONDS) * fleet.clock.speed
            counsel = advise(as_of(brief, lag), forecast, self._solvers, Effort(seconds), seed)
            events += events_of(brief, in_time(counsel, brief, lag))
            self._failing, rest = False, _REST_SHARE * (time.monotonic() - began)
        except Exception as error:
            if not (self._failing or self._stopping.is_set()):
                log.warning("an advice failed", extra={"cause": str(error) or repr(error)})
            too_old = isinstance(error, CallError) and error.code in TOO_OLD
            self._failing, rest = True, _LONG_RETRY_SECONDS if too_old else _RETRY_SECONDS
        self._busy = False

        def tell(batch: Batch) -> None:
            for event in events:
                partition.tell(fleet, event, batch)
            wait.after = time.monotonic() + rest
            if not brief.is_later:
                fleet.turns[True].taken = False

        post(tell)

    def _seconds_for(self, fleet: LiveFleet) -> float:
        """While other fleets wait, more solvers make an advice quicker, and otherwise better."""
        seconds = min(SEARCHES_IN_AN_ADVICE * fleet.setup.search_time, _FRESH / fleet.clock.speed)
        seconds /= min(self._solvers.count, 1 + len(self._ready))
        return min(max(seconds, _SECONDS[0]), _SECONDS[1])
