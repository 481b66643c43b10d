"""A fleet's grid of slots, and how far ahead it can be booked."""

from math import inf

from milkrun.dispatch.refusal import Refused
from milkrun.dispatch.state import State
from milkrun.model import Order, Window
from milkrun.model.reasons import Refusal

_THIRTY_YEARS = 1e9


def open_slots(state: State, dates: Window) -> list[Window]:
    """Those of the grid that open within `dates` and the horizon, and are not cut off."""
    if not state.fleet.slots:
        raise Refused(Refusal.NOT_FOUND, "the fleet has no grid of slots")
    _require_bookable(state, "dates", dates.earliest)
    calendar, horizon = (
        state.calendar,
        state.day + state.policy.booking_days * state.calendar.repeats,
    )
    last = calendar.day_of(min(dates.latest, calendar.start_of(horizon + 1) - 1))
    days = range(max(state.day, calendar.day_of(dates.earliest)), last + 1)
    grid = (each for day in days for each in calendar.slots_on(day).items())
    within = (each for each in grid if dates.earliest <= each[0].earliest <= dates.latest)
    return [slot for slot, cutoff in within if state.now <= cutoff]


def cut_off_at(state: State, slot: Window) -> float | None:
    """When booking closed, if this is a slot of the grid and it has."""
    day = state.calendar.day_of(slot.earliest) if state.fleet.slots else -1
    cutoffs = (state.calendar.slots_on(some).get(slot, inf) for some in (day - 1, day))
    return next((cutoff for cutoff in cutoffs if state.now > cutoff), None)


def require_within_horizon(state: State, order: Order, slot: Window | None) -> None:
    _require_bookable(state, "released", order.released)
    for name, task in (("pickup", order.pickup), ("task", order.task)):
        if task and task.windows:
            _require_bookable(state, f"{name}.windows[0]", task.windows[0].earliest)
    if slot:
        _require_bookable(state, "slot", slot.earliest)


def _require_bookable(state: State, field: str, moment: float) -> None:
    calendar, days, origin = state.calendar, state.policy.booking_days, state.fleet.origin
    if origin and origin > _THIRTY_YEARS / 2 and moment - state.now > origin / 2:
        cause = f"{moment:.0f} looks like Unix time, but this fleet counts seconds from its origin"
        raise Refused(Refusal.OUT_OF_RANGE, f"{field}: {cause}, {calendar.show(0.0)}")
    if calendar.repeats and moment >= calendar.start_of(state.day + days + 1):
        cause = f"{calendar.show(moment)} is beyond the booking horizon of {days} days"
        raise Refused(Refusal.OUT_OF_RANGE, f"{field}: {cause}")
