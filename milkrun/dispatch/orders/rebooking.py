"""Mending a later day after it has lost room, and naming the orders that no longer fit."""

from dataclasses import replace
from math import inf

from milkrun.dispatch.orders.placement import call_waiting, postpone, unpin
from milkrun.dispatch.orders.promises import warn_if_late
from milkrun.dispatch.plan.day_plan import order_ids
from milkrun.dispatch.plan.engine_orders import as_planned, latest_terms
from milkrun.dispatch.plan.later_days import LaterDay
from milkrun.dispatch.plan.live_plan import LivePlan
from milkrun.dispatch.plan.short_search import short_search
from milkrun.dispatch.plan_records import OrderTerms
from milkrun.dispatch.work import writing
from milkrun.model.relations import in_naming_order

MAX_SEARCHES = 2


def mend(plan: LivePlan, day: int) -> bool:
    """Find room for the day's orders that have lost theirs. Returns whether all had their try.

    One that has none is booked for another day if its windows allow. Otherwise it is at risk, and
    keeps its claim until its day comes.
    """
    state, later = plan.state, plan.later.on(day)
    working = set(map(later.owner, later.starts))
    for order_id in later.left_out():
        if state.orders[order_id].current.vehicle not in working:
            unpin(state, order_id)
    later, terms, misfits = plan.later.on(day), dict[str, OrderTerms](), list[str]()
    with later.trial():
        for round_id in later.vehicle_ids():
            _shed(later, round_id)
        claims = sorted(later.left_out(), key=lambda key: _claim(plan, key))
        in_turn = in_naming_order([state.orders[key].current for key in claims])
        untried = [order.id for order in reversed(in_turn)]
        while untried and not (plan.work.exhausted and (terms or misfits)):
            record = state.orders[order_id := untried.pop()]
            if _put_back(plan, later, order_id, search=len(misfits) < MAX_SEARCHES):
                terms[order_id] = latest_terms(state, record.current)
            else:
                misfits.append(order_id)
            plan.work.spend(writing(record.order))
        routes = later.routes()
        terms = {key: later.terms_for(state.orders[key].current, terms[key]) for key in terms}
    later.write(routes, terms)
    unnamed = [key for key in misfits if state.orders[key].vehicle or not state.orders[key].at_risk]
    for order_id in unnamed:
        vehicle_id = state.orders[order_id].vehicle
        state.put_order(replace(state.orders[order_id], vehicle=""))
        if day > state.day and (plan.work.exhausted or not postpone(plan, order_id)):
            warn_if_late(state, order_id, vehicle_id, inf)
    if day == state.day:
        call_waiting(state)
    return not (untried and (terms or (unnamed and day > state.day)))


def _claim(plan: LivePlan, order_id: str) -> tuple[bool, int]:
    """Those that are already known not to fit come last, so that every other gets its turn."""
    record = plan.state.orders[order_id]
    return record.at_risk and not record.vehicle, -record.current.priority


def _shed(later: LaterDay, round_id: str) -> None:
    """Take orders off a route until it is feasible, the last of the least priority first."""
    if not later.feasible(round_id):
        orders = order_ids(later.steps(round_id))[::-1]
        orders.sort(key=lambda key: later.orders[key].priority)
        while orders and not later.feasible(round_id):
            count = max(1, len(orders) // 8)
            later.remove_orders(*orders[:count])
            del orders[:count]


def _put_back(plan: LivePlan, later: LaterDay, order_id: str, *, search: bool) -> bool:
    for order in later.pinned_forms(as_planned(plan.state, plan.state.orders[order_id])):
        later.set_orders(order)
        if later.insert(order_id):
            return True
    if search and not plan.work.exhausted and short_search(plan.state, later, order_id):
        return True
    later.remove_orders(order_id)
    return False
