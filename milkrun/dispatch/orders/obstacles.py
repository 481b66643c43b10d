"""What keeps an order out of every plan that it might have joined."""

from typing import NamedTuple

from milkrun.dispatch.orders import bookings
from milkrun.dispatch.orders.cuts import Cutter
from milkrun.dispatch.orders.explanations import explain
from milkrun.dispatch.plan.day_plan import DayPlan
from milkrun.dispatch.plan.live_plan import LivePlan
from milkrun.dispatch.plan.relatives import missing_relative
from milkrun.dispatch.state import State
from milkrun.model import Order, Reason
from milkrun.model.reasons import IMPOSSIBLE


class Obstacle(NamedTuple):
    reason: Reason
    detail: str


def obstacle_to(plan: LivePlan, order: Order, *, admitted: bool = False) -> Obstacle:
    """That of the first later day that the order suits, unless today it only lacks room.

    An order that is already `admitted` is not subject to the cut-off.
    """
    if missing := missing_relative(plan.state, order):
        return Obstacle(Reason.RELATION, "it names order {!r}, which {}".format(*missing))
    state, later = plan.state, next(bookings.later_days(plan, order), None)
    today = _reason(state, plan, order) if state.admits or admitted else Reason.CUT_OFF
    if later and not (
        (reason := _reason(state, later, order)) in IMPOSSIBLE and today not in IMPOSSIBLE
    ):
        if reason is Reason.NO_ROOM and (count := len(later.left_out())):
            return Obstacle(reason, f"that day already has {count} orders that no longer fit")
        return Obstacle(reason, explain(state, later, order, reason))
    if today is Reason.CUT_OFF:
        return Obstacle(today, "no more orders are taken for today")
    opens = order.task.windows[0].earliest if order.task.windows else order.released
    if not later and state.calendar.day_of(opens) > state.day and today in IMPOSSIBLE:
        return Obstacle(Reason.TIME_WINDOW, f"no vehicle works at {state.calendar.show(opens)}")
    return Obstacle(today, explain(state, plan, order, today))


def _reason(state: State, plan: DayPlan, order: Order) -> Reason:
    if plan.is_full:
        return Reason.NO_ROOM
    with plan.trial():
        plan.set_orders(plan.pinned_forms(order)[-1])
        whole = plan.reason(order.id)
    if not order.splittable:
        return whole
    cutter = Cutter(state, plan, order)
    if order.prize is not None:  # only cutting shows whether the parts cost more than the prize
        with plan.trial():
            cutter.place()
    return cutter.reason(whole)
