"""For what follows the record as it grows, as webhooks do."""

from typing import NamedTuple

from sqlalchemy import Connection, select, tuple_

from milkrun import v1
from milkrun.wire.frame import FleetFrame
from milkrun_recorder.lives import require_life
from milkrun_recorder.stories import details_by_story
from milkrun_recorder.tables import entries

_IN_TURN = entries.c["life", "version", "number"]
_FOLLOWED = (entries.c.subject == "order") | (entries.c.kind == "deleted")


class Cursor(NamedTuple):
    """An entry's place among those of a fleet's id. It is the same after a rebuild."""

    life: int = 0
    version: int = 0
    number: int = 0


def order_entries_after(
    connection: Connection, fleet_id: str, cursor: Cursor, limit: int
) -> list[tuple[Cursor, float, v1.Entry]]:
    """The steps of orders and the fleet's deletions, each with the Unix time of its writing."""
    query = select(*_IN_TURN, entries.c.written, entries.c.entry).where(
        entries.c.fleet_id == fleet_id, tuple_(*_IN_TURN) > tuple(cursor), _FOLLOWED
    )
    found = connection.execute(query.order_by(*_IN_TURN).limit(limit))
    return [(Cursor(*at), written, v1.Entry.FromString(entry)) for *at, written, entry in found]


def last_cursor(connection: Connection, fleet_id: str) -> Cursor:
    """That of the last entry which `order_entries_after` would give, or of the fleet's opening."""
    query = select(*_IN_TURN).where(
        entries.c.fleet_id == fleet_id, _FOLLOWED | (entries.c.kind == "opened")
    )
    last = query.order_by(*(column.desc() for column in _IN_TURN)).limit(1)
    return Cursor(*connection.execute(last).first() or ())


def details_of(
    connection: Connection, fleet_id: str, life: int, order_id: str, decided: float
) -> v1.OrderDetails | None:
    """None once they have expired or been erased."""
    entry = details_by_story(connection, fleet_id, [order_id]).get((life, order_id, decided))
    return v1.Entry.FromString(entry).body.order_details if entry else None


def frame_of(connection: Connection, fleet_id: str, life: int) -> FleetFrame:
    return require_life(connection, fleet_id, life).frame
