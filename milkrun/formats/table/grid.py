"""Rows of cells under a header."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

MAX_COLUMNS = 500
UNCALCULATED = "#uncalculated "  # stands before a formula that has no result
NO_HEADER = "no row has the headers of a table of orders: lat and lon, x and y, or an address"

Row = tuple[int, list[object]]


@dataclass(frozen=True)
class Grid:
    """Each row has the number that an editor shows for it. `delimiter` is set for text.

    Rows that share a number are the lines of one record. `vehicles` came in the same file.
    """

    name: str
    headers: list[object]
    rows: list[Row]
    delimiter: str = ""
    vehicles: Grid | None = None

    @cached_property
    def columns(self) -> list[list[object]]:
        """The cells under each header. A row that ends early has None in the rest."""
        rows = [cells for _, cells in self.rows]
        return [
            [cells[at] if at < len(cells) else None for cells in rows]
            for at in range(len(self.headers))
        ]
