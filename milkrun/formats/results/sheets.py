"""Tables as the worksheets of an .xlsx workbook."""

import io
import re
from collections.abc import Iterable, Mapping, Sequence
from datetime import datetime, timedelta
from typing import Any

import openpyxl
from openpyxl.cell import WriteOnlyCell
from openpyxl.styles import Font
from openpyxl.utils import get_column_letter

Sheet = tuple[Sequence[str], Iterable[Sequence[object]]]

_MAX_TITLE = 31
_NOT_IN_TITLES = re.compile(r"[\\/*?:\[\]]|^'|'$")
_NOT_IN_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")
_LAYOUTS = {datetime: "yyyy-mm-dd hh:mm", timedelta: "[hh]:mm"}
_WIDTHS = (8, 50)


def workbook_bytes(sheets: Mapping[str, Sheet] | Iterable[tuple[str, Sheet]]) -> bytes:
    """Each sheet is its headers and its rows. Text is stored as text, and so never runs."""
    book = openpyxl.Workbook(write_only=True)
    taken = {"history"}  # Excel keeps this title for itself
    for name, (headers, rows) in sheets.items() if isinstance(sheets, Mapping) else sheets:
        sheet = book.create_sheet(_free_title(name, taken))
        body = list(rows)
        for number, column in enumerate(zip(headers, *body[:200], strict=False), 1):
            longest = max(len(str(value or "")) for value in column)
            width = min(max(longest + 2, _WIDTHS[0]), _WIDTHS[1])
            sheet.column_dimensions[get_column_letter(number)].width = width
        sheet.freeze_panes = "A2"
        top = [_cell(sheet, header) for header in headers]
        for cell in top:
            cell.font = Font(bold=True)
        sheet.append(top)
        for row in body:
            sheet.append([_cell(sheet, value) for value in row])
    book.save(data := io.BytesIO())
    return data.getvalue()


def _free_title(name: str, taken: set[str]) -> str:
    stem = _NOT_IN_TITLES.sub("_", _NOT_IN_XML.sub("", name)[:_MAX_TITLE]) or "_"
    title, number = stem, 1
    while title.casefold() in taken:
        number += 1
        title = f"{stem[: _MAX_TITLE - len(str(number)) - 3]} ({number})"
    taken.add(title.casefold())
    return title


def _cell(sheet: Any, value: Any) -> Any:
    if isinstance(value, str):
        cell = WriteOnlyCell(sheet, _NOT_IN_XML.sub("\ufffd", value))
        cell.data_type = "s"
        return cell
    cell = WriteOnlyCell(sheet, value)
    if type(value) in _LAYOUTS:
        cell.number_format = _LAYOUTS[type(value)]
    return cell
