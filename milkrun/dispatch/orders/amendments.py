"""Cancelling, changing and moving accepted orders. The dispatcher undoes a refused command."""

from dataclasses import replace

from milkrun.dispatch.events import ChangeOrder, MoveOrder
from milkrun.dispatch.orders import bookings, slots
from milkrun.dispatch.orders.closure import close, withdraw
from milkrun.dispatch.orders.obstacles import obstacle_to
from milkrun.dispatch.orders.placement import place, postpone
from milkrun.dispatch.orders.promises import promise_again
from milkrun.dispatch.orders.split_orders import place_in_parts, put_in_parts
from milkrun.dispatch.plan.engine_orders import as_planned
from milkrun.dispatch.plan.live_plan import LivePlan, takes_work
from milkrun.dispatch.plan.route_start import LAST_TASKS, TASKS
from milkrun.dispatch.records import OrderRecord
from milkrun.dispatch.refusal import Refused
from milkrun.dispatch.state import State
from milkrun.model import Order, StopKind
from milkrun.model.order import within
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
    """New windows always get a new promise. Any other change keeps the promise if it can."""
    state = plan.state
    _require_whole(state.orders.get(command.order_id))
    record = _open_order(state, command.order_id)
    order = amended(state, record, command)
    if order == record.current:
        return
    if not record.parts:
        _change(plan, record, order)
    elif _goods(order) != _goods(record.current) or not order.splittable:
        _change(plan, _joined(plan, record), order)
    else:
        for part in _open_parts(state, record):
            amounts = replace(
                order, id=part.order.id, load=part.current.load, collect=part.current.collect
            )
            fetched = part.current.pickup if part.fetched else order.pickup
            own = replace(amounts, pickup=fetched, vehicle=order.vehicle or part.current.vehicle)
            _change(plan, replace(part, vehicle=_vehicle_now(plan, part)), own)
        state.put_order(replace(state.orders[order.id], changed=order))


def _goods(order: Order) -> tuple[object, ...]:
    return order.load, order.collect, order.pickup is None


def _joined(plan: LivePlan, whole: OrderRecord) -> OrderRecord:
    """A split order as one again, in no plan, so that it can be cut anew."""
    state = plan.state
    for part in state.parts_of(whole):
        sent = part.status is OrderStatus.PLANNED and _is_sent(plan, part)
        if sent or part.held or not part.status.is_open:
            detail = f"part {part.order.id!r} is on its way or over, so the amounts cannot change"
            raise Refused(Refusal.TOO_LATE, detail)
    plan.unload_orders(*(part.id for part in whole.parts))
    state.drop_parts(whole)
    state.rebook(whole.day)
    state.put_order(replace(whole, parts=(), status=OrderStatus.PLANNED))
    return state.orders[whole.order.id]


def _is_sent(plan: LivePlan, record: OrderRecord) -> bool:
    return record.order.id not in plan.orders or plan.is_aboard(record.order.id, record.vehicle)


def _vehicle_now(plan: LivePlan, part: OrderRecord) -> str:
    """The search for another part's place may have moved this one."""
    moved = part.order.id in plan.orders and plan.vehicle_of(part.order.id)
    return moved or part.vehicle


def _change(plan: LivePlan, record: OrderRecord, order: Order) -> None:
    state, was = plan.state, record.current
    if order == was:
        return
    from_source = order.pickup != was.pickup or _goods(order) != _goods(was)
    kinds = TASKS if from_source else LAST_TASKS
    _require_unstarted(state, record, kinds)
    carrier = state.vehicles.get(record.vehicle)
    if carrier and record.status is OrderStatus.PLANNED:
        loaded = any(order.id in each.loads for each in carrier.committed)
        if from_source and (loaded or order.id in carrier.done.on_board):
            raise Refused(Refusal.TOO_LATE, f"order {order.id!r} has been picked up")
        if not takes_work(carrier):
            raise Refused(Refusal.TOO_LATE, f"the round of order {order.id!r} is fixed to its end")
        moving = order.vehicle not in (None, record.vehicle)
        if moving and plan.is_aboard(order.id, record.vehicle):
            raise Refused(
                Refusal.TOO_LATE, f"order {order.id!r} is committed to vehicle {record.vehicle!r}"
            )
    changed = replace(record, changed=order)
    unpromised = replace(changed, promise=None)
    attempts = [changed, unpromised] if order.task.windows == was.task.windows else [unpromised]
    if record.held:
        state.put_order(changed)
    else:
        _replace(plan, record, attempts, kinds, "would no longer fit")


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
        if record.held or (record.status is OrderStatus.PLANNED and _is_sent(plan, record)):
            detail = f"order {order_id!r} is committed to vehicle {record.vehicle!r}"
            raise Refused(Refusal.TOO_LATE, detail)
        pinned = replace(record, changed=replace(record.current, vehicle=target))
        _replace(plan, record, [pinned], (), f"does not fit on {target!r}")
    record = state.orders[order_id]
    pin = target if target and command.pin else None
    state.put_order(replace(record, changed=replace(record.current, vehicle=pin)))
    if order_id in plan.orders:
        plan.load_orders(order_id)


def _replace(
    plan: LivePlan,
    before: OrderRecord,
    attempts: list[OrderRecord],
    kinds: tuple[StopKind, ...],
    failure: str,
) -> None:
    """Plan the first of `attempts` that fits in place of `before`, or refuse with the cause."""
    state, order_id = plan.state, before.order.id
    withdraw(plan, order_id, kinds)
    unloaded = not plan.is_aboard(order_id, before.vehicle)
    for attempt in attempts:
        state.put_order(replace(attempt, status=OrderStatus.PLANNED))
        if vehicle_id := place(plan, order_id):
            if attempt.promise is None:
                promise_again(plan, order_id, vehicle_id)
            return
        if unloaded and postpone(plan, order_id, promised=attempt.promise is not None):
            return
        if (
            not attempt.part_of
            and _goods(attempt.current) != _goods(before.current)
            and _cut_anew(plan, order_id)
        ):
            return
    reason, detail = obstacle_to(plan, as_planned(state, state.orders[order_id]), admitted=True)
    raise Refused(Refusal.INFEASIBLE, f"order {order_id!r} {failure} ({reason}): {detail}")


def _cut_anew(plan: LivePlan, order_id: str) -> bool:
    """Share out an order whose amounts have changed, today or on a round to come."""
    state, record = plan.state, plan.state.orders[order_id]
    if not record.current.splittable:
        return False
    if record.promise and place_in_parts(plan, order_id):
        return True
    order = replace(as_planned(state, record), splittable=True)
    booking = bookings.book(plan, record.current, order, promised=record.promise is not None)
    if booking:
        promise = record.promise or booking.promise
        waiting = replace(record, status=OrderStatus.WAITING, day=booking.day, promise=promise)
        put_in_parts(state, waiting, booking.parts)
    return booking is not None


def amended(state: State, record: OrderRecord, command: ChangeOrder) -> Order:
    """A new description that leaves the windows as they were submitted keeps a booked slot."""
    order = record.current
    if new := command.order:
        if record.fetched:
            raise Refused(Refusal.TOO_LATE, f"the goods of order {order.id!r} are being fetched")
        slotted = record.slot and new.task.windows == record.order.task.windows
        windows = order.task.windows if slotted and not command.slot else new.task.windows
        order = replace(new, id=order.id, task=replace(new.task, windows=windows))
    if command.place or command.windows:
        task = order.pickup if command.pickup else order.task
        if task is None:
            raise Refused(Refusal.NOT_FOUND, f"order {order.id!r} has no pickup")
        if command.place and command.place != task.place:
            task = replace(task, place=command.place, site="")
        task = replace(task, windows=command.windows or task.windows)
        order = replace(order, pickup=task) if command.pickup else replace(order, task=task)
    if command.slot:
        if (closed := slots.cut_off_at(state, command.slot)) is not None:
            raise Refused(
                Refusal.TOO_LATE, f"booking of that slot closed at {state.calendar.show(closed)}"
            )
        order = within(replace(order, task=replace(order.task, windows=())), command.slot) or order
    slots.require_within_horizon(state, order, None)
    return order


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
