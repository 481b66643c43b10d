"""A fleet file's rosters, holidays and grid of slots."""

import re
from collections.abc import Iterator
from dataclasses import replace
from functools import partial

from milkrun.formats.fleet.days import (
    each_date,
    parse_dates,
    parse_hours,
    parse_weekdays,
    time_of_day,
)
from milkrun.formats.fleet.quantities import Quantities
from milkrun.formats.fleet.section import Section
from milkrun.formats.numbers import CellError, is_number, shown
from milkrun.formats.text import key_of
from milkrun.formats.timeline import DAY
from milkrun.formats.values import split_list, split_range, split_ranges
from milkrun.model import Place, Roster, RosterException, Shift, ShiftBreak, Slot
from milkrun.model.roster_checks import MAX_SLOTS

_OF_A_ROSTER = ("roster", "days_off", "exceptions")
_NO_WORK = ("off", "closed", "none", "false")
_DAYS_BEFORE = re.compile(r"(.+?),? (?:on )?(?:the|(\d{1,3})) days? before", re.IGNORECASE)


def has_days(root: Section) -> bool:
    """Whether the file says anything that only makes sense day after day."""
    disruptions = [each for _, each in root.entries("disruptions") if isinstance(each, dict)]
    events = [root.child("", each) for each in disruptions]
    described = (
        *(each for _, each in root.entries("vehicles")),
        *(e.raw("vehicle") for e in events),
    )
    vehicles = [root.child("", each) for each in described if isinstance(each, dict)]
    return (
        bool(root.raw("holidays") or root.raw("slots"))
        or any(key_of(each.raw("kind")) == "roster" for each in events)
        or any(each.raw(key) for each in vehicles for key in _OF_A_ROSTER)
    )


def read_roster(vehicle: Section, values: Quantities) -> Roster | None:
    """Days off come last, so they hold over any other exception."""
    week = tuple(_week(vehicle, values))
    exceptions = []
    for section in vehicle.sections("exceptions"):
        exceptions.append(read_exception(section, values))
        section.close()
    for item in split_list(vehicle.raw("days_off") or []):
        with vehicle.at("days_off"):
            exceptions.append(RosterException(*parse_dates(item, values)))
    return Roster(week, tuple(exceptions)) if week or exceptions else None


def read_exception(section: Section, values: Quantities) -> RosterException:
    """With neither `hours` nor `shifts`, the dates are off. It leaves the section open."""
    key = "date" if section.raw("date") is not None else "dates"
    first, last = section.need(key, partial(parse_dates, values=values))
    shifts = list(_listed_shifts(section, "shifts", values))
    if any(section.raw(key) is not None for key in ("hours", "start", "end", "depot", "days")):
        shifts += _shifts(section, values)
    return RosterException(first, last, tuple(shifts))


def read_holidays(root: Section, values: Quantities) -> tuple[float, ...]:
    def parse(value: object) -> tuple[float, ...]:
        return tuple(date for item in split_list(value) for date in each_date(item, values))

    return root.get("holidays", parse, None) or ()


def read_slots(root: Section, values: Quantities) -> tuple[Slot, ...]:
    return tuple(slot for section in root.sections("slots") for slot in _slots(section, values))


def _week(vehicle: Section, values: Quantities) -> Iterator[Shift]:
    """A list of shifts, or hours by weekday, as in `{ mon-fri = "08:00-16:30" }`."""
    given = vehicle.raw("roster")
    if not isinstance(given, dict) or vehicle.section("roster").raw("hours") is not None:
        yield from _listed_shifts(vehicle, "roster", values)
        return
    section, shifts = vehicle.section("roster"), []
    for days, hours in given.items():
        with section.at(days):
            weekdays = parse_weekdays(days)
            shifts += [Shift(*each, weekdays) for each in _all_hours(hours, values)]
    if given and not shifts:
        raise vehicle.error("roster", "has no hours on any day")
    yield from shifts


def _listed_shifts(parent: Section, key: str, values: Quantities) -> Iterator[Shift]:
    for section in parent.sections(key):
        yield from _shifts(section, values)
        section.close()


def _all_hours(value: object, values: Quantities) -> list[tuple[float, float]]:
    if key_of(value) in _NO_WORK:
        return []
    if isinstance(value, str) and re.search(r"\d(?: ?[ap]m)?(?:, | and )\d", value):
        value = re.sub(", | and ", "|", value)
    return [parse_hours(each, values) for each in split_ranges(value)]


def _shifts(section: Section, values: Quantities) -> list[Shift]:
    """One for each range in `hours`, with the breaks that begin in it."""

    def place(key: str) -> Place | None:
        return section.get(key, lambda value: values.place(section, key, value), None)

    depot, days = place("depot"), section.get("days", parse_weekdays, None) or ()
    start, end = place("start") or depot, place("end") or depot
    hours = section.need("hours", partial(_all_hours, values=values))
    shifts = [Shift(*each, days, start, end) for each in hours]
    for entry in section.sections("breaks"):
        opens, closes = entry.need("window", partial(_break_hours, values=values))
        rest = ShiftBreak(opens, closes, entry.need("duration", values.duration))
        entry.close()
        if not _add_break(shifts, rest):
            raise entry.error("window", "lies outside the hours")
    return shifts


def _break_hours(value: object, values: Quantities) -> tuple[float, float]:
    opens, closes = (time_of_day(each, values) for each in split_range(value))
    return opens, closes + DAY * (closes < opens)


def _add_break(shifts: list[Shift], rest: ShiftBreak) -> bool:
    """In a night shift, 02:00 is on the next day."""
    for each in (rest, replace(rest, opens=rest.opens + DAY, closes=rest.closes + DAY)):
        for number, shift in enumerate(shifts):
            if shift.opens <= each.closes and each.opens < shift.closes:
                shifts[number] = replace(shift, breaks=(*shift.breaks, each))
                return True
    return False


def _slots(section: Section, values: Quantities) -> Iterator[Slot]:
    """With a `length`, the hours are cut into slots, of which one opens `every` so often."""
    days = section.get("days", parse_weekdays, None) or ()
    hours = section.need("hours", partial(_all_hours, values=values))
    every = section.get("every", values.duration, None)
    length = section.get("length", values.duration, every)
    cutoff = section.get("cutoff", values.duration, None)
    book_by = section.get("book_by", partial(_book_by, values=values), None)
    section.close()
    if cutoff is not None and book_by is not None:
        raise section.error("book_by", "is given as well as cutoff")
    for first, last in hours:
        long = last - first if length is None else length
        step = long if every is None else every
        if not 0 < long <= last - first:
            raise section.error("length", "must be above 0, and fit into the hours")
        if not (last - first) / MAX_SLOTS <= step <= DAY:
            raise section.error("every", f"must give from 1 to {MAX_SLOTS} slots a day")
        for number in range(int((last - first - long) / step + 1e-9) + 1):
            opens = first + number * step
            ahead = (cutoff or 0.0) if book_by is None else max(0.0, opens - book_by)
            if opens < DAY or not number:
                yield Slot(opens, opens + long, days, ahead)
            else:
                yield Slot(opens - DAY, opens + long - DAY, tuple((d + 1) % 7 for d in days), ahead)


def _book_by(value: object, values: Quantities) -> float:
    """A time of day, counted from the midnight before the slot."""
    found = _DAYS_BEFORE.fullmatch(" ".join(str(value)[:100].split()))
    clock = found[1] if found else value
    if is_number(clock):
        raise CellError(f'{shown(value)} is not a time such as "10:00" or "18:00 the day before"')
    return time_of_day(clock, values) - (DAY * int(found[2] or 1) if found else 0.0)
