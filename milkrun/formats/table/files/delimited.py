"""Rows from text with commas, semicolons, tabs, bars or spaces between its cells."""

import csv
import io
import re
from collections.abc import Iterator
from itertools import islice

from milkrun.errors import InputError
from milkrun.formats.table.files.header_row import SEARCHED_ROWS, Likeness, likeliest, under_header
from milkrun.formats.table.grid import NO_HEADER, Grid, Row


def from_delimited(text: str, name: str) -> Grid:
    lines = (line.strip(",;\t| \n") for line in io.StringIO(text[: 2**20]))
    head = list(islice(filter(None, lines), SEARCHED_ROWS))

    def merit(delimiter: str) -> tuple[bool, bool, int, int]:
        found = likeliest(line.split(delimiter) for line in head)[0]
        # Spaces also part the words of a header, so they count only where nothing else does.
        if delimiter == " " and not found.has_coordinates:
            found = Likeness()
        return found.has_coordinates, found.has_place, found.known * found.has_place, found.labels

    delimiter = max(",;\t|", key=merit)
    if (
        not merit(delimiter)[0]
        and merit(" ")[0]
        and not any(delimiter in line for line in head[-1:])
    ):
        delimiter = " "
    if any(merit(delimiter)) and (
        grid := under_header(name, list(_rows(text, name, delimiter)), delimiter)
    ):
        return grid
    cause = f"is in no known benchmark format, and {NO_HEADER}" if text.strip() else "is empty"
    raise InputError(name, cause)


def _rows(text: str, name: str, delimiter: str) -> Iterator[Row]:
    if '" ' in text:
        # Spaces after a closing quote are harmless, but the strict reader would stop at them.
        gap = re.escape(delimiter)
        text = re.sub(rf'"(?<=[^"{gap}\s]") +(?={gap}|$)', '"', text, flags=re.MULTILINE)
    reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True, strict=True)
    wrapped = '="' in text
    line = 1
    try:
        for cells in reader:
            stripped = map(str.strip, cells)
            yield line, list(map(_unwrapped, stripped) if wrapped else stripped)
            line = reader.line_num + 1
    except csv.Error as error:
        raise InputError(
            f"{name}, row {line}", f"has a quote that is not closed: {error}"
        ) from None


def _unwrapped(cell: str) -> str:
    """Exports write ="007" to stop a spreadsheet from dropping the zeros."""
    return cell[2:-1] if cell.startswith('="') and cell.endswith('"') else cell
