"""All the entries that it takes to run one date again."""

from collections.abc import Iterable, Iterator
from datetime import date

from sqlalchemy import Connection, Table, select

from milkrun import v1, wire
from milkrun.model import Window
from milkrun_recorder import rows
from milkrun_recorder.lives import Life, latest_date, life_on, require_life
from milkrun_recorder.stories import details_by_story
from milkrun_recorder.tables import details, entries, legs
from milkrun_recorder.writer import chunks

_MESSAGE_BYTES = 1 << 20
_Story = tuple[str, float]


def read_day(connection: Connection, request: v1.ReadDayRequest) -> list[v1.ReadDayResponse]:
    latest = require_life(connection, request.fleet_id)
    when = latest.date_in("date", request.date) or latest_date(connection, latest)
    life = life_on(connection, latest, when)
    hours = life.dates.hours(when)
    driven = list(_on_date(connection, life, legs, when))
    stories = _stories(connection, life, when, hours, driven)
    questions = _on_date(connection, life, entries, when, "question")
    steps = _steps(connection, life, stories)
    found = rows.in_turn([*_of_fleet(connection, life, when), *steps, *driven, *questions])
    if not request.without_details:
        found += _details(connection, life, stories)
    heading = v1.ReadDayResponse(
        date=when.isoformat(),
        day=life.dates.day_on(when),
        hours=wire.encode(hours, v1.Window),
        clock=wire.encode(life.clock, v1.Clock),
        frame=life.frame.message(),
    ).SerializeToString()
    messages, spent = [v1.ReadDayResponse.FromString(heading)], 0
    for entry in found:
        if spent > _MESSAGE_BYTES:
            messages.append(v1.ReadDayResponse.FromString(heading))
            spent = 0
        messages[-1].entries.append(entry)
        spent += entry.ByteSize()
    return messages


def _on_date(
    connection: Connection, life: Life, table: Table, when: date, subject: str = ""
) -> Iterator[v1.Entry]:
    query = select(table.c.life, table.c.entry)
    query = query.where(table.c.fleet_id == life.fleet_id, table.c.date == when)
    found = connection.execute(query.where(table.c.subject == subject) if subject else query)
    return (v1.Entry.FromString(entry) for number, entry in found if number == life.number)


def _stories(
    connection: Connection, life: Life, when: date, hours: Window, driven: Iterable[v1.Entry]
) -> set[_Story]:
    """Those that belonged to the date at some time, were driven to on it, or began on it."""
    others = select(entries.c.life, entries.c.order_id, entries.c.decided)
    others = others.where(entries.c.fleet_id == life.fleet_id, entries.c.for_date == when)
    stories = {(o, at) for number, o, at in connection.execute(others) if number == life.number}
    stories |= {(e.body.leg.order_id, e.body.leg.decided) for e in driven if e.body.leg.order_id}
    for entry in _on_date(connection, life, entries, when, "order"):
        step = entry.body.order
        if rows.order_date(life, step) == when or hours.earliest <= step.decided < hours.latest:
            stories.add((step.order_id, step.decided))
    return stories


def _steps(connection: Connection, life: Life, stories: set[_Story]) -> Iterator[v1.Entry]:
    query = select(entries.c.life, entries.c.order_id, entries.c.decided, entries.c.entry)
    query = query.where(entries.c.fleet_id == life.fleet_id)
    for some in chunks(sorted(stories)):
        ids, times = zip(*some, strict=True)
        near = entries.c.order_id.in_(ids), entries.c.decided.between(min(times), max(times))
        wanted = set(some)
        for number, order_id, decided, entry in connection.execute(query.where(*near)):
            if number == life.number and (order_id, decided) in wanted:
                yield v1.Entry.FromString(entry)


def _of_fleet(connection: Connection, life: Life, when: date) -> Iterator[v1.Entry]:
    """From the last opening before the date to the next date, into which a night shift runs.

    The rounds of other dates do not matter.
    """
    own = entries.c.fleet_id == life.fleet_id, entries.c.subject == "fleet"
    openings = select(entries.c.life, entries.c.date).where(*own, entries.c.kind == "opened")
    dates = [on for number, on in connection.execute(openings) if number == life.number]
    since = max((on for on in dates if on < when), default=date.min)
    until = date.fromordinal(when.toordinal() + 1)
    query = select(entries.c.life, entries.c.entry).where(
        *own, entries.c.date.between(since, until)
    )
    if life.dates.day_length is not None:
        query = query.where(entries.c.kind.not_in(rows.OF_A_ROUND) | (entries.c.date == when))
    found = connection.execute(query)
    return (v1.Entry.FromString(entry) for number, entry in found if number == life.number)


def _details(connection: Connection, life: Life, stories: set[_Story]) -> Iterator[v1.Entry]:
    kept = details_by_story(connection, life.fleet_id, [order_id for order_id, _ in stories])
    for story in sorted(stories):
        if entry := kept.get((life.number, *story)):
            yield v1.Entry.FromString(entry)
    drivers = select(details.c.life, details.c.entry).where(
        details.c.fleet_id == life.fleet_id, details.c.order_id.is_(None)
    )
    found = connection.execute(drivers)
    yield from rows.in_turn(v1.Entry.FromString(e) for number, e in found if number == life.number)
