"""The places in a table's cells: coordinates, or addresses that a geocoder looks up."""

import re

from milkrun.errors import InputError
from milkrun.formats.numbers import parse_number, parse_whole, shown
from milkrun.formats.table.cells import Table
from milkrun.formats.table.meaning.cell_words import parse_degrees, parse_point
from milkrun.formats.table.meaning.details import address_fields, joined_address
from milkrun.formats.table.meaning.fields import AXES, HALVES, POINTS, base_of
from milkrun.formats.table.meaning.layout import Basis, Layout
from milkrun.formats.values import as_text
from milkrun.model import Fleet, Place
from milkrun.travel import Matrix

NEEDS_GEOCODER = "--geocoder URL names a server that looks addresses up"
_FINDABLE = ("address", "postcode", "city")
_NO_POINT: tuple[object, object] = (None, None)
_PLAIN_DEGREES = re.compile(r"-?\d{1,3}(?:\.\d+)?", re.ASCII)
_DOUBTS_SHOWN = 20


def refuse_without_places(layout: Layout) -> None:
    if layout.by_field.keys().isdisjoint((*AXES, *POINTS, *_FINDABLE)) and not any(
        f"{axis}=" in each.advice for each in layout.columns for axis in ("lat", "lon")
    ):
        found = ", ".join(shown(each.header) for each in layout.columns[:30])
        advice = "say which with --column lat=HEADER --column lon=HEADER, or address=HEADER"
        raise InputError(layout.table, f"has no column for the place among {found}; {advice}")


def on_globe(layout: Layout) -> bool:
    fields = layout.by_field.keys()
    return not fields.isdisjoint(("lat", *POINTS)) or fields.isdisjoint(AXES)


def split_points(table: Table) -> None:
    """A column with both coordinates in each cell becomes two."""
    for name in table.fields(*POINTS):
        half, pairs = name.removesuffix(base_of(name)), table.parsed(name, _point, _NO_POINT)
        for at, axis in enumerate(base_of(name).split("_")):
            table.cells[half + axis] = [pair[at] for pair in pairs]
            table.columns[half + axis] = table.columns[name]


def _point(value: object, _: object) -> tuple[object, object]:
    return parse_point(value)


class Places:
    """`doubts` says, by half and row, why an address may have been found in the wrong place."""

    def __init__(self, table: Table, fleet: Fleet) -> None:
        self._table = table
        self.doubts: dict[tuple[str, int], str] = {}
        self._axes = self._needed_axes(fleet)

    def _needed_axes(self, fleet: Fleet) -> tuple[str, ...]:
        table = self._table
        cells, name = table.cells, table.grid.name
        degrees = on_globe(table.layout) or "lon" in cells
        if isinstance(fleet.travel, Matrix):
            axes: tuple[str, ...] = ("index",)
        elif degrees and not fleet.geographic and "x" not in cells:
            given = "lat and lon" if "lat" in cells else "addresses"
            raise InputError(name, f'has {given}, so [travel] needs model = "haversine" or "osrm"')
        else:
            axes = ("lon", "lat") if degrees and fleet.geographic else ("x", "y")
        if "lon" in axes and cells.keys().isdisjoint(axes) and cells.keys() & set(_FINDABLE):
            return axes
        for missing in (axis for axis in axes if axis not in cells):
            found = ", ".join(map(shown, table.grid.headers[:30]))
            advice = f"say which with --column {missing}=HEADER"
            raise InputError(name, f"has no column {missing} among {found}; {advice}")
        return axes

    def read(self, rows: dict[str, list[int]]) -> dict[str, list[Place]]:
        """For each half, the place of every row. Those in `rows` must have one."""
        wanted = [
            (half, row) for half in rows for row in self._without_coordinates(half, rows[half])
        ]
        places = {half: self._given(half) for half in rows}
        for (half, row), place in self._looked_up(wanted).items():
            places[half][row] = place
        return places

    def _without_coordinates(self, half: str, rows: list[int]) -> list[int]:
        """The rows whose address is to be looked up. Others with no coordinates are faulty."""
        table, wanted = self._table, []
        columns = [table.raw(half + axis) for axis in self._axes]
        lacking = {row for cells in columns for row in rows if cells[row] is None}
        for row in sorted(lacking - table.faulty):
            blank = all(cells[row] is None for cells in columns)
            if blank and "lon" in self._axes and any(table.has(half + e, row) for e in _FINDABLE):
                wanted.append(row)
                continue
            names = [half + axis for axis in self._axes if not table.has(half + axis, row)]
            if table.cells.keys().isdisjoint(names) and half + "address" in table.cells:
                names = [half + "address"]
            for name in names:
                table.fault(row, "is empty", name)
        return wanted

    def _given(self, half: str) -> list[Place]:
        table, axes = self._table, self._axes
        if "lon" in axes or "index" in axes:
            xs, ys = (self._degrees(half + axis) for axis in ("lon", "lat"))
        if "lon" not in axes:
            plane = [table.parsed(half + axis, parse_number, 0.0) for axis in "xy"]
            if "index" not in axes or half + "lon" not in table.cells:
                xs, ys = plane
        if "index" in axes or table.cells.keys() >= {each + "index" for each in HALVES}:
            return list(map(Place, xs, ys, table.parsed(f"{half}index", parse_whole, None)))
        return list(map(Place, xs, ys))

    def _degrees(self, name: str) -> list[float]:
        """Few coordinates repeat, but nearly always all of them are plain numbers."""
        texts = list(map(str, self._table.raw(name)))
        if all(map(_PLAIN_DEGREES.fullmatch, texts)):
            return list(map(float, texts))
        return self._table.parsed(name, parse_degrees, 0.0)

    def _looked_up(self, wanted: list[tuple[str, int]]) -> dict[tuple[str, int], Place]:
        table, geocoder = self._table, self._table.hints.geocoder
        if not wanted:
            return {}
        if geocoder is None:
            self._refuse_addresses(wanted)
            return {}
        fields = {half: address_fields(table.columns, half) for half in HALVES}
        addresses = [self._spellings(fields[half], row) for half, row in wanted]
        places = {}
        for (half, row), address, match in zip(
            wanted, addresses, geocoder.locate(addresses), strict=True
        ):
            if match is None:
                advice = "correct it, or give the row's lat and lon"
                table.fault(row, f"{address[0]!r} was not found; {advice}", *fields[half][:2])
                continue
            places[half, row] = Place(match.lon, match.lat)
            if match.doubt:
                self.doubts[half, row] = f"{address[0]!r} {match.doubt}: {match.label}"
        self._tell_doubts()
        return places

    def _spellings(self, fields: list[str], row: int) -> tuple[str, ...]:
        """A further line is most often a flat, which no map has, but may be the street."""
        parts = {field: as_text(self._table.cells[field][row]) for field in fields}
        lines = [parts.pop(field) for field in fields if "." in field]
        first = next((field for field in fields if base_of(field) == "address"), "address")
        texts = (parts, *(parts | {first: line} for line in lines[:1] if line))
        return tuple(" ".join(joined_address(each).split()) for each in texts)

    def _refuse_addresses(self, wanted: list[tuple[str, int]]) -> None:
        table = self._table
        for half in dict(wanted):
            if all(cell is None for cell in table.raw(half + "lat")):
                column = next(table.columns[half + e] for e in _FINDABLE if half + e in table.cells)
                other = f", and {column.ignoring} plans no pickups" if half else ""
                cause = f"has addresses and no coordinates; {NEEDS_GEOCODER}{other}"
                raise InputError(f"{table.grid.name}, column {column.header}", cause)
        for half, row in wanted:
            table.fault(row, f"is empty; {NEEDS_GEOCODER}", half + "lat", half + "lon")

    def _tell_doubts(self) -> None:
        if not self.doubts:
            return
        table = self._table
        lines = [f"row {table.numbers[row]}: {why}" for (_, row), why in self.doubts.items()]
        if (more := len(lines) - _DOUBTS_SHOWN) > 0:
            lines[_DOUBTS_SHOWN:] = [f"and {more} more, which the results have under `geocoding`"]
        top = f"{table.grid.name}: check these matches; a row's own lat and lon replace its match"
        table.hints.warn("\n  ".join((top, *lines)))


def other_way_round(table: Table, half: str) -> str:
    """The remedy for a column of points whose two coordinates were taken in the wrong order."""
    for name, other in (POINTS, POINTS[::-1]):
        if (column := table.columns.get(half + name)) and column.basis is not Basis.CHOSEN:
            return f" If so, add {column.option(half + other)}"
    return ""
