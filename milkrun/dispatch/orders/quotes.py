"""Which slots an order could have. A quote leaves the plan as it found it."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from math import inf

from milkrun.dispatch.orders import bookings
from milkrun.dispatch.orders.cuts import on_trial
from milkrun.dispatch.outputs import Offer
from milkrun.dispatch.plan.engine_orders import as_planned, last_start, with_estimates, within
from milkrun.dispatch.plan.live_plan import LivePlan, is_fuzzy
from milkrun.dispatch.plan.route_start import TASKS
from milkrun.dispatch.plan.timetable import is_last_task, starts_along, timetable
from milkrun.dispatch.state import State
from milkrun.model import Order, StopKind, Triangle, Window
from milkrun.model.lateness import TIME_TOLERANCE
from milkrun.routing import Planner

# Validation refuses control characters, so no real order has this id.
_QUOTED = "\0quote"
_OFFER_HALVINGS = 8


def quote(plan: LivePlan, order: Order, slots: Sequence[Window]) -> list[Offer]:
    asked = with_estimates(plan.state, replace(order, id=_QUOTED))
    offers = (_first_offer(plan, within(asked, slot), slot) for slot in slots)
    return [offer for offer in offers if offer]


def earliest_offer(plan: LivePlan, order: Order) -> float | None:
    """For an order that does not fit: the soonest start after its own windows, today or later."""
    state = plan.state
    too_soon = max(state.now, last_start(order, order.task))
    opens = order.task.windows[0].earliest if order.task.windows else 0.0
    if too_soon == inf:
        return None
    order = replace(order, id=_QUOTED, lateness_weight=None, prize=None)
    if state.admits and (offer := _soonest_start(state, plan.planner, order, opens, too_soon)):
        return offer
    for day in bookings.later_days(state, _in_window(order, Window(too_soon, inf))):
        if offer := _soonest_start(state, bookings.trial_plan(plan, day), order, opens, too_soon):
            return offer
    return None


def _in_window(order: Order, window: Window) -> Order:
    return replace(order, task=replace(order.task, windows=(window,)))


def _soonest_start(
    state: State, planner: Planner, order: Order, opens: float, too_soon: float
) -> float | None:
    """Found by halving the close of the order's window."""
    best = _planned_start(state, planner, _in_window(order, Window(opens, inf)))
    for _ in range(_OFFER_HALVINGS):
        if best is None or best - too_soon < 1:
            break
        middle = (too_soon + best) / 2
        sooner = _planned_start(state, planner, _in_window(order, Window(opens, middle)))
        too_soon, best = (middle, best) if sooner is None else (too_soon, sooner)
    return best


def _planned_start(state: State, planner: Planner, order: Order) -> float | None:
    with on_trial(state, planner, order) as placed:
        starts = [
            stop.start
            for each, insertion in placed
            for stop in planner.schedule(insertion.vehicle, "credible").stops
            if stop.order == each.id and is_last_task(stop)
        ]
    return max(starts, default=None)


def _first_offer(plan: LivePlan, order: Order | None, slot: Window) -> Offer | None:
    if order is None:
        return None
    if plan.state.admits and (offer := _offer(plan, plan.state.day, order, slot)):
        return offer
    offers = (_offer(plan, day, order, slot) for day in bookings.later_days(plan.state, order))
    return next(filter(None, offers), None)


def _offer(plan: LivePlan, day: int, order: Order, slot: Window) -> Offer | None:
    today = day == plan.state.day
    planner = plan.planner if today else bookings.trial_plan(plan, day)
    fuzzy = plan.fuzzy or is_fuzzy(order) or not today
    with on_trial(plan.state, planner, order) as placed:
        quoted = {each.id: each for each, _ in placed}
        offers = [
            Offer(
                slot,
                sum(each.added_cost for _, each in placed),
                _credibility(plan, planner, insertion.vehicle, quoted, day) if fuzzy else 1.0,
                insertion.vehicle,
                timetable(planner, insertion.vehicle, fuzzy).eta_of(each.id),
            )
            for each, insertion in placed
        ]
    if not offers:
        return None
    # A split order is as late as its last part, and as credible as its least.
    last = max(offers, key=lambda offer: offer.eta.mode)
    return replace(last, credibility=min(offer.credibility for offer in offers))


def _credibility(
    plan: LivePlan, planner: Planner, vehicle_id: str, quoted: Mapping[str, Order], day: int
) -> float:
    """That of the least credible deadline on the route, the end of the shift included."""
    state = plan.state
    low, mode = planner.schedule(vehicle_id, "low"), planner.schedule(vehicle_id, "mode")
    high = planner.schedule(vehicle_id, "high")
    closes = state.calendar.on_day(state.vehicles[vehicle_id].vehicle, day).shift.latest
    deadlines = [((low.returned, mode.returned, high.returned), closes)]
    lows, highs = starts_along(mode, low), starts_along(mode, high)
    for stop, soonest, latest in zip(mode.stops, lows, highs, strict=True):
        if stop.kind in TASKS:
            order = quoted.get(stop.order) or as_planned(state, state.orders[stop.order])
            task = order.pickup if stop.kind is StopKind.PICKUP and order.pickup else order.task
            deadlines.append(((soonest, stop.start, latest), last_start(order, task)))
    return min(
        Triangle(*sorted(times)).credibility(limit + TIME_TOLERANCE) for times, limit in deadlines
    )
