"""A layout in the making."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from functools import cached_property, partial

from milkrun.formats.column_choices import VEHICLE
from milkrun.formats.numbers import CellError
from milkrun.formats.table.grid import Grid
from milkrun.formats.table.meaning import id_columns
from milkrun.formats.table.meaning.cell_words import RowKind
from milkrun.formats.table.meaning.chosen_columns import apply_choices, blank_columns
from milkrun.formats.table.meaning.contents import Contents
from milkrun.formats.table.meaning.details import explicit_key
from milkrun.formats.table.meaning.fields import (
    AXES,
    FIELDS,
    POINTS,
    base_of,
    field_named,
    half_of,
    spelt,
)
from milkrun.formats.table.meaning.guess import DETAIL, Evidence, Guess, doubted
from milkrun.formats.table.meaning.guesses import guess_column
from milkrun.formats.table.meaning.headers import Header, parse_header
from milkrun.formats.table.meaning.layout import Basis, FleetOutline
from milkrun.formats.table.meaning.row_kinds import parse_row_kind
from milkrun.formats.text import Hints

PLACES = (*AXES, *POINTS)


class DraftLayout:
    """The guess at each column, by position. `kept` are details, and `ties` equal rivals."""

    def __init__(self, grid: Grid, fleet: FleetOutline, hints: Hints) -> None:
        self.grid, self.fleet, self.dates = grid, fleet, hints.dates
        self.contents = [Contents(cells) for cells in grid.columns]
        self.columns = blank_columns(grid.headers)
        find = partial(field_named, dimensions=fleet.dimensions)
        choices = [each for each in hints.columns if not each.ours.startswith(VEHICLE)]
        self.kept = apply_choices(self.columns, choices, find, list(map(spelt, FIELDS)))
        self.ties: dict[int, list[int]] = {}
        self.guesses = dict(self._first_guesses())

    def _first_guesses(self) -> Iterator[tuple[int, Guess]]:
        for column, contents in zip(self.columns, self.contents, strict=True):
            at = column.position
            if column.basis is Basis.CHOSEN:
                if column.fields:
                    yield at, Guess(column.fields[0], Basis.CHOSEN)
            elif key := explicit_key(column.header):
                self.columns[at] = replace(column, detail=key, basis=Basis.NAMED)
            elif contents.values or self.grid.headers[at]:
                guess = self.guess_at(at, self.fleet)
                empty = not contents.values and bool(self.grid.rows)
                keeps = not empty or guess.basis is Basis.NAMED or base_of(guess.field) in PLACES
                yield at, guess if keeps and (contents.values or not guess.doubt) else DETAIL

    def guess_at(self, at: int, fleet: FleetOutline) -> Guess:
        text = str(self.grid.headers[at])
        return guess_column(Evidence(text, self.header(at), self.contents[at], fleet, self.dates))

    def header(self, at: int) -> Header:
        return parse_header(str(self.grid.headers[at]))

    def taken_for(self, *names: str, half: str | None = None) -> list[int]:
        """The columns that are taken for one of these, whatever their number."""
        return [
            at
            for at, guess in self.guesses.items()
            if base_of(guess.field) in names and half in (None, half_of(guess.field))
        ]

    def filled(self, positions: list[int]) -> list[int]:
        return [at for at in positions if self.contents[at].values]

    def doubt(self, at: int, why: str, *fields: str) -> None:
        self.guesses[at] = doubted(why, *fields) if self.contents[at].values else DETAIL

    def change(self, at: int, field: str, basis: Basis | None = None) -> None:
        self.guesses[at] = Guess(field, self.guesses[at].basis if basis is None else basis)

    def claim(self, at: int) -> tuple[bool, bool, Basis, bool]:
        basis, whole = self.guesses[at].basis, "address" in self.header(at).words
        return basis is not Basis.CHOSEN, not self.contents[at].values, basis, not whole

    @cached_property
    def places(self) -> list[object]:
        """What each row has for a place. Ask once the columns of places are settled."""
        positions = self.taken_for(*PLACES, "address", "postcode", half="")
        columns = [id_columns.texts_of(self.grid.columns[at]) for at in positions]
        rows = zip(*columns, strict=True) if columns else [()] * len(self.grid.rows)
        return [place if any(place) else None for place in rows]

    @cached_property
    def kinds(self) -> list[RowKind | None]:
        for at in self.taken_for("kind"):
            texts, known = id_columns.texts_of(self.grid.columns[at]), {}
            for text in set(texts):
                with suppress(CellError):
                    known[text] = parse_row_kind(text, self.columns[at])
            return list(map(known.get, texts))
        return [None] * len(self.grid.rows)
