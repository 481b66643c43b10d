"""A table's cells by the fields that they fill, read a column at a time.

Every fault is gathered, instead of stopping at the first.
"""

from collections.abc import Callable, Hashable, Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from math import isclose
from typing import Any, TypeVar

from milkrun.errors import InputError
from milkrun.formats.numbers import CellError, Mark, decimal_mark, parse_number
from milkrun.formats.table.grid import Grid
from milkrun.formats.table.meaning.cell_words import ANY_TIME, split_measure
from milkrun.formats.table.meaning.fields import AMOUNTS, AXES, LENGTHS, MOMENTS, POINTS, base_of
from milkrun.formats.table.meaning.layout import Column, Layout
from milkrun.formats.text import Hints, key_of
from milkrun.formats.values import as_text, blanks_as_none, is_blank, split_list, split_ranges
from milkrun.model import Order
from milkrun.model.measures import Measure, names_measuring

T = TypeVar("T")

_TOTAL = {"total", "totals", "grandtotal", "sum", "summe", "gesamt", "totaal", "totale"}
_NUMBERS = (Measure.NUMBER, Measure.FACTOR, Measure.RATE, Measure.LIMIT, Measure.DISTANCE_LIMIT)
_NUMERIC = {*AXES, *AMOUNTS, *LENGTHS, *MOMENTS, "priority", *names_measuring(_NUMBERS, Order)}


class Table:
    """A grid whose columns are known. Rows are counted from 0, and `numbers` are the editor's.

    `cells` has a list for each field, with None for a blank.
    """

    def __init__(self, grid: Grid, layout: Layout, hints: Hints) -> None:
        self.layout, self.hints = layout, hints
        self.columns = layout.by_field
        if grid.rows and self._ends_with_totals(grid):
            hints.warn(f"{grid.name}: ignoring the totals in row {grid.rows[-1][0]}")
            grid = replace(grid, rows=grid.rows[:-1])
        self.grid = grid
        self.numbers = [number for number, _ in grid.rows]
        self.faulty: set[int] = set()
        self._faults: list[tuple[int, str, str]] = []
        self._marks: dict[str, Mark | None] = {}
        self._shifted = set(self._rows_too_long())
        self.cells = {
            field: _as_meant(grid.columns[column.position], field, column)
            for field, column in self.columns.items()
        }

    def __len__(self) -> int:
        return len(self.numbers)

    def _ends_with_totals(self, grid: Grid) -> bool:
        """A customer may be called Total too, but has a place of its own."""
        places = ("lat", "x", "index", *POINTS, "address")
        axis = next((self.columns[name] for name in places if name in self.columns), None)
        if axis is None or not any(key_of(cell) in _TOTAL for cell in grid.rows[-1][1]):
            return False
        *parts, total = grid.columns[axis.position]
        if is_blank(total) or key_of(total) in _TOTAL:
            return True
        with suppress(CellError):
            last, *rest = (
                parse_number(each or 0, None, grouping=False) for each in (total, *parts)
            )
            return len(rest) > 1 and isclose(last, sum(rest), rel_tol=1e-5)
        return False

    def _rows_too_long(self) -> Iterator[int]:
        """A separator inside a value shifts the cells after it into the wrong columns."""
        grid, width = self.grid, len(self.grid.headers)
        # Some programs end every row with a separator; one row that is longer than the rest is
        # another matter.
        usual = max(width, min((len(cells) for _, cells in grid.rows), default=0))
        for row, (number, cells) in enumerate(grid.rows if grid.delimiter else ()):
            if len(cells) > width and (any(cells[width:]) or len(cells) > usual):
                hint = f"is a value with {grid.delimiter!r} in it not quoted?"
                cause = f"has {len(cells)} cells under {width} headers; {hint}"
                self._faults.append((number, "", cause))
                self.faulty.add(row)
                yield row

    def find_marks(self) -> None:
        """Settles the decimal mark of each column. Call it before any number is parsed."""
        numeric = {name: self.values(name) for name in self.cells if base_of(name) in _NUMERIC}
        overall = decimal_mark(value for values in numeric.values() for value in values)
        for name, values in numeric.items():
            mark = self.hints.decimal or decimal_mark(values)
            self._marks[name] = mark or self._likely_mark(values, overall)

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

    def fields(self, *bases: str) -> list[str]:
        """The fields of these kinds that the table has, of either half and any number."""
        return [name for name in self.cells if base_of(name) in bases]

    def raw(self, name: str) -> Sequence[object]:
        return self.cells.get(name) or [None] * len(self)

    def has(self, name: str, row: int) -> bool:
        return name in self.cells and self.cells[name][row] is not None

    def values(self, *names: str) -> list[object]:
        """The different single values in these columns, with lists and ranges taken apart."""
        found: list[object] = []
        for name in filter(self.cells.__contains__, names):
            cells = self.cells[name]
            different = dict(zip(_keys(cells), cells, strict=True)).values()
            filled = [value for value in different if value is not None]
            found += filled if base_of(name) in AXES else _parts(base_of(name), filled)
        return found

    def parsed(
        self,
        name: str,
        parse: Callable[..., T],
        default: T,
        beside: Sequence[Hashable] | None = None,
    ) -> list[T]:
        """Each cell parsed with the column's mark, and with its row's value of `beside`, if any.

        A blank gives `default`, and so does a fault. Most tables repeat a few values over and
        over, so each is parsed once.
        """
        if name not in self.cells:
            return [default] * len(self)
        cells, mark = self.cells[name], self.mark(name)
        keys: Sequence[Any] = _keys(cells)
        if beside is not None:
            keys = list(zip(keys, beside, strict=True))
        known: dict[Hashable, T] = {}
        errors: dict[Hashable, str] = {}
        for key, value in dict(zip(keys, cells, strict=True)).items():
            try:
                if value is None:
                    known[key] = default
                else:
                    known[key] = (
                        parse(value, mark) if beside is None else parse(value, mark, key[1])
                    )
            except CellError as error:
                known[key], errors[key] = default, str(error)
        for row, key in enumerate(keys if errors else ()):
            if key in errors:
                self.fault(row, errors[key], name)
        return list(map(known.__getitem__, keys))

    def fault(self, row: int, cause: str, *names: str) -> None:
        if row not in self._shifted:
            headers = dict.fromkeys(
                self.columns[name].header for name in names if name in self.columns
            )
            where = " and ".join(headers) or next(iter(names), "")
            self._faults.append((self.numbers[row], where, cause))
            self.faulty.add(row)

    def raise_faults(self) -> None:
        places = [
            (f"row {row}, column {column}" if column else f"row {row}", cause)
            for row, column, cause in sorted(dict.fromkeys(self._faults), key=lambda each: each[0])
        ]
        if len(places) == 1:
            raise InputError(f"{self.grid.name}, {places[0][0]}", places[0][1])
        if places:
            listed = "".join(f"\n  {place}: {cause}" for place, cause in places)
            raise InputError(self.grid.name, f"has {len(places)} faults:{listed}")


def _keys(cells: Sequence[object]) -> Sequence[Hashable]:
    """A list cannot be a key, and True would pass for 1."""
    if {bool, list, dict}.isdisjoint(map(type, cells)):
        return cells
    return [cell if isinstance(cell, str) else (repr(cell),) for cell in cells]


def _as_meant(cells: list[object], field: str, column: Column) -> list[object]:
    if field == "id":  # `NA` and `-` can be ids
        return [None if cell == "" else cell for cell in cells]
    words = {} if field == "kind" else dict(column.words)
    if base_of(field) in MOMENTS:
        words = dict.fromkeys(ANY_TIME, "") | words
    if not words:
        return blanks_as_none(cells)
    keys = _keys(cells)
    meant = dict(zip(keys, cells, strict=True))
    for key, value in meant.items():
        value = words.get(as_text(value).casefold(), value)
        meant[key] = None if is_blank(value) else value
    return list(map(meant.__getitem__, keys))


def _parts(name: str, values: list[object]) -> Iterator[object]:
    for value in values:
        if name == "window":
            with suppress(CellError):
                yield from (end for ends in split_ranges(value) for end in ends)
        elif name in AMOUNTS:
            yield from (split_measure(part)[0] for part in split_list(value))
        else:
            yield from split_list(value)
