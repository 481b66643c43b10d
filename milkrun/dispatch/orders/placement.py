"""Finding a new place for an accepted order that has lost its own."""

from collections.abc import Iterable
from dataclasses import replace
from math import inf

from milkrun.dispatch.orders import bookings
from milkrun.dispatch.orders.closure import fail, write_off_goods
from milkrun.dispatch.orders.promises import warn_if_late
from milkrun.dispatch.orders.split_orders import place_in_parts
from milkrun.dispatch.plan.engine_orders import Stretch, as_planned, last_start
from milkrun.dispatch.plan.live_plan import LivePlan
from milkrun.model import Reason
from milkrun.model.reasons import IMPOSSIBLE, OrderStatus


def place(plan: LivePlan, order_id: str) -> str | None:
    """Place an unloaded order on its present terms. If it does not fit, it stays unloaded."""
    plan.load_order(order_id)
    vehicle_id = plan.insert(order_id)
    if vehicle_id is None and plan.planner.reason(order_id) not in IMPOSSIBLE and plan.search():
        vehicle_id = plan.planner.vehicle_of(order_id)
    if vehicle_id is None:
        plan.unload_order(order_id)
    else:
        _note_vehicle(plan, order_id, vehicle_id)
    return vehicle_id


def place_elsewhere(plan: LivePlan, order_id: str, avoided: str) -> str | None:
    """Place an unloaded order on the cheapest vehicle but one."""
    order = as_planned(plan.state, plan.state.orders[order_id])
    options = []
    for vehicle_id in plan.starts:
        if vehicle_id != avoided and order.vehicle in (None, vehicle_id):
            plan.set_order(replace(order, vehicle=vehicle_id))
            options.append(plan.planner.best_insertion(order_id))
    best = min(filter(None, options), key=lambda option: option.added_cost, default=None)
    if best is None:
        plan.unload_order(order_id)
        return None
    plan.load_order(order_id)
    plan.planner.set_route(best.vehicle, best.steps)
    plan.touch(best.vehicle)
    _note_vehicle(plan, order_id, best.vehicle)
    return best.vehicle


def place_or_fail(plan: LivePlan, order_ids: Iterable[str], reason: Reason) -> None:
    """Keep each promise if that can be done; else serve late, or on a later day; else fail."""
    orders = plan.state.orders

    def urgency(order_id: str) -> tuple[int, float]:
        record = orders[order_id]
        return -record.current.priority, record.promise.latest if record.promise else inf

    for order_id in sorted(order_ids, key=urgency):
        if place(plan, order_id) or place_in_parts(plan, order_id):
            continue
        warn_if_late(plan.state, order_id, orders[order_id].vehicle, inf)
        aboard = plan.is_aboard(order_id, orders[order_id].vehicle)
        if not _place_late(plan, order_id) and (aboard or not postpone(plan, order_id)):
            fail(plan, order_id, reason)


def postpone(plan: LivePlan, order_id: str) -> bool:
    """Book an unloaded order for a later day, under a new promise, but not for ever."""
    state = plan.state
    record = replace(state.orders[order_id], promise=None)
    windows = record.current.task.windows
    due = max(record.decision.time, record.current.released, windows[-1].earliest if windows else 0)
    if state.day - state.calendar.day_of(due) >= bookings.MAX_DAYS_TRIED:
        return False
    booked = bookings.book(plan, as_planned(state, record))
    if booked:
        write_off_goods(plan, order_id)
        waiting = replace(record, status=OrderStatus.WAITING, vehicle="", held=False, at_risk=False)
        state.put_order(replace(waiting, day=booked[0], promise=booked[1]))
    return booked is not None


def _place_late(plan: LivePlan, order_id: str) -> bool:
    order = plan.state.orders[order_id].current
    pickup_by = last_start(order, order.pickup) if order.pickup else -inf
    for grace in (0.0, plan.state.policy.grace):
        task_by = last_start(order, order.task) + grace
        plan.stretches[order_id] = Stretch(pickup_by + grace, task_by)
        plan.load_order(order_id)
        if vehicle_id := plan.insert(order_id):
            _note_vehicle(plan, order_id, vehicle_id)
            return True
    plan.unload_order(order_id)
    return False


def _note_vehicle(plan: LivePlan, order_id: str, vehicle_id: str) -> None:
    record = plan.state.orders[order_id]
    planned = replace(record, status=OrderStatus.PLANNED, vehicle=vehicle_id, held=False)
    plan.state.put_order(planned)
