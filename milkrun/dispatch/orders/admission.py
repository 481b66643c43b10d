"""Saying yes or no to an order."""

from milkrun.dispatch.events import SubmitOrder
from milkrun.dispatch.orders import bookings, split_orders
from milkrun.dispatch.orders.cuts import Cutter
from milkrun.dispatch.orders.promises import new_promise, overlap
from milkrun.dispatch.orders.quotes import earliest_offer
from milkrun.dispatch.plan.engine_orders import with_estimates, within
from milkrun.dispatch.plan.live_plan import LivePlan
from milkrun.dispatch.plan.timetable import timetable
from milkrun.dispatch.records import Answer, Decision, OrderRecord
from milkrun.model import Order, OrderPart, Reason, Window
from milkrun.model.reasons import IMPOSSIBLE, OrderStatus, Refusal

_MATTERS_OF_TIME = (Reason.TIME_WINDOW, Reason.NO_ROOM, Reason.CUT_OFF)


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
        known = _decide(plan, order, command.slot)
        state.put_order(known)
        state.emit(known.decision)
        if known.status is OrderStatus.PLANNED and not known.parts:
            plan.load_order(order.id)
    return Answer(command.request, state.now, decision=known.decision)


def _decide(plan: LivePlan, order: Order, slot: Window | None) -> OrderRecord:
    state, now = plan.state, plan.state.now
    asked = with_estimates(state, order)
    bound = within(asked, slot) if slot else asked
    outcome = _place_today(plan, bound) if bound else Reason.TIME_WINDOW
    if bound and order.splittable and isinstance(outcome, Reason) and state.admits:
        cutter = Cutter(state, plan.planner, bound)
        if cutter.place():
            return split_orders.accept_today(plan, order, slot, cutter.cuts)
        outcome = cutter.reason(outcome)
    parts: list[OrderPart] = []
    if not isinstance(outcome, Reason):
        times = plan.just_timed[outcome] = timetable(plan.planner, outcome, plan.fuzzy)
        promise: Window | None = new_promise(plan, order, slot, outcome, times)
        decision = Decision(order.id, True, now, None, promise, outcome, times.eta_of(order.id))
        status, vehicle_id, day = OrderStatus.PLANNED, outcome, state.day
    elif booked := bound and bookings.book(plan, bound):
        day, promise, parts = booked
        promise = overlap(promise, slot) if slot else promise
        decision = Decision(order.id, True, now, promise=promise)
        status, vehicle_id = OrderStatus.WAITING, ""
    else:
        reason = _reason_for_all_days(plan, bound, outcome) if bound else outcome
        offer = earliest_offer(plan, bound or asked) if reason in _MATTERS_OF_TIME else None
        decision = Decision(order.id, False, now, reason, earliest_offer=offer)
        rejected = OrderStatus.REJECTED
        return OrderRecord(order, decision, rejected, slot=slot, reason=reason, closed=now)
    record = OrderRecord(
        order, decision, status, state.version, None, slot, None, vehicle_id, promise, day=day
    )
    if not parts:
        return record
    split_orders.put_in_parts(state, record, parts)
    return state.orders[order.id]


def _place_today(plan: LivePlan, order: Order) -> str | Reason:
    """The vehicle that takes the order, or why none does."""
    if not plan.state.admits:
        return Reason.CUT_OFF
    plan.set_order(order)
    if vehicle_id := plan.insert(order.id):
        return vehicle_id
    reason = plan.planner.reason(order.id)
    if reason not in IMPOSSIBLE and order.prize is None and plan.search():
        return plan.planner.vehicle_of(order.id) or reason
    plan.unload_order(order.id)
    return reason


def _reason_for_all_days(plan: LivePlan, order: Order, today: Reason) -> Reason:
    days = bookings.later_days(plan.state, order)
    if not days:
        return today
    planner = bookings.trial_plan(plan, days[0])
    planner.set_order(order)
    reason = planner.reason(order.id)
    planner.remove_order(order.id)
    if order.splittable:
        reason = Cutter(plan.state, planner, order).reason(reason)
    return today if reason in IMPOSSIBLE and today not in IMPOSSIBLE else reason
