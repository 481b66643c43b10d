"""The columns that are the user's own text."""

import re

from milkrun.formats.formulas import unguarded
from milkrun.formats.text import key_of
from milkrun.formats.values import as_text
from milkrun.model.details import Details

EXPLICIT = re.compile(r"(?:(task|pickup)[._])?details[._](.+)", re.DOTALL)
_USUAL = {"name": "name", "customer": "name", "address": "address", "phone": "phone"}
_USUAL |= {"notes": "notes", "note": "notes"}


def detail_key(header: str) -> tuple[str, str]:
    """Whose detail a column is (the order's, its task's or its pickup's), and its key."""
    if found := EXPLICIT.fullmatch(header):
        return found[1] or "", found[2]
    return "", _USUAL.get(key_of(header), " ".join(header.split())[:100])


def details_of(row: list[object], columns: dict[tuple[str, str], int], owner: str) -> Details:
    cells = ((key, row[at]) for (of, key), at in columns.items() if of == owner and at < len(row))
    return tuple(sorted((key, text) for key, cell in cells if (text := unguarded(as_text(cell)))))
