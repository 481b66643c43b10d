"""Reading past days for a fleet, less the day that is being run and any after it."""

import re
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from datetime import date, datetime, timedelta
from os import PathLike
from pathlib import Path
from zoneinfo import ZoneInfo

from milkrun.errors import InputError
from milkrun.forecast import PastDay
from milkrun.forecast.sampling import MOST_DAYS
from milkrun.formats.fleet.file import FleetFile
from milkrun.formats.moments import DateOrder, Written, date_order, parse_written
from milkrun.formats.numbers import CellError, is_number, parse_number, shown
from milkrun.formats.past_days import dating, sources
from milkrun.formats.past_days.dating import DayOfOrders
from milkrun.formats.table.cells import Table
from milkrun.formats.table.day import for_running_fleet, with_fleet_file
from milkrun.formats.table.grid import Grid, Row
from milkrun.formats.table.meaning.layout import FleetOutline
from milkrun.formats.table.meaning.matching import read_layout
from milkrun.formats.text import Hints
from milkrun.formats.timeline import Timeline, from_spreadsheet_days, is_spreadsheet_date
from milkrun.formats.values import is_blank
from milkrun.model import Order
from milkrun.model.calendar import Calendar
from milkrun.model.validation import validate_order
from milkrun.scenario import Scenario
from milkrun.travel import Matrix

Load = Callable[[Path, Hints], Scenario | Grid]

# A table whose date is unknown is read as if it were this one. Moments that come with a date of
# their own then lie decades on, and are told from times of day by that.
_NO_DATE = date(1973, 1, 1)
_DATED_ABOVE = 3e8


def with_history(
    scenario: Scenario,
    history: str | PathLike[str] | bool,
    file: FleetFile | None,
    hints: Hints,
    load: Load,
    source: Path,
) -> Scenario:
    """`history` is a path, or whether to take the one that the fleet file names."""
    named = file.history if file and history else None
    if not (path := named if isinstance(history, bool) else Path(history)):
        return scenario
    days = PastDayReader(scenario, file, hints, load).read(path, source)
    return replace(scenario, history=tuple(day.as_past_day() for day in days))


def for_live_fleet(
    orders: Scenario, file: FleetFile | None, hints: Hints, load: Load, source: Path
) -> dict[date, PastDay]:
    """As many of the days that the fleet file names as a forecast uses, each with a date."""
    if file is None or file.history is None:
        return {}
    today = datetime.now(ZoneInfo(orders.fleet.time_zone)).date()
    days = PastDayReader(orders, file, hints, load).read(file.history, source, today)[-MOST_DAYS:]
    dated = {day.date: day.as_past_day() for day in days if day.date}
    undated = [day.as_past_day() for day in days if not day.date]
    return dating.with_dates(undated, min(dated, default=today)) | dated


class PastDayReader:
    """Tables are read in the units, columns and time zone of the fleet `file`."""

    def __init__(self, today: Scenario, file: FleetFile | None, hints: Hints, load: Load) -> None:
        self._today, self._fleet, self._file, self._load = today, today.fleet, file, load
        self._warn, self._hints = hints.warn, replace(hints, warn=self._warn_once)
        # A past table need not have every column that today's has.
        choices = tuple(replace(each, required=False) for each in hints.columns)
        self._hints = replace(self._hints, columns=choices)
        self._name, self._said = "", set[str]()

    def read(self, path: Path, source: Path, before: date | None = None) -> list[DayOfOrders]:
        """Oldest first. `source` is the file of the day being run, whose date is `before`."""
        if not path.exists():
            raise InputError("history", f"there is no file or folder {path}")
        days: list[DayOfOrders] = []
        for table in sources.tables_in(path) if path.is_dir() else [path]:
            if not (source.exists() and table.samefile(source)):
                days += self._days_of(table, alone=table == path)
        days = _merged(days)
        # Where nothing gives today's date, a copy of today is known by its orders.
        ours = set(map(_likeness, dating.as_known(self._today)))
        copies = [day for day in days if ours and ours == set(map(_likeness, day.orders))]
        before = before or dating.first_date(self._fleet) or sources.named_date(source)
        before = before or next((day.date for day in reversed(copies)), None)
        kept = [d for d in days if (d.date < before if d.date and before else d not in copies)]
        if not any(day.orders for day in kept):
            self._warn(f"{path} has no orders from before the day being run, so none are forecast")
        elif left_out := len(days) - len(kept):
            self._warn(f"{path}: leaving out {left_out} of its days, as they are not in the past")
        return kept

    def _days_of(self, path: Path, *, alone: bool) -> list[DayOfOrders]:
        self._name, named = str(path), sources.named_date(path)
        content = self._load(path, self._hints)
        if isinstance(content, Grid) and sources.is_exported(path):
            own = FleetFile(path.with_name(sources.EXPORTED_FLEET), Hints(warn=self._warn_once))
            content = with_fleet_file(content, own, own.root.hints)
        if isinstance(content, Scenario):
            return [self._whole_day(content, named)]
        if by_date := self._by_date(content):
            return [DayOfOrders(day, self._orders(rows, day)) for day, rows in by_date.items()]
        if named and not alone:
            return [DayOfOrders(named, self._orders(content, named))]
        days = list(self._split(self._orders(content, _NO_DATE), alone))
        return [days[0]._replace(date=days[0].date or named)] if len(days) == 1 else days

    def _whole_day(self, day: Scenario, named: date | None) -> DayOfOrders:
        """From a file that has a fleet of its own, whose places must mean the same as ours."""
        travel = self._fleet.travel
        other_matrix = isinstance(travel, Matrix) and travel != day.fleet.travel
        if other_matrix or day.fleet.geographic != self._fleet.geographic:
            kind = "another matrix" if other_matrix else "other coordinates"
            raise InputError(self._name, f"has {kind} than the day being run")
        for order in day.orders:
            try:
                validate_order(order, self._fleet)
            except InputError as error:
                raise InputError(f"{self._name}, order {order.id}", error.cause) from None
        return DayOfOrders(dating.first_date(day.fleet) or named, tuple(dating.as_known(day)))

    def _by_date(self, grid: Grid) -> dict[date, Grid]:
        """The rows of each date, without that column. Empty if the table has no such column."""
        quiet = replace(self._hints, warn=lambda _: None)
        quiet = self._file.for_tables(quiet) if self._file else quiet
        outline = FleetOutline(self._file.dimensions if self._file else ())
        table = Table(grid, read_layout(grid, outline, quiet), quiet)
        if (column := table.columns.get("date")) is None:
            return {}
        at, rows = column.position, table.grid.rows
        written = [cells[at] if at < len(cells) else None for _, cells in rows]
        order = self._hints.dates or date_order(written)
        order = order or (self._file.timeline.order if self._file else None)
        dates: dict[object, date] = {}
        found: dict[date, list[Row]] = {}
        for (number, cells), value in zip(rows, written, strict=True):
            try:
                if (key := repr(value)) not in dates:
                    dates[key] = _date_in(value, order)
            except CellError as error:
                where = f"{grid.name}, row {number}, column {column.header}"
                raise InputError(where, str(error)) from None
            found.setdefault(dates[key], []).append((number, [*cells[:at], *cells[at + 1 :]]))
        headers = [*grid.headers[:at], *grid.headers[at + 1 :]]
        return {day: replace(grid, headers=headers, rows=own) for day, own in found.items()}

    def _orders(self, grid: Grid, day: date) -> tuple[Order, ...]:
        fleet = replace(self._fleet, origin=dating.start_of(day, self._fleet))
        usual = Timeline(self._today.time_unit, zone=ZoneInfo(fleet.time_zone))
        ours = self._file.timeline if self._file else usual
        timeline = Timeline(ours.unit, ours.unit_stated, ours.zone, day, order=ours.order)
        read = for_running_fleet(grid, fleet, timeline, self._file, self._hints)
        return tuple(dating.as_known(read))

    def _split(self, orders: Sequence[Order], alone: bool) -> Iterator[DayOfOrders]:
        """A table in a folder is one day, even past midnight. One that stands alone may be many."""
        fleet, origin = self._fleet, dating.start_of(_NO_DATE, self._fleet)
        moments, zone = list(map(dating.moment_of, orders)), ZoneInfo(fleet.time_zone)
        dated = sorted(moment for moment in moments if moment > _DATED_ABOVE)
        calendar = Calendar(replace(fleet, origin=None))
        found: dict[int, list[Order]] = {}
        for order, moment in zip(orders, moments, strict=True):
            if dated:
                on = origin + (moment if alone and moment > _DATED_ABOVE else dated[0])
                number = (datetime.fromtimestamp(on, zone).date() - _NO_DATE).days
            else:
                number = calendar.day_of(moment) if alone else 0
            found.setdefault(number, []).append(order)
        for number, own in sorted(found.items()) or [(0, [])]:
            if dated:
                day = _NO_DATE + timedelta(number)
                start = dating.start_of(day, fleet) - origin
                yield DayOfOrders(day, dating.counted_from(own, start, _DATED_ABOVE))
            else:
                yield DayOfOrders(None, dating.counted_from(own, calendar.start_of(number), 0.0))

    def _warn_once(self, message: str) -> None:
        """Hundreds of tables would say the same. Bare numbers count from each day's start."""
        gist = re.sub(r"\d+", "", message.replace(self._name, ""))
        if gist not in self._said and "bare numbers count" not in message:
            self._said.add(gist)
            self._warn(message)


def _date_in(value: object, order: DateOrder | None) -> date:
    if is_blank(value):
        raise CellError("is empty, but each past order needs its date")
    written = value
    if is_number(value):
        number = parse_number(value, None)
        written = from_spreadsheet_days(number) if is_spreadsheet_date(number) else Written()
    day = parse_written(written, order).day
    if day is None or not _NO_DATE.year < day.year < 5000:
        raise CellError(f"{shown(value)} is not a date such as 2026-03-29")
    return day


def _likeness(order: Order) -> tuple[object, ...]:
    return order.task.place, order.released


def _merged(days: Sequence[DayOfOrders]) -> list[DayOfOrders]:
    """Files of one date make one day, with each order once. Days with no date count as oldest."""
    dated: dict[date, dict[object, Order]] = {}
    for day in days:
        if day.date:
            known = dated.setdefault(day.date, {})
            known.update(((order.id, *_likeness(order)), order) for order in day.orders)
    whole = (DayOfOrders(day, tuple(dated[day].values())) for day in sorted(dated))
    return [*(day for day in days if not day.date), *whole]
