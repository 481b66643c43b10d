"""Finds the row of headers, which may stand under a title."""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

from milkrun.errors import InputError
from milkrun.formats.formulas import unguarded
from milkrun.formats.numbers import is_number
from milkrun.formats.table.grid import MAX_COLUMNS, Grid, Row
from milkrun.formats.table.meaning.headers import parse_header
from milkrun.formats.table.meaning.vocabulary import Sense
from milkrun.formats.values import as_text

SEARCHED_ROWS = 50
_AXES = ({Sense.LAT, Sense.LON}, {Sense.X, Sense.Y}, {Sense.INDEX})
_PLACES = {Sense.ADDRESS, Sense.POSTCODE, Sense.POINT, Sense.PLACE}.union(*_AXES)


class Likeness(NamedTuple):
    """How much a row is like the headers of a table. The greater of two is the likelier."""

    has_place: bool = False
    known: int = 0
    labels: int = 0
    has_coordinates: bool = False


def likeness(cells: Sequence[object]) -> Likeness:
    filled = [cell for cell in cells[:MAX_COLUMNS] if cell not in (None, "")]
    labels = [cell for cell in filled if isinstance(cell, str) and not is_number(cell)]
    headers = (parse_header(label, remarks=False) for label in labels if len(label) < 100)
    known = [each for each in headers if each.senses and not each.unknown]
    senses = set().union(*(each.senses for each in known))
    coordinates = len(known) > 1 and any(axes <= senses for axes in _AXES)
    placed = not senses.isdisjoint(_PLACES) and (len(known) > 1 or len(labels) == len(filled))
    return Likeness(placed, len(known), len(labels) * (len(labels) == len(filled)), coordinates)


def likeliest(rows: Iterable[Sequence[object]]) -> tuple[Likeness, int]:
    """The likeness and the position of the first of the best rows."""
    best = (Likeness(), 0)
    for position, cells in enumerate(rows):
        found = likeness(cells)
        if _weight(found) > _weight(best[0]):
            best = (found, position)
        if found.has_coordinates or (found.has_place and found.known > 3):
            break
    return best


def _weight(found: Likeness) -> tuple[int, ...]:
    """Where no word names a place, the headers may be in a language that milkrun does not know."""
    return (1, found.known, found.labels) if found.has_place else (0, found.labels)


def under_header(name: str, rows: list[Row], delimiter: str = "") -> Grid | None:
    """Leaves out what is above the header, empty rows, comments and repeats of the header."""
    filled = [row for row in rows if row[1].count(None) + row[1].count("") < len(row[1])]
    found, position = likeliest(cells for _, cells in filled[:SEARCHED_ROWS])
    body = filled[position + 1 :]
    if not (found.has_place or (found.labels > 1 and body)):
        return None
    headers = filled[position][1]
    if any(headers[MAX_COLUMNS:]):
        raise InputError(name, f"has {len(headers)} columns; the limit is {MAX_COLUMNS}")
    kept = [row for row in body if row[1] != headers and not _is_decoration(row[1])]
    return Grid(name, [unguarded(as_text(each)) for each in headers[:MAX_COLUMNS]], kept, delimiter)


def _is_decoration(cells: list[object]) -> bool:
    return str(cells[0]).startswith("# ") and all(cell in (None, "") for cell in cells[1:])
