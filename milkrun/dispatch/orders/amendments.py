"""Cancelling, changing and moving accepted orders. The dispatcher undoes a refused command."""

from dataclasses import replace

from milkrun.dispatch.events import ChangeOrder, MoveOrder
from milkrun.dispatch.orders.closure import close, withdraw
from milkrun.dispatch.orders.placement import place, postpone
from milkrun.dispatch.orders.promises import promise_again
from milkrun.dispatch.plan.live_plan import LivePlan, takes_work
from milkrun.dispatch.plan.route_start import LAST_TASKS, TASKS
from milkrun.dispatch.records import OrderRecord
from milkrun.dispatch.refusal import Refused
from milkrun.dispatch.state import State
from milkrun.model import Order, StopKind
from milkrun.model.reasons import OrderStatus, Refusal


def cancel(plan: LivePlan, order_id: str) -> None:
    record = plan.state.orders.get(order_id)
    _require_whole(record)
    if record and record.parts:
        _cancel_parts(plan, record)
    elif record is None or record.status is not OrderStatus.CANCELLED:
        _require_unstarted(plan.state, _open_order(plan.state, order_id), LAST_TASKS)
        close(plan, order_id, OrderStatus.CANCELLED)


def _cancel_parts(plan: LivePlan, whole: OrderRecord) -> None:
    """Whatever has not been delivered, and is not being delivered, is called off."""
    state = plan.state
    if any(part.status is OrderStatus.CANCELLED for part in whole.parts):
        return
    parts = _open_parts(state, _open_order(state, whole.order.id))
    unstarted = [each for each in parts if not _has_started(state, each, LAST_TASKS)]
    if not unstarted:
        raise Refused(Refusal.TOO_LATE, f"work on order {whole.order.id!r} has started")
    for part in unstarted:
        close(plan, part.order.id, OrderStatus.CANCELLED)


def change(plan: LivePlan, command: ChangeOrder) -> None:
    """A new address keeps the promise if it can. New windows always get a new one."""
    state = plan.state
    _require_whole(state.orders.get(command.order_id))
    record = _open_order(state, command.order_id)
    if not record.parts:
        _change(plan, record, command)
        return
    order, parts = _amended(record.current, command), _open_parts(state, record)
    if order == record.current:
        return
    for part in parts:
        _change(plan, replace(part, vehicle=_vehicle_now(plan, part)), command)
    state.put_order(replace(state.orders[order.id], changed=order))


def _vehicle_now(plan: LivePlan, part: OrderRecord) -> str:
    """The search for another part's place may have moved this one."""
    moved = part.order.id in plan.orders and plan.vehicle_of(part.order.id)
    return moved or part.vehicle


def _change(plan: LivePlan, record: OrderRecord, command: ChangeOrder) -> None:
    state, order = plan.state, _amended(record.current, command)
    if order == record.current:
        return
    kinds = TASKS if command.pickup else LAST_TASKS
    _require_unstarted(state, record, kinds)
    carrier = state.vehicles.get(record.vehicle)
    if carrier and not record.held:
        if command.pickup and order.id in carrier.done.on_board:
            raise Refused(Refusal.TOO_LATE, f"order {order.id!r} has been picked up")
        if not takes_work(carrier):
            raise Refused(Refusal.TOO_LATE, f"the round of order {order.id!r} is fixed to its end")
    changed = replace(record, changed=order)
    unpromised = replace(changed, promise=None)
    attempts = [unpromised] if command.windows and not command.pickup else [changed, unpromised]
    if record.held:
        state.put_order(changed)
    elif not _replace(plan, record, attempts, kinds):
        raise Refused(Refusal.INFEASIBLE, f"order {order.id!r} would no longer fit in the plan")


def move(plan: LivePlan, command: MoveOrder) -> None:
    state, record = plan.state, _open_order(plan.state, command.order_id)
    order_id, target = command.order_id, command.vehicle
    if target:
        state.known_vehicle(target)
    if record.parts:
        if target:
            names = ", ".join(repr(each.order.id) for each in _open_parts(state, record))
            raise Refused(Refusal.INFEASIBLE, f"order {order_id!r} is split: move one of {names}")
        for part in _open_parts(state, record):
            move(plan, replace(command, order_id=part.order.id))
        return
    if target and target != record.vehicle:
        fixed = order_id not in plan.orders or plan.is_aboard(order_id, record.vehicle)
        if record.held or (record.status is OrderStatus.PLANNED and fixed):
            detail = f"order {order_id!r} is committed to vehicle {record.vehicle!r}"
            raise Refused(Refusal.TOO_LATE, detail)
        pinned = replace(record, changed=replace(record.current, vehicle=target))
        if not _replace(plan, record, [pinned], ()):
            raise Refused(Refusal.INFEASIBLE, f"order {order_id!r} does not fit on {target!r}")
    record = state.orders[order_id]
    pin = target if target and command.pin else None
    state.put_order(replace(record, changed=replace(record.current, vehicle=pin)))
    if order_id in plan.orders:
        plan.load_orders(order_id)


def _replace(
    plan: LivePlan, before: OrderRecord, attempts: list[OrderRecord], kinds: tuple[StopKind, ...]
) -> bool:
    """Plan the first of `attempts` that fits in place of `before`."""
    state, order_id = plan.state, before.order.id
    withdraw(plan, order_id, kinds)
    unloaded = not plan.is_aboard(order_id, before.vehicle)
    for attempt in attempts:
        state.put_order(replace(attempt, status=OrderStatus.PLANNED))
        if vehicle_id := place(plan, order_id):
            if attempt.promise is None:
                state.put_order(replace(state.orders[order_id], day=state.day))
                promise_again(plan, order_id, vehicle_id)
            return True
        may_wait = attempt.promise is None or before.status is OrderStatus.WAITING
        if may_wait and unloaded and postpone(plan, order_id):
            return True
    return False


def _amended(order: Order, command: ChangeOrder) -> Order:
    task = order.pickup if command.pickup else order.task
    if task is None:
        raise Refused(Refusal.NOT_FOUND, f"order {order.id!r} has no pickup")
    if command.place and command.place != task.place:
        task = replace(task, place=command.place, site="")
    task = replace(task, windows=command.windows or task.windows)
    return replace(order, pickup=task) if command.pickup else replace(order, task=task)


def _open_order(state: State, order_id: str) -> OrderRecord:
    record = state.orders.get(order_id)
    if record is None:
        raise Refused(Refusal.NOT_FOUND, f"the fleet has no order {order_id!r}")
    if not record.status.is_open:
        raise Refused(Refusal.TOO_LATE, f"order {order_id!r} is already {record.status}")
    return record


def _open_parts(state: State, whole: OrderRecord) -> list[OrderRecord]:
    return [each for each in state.parts_of(whole) if each.status.is_open]


def _require_whole(record: OrderRecord | None) -> None:
    if record and record.part_of:
        detail = f"{record.order.id!r} is a part: name its order, {record.part_of!r}"
        raise Refused(Refusal.NOT_FOUND, detail)


def _require_unstarted(state: State, record: OrderRecord, kinds: tuple[StopKind, ...]) -> None:
    if _has_started(state, record, kinds):
        raise Refused(Refusal.TOO_LATE, f"work on order {record.order.id!r} has started")


def _has_started(state: State, record: OrderRecord, kinds: tuple[StopKind, ...]) -> bool:
    vehicle = state.vehicles.get(record.vehicle)
    return any(
        each.order_id == record.order.id and each.kind in kinds
        for each in (vehicle.committed if vehicle else ())
        if each.started is not None and not each.void
    )
