"""Orders for a later day: each day has a trial plan, so that no more is booked than will fit."""

from dataclasses import replace
from math import inf

from milkrun.dispatch.orders.cuts import Cutter
from milkrun.dispatch.orders.promises import requested
from milkrun.dispatch.plan.engine_orders import as_planned, last_start, within
from milkrun.dispatch.plan.live_plan import LivePlan
from milkrun.dispatch.records import VehicleStatus
from milkrun.dispatch.state import State
from milkrun.model import Order, OrderPart, Vehicle, Window
from milkrun.routing import Planner

MAX_DAYS_TRIED = 7
MAX_TRIAL_PLANS = 16


def later_days(state: State, order: Order) -> list[int]:
    """The first few days after today on which the order's windows are open."""
    if not state.calendar.repeats:
        return []
    day_of = state.calendar.day_of
    days: dict[int, None] = {}
    for window in order.task.windows or (Window(),):
        first = max(state.day + 1, day_of(max(window.earliest, order.released)))
        closes = window.latest if order.lateness_weight is None else last_start(order, order.task)
        last = first + 1 if closes == inf else day_of(closes)
        days.update(dict.fromkeys(range(first, min(last + 1, first + MAX_DAYS_TRIED))))
    return list(days)[:MAX_DAYS_TRIED]


def trial_plan(plan: LivePlan, day: int) -> Planner:
    state = plan.state
    if day not in plan.bookings:
        if len(plan.bookings) >= MAX_TRIAL_PLANS:
            del plan.bookings[next(iter(plan.bookings))]
        vehicles = _vehicles(state, day)
        planner = Planner(replace(state.fleet, vehicles=vehicles, traffic=state.traffic))
        for order_id in in_booking_order(state, day):
            planner.set_order(as_planned(state, state.orders[order_id]))
            planner.insert(order_id)
        if planner.unplaced():
            planner.improve(iterations=state.policy.repair_iterations)
        plan.bookings[day] = planner
    return plan.bookings[day]


def in_booking_order(state: State, day: int) -> list[str]:
    return sorted(state.waiting.get(day, ()), key=lambda key: (state.orders[key].version, key))


def book(plan: LivePlan, order: Order) -> tuple[int, Window, list[OrderPart]] | None:
    """Reserve room on the first later day that has any. Returns it, the promise and any parts."""
    for day in later_days(plan.state, order):
        shifts = [vehicle.shift for vehicle in _vehicles(plan.state, day)]
        if not shifts:
            continue
        opens, closes = min(s.earliest for s in shifts), max(s.latest for s in shifts)
        promise = requested(order, opens, closes)
        planner = trial_plan(plan, day)
        if (bound := within(order, promise)) is None or planner.unplaced():
            continue
        planner.set_order(bound)
        if planner.insert(order.id):
            return day, promise, []
        planner.remove_order(order.id)
        if order.splittable and (cutter := Cutter(plan.state, planner, bound)).place():
            return day, promise, [cut.part for cut in cutter.cuts]
    return None


def _vehicles(state: State, day: int) -> tuple[Vehicle, ...]:
    return tuple(
        state.calendar.on_day(record.vehicle, day)
        for record in state.vehicles.values()
        if record.status in (VehicleStatus.ACTIVE, VehicleStatus.DONE)
        and state.calendar.day_of(record.vehicle.shift.earliest) <= day
    )
