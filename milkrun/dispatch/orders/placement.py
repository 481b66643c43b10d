"""Finding a new place for an accepted order that has lost its own."""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from math import inf

from milkrun.dispatch.orders import bookings
from milkrun.dispatch.orders.closure import fail, write_off_goods
from milkrun.dispatch.orders.promises import warn_if_late
from milkrun.dispatch.orders.split_orders import place_in_parts
from milkrun.dispatch.plan.engine_orders import as_planned, last_start
from milkrun.dispatch.plan.live_plan import LivePlan
from milkrun.dispatch.plan.short_search import short_search
from milkrun.dispatch.plan_records import Stretch
from milkrun.dispatch.state import State
from milkrun.model import Reason
from milkrun.model.reasons import IMPOSSIBLE, OrderStatus


def place(plan: LivePlan, order_id: str) -> str | None:
    """Place an unloaded order on its present terms. If it does not fit, it stays unloaded."""
    plan.load_orders(order_id)
    if not plan.insert(order_id) and plan.reason(order_id) not in IMPOSSIBLE:
        short_search(plan.state, plan, order_id)
    return _settle_in(plan, order_id)


def place_elsewhere(
    plan: LivePlan, order_id: str, avoided: str, *, late: bool = False
) -> str | None:
    """Place an unloaded order on the cheapest vehicle but one: on its terms, or else `late`."""
    for stretch in _stretches(plan.state, order_id) if late else [None]:
        plan.stretch({order_id: stretch})
        with plan.trial():
            plan.set_starts({avoided: None})
            best = plan.best_insertion(order_id)
        if best:
            plan.set_route(best.vehicle, best.steps)
            break
    return _settle_in(plan, order_id)


def rehome(plan: LivePlan, displaced: Sequence[str]) -> None:
    """Orders that an emergency has displaced keep their promise, or are rebooked, or fail."""
    state = plan.state
    for order_id in displaced:  # so that none counts as left out of its day
        state.put_order(replace(state.orders[order_id], status=OrderStatus.PLANNED))
    for order_id in displaced:
        if not (keep_promise(plan, order_id) or postpone(plan, order_id)):
            fail(plan, order_id, Reason.DISPLACED)


def keep_promise(plan: LivePlan, order_id: str) -> bool:
    """Place an unloaded order on its present terms, today or on a round to come."""
    return bool(place(plan, order_id)) or postpone(plan, order_id, promised=True)


def unpin(state: State, order_id: str) -> None:
    record = state.orders[order_id]
    if record.current.vehicle is not None:
        state.put_order(replace(record, changed=replace(record.current, vehicle=None)))


def place_or_fail(plan: LivePlan, order_ids: Iterable[str], reason: Reason) -> None:
    """Keep each promise if that can be done; else serve late, or on a later day; else fail.

    Those that the event has no work left for wait for the next tick, with the reason beside them.
    """
    state = plan.state

    def urgency(order_id: str) -> tuple[int, float]:
        record = state.orders[order_id]
        return -record.current.priority, record.promise.latest if record.promise else inf

    for order_id in sorted(order_ids, key=urgency):
        record = state.orders[order_id]
        aboard = plan.is_aboard(order_id, record.vehicle)
        if plan.work.exhausted and not aboard:
            state.backlog = replace(state.backlog, placing=True)
            if record.status is not OrderStatus.WAITING or record.held:
                waiting = replace(record, status=OrderStatus.WAITING, vehicle="", held=False)
                state.put_order(replace(waiting, reason=reason, day=state.day))
        elif not (
            place(plan, order_id)
            or place_in_parts(plan, order_id)
            or (not aboard and postpone(plan, order_id, promised=True))
        ):
            warn_if_late(state, order_id, record.vehicle, inf)
            if not _place_late(plan, order_id) and (aboard or not postpone(plan, order_id)):
                fail(plan, order_id, record.reason or reason)


def call_waiting(state: State) -> None:
    """Today's waiting orders get another try, as there are vehicles to take them."""
    if min(state.waiting, default=inf) <= state.day:
        state.backlog = replace(state.backlog, placing=True, tried_version=-1, tried_order="")


def place_waiting(plan: LivePlan) -> None:
    """First those that fit on their own terms, as they were booked, and then the others."""
    state, tried = plan.state, (plan.state.backlog.tried_version, plan.state.backlog.tried_order)
    for order_id in _waiting_today(plan):
        record = state.orders[order_id]
        if record.reason is None and (record.turn, order_id) > tried:
            if plan.work.exhausted:
                return
            place(plan, order_id)
            state.backlog = replace(state.backlog, tried_version=record.turn, tried_order=order_id)
    state.backlog = replace(state.backlog, placing=False)
    place_or_fail(plan, _waiting_today(plan), Reason.NO_ROOM)


def _waiting_today(plan: LivePlan) -> list[str]:
    """Those whose day has come, and that are on the route of no round to come."""
    state = plan.state
    past = [key for day, waiting in state.waiting.items() if day < state.day for key in waiting]
    return state.in_booking_order([*past, *plan.later.on(state.day).left_out()])


def postpone(plan: LivePlan, order_id: str, *, promised: bool = False) -> bool:
    """Book an unloaded order for a round to come, but not for ever. Unless it is booked as
    `promised`, it gets a new promise."""
    state, record = plan.state, plan.state.orders[order_id]
    record = record if promised else replace(record, promise=None)
    windows = record.current.task.windows
    due = max(record.decision.time, record.current.released, windows[-1].earliest if windows else 0)
    if state.day - state.calendar.day_of(due) >= bookings.MAX_DAYS_TRIED:
        return False
    booking = bookings.book(plan, record.current, as_planned(state, record), promised=promised)
    if booking:
        if record.status is OrderStatus.PLANNED or record.held:
            write_off_goods(plan, order_id)
        waiting = replace(
            record, status=OrderStatus.WAITING, reason=None, held=False, at_risk=False
        )
        promise = record.promise or booking.promise
        state.put_order(replace(waiting, vehicle=booking.vehicle, day=booking.day, promise=promise))
    return booking is not None


def _place_late(plan: LivePlan, order_id: str) -> bool:
    for stretch in _stretches(plan.state, order_id):
        plan.stretch({order_id: stretch})
        if plan.insert(order_id):
            break
    return _settle_in(plan, order_id) is not None


def _stretches(state: State, order_id: str) -> list[Stretch]:
    """Up to the order's own deadlines, and then within the grace."""
    order = state.orders[order_id].current
    pickup_by = last_start(order, order.pickup) if order.pickup else -inf
    task_by = last_start(order, order.task)
    return [Stretch(pickup_by + grace, task_by + grace) for grace in (0.0, state.policy.grace)]


def _settle_in(plan: LivePlan, order_id: str) -> str | None:
    """Record the vehicle that has taken a loaded order, or unload the order if none has."""
    if vehicle_id := plan.vehicle_of(order_id):
        record = replace(plan.state.orders[order_id], status=OrderStatus.PLANNED, reason=None)
        plan.state.put_order(replace(record, vehicle=vehicle_id, held=False))
    else:
        plan.unload_orders(order_id)
    return vehicle_id
