"""How a table's columns are read, as a value that can be shown and corrected."""

import shlex
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date
from enum import IntEnum
from typing import Any, NamedTuple

from milkrun.errors import InputError
from milkrun.formats.column_choices import IGNORE
from milkrun.formats.table.meaning.fields import spelt


class Basis(IntEnum):
    """Why a column is read as it is. Of two columns for one field, the lower wins."""

    CHOSEN = 0  # the user said so
    NAMED = 1  # the header is our own name
    SURE = 2
    LIKELY = 3  # the user is told of this guess and the next
    POSSIBLE = 4
    OTHER = 5  # no field: a detail, or a doubt


class DetailKey(NamedTuple):
    """`owner` is empty for the order itself, or else `task` or `pickup`."""

    owner: str
    key: str

    def __str__(self) -> str:
        return f"{self.owner}.details.{self.key}".lstrip(".")


@dataclass(frozen=True, slots=True)
class FleetOutline:
    """What the reading of columns must know of a fleet, before that fleet can be read.

    `amounts` is the length of the longest capacity, where that is known.
    """

    dimensions: tuple[str, ...] = ()
    amounts: int | None = None
    vehicles: frozenset[str] = frozenset()
    day: date | None = None
    keeps_goods_apart: bool = False


@dataclass(frozen=True, slots=True)
class Column:
    """A column fills `fields`, is kept as a `detail`, or both. With neither it is ignored.

    Its bare numbers are in `unit`, and a load is converted `into` another. `words` stand for
    values. A column with a `doubt` stops the reading, and each of its `remedies` settles it: they
    are texts for `--column`. `name` is how an option names the column.
    """

    position: int
    header: str
    name: str
    fields: tuple[str, ...] = ()
    detail: DetailKey | None = None
    basis: Basis = Basis.OTHER
    unit: str = ""
    into: str = ""
    notations: frozenset[str] = frozenset()
    words: tuple[tuple[str, str], ...] = ()
    doubt: str = ""
    remedies: tuple[str, ...] = ()
    sample: tuple[str, ...] = ()

    def option(self, field: str, terms: str = "") -> str:
        """The words to type so that this column is read as `field`."""
        return as_option(f"{spelt(field)}={self.name}{':' if terms else ''}{terms}")

    @property
    def ignoring(self) -> str:
        return as_option(f"{IGNORE}={self.name}")

    @property
    def advice(self) -> str:
        return " or ".join(map(as_option, self.remedies))


def as_option(choice: str) -> str:
    if choice.startswith(f"{IGNORE}="):
        return f"--ignore {shlex.quote(choice.partition('=')[2])}"
    return f"--column {shlex.quote(choice)}"


@dataclass(frozen=True, slots=True)
class Layout:
    """Every column of a table, in order. To correct it, read again with more choices."""

    table: str
    columns: tuple[Column, ...]

    @property
    def by_field(self) -> dict[str, Column]:
        return {field: column for column in self.columns for field in column.fields}

    def raise_doubts(self) -> None:
        doubts = [
            f"column {each.header!r} {each.doubt}; add {each.advice}"
            for each in self.columns
            if each.doubt
        ]
        if len(doubts) > 1:
            cause = (
                f"has {len(doubts)} columns that seem to bear on the plan and are not understood"
            )
            raise InputError(self.table, "\n  ".join((f"{cause}:", *doubts)))
        if doubts:
            raise InputError(self.table, doubts[0])

    def notes(self) -> list[str]:
        """What the user did not say, and should know."""
        guessed = [each for each in self.columns if each.basis in (Basis.LIKELY, Basis.POSSIBLE)]
        kept = [
            each
            for each in self.columns
            if each.basis is Basis.OTHER and each.detail and each.sample
        ]
        readings = [f"{each.header!r} as {_fields(each)}" for each in guessed if each.fields]
        notes = {"reading": readings, "keeping as details": [repr(each.header) for each in kept]}
        return [f"{self.table}: {verb} {_listed(each)}" for verb, each in notes.items() if each]

    def document(self) -> dict[str, Any]:
        """As JSON."""
        return {"table": self.table, "columns": list(map(_document, self.columns))}


def _fields(column: Column) -> str:
    return " and ".join(map(spelt, column.fields))


def _listed(items: Sequence[str], most: int = 30) -> str:
    return ", ".join(items[:most]) + (f" and {len(items) - most} more" * (len(items) > most))


def _document(column: Column) -> dict[str, Any]:
    return {
        "position": column.position + 1,
        "header": column.header,
        "name": column.name,
        "fields": list(map(spelt, column.fields)),
        "detail": str(column.detail) if column.detail else None,
        "basis": column.basis.name.lower(),
        "unit": column.unit or None,
        "into": column.into or None,
        "notations": sorted(column.notations),
        "words": dict(column.words),
        "doubt": column.doubt or None,
        "remedies": list(column.remedies),
        "sample": list(column.sample),
    }
