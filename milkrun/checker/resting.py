"""Timing one leg for a driver who must rest after so much driving."""

from collections.abc import Iterator, Sequence
from itertools import chain, combinations, islice
from math import inf

from milkrun.checker.legs import arrival, driven
from milkrun.checker.stated import gaps
from milkrun.checker.tour import Tour
from milkrun.checker.verdict import exceeds
from milkrun.model import Break, Route, Stop, StopKind, Window
from milkrun.model.plan import REST

_MOST_CHOICES = 1024
_MOST_RESTS = 2000


def break_window(rest: Break, clock: float) -> Window:
    """The first that has not closed, or else the last."""
    return next((w for w in rest.windows if not exceeds(clock, w.latest)), rest.windows[-1])


def pause_choices(tour: Tour, stated: Route | None) -> Iterator[frozenset[int]]:
    """Sets of the legs that end in a rest on arrival: as a route states, and then the smallest."""
    if tour.vehicle.rest_after == inf:
        return iter([frozenset()])
    waits = [
        at
        for at, call in enumerate(tour.calls)
        if call.windows or not call.order or call.order.released or call.order.max_ride < inf
    ]
    choices = chain.from_iterable(combinations(waits, count) for count in range(len(waits) + 1))
    given = [
        at
        for at, gap in enumerate(gaps(stated) if stated else ())
        if gap.stop and gap.breaks and gap.breaks[-1].index == REST
        if not exceeds(gap.stop.arrival, gap.stop.set_off)
    ]
    return map(frozenset, chain([given] * bool(given), islice(choices, _MOST_CHOICES), [waits]))


class RestingDriver:
    """Rests on reaching the limit, and takes a break that counts as a rest as late as can be."""

    def __init__(self, tour: Tour) -> None:
        self._tour, self._unrested = tour, tour.progress.unrested

    def drive(
        self, clock: float, seconds: float, owed: Sequence[int], *, pause: bool
    ) -> tuple[float, float, list[Stop]]:
        """The arrival, the setting off for the leg's last stretch, and the breaks and rests."""
        tour, vehicle, stops = self._tour, self._tour.vehicle, list[Stop]()
        while True:
            reached = arrival(tour.fleet.traffic, clock, seconds)
            limit = clock + max(0.0, vehicle.rest_after - self._unrested)
            tired = exceeds(reached, limit) and len(stops) < _MOST_RESTS
            halts = limit if tired else reached
            if not (tired or owed or pause):
                self._unrested += reached - clock
                return reached, clock, stops
            start, length, index = halts, vehicle.rest_time, REST
            if owed and (begins := self._break_start(owed, clock, halts, tired)) is not None:
                start, length = begins, tour.breaks[owed[0]].duration
                index, owed = tour.progress.breaks + owed[0], owed[1:]
            elif not tired:
                pause = False
            halts = min(halts, start)
            stops.append(Stop(StopKind.BREAK, "", None, clock, halts, start, start + length, index))
            seconds = max(0.0, seconds - driven(tour.fleet.traffic, clock, halts))
            self._unrested = 0.0 if length >= vehicle.rest_time else self._unrested + halts - clock
            clock = start + length

    def _break_start(
        self, owed: Sequence[int], clock: float, halts: float, tired: bool
    ) -> float | None:
        """None if a rest comes first."""
        rest, rested = self._tour.breaks[owed[0]], halts + self._tour.vehicle.rest_time
        window = break_window(rest, clock)
        opens, counts = max(clock, window.earliest), rest.duration >= self._tour.vehicle.rest_time
        room_for_both = not exceeds(rested, window.latest) and (opens >= rested or not counts)
        if tired and halts < opens and room_for_both:
            return None
        return max(opens, min(halts, window.latest)) if counts and len(owed) == 1 else opens
