"""VROOM's plan mode: times for the routes that a request gives, whatever rules they break."""

from collections.abc import Callable, Sequence
from math import inf

import numpy as np

from milkrun.formats.vroom.itinerary import Itinerary
from milkrun.formats.vroom.request import Request, RequestError
from milkrun.model import Plan, Window

_SECONDS_PER_AIM = 10.0
_TOLERANCE = 1e-4


def as_given(request: Request, check_wanted: Callable[[], None]) -> Plan:
    """`check_wanted` is called before each route, and may raise."""
    orders, routes = {order.id: order for order in request.orders}, []
    for vehicle in request.fleet.vehicles:
        if given := request.given.get(vehicle.id):
            check_wanted()
            itinerary = Itinerary(request, orders, vehicle, given.steps)
            try:
                routes.append(itinerary.route(_best_starts(itinerary, given.forced)))
            except ValueError as error:
                raise RequestError(request.steps_field(vehicle.id), str(error)) from None
    return Plan(tuple(routes), {})


def _best_starts(itinerary: Itinerary, forced: Sequence[Window]) -> list[float]:
    """The least time outside windows, then the shortest route, then the earliest times."""
    soonest = [window.earliest for window in forced]
    for before, after, gap in itinerary.gaps():
        soonest[after] = max(soonest[after], soonest[before] + gap)
    if soonest[-1] == inf:
        raise ValueError("have a leg with no way through")
    if any(time > own.latest + _TOLERANCE for time, own in zip(soonest, forced, strict=True)):
        raise ValueError("cannot keep their service_at, service_after and service_before")
    return _StartsProgramme(itinerary, forced).solved() or soonest


class _StartsProgramme:
    """A mixed-integer programme, with a binary for each window of a call that has several."""

    def __init__(self, itinerary: Itinerary, forced: Sequence[Window]) -> None:
        from highspy import Highs

        self._highs = Highs()  # type: ignore[no-untyped-call]
        for option, value in (("output_flag", False), ("time_limit", _SECONDS_PER_AIM)):
            self._highs.setOptionValue(option, value)
        self._highs.setOptionValue("mip_rel_gap", 0.0)
        calls = itinerary.calls
        windows = [*forced, *(window for call in calls for window in call.windows)]
        ends = [end for w in windows for end in (w.earliest, w.latest) if 0 < end < inf]
        length = sum(call.work + call.leg.seconds for call in calls)
        # Timestamps are too large for a solver's tolerances, so times count from near the first.
        # With nothing that opens, the earliest of equally good times are those from 0.
        opens = any(window.earliest for window in windows)
        self._zero = max(0.0, float(int(min(ends) - length))) if opens else 0.0
        self._horizon = max(ends, default=0.0) + length - self._zero
        self._starts = [
            self._column(max(0.0, window.earliest - self._zero), self._shifted(window.latest))
            for window in forced
        ]
        self._misses = [self._column(0.0, inf) for _ in calls]
        for before, after, gap in itinerary.gaps():
            self._row(gap, inf, {self._starts[after]: 1, self._starts[before]: -1})
        for start, miss, call in zip(self._starts, self._misses, calls, strict=True):
            self._measure_miss(start, miss, call.windows)

    def _shifted(self, time: float) -> float:
        return max(0.0, min(time - self._zero, self._horizon))

    def _column(self, low: float, high: float) -> int:
        self._highs.addVar(low, high)
        return int(self._highs.getNumCol()) - 1

    def _row(self, low: float, high: float, terms: dict[int, float]) -> None:
        columns, factors = np.array(list(terms), np.int32), np.array(list(terms.values()), float)
        self._highs.addRow(low, high, len(terms), columns, factors)

    def _measure_miss(self, start: int, miss: int, windows: Sequence[Window]) -> None:
        from highspy import HighsVarType

        choices = {self._column(0.0, 1.0): window for window in windows}
        if len(choices) > 1:
            for column in choices:
                self._highs.changeColIntegrality(column, HighsVarType.kInteger)
        self._row(1.0, 1.0, dict.fromkeys(choices, 1.0))
        opens = {column: -self._shifted(window.earliest) for column, window in choices.items()}
        closes = {column: -self._shifted(window.latest) for column, window in choices.items()}
        self._row(0.0, inf, {start: 1, miss: 1, **opens})
        self._row(-inf, 0.0, {start: 1, miss: -1, **closes})

    def solved(self) -> list[float] | None:
        first, last = self._starts[0], self._starts[-1]
        aims = (
            dict.fromkeys(self._misses, 1.0),
            {last: 1.0, first: -1.0},
            dict.fromkeys(self._starts, 1.0),
        )
        found, count = None, self._highs.getNumCol()
        for aim in aims:
            costs = np.array([aim.get(column, 0.0) for column in range(count)])
            self._highs.changeColsCost(count, np.arange(count, dtype=np.int32), costs)
            self._highs.run()
            if not (solution := self._highs.getSolution()).value_valid:
                break
            values = np.array(solution.col_value)
            # Every figure of a request is a whole number of hundredths, and so is the best time.
            found = (values[self._starts].round(2) + self._zero).tolist()
            self._row(-inf, float(costs @ values) + _TOLERANCE, aim)
        return found
