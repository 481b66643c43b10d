"""Weekdays, dates and times of day, as people write them in a roster."""

import re
from datetime import timedelta

from milkrun.formats.fleet.quantities import Quantities
from milkrun.formats.moments import Written, parse_written
from milkrun.formats.numbers import CellError, is_number, shown
from milkrun.formats.timeline import DAY
from milkrun.formats.values import split_list, split_range

WEEKDAYS = ("monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday")
MAX_DATES = 366  # in one range of holidays
_GROUPS = {
    **dict.fromkeys(("daily", "every day", "everyday", "all"), "mon-sun"),
    **dict.fromkeys(("weekday", "weekdays"), "mon-fri"),
    **dict.fromkeys(("weekend", "weekends"), "sat-sun"),
}
_UNTIL = re.compile(r"\s+(?:-|to|until|through)\s+|\s*(?:\u2013|\u2014|\.\.)\s*")
_TWO_ISO_DATES = re.compile(r"(\d{4}-\d\d-\d\d)[-/](\d{4}-\d\d-\d\d)")


def parse_weekdays(value: object) -> tuple[int, ...]:
    """`mon-fri`, `Sat, Sun`, `fri to mon` or `weekdays`. Numbers could start from either day."""
    days: set[int] = set()
    for item in split_list(value, commas=True):
        text = " ".join(str(item).lower().split())
        text = _UNTIL.sub("-", _GROUPS.get(text, text))
        for part in re.split(r"\s*(?:[,/&+]|\band\b|\s)\s*", text):
            ends = [_weekday(name, value) for name in part.split("-", 1)]
            days.update((ends[0] + step) % 7 for step in range((ends[-1] - ends[0]) % 7 + 1))
    if not days:
        raise CellError("names no day")
    return tuple(sorted(days))


def _weekday(name: str, value: object) -> int:
    stem = name.removesuffix(".")
    for number, day in enumerate(WEEKDAYS):
        if len(stem) >= 2 and f"{day}s".startswith(stem):
            return number
    raise CellError(f'{shown(value)} is not days of the week such as "mon-fri" or "sat, sun"')


def time_of_day(value: object, values: Quantities) -> float:
    """Seconds on the local clock, whatever the date."""
    if is_number(value):
        return values.duration(value)
    written = parse_written(value, None)
    if written.clock is None or written.day or written.offset is not None:
        raise CellError(f"{shown(value)} is not a time of day such as 08:30, with no date or zone")
    return written.clock


def parse_hours(value: object, values: Quantities) -> tuple[float, float]:
    """`22:00-06:00` runs through the night, and `07:00-07:00` lasts a whole day."""
    first, last = split_range(value)
    opens, closes = time_of_day(first, values), time_of_day(last, values)
    if is_number(last) and closes <= 24 * values.timeline.unit < DAY:
        raise CellError(
            f'{shown(value)} would end minutes after midnight; write it as "08:00-16:30"'
        )
    return opens, closes + DAY * (closes <= opens and not is_number(last))


def parse_dates(value: object, values: Quantities) -> tuple[float, float | None]:
    """The first date and, for a range such as `2026-08-03 to 2026-08-14`, the last."""
    ends: list[object] = [value]
    if isinstance(value, list):
        raise CellError(f'{shown(value)} is not a date, or a range such as "A to B"')
    if isinstance(value, str):
        pair = _TWO_ISO_DATES.fullmatch(value.strip())
        ends = list(pair.groups() if pair else _UNTIL.split(value.strip(), 1))
    first, *last = (_date(each, values) for each in ends)
    if last and last[0] < first:
        raise CellError(f"{shown(value)} ends before it begins")
    return first, last[0] if last else None


def each_date(value: object, values: Quantities) -> list[float]:
    first, last = parse_dates(value, values)
    count = 0 if last is None else round((last - first) / DAY)
    if count > MAX_DATES:
        raise CellError(f"{shown(value)} spans more than {MAX_DATES} days")
    return [first + day * DAY for day in range(count + 1)]


def _date(value: object, values: Quantities) -> float:
    """As its noon, which exists whenever the clocks change."""
    if is_number(value):
        return values.moment(value)
    day = parse_written(value, values.timeline.order).day
    if day is None:
        raise CellError(f"{shown(value)} is not a date such as 2026-03-29")
    return values.moment(Written(day, timedelta(hours=12).total_seconds()))
