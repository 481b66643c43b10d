"""Saying yes or no to an order."""

from contextlib import suppress
from dataclasses import replace

from milkrun.dispatch.events import SubmitOrder
from milkrun.dispatch.orders import bookings, split_orders
from milkrun.dispatch.orders.cuts import Cutter
from milkrun.dispatch.orders.promises import overlap, planned_record
from milkrun.dispatch.orders.quotes import earliest_offer
from milkrun.dispatch.plan.engine_orders import with_estimates, within
from milkrun.dispatch.plan.live_plan import LivePlan
from milkrun.dispatch.plan.short_search import short_search
from milkrun.dispatch.records import Answer, Decision, OrderRecord
from milkrun.dispatch.work import TooMuchWork
from milkrun.model import Order, Reason, Window
from milkrun.model.reasons import IMPOSSIBLE, OrderStatus, Refusal

_MATTERS_OF_TIME = (Reason.TIME_WINDOW, Reason.VEHICLE_LIMIT, Reason.NO_ROOM, Reason.CUT_OFF)


def submit(plan: LivePlan, command: SubmitOrder) -> Answer:
    state, order = plan.state, command.order
    known = state.orders.get(order.id)
    if known and known.part_of:
        detail = f"{order.id!r} is the id of a part of order {known.part_of!r}"
        return Answer(command.request, state.now, Refusal.CONFLICT, detail)
    if known and (known.order, known.slot) != (order, command.slot):
        detail = f"order {order.id!r} was submitted before with other content"
        return Answer(command.request, state.now, Refusal.CONFLICT, detail)
    if known is None:
        known = _decide_within_budget(plan, order, command.slot)
        state.emit(known.decision)
        if known.decision.accepted:
            state.pacing = replace(state.pacing, accepted=state.pacing.accepted + 1)
            state.stir()
    return Answer(command.request, state.now, decision=known.decision)


def _decide_within_budget(plan: LivePlan, order: Order, slot: Window | None) -> OrderRecord:
    """Records the decision. An order that is too much work is rejected as `time_limit`."""
    state = plan.state
    asked = with_estimates(state, order)
    bound = within(asked, slot) if slot else asked
    reason, offer = Reason.TIME_LIMIT, None
    with suppress(TooMuchWork), plan.work.within_budget():
        with plan.trial() as trial:
            refused = _accept(plan, order, slot, bound) if bound else Reason.TIME_WINDOW
            if refused is None:
                trial.keep()
                return state.orders[order.id]
        reason = refused
        offer = earliest_offer(plan, bound or asked) if reason in _MATTERS_OF_TIME else None
    decision = Decision(order.id, False, state.now, reason, earliest_offer=offer)
    rejected = OrderRecord(order, decision, OrderStatus.REJECTED, slot=slot, reason=reason)
    state.put_order(replace(rejected, closed=state.now))
    return state.orders[order.id]


def _accept(plan: LivePlan, order: Order, slot: Window | None, bound: Order) -> Reason | None:
    """Plan and record the order, or give the reason why it cannot be."""
    state = plan.state
    outcome = _place_today(plan, bound) if state.admits else Reason.CUT_OFF
    if not isinstance(outcome, Reason):
        state.put_order(planned_record(plan, order, slot, outcome))
        plan.load_orders(order.id)
        return None
    if order.splittable and state.admits:
        cutter = Cutter(state, plan, bound)
        if cutter.place():
            split_orders.accept_today(plan, order, slot, cutter.cuts)
            return None
        outcome = cutter.reason(outcome)
    if not (booked := bookings.book(plan, order, bound)):
        return _reason_for_all_days(plan, bound, outcome)
    day, promise, parts = booked
    promise = overlap(promise, slot) if slot else promise
    decision = Decision(order.id, True, state.now, promise=promise)
    record = OrderRecord(order, decision, OrderStatus.WAITING, slot=slot, promise=promise, day=day)
    if parts:
        split_orders.put_in_parts(state, record, parts)
    else:
        state.put_order(record)
    return None


def _place_today(plan: LivePlan, order: Order) -> str | Reason:
    """The vehicle that takes the order, or why none does."""
    plan.set_orders(order)
    if insertion := plan.insert(order.id):
        return insertion.vehicle
    reason = plan.reason(order.id)
    hopeful = reason not in IMPOSSIBLE and order.prize is None
    if hopeful and short_search(plan.state, plan, order.id):
        return plan.vehicle_of(order.id) or reason
    plan.remove_orders(order.id)
    return reason


def _reason_for_all_days(plan: LivePlan, order: Order, today: Reason) -> Reason:
    days = bookings.later_days(plan.state, order)
    if not days:
        return today
    later = plan.later.on(days[0])
    with later.trial():
        later.set_orders(order)
        reason = later.reason(order.id)
    if order.splittable:
        reason = Cutter(plan.state, later, order).reason(reason)
    return today if reason in IMPOSSIBLE and today not in IMPOSSIBLE else reason
