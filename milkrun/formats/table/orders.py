"""Orders from the rows of a table."""

import re
from collections.abc import Callable, Iterable
from dataclasses import replace
from datetime import date
from typing import Any

from milkrun.errors import InputError
from milkrun.formats.numbers import CellError, Mark, parse_number, parse_whole, shown
from milkrun.formats.table.cells import Cells, Table
from milkrun.formats.table.times import Times
from milkrun.formats.timeline import Timeline
from milkrun.formats.values import parse_flag, parse_name, parse_names, split_list
from milkrun.model import Fleet, Order, Place, Step, StopKind, Task
from milkrun.model.checks import check_duration, check_time
from milkrun.model.measures import DURATIONS, Measure, PlainField, plain_fields
from milkrun.model.skill_names import caseless
from milkrun.model.validation import validate_order
from milkrun.scenario import Booking
from milkrun.travel import Matrix

_MARKED_DEGREES = re.compile(r"([\d.,]+) ?°? ?([NSEW])|(-?[\d.,]+) ?°")
_COLUMNS_OF_FIELD = {
    "place": ("lat", "lon", "x", "y"),
    "windows": ("earliest", "latest", "window"),
}


class OrderReader:
    """Made before the fleet is, because the table's dates can fix the fleet's day."""

    def __init__(self, table: Table, timeline: Timeline, fleet_moments: Iterable[object]) -> None:
        self._table = table
        self._timeline = timeline
        self._times = Times(table, timeline, fleet_moments)
        self.bookings: dict[str, Booking] = {}  # of the orders that have been read
        self._skills: dict[str, set[str]] = {}

    def read(self, fleet: Fleet) -> tuple[tuple[Order, ...], dict[Step, float]]:
        """The validated orders and their true service times, or one error with every fault."""
        axes = self._axes(fleet)
        for skill in {skill for vehicle in fleet.vehicles for skill in vehicle.skills}:
            self._skills.setdefault(caseless(skill), set()).add(skill)
        orders = []
        actual: dict[Step, float] = {}
        first_row: dict[str, int] = {}
        for row in self._table.grid.rows:
            cells = Cells(self._table, row)
            if not cells.fits_header():
                continue
            day = self._times.day(cells)
            order = self._order(cells, axes, day)
            actual |= self._actual_service(cells, order)
            if booking := self._booking(cells, order, day, fleet):
                self.bookings[order.id] = booking
                if not (cells.has("released") or cells.faulty):
                    order = replace(order, released=max(0.0, booking.time))
            if order.id and first_row.setdefault(order.id, cells.number) != cells.number:
                cells.fault(f"{order.id!r} is also the id in row {first_row[order.id]}", "id")
            if not cells.faulty:
                try:
                    orders.append(validate_order(order, fleet))
                except InputError as error:
                    columns = _columns_of(error.field, cells)
                    cells.fault(_in_its_own_terms(error.cause, cells, columns), *columns)
        self._table.raise_faults()
        return tuple(orders), actual

    def _axes(self, fleet: Fleet) -> tuple[str, ...]:
        """The columns that a place cannot do without."""
        columns, name = self._table.columns, self._table.grid.name
        on_globe = bool({"lat", "lon"} & columns.keys())
        if isinstance(fleet.travel, Matrix):
            axes: tuple[str, ...] = ("index",)
        elif on_globe and not fleet.geographic and "x" not in columns:
            raise InputError(
                name, 'has lat and lon, so [travel] needs model = "haversine" or "osrm"'
            )
        else:
            axes = ("lon", "lat") if on_globe and fleet.geographic else ("x", "y")
        for missing in (column for column in ("id", *axes) if column not in columns):
            found = ", ".join(map(shown, self._table.grid.headers[:30]))
            raise InputError(name, f"has no column {missing}; its headers are {found}")
        return axes

    def _order(self, cells: Cells, axes: tuple[str, ...], day: date | None) -> Order:
        shipment = any(cells.has(name) for name in self._table.columns if "pickup_" in name)
        name = ""
        try:
            name = parse_name("" if cells.raw("id") is None else cells.raw("id"))
        except CellError as error:
            cells.fault(str(error), "id")
        return Order(
            id=name,
            task=self._task(cells, "", axes, day),
            pickup=self._task(cells, "pickup_", axes, day) if shipment else None,
            load=_amounts(cells, "load"),
            collect=_amounts(cells, "collect"),
            released=self._times.released(cells, day),
            priority=cells.get("priority", parse_whole, 0),
            vehicle=cells.get("vehicle", _name, None),
            details=cells.details(""),
            **{each.name: self._plain(cells, each) for each in plain_fields(Order)},
        )

    def _plain(self, cells: Cells, field: PlainField) -> Any:
        name, measure, default = field
        value: Any
        if measure in DURATIONS:
            value = self._times.duration(cells, name)
        else:
            parse = self._as_the_fleet_spells if name == "skills" else _PARSERS[measure]
            value = cells.get(name, parse, None)
        if value is None:
            return default
        return value / self._timeline.unit if measure is Measure.RATE else value

    def _task(self, cells: Cells, half: str, axes: tuple[str, ...], day: date | None) -> Task:
        for axis in axes:
            if not cells.has(half + axis):
                cells.fault("is empty", half + axis)
        if "lon" in axes or ("index" in axes and cells.has(f"{half}lon")):
            x, y = (cells.get(half + axis, _degrees, 0.0) for axis in ("lon", "lat"))
        else:
            x, y = (cells.get(half + axis, parse_number, 0.0) for axis in "xy")
        indexed = "index" in axes or cells.table.columns.keys() >= {"index", "pickup_index"}
        return Task(
            Place(x, y, cells.get(f"{half}index", parse_whole, None) if indexed else None),
            self._times.windows(cells, half, day),
            self._times.service(cells, f"{half}service"),
            self._times.duration(cells, f"{half}setup") or 0.0,
            cells.get(f"{half}site", _name, ""),
            cells.details("pickup" if half else "task"),
        )

    def _as_the_fleet_spells(self, value: object, _: Mark | None) -> frozenset[str]:
        spellings = {name: self._skills.get(caseless(name), ()) for name in parse_names(value)}
        return frozenset(
            min(known) if len(known) == 1 else name for name, known in spellings.items()
        )

    def _booking(
        self, cells: Cells, order: Order, day: date | None, fleet: Fleet
    ) -> Booking | None:
        """A `slot` is a plain window, unless the table has bookings or the fleet has a grid."""
        table = self._table
        booked = self._times.booked(cells, day)
        by_slot = table.has_slots and bool(fleet.slots or "booked" in table.columns)
        booking = Booking(
            order.released if booked is None else booked,
            by_slot and cells.has("window") and len(order.task.windows) == 1,
            self._times.duration(cells, "checkout") or 0.0,
            cells.get("abandoned", _PARSERS[Measure.FLAG], False),
        )
        try:
            check_time("booked", booked or 0.0)
            check_duration("checkout", booking.checkout)
        except InputError as error:
            cells.fault(error.cause, error.field)
        if booking.abandoned and not booking.checkout:
            cells.fault("needs a checkout: how long the slot was held", "abandoned")
        return None if booked is None and booking == Booking(order.released) else booking

    def _actual_service(self, cells: Cells, order: Order) -> dict[Step, float]:
        last = StopKind.DELIVERY if order.pickup else StopKind.VISIT
        found = {}
        for name, kind in (("actual_service", last), ("pickup_actual_service", StopKind.PICKUP)):
            if (seconds := self._times.duration(cells, name)) is not None:
                found[Step(kind, order.id)] = seconds
                try:
                    check_duration(name, seconds)
                except InputError as error:
                    cells.fault(error.cause, name)
        return found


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


def _degrees(value: object, mark: Mark | None) -> float:
    found = _MARKED_DEGREES.fullmatch(str(value)[:50])
    number = parse_number((found[1] or found[3]) if found else value, mark, grouping=False)
    return -number if found and found[2] in ("S", "W") else number


def _numbers(value: object, mark: Mark | None) -> tuple[float, ...]:
    return tuple(parse_number(part, mark) for part in split_list(value))


def _amounts(cells: Cells, name: str) -> tuple[float, ...]:
    if name in cells.table.columns:
        return cells.get(name, _numbers, None) or ()
    columns = (each for each in cells.table.columns if each.startswith(f"{name}."))
    numbers = [int(each.partition(".")[2]) for each in columns if cells.has(each)]
    dimensions = range(1, max(numbers, default=0) + 1)
    return tuple(cells.get(f"{name}.{n}", parse_number, 0.0) for n in dimensions)


def _in_its_own_terms(cause: str, cells: Cells, columns: list[str]) -> str:
    """The model counts seconds, which are not what was typed."""
    if not cause.startswith("closes before it opens"):
        return cause
    typed = " to ".join(shown(cells.raw(name)) for name in columns)
    past_midnight = re.search(r"\d:\d", typed) and not re.search(r"\d{4}", typed)
    return f"closes before it opens: {typed}" + bool(past_midnight) * "; 26:00 is 02:00 next day"


def _columns_of(field: str, cells: Cells) -> list[str]:
    """The columns behind a field of the model, such as `order.pickup.windows[0].latest`."""
    parts = re.findall(r"[a-z_]+", field)[1:]
    half = "pickup_" if parts[0] == "pickup" else ""
    if parts[0] in ("task", "pickup"):
        parts = parts[1:]
    if (dimension := re.search(r"\[(\d+)\]", field)) and parts[0] in ("load", "collect"):
        parts.append(f"{parts[0]}.{int(dimension[1]) + 1}")
    for names in ([parts[-1]], _COLUMNS_OF_FIELD.get(parts[0], parts[:1])):
        if found := [half + name for name in names if cells.has(half + name)]:
            return found
    return [half + parts[0]]
