"""Orders that are shared among vehicles.

Each part has a record of its own and is planned like any order. The order's record is in no plan:
`State` keeps it as the sum of its parts.
"""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from itertools import chain

from milkrun.dispatch.orders.cuts import Cut, Cutter
from milkrun.dispatch.orders.promises import planned_record
from milkrun.dispatch.plan.engine_orders import as_planned
from milkrun.dispatch.plan.live_plan import LivePlan
from milkrun.dispatch.records import OrderRecord, VehicleStatus, span_of
from milkrun.dispatch.state import State
from milkrun.dispatch.work import SEARCH, TooMuchWork
from milkrun.model import Order, OrderPart, Window
from milkrun.model.parts import MAX_PARTS, as_order, part_ids
from milkrun.model.reasons import OrderStatus


def accept_today(plan: LivePlan, order: Order, slot: Window | None, cuts: Sequence[Cut]) -> None:
    """Record an order whose parts are in today's plan. Its ETA is that of the last to start."""
    records = (planned_record(plan, as_order(cut.part, order), slot) for cut in cuts)
    parts = [replace(record, part_of=order.id) for record in records]
    last = max((each.decision for each in parts), key=lambda one: one.eta.mode if one.eta else 0.0)
    decision = replace(last, order_id=order.id, promise=span_of(parts))
    plan.state.put_parts(OrderRecord(order, decision, OrderStatus.PLANNED, slot=slot), parts)


def put_in_parts(state: State, record: OrderRecord, parts: Mapping[OrderPart, str]) -> None:
    """Share out an accepted order, or one of its parts. Each new part takes over its terms,
    and has the vehicle that is given beside it."""
    whole = state.orders[record.part_of] if record.part_of else record
    records = [
        replace(
            record,
            order=as_order(part, record.order),
            changed=record.changed and as_order(part, record.changed),
            decision=replace(record.decision, order_id=part.id),
            part_of=whole.order.id,
            vehicle=vehicle_id,
            outcomes=(),
        )
        for part, vehicle_id in parts.items()
    ]
    state.put_parts(whole, records)


def place_in_parts(plan: LivePlan, order_id: str) -> bool:
    """Share out an unloaded order that no longer fits whole. A part keeps its id for a share."""
    state, record = plan.state, plan.state.orders[order_id]
    if not record.current.splittable or plan.is_aboard(order_id, record.vehicle):
        return False
    names, most = part_ids(record.part_of or order_id, state.orders), MAX_PARTS
    if record.part_of:
        names = chain([order_id], names)
        most -= len(state.orders[record.part_of].parts) - 1
    # Fetching folds an order's two amounts into one, but its parts state them as it was submitted.
    folded = record.fetched and any(record.order.collect)
    cutter = Cutter(
        state, plan, as_planned(state, record), record.order if folded else record.current
    )
    try:
        with plan.work.within_budget(SEARCH):
            if not cutter.place(names, most):
                return False
    except TooMuchWork:
        return False
    planned = replace(record, status=OrderStatus.PLANNED, reason=None, held=False)
    put_in_parts(state, planned, {part: insertion.vehicle for part, insertion in cutter.cuts})
    plan.load_orders(*(names_given := [cut.part.id for cut in cutter.cuts]))
    _pass_on_assignments(state, order_id, names_given)
    return True


def _pass_on_assignments(state: State, order_id: str, names: Sequence[str]) -> None:
    """A report that a breakdown has overtaken counts for every part of what it was about."""
    for record in list(state.vehicles.values()):
        if record.status is VehicleStatus.BROKEN:
            copies = tuple(
                replace(each, order_id=name)
                for each in record.committed
                for name in names
                if each.order_id == order_id != name
            )
            if copies:
                state.put_vehicle(replace(record, committed=record.committed + copies))
