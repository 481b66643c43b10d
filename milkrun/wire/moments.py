"""Dates, times and times of day: from text, and as Unix times."""

import re
from datetime import UTC, date, datetime, time, timedelta, tzinfo
from math import inf

from milkrun.errors import InputError

DAY = 86_400.0
# RFC 3339, in which the time, its seconds and its offset may each be left out.
MOMENT = re.compile(
    r"[0-9]{4}-[0-9]{2}-[0-9]{2}"
    r"([Tt ][0-9]{2}:[0-9]{2}(:[0-9]{2}(\.[0-9]+)?)?([Zz]|[+-][0-9]{2}(:?[0-5][0-9])?)?)?"
)
TIME_OF_DAY = re.compile(r"([0-9]{1,2}):([0-5][0-9])(?::([0-5][0-9]))?")
_YEARS = range(1900, 5000)
_LEAP_SECOND = re.compile(r"(?<=:[0-9]{2}):60")


def parse_moment(text: str) -> date:
    """A `date` for a plain date, and otherwise a `datetime`."""
    if not (found := MOMENT.fullmatch(text)):
        wanted = "seconds, a time such as 2026-03-29T08:30:00+02:00, or a date"
        raise InputError("", f"is {text[:60]!r}, but must be {wanted}")
    try:
        if not found[1]:
            return date.fromisoformat(text)
        return datetime.fromisoformat(_LEAP_SECOND.sub(":59", text.upper()))
    except ValueError as error:
        raise InputError("", f"{text[:60]!r} is not on the calendar: {error}") from None


def parse_time_of_day(text: str) -> float:
    if not (found := TIME_OF_DAY.fullmatch(text)):
        raise InputError("", f"is {text[:60]!r}, but must be a time of day such as 08:30")
    hours, minutes, seconds = (int(part or 0) for part in found.groups())
    return 3600.0 * hours + 60 * minutes + seconds


def unix_time(moment: date, zone: tzinfo, *, closing: bool = False) -> float:
    """A plain date is the start of its day or, where it is `closing` a window, its last second."""
    if closing and moment.year >= _YEARS.stop:  # 9999-12-31 is how databases say "never"
        return inf
    if moment.year not in _YEARS:
        raise InputError("", f"is in the year {moment.year}, not {_YEARS[0]} to {_YEARS[-1]}")
    if not isinstance(moment, datetime):
        # Where a change of clocks skips midnight, this is still the day's first instant.
        midnight = datetime.combine(moment + timedelta(days=closing), time(), zone).timestamp()
        return midnight - 1 if closing else midnight
    local = moment.replace(tzinfo=moment.tzinfo or zone)
    before, after = local.replace(fold=0), local.replace(fold=1)
    if before.timestamp() > after.timestamp():
        cause = f"does not exist in {local.tzinfo}: a change of clocks skips it"
        raise InputError("", f"{local:%Y-%m-%d %H:%M} {cause}")
    if moment.tzinfo is None and before.timestamp() < after.timestamp():
        cause = f"comes twice in {zone}; write {before.isoformat()} or {after.isoformat()}"
        raise InputError("", f"{local:%Y-%m-%d %H:%M} {cause}")
    return local.timestamp()


def written_moment(unix_seconds: float, zone: tzinfo) -> str | None:
    """RFC 3339, to the millisecond. None for what lies beyond the calendar."""
    try:
        moment = datetime.fromtimestamp(round(unix_seconds, 3), zone)
    except (OverflowError, ValueError, OSError):
        return None
    # Some old offsets have seconds, which RFC 3339 cannot write.
    if (moment.utcoffset() or timedelta()).seconds % 60:
        moment = moment.astimezone(UTC)
    return moment.isoformat(timespec="milliseconds" if moment.microsecond else "seconds")


def written_time_of_day(seconds: float) -> str | None:
    """The hours go on past midnight. None for what that form cannot hold."""
    if not (0 <= seconds < 100 * 3600 and seconds == int(seconds)):
        return None
    minutes, rest = divmod(int(seconds), 60)
    return f"{minutes // 60:02}:{minutes % 60:02}" + (f":{rest:02}" if rest else "")
