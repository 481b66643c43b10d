"""Rows from an .xlsx workbook."""

import io
import re
import unicodedata
import warnings
import zipfile
from collections.abc import Iterator
from dataclasses import replace
from datetime import datetime
from typing import Any

import openpyxl

from milkrun.errors import InputError
from milkrun.formats.table.files.header_row import likeness, under_header
from milkrun.formats.table.grid import MAX_COLUMNS, NO_HEADER, UNCALCULATED, Grid, Row
from milkrun.formats.table.meaning.headers import parse_header
from milkrun.formats.table.meaning.vehicle_columns import describes_vehicles
from milkrun.formats.table.meaning.vocabulary import Sense
from milkrun.formats.text import MAX_FILE_BYTES

_FORMULA = re.compile(rb"[<:]f[ >/]")
_MAX_ROWS = 1_048_576


def from_workbook(data: bytes, name: str, sheet: str | None) -> Grid:
    """The named worksheet, or else the one visible sheet of orders, with any sheet of vehicles."""
    grids = _grids(data, name, sheet)
    fleets = [title for title in grids if title != sheet and _lists_vehicles(title, grids[title])]
    titles = [sheet] if sheet else [title for title in grids if title not in fleets] or fleets
    titles = _likeliest([title for title in titles if title in grids], grids)
    if len(titles) > 1:
        raise InputError(name, f"has orders on sheets {', '.join(titles)}; choose with --sheet")
    if not titles:
        raise InputError(name, NO_HEADER)
    others = [title for title in fleets if title != titles[0]]
    vehicles = _as_one(others, grids, name) if others else None
    return replace(grids[titles[0]], vehicles=vehicles)


def vehicles_of_workbook(data: bytes, name: str) -> Grid:
    grids = _grids(data, name, None)
    titles = [title for title in grids if _lists_vehicles(title, grids[title])] or list(grids)
    if not titles:
        raise InputError(name, "has no sheet with a table of vehicles")
    return _as_one(titles, grids, name)


def _as_one(titles: list[str], grids: dict[str, Grid], name: str) -> Grid:
    """Beside a list of drivers, the sheet that has the capacities and shifts is the fleet."""
    title = max(titles, key=lambda each: describes_vehicles(grids[each].headers))
    return replace(grids[title], name=f"{name}, sheet {title}")


def _lists_vehicles(title: str, grid: Grid) -> bool:
    words = parse_header(title)
    named = words.has(Sense.VEHICLE, Sense.DRIVER) or "fleet" in words.words
    if words.has(Sense.ORDER, Sense.JOB, Sense.DELIVERY) or (named and words.number):
        return False
    return named or describes_vehicles(grid.headers)


def _likeliest(titles: list[str], grids: dict[str, Grid]) -> list[str]:
    """A book may also list its customers' addresses, or its depots."""

    def merit(title: str) -> tuple[bool, ...]:
        found, words = likeness(grids[title].headers), parse_header(title)
        return found.has_place, not words.has(Sense.DEPOT), found.has_coordinates

    return [title for title in titles if merit(title) == max(map(merit, titles))]


def _grids(data: bytes, name: str, chosen: str | None) -> dict[str, Grid]:
    try:
        with warnings.catch_warnings(action="ignore"):
            sheets = dict(_sheets(data, name, chosen))
    except InputError:
        raise
    except Exception as error:
        # A damaged archive can fail in openpyxl, zipfile, zlib or the XML parser, in many ways.
        raise InputError(name, f"is not a readable .xlsx workbook: {error}") from error
    return {title: grid for title, rows in sheets.items() if (grid := under_header(name, rows))}


def _sheets(data: bytes, name: str, chosen: str | None) -> Iterator[tuple[str, list[Row]]]:
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        if sum(member.file_size for member in archive.infolist()) > MAX_FILE_BYTES:
            raise InputError(name, f"unpacks to more than {MAX_FILE_BYTES // 2**20} MB")
        parts = [part for part in archive.namelist() if "worksheets/" in part]
        calculates = any(_FORMULA.search(archive.read(part)) for part in parts)
    values = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True)
    # Only a second reading shows which cells are formulas, and it doubles the time.
    formulas = openpyxl.load_workbook(io.BytesIO(data), read_only=True) if calculates else None
    if chosen is not None and chosen not in values.sheetnames:
        raise InputError(name, f"has no sheet {chosen!r}, only {', '.join(values.sheetnames)}")
    for sheet in values.worksheets:
        if sheet.title == chosen or sheet.sheet_state == "visible":
            own = _filled_rows(sheet)
            pairs = (
                zip(own, _filled_rows(formulas[sheet.title]), strict=True)
                if formulas
                else ((row, row) for row in own)
            )
            rows = enumerate((list(map(_value, *pair)) for pair in pairs), 1)
            yield sheet.title, [(number, cells) for number, cells in rows if cells]


def _filled_rows(sheet: Any) -> Iterator[Any]:
    # Some programs state a wrong extent, which would cut rows off.
    sheet.reset_dimensions()
    for _, row in zip(range(_MAX_ROWS), sheet.iter_rows(), strict=False):
        yield row[:MAX_COLUMNS]


def _value(cell: Any, source: Any) -> object:
    value = cell.value
    if value is None:
        # A formula that no spreadsheet has calculated must not pass for an empty cell.
        uncalculated = source.data_type == "f" and cell.data_type == "n"
        return f"{UNCALCULATED}{source.value}" if uncalculated else None
    if isinstance(value, str):
        return unicodedata.normalize("NFC", value).strip()
    layout = (cell.number_format or "").lower()
    if isinstance(value, datetime) and "h" not in layout and value.time() == datetime.min.time():
        return value.date()
    if type(value) is int and re.fullmatch("00+", layout):
        return str(value).zfill(len(layout))
    return value
