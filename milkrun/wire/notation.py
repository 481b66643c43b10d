"""Dates, times of day, and `lat` and `lon`, in the fields of messages that hold plain numbers.

A document is a message's fields as dicts and lists: parsed JSON, or what the codec writes. Every
door reads one in the same two steps. `take_out` finds what is not written as a number, and
`Unsettled.settle` puts the numbers into the message once the fleet is known.
"""

from __future__ import annotations

import time as system_time
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from datetime import date, datetime, time, timedelta
from functools import cache
from math import inf
from typing import Any, Generic, NamedTuple, TypeVar

from google.protobuf import json_format
from google.protobuf.message import Message

from milkrun import v1
from milkrun.errors import InputError
from milkrun.model.basics import degrees
from milkrun.model.checks import check_time
from milkrun.model.validation import time_zone
from milkrun.wire import moments
from milkrun.wire.codec import ByDegrees, inside, under
from milkrun.wire.frame import FleetFrame
from milkrun.wire.meanings import ON_THE_CLOCK, Descriptor, Meaning, holds, is_map, meaning_of

_Message = TypeVar("_Message", bound=Message)
# The names of fields and the positions in lists that lead to a value.
_Path = tuple[str | int, ...]
_TIMES = ON_THE_CLOCK | {Meaning.DURATION}
# Beyond any time that a check lets through.
_UNSETTLED = -1e300
_DEGREES = {"lon": ("x", 180), "lat": ("y", 90)}


class _Date(NamedTuple):
    path: _Path
    value: date
    meaning: Meaning

    @property
    def closing(self) -> bool:
        return self.path[-1] == "latest"


@dataclass(slots=True)
class Notation:
    """What a document held beside plain numbers."""

    dates: list[_Date] = field(default_factory=list)
    by_degrees: _Path | None = None  # the first place with `lat` and `lon`
    times_of_day: bool = False


@dataclass(frozen=True, slots=True)
class Unsettled(Generic[_Message]):
    """A message whose dates are not yet in it. No check passes it before it is settled."""

    message: _Message
    notation: Notation = field(default_factory=Notation)

    @property
    def founding(self) -> bool:
        return isinstance(self.message, v1.CreateFleetRequest)

    @property
    def fleet_id(self) -> str:
        message: Any = self.message
        if self.founding:
            return str(message.fleet.id if message.fleet.HasField("id") else "default")
        return str(message.fleet_id)

    @property
    def needs_frame(self) -> bool:
        """A new fleet needs one only to repeat the origin that its first request was given."""
        found, message = self.notation, self.message
        if isinstance(message, v1.CreateFleetRequest):
            return bool(found.dates or found.times_of_day) and not message.fleet.HasField("origin")
        return bool(found.dates or found.by_degrees)

    def settle(self, frame: FleetFrame | None) -> _Message:
        """`frame` is that of the fleet, if it `needs_frame` and exists."""
        found, message = self.notation, self.message
        if not (found.dates or found.by_degrees or found.times_of_day):
            return message
        if isinstance(message, v1.CreateFleetRequest):
            frame = self._found_fleet(message, frame)
        frame = frame or FleetFrame()
        if isinstance(message, v1.AddPastDayRequest) and found.dates:
            with inside("date"):
                frame = frame.on_date(message.date)
        if found.by_degrees and not frame.geographic:
            cause = "has lat and lon, which need a fleet that is created with geographic set"
            raise InputError(_named(found.by_degrees), cause)
        self._put(Meaning.MOMENT, frame)
        return message

    def _found_fleet(self, request: v1.CreateFleetRequest, known: FleetFrame | None) -> FleetFrame:
        frame = FleetFrame.of(request.fleet)
        time_zone(frame.time_zone, "fleet.time_zone")
        self._put(Meaning.UNIX_TIME, replace(frame, origin=0.0))
        check_time("fleet.origin", request.fleet.origin)
        if self.needs_frame:
            repeated = None if known is None else known.origin
            request.fleet.origin = self._first_midnight(frame) if repeated is None else repeated
        return FleetFrame.of(request.fleet)

    def _first_midnight(self, frame: FleetFrame) -> float:
        """Day 0 must come before every date given, and before what the clock first reads."""
        unix, dates = replace(frame, origin=0.0), self.notation.dates
        times = [_seconds(each, unix) for each in dates if each.meaning is Meaning.MOMENT]
        if all(each.path != ("clock", "time") for each in dates):
            times.append(system_time.time())
        return unix.seconds(unix.datetime(min(times)).date())

    def _put(self, meaning: Meaning, frame: FleetFrame) -> None:
        for each in self.notation.dates:
            if each.meaning is meaning:
                holder: Any = self.message
                *steps, last = each.path
                for step in steps:
                    holder = holder[step] if isinstance(step, int) else getattr(holder, step)
                seconds = _seconds(each, frame)
                if isinstance(last, int):
                    holder[last] = seconds
                elif seconds == inf:
                    holder.ClearField(last)
                else:
                    setattr(holder, last, seconds)


def take_out(document: Any, message: Descriptor) -> Notation:
    """Leaves only numbers in the document's times and places. Its shape is not checked."""
    found = Notation()
    _rewrite(document, message, _Pass((float, int), _number, _prepare, found))
    return found


def to_json(message: Message, dated_by: FleetFrame | None = None) -> dict[str, Any]:
    """The standard mapping with the protos' field names. With a frame, moments are in RFC 3339."""
    document = json_format.MessageToDict(
        message, always_print_fields_with_no_presence=True, preserving_proto_field_name=True
    )
    if dated_by:
        write_dates(document, message.DESCRIPTOR, dated_by)
    return document


def write_dates(document: dict[str, Any], message: Descriptor, frame: FleetFrame) -> None:
    """Writes an answer's moments in RFC 3339, and its times of day as a clock shows them."""
    origin, zone = frame.required_origin(), frame.zone

    def written(seconds: float, meaning: Meaning, *_: object) -> str | float:
        if meaning is Meaning.DURATION:
            return seconds
        if meaning is Meaning.TIME_OF_DAY:
            return moments.written_time_of_day(seconds) or seconds
        since = origin if meaning is Meaning.MOMENT else 0.0
        return moments.written_moment(since + seconds, zone) or seconds

    _rewrite(document, message, _Pass((str,), written, lambda *_: None, Notation()))


class _Pass(NamedTuple):
    """`time` replaces each time whose type is not `kept`. `record` first sees each whole place,
    shift and slot."""

    kept: tuple[type, ...]
    time: Callable[[Any, Meaning, _Path, Notation], Any]
    record: Callable[[dict[str, Any], str, _Path, Notation], None]
    found: Notation


def _rewrite(
    value: Any, message: Descriptor, how: _Pass, path: _Path = (), given: Meaning | None = None
) -> Any:
    """`value` is a message, which is changed in place, or with no `message` one time."""
    try:
        if message is None:
            return value if given is None else how.time(value, given, path, how.found)
        if not isinstance(value, dict):
            return value
        fields, whole = _fields(message, given)
        if whole:
            how.record(value, whole, path, how.found)
    except InputError as error:
        raise under(_named(path), error) from None
    kept = how.kept
    for key, item in value.items():
        if type(item) in kept or key not in fields:
            continue
        name, repeated, inner, meaning = fields[key]
        if not repeated:
            value[key] = _rewrite(item, inner, how, (*path, name), meaning)
        elif isinstance(item, list):
            for n, each in enumerate(item):
                if type(each) not in kept:
                    item[n] = _rewrite(each, inner, how, (*path, name, n), meaning)
        elif isinstance(item, dict) and meaning is Meaning.DURATION and inner is None:
            for label, each in item.items():
                if type(each) not in kept:
                    item[label] = _rewrite(each, None, how, (*path, name, label), meaning)
    return value


@cache
def _fields(message: Descriptor, given: Meaning | None) -> tuple[dict[str, Any], str]:
    """Those that are times or lead to times or places, under both of their names in JSON; and the
    message's name, if its fields must be read together."""
    found: dict[str, Any] = {}
    for each in message.fields:
        inner, meaning = each.message_type, given or meaning_of(each)
        if is_map(each):
            if meaning_of(inner.fields_by_name["value"]) is Meaning.DURATION:
                found[each.name] = found[each.json_name] = each.name, True, None, Meaning.DURATION
        elif meaning in _TIMES or (inner and _worth_reading(inner)):
            entry = each.name, each.is_repeated, inner, meaning if meaning in _TIMES else None
            found[each.name] = found[each.json_name] = entry
    return found, message.name if message.name in ("Place", "Shift", "Slot") else ""


def _prepare(record: dict[str, Any], name: str, path: _Path, found: Notation) -> None:
    if name != "Place":
        _run_past_midnight(record)
    elif _take_degrees(record):
        found.by_degrees = found.by_degrees or path


def _worth_reading(message: Descriptor) -> bool:
    return message.name == "Place" or holds(message, _TIMES)


def _number(value: Any, meaning: Meaning, path: _Path, found: Notation) -> Any:
    """What is none of the forms known here is left for the message's reader to judge."""
    if not isinstance(value, str | date | time | timedelta) or _is_numeral(value):
        return value
    if meaning in (Meaning.MOMENT, Meaning.UNIX_TIME):
        found.dates.append(_Date(path, _date(value, meaning), meaning))
        return _UNSETTLED
    if isinstance(value, timedelta):
        return value.total_seconds()
    if isinstance(value, date) or (isinstance(value, str) and moments.MOMENT.fullmatch(value)):
        raise InputError("", f"is {meaning.value}, so it cannot be a date")
    if meaning is Meaning.DURATION:
        raise InputError("", f"is {str(value)[:60]!r}, but must be a number of seconds")
    found.times_of_day = True
    return _time_of_day(value)


def _date(value: str | date | time | timedelta, meaning: Meaning) -> date:
    if isinstance(value, str):
        return moments.parse_moment(value)
    if not isinstance(value, date):
        raise InputError("", f"is {meaning.value}, so it cannot be a {type(value).__name__}")
    # It would be in the caller's zone if it came from `datetime.now()`, and that is not known.
    if isinstance(value, datetime) and value.utcoffset() is None:
        raise InputError("", "is a datetime with no time zone; give it a tzinfo")
    return value


def _time_of_day(value: str | time) -> float:
    if isinstance(value, str):
        return moments.parse_time_of_day(value)
    if value.tzinfo:
        raise InputError("", "is a time of day in the fleet's time zone, so it takes no tzinfo")
    return 3600 * value.hour + 60 * value.minute + value.second + value.microsecond / 1e6


def _is_numeral(value: object) -> bool:
    """Protobuf's JSON may put a number in quotes."""
    try:
        return isinstance(value, str) and float(value) is not None
    except ValueError:
        return False


def _run_past_midnight(hours: dict[str, Any]) -> None:
    """From 22:00 to 06:00 ends on the next day, and a break at 02:00 in it is on that day too."""
    opens, closes = (_on_the_clock(hours.get(name)) for name in ("opens", "closes"))
    if opens is None or closes is None or opens <= closes <= moments.DAY:
        return
    breaks = hours.get("breaks")
    for holder in (hours, *(breaks if isinstance(breaks, list) else ())):
        for name in ("opens", "closes") if isinstance(holder, dict) else ():
            if (seconds := _on_the_clock(holder.get(name))) is not None and seconds < opens:
                holder[name] = seconds + moments.DAY


def _on_the_clock(value: object) -> float | None:
    try:
        return _time_of_day(value) if isinstance(value, str | time) else None
    except InputError:
        return None


def _take_degrees(place: dict[str, Any]) -> bool:
    if "lat" not in place and "lon" not in place:
        return isinstance(place, ByDegrees)
    given = {name: value for name in _DEGREES if (value := place.pop(name, None)) is not None}
    if given and (place.get("x") is not None or place.get("y") is not None):
        raise InputError("", "takes lat and lon, or x and y, but not both")
    for name, (axis, most) in _DEGREES.items() if given else ():
        value = given.get(name)
        place[axis] = degrees(name, float(str(value)) if _is_numeral(value) else value, most)
    return bool(given)


def _seconds(written: _Date, frame: FleetFrame) -> float:
    with inside(_named(written.path)):
        return frame.seconds(written.value, closing=written.closing)


def _named(path: _Path) -> str:
    return "".join(f"[{s}]" if isinstance(s, int) else f".{s}" for s in path).removeprefix(".")
