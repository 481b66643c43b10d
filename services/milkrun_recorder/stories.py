"""Looking orders up: one with its story, or many by their conditions."""

import base64
import json
from collections.abc import Iterator, Sequence
from datetime import date
from itertools import islice
from typing import Any

import grpc
from sqlalchemy import Connection, Select, Table, bindparam, select, tuple_

from milkrun import v1
from milkrun.client.errors import CallError
from milkrun.errors import InputError
from milkrun.model import checks
from milkrun_recorder import rows
from milkrun_recorder.lives import Life, require_life
from milkrun_recorder.tables import DELAYS, details, entries, legs, orders
from milkrun_recorder.writer import chunks

MAX_STORIES = 10
PAGE, MAX_PAGE = 100, 1_000
# With the largest details, a full page would be larger than gRPC's usual limit of 4 MB.
_PAGE_BYTES = 3 << 20
_PAGED_BY = (orders.c.date, orders.c.order_id, orders.c.life, orders.c.decided)
_FOUND = select(*_PAGED_BY, orders.c.record).where(orders.c.fleet_id == bindparam("fleet_id"))


def _of_story(table: Table) -> Select[Any]:
    named = (table.c[name] == bindparam(name) for name in ("fleet_id", "order_id", "decided"))
    return select(table).where(*named)


_STEPS, _LEGS = _of_story(entries), _of_story(legs)


def get_story(connection: Connection, request: v1.GetStoryRequest) -> v1.GetStoryResponse:
    checks.check_text("order_id", request.order_id, required=True)
    life = require_life(connection, request.fleet_id)
    query = _FOUND.where(orders.c.order_id == request.order_id)
    found = connection.execute(query, {"fleet_id": life.fleet_id}).all()
    when = life.date_in("date", request.date)
    found = [row for row in found if when in (None, row.date)]
    if not found:
        cause = f"there is no order {request.order_id!r} on record" + (
            f" for {when}" if when else ""
        )
        raise CallError(grpc.StatusCode.NOT_FOUND, cause, "order_id")
    found = sorted(found, key=lambda row: (row.life, row.decided), reverse=True)[:MAX_STORIES]
    response = v1.GetStoryResponse()
    for row, order in zip(found, _recorded(connection, life, found), strict=True):
        asked = {"fleet_id": life.fleet_id, "order_id": row.order_id, "decided": row.decided}
        steps, driven = (
            [each for each in connection.execute(query, asked) if each.life == row.life]
            for query in (_STEPS, _LEGS)
        )
        response.stories.add(
            order=order,
            entries=rows.in_turn(v1.Entry.FromString(each.entry) for each in steps + driven),
            late=[late_stop(leg) for leg in sorted(driven, key=_when_driven) if leg.late_stops],
        )
    return response


def late_stop(leg: Any) -> v1.LateStop:
    shares = {name: getattr(leg, name) for name in DELAYS}
    return v1.LateStop(
        date=leg.date.isoformat(), vehicle_id=leg.vehicle_id, order_id=leg.order_id, **shares
    )


def search(connection: Connection, request: v1.SearchOrdersRequest) -> v1.SearchOrdersResponse:
    life = require_life(connection, request.fleet_id)
    checks.check_range("page_size", request.page_size, 0, MAX_PAGE)
    size, response, spent = request.page_size or PAGE, v1.SearchOrdersResponse(), 0
    matches = _matches(connection, life, request, size + 1)
    for row, order in islice(matches, size + 1):
        if len(response.orders) == size or spent > _PAGE_BYTES:
            response.next_page_token = _token(row)
            break
        response.orders.append(order)
        spent += order.ByteSize()
    return response


def _matches(
    connection: Connection, life: Life, request: v1.SearchOrdersRequest, size: int
) -> Iterator[tuple[Any, v1.RecordedOrder]]:
    """SQL finds a text among all the details. Only here is it told under which key it stands."""
    query = _conditions(life, request).order_by(*_PAGED_BY).limit(size)
    page = query
    if request.page_token:
        first = _named_by(request.page_token)
        page = query.where(orders.c.date >= first[0], tuple_(*_PAGED_BY) >= first)
    while True:
        found = connection.execute(page, {"fleet_id": life.fleet_id}).all()
        for row, order in zip(found, _recorded(connection, life, found), strict=True):
            if not request.detail_key or _has_detail(order.order, request):
                yield row, order
        if len(found) < size:
            return
        last = tuple(found[-1][: len(_PAGED_BY)])
        page = query.where(orders.c.date >= last[0], tuple_(*_PAGED_BY) > last)


def _conditions(life: Life, request: v1.SearchOrdersRequest) -> Select[Any]:
    for name in ("vehicle_id", "detail", "detail_key"):
        checks.check_text(name, getattr(request, name))
    query, (first, last) = _FOUND, dates_in(life, request)
    if first:
        query = query.where(orders.c.date >= first)
    if last:
        query = query.where(orders.c.date <= last)
    for position, status in enumerate(request.statuses):
        if not status or status not in v1.OrderStatus.values():
            raise InputError(f"statuses[{position}]", f"is {status}, which is no OrderStatus")
    if request.statuses:
        wanted = {rows.word(v1.OrderStatus, each) for each in request.statuses}
        query = query.where(orders.c.status.in_(sorted(wanted)))
    story = tuple_(orders.c.order_id, orders.c.decided, orders.c.life)
    if vehicle := request.vehicle_id:
        drove = _stories_in(legs, life).where(legs.c.vehicle_id == vehicle)
        drove = drove.where(legs.c.date.between(first or date.min, last or date.max))
        query = query.where((orders.c.vehicle_id == vehicle) | story.in_(drove))
    if request.detail or request.detail_key:
        holds = details.c.folded.contains(rows.folded(request.detail), autoescape=True)
        query = query.where(story.in_(_stories_in(details, life).where(holds)))
    return query


def dates_in(
    life: Life, request: v1.SearchOrdersRequest | v1.GetReportRequest
) -> tuple[date | None, date | None]:
    first = life.date_in("first_date", request.first_date)
    last = life.date_in("last_date", request.last_date)
    if first and last and last < first:
        raise InputError("last_date", f"{last} is before the first date, {first}")
    return first, last


def _stories_in(table: Table, life: Life) -> Select[Any]:
    named = select(table.c.order_id, table.c.decided, table.c.life)
    return named.where(table.c.fleet_id == life.fleet_id)


def _has_detail(order: v1.Order, request: v1.SearchOrdersRequest) -> bool:
    key, text = request.detail_key, rows.folded(request.detail)
    held = (order.details, order.task.details, order.pickup.details)
    return any(key in each and text in rows.folded(each[key]) for each in held)


def _recorded(
    connection: Connection, life: Life, found: Sequence[Any]
) -> Iterator[v1.RecordedOrder]:
    """Each of these rows of `orders` with its details and its frame."""
    kept = details_by_story(connection, life.fleet_id, [row.order_id for row in found])
    frames = {life.number: life.frame.message()}
    for row in found:
        if row.life not in frames:
            frames[row.life] = require_life(connection, life.fleet_id, row.life).frame.message()
        recorded = v1.RecordedOrder.FromString(row.record)
        recorded.frame.CopyFrom(frames[row.life])
        if entry := kept.get((row.life, row.order_id, row.decided)):
            own, order = v1.Entry.FromString(entry).body.order_details, recorded.order
            order.details.update(own.details)
            order.task.details.update(own.task_details)
            if order.HasField("pickup"):
                order.pickup.details.update(own.pickup_details)
            recorded.outcomes.extend(own.outcomes)
        yield recorded


def details_by_story(
    connection: Connection, fleet_id: str, order_ids: Sequence[str]
) -> dict[tuple[int, str, float], bytes]:
    """The entries of details, by life, order and time of decision."""
    named = select(details.c.life, details.c.order_id, details.c.decided, details.c.entry)
    named = named.where(details.c.fleet_id == fleet_id)
    return {
        (life, order_id, decided): entry
        for some in chunks(sorted(set(order_ids)))
        for life, order_id, decided, entry in connection.execute(
            named.where(details.c.order_id.in_(some))
        )
    }


def _when_driven(leg: Any) -> int:
    return v1.Entry.FromString(leg.entry).version


def _token(row: Any) -> str:
    """Names the first order of the next page."""
    named = json.dumps([row.date.isoformat(), row.order_id, row.life, row.decided])
    return base64.urlsafe_b64encode(named.encode()).decode().rstrip("=")


def _named_by(token: str) -> tuple[date, str, int, float]:
    try:
        when, order_id, life, decided = json.loads(base64.urlsafe_b64decode(f"{token}=="))
        checks.check_text("", order_id)
        checks.check_range("", life)
        return date.fromisoformat(when), order_id, int(life), float(decided)
    except (ValueError, TypeError, OverflowError, RecursionError):
        raise InputError("page_token", "is not one that a search gave") from None
