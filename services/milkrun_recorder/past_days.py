"""Days that are over, for the forecast: those on record, and those that a fleet was given."""

import time
from collections.abc import Iterator, Sequence
from datetime import date, datetime
from itertools import islice
from math import isfinite
from typing import Any, NamedTuple

from sqlalchemy import Connection, select

from milkrun import v1, wire
from milkrun.dispatch.details import plain_order
from milkrun.errors import InputError
from milkrun.model import Order, checks
from milkrun.model.validation import validate_order
from milkrun.wire.codec import inside
from milkrun.wire.moments import parse_moment
from milkrun_recorder import rows
from milkrun_recorder.lives import Life, find_life, require_life
from milkrun_recorder.tables import entries, given_days
from milkrun_runtime.kafka.history import history_key
from milkrun_runtime.kafka.parts import PART_BYTES

_Asked = tuple[float, v1.Order]


class PastDate(NamedTuple):
    """With no `life`, the day was given."""

    date: date
    life: Life | None


def past_dates(connection: Connection, request: v1.ReadPastDaysRequest) -> list[PastDate]:
    """Oldest first."""
    checks.check_range("limit", request.limit)
    fleet_id = request.fleet_id
    offered = select(given_days.c.date).where(given_days.c.fleet_id == fleet_id)
    given = set(connection.scalars(offered.where(given_days.c.orders > 0)))
    life = (find_life if given else require_life)(connection, fleet_id)
    read = life.date_in if life else _plain_date
    after = read("after", request.after) or date.min
    before = min(read("before", request.before) or date.max, _first_unfinished(life))
    found = {on: PastDate(on, None) for on in given if after < on < before}
    if life:
        recorded = _recorded_dates(connection, life, after, before)
        found |= {each.date: each for each in islice(recorded, request.limit or None)}
    return [found[on] for on in sorted(found)][-request.limit :]


def _recorded_dates(
    connection: Connection, latest: Life, after: date, before: date
) -> Iterator[PastDate]:
    """Newest first, each from the last life that had orders then. It reads few rows a date."""
    while True:
        found: list[Any] = []
        for column, decisions in _decisions(latest.fleet_id, entries.c.life):
            query = decisions.add_columns(column).where(column > after, column < before)
            found += connection.execute(query.order_by(column.desc()).limit(1)).all()
        if not found:
            return
        before, number = max((on, number) for number, on in found)
        if number != latest.number:
            for column, decisions in _decisions(latest.fleet_id, entries.c.life):
                number = max(
                    [number, *connection.scalars(decisions.where(column == before).distinct())]
                )
        life = require_life(connection, latest.fleet_id, number)
        # Places on the globe teach nothing to a fleet on a plane.
        if life.geographic == latest.geographic:
            yield PastDate(before, life)


def _decisions(fleet_id: str, *columns: Any) -> list[tuple[Any, Any]]:
    """Those for the date on which they were made, and those for another; each with the column of
    the date that they were for. An order counts on that date, though it may later have moved."""
    kinds = [rows.word(v1.OrderEntryKind, kind) for kind in rows.DECIDING]
    query = select(*columns).where(entries.c.fleet_id == fleet_id, entries.c.kind.in_(kinds))
    same_day = query.where(entries.c.subject == "order", entries.c.for_date.is_(None))
    return [(entries.c.date, same_day), (entries.c.for_date, query)]


def read_past_day(
    connection: Connection, fleet_id: str, day: PastDate
) -> list[v1.ReadPastDaysResponse]:
    if day.life is None:
        of_day = given_days.c.fleet_id == fleet_id, given_days.c.date == day.date
        query = select(given_days.c.day).where(*of_day).order_by(given_days.c.piece)
        pieces = list(map(v1.PastDay.FromString, connection.scalars(query)))
    else:
        pieces = _in_pieces(day.date, sorted(_asked(connection, day.life, day.date), key=_in_turn))
    return [
        v1.ReadPastDaysResponse(
            date=each.date, orders=each.orders, known=each.known, given=day.life is None
        )
        for each in pieces
    ]


def given_records(
    connection: Connection, request: v1.AddPastDayRequest
) -> list[tuple[bytes, bytes]]:
    """The keys and values that put a day in the topic. They belong to no life of the fleet."""
    life, count = find_life(connection, request.fleet_id), len(request.orders)
    when = (life.date_in if life else _plain_date)("date", request.date)
    if when is None:
        raise InputError("date", "is required")
    if when >= _first_unfinished(life):
        raise InputError("date", f"{when} is not over for this fleet")
    if len(request.known) not in (0, count):
        raise InputError("known", f"has {len(request.known)} times for {count} orders")
    asked = []
    for position, message in enumerate(request.orders):
        field = f"orders[{position}]"
        order = validate_order(plain_order(wire.decode(message, Order, field)), field=field)
        known = request.known[position] if request.known else order.released
        if not (isfinite(known) and abs(known) <= checks.MAX_SECONDS):
            raise InputError(f"known[{position}]", "must be seconds from the start of the day")
        asked.append((known, wire.encode(order, v1.Order)))
    return [
        (
            history_key(request.fleet_id, 0, f"past/{when}/{piece.piece}"),
            v1.HistoryRecord(
                fleet_id=request.fleet_id, unix_time=time.time(), past_day=piece
            ).SerializeToString(),
        )
        for piece in _in_pieces(when, asked)
    ]


def _first_unfinished(life: Life | None) -> date:
    return life.today if life and life.deleted is None else date.max


def _plain_date(field: str, text: str) -> date | None:
    """For a fleet that is not on record, and so has no time zone."""
    with inside(field):
        moment = parse_moment(text) if text else None
    return moment.date() if isinstance(moment, datetime) else moment


def _asked(connection: Connection, life: Life, when: date) -> Iterator[_Asked]:
    """The orders as they first read, each once though it was tried again."""
    found = (
        v1.Entry.FromString(entry)
        for column, query in _decisions(life.fleet_id, entries.c.life, entries.c.entry)
        for number, entry in connection.execute(query.where(column == when))
        if number == life.number
    )
    start, seen = life.dates.hours(when).earliest, set()
    for step in (entry.body.order for entry in rows.in_turn(found)):
        if not (step.part or step.order_id in seen):
            seen.add(step.order_id)
            yield step.decided - start, _from_start(step, start)


def _from_start(step: v1.OrderEntry, start: float) -> v1.Order:
    """A slot that was booked stands in for the order's own windows."""
    order = step.order
    if step.HasField("slot"):
        del order.task.windows[:]
        order.task.windows.append(step.slot)
    order.released = max(0.0, order.released - start)
    for window in (*order.task.windows, *order.pickup.windows):
        window.earliest -= start
        if window.HasField("latest"):
            window.latest -= start
    return order


def _in_turn(asked: _Asked) -> tuple[float, str]:
    return asked[0], asked[1].id


def _in_pieces(when: date, asked: Sequence[_Asked]) -> list[v1.PastDay]:
    """At least one, and each small enough for a Kafka record."""
    pieces, spent = [v1.PastDay()], 0
    for known, order in asked:
        if spent > PART_BYTES:
            pieces.append(v1.PastDay())
            spent = 0
        pieces[-1].orders.append(order)
        pieces[-1].known.append(known)
        spent += order.ByteSize() + 16
    for number, piece in enumerate(pieces):
        piece.date, piece.piece, piece.pieces = when.isoformat(), number, len(pieces)
    return pieces
