"""Typed access to a table's cells, gathering every fault instead of stopping at the first."""

import re
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from math import isclose
from typing import TypeVar

from milkrun.errors import InputError
from milkrun.formats.numbers import CellError, Mark, decimal_mark, parse_number
from milkrun.formats.table.columns import match_columns
from milkrun.formats.table.details import detail_key, details_of
from milkrun.formats.table.grid import Grid, Row
from milkrun.formats.text import Hints, key_of
from milkrun.formats.values import is_blank, split_list, split_ranges
from milkrun.model.details import Details

T = TypeVar("T")

_TOTAL = {"total", "totals", "grandtotal", "sum", "summe", "gesamt", "totaal", "totale"}
_NAMES = {
    "id",
    "skills",
    "vehicle",
    "job_type",
    "site",
    "pickup_site",
    "splittable",
    "date",
    "abandoned",
}


class Table:
    """A grid whose columns are known."""

    def __init__(self, grid: Grid, dimensions: Sequence[str], hints: Hints) -> None:
        self.grid = grid
        self.columns, unused = match_columns(grid.headers, dimensions, grid.name, self._has_digits)
        if unused:
            hints.warn(f"{grid.name}: keeping as details the columns {', '.join(unused)}")
        used = {column.position for column in self.columns.values()}
        self.details = {
            detail_key(str(header)): position
            for position, header in enumerate(grid.headers)
            if header and position not in used
        }
        guesses = [
            f"{each.header!r} as {key}"
            for key, each in self.columns.items()
            if each.loose and not self._is_slot(key)
        ]
        if guesses:
            hints.warn(f"{grid.name}: reading {', '.join(guesses)}")
        # Some programs end every row with a separator; one row that is longer than the rest is
        # another matter.
        self.usual_width = max(
            len(grid.headers), min((len(row) for _, row in grid.rows), default=0)
        )
        if grid.rows and self._is_total(grid.rows[-1], grid.rows[:-1]):
            hints.warn(f"{grid.name}: ignoring the totals in row {grid.rows[-1][0]}")
            self.grid = replace(grid, rows=grid.rows[:-1])
        self.faults: list[tuple[int, str, str]] = []
        numeric = {name: self.values(name) for name in self.columns if name not in _NAMES}
        overall = decimal_mark(value for values in numeric.values() for value in values)
        self._marks = {
            name: hints.decimal or decimal_mark(values) or self._likely_mark(values, overall)
            for name, values in numeric.items()
        }

    @property
    def has_slots(self) -> bool:
        return "window" in self.columns and "slot" in key_of(self.columns["window"].header)

    def _is_slot(self, name: str) -> bool:
        return name == "window" and self.has_slots and "booked" in self.columns

    def _has_digits(self, position: int) -> bool:
        cells = (cell for _, row in self.grid.rows for cell in row[position : position + 1])
        return any(re.search(r"\d", str(cell)) for cell in cells)

    def _is_total(self, last: Row, others: list[Row]) -> bool:
        """A customer may be called Total too, but has a place of its own."""
        axis = next((name for name in ("lat", "x", "index") if name in self.columns), None)
        if axis is None or not any(key_of(cell) in _TOTAL for cell in last[1]):
            return False
        if not Cells(self, last).has(axis):
            return True
        with suppress(CellError):
            cells = (Cells(self, row).raw(axis) for row in (last, *others))
            total, *parts = (parse_number(each or 0, None, grouping=False) for each in cells)
            return len(parts) > 1 and isclose(total, sum(parts), rel_tol=1e-5)
        return False

    def _likely_mark(self, values: list[object], overall: Mark | None) -> Mark | None:
        """For a column that does not show its own decimal mark."""
        if overall == "comma":
            return overall
        # Semicolons hint at decimal commas, so points elsewhere in the file settle nothing.
        has_comma = any("," in value for value in values if isinstance(value, str))
        if self.grid.delimiter == ";":
            return None if has_comma else overall
        return overall if has_comma else "point"

    def mark(self, name: str) -> Mark | None:
        return self._marks.get(name)

    def values(self, *names: str) -> list[object]:
        """The single values in these columns, with lists and ranges taken apart.

        A text that is repeated in its column is given once.
        """
        found: list[object] = []
        for name in filter(self.columns.__contains__, names):
            cells = [Cells(self, row).raw(name) for row in self.grid.rows]
            texts = dict.fromkeys(cell for cell in cells if isinstance(cell, str))
            for value in (*texts, *(cell for cell in cells if not isinstance(cell, str))):
                found += () if is_blank(value) else _parts(name, value)
        return found

    def raise_faults(self) -> None:
        places = [
            (f"row {row}, column {column}" if column else f"row {row}", cause)
            for row, column, cause in self.faults
        ]
        if len(places) == 1:
            raise InputError(f"{self.grid.name}, {places[0][0]}", places[0][1])
        if places:
            listed = "".join(f"\n  {place}: {cause}" for place, cause in places)
            raise InputError(self.grid.name, f"has {len(places)} faults:{listed}")


def _parts(name: str, value: object) -> Iterator[object]:
    if not name.endswith("window"):
        yield from split_list(value)
        return
    with suppress(CellError):
        for ends in split_ranges(value):
            yield from ends


class Cells:
    """One row of a table."""

    def __init__(self, table: Table, row: Row) -> None:
        self.table = table
        self.number, self._values = row
        self.faulty = False

    def raw(self, name: str) -> object:
        column = self.table.columns.get(name)
        if column is None or column.position >= len(self._values):
            return None
        return self._values[column.position]

    def details(self, owner: str) -> Details:
        return details_of(self._values, self.table.details, owner)

    def has(self, name: str) -> bool:
        return name in self.table.columns and not is_blank(self.raw(name))

    def get(self, name: str, parse: Callable[[object, Mark | None], T], default: T) -> T:
        """The parsed cell. It is `default` when it is blank, and also after noting a fault."""
        if not self.has(name):
            return default
        try:
            return parse(self.raw(name), self.table.mark(name))
        except CellError as error:
            self.fault(str(error), name)
            return default

    def fault(self, cause: str, *names: str) -> None:
        columns = self.table.columns
        headers = " and ".join(columns[name].header for name in names if name in columns)
        self.table.faults.append((self.number, headers or next(iter(names), ""), cause))
        self.faulty = True

    def fits_header(self) -> bool:
        """A separator inside a value shifts the cells after it into the wrong columns."""
        grid = self.table.grid
        width = len(grid.headers)
        if grid.delimiter and (
            any(self._values[width:]) or len(self._values) > self.table.usual_width
        ):
            hint = f"is a value with {grid.delimiter!r} in it not quoted?"
            self.fault(f"has {len(self._values)} cells under {width} headers; {hint}")
        return not self.faulty
