"""Opens a grid as a table, and tells the user what may surprise them about its reading."""

import re
from collections.abc import Iterator

from milkrun.formats.numbers import is_number
from milkrun.formats.table.cells import Table
from milkrun.formats.table.grid import Grid
from milkrun.formats.table.meaning.fields import AMOUNTS, base_of
from milkrun.formats.table.meaning.headers import parse_header
from milkrun.formats.table.meaning.layout import FleetOutline, Layout
from milkrun.formats.table.meaning.matching import read_layout
from milkrun.formats.table.places import refuse_without_places
from milkrun.formats.text import Hints
from milkrun.formats.values import as_text, is_blank

_CANCELLED = re.compile("cancell?ed", re.IGNORECASE)
_NO = ("no", "false", "0")


def read_table(grid: Grid, fleet: FleetOutline, hints: Hints) -> Table:
    """Refuses a table that has a column which is not understood."""
    layout = read_layout(grid, fleet, hints)
    refuse_without_places(layout)
    layout.raise_doubts()
    for note in (*layout.notes(), *_no_load(layout, fleet), *_cancelled(grid, layout)):
        hints.warn(note)
    return Table(grid, layout, hints)


def _no_load(layout: Layout, fleet: FleetOutline) -> Iterator[str]:
    """Nothing tells a count of goods under an unknown word from any other number."""
    if fleet.amounts and not any(base_of(field) in AMOUNTS for field in layout.by_field):
        numbers = (c for c in layout.columns if c.detail and all(map(is_number, c.sample or "?")))
        if column := next((each for each in numbers if parse_header(each.header).unknown), None):
            advice = f"if one is, say so as by {column.option('load')}"
            yield f"{layout.table}: no column is read as a load; {advice}"


def _cancelled(grid: Grid, layout: Layout) -> Iterator[str]:
    for column in layout.columns:
        marks = _CANCELLED.search(column.header)
        if column.detail and (marks or "status" in parse_header(column.header).words):
            for (number, _), cell in zip(grid.rows, grid.columns[column.position], strict=True):
                text = "" if is_blank(cell) else as_text(cell)
                if (text and text.lower() not in _NO) if marks else _CANCELLED.fullmatch(text):
                    where = f"{grid.name}, row {number}, column {column.header}"
                    yield f"{where}: a cancelled order is planned like any other; delete such rows"
                    return
