"""The moments, windows and durations in a table's cells."""

import re
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import replace
from datetime import UTC, date
from functools import partial
from itertools import zip_longest
from math import inf

from milkrun.errors import InputError
from milkrun.formats.measuring_units import SECONDS
from milkrun.formats.moments import Written, date_order, parse_written
from milkrun.formats.numbers import CellError, Mark, is_number, parse_number, shown
from milkrun.formats.table.cells import Table
from milkrun.formats.table.meaning.fields import (
    DATES,
    MOMENTS,
    WINDOW_ENDS,
    half_of,
    number_of,
    numbered,
)
from milkrun.formats.table.meaning.layout import Basis
from milkrun.formats.timeline import Timeline, from_spreadsheet_days, is_spreadsheet_date
from milkrun.formats.values import is_blank, parse_name, split_list, split_ranges
from milkrun.model import Triangle, Window

_MINUTES_AND_SECONDS = re.compile(r"(\d{1,4}):([0-5]\d)", re.ASCII)
_HOURS_AND_MINUTES = re.compile(r"([0-2]?\d)([0-5]\d)", re.ASCII)
_ROUND_CLOCK = re.compile(r"(?:0?[5-9]|1\d|2[0-3])(?:00|15|30|45|59)", re.ASCII)
_UNIX_MILLISECONDS = (1e12, 1e13)

Moments = tuple[float | None, ...]
Ends = tuple[Moments, Moments]
Days = list[date | None]


class Times:
    """Making one surveys the table, which can fix the timeline's day and origin."""

    def __init__(self, table: Table, timeline: Timeline, fleet_moments: Iterable[object]) -> None:
        self._table = table
        self._timeline = timeline
        self._respell()
        groups = [list(fleet_moments)]
        self._shifts_are_clocks = not all(map(is_number, groups[0]))
        groups.append([_dated(value) for value in table.values(*table.fields(*DATES))])
        for names in (("earliest", "window"), ("latest",), ("released", "booked")):
            groups.append(table.values(*table.fields(*names)))
        said = (o for o in ("dmy", "mdy") for c in table.columns.values() if o in c.notations)
        timeline.order = timeline.order or next(said, None)
        timeline.order = timeline.order or date_order(value for group in groups for value in group)
        timeline.survey(groups[0])
        written = [value for group in groups[2:] for value in group]
        self._serial_days = self._counts_days(written)
        self._whole_days = self._serial_days and not any(
            re.search(r"[.,]0*[1-9]", str(value)) for value in written if is_number(value)
        )
        if self._serial_days:
            timeline.assumptions.add("times were read as a spreadsheet's counts of days")
        timeline.survey(*(map(self._undone, _by_the_minute(group)) for group in groups[1:]))
        timeline.end_survey()
        self._has_clocks = any(re.search(r"\d:\d", str(value)) for value in written)
        self._refuse_clocks_without_colons()
        self._days = {name: table.parsed(name, self._day, None) for name in table.fields(*DATES)}

    def _respell(self) -> None:
        """Turns 0830 and Unix milliseconds, where that is what a column holds, into usual forms."""
        table = self._table
        for name in table.fields(*MOMENTS):
            column = table.columns[name]
            if "hhmm" in column.notations:
                table.cells[name] = [
                    cell and _HOURS_AND_MINUTES.sub(r"\1:\2", str(cell)) for cell in table.raw(name)
                ]
            elif column.basis is not Basis.NAMED or SECONDS.get(column.unit) == SECONDS["ms"]:
                table.cells[name] = list(map(_in_unix_seconds, table.cells[name]))

    def _counts_days(self, written: list[object]) -> bool:
        closings = self._table.fields("latest")
        if any(self._table.columns[name].unit for name in closings):
            return False
        with suppress(CellError):
            numbers = [parse_number(value, None) for value in written if is_number(value)]
            has_deadline = any(map(is_number, self._table.values(*closings)))
            return self._timeline.are_spreadsheet_days(numbers, has_deadline=has_deadline)
        return False

    def _undone(self, value: object) -> object:
        if self._serial_days and is_number(value):
            written = from_spreadsheet_days(parse_number(value, None))
            return replace(written, clock=None) if self._whole_days else written
        return value

    def _refuse_clocks_without_colons(self) -> None:
        """Another product's 900 and 1430 are more likely times of day than counts of minutes."""
        table = self._table
        names = [name for name in table.fields(*WINDOW_ENDS) if not table.columns[name].unit]
        foreign = any(table.columns[name].basis is not Basis.NAMED for name in names)
        values = list(map(str, table.values(*names))) if foreign and not self._has_clocks else []
        if self._shifts_are_clocks and values and all(map(_ROUND_CLOCK.fullmatch, values)):
            ways = (
                " ".join(table.columns[name].option(name, terms) for name in names)
                for terms in ("hhmm", "minutes")
            )
            cause = f"{values[0]!r} may be a time of day or a number; add {' or '.join(ways)}"
            raise InputError(f"{table.grid.name}, column {table.columns[names[0]].header}", cause)

    def _day(self, value: object, _: Mark | None) -> date:
        day = parse_written(_dated(value), self._timeline.order).day
        if day is None:
            raise CellError(f"{shown(value)} is not a date")
        return day

    def _first_of(self, *names: str) -> Days:
        """For each row, the date in the first of these columns that has one."""
        columns = [self._days[name] for name in dict.fromkeys(names) if name in self._days]
        if len(columns) < 2:
            return columns[0] if columns else [None] * len(self._table)
        return [next(filter(None, days), None) for days in zip(*columns, strict=True)]

    def moments(self, name: str) -> list[float | None]:
        def parse(value: object, _: Mark | None, day: date | None) -> float:
            return self._moment(name, value, day, closing=False)

        return self._table.parsed(name, parse, None, self._first_of("date"))

    def windows(self, half: str) -> list[tuple[Window, ...]]:
        """On a row with a date, an end that is left out is that end of the day."""
        table = self._table
        opening, closing, whole = f"{half}earliest_date", f"{half}latest_date", f"{half}date"
        firsts = self._first_of(opening, whole, "date")
        lasts = self._first_of(closing, whole, "date")
        days = self._first_of(opening, whole, "date", closing)
        closing_days = self._first_of(closing, whole, "date", opening)
        names = [name for name in table.fields(*WINDOW_ENDS) if half_of(name) == half]
        numbers = sorted(set(map(number_of, names)))
        ends = [self._ends(half, number, days, closing_days) for number in numbers]
        keys = list(zip(firsts, lasts, *ends, strict=True))
        return list(map({key: self._windows(*key) for key in set(keys)}.__getitem__, keys))

    def _windows(self, opens: date | None, closes: date | None, *ends: Ends) -> tuple[Window, ...]:
        pairs = [pair for each in ends for pair in zip_longest(*each)]
        first, last = 0.0, inf
        with suppress(CellError):
            first = self._timeline.moment(opens, None) if opens else first
            last = self._timeline.moment(closes, None, closing=True) if closes else last
        windows = []
        for opening, closing in pairs or [(None, None)] * bool(opens or closes):
            end = last if closing is None else closing
            windows.append(Window(min(first, end) if opening is None else opening, end))
        return tuple(sorted(dict.fromkeys(windows), key=lambda window: window.earliest))

    def _ends(self, half: str, number: int, days: Days, closing_days: Days) -> list[Ends]:
        table = self._table
        earliest, latest, window = (numbered(half + name, number) for name in WINDOW_ENDS)

        def moments(name: str, values: Iterable[object], day: date | None, end: bool) -> Moments:
            return tuple(None if is_blank(v) else self._moment(name, v, day, end) for v in values)

        def ranges(value: object, _: Mark | None, day: date | None) -> Ends:
            starts, ends = zip(*split_ranges(value), strict=True)
            return moments(window, starts, day, False), moments(window, ends, day, True)

        def listed(name: str, value: object, _: Mark | None, day: date | None) -> Moments:
            return moments(name, split_list(value), day, name == latest)

        nothing: Moments = ()
        opens = table.parsed(earliest, partial(listed, earliest), nothing, days)
        closes = table.parsed(latest, partial(listed, latest), nothing, closing_days)
        ends = list(zip(opens, closes, strict=True))
        for row, (a, b) in enumerate(ends):
            if len(a) != len(b) and max(len(a), len(b)) > 1 and row not in table.faulty:
                table.fault(row, "must list as many openings as closings", earliest, latest)
        if window in table.cells:
            for row, given in enumerate(table.parsed(window, ranges, None, days)):
                if given and any(ends[row]):
                    table.fault(row, "is given as well as earliest or latest", window)
                ends[row] = given or ends[row]
        return ends

    def _moment(self, name: str, value: object, day: date | None, closing: bool) -> float:
        value, mark = self._undone(value), self._table.mark(name)
        column = self._table.columns[name]
        unit = SECONDS.get(column.unit)
        if is_number(value):
            if not unit and self._means_a_clock_time(value, parse_number(value, mark), closing):
                ways = f"{column.option(name, 'hours')} or {column.option(name, 'hhmm')}"
                cause = f"is a bare number among clock times; write it as 08:30, or add {ways}"
                raise CellError(f"{shown(value)} {cause}")
        elif "utc" in column.notations and self._timeline.zone is not None:
            written = parse_written(value, self._timeline.order)
            value = replace(written, offset=written.offset or UTC)
        return self._timeline.moment(value, mark, day=day, closing=closing, unit=unit)

    def _means_a_clock_time(self, value: object, number: float, closing: bool) -> bool:
        """Such as 0830, or a 10 that would close a window ten minutes after midnight."""
        if self._has_clocks or not 0 < number < 1e9:
            return 0 < number < 1e9
        an_hour = closing and number <= 24 and self._timeline.unit < 3600
        return self._shifts_are_clocks and (an_hour or bool(re.fullmatch(r"0\d{3}", str(value))))

    def durations(self, name: str) -> list[float | None]:
        return self._table.parsed(name, partial(self._duration, name), None)

    def services(self, name: str) -> list[float | Triangle | None]:
        def parse(value: object, mark: Mark | None) -> float | Triangle:
            parts = [self._duration(name, part, mark) for part in split_list(value)]
            if len(parts) not in (1, 3):
                raise CellError(f"{shown(value)} is neither one duration nor low|likely|high")
            return parts[0] if len(parts) == 1 else Triangle(*parts)

        self._refuse_unlikely_unit(name)
        return self._table.parsed(name, parse, None)

    def durations_by_type(self, name: str) -> list[tuple[tuple[str, float], ...]]:
        def parse(value: object, mark: Mark | None) -> tuple[tuple[str, float], ...]:
            pairs = [str(part).rpartition("=") for part in split_list(value)]
            if not all(kind for kind, _, _ in pairs):
                raise CellError(f"{shown(value)} is not a list such as truck=20|bike=5")
            lengths = (self._duration(name, text.strip(), mark) for _, _, text in pairs)
            return tuple(sorted(zip((parse_name(pair[0]) for pair in pairs), lengths, strict=True)))

        return self._table.parsed(name, parse, ())

    def _refuse_unlikely_unit(self, name: str) -> None:
        """Another product's 10 is hardly seconds, nor its 600 minutes, unless the user says so."""
        table, timeline = self._table, self._timeline
        column = table.columns.get(name)
        if not column or column.unit or column.basis is Basis.NAMED or timeline.unit_stated:
            return
        numbers = set()
        for value in table.values(name):
            with suppress(CellError):
                numbers.add(parse_number(value, table.mark(name)) * timeline.unit)
        numbers.discard(0)
        short = timeline.unit == 1 and max(numbers, default=inf) < 60
        long = timeline.unit > 1 and min(numbers, default=0) >= 2 * 3600
        if (short and (timeline.uses_clock or timeline.always_note_unit)) or long:
            ways = " or ".join(column.option(name, unit) for unit in ("minutes", "seconds"))
            where = f"{table.grid.name}, column {column.header}"
            raise InputError(where, f"does not give its unit; add {ways}")

    def _duration(self, name: str, value: object, mark: Mark | None) -> float:
        column = self._table.columns[name]
        found = _MINUTES_AND_SECONDS.fullmatch(str(value))
        if found and "mm:ss" in column.notations:
            return 60.0 * int(found[1]) + int(found[2])
        return self._timeline.duration(value, mark, SECONDS.get(column.unit))


def _by_the_minute(values: list[object]) -> Iterable[object]:
    """Moments that differ only in their seconds fall on one day."""
    texts = {(v[:16], v[19:]) if v[16:17] == ":" else v: v for v in values if isinstance(v, str)}
    return [*texts.values(), *(value for value in values if not isinstance(value, str))]


def _in_unix_seconds(value: object) -> object:
    if isinstance(value, int | float) or (isinstance(value, str) and len(value) == 13):
        with suppress(CellError):
            if (
                _UNIX_MILLISECONDS[0]
                <= (number := parse_number(value, None))
                < _UNIX_MILLISECONDS[1]
            ):
                days, seconds = divmod(number / 1000, 86_400)
                return Written(
                    date.fromordinal(date(1970, 1, 1).toordinal() + int(days)), seconds, UTC
                )
    return value


def _dated(value: object) -> object:
    """In a column of dates, a number can only be a spreadsheet's count of days, or 20260329."""
    with suppress(CellError):
        if is_number(value) and is_spreadsheet_date(number := parse_number(value, None)):
            return from_spreadsheet_days(number)
    if found := re.fullmatch(r"(20\d\d)(\d\d)(\d\d)", str(value)):
        return "-".join(found.groups())
    return value
