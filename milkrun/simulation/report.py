"""A simulated day's report, counted as the recorder counts a live one's."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from time import time
from typing import NamedTuple

from milkrun.dispatch.outputs import DrivenLeg, OrderChanged, Output
from milkrun.dispatch.records import OrderRecord
from milkrun.history.dates import FleetDates
from milkrun.history.legs import driven_stop
from milkrun.model import Fleet
from milkrun.model.lateness import lateness
from milkrun.model.reasons import OrderStatus
from milkrun.reports import Day
from milkrun.reports.delays import account_round
from milkrun.reports.figures import Figures, FleetReport, LateStop

MOST_LATE_STOPS = 20


class _Counted(NamedTuple):
    date: str
    vehicle: str
    job_type: str
    order: str
    figures: Figures


class Tally:
    """Pass `hear` to `simulate` as its `on_output`."""

    def __init__(self, fleet: Fleet) -> None:
        self._fleet = fleet
        self._dates = FleetDates.of(fleet, 0.0, time())
        self._rounds: dict[tuple[str, int, int], list[DrivenLeg]] = defaultdict(list)
        self._records: dict[str, OrderRecord] = {}

    def hear(self, output: Output, now: float) -> None:
        if isinstance(output, DrivenLeg):
            self._rounds[output.vehicle, output.day, output.shift].append(output)
        elif isinstance(output, OrderChanged):
            self._records[output.record.order.id] = output.record

    def report(self, day: Day) -> FleetReport:
        counted = [*self._of_orders(day), *self._of_stops()]
        days = _summed((each.date, each.figures) for each in counted)
        late = (
            LateStop(date, vehicle, order, f.lateness, f.left_late, f.slow_driving, f.long_service)
            for date, vehicle, _, order, f in counted
            if f.late_stops
        )
        first = str(self._dates.date_at(0.0))
        return FleetReport(
            self._fleet.id,
            min(days, default=first),
            max(days, default=first),
            sum(days.values(), Figures()),
            days,
            _summed((each.vehicle, each.figures) for each in counted),
            _summed((each.job_type, each.figures) for each in counted),
            tuple(sorted(late, key=lambda each: -each.lateness)[:MOST_LATE_STOPS]),
            self._fleet.time_zone,
            self._fleet.geographic,
        )

    def _of_orders(self, day: Day) -> Iterator[_Counted]:
        """An abandoned checkout, and an order that got no decision, are not on record."""
        for result in day.orders:
            if result.decided is None:
                continue
            record, order = self._records.get(result.order.id), result.order
            figures = Figures.of_orders(result.status, result.reason or "")
            if result.status is OrderStatus.SERVED and result.start is not None:
                figures += Figures(on_time=not lateness(order, result.promise, result.start))
                if result.eta:
                    error = result.start - result.eta.mode
                    figures += Figures(eta_count=1, eta_error=abs(error), eta_bias=error)
            moment = result.start or result.closed or result.decided
            date = (
                self._dates.date_of(record.day, moment) if record else self._dates.date_at(moment)
            )
            yield _Counted(str(date), result.vehicle, order.job_type, order.id, figures)

    def _of_stops(self) -> Iterator[_Counted]:
        for legs in self._rounds.values():
            for leg, figures in zip(legs, account_round(map(driven_stop, legs)), strict=True):
                date = str(self._dates.date_of(leg.day, leg.ended))
                yield _Counted(date, leg.vehicle, leg.job_type, leg.order_id, figures)


def _summed(pairs: Iterable[tuple[str, Figures]]) -> dict[str, Figures]:
    sums: dict[str, Figures] = {}
    for key, figures in pairs:
        sums[key] = sums.get(key, Figures()) + figures
    return sums
