"""Holds: orders that take room for a few minutes of checkout, and lapse unless they are booked.

A hold is planned like any order, but no driver is sent to it, and no notice tells of it.
"""

from dataclasses import replace

from milkrun.dispatch.details import plain_order, with_details_of
from milkrun.dispatch.events import SubmitOrder
from milkrun.dispatch.orders.closure import close
from milkrun.dispatch.plan.live_plan import LivePlan
from milkrun.dispatch.records import Decision, OrderRecord
from milkrun.dispatch.state import State
from milkrun.model import Order
from milkrun.model.reasons import OrderStatus


def stands(state: State, record: OrderRecord) -> bool:
    """Whether it is a hold that still has its place."""
    placed = all(each.vehicle for each in state.parts_of(record) or [record])
    return record.order.id in state.holds and placed and not record.at_risk


def repeats(known: OrderRecord, command: SubmitOrder) -> bool:
    """Whether it is the known order again. Details do not count if the known ones were erased, or
    for a hold, whose customer gives them at the checkout."""
    if known.erased or (known.lapses is not None and not command.hold):
        return (plain_order(known.order), known.slot) == (plain_order(command.order), command.slot)
    return (known.order, known.slot) == (command.order, command.slot)


def confirm(plan: LivePlan, hold: OrderRecord, order: Order | None = None) -> Decision:
    """The hold takes the details of the `order` that confirms it."""
    state = plan.state

    def confirmed(record: OrderRecord) -> OrderRecord:
        if order is None or order == hold.order:
            return replace(record, lapses=None)
        changed = record.changed and with_details_of(order, record.changed)
        own = with_details_of(order, record.order)
        return replace(record, lapses=None, order=own, changed=changed, erased=False)

    vehicle_id = hold.vehicle or hold.decision.vehicle
    decision = replace(hold.decision, lapses=None, promise=hold.promise, vehicle=vehicle_id)
    state.put_order(replace(confirmed(hold), decision=decision))
    for part in state.parts_of(hold):
        state.put_order(confirmed(part))
    held = (hold.order.id, *(part.id for part in hold.parts))
    for order_id in filter(plan.orders.__contains__, held):
        plan.load_orders(order_id)
        plan.touch(state.orders[order_id].vehicle)
    return decision


def release(plan: LivePlan, hold: OrderRecord) -> None:
    for record in plan.state.parts_of(hold) or [hold]:
        if record.status.is_open:
            close(plan, record.order.id, OrderStatus.CANCELLED)


def lapse_due(plan: LivePlan) -> None:
    state = plan.state
    for _, order_id in sorted(
        (time, key) for key, time in state.holds.items() if time <= state.now
    ):
        release(plan, state.orders[order_id])
        if not plan.work.may_go_on:
            return
