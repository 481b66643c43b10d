"""Which slots an order could have. A quote leaves the plan as it found it."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from math import inf

from milkrun.dispatch.orders import bookings
from milkrun.dispatch.orders.cuts import insert_or_cut
from milkrun.dispatch.orders.slots import cut_off_at
from milkrun.dispatch.outputs import Offer
from milkrun.dispatch.plan.day_plan import DayPlan
from milkrun.dispatch.plan.engine_orders import (
    as_planned,
    last_start,
    task_at,
    with_estimates,
)
from milkrun.dispatch.plan.live_plan import LivePlan
from milkrun.dispatch.plan.opportunity import crowded_out, price_of
from milkrun.dispatch.plan.route_start import TASKS
from milkrun.dispatch.plan.timetable import Timetable, is_last_task, timetable
from milkrun.dispatch.state import State
from milkrun.model import Order, Window
from milkrun.model.lateness import TIME_TOLERANCE
from milkrun.model.order import within

# Validation refuses control characters, so no real order has this id.
_QUOTED = "\0quote"
_OFFER_HALVINGS = 8


def quote(plan: LivePlan, order: Order, slots: Sequence[Window]) -> list[Offer]:
    asked = with_estimates(plan.state, replace(order, id=_QUOTED))
    bookable = (slot for slot in slots if cut_off_at(plan.state, slot) is None)
    offers = (_first_offer(plan, within(asked, slot), slot) for slot in bookable)
    return [offer for offer in offers if offer]


def earliest_offer(plan: LivePlan, order: Order) -> float | None:
    """For an order that does not fit: the soonest start after its own windows, today or later."""
    state = plan.state
    too_soon = max(state.now, last_start(order, order.task))
    opens = order.task.windows[0].earliest if order.task.windows else 0.0
    if too_soon == inf:
        return None
    order = replace(order, id=_QUOTED, lateness_weight=None, prize=None)
    for day_plan in _plans_for(plan, _in_window(order, Window(too_soon, inf))):
        if offer := _soonest_start(state, day_plan, order, opens, too_soon):
            return offer
    return None


def _plans_for(plan: LivePlan, order: Order) -> Iterator[DayPlan]:
    """Those of the days on which the order might be served, in turn."""
    if plan.state.admits and plan.might_take(order):
        yield plan
    yield from (
        each
        for each in bookings.later_days(plan, order)
        if each.might_take(order) and not each.left_out()
    )


def _in_window(order: Order, window: Window) -> Order:
    return replace(order, task=replace(order.task, windows=(window,)))


def _soonest_start(
    state: State, plan: DayPlan, order: Order, opens: float, too_soon: float
) -> float | None:
    """Found by halving the close of the order's window."""
    best = _planned_start(state, plan, _in_window(order, Window(opens, inf)))
    for _ in range(_OFFER_HALVINGS):
        if best is None or best - too_soon < 1:
            break
        middle = (too_soon + best) / 2
        sooner = _planned_start(state, plan, _in_window(order, Window(opens, middle)))
        too_soon, best = (middle, best) if sooner is None else (too_soon, sooner)
    return best


def _planned_start(state: State, plan: DayPlan, order: Order) -> float | None:
    with plan.trial():
        starts = [
            stop.start
            for key, cut in insert_or_cut(state, plan, order).items()
            for stop in plan.schedule(cut.insertion.vehicle, "credible").stops
            if stop.order == key and is_last_task(stop)
        ]
    return max(starts, default=None)


def _first_offer(plan: LivePlan, order: Order | None, slot: Window) -> Offer | None:
    offers = (_offer(plan, each, order, slot) for each in _plans_for(plan, order)) if order else ()
    return next(filter(None, offers), None)


def _offer(live: LivePlan, plan: DayPlan, order: Order, slot: Window) -> Offer | None:
    price = price_of(live.state, plan)
    before = plan.routes() if price else {}
    with plan.trial():
        cuts = insert_or_cut(live.state, plan, order)
        crowds_out = crowded_out(plan, price, order, before) if price and cuts else 0.0
        cost = sum(cut.insertion.added_cost for cut in cuts.values())
        offers = []
        for key, cut in cuts.items():
            at = cut.insertion.vehicle
            times = timetable(plan, at)
            likeliest = times if times.is_certain else timetable(plan, at, "mode")
            credibility = _credibility(live, plan, likeliest)
            offers.append(Offer(slot, cost, credibility, plan.owner(at), times.eta_of(key)))
    if not offers:
        return None
    # A split order is as late as its last part, and as credible as its least.
    last = max(offers, key=lambda offer: offer.eta.mode)
    credibility = min(offer.credibility for offer in offers)
    return replace(last, credibility=credibility, opportunity_cost=crowds_out)


def _credibility(live: LivePlan, plan: DayPlan, times: Timetable) -> float:
    """That of the least credible deadline on the route, the end of the shift included.

    A deadline that a repair has moved counts as it was.
    """
    state = live.state
    deadlines = [(times.returned, plan.starts[times.route.vehicle].closes)]
    for stop, eta in zip(times.route.stops, times.etas, strict=True):
        if stop.kind in TASKS:
            order = plan.orders[stop.order]
            if live.stretch_of(order.id):
                order = as_planned(state, state.orders[order.id])
            deadlines.append((eta, last_start(order, task_at(order, stop))))
    return min(eta.credibility(limit + TIME_TOLERANCE) for eta, limit in deadlines)
