"""The moments, windows and durations in a table's cells."""

import re
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import replace
from datetime import UTC, date
from itertools import zip_longest
from math import inf

from milkrun.formats.moments import date_order, parse_written
from milkrun.formats.numbers import CellError, Mark, is_number, parse_number, shown
from milkrun.formats.table.cells import Cells, Table
from milkrun.formats.timeline import Timeline, from_spreadsheet_days, is_spreadsheet_date
from milkrun.formats.values import is_blank, split_list, split_ranges
from milkrun.model import Triangle, Window

_OPENINGS = ("earliest", "window", "pickup_earliest", "pickup_window")
_CLOSINGS = ("latest", "pickup_latest")
_MINUTES_AND_SECONDS = re.compile(r"(\d{1,4}):([0-5]\d)", re.ASCII)

Moments = list[float | None]


class Times:
    """Making one surveys the table, which can fix the timeline's day and origin."""

    def __init__(self, table: Table, timeline: Timeline, fleet_moments: Iterable[object]) -> None:
        self._table = table
        self._timeline = timeline
        self._known: dict[tuple[str, str, date | None, bool], float] = {}
        groups = [list(fleet_moments)]
        self._shifts_are_clocks = not all(map(is_number, groups[0]))
        groups.append([_dated(value) for value in table.values("date")])
        groups += [table.values(*names) for names in (_OPENINGS, _CLOSINGS, ("released", "booked"))]
        timeline.order = timeline.order or date_order(value for group in groups for value in group)
        timeline.survey(groups[0])
        written = [value for group in groups[2:] for value in group]
        self._serial_days = self._counts_days(written)
        self._whole_days = self._serial_days and not any(
            re.search(r"[.,]0*[1-9]", str(value)) for value in written if is_number(value)
        )
        if self._serial_days:
            timeline.assumptions.add("times were read as a spreadsheet's counts of days")
        timeline.survey(*([self._undone(value) for value in group] for group in groups[1:]))
        timeline.end_survey()
        self._has_clocks = any(re.search(r"\d:\d", str(value)) for value in written)
        self._in_utc = {key for key, each in table.columns.items() if each.remarks("utc", "gmt")}

    def _counts_days(self, written: list[object]) -> bool:
        columns = self._table.columns
        if any(columns[name].unit for name in _CLOSINGS if name in columns):
            return False
        with suppress(CellError):
            numbers = [parse_number(value, None) for value in written if is_number(value)]
            has_deadline = any(map(is_number, self._table.values(*_CLOSINGS)))
            return self._timeline.are_spreadsheet_days(numbers, has_deadline=has_deadline)
        return False

    def _undone(self, value: object) -> object:
        if self._serial_days and is_number(value):
            written = from_spreadsheet_days(parse_number(value, None))
            return replace(written, clock=None) if self._whole_days else written
        return value

    def day(self, cells: Cells) -> date | None:
        def parse(value: object, _: Mark | None) -> date:
            day = parse_written(_dated(value), self._timeline.order).day
            if day is None:
                raise CellError(f"{shown(value)} is not a date")
            return day

        return cells.get("date", parse, None)

    def released(self, cells: Cells, day: date | None) -> float:
        return cells.get("released", lambda value, _: self._moment("released", value, day), 0.0)

    def booked(self, cells: Cells, day: date | None) -> float | None:
        return cells.get("booked", lambda value, _: self._moment("booked", value, day), None)

    def windows(self, cells: Cells, half: str, day: date | None) -> tuple[Window, ...]:
        """On a row with a `day`, an end that is left out is that end of the day."""
        opens, closes = self._ends(cells, half, day)
        if len(opens) != len(closes) and max(len(opens), len(closes)) > 1 and not cells.faulty:
            cause = "must list as many openings as closings"
            cells.fault(cause, f"{half}earliest", f"{half}latest")
        first, last = 0.0, inf
        if day is not None:
            with suppress(CellError):
                first = self._timeline.moment(day, None)
                last = self._timeline.moment(day, None, closing=True)
            opens = opens or [None]
        windows = []
        for opening, closing in zip_longest(opens, closes):
            end = last if closing is None else closing
            windows.append(Window(min(first, end) if opening is None else opening, end))
        return tuple(sorted(windows, key=lambda window: window.earliest))

    def _ends(self, cells: Cells, half: str, day: date | None) -> tuple[Moments, Moments]:
        window, earliest, latest = (half + name for name in ("window", "earliest", "latest"))

        def moments(name: str, values: Iterable[object], closing: bool) -> Moments:
            return [
                None if is_blank(value) else self._moment(name, value, day, closing)
                for value in values
            ]

        def ranges(value: object, _: Mark | None) -> tuple[Moments, Moments]:
            starts, ends = zip(*split_ranges(value), strict=True)
            return moments(window, starts, False), moments(window, ends, True)

        def listed(name: str, closing: bool) -> Moments:
            return cells.get(name, lambda value, _: moments(name, split_list(value), closing), [])

        if not cells.has(window):
            return listed(earliest, False), listed(latest, True)
        if cells.has(earliest) or cells.has(latest):
            cells.fault("is given as well as earliest or latest", window)
        no_window: tuple[Moments, Moments] = ([], [])
        return cells.get(window, ranges, no_window)

    def _moment(self, name: str, value: object, day: date | None, closing: bool = False) -> float:
        """Most tables repeat a few times over and over."""
        key = (name, repr(value), day, closing)
        if key not in self._known:
            self._known[key] = self._new_moment(name, value, day, closing)
        return self._known[key]

    def _new_moment(self, name: str, value: object, day: date | None, closing: bool) -> float:
        value, mark = self._undone(value), self._table.mark(name)
        unit = self._table.columns[name].unit
        if is_number(value):
            if not unit and self._means_a_clock_time(value, parse_number(value, mark), closing):
                cause = "is a bare number among clock times; write it as 08:30"
                raise CellError(f"{shown(value)} {cause}")
        elif name in self._in_utc and self._timeline.zone is not None:
            written = parse_written(value, self._timeline.order)
            value = replace(written, offset=written.offset or UTC)
        return self._timeline.moment(value, mark, day=day, closing=closing, unit=unit)

    def _means_a_clock_time(self, value: object, number: float, closing: bool) -> bool:
        """Such as 0830, or a 10 that would close a window ten minutes after midnight."""
        if self._has_clocks or not 0 < number < 1e9:
            return 0 < number < 1e9
        an_hour = closing and number <= 24 and self._timeline.unit < 3600
        return self._shifts_are_clocks and (an_hour or bool(re.fullmatch(r"0\d{3}", str(value))))

    def duration(self, cells: Cells, name: str) -> float | None:
        return cells.get(name, lambda value, _: self._duration(name, value), None)

    def service(self, cells: Cells, name: str) -> float | Triangle | None:
        def parse(value: object, _: Mark | None) -> float | Triangle:
            parts = [self._duration(name, part) for part in split_list(value)]
            if len(parts) not in (1, 3):
                raise CellError(f"{shown(value)} is neither one duration nor low|likely|high")
            return parts[0] if len(parts) == 1 else Triangle(*parts)

        return cells.get(name, parse, None)

    def _duration(self, name: str, value: object) -> float:
        column = self._table.columns[name]
        found = _MINUTES_AND_SECONDS.fullmatch(str(value))
        if found and column.remarks("mmss", "minsec"):
            return 60.0 * int(found[1]) + int(found[2])
        return self._timeline.duration(value, self._table.mark(name), column.unit)


def _dated(value: object) -> object:
    """In a column of dates, a number can only be a spreadsheet's count of days."""
    with suppress(CellError):
        if is_number(value) and is_spreadsheet_date(number := parse_number(value, None)):
            return from_spreadsheet_days(number)
    return value
