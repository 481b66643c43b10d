"""Taking an order out of the plan, for now or for good."""

from collections.abc import Collection
from dataclasses import replace

from milkrun.dispatch.outputs import OrderServed
from milkrun.dispatch.plan.live_plan import LivePlan
from milkrun.dispatch.plan.route_start import TASKS, added, with_goods
from milkrun.model import Reason, StopKind
from milkrun.model.lateness import keeps, lateness
from milkrun.model.reasons import OrderStatus


def withdraw(plan: LivePlan, order_id: str, kinds: Collection[StopKind] = TASKS) -> None:
    """Unload an order, and call off its committed stops of these kinds that have not started."""
    state = plan.state
    plan.unload_orders(order_id)
    record = state.vehicles.get(state.orders[order_id].vehicle)
    if record is None:
        return
    committed = tuple(
        replace(each, void=True)
        if each.order_id == order_id and each.kind in kinds and each.started is None
        else each
        for each in record.committed
    )
    if committed != record.committed:
        state.put_vehicle(replace(record, committed=committed))
        plan.load_vehicle(record.vehicle.id)
        plan.touch(record.vehicle.id)


def write_off_goods(plan: LivePlan, order_id: str) -> None:
    """Goods that will not be delivered this round keep their room until the next depot."""
    state, order = plan.state, plan.state.orders[order_id]
    record = state.vehicles.get(order.vehicle)
    if record is None:
        return
    done = record.done
    if order_id in done.on_board:
        done = replace(
            done,
            on_board=done.on_board - {order_id},
            collected=added(done.collected, order.current.load),
            collected_goods=with_goods(state, done.collected_goods, order.current),
            picked_up=tuple(ride for ride in done.picked_up if ride[0] != order_id),
        )
    committed = tuple(
        replace(each, loads=tuple(key for key in each.loads if key != order_id))
        for each in record.committed
    )
    state.put_vehicle(replace(record, done=done, committed=committed))
    plan.load_vehicle(order.vehicle)
    plan.touch(order.vehicle)


def close(
    plan: LivePlan,
    order_id: str,
    status: OrderStatus,
    reason: Reason | None = None,
    *,
    at: float | None = None,
    inferred: bool = False,
) -> None:
    """End an open order unserved, now or `at` the time that a driver gave."""
    state = plan.state
    withdraw(plan, order_id)
    record = state.orders[order_id]
    ended = replace(record, status=status, reason=reason, held=False, inferred=inferred)
    state.put_order(replace(ended, closed=state.now if at is None else at))
    write_off_goods(plan, order_id)


def fail(plan: LivePlan, order_id: str, reason: Reason) -> None:
    close(plan, order_id, OrderStatus.FAILED, reason)


def mark_served(
    plan: LivePlan, order_id: str, vehicle_id: str, start: float, end: float, *, inferred: bool
) -> None:
    state, record = plan.state, plan.state.orders[order_id]
    served = replace(record, status=OrderStatus.SERVED, reason=None, vehicle=vehicle_id)
    served = replace(served, started=start, closed=end, inferred=inferred)
    state.put_order(served)
    if record.part_of:
        served = state.orders[record.part_of]
        if served.started is None:
            return
        order_id, start = record.part_of, served.started
    order, promise = served.current, served.promise
    kept = promise is None or keeps(promise, start)
    late = lateness(order, promise, start)
    state.emit(OrderServed(order_id, vehicle_id, start, start - order.released, late, kept))
