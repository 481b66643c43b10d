"""Where a round's time went, and why a stop was late.

A vehicle gains on its plan or falls behind in three ways: in setting off, in driving and in
working. It carries these overruns from stop to stop until waiting uses them up. A late stop's
lateness is shared among the overruns that the vehicle carried there. Lateness beyond them was
already in the plan when the stop was sent, so it counts as having left late.
"""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from math import inf
from typing import NamedTuple

from milkrun.model.lateness import TIME_TOLERANCE
from milkrun.reports.figures import Figures


class LegTimes(NamedTuple):
    set_off: float
    arrival: float
    start: float
    end: float


@dataclass(frozen=True, slots=True)
class DrivenStop:
    """A stop that has ended. `planned` is as it was sent, and work was `due` to start by then.

    A reload, a break and the drive home are not `for_order`, and nor is a stop that was called
    off. A stop is `reported` if its work was seen to start and to end.
    """

    planned: LegTimes
    actual: LegTimes
    distance: float = 0.0
    due: float = inf
    for_order: bool = True
    missed: bool = False
    reported: bool = True


class _Overruns(NamedTuple):
    leaving: float = 0.0
    driving: float = 0.0
    service: float = 0.0

    def at_most(self, seconds: float) -> "_Overruns":
        """Time that was gained in one way makes up for the others in proportion."""
        behind = [max(0.0, each) for each in self]
        kept = min(seconds, sum(self))
        return _Overruns(*(each * kept / sum(behind) for each in behind if kept > 0))


def account_round(stops: Iterable[DrivenStop]) -> Iterator[Figures]:
    """The figures of each stop of one round, which are given in the order driven."""
    carried, free = _Overruns(), None
    for stop in stops:
        planned, actual = stop.planned, stop.actual
        could_leave = planned.set_off if free is None else max(free, planned.set_off)
        free = actual.set_off if free is None else min(free, actual.set_off)
        if (slack := planned.set_off - free) > TIME_TOLERANCE:
            carried = carried.at_most(sum(carried) - slack)
        drive, planned_drive = actual.arrival - actual.set_off, planned.arrival - planned.set_off
        opens = planned.start if planned.start > planned.arrival + TIME_TOLERANCE else -inf
        carried = _Overruns(
            carried.leaving + actual.set_off - could_leave,
            carried.driving + drive - planned_drive,
            carried.service,
        )
        if actual.arrival < opens:
            carried = _Overruns()
        at_the_door = max(0.0, actual.start - max(actual.arrival, opens))
        carried = carried._replace(service=carried.service + at_the_door)
        late = actual.start - stop.due
        late = late if stop.for_order and late > TIME_TOLERANCE else 0.0
        shares = carried.at_most(late)
        work, planned_work = actual.end - actual.start, planned.end - planned.start
        timed = stop.for_order and stop.reported and not stop.missed
        yield Figures(
            stops=int(stop.for_order),
            missed_stops=int(stop.for_order and stop.missed),
            distance=stop.distance,
            planned_driving=planned_drive,
            driving=drive,
            on_duty=actual.end - free,
            idle=actual.set_off - free + actual.start - actual.arrival,
            timed_stops=int(timed),
            planned_service=planned_work if timed else 0.0,
            actual_service=work if timed else 0.0,
            late_stops=int(late > 0),
            lateness=late,
            left_late=max(0.0, late - shares.driving - shares.service),
            slow_driving=shares.driving,
            long_service=shares.service,
        )
        carried, free = carried._replace(service=carried.service + work - planned_work), actual.end
