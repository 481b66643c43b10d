"""Putting past orders on the clock of the day that each was for."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from datetime import date, datetime, time, timedelta
from math import isfinite
from typing import NamedTuple
from zoneinfo import ZoneInfo

from milkrun.dispatch.details import plain_order
from milkrun.forecast import PastDay
from milkrun.model import Fleet, Order, Task, Window
from milkrun.model.calendar import Calendar
from milkrun.scenario import Scenario

WEEK = timedelta(7)


class DayOfOrders(NamedTuple):
    """A past day whose date may be unknown."""

    date: date | None
    orders: tuple[Order, ...]

    def as_past_day(self) -> PastDay:
        return PastDay(self.orders, self.date.weekday() if self.date else None)


def first_date(fleet: Fleet) -> date | None:
    if fleet.origin is None:
        return None
    return datetime.fromtimestamp(fleet.origin, ZoneInfo(fleet.time_zone)).date()


def start_of(day: date, fleet: Fleet) -> float:
    """The Unix time on that date at which a day of this fleet begins."""
    zone, begins = ZoneInfo(fleet.time_zone), time()
    if fleet.origin is not None:
        begins = datetime.fromtimestamp(fleet.origin + Calendar(fleet).start_of(0), zone).time()
    return datetime.combine(day, begins, zone).timestamp()


def as_known(day: Scenario) -> Iterator[Order]:
    """Its orders, each released when it became known. A checkout that was abandoned is none."""
    for order in day.orders:
        if not (booking := day.booking_of(order)).abandoned:
            yield replace(plain_order(order), released=booking.time)


def moment_of(order: Order) -> float:
    """A moment of the day that the order is for."""
    first = (order.task.windows or (Window(),))[0]
    # A window with no opening is open from second 0, which may be days before.
    closes = first.latest - 1 if isfinite(first.latest) and not first.earliest else 0.0
    return max(order.released, first.earliest, closes)


def counted_from(orders: Iterable[Order], start: float, above: float) -> tuple[Order, ...]:
    """With `start` taken off each moment that lies `above` that. The others are times of day."""

    def moved(moment: float) -> float:
        return moment - start if moment > above else moment

    def with_moved(task: Task) -> Task:
        windows = tuple(Window(moved(each.earliest), moved(each.latest)) for each in task.windows)
        return replace(task, windows=windows)

    return tuple(
        replace(
            order,
            task=with_moved(order.task),
            pickup=order.pickup and with_moved(order.pickup),
            released=moved(order.released),
        )
        for order in orders
    )


def with_dates(days: Sequence[PastDay], today: date) -> dict[date, PastDay]:
    """Dates before `today` that keep the days' order and weekdays, since a live fleet needs dates.

    Days with no weekday are set whole weeks apart, so that the forecast prefers none of them.
    """
    dated, last = {}, today
    for day in reversed(days):
        last -= WEEK if day.weekday is None else timedelta((last.weekday() - day.weekday) % 7 or 7)
        dated[last] = day
    return dict(sorted(dated.items()))
