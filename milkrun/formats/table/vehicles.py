"""A table of vehicles, as the `[[vehicles]]` of a fleet file."""

from collections.abc import Callable
from functools import partial
from typing import Any

from milkrun.errors import InputError
from milkrun.formats.column_choices import VEHICLE
from milkrun.formats.fleet.file import FleetFile
from milkrun.formats.fleet.section import Record
from milkrun.formats.formulas import unguarded
from milkrun.formats.measuring_units import LOAD_UNITS, METRES, SECONDS
from milkrun.formats.moments import parse_written
from milkrun.formats.numbers import CellError, Mark, decimal_mark, is_number, parse_number
from milkrun.formats.table.grid import Grid
from milkrun.formats.table.loads import parse_amount
from milkrun.formats.table.meaning.cell_words import parse_degrees, parse_point
from milkrun.formats.table.meaning.details import joined_address
from milkrun.formats.table.meaning.fields import ADDRESS_PARTS, AXES, POINTS
from milkrun.formats.table.meaning.headers import parse_header, sense_of
from milkrun.formats.table.meaning.layout import Column, Layout
from milkrun.formats.table.meaning.load_guesses import MEASURES, dimension_of, unit_of_dimension
from milkrun.formats.table.meaning.vehicle_columns import PLACES
from milkrun.formats.text import key_of
from milkrun.formats.values import as_text, is_blank
from milkrun.model import Vehicle
from milkrun.model.measures import DURATIONS, Measure, names_measuring

_LENGTHS = {"break_duration", *names_measuring(DURATIONS, Vehicle)}
_RATES = names_measuring((Measure.RATE,), Vehicle)


def give_vehicles(file: FleetFile, grid: Grid, layout: Layout) -> None:
    """Capacities that say what they measure name the fleet's dimensions, if it has none yet."""
    layout.raise_doubts()
    for note in layout.notes():
        file.root.hints.warn(note)
    columns = {field.removeprefix(VEHICLE): each for field, each in layout.by_field.items()}
    amounts = sorted((key for key in columns if key[8:].isdecimal()), key=lambda key: int(key[8:]))
    measures = [_measure(columns[key]) for key in amounts]
    if not file.dimensions and all(measures) and len(set(measures)) == len(measures):
        file.dimensions = tuple(measures)
    places = {
        key: dimension_of(parse_header(columns[key].header), file.dimensions) or int(key[8:])
        for key in amounts
    }
    numbers = [*places.values(), *[1] * ("capacity" in columns)]
    if len(set(numbers)) < len(numbers):
        raise InputError(grid.name, "has two columns for one amount of the capacity")
    reader = _VehicleRows(file, grid, columns, places)
    records = []
    for row, (number, cells) in enumerate(grid.rows):
        if any(cells[len(grid.headers) :]):
            cause = f"has {len(cells)} cells under {len(grid.headers)} headers"
            raise InputError(f"{grid.name}, row {number}", f"{cause}; is a value not quoted?")
        if key_of(cells[0]) in ("total", "totals", "sum") and row == len(grid.rows) - 1:
            continue
        keys = {"id": f"vehicle-{row + 1}"} | reader.keys(row)
        texts = ((c.detail.key, grid.columns[c.position][row]) for c in layout.columns if c.detail)
        keys["details"] = {key: unguarded(as_text(text)) for key, text in texts if as_text(text)}
        records.append(Record(keys, grid.name, f"row {number}"))
    if not records:
        raise InputError(grid.name, "lists no vehicle")
    file.set_vehicles(records)


def _measure(column: Column) -> str:
    if column.unit in LOAD_UNITS:
        return column.into or column.unit
    return next((w for w in parse_header(column.header).words if sense_of(w) in MEASURES), "")


class _VehicleRows:
    def __init__(
        self, file: FleetFile, grid: Grid, columns: dict[str, Column], amounts: dict[str, int]
    ) -> None:
        self._file, self._grid, self._columns, self._amounts = file, grid, columns, amounts
        cells = (cell for each in columns.values() for cell in grid.columns[each.position])
        usual: Mark | None = None if grid.delimiter == ";" else "point"
        self._mark = file.root.hints.decimal or decimal_mark(cells) or usual

    def keys(self, row: int) -> dict[str, Any]:
        keys = {}
        for key, column in self._columns.items():
            value = self._grid.columns[column.position][row]
            value = dict(column.words).get(as_text(value).casefold(), value)
            if not is_blank(value):
                keys[key] = self._at(row, column, partial(self._converted, key, value))
        for place in PLACES:
            if found := _place(keys, f"{place}_"):
                keys[place] = found
        if "shift_start" in keys or "shift_end" in keys:
            keys["shift"] = [keys.pop("shift_start", "00:00"), keys.pop("shift_end", "never")]
        if any(key.startswith("break_") for key in keys):
            column = next(each for key, each in self._columns.items() if key.startswith("break_"))
            keys["breaks"] = [self._at(row, column, lambda: _break(keys))]
        given = {number: keys.pop(key) for key, number in self._amounts.items() if key in keys}
        if given:
            given |= {1: keys["capacity"]} if "capacity" in keys else {}
            keys["capacity"] = [given.get(n, float("inf")) for n in range(1, max(given) + 1)]
        return keys

    def _at(self, row: int, column: Column, read: Callable[[], object]) -> object:
        try:
            return read()
        except CellError as error:
            where = f"{self._grid.name}, row {self._grid.rows[row][0]}, column {column.header}"
            raise InputError(where, str(error)) from None

    def _converted(self, key: str, value: object) -> object:
        """In the units that a fleet file has."""
        column, mark = self._columns[key], self._mark
        unit, time_unit = column.unit, self._file.timeline.unit
        if key.endswith(POINTS):
            return [parse_degrees(each, mark) for each in parse_point(value)]
        if key.endswith(("_lat", "_lon")):
            return parse_degrees(value, mark)
        if key.startswith("capacity") and not any(gap in str(value) for gap in "|;["):
            names = self._file.dimensions[self._amounts.get(key, 1) - 1 :]
            into = column.into or (unit_of_dimension(names[0]) if names else "")
            return parse_amount(value, mark, unit if unit in LOAD_UNITS else "", into)
        if not is_number(value) or key in ("id", "type", "skills", "profile", "territories"):
            return value
        if key.endswith(ADDRESS_PARTS):
            return value
        number = parse_number(value, mark)
        if unit in METRES and key in ("max_distance", "distance_cost"):
            return number * METRES[unit] if key == "max_distance" else number / METRES[unit]
        if unit in SECONDS and key in _RATES:
            return number * time_unit / SECONDS[unit]
        timed = key in _LENGTHS or key.endswith(("_start", "_end"))
        if timed and unit in SECONDS:
            return number * SECONDS[unit] / time_unit
        if key == "shift_end" and time_unit < 3600 and (number <= 24 or 1440 < number <= 2400):
            advice = column.option(VEHICLE + key, "hours")
            raise CellError(f"{number:g} is no time such as 17:30; write one, or add {advice}")
        return number


def _place(keys: dict[str, Any], prefix: str) -> dict[str, object]:
    names = (*AXES, *POINTS, *ADDRESS_PARTS)
    given = {name: keys.pop(prefix + name) for name in names if prefix + name in keys}
    place = {axis: given[axis] for axis in AXES if axis in given}
    for name in POINTS:
        place = dict(zip(name.split("_"), given.get(name, ()), strict=False)) | place
    parts = {part: as_text(given[part]) for part in ADDRESS_PARTS if part in given}
    return place or ({"address": joined_address(parts)} if parts else {})


def _break(keys: dict[str, Any]) -> dict[str, object]:
    """A start and an end with no duration are the break itself."""
    first, last = keys.pop("break_start", None), keys.pop("break_end", None)
    window, duration = keys.pop("break_window", None), keys.pop("break_duration", None)
    if duration is None and first is not None and last is not None:
        begins, ends = (parse_written(each, None).clock or 0.0 for each in (first, last))
        duration, last = f"{(ends - begins) % 86_400:.0f} s", first
    if window is None and first is not None:
        window = [first, first if last is None else last]
    return {"window": window, "duration": duration}
