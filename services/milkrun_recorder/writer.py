"""Writing history records into the tables, within one transaction."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from datetime import date
from typing import Any, TypeVar

from sqlalchemy import Connection, bindparam, select

from milkrun import v1
from milkrun.errors import InputError
from milkrun_recorder import rows
from milkrun_recorder.database import Database
from milkrun_recorder.lives import Life, find_life
from milkrun_recorder.tables import details, entries, fleets, given_days, legs, orders

_Item = TypeVar("_Item")
_STORIES = select(entries.c.life, entries.c.order_id, entries.c.decided, entries.c.entry).where(
    entries.c.fleet_id == bindparam("fleet_id"),
    entries.c.order_id.in_(bindparam("order_ids", expanding=True)),
    entries.c.decided >= bindparam("since"),
)
_ROUNDS = select(legs.c.life, legs.c.entry).where(
    legs.c.fleet_id == bindparam("fleet_id"),
    legs.c.date == bindparam("date"),
    legs.c.vehicle_id.in_(bindparam("vehicle_ids", expanding=True)),
)
_ERASE = details.delete().where(*(each == bindparam(each.name) for each in details.primary_key))


class Writer:
    """`erased` gathers the entries that erased details."""

    def __init__(self, database: Database, connection: Connection) -> None:
        self.erased: list[v1.Entry] = []
        self._database = database
        self._connection = connection

    def write(self, records: Iterable[v1.HistoryRecord]) -> None:
        """Raises `InputError` for a record that cannot be placed."""
        by_life = defaultdict(list)
        personal: dict[tuple[str, int, str], v1.HistoryRecord] = {}
        for record in records:
            if record.HasField("past_day"):
                self._give_day(record.fleet_id, record.past_day)
            elif not record.HasField("entry"):
                raise InputError("", "the record holds no entry")
            elif record.entry.body.WhichOneof("kind") in _PERSONAL:
                personal[record.fleet_id, record.life, record.entry.id] = record
            else:
                by_life[record.fleet_id, record.life].append(record)
        for of_life in by_life.values():
            self._write_entries(self._life_of(of_life[0]), of_life)
        self._write_details(personal.values())

    def _life_of(self, first: v1.HistoryRecord) -> Life:
        """A fleet that is opened again after a gap keeps the dates that it had."""
        if life := find_life(self._connection, first.fleet_id, first.life):
            return life
        if first.entry.body.fleet.kind != v1.FLEET_ENTRY_KIND_OPENED:
            raise InputError("life", f"the opening of fleet {first.fleet_id!r} is not on record")
        life = Life.opened(first)
        self._database.put(self._connection, fleets, [life.row()])
        return life

    def _write_entries(self, life: Life, records: Sequence[v1.HistoryRecord]) -> None:
        driven, plain, stories = [], [], set()
        for record in records:
            body = record.entry.body
            if body.HasField("leg"):
                driven.append(record.entry)
                continue
            plain.append(rows.entry_row(life, record))
            if body.HasField("order"):
                stories.add((body.order.order_id, body.order.decided))
            elif body.fleet.kind == v1.FLEET_ENTRY_KIND_DELETED:
                ended = life.row() | {"deleted": record.entry.time}
                self._database.put(self._connection, fleets, [ended])
        self._database.put(self._connection, entries, plain)
        for some in chunks(sorted(stories)):
            self._write_orders(life, some)
        self._write_legs(life, driven)

    def _write_orders(self, life: Life, named: Sequence[tuple[str, float]]) -> None:
        stories: dict[tuple[str, float], list[v1.Entry]] = {name: [] for name in named}
        ids, times = zip(*named, strict=True)
        asked = {"fleet_id": life.fleet_id, "order_ids": ids, "since": min(times)}
        for number, order_id, decided, entry in self._connection.execute(_STORIES, asked):
            if number == life.number and (order_id, decided) in stories:
                stories[order_id, decided].append(v1.Entry.FromString(entry))
        standing = (rows.order_row(life, rows.in_turn(story)) for story in stories.values())
        self._database.put(self._connection, orders, list(filter(None, standing)))

    def _write_legs(self, life: Life, driven: Sequence[v1.Entry]) -> None:
        """A leg's figures depend on the legs before it in its round."""
        by_date: dict[date, list[v1.Entry]] = defaultdict(list)
        for entry in driven:
            by_date[rows.leg_date(life, entry.body.leg)].append(entry)
        for when, news in by_date.items():
            rounds: dict[tuple[str, int, int], dict[str, v1.Entry]] = defaultdict(dict)
            for entry in (*self._legs_beside(life, when, news), *news):
                leg = entry.body.leg
                rounds[leg.vehicle_id, leg.day, leg.shift][entry.id] = entry
            new = {entry.id for entry in news}
            made = (rows.leg_rows(life, rows.in_turn(each.values())) for each in rounds.values())
            changed = [row for of_round in made for row in of_round if row["id"] in new]
            self._database.put(self._connection, legs, changed)

    def _legs_beside(self, life: Life, when: date, news: Sequence[v1.Entry]) -> Iterator[v1.Entry]:
        for some in chunks(sorted({entry.body.leg.vehicle_id for entry in news})):
            asked = {"fleet_id": life.fleet_id, "date": when, "vehicle_ids": some}
            for number, entry in self._connection.execute(_ROUNDS, asked):
                if number == life.number:
                    yield v1.Entry.FromString(entry)

    def _write_details(self, records: Iterable[v1.HistoryRecord]) -> None:
        kept: list[dict[str, Any]] = []
        gone = []
        for record in records:
            if record.entry.body.HasField("erasure"):
                gone.append(
                    {"fleet_id": record.fleet_id, "life": record.life, "id": record.entry.id}
                )
                self.erased.append(record.entry)
            else:
                kept.append(rows.details_row(record))
        self._database.put(self._connection, details, kept)
        if gone:
            self._connection.execute(_ERASE, gone)

    def _give_day(self, fleet_id: str, day: v1.PastDay) -> None:
        """A day that is given again may have fewer pieces than it had."""
        when = date.fromisoformat(day.date)
        of_day = given_days.c.fleet_id == fleet_id, given_days.c.date == when
        self._connection.execute(
            given_days.delete().where(*of_day, given_days.c.piece >= day.pieces)
        )
        row = {"fleet_id": fleet_id, "date": when, "piece": day.piece, "orders": len(day.orders)}
        self._database.put(self._connection, given_days, [row | {"day": day.SerializeToString()}])


_PERSONAL = ("order_details", "driver_details", "erasure")


def chunks(items: Sequence[_Item], size: int = 500) -> Iterator[Sequence[_Item]]:
    """A statement takes only so many values."""
    return (items[start : start + size] for start in range(0, len(items), size))
