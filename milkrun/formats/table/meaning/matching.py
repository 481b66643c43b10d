"""Weighs the guesses at a table's columns against each other, which gives its layout."""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from datetime import date
from functools import cached_property, partial

from milkrun.formats.column_choices import IGNORE, VEHICLE
from milkrun.formats.measuring_units import LOAD_UNITS, SECONDS, conversion
from milkrun.formats.numbers import CellError
from milkrun.formats.table.grid import Grid
from milkrun.formats.table.meaning import id_columns
from milkrun.formats.table.meaning.cell_words import RowKind
from milkrun.formats.table.meaning.chosen_columns import apply_choices, blank_columns
from milkrun.formats.table.meaning.contents import Contents, Holds
from milkrun.formats.table.meaning.details import explicit_key, with_detail_keys
from milkrun.formats.table.meaning.fields import (
    ADDRESS_PARTS,
    AMOUNTS,
    AXES,
    DATES,
    FIELDS,
    HALVES,
    PICKUP,
    POINTS,
    WINDOW_ENDS,
    base_of,
    field_named,
    half_of,
    number_of,
    numbered,
    spelt,
)
from milkrun.formats.table.meaning.guess import DETAIL, Evidence, Guess, doubted
from milkrun.formats.table.meaning.guesses import guess_column
from milkrun.formats.table.meaning.headers import Header, parse_header
from milkrun.formats.table.meaning.layout import Basis, Column, FleetOutline, Layout
from milkrun.formats.table.meaning.load_guesses import unit_of_dimension
from milkrun.formats.table.meaning.row_kinds import parse_row_kind
from milkrun.formats.table.meaning.vocabulary import Sense
from milkrun.formats.text import Hints

_SHOWN = 3
_PLACES = (*AXES, *POINTS)
_EITHER_END = (("latest", ""), ("earliest", ""))
_PARTNERS = {"earliest": "latest", "latest": "earliest", "lat": "lon", "lon": "lat"}
_LINKING = (Sense.ID, Sense.ORDER, Sense.JOB, Sense.DELIVERY, Sense.PICKUP, Sense.TO, Sense.FROM)


def read_layout(grid: Grid, fleet: FleetOutline, hints: Hints) -> Layout:
    """A column that is not understood is no error yet, but has a doubt."""
    return _Matching(grid, fleet, hints).layout()


def lists_items(headers: Sequence[object]) -> bool:
    return any(parse_header(str(each)).has(Sense.ITEM, Sense.PIECES) for each in headers)


class _Matching:
    def __init__(self, grid: Grid, fleet: FleetOutline, hints: Hints) -> None:
        self._grid, self._fleet, self._dates = grid, fleet, hints.dates
        self._contents = [Contents(cells) for cells in grid.columns]
        self._columns = blank_columns(grid.headers)
        find = partial(field_named, dimensions=fleet.dimensions)
        choices = [each for each in hints.columns if not each.ours.startswith(VEHICLE)]
        self._kept = apply_choices(self._columns, choices, find, list(map(spelt, FIELDS)))
        self._guesses = dict(self._first_guesses())

    def _first_guesses(self) -> Iterator[tuple[int, Guess]]:
        for column, contents in zip(self._columns, self._contents, strict=True):
            at = column.position
            if column.basis is Basis.CHOSEN:
                if column.fields:
                    yield at, Guess(column.fields[0], Basis.CHOSEN)
            elif key := explicit_key(column.header):
                self._columns[at] = replace(column, detail=key, basis=Basis.NAMED)
            elif contents.values or self._grid.headers[at]:
                guess = self._guess(at, self._fleet)
                empty = not contents.values and bool(self._grid.rows)
                keeps = not empty or guess.basis is Basis.NAMED or base_of(guess.field) in _PLACES
                yield at, guess if keeps and (guess.field or not empty) else DETAIL

    def _guess(self, at: int, fleet: FleetOutline) -> Guess:
        text = str(self._grid.headers[at])
        return guess_column(
            Evidence(text, self._header(at), self._contents[at], fleet, self._dates)
        )

    def _header(self, at: int) -> Header:
        return parse_header(str(self._grid.headers[at]))

    def _with(self, *names: str, half: str | None = None) -> list[int]:
        """The columns that are taken for one of these, whatever their number."""
        return [
            at
            for at, guess in self._guesses.items()
            if base_of(guess.field) in names and half in (None, half_of(guess.field))
        ]

    def _filled(self, positions: list[int]) -> list[int]:
        return [at for at in positions if self._contents[at].values]

    def _doubt(self, at: int, why: str, *fields: str) -> None:
        self._guesses[at] = doubted(why, *fields) if self._contents[at].values else DETAIL

    def _change(self, at: int, field: str, basis: Basis | None = None) -> None:
        self._guesses[at] = Guess(field, self._guesses[at].basis if basis is None else basis)

    def layout(self) -> Layout:
        self._pair_up()
        self._weigh_history()
        self._suggest_pairs()
        for half in HALVES:
            self._number_windows(half)
            self._join_dates(half)
        self._number_the_rest()
        self._weigh_loads()
        self._leave_one_for_each_field()
        for half in HALVES:
            self._weigh_forms(half)
        self._weigh_pickups()
        self._choose_id()
        self._choose_link()
        columns = with_detail_keys(list(map(self._finished, self._columns)), self._kept)
        return Layout(self._grid.name, tuple(columns))

    def _pair_up(self) -> None:
        """`Gate opens` alone could be anything, but beside `Gate closes` it is half a window."""
        waiting = {at: each for at, each in self._guesses.items() if each.stem is not None}
        stems = {(each.field, each.stem, each.number) for each in waiting.values()}
        firm = {each.field for each in self._guesses.values() if each.stem is None}
        for at, guess in waiting.items():
            partner = half_of(guess.field) + _PARTNERS[base_of(guess.field)]
            starts = guess.stem == ("JOB", "TIME") and partner in firm  # `Start time`, `Stop time`
            if (partner, guess.stem, guess.number) in stems or starts:
                self._guesses[at] = Guess(guess.field, guess.basis, number=guess.number)
            else:
                self._guesses[at] = replace(guess, field="")

    @cached_property
    def _first_day(self) -> date | None:
        dated = self._with(*WINDOW_ENDS, *DATES)
        days = (day for at in dated for day in self._contents[at].days(self._dates))
        return self._fleet.day or min(days, default=None)

    def _weigh_history(self) -> None:
        """A time from before the first day of the plan cannot bear on it."""
        first = self._first_day
        for at, guess in self._guesses.items():
            if guess.field == "released" and guess.basis is Basis.POSSIBLE:
                days = self._contents[at].days(self._dates)
                on_a_day_unknown = first is None and "created" in self._header(at).words
                if days and (on_a_day_unknown or min(days) < (first or max(days))):
                    self._guesses[at] = DETAIL
            elif guess.doubt and first != self._fleet.day and not guess.stem:
                self._guesses[at] = self._guess(at, replace(self._fleet, day=first))

    def _suggest_pairs(self) -> None:
        """Of two columns that are either end of a window, the left is likelier to open it."""
        ends = [at for at, each in self._guesses.items() if each.options[:2] == _EITHER_END]
        for at in ends[:-1:2]:
            self._guesses[at] = replace(self._guesses[at], options=_EITHER_END[::-1])

    def _number_windows(self, half: str) -> None:
        """Windows count from 1, wherever the headers start. A repeated header is the next one."""
        ends = self._with(*WINDOW_ENDS, half=half)
        given = {at: self._guesses[at].number for at in ends}
        for at in ends:
            if "." in self._guesses[at].field:
                given[at] = number_of(self._guesses[at].field)
            elif self._guesses[at].basis <= Basis.NAMED and self._header(at).number == 1:
                given[at] = 1
        names = {(self._header(at).key, number) for at, number in given.items()}
        shift = any(n == 0 or (n == 1 and (key, None) in names) for key, n in names)
        seen: list[str] = []
        for at, number in given.items():
            guess, header = self._guesses[at], self._columns[at].header
            if guess.basis is not Basis.CHOSEN:
                number = (1 if number is None else number + shift) + seen.count(header)
                self._change(at, numbered(half + base_of(guess.field), number))
            seen.append(header)

    def _join_dates(self, half: str) -> None:
        """A column of dates gives the day to a column of clock times, or is itself an end."""
        days = {side: self._with(f"{side}_date", half=half) for side in ("earliest", "latest")}
        for side, positions in days.items():
            ends = self._filled(self._with(*WINDOW_ENDS, half=half))
            clocks = [at for at in ends if not self._contents[at].days(self._dates)]
            named = any(self._guesses[at].basis is Basis.NAMED for at in ends)
            for at in positions:
                if self._guesses[at].basis is Basis.CHOSEN:
                    continue
                said = self._header(at).has(Sense.EARLIEST, Sense.LATEST, Sense.CLOSES)
                if named or (ends and not clocks and self._with(side, "window", half=half)):
                    self._guesses[at] = DETAIL
                elif not clocks and (said or all(days.values())):
                    self._change(at, half + side, Basis.LIKELY)
                elif not clocks:
                    self._doubt(at, "may be the day of the stop", half + "date", half + side)

    def _number_the_rest(self) -> None:
        loads = self._with(*AMOUNTS)
        shift = any(self._guesses[at].number == 0 for at in loads)
        for at in (*loads, *self._with("address")):
            guess = self._guesses[at]
            if guess.number is not None:
                self._change(at, numbered(guess.field, guess.number + (shift and at in loads)))
        skills = self._filled(self._with("skills"))
        if all(self._guesses[at].basis is not Basis.CHOSEN for at in skills):
            for number, at in enumerate(skills, 1):
                self._change(at, numbered("skills", number))

    def _weigh_loads(self) -> None:
        # Beside `Pickup`, `Delivery` is goods too, and a `Pickup` of 0 or 1 is no flag.
        drops = [at for at in self._with("load") if self._header(at).only(Sense.DELIVERY)]
        for at in self._with("kind", "collect") if drops else ():
            if self._header(at).only(Sense.PICKUP) and self._contents[at].mostly(Holds.NUMBER):
                self._change(at, "collect", Basis.SURE)
                self._change(drops[0], "load", Basis.SURE)
        if self._filled(self._with(*_PLACES, "address", half=PICKUP)) and not self._with("load"):
            for at in self._with("collect"):
                if self._guesses[at].basis > Basis.NAMED:
                    self._change(at, self._guesses[at].field.replace("collect", "load"))
        for side in AMOUNTS:
            self._weigh_amounts(side)

    def _weigh_amounts(self, side: str) -> None:
        """An amount is a detail once every amount of the capacity has its column."""
        guesses, found = self._guesses, self._filled(self._with(side))
        firm = {guesses[at].field for at in found if guesses[at].basis <= Basis.SURE}
        vague = [at for at in found if guesses[at].basis > Basis.SURE]
        unclear = [at for at, each in guesses.items() if each.options[:1] == ((side, ""),)]
        count = max(self._fleet.amounts or 0, len(self._fleet.dimensions), 1)
        if side in firm and any("|" in text for at in found for text in self._contents[at].texts):
            count = 1
        free = [n for n in range(1, count + 1) if f"{side}.{n}" not in firm][side in firm :]
        if firm:
            for at in {*vague, *unclear}:
                if free and (at not in vague or guesses[at].basis is Basis.LIKELY):
                    self._doubt(at, "may be another amount", *(f"{side}.{n}" for n in free[:3]))
                else:
                    guesses[at] = DETAIL
            return
        best = min((guesses[at].basis for at in vague), default=Basis.OTHER)
        rivals = [at for at in vague if guesses[at].basis is best]
        if self._fleet.amounts == 0:  # no vehicle has a capacity, so none is the wrong choice
            rivals.sort(key=lambda at: not self._header(at).has(Sense.WEIGHT))
            del rivals[1:]
        for at in vague:
            if at not in rivals:
                guesses[at] = DETAIL
            elif count > 1 and not any("|" in text for text in self._contents[at].texts):
                turn = rivals.index(at) % count
                fields = (f"{side}.{n}" for n in (*free[turn:], *free[:turn]))
                self._doubt(at, f"does not say which of the capacity's {count} amounts", *fields)
            elif guesses[at].doubt:
                guesses[at] = replace(guesses[at], field="")

    def _leave_one_for_each_field(self) -> None:
        rivals: dict[str, list[int]] = {}
        for at, guess in self._guesses.items():
            for field in self._columns[at].fields or filter(None, (guess.field,)):
                rivals.setdefault(field, []).append(at)
        self._ties: dict[int, list[int]] = {}
        for field, positions in rivals.items():
            if field not in ("id", "related"):
                positions.sort(key=self._claim)
                for at in positions[1:]:
                    self._lose(at, positions[0], field)

    def _claim(self, at: int) -> tuple[bool, bool, Basis, bool]:
        basis, whole = self._guesses[at].basis, "address" in self._header(at).words
        return basis is not Basis.CHOSEN, not self._contents[at].values, basis, not whole

    def _lose(self, at: int, winner: int, field: str) -> None:
        basis, best, name = self._guesses[at].basis, self._guesses[winner].basis, base_of(field)
        same = self._grid.columns[at] == self._grid.columns[winner]
        harmless = same or name in (*ADDRESS_PARTS, "site", "job_type", "released")
        if (
            name in ("lat", "lon", *POINTS)
            and not same
            and (basis > best or self._header(at).unknown)
        ):
            self._give_up_place(at, surely=best is Basis.CHOSEN and not self._header(at).unknown)
            return
        self._guesses[at] = DETAIL
        if harmless or best is Basis.CHOSEN or not self._contents[at].values:
            return
        if basis is best:
            self._ties.setdefault(winner, []).append(at)
        elif name in WINDOW_ENDS and basis is not Basis.LIKELY:
            further = numbered(field.partition(".")[0], number_of(field) + 1)
            self._doubt(at, f"stands beside {self._columns[winner].header!r}", further, field)
        elif basis is Basis.SURE:
            self._doubt(at, f"stands beside {self._columns[winner].header!r}", field)

    def _give_up_place(self, at: int, *, surely: bool) -> None:
        """A second place may be a pickup's, unless there is one already."""
        field = self._guesses[at].field
        if surely or half_of(field) or self._with(base_of(field), half=PICKUP):
            self._guesses[at] = DETAIL
        else:
            self._doubt(at, "is a second place", PICKUP + field, field)

    def _weigh_forms(self, half: str) -> None:
        """A window, a place or a load may be given in two forms, of which one must give way."""
        for at in self._with(*POINTS, half=half):
            if self._guesses[at].basis is Basis.CHOSEN:
                self._guesses |= dict.fromkeys(self._with("lat", "lon", half=half), DETAIL)
            elif axes := self._filled(self._with(*AXES[:4], half=half)):
                for loser in axes if self._guesses[axes[0]].basis is Basis.POSSIBLE else [at]:
                    self._give_up_place(loser, surely=not self._header(loser).unknown)
        for at in self._filled(self._with("window", half=half)):
            for end in self._filled(self._with("earliest", "latest", half=half)):
                ranges, ends = self._guesses[at], self._guesses[end]
                cells = zip(self._grid.columns[at], self._grid.columns[end], strict=True)
                if (
                    ranges.field
                    and number_of(ranges.field) == number_of(ends.field)
                    and max(ranges.basis, ends.basis) > Basis.SURE
                    and any(map(all, cells))
                ):
                    if ends.basis is Basis.LIKELY and ranges.basis < ends.basis:
                        self._guesses[end] = DETAIL
                    else:
                        loser = at if ranges.basis > ends.basis else end
                        field = half + base_of(self._guesses[loser].field)
                        self._doubt(loser, "stands beside another window", f"{field}.2")
        if not self._filled(self._with(*WINDOW_ENDS, half=half)):
            for at in self._with("date", half=half):
                times = self._contents[at].share(Holds.MOMENT, Holds.RANGE)
                if times and self._guesses[at].basis is not Basis.CHOSEN:
                    fields = (half + name for name in ("latest", "earliest", "date"))
                    self._doubt(at, "has times as well as dates", *fields)

    def _weigh_pickups(self) -> None:
        """What is said of a pickup needs a place for that pickup."""
        placed = self._filled(self._with(*_PLACES, half=PICKUP))
        for at in () if placed else self._filled(self._with("address", half=PICKUP)):
            if self._guesses[at].basis > Basis.SURE:
                self._doubt(at, "may be where goods are picked up", PICKUP + "address")
        if placed or self._filled(self._with("address", half=PICKUP)):
            return
        for at, guess in self._guesses.items():
            if half_of(guess.field) and base_of(guess.field) in ADDRESS_PARTS:
                if not (self._header(at).has(Sense.PICKUP) and self._contents[at].values):
                    self._guesses[at] = DETAIL
            elif half_of(guess.field) and guess.basis > Basis.NAMED:
                why = "is about a pickup, but no column has its place"
                self._doubt(at, why, guess.field.removeprefix(PICKUP))

    @cached_property
    def _places(self) -> list[object]:
        positions = self._with(*_PLACES, "address", "postcode", half="")
        columns = [id_columns.texts_of(self._grid.columns[at]) for at in positions]
        rows = zip(*columns, strict=True) if columns else [()] * len(self._grid.rows)
        return [place if any(place) else None for place in rows]

    @cached_property
    def _kinds(self) -> list[RowKind | None]:
        for at in self._with("kind"):
            texts, known = id_columns.texts_of(self._grid.columns[at]), {}
            for text in set(texts):
                with suppress(CellError):
                    known[text] = parse_row_kind(text, self._columns[at])
            return list(map(known.get, texts))
        return [None] * len(self._grid.rows)

    def _choose_id(self) -> None:
        """The surest column whose repeats can be the lines of one order."""
        guesses, itemised = self._guesses, lists_items(self._grid.headers)
        found = self._filled(self._with("id")) if self._grid.rows else self._with("id")
        found.sort(
            key=lambda at: (
                guesses[at].basis,
                not self._header(at).has(Sense.ORDER),
                bool(self._header(at).unknown),
            )
        )
        best = guesses[found[0]].basis if found else Basis.OTHER
        fallback = found[0] if best <= Basis.SURE else None
        if best <= Basis.SURE:
            has_gaps = "" in id_columns.texts_of(self._grid.columns[found[0]])
            if best is Basis.CHOSEN or not (itemised and has_gaps):
                found = [at for at in found if guesses[at].basis is best]
        choice = fallback
        for at in () if found == [fallback] else found:
            ids = id_columns.texts_of(self._grid.columns[at])
            vague = guesses[at].basis is Basis.POSSIBLE or self._header(at).unknown
            lines = not vague or (itemised and not self._header(at).has(Sense.CUSTOMER))
            if id_columns.names_orders(ids, self._places, self._kinds, repeats_are_lines=lines):
                choice = at
                break
        guesses |= {at: DETAIL for at in self._with("id") if at != choice}
        if choice is not None and guesses[choice].basis is Basis.OTHER:
            self._change(choice, "id", Basis.POSSIBLE)

    def _choose_link(self) -> None:
        said = sorted(self._filled(self._with("related")), key=self._claim)
        if said and self._guesses[said[0]].basis is Basis.CHOSEN:
            self._guesses |= dict.fromkeys(said[1:], DETAIL)
            return
        self._guesses |= dict.fromkeys(self._with("related"), DETAIL)
        pickups = RowKind.PICKUP in self._kinds
        named = [id_columns.texts_of(self._grid.columns[at]) for at in self._with("id")]
        others = [at for at in self._guesses if pickups and self._may_link(at)]
        for at in (*said, *others):
            links = id_columns.texts_of(self._grid.columns[at])
            refers = bool(named) and id_columns.refers_to_rows(links, named[0])
            if at not in said and not self._header(at).only(*_LINKING):
                # Any count would seem to refer to rows that are numbered.
                refers = refers and not self._contents[at].share(Holds.NUMBER)
                links = links if refers else []
            if pickups and (at in said or refers or self._pairs(links)):
                self._change(at, "related", Basis.SURE if at in said else Basis.POSSIBLE)
                return
            if refers:
                self._doubt(at, "ties orders together, but none is a pickup", "after")

    def _may_link(self, at: int) -> bool:
        guess, header = self._guesses[at], self._header(at)
        spare = guess == DETAIL or (
            base_of(guess.field) == "address" and guess.basis is Basis.POSSIBLE
        )
        return spare and bool(self._contents[at].values and header.words)

    def _pairs(self, links: list[str]) -> bool:
        return id_columns.pairs_rows(links, self._kinds, self._places)

    def _finished(self, column: Column) -> Column:
        at, header = column.position, self._header(column.position)
        column = replace(column, sample=tuple(self._contents[at].texts[:_SHOWN]))
        guess = self._guesses.get(at)
        if guess is None:
            return column
        fields = column.fields or tuple(filter(None, (guess.field,)))
        if fields == ("kind",) and header.key == "type" and not self._with("job_type"):
            fields += ("job_type",)
        rivals = self._ties.get(at, []) if fields else []
        if rivals or (guess.doubt and not fields):
            return self._doubtful(column, guess, rivals)
        if column.detail is None and (not fields or base_of(fields[0]) in ADDRESS_PARTS):
            self._kept.add(at)
        if not fields:
            return column
        basis = Basis.SURE if base_of(fields[0]) in ADDRESS_PARTS else guess.basis
        column = replace(column, fields=fields, basis=min(basis, column.basis))
        return self._with_units(column, header)

    def _with_units(self, column: Column, header: Header) -> Column:
        field, dimensions = column.fields[0], self._fleet.dimensions
        loaded = base_of(field) in AMOUNTS
        own = header.unit if header.unit in (LOAD_UNITS if loaded else SECONDS) else ""
        unit, into = column.unit or own, column.into
        if loaded and not into and "." in field and number_of(field) <= len(dimensions):
            into = unit_of_dimension(dimensions[number_of(field) - 1])
            into = into if conversion(unit or into, into) else ""
        notations = column.notations | header.notations
        return replace(column, unit=unit, into=into, notations=notations)

    def _doubtful(self, column: Column, guess: Guess, rivals: list[int]) -> Column:
        if not rivals:
            remedies = [
                f"{spelt(field)}={column.name}{':' * bool(terms)}{terms}"
                for field, terms in dict.fromkeys(guess.options)
            ]
            return replace(
                column, doubt=guess.doubt, remedies=(*remedies, f"{IGNORE}={column.name}")
            )
        field, others = guess.field, [self._columns[at] for at in rivals]
        headers = " and ".join(repr(other.header) for other in others)
        doubt = f"and {headers} could {'all' if others[1:] else 'both'} be {spelt(field)}"
        if field == "load":
            doubt += ", unless the fleet names them as its dimensions"
        remedies = [f"{spelt(field)}={each.name}" for each in (column, *others)]
        if base_of(field) in WINDOW_ENDS:
            remedies.append(
                f"{half_of(field)}{base_of(field)}{number_of(field) + 1}={others[0].name}"
            )
        return replace(column, doubt=doubt, remedies=tuple(remedies))
