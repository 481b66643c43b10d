"""Orders from the rows of a table."""

import re
from collections.abc import Callable, Iterable, Sequence
from dataclasses import fields
from itertools import repeat
from typing import Any, TypeVar

from milkrun.errors import InputError
from milkrun.formats.numbers import Mark, parse_number, parse_whole, shown
from milkrun.formats.table import shipments
from milkrun.formats.table.cells import Table
from milkrun.formats.table.detail_cells import read_details
from milkrun.formats.table.lines import OrderLines
from milkrun.formats.table.loads import read_amounts
from milkrun.formats.table.meaning.cell_words import NORMAL, RowKind, parse_priority, priority_word
from milkrun.formats.table.meaning.fields import (
    ADDRESS_PARTS,
    AMOUNTS,
    BY_TYPE,
    DATES,
    PICKUP,
    WINDOW_ENDS,
    base_of,
    half_of,
)
from milkrun.formats.table.order_checks import OrderChecker
from milkrun.formats.table.places import (
    Places,
    other_way_round,
    split_points,
)
from milkrun.formats.table.times import Times
from milkrun.formats.text import key_of
from milkrun.formats.timeline import Timeline
from milkrun.formats.values import parse_flag, parse_name, parse_names
from milkrun.model import Fleet, Order, Place, Step, StopKind, Task
from milkrun.model.checks import check_duration, check_time
from milkrun.model.details import Details
from milkrun.model.measures import DURATIONS, Measure, PlainField, plain_fields
from milkrun.model.skill_names import caseless
from milkrun.scenario import Booking

T = TypeVar("T")

_COLUMNS_OF_FIELD = {"place": ("lat", "lon", "x", "y", "address"), "windows": WINDOW_ENDS}


class OrderReader:
    """Made before the fleet is, because the table's dates can fix the fleet's day."""

    def __init__(self, table: Table, timeline: Timeline, fleet_moments: Iterable[object]) -> None:
        self._table = table
        self._timeline = timeline
        self._lines = OrderLines(table)
        split_points(table)
        table.find_marks()
        self._times = Times(table, timeline, fleet_moments)
        self.bookings: dict[str, Booking] = {}  # of the orders that have been read

    def read(self, fleet: Fleet) -> tuple[tuple[Order, ...], dict[Step, float]]:
        """The validated orders and their true service times, or one error with every fault."""
        table, lines = self._table, self._lines
        rows = [row for row in range(len(table)) if row not in lines.skipped]
        booked = self._times.moments("booked")
        by_row = self._orders(fleet, rows, booked)
        pickups = shipments.find_pairs(table, lines)
        halves = set(pickups.values())
        rows = [row for row in rows if row not in halves]
        for row in rows if RowKind.PICKUP in lines.kinds else ():
            if row in pickups:
                both = by_row[row], by_row[pickups[row]]
                by_row[row] = shipments.as_exchange(*both) or shipments.as_shipment(
                    table, row, *both
                )
            elif lines.kinds[row] is RowKind.PICKUP:
                by_row[row] = shipments.as_collection(by_row[row])
        if lone := [
            row for row in rows if lines.kinds[row] is RowKind.PICKUP and not by_row[row].pickup
        ]:
            table.hints.warn(
                f"{table.grid.name}: pickups with no delivery, as in row {table.numbers[lone[0]]},"
                " are taken to the depot; --column related=HEADER ties rows together"
            )
        orders = {row: by_row[row] for row in rows}
        actual = self._actual_service(orders, pickups)
        self._book(orders, booked, fleet)
        checker = OrderChecker(fleet)
        for row, order in orders.items():
            if row not in table.faulty and pickups.get(row) not in table.faulty:
                try:
                    orders[row] = checker.validated(order)
                except InputError as error:
                    self._fault(error, row, pickups.get(row))
        table.raise_faults()
        return tuple(orders.values()), actual

    def _orders(self, fleet: Fleet, rows: list[int], booked: list[float | None]) -> list[Order]:
        """An order for every row, on its own."""
        table, later = self._table, self._lines.later
        said = [name for name in table.cells if half_of(name) and not _may_be_filled_anyway(name)]
        shipped = sorted({row for name in said for row in rows if table.has(name, row)})
        reader = Places(table, fleet)
        places = reader.read({"": rows} | ({PICKUP: shipped} if shipped else {}))
        details = read_details(table, later, reader.doubts)
        pickups: list[Task | None] = [None] * len(table)
        if shipped:
            tasks = self._tasks(PICKUP, places[PICKUP], details["pickup"])
            for row in shipped:
                pickups[row] = tasks[row]
        released = zip(self._times.moments("released"), booked, strict=True)
        given = table.cells.keys() - {"skills"}
        columns: dict[str, Sequence[Any]] = {
            "id": self._lines.ids,
            "task": self._tasks("", places[""], details["task"]),
            "pickup": pickups,
            **{side: read_amounts(table, side, later) for side in AMOUNTS},
            "released": [max(0.0, b or 0.0) if own is None else own for own, b in released],
            "priority": self._priorities(),
            "vehicle": table.parsed("vehicle", _name, None),
            "details": details[""],
            **{each.name: self._plain(each) for each in plain_fields(Order) if each.name in given},
            "skills": self._skills(fleet),
        }
        return _records(Order, columns)

    def _tasks(self, half: str, places: list[Place], details: list[Details]) -> list[Task]:
        columns: dict[str, Sequence[Any]] = {
            "place": places,
            "windows": self._times.windows(half),
            "service": self._times.services(f"{half}service"),
            "setup": [each or 0.0 for each in self._times.durations(f"{half}setup")],
            "site": self._table.parsed(f"{half}site", _name, ""),
            "details": details,
            **{name: self._times.durations_by_type(half + name) for name in BY_TYPE},
        }
        return _records(Task, columns)

    def _plain(self, field: PlainField) -> list[Any]:
        name, measure, default = field
        values: list[Any]
        if measure in DURATIONS:
            values = self._times.durations(name)
        else:
            values = self._table.parsed(name, _PARSERS[measure], None)
        if measure is Measure.RATE:
            values = [value and value / self._timeline.unit for value in values]
        return [default if value is None else value for value in values]

    def _priorities(self) -> list[int]:
        """Among words such as low and high, a blank is an ordinary order, and not the least."""
        in_words = any(priority_word(each) is not None for each in self._table.values("priority"))
        return self._table.parsed("priority", parse_priority, NORMAL if in_words else 0)

    def _skills(self, fleet: Fleet) -> list[frozenset[str]]:
        known: dict[str, set[str]] = {}
        for skill in {skill for vehicle in fleet.vehicles for skill in vehicle.skills}:
            known.setdefault(caseless(skill), set()).add(skill)

        def as_the_fleet_spells(value: object, _: Mark | None) -> frozenset[str]:
            spellings = {name: known.get(caseless(name), ()) for name in parse_names(value)}
            return frozenset(min(each) if len(each) == 1 else n for n, each in spellings.items())

        none: frozenset[str] = frozenset()
        names = self._table.fields("skills") or ["skills"]
        skills, *more = (self._table.parsed(name, as_the_fleet_spells, none) for name in names)
        return list(map(frozenset.union, skills, *more)) if more else skills

    def _book(self, orders: dict[int, Order], booked: list[float | None], fleet: Fleet) -> None:
        """A `slot` is a plain window, unless the table has bookings or the fleet has a grid."""
        table = self._table
        slots = "window" in table.columns and "slot" in key_of(table.columns["window"].header)
        by_slot = slots and bool(fleet.slots or "booked" in table.columns)
        if not (by_slot or table.fields("booked", "checkout", "abandoned")):
            return
        checkouts = self._times.durations("checkout")
        abandoned = table.parsed("abandoned", _PARSERS[Measure.FLAG], False)
        for row, order in orders.items():
            time = booked[row]
            booking = Booking(
                order.released if time is None else time,
                by_slot and table.has("window", row) and len(order.task.windows) == 1,
                checkouts[row] or 0.0,
                abandoned[row],
            )
            try:
                check_time("booked", time or 0.0)
                check_duration("checkout", booking.checkout)
            except InputError as error:
                table.fault(row, error.cause, error.field)
            if booking.abandoned and not booking.checkout:
                table.fault(row, "needs a checkout: how long the slot was held", "abandoned")
            if time is not None or booking != Booking(order.released):
                self.bookings[order.id] = booking

    def _actual_service(
        self, orders: dict[int, Order], pickups: dict[int, int]
    ) -> dict[Step, float]:
        found: dict[Step, float] = {}
        if not self._table.fields("actual_service"):
            return found
        own, at_pickup = (self._times.durations(f"{half}actual_service") for half in ("", PICKUP))
        for row, order in orders.items():
            last = StopKind.DELIVERY if order.pickup else StopKind.VISIT
            first = own[pickups[row]] if row in pickups and order.pickup else at_pickup[row]
            for half, kind, seconds in (("", last, own[row]), (PICKUP, StopKind.PICKUP, first)):
                if seconds is not None:
                    found[Step(kind, order.id)] = seconds
                    try:
                        check_duration("", seconds)
                    except InputError as error:
                        self._table.fault(row, error.cause, f"{half}actual_service")
        return found

    def _fault(self, error: InputError, row: int, pickup_row: int | None) -> None:
        """The model names its own fields and counts seconds, which are not what was typed."""
        table, field, cause = self._table, error.field, error.cause
        if pickup_row is not None and ".pickup." in field:
            row, field = pickup_row, field.replace(".pickup.", ".task.")
        columns = _columns_of(field, table, row)
        if cause.startswith("closes before it opens"):
            typed = " to ".join(shown(table.raw(name)[row]) for name in columns)
            past_midnight = re.search(r"\d:\d", typed) and not re.search(r"\d{4}", typed)
            cause = f"closes before it opens: {typed}"
            cause += bool(past_midnight) * "; 26:00 is 02:00 next day"
        elif cause.endswith("swapped?"):
            cause += other_way_round(table, half_of(columns[0]))
        table.fault(row, cause, *columns)


def _may_be_filled_anyway(name: str) -> bool:
    """An export may have a pickup's date or country in a row that has no pickup."""
    return base_of(name) in (*DATES, *ADDRESS_PARTS) and base_of(name) not in (
        "address",
        "postcode",
    )


def _records(kind: type[T], columns: dict[str, Sequence[Any]]) -> list[T]:
    """A field that no column fills has its default."""
    known: Any = kind
    length = len(next(iter(columns.values())))
    given = (columns.get(each.name) or repeat(each.default, length) for each in fields(known))
    return list(map(kind, *given))


def _name(value: object, _: Mark | None) -> str:
    return parse_name(value)


_PARSERS: dict[Measure, Callable[[object, Mark | None], Any]] = {
    **dict.fromkeys((Measure.NUMBER, Measure.FACTOR, Measure.RATE), parse_number),
    **dict.fromkeys((Measure.LIMIT, Measure.DISTANCE_LIMIT), parse_number),
    Measure.COUNT: parse_whole,
    Measure.TEXT: _name,
    Measure.NAMES: lambda value, _: parse_names(value),
    Measure.FLAG: lambda value, _: parse_flag(value),
}


def _columns_of(field: str, table: Table, row: int) -> list[str]:
    """The columns behind a field of the model, such as `order.pickup.windows[0].latest`."""
    parts = re.findall(r"[a-z_]+", field)[1:]
    half = PICKUP if parts[0] == "pickup" else ""
    if parts[0] in ("task", "pickup"):
        parts = parts[1:] or ["kind"]
    filled = [name for name in table.cells if half_of(name) == half and table.has(name, row)]
    if (
        (dimension := re.search(r"\[(\d+)\]", field))
        and parts[0] in AMOUNTS
        and (name := f"{parts[0]}.{int(dimension[1]) + 1}") in filled
    ):
        return [name]
    for names in ([parts[-1]], _COLUMNS_OF_FIELD.get(parts[0], parts[:1])):
        if found := [each for name in names for each in filled if base_of(each) == name]:
            return found[:2] if parts[0] == "place" else found
    return [half + parts[0]]
