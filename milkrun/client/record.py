"""The calls that ask the record, and what they return. The intake passes them to a recorder."""

from __future__ import annotations

import datetime as dt
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from itertools import groupby

from milkrun import v1, wire
from milkrun.client.call import ApiCall, each_of, nothing, paged
from milkrun.client.requests import request_of
from milkrun.dispatch.records import ReportedOutcome
from milkrun.forecast import PastDay
from milkrun.history.entries import Entry
from milkrun.model import Order, Reason, Window
from milkrun.model.reasons import OrderStatus
from milkrun.reports.figures import FleetReport, LateStop
from milkrun.wire.clock import Clock
from milkrun.wire.frame import FleetFrame, Moment

# A date, any moment on it, or either as text.
OnDate = Moment | str
_PAGE = 1_000


@dataclass(frozen=True, slots=True)
class RecordedOrder:
    """An order as it last stood. `frame` turns its times into dates, also once its fleet is gone.
    `lateness` is how many seconds late it was served."""

    order: Order
    date: str
    status: OrderStatus
    decided: float
    reason: Reason | None = None
    vehicle: str = ""
    promise: Window | None = None
    started: float | None = None
    closed: float | None = None
    lateness: float = 0.0
    attempts: int = 0
    inferred: bool = False
    outcomes: tuple[ReportedOutcome, ...] = ()
    frame: FleetFrame = FleetFrame()  # noqa: RUF009


@dataclass(frozen=True, slots=True)
class Story:
    """One order from its decision to its end: its steps and legs in turn, and its late stops."""

    order: RecordedOrder
    entries: tuple[Entry, ...] = ()
    late: tuple[LateStop, ...] = ()


@dataclass(frozen=True, slots=True)
class DayHistory:
    """The entries that it takes to run a date again. `day` is the working day that begins on the
    date, and `hours` are the date's start and end on the fleet's clock."""

    date: str
    day: int
    hours: Window = Window()  # noqa: RUF009
    clock: Clock = Clock()  # noqa: RUF009
    entries: tuple[Entry, ...] = ()


@dataclass(frozen=True, slots=True)
class _Conditions:
    statuses: tuple[OrderStatus, ...]
    vehicle: str
    detail: str
    detail_key: str


def stories(fleet_id: str, order_id: str, *, date: OnDate | None = None) -> ApiCall[list[Story]]:
    """The stories of the latest 10 orders that have had this id, newest first."""
    request = v1.GetStoryRequest(fleet_id=fleet_id, order_id=order_id, date=_text(date))
    return ApiCall(request, each_of("stories", Story))


def story(fleet_id: str, order_id: str, *, date: OnDate | None = None) -> ApiCall[Story]:
    """What happened to an order, however long ago. If its id was used again, this is the latest
    order, or the latest of that `date`."""
    request = stories(fleet_id, order_id, date=date).request
    return ApiCall(request, lambda response: wire.decode(response.stories[0], Story))


def search(
    fleet_id: str,
    *,
    first: OnDate | None = None,
    last: OnDate | None = None,
    statuses: Iterable[OrderStatus] = (),
    vehicle_id: str = "",
    detail: str = "",
    detail_key: str = "",
    limit: int | None = None,
) -> ApiCall[list[RecordedOrder]]:
    """The orders on record that meet every condition, by date and then by id. `detail` is part of
    the text of any detail, or of the one named `detail_key`, in any case of letters."""
    conditions = _Conditions(tuple(statuses), vehicle_id, detail, detail_key)
    fields = {"fleet_id": fleet_id, "first_date": _text(first), "last_date": _text(last)}
    size = _PAGE if limit is None else min(limit, _PAGE)
    return paged(
        lambda token: request_of(
            v1.SearchOrdersRequest, conditions, page_size=size, page_token=token, **fields
        ),
        each_of("orders", RecordedOrder),
        limit,
    )


def report(
    fleet_id: str,
    first: OnDate | None = None,
    last: OnDate | None = None,
    *,
    vehicle_id: str = "",
    job_type: str = "",
) -> ApiCall[FleetReport]:
    """Figures by day, vehicle and job type. `last` defaults to today, and `first` to `last`."""
    request = v1.GetReportRequest(
        fleet_id=fleet_id,
        first_date=_text(first),
        last_date=_text(last),
        vehicle_id=vehicle_id,
        job_type=job_type,
    )
    return ApiCall(request, lambda response: wire.decode(response.report, FleetReport))


def history(
    fleet_id: str, date: OnDate | None = None, *, without_details: bool = False
) -> ApiCall[DayHistory]:
    """All that was recorded for a date, by default today."""

    def read(messages: list[v1.ReadDayResponse]) -> DayHistory:
        pieces = [wire.decode(each, DayHistory) for each in messages]
        return replace(pieces[0], entries=tuple(e for piece in pieces for e in piece.entries))

    request = v1.ReadDayRequest(
        fleet_id=fleet_id, date=_text(date), without_details=without_details
    )
    return ApiCall(request, read, streamed=True)


def past_days(fleet_id: str, *, limit: int = 0) -> ApiCall[dict[dt.date, PastDay]]:
    """The days that the fleet's forecast learns from, or the newest `limit` of them."""

    def read(messages: list[v1.ReadPastDaysResponse]) -> dict[dt.date, PastDay]:
        days = {}
        for date, pieces in groupby(messages, lambda each: dt.date.fromisoformat(each.date)):
            pairs = (pair for each in pieces for pair in zip(each.orders, each.known, strict=True))
            orders = (replace(wire.decode(order, Order), released=at) for order, at in pairs)
            days[date] = PastDay(tuple(orders), date.weekday())
        return days

    return ApiCall(v1.ReadPastDaysRequest(fleet_id=fleet_id, limit=limit), read, streamed=True)


def add_past_days(fleet_id: str, days: Mapping[dt.date, PastDay]) -> ApiCall[None]:
    """Gives a fleet days to learn from. Each replaces one that was given for the same date, and a
    day with no orders takes that one back."""
    waiting = iter(days.items())

    def following(response: object) -> ApiCall[None] | None:
        for date, day in waiting:
            request = request_of(
                v1.AddPastDayRequest,
                fleet_id=fleet_id,
                date=_text(date),
                orders=[_not_before_its_day(order) for order in day.orders],
                known=[order.released for order in day.orders],
            )
            return ApiCall(request, nothing, following)
        return None

    return following(None) or ApiCall(v1.GetFrameRequest(fleet_id=fleet_id), nothing)


def _not_before_its_day(order: Order) -> Order:
    early = isinstance(order.released, int | float) and order.released < 0
    return replace(order, released=0.0) if early else order


def _text(date: OnDate | None) -> str:
    if isinstance(date, dt.date):
        return date.isoformat()
    return "" if date is None else str(date)
