"""Puts the moments of a table and its fleet file on one axis: seconds from the fleet's origin."""

from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass, field
from datetime import UTC, date, datetime, time, timedelta, timezone, tzinfo
from math import inf

from milkrun.errors import InputError
from milkrun.formats.moments import DateOrder, Written, parse_duration, parse_written
from milkrun.formats.numbers import CellError, Mark, is_number, parse_number, shown
from milkrun.model.checks import MAX_SECONDS, checked_deadline

DAY = 86_400.0
_UNIX_TIMES_FROM = 1e9
_SPREADSHEET_EPOCH = date(1899, 12, 30)
_SPREADSHEET_CENTURY = (36_526, 73_051)
_UNIT_NAMES = {1.0: "seconds", 60.0: "minutes", 3600.0: "hours", DAY: "days"}
_NEVER = {"inf", "+inf", "infinity", "never"}


@dataclass(slots=True)
class Timeline:
    """`unit` is the seconds in a bare number, and `day` is the date that clock times fall on.

    `usual_day` stands in for `day` when the input has clock times and no date.
    `zone` is None when the fleet states none. `assumptions` gathers what to tell the user.
    """

    unit: float = 1.0
    unit_stated: bool = True
    zone: tzinfo | None = None
    day: date | None = None
    usual_day: date | None = None
    origin: float | None = None
    order: DateOrder | None = None
    uses_clock: bool = False
    always_note_unit: bool = False
    several_days: bool = False
    foreign_offsets: bool = False
    assumptions: set[str] = field(default_factory=set)

    def survey(self, *groups: Iterable[object]) -> None:
        """Look ahead at the input's moments. The first group that has dates gives the day."""
        for group in groups:
            days = set()
            for value in group:
                with suppress(CellError, OverflowError, ValueError):
                    days.add(self._surveyed_day(value))
            known = sorted(day for day in days if day)
            if known and self.day is None:
                self.day, self.several_days = known[0], len(known) > 1
        if self.day is not None and self.origin is None:
            self.origin = datetime.combine(self.day, time(), self.zone or UTC).timestamp()

    def end_survey(self) -> None:
        if self.day is None and self.uses_clock and self.usual_day:
            self.day = self.usual_day
            self.assumptions.add(f"times of day fall on {self.day}, in {self.zone or UTC}")
            self.survey()

    def _surveyed_day(self, value: object) -> date | None:
        if is_number(value):
            number = parse_number(value, "point")
            if not (self.uses_clock and _UNIX_TIMES_FROM <= number < MAX_SECONDS):
                return None
            value = datetime.fromtimestamp(number, UTC)
        written = parse_written(value, self.order)
        self.uses_clock = True
        if written.offset is not None and written.offset.utcoffset(None):
            self.foreign_offsets = True
        if written.day is None or written.offset is None or self.zone is None:
            return written.day
        return self._instant(written, written.day).astimezone(self.zone).date()

    def moment(
        self,
        value: object,
        mark: Mark | None,
        *,
        day: date | None = None,
        closing: bool = False,
        unit: float | None = None,
    ) -> float:
        """`day` dates a clock time. A `closing` date with no time means the end of that day."""
        if closing and str(value).strip().lower() in _NEVER:
            return inf
        if is_number(value):
            return self._bare(parse_number(value, mark), unit)
        written = parse_written(value, self.order)
        if written.clock is None:
            written = Written(written.day, DAY if closing else 0.0)
        if written.offset is None and self.zone is None and self.foreign_offsets:
            advice = "set time_zone in the fleet file"
            raise CellError(f"{shown(value)} has no offset, but other times do; {advice}")
        day = written.day or day
        if day is None and self.several_days:
            advice = "give it a date, or set date in the fleet file"
            raise CellError(f"{shown(value)} could be on any of several days; {advice}")
        day = day or self.day
        if day is None or self.origin is None:
            if written.day or written.offset is not None:
                raise CellError(f"{shown(value)} needs the fleet to have a date")
            return written.clock or 0.0
        try:
            return self._instant(written, day).timestamp() - self.origin
        except OverflowError:
            if closing:
                return inf
            raise CellError(f"{shown(value)} is beyond the calendar") from None

    def _bare(self, number: float, unit: float | None) -> float:
        if number >= MAX_SECONDS:
            try:
                return checked_deadline("", number)
            except InputError as error:
                raise CellError(error.cause) from None
        if self.origin is not None and number >= _UNIX_TIMES_FROM:
            return number - self.origin
        if unit is None:
            self._note_unit(number)
        if number and unit is None and (self.uses_clock or self.origin is not None):
            start = "midnight"
            if self.origin is not None:
                start = datetime.fromtimestamp(self.origin, self.zone or UTC).isoformat()
            name = _UNIT_NAMES.get(self.unit, "units")
            self.assumptions.add(f"times written as bare numbers count {name} from {start}")
        return number * (unit or self.unit)

    def duration(self, value: object, mark: Mark | None, unit: float | None = None) -> float:
        if unit is None and is_number(value):
            self._note_unit(parse_number(value, mark))
        return parse_duration(value, unit or self.unit, mark)

    def _note_unit(self, number: float) -> None:
        if number and (self.uses_clock or self.always_note_unit) and not self.unit_stated:
            name = _UNIT_NAMES[self.unit]
            self.assumptions.add(f"bare numbers were read as {name}; time_unit sets another unit")

    def _instant(self, written: Written, day: date) -> datetime:
        zone = written.offset or self.zone or UTC
        if isinstance(zone, timezone):  # whose clocks never change
            return datetime.combine(day, time(), zone) + timedelta(seconds=written.clock or 0)
        wall = datetime.combine(day, time()) + timedelta(seconds=written.clock or 0)
        first, second = (wall.replace(tzinfo=zone, fold=fold) for fold in (0, 1))
        if first.timestamp() > second.timestamp():
            raise CellError(f"{wall} does not exist in {zone}, where the clocks go forward")
        if first.timestamp() < second.timestamp():
            choices = f"write {first.isoformat()} or {second.isoformat()}"
            raise CellError(f"{wall} happens twice in {zone}, as the clocks go back; {choices}")
        return first

    def are_spreadsheet_days(self, numbers: list[float], *, has_deadline: bool) -> bool:
        """Whether a table's bare moments are days, as a spreadsheet counts them underneath."""
        whole = all(number.is_integer() for number in numbers)
        low, high = min(numbers, default=0), max(numbers, default=0)
        if is_spreadsheet_date(low) and is_spreadsheet_date(high) and high < low + 31:
            # Such numbers are also the seconds of an ordinary afternoon.
            signs = (self.uses_clock, self.unit > 1)
            return all(signs) if whole else any(signs)
        return self.uses_clock and has_deadline and not whole and low >= 0 and high <= 1


def is_spreadsheet_date(number: float) -> bool:
    return _SPREADSHEET_CENTURY[0] <= number < _SPREADSHEET_CENTURY[1]


def from_spreadsheet_days(number: float) -> Written:
    days, seconds = divmod(round(number * DAY), int(DAY))
    if number <= 1:
        return Written(None, days * DAY + seconds)
    return Written(_SPREADSHEET_EPOCH + timedelta(days), seconds)
