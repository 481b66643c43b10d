"""Orders for rounds that have not begun. Each has a route, so no more is booked than will fit."""

from collections.abc import Iterator
from dataclasses import replace
from math import inf
from typing import NamedTuple

from milkrun.dispatch.orders.cuts import insert_or_cut
from milkrun.dispatch.orders.displacement import make_room
from milkrun.dispatch.orders.promises import widest_promise
from milkrun.dispatch.plan.engine_orders import last_start, latest_terms
from milkrun.dispatch.plan.later_days import LaterDay
from milkrun.dispatch.plan.live_plan import LivePlan
from milkrun.dispatch.plan.short_search import short_search
from milkrun.dispatch.state import State
from milkrun.model import Order, OrderPart, Triangle, Window
from milkrun.model.reasons import IMPOSSIBLE

MAX_DAYS_TRIED = 7
MAX_DAYS_TRIED_WITH_NO_DEADLINE = 2
MAX_DAYS_LOOKED_AT = 21


class Reservation(NamedTuple):
    """`parts` come with their vehicles. The orders that it `displaced` have lost their place."""

    day: int
    promise: Window
    vehicle: str
    eta: Triangle
    parts: dict[OrderPart, str]
    displaced: list[str]


def later_days(plan: LivePlan, order: Order) -> Iterator[LaterDay]:
    """The plans of the first few working days on which the order's windows are open."""
    state, tried = plan.state, 0
    endless = last_start(order, order.task) == inf
    for day in _open_days(state, order):
        if (later := plan.later.on(day)).starts:
            yield later
            tried += day > state.day
        if tried == (MAX_DAYS_TRIED_WITH_NO_DEADLINE if endless else MAX_DAYS_TRIED):
            return


def _open_days(state: State, order: Order) -> list[int]:
    """A round over midnight belongs to the day before."""
    if not state.calendar.repeats:
        return []
    day_of, horizon = state.calendar.day_of, state.day + state.policy.booking_days
    days: dict[int, None] = {}
    for window in order.task.windows or (Window(),):
        opens = day_of(max(window.earliest, order.released)) - state.works_nights
        first = max(state.day + (not state.admits), opens)
        closes = window.latest if order.lateness_weight is None else last_start(order, order.task)
        last = horizon if closes == inf else min(horizon, day_of(closes))
        days.update(dict.fromkeys(range(first, min(last + 1, first + MAX_DAYS_LOOKED_AT))))
    return list(days)[:MAX_DAYS_LOOKED_AT]


def book(
    plan: LivePlan, asked: Order, order: Order, *, promised: bool = False, displacing: bool = False
) -> Reservation | None:
    """Reserve room on the first day that has any. `order` is `asked` as the engine must see it.

    A day that cannot hold all its orders takes no more, but for one that is already `promised`.
    """
    state, searched = plan.state, False
    for later in later_days(plan, order):
        if not later.might_take(order) or (later.left_out() and not promised):
            continue
        with later.trial():
            cuts = insert_or_cut(state, later, order)
            parts, displaced = [cut.part for cut in cuts.values() if len(cuts) > 1], []
            if not (cuts or searched) and order.prize is None:
                searched = _search(state, later, order)
            if displacing and not cuts and not _is_placed(later, order.id):
                displaced = make_room(state, later, order)
            if not (cuts or _is_placed(later, order.id)):
                continue
            placed = {key: later.vehicle_of(key) or "" for key in cuts or [order.id]}
            promises = [(*widest_promise(state, later, key, at), at) for key, at in placed.items()]
            routes = later.routes()
        terms = (latest_terms(state, replace(asked, id=key)) for key in placed)
        later.write(routes, {each.order_id: later.terms_for(asked, each) for each in terms})
        _, eta, last = max(promises, key=lambda each: each[1].mode)
        opens, closes = min(p[0].earliest for p in promises), max(p[0].latest for p in promises)
        owners = {part: later.owner(placed[part.id]) for part in parts}
        return Reservation(
            later.day, Window(opens, closes), later.owner(last), eta, owners, displaced
        )
    return None


def _search(state: State, later: LaterDay, order: Order) -> bool:
    """Returns whether a search was worth trying. If it succeeds, the order is in the plan."""
    later.set_orders(later.pinned_forms(order)[0])
    hopeful = later.reason(order.id) not in IMPOSSIBLE
    if not (hopeful and short_search(state, later, order.id)):
        later.remove_orders(order.id)
    return hopeful


def _is_placed(later: LaterDay, order_id: str) -> bool:
    return order_id in later.orders and later.vehicle_of(order_id) is not None
