"""A rostered fleet as a plan sees it: the shifts of its first date, each as a plain vehicle."""

from dataclasses import replace
from itertools import pairwise

from milkrun.errors import InputError
from milkrun.model import Order, Problem, Vehicle
from milkrun.model.calendar import Calendar
from milkrun.model.territories import renamed


def on_first_day(problem: Problem) -> Problem:
    """The problem itself, unless it has rosters or holidays. A van's second shift is `van#2`."""
    fleet = problem.fleet
    if not (fleet.holidays or any(each.roster for each in fleet.vehicles)):
        return problem
    calendar = Calendar(fleet)
    shifts = {each.id: _apart(calendar.rounds(each, 0)) for each in fleet.vehicles}
    vehicles = tuple(each for own in shifts.values() for each in own)
    for clash in (each.id for own in shifts.values() for each in own[1:] if each.id in shifts):
        raise InputError("fleet.vehicles", f"the id {clash!r} is kept for a vehicle's later shift")
    for name in ("routes", "progress"):
        for off in (key for key in getattr(problem, name) if not shifts[key]):
            raise InputError(name, f"the vehicle {off!r} has no shift on the fleet's first date")
    orders = tuple(_pinned(order, shifts.get(order.vehicle or "", [])) for order in problem.orders)
    return replace(problem, fleet=replace(fleet, vehicles=vehicles, holidays=()), orders=orders)


def _apart(rounds: tuple[Vehicle, ...]) -> list[Vehicle]:
    """Each under its own id, and with no overtime that runs into the next."""
    capped = [
        replace(one, max_overtime=min(one.max_overtime, after.shift.earliest - one.shift.latest))
        for one, after in pairwise(rounds)
    ]
    return [
        renamed(each, f"{each.id}#{number}") if number > 1 else each
        for number, each in enumerate([*capped, *rounds[-1:]], 1)
    ]


def _pinned(order: Order, shifts: list[Vehicle]) -> Order:
    """A pin holds an order to the first of its vehicle's shifts that is not over when it opens."""
    opens = max([order.released, *(window.earliest for window in order.task.windows[:1])])
    fitting = next((each for each in shifts if opens < each.shift.latest), None)
    return replace(order, vehicle=fitting.id) if fitting else order
