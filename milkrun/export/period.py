"""The stretch of a fleet's life that is exported, and moving it to the start of a new clock."""

from collections.abc import Mapping
from dataclasses import fields, is_dataclass, replace
from functools import cache
from math import inf
from typing import Any, TypeVar

from milkrun.dispatch.outputs import DrivenLeg
from milkrun.model import Fleet, Window
from milkrun.model.calendar import Calendar
from milkrun.wire.meanings import MEANINGS, Meaning

T = TypeVar("T")

_DAY = 86_400.0
# The moments of the classes that never go over the wire.
_MOMENTS = {
    "Booking": "time",
    "Disruption": "time until holidays",
    "Enquiry": "time",
    "OrderResult": "start decided eta closed",
    "Route": "returned",
    "Scenario": "until",
    "Stop": "set_off arrival start end",
}
_TIMELESS = ("travel", "profiles", "place", "details")


class Period:
    """A date's `hours` on the fleet's clock, and the working `days` that begin in them.

    Whatever happened before `start` is part of how things stood as the date began. A fleet's first
    date has no such past, and keeps its clock.
    """

    def __init__(self, fleet: Fleet, day: int, hours: Window) -> None:
        self.calendar = Calendar(fleet)
        self.end = hours.latest
        self.days = range(day, max(day, self.calendar.day_of(hours.latest - 1)) + 1)
        self.offset = max(0.0, hours.earliest)
        self.start = self.offset or -inf
        knows_weekdays = fleet.origin is not None and fleet.policy.day_length == _DAY
        self._weekday = 0 if knows_weekdays else day % 7

    def drives(self, leg: DrivenLeg) -> bool:
        return leg.day in self.days and leg.ended >= self.start

    def same_time(self, moment: float) -> float:
        """For what repeats every day: its turn on this date, unless it begins later."""
        return self.calendar.later(moment, self.days.start - self.calendar.day_of(moment))

    def moved(self, value: T) -> T:
        """With every moment in it counted from the start of the date."""
        moved: T = self._moved(value, is_moment=False) if self.offset else value
        return moved

    def _moved(self, value: Any, *, is_moment: bool) -> Any:
        if is_dataclass(value) and not isinstance(value, type):
            moments = _moments_of(type(value))
            names = (each.name for each in fields(value) if each.name not in _TIMELESS)
            changes = {
                name: self._field(name, getattr(value, name), is_moment or name in moments)
                for name in names
            }
            return replace(value, **changes)
        if isinstance(value, tuple):
            return tuple(self._moved(item, is_moment=is_moment) for item in value)
        if isinstance(value, Mapping):
            return {key: self._moved(item, is_moment=is_moment) for key, item in value.items()}
        return value - self.offset if is_moment and value is not None else value

    def _field(self, name: str, value: Any, is_moment: bool) -> Any:
        if name == "weekdays":  # a fleet without dates begins on a Monday
            return tuple(sorted((each - self._weekday) % 7 for each in value))
        if name == "edits":
            return tuple((k, self._field(k, v, k in ("released", "cutoff"))) for k, v in value)
        return self._moved(value, is_moment=is_moment)


@cache
def _moments_of(kind: Any) -> set[str]:
    names = (each.name for each in fields(kind))
    on_the_wire = {n for n in names if MEANINGS.get(f"{kind.__name__}.{n}") is Meaning.MOMENT}
    return on_the_wire | set(_MOMENTS.get(kind.__name__, "").split())
