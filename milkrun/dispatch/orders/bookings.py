"""Orders for a later day: each day has a trial plan, so that no more is booked than will fit."""

from dataclasses import replace
from math import inf

from milkrun.dispatch.orders.cuts import insert_or_cut
from milkrun.dispatch.orders.promises import requested
from milkrun.dispatch.plan.day_plan import order_ids
from milkrun.dispatch.plan.engine_orders import as_planned, last_start, latest_terms, within
from milkrun.dispatch.plan.live_plan import LivePlan
from milkrun.dispatch.plan.short_search import short_search
from milkrun.dispatch.plan_records import OrderTerms
from milkrun.dispatch.state import State
from milkrun.model import Order, OrderPart, Window

MAX_DAYS_TRIED = 7
MAX_SEARCHES = 2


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


def book(plan: LivePlan, asked: Order, order: Order) -> tuple[int, Window, list[OrderPart]] | None:
    """Reserve room on the first later day that has any. Returns it, the promise and any parts.

    `order` is `asked` as the engine must see it.
    """
    state = plan.state
    for day in later_days(state, order):
        later = plan.later.on(day)
        shifts = [start.vehicle.shift for start in later.starts.values()]
        if not shifts or later.left_out():
            continue
        opens, closes = min(s.earliest for s in shifts), max(s.latest for s in shifts)
        promise = requested(order, opens, closes)
        with later.trial():
            bound = within(order, promise)
            cuts = insert_or_cut(state, later, bound) if bound else {}
            routes = later.routes()
        if cuts:
            later.write(routes, {key: latest_terms(state, replace(asked, id=key)) for key in cuts})
            return day, promise, [cut.part for cut in cuts.values() if len(cuts) > 1]
    return None


def mend(plan: LivePlan, day: int) -> bool:
    """Find room for the day's orders that have lost theirs. Returns whether all had their try."""
    state, later = plan.state, plan.later.on(day)
    terms: dict[str, OrderTerms] = {}
    with later.trial():
        broken = (key for key in later.vehicle_ids() if not later.feasible(key))
        later.remove_orders(*(key for each in broken for key in order_ids(later.steps(each))))
        untried, searches = later.left_out()[::-1], 0
        while untried and (plan.work.may_go_on or not (terms or plan.work.exhausted)):
            record = state.orders[order_id := untried.pop()]
            later.set_orders(as_planned(state, record))
            placed = bool(later.insert(order_id))
            if not placed and (searches := searches + 1) <= MAX_SEARCHES:
                placed = short_search(state, later, order_id)
            if placed:
                terms[order_id] = latest_terms(state, record.current)
            else:
                later.remove_orders(order_id)
        routes = later.routes()
    later.write(routes, terms)
    return not (untried and terms)
