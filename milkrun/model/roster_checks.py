"""Checks of rosters, holidays and slots. Each raises `InputError` naming the first bad field."""

from collections.abc import Iterator, Sequence
from itertools import pairwise

from milkrun.errors import InputError
from milkrun.model import checks
from milkrun.model.basics import Place
from milkrun.model.roster import MAX_SHIFTS_A_DAY, RosterException, Shift, ShiftBreak, Slot

DAY = 86_400.0
MAX_BREAKS = 16
MAX_HOLIDAYS = 4_000
MAX_SLOTS = 1_000
_WEEK = range(7)


def check_shifts(field: str, shifts: Sequence[Shift], day_length: float, *, repeat: bool) -> None:
    """Shifts that `repeat` must also be over before those of the next day begin."""
    checks.check_length(field, shifts, len(_WEEK) * MAX_SHIFTS_A_DAY)
    for position, shift in enumerate(shifts):
        _check_hours(f"{field}[{position}]", shift, day_length)
        _check_breaks(f"{field}[{position}].breaks", shift)

    def worked(day: int) -> list[tuple[float, float, int]]:
        return sorted(
            (each.opens + day * day_length, each.closes + day * day_length, position)
            for position, each in enumerate(shifts)
            if not each.weekdays or day % len(_WEEK) in each.weekdays
        )

    for day in _WEEK:
        if (count := len(worked(day))) > MAX_SHIFTS_A_DAY:
            raise InputError(field, f"has {count} shifts on a day; the limit is {MAX_SHIFTS_A_DAY}")
        in_turn = worked(day) + worked(day + 1) * repeat
        for (_, closes, before), (opens, _, position) in pairwise(in_turn):
            if opens < closes:
                other = f"{field.rpartition('.')[2]}[{before}]"
                raise InputError(f"{field}[{position}]", f"opens before {other} has closed")


def check_exception(field: str, exception: RosterException, day_length: float) -> None:
    checks.check_time(f"{field}.first", exception.first)
    if exception.last is not None:
        checks.checked_deadline(f"{field}.last", exception.last)
        if exception.last < exception.first:
            raise InputError(f"{field}.last", "is before the first date")
    several = exception.last is not None and exception.last > exception.first
    check_shifts(f"{field}.shifts", exception.shifts, day_length, repeat=several)


def check_slots(field: str, slots: Sequence[Slot], day_length: float) -> None:
    checks.check_length(field, slots, MAX_SLOTS)
    seen: dict[tuple[float, float, int], int] = {}
    for position, slot in enumerate(slots):
        _check_hours(f"{field}[{position}]", slot, day_length)
        checks.check_range(f"{field}[{position}].cutoff", slot.cutoff, 0.0, 3_660 * DAY)
        for day in slot.weekdays or _WEEK:
            if (first := seen.setdefault((slot.opens, slot.closes, day), position)) != position:
                raise InputError(f"{field}[{position}]", f"repeats slots[{first}]")


def check_holidays(field: str, holidays: Sequence[float]) -> None:
    checks.check_length(field, holidays, MAX_HOLIDAYS)
    for position, moment in enumerate(holidays):
        checks.check_time(f"{field}[{position}]", moment)


def places_of(field: str, shifts: Sequence[Shift]) -> Iterator[tuple[str, Place]]:
    for position, shift in enumerate(shifts):
        for name, place in (("start", shift.start), ("end", shift.end)):
            if place is not None:
                yield f"{field}[{position}].{name}", place


def _check_hours(field: str, hours: Shift | Slot, day_length: float) -> None:
    _check_times_of_day(field, hours)
    if hours.opens >= day_length:
        cause = f"is {hours.opens:.12g}, but counts seconds from midnight, below {day_length:.12g}"
        raise InputError(f"{field}.opens", cause)
    if hours.closes <= hours.opens:
        cause = "must be after its opening; for a time past midnight, add the length of a day"
        raise InputError(f"{field}.closes", cause)
    if hours.closes > hours.opens + day_length:
        raise InputError(f"{field}.closes", "is more than a day after its opening")
    checks.check_length(f"{field}.weekdays", hours.weekdays, len(_WEEK))
    for position, day in enumerate(hours.weekdays):
        if day not in _WEEK:
            cause = f"is {day}, not from 0 (Monday) to 6 (Sunday)"
            raise InputError(f"{field}.weekdays[{position}]", cause)


def _check_times_of_day(field: str, hours: Shift | Slot | ShiftBreak) -> None:
    checks.check_range(f"{field}.opens", hours.opens, 0.0, checks.MAX_SECONDS)
    checks.check_range(f"{field}.closes", hours.closes, 0.0, checks.MAX_SECONDS)


def _check_breaks(field: str, shift: Shift) -> None:
    checks.check_length(field, shift.breaks, MAX_BREAKS)
    free = shift.opens
    for position, rest in enumerate(shift.breaks):
        _check_times_of_day(f"{field}[{position}]", rest)
        checks.check_duration(f"{field}[{position}].duration", rest.duration)
        start = max(free, rest.opens)
        free = start + rest.duration
        if start > rest.closes or free > shift.closes:
            cause = "cannot be taken inside the shift and after the breaks before it"
            raise InputError(f"{field}[{position}]", cause)
