"""Moments and durations as people write them."""

import re
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass
from datetime import UTC, date, datetime, time, timedelta, timezone, tzinfo
from typing import Literal

from milkrun.formats.numbers import CellError, Mark, is_number, parse_number, shown

DateOrder = Literal["dmy", "mdy"]

UNITS = {
    **dict.fromkeys(("s", "sec", "secs", "second", "seconds"), 1.0),
    **dict.fromkeys(("m", "min", "mins", "minute", "minutes"), 60.0),
    **dict.fromkeys(("h", "hr", "hrs", "hour", "hours"), 3600.0),
    **dict.fromkeys(("d", "day", "days"), 86400.0),
}
# A spreadsheet gives a bare time of day the date from which it counts.
_NO_DAY = (date(1899, 12, 30), date(1899, 12, 31))
_MONTHS = "jan feb mar apr may jun jul aug sep oct nov dec"
_WEEKDAY = re.compile(r"^(mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,? ")
_ISO_8601 = re.compile(
    r"2\d{3}-\d\d-\d\d[T ]\d\d:\d\d(:\d\d)?(Z|[+-](0\d|1[01]):[0-5]\d)?", re.ASCII
)
_COMPACT = re.compile(r"(\d{4})(\d\d)(\d\d)t(\d\d)(\d\d)(\d\d)?(z|[+-]\d+)?", re.ASCII)
_NUMERIC_DATE = r"(?P<first>\d\d?)(?P<gap>[-/.])(?P<second>\d\d?)(?P=gap)(?P<year>\d{4}|\d\d)"
_NAMED_MONTH = rf"(?P<name>{_MONTHS.replace(' ', '|')})[a-z]*\.?"
_DATES = [
    re.compile(rf"{pattern}(?:(?:t|,? (?:at )?)(?P<clock>.+))?", re.ASCII)
    for pattern in (
        r"(?P<year>\d{4})[-/.](?P<month>\d\d?)[-/.](?P<day>\d\d?)",
        _NUMERIC_DATE,
        rf"(?P<day>\d\d?)\.?[- ]{_NAMED_MONTH},?[- ](?P<year>\d{{4}}|\d\d)",
        rf"{_NAMED_MONTH} (?P<day>\d\d?)(?:st|nd|rd|th)?,? (?P<year>\d{{4}})",
    )
]
_CLOCK = re.compile(
    r"(?P<hour>\d{1,3})(?:[:h](?P<minute>[0-5]\d)(?::(?P<second>[0-5]\d(?:[.,]\d+)?))?)?"
    r" ?(?:(?P<half>[ap])\.?m\.?)?"
    r" ?(?P<zone>z|utc|gmt)? ?(?:(?P<sign>[+-])(?P<east>[01]\d)(?::?(?P<east_minute>[0-5]\d))?)?",
    re.ASCII,
)
_AMOUNT_OF_TIME = r"(\d+(?:[.,]\d+)?) ?([a-z]+)\.? ?"


@dataclass(frozen=True, slots=True)
class Written:
    """A date, a time on the clock or both. `clock` is seconds, and may run past midnight."""

    day: date | None = None
    clock: float | None = None
    offset: tzinfo | None = None


def _tidy(text: str) -> str:
    return _WEEKDAY.sub("", " ".join(text.lower().replace("\u2212", "-").split()))


def date_order(values: Iterable[object]) -> DateOrder | None:
    """Whether days or months come first, when these values show it."""
    orders: set[DateOrder] = set()
    for value in values:
        if not isinstance(value, str) or (value[4:5] == "-" and value[:4].isdecimal()):
            continue
        if found := re.match(_NUMERIC_DATE, _tidy(value)):
            if int(found["first"]) > 12:
                orders.add("dmy")
            if int(found["second"]) > 12:
                orders.add("mdy")
    return orders.pop() if len(orders) == 1 else None


def parse_written(value: object, order: DateOrder | None) -> Written:
    """A moment that is not a bare number."""
    if isinstance(value, Written):
        return value
    if isinstance(value, str) and _ISO_8601.fullmatch(value):
        with suppress(ValueError):  # the slower way below says what is wrong
            value = datetime.fromisoformat(value)
    if isinstance(value, datetime):
        return Written(value.date(), _seconds(value.time()), value.tzinfo)
    if isinstance(value, date):
        return Written(value)
    if isinstance(value, time):
        return Written(None, _seconds(value), value.tzinfo)
    if isinstance(value, timedelta):
        return Written(None, value.total_seconds())
    text = _tidy(str(value))
    if compact := _COMPACT.fullmatch(text):
        year, month, day, hour, minute, second, zone = compact.groups("")
        text = f"{year}-{month}-{day} {hour}:{minute}:{second or '00'}{zone}"
    for pattern in _DATES:
        if found := pattern.fullmatch(text):
            clock = _clock(found["clock"], value) if found["clock"] else Written()
            dated = _date(found.groupdict(), order, value)
            return Written(None if dated in _NO_DAY else dated, clock.clock, clock.offset)
    if "-" in text[1:] and _CLOCK.fullmatch(text):
        raise CellError(f"{shown(value)} looks like a range, which belongs in a window column")
    return _clock(text, value)


def _seconds(clock: time) -> float:
    return clock.hour * 3600 + clock.minute * 60 + clock.second + clock.microsecond / 1e6


def _date(parts: dict[str, str], order: DateOrder | None, value: object) -> date:
    if "first" in parts:
        day, month = int(parts["first"]), int(parts["second"])
        # No country writes the month first with dots.
        order = order or ("dmy" if parts["gap"] == "." or day == month else None)
        if order is None:
            advice = "say which with --dates dmy or --dates mdy"
            raise CellError(f"{shown(value)} could have its day or its month first; {advice}")
        if order == "mdy":
            day, month = month, day
    else:
        day = int(parts["day"])
        month = _MONTHS.split().index(parts["name"]) + 1 if "name" in parts else int(parts["month"])
    try:
        return date(int(parts["year"]) + (2000 if len(parts["year"]) == 2 else 0), month, day)
    except ValueError as error:
        raise CellError(f"{shown(value)} is not a date: {error}") from None


def _clock(text: str, value: object) -> Written:
    if later := re.fullmatch(r"([^()]+?) ?\(\+(\d)\)", text, re.ASCII):  # days, as in 01:00 (+1)
        clock = _clock(later[1], value)
        return Written(None, (clock.clock or 0) + int(later[2]) * UNITS["day"], clock.offset)
    found = _CLOCK.fullmatch(text)
    if not found or not (found["minute"] or found["half"]):
        raise CellError(f"{shown(value)} is not a time such as 90, 08:30 or 2026-03-29T08:30+02:00")
    hour = int(found["hour"])
    if hour > (12 if found["half"] else 47):
        raise CellError(f"{shown(value)} has no such hour")
    if found["half"]:
        hour = hour % 12 + (12 if found["half"] == "p" else 0)
    second = float((found["second"] or "0").replace(",", "."))
    offset = UTC if found["zone"] else None
    if found["sign"]:
        east = timedelta(hours=int(found["east"]), minutes=int(found["east_minute"] or 0))
        if east > timedelta(hours=14) or (found["sign"] == "-" and east > timedelta(hours=12)):
            raise CellError(f"{shown(value)} has no such offset")
        offset = timezone(east if found["sign"] == "+" else -east)
    return Written(None, hour * 3600 + int(found["minute"] or 0) * 60 + second, offset)


def parse_duration(value: object, unit: float, mark: Mark | None) -> float:
    """Seconds, from a number of `unit`s, `0:10`, `0:10:00`, `10 min`, `1h30m` or `PT10M`."""
    if is_number(value):
        return parse_number(value, mark) * unit
    if isinstance(value, timedelta):
        return value.total_seconds()
    if isinstance(value, time):
        return _seconds(value)
    text = _tidy(str(value))
    if found := re.fullmatch(r"(\d{1,4})([:h])([0-5]\d)(?::([0-5]\d(?:\.\d+)?))?", text, re.ASCII):
        hours, gap, minutes, seconds = found.groups()
        if gap == ":" and seconds is None and int(hours) >= 5:
            raise CellError(f"{shown(value)} could be hours or minutes; write it as h:mm:ss")
        return int(hours) * 3600 + int(minutes) * 60 + float(seconds or 0)
    text = re.sub(r"^p(\d+d)?t", r"\1", text)
    if len(text) < 60 and re.fullmatch(f"(?:{_AMOUNT_OF_TIME})+", text, re.ASCII):
        parts = re.findall(_AMOUNT_OF_TIME, text)
        if all(name in UNITS for _, name in parts):
            return sum(parse_number(amount, mark) * UNITS[name] for amount, name in parts)
    raise CellError(f"{shown(value)} is not a duration such as 10, 10 min or 0:10:00")
