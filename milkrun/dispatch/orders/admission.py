"""Saying yes or no to an order."""

from contextlib import suppress
from dataclasses import replace

from milkrun.dispatch.events import SubmitOrder
from milkrun.dispatch.orders import bookings, holds, slots, split_orders
from milkrun.dispatch.orders.cuts import Cutter
from milkrun.dispatch.orders.displacement import make_room
from milkrun.dispatch.orders.obstacles import Obstacle, obstacle_to
from milkrun.dispatch.orders.placement import rehome
from milkrun.dispatch.orders.promises import planned_record
from milkrun.dispatch.orders.quotes import earliest_offer
from milkrun.dispatch.orders.worth import Scales
from milkrun.dispatch.plan import opportunity
from milkrun.dispatch.plan.engine_orders import last_start, task_at, with_estimates
from milkrun.dispatch.plan.live_plan import LivePlan
from milkrun.dispatch.plan.short_search import short_search
from milkrun.dispatch.records import Decision, OrderRecord
from milkrun.dispatch.refusal import Refused
from milkrun.dispatch.work import TooMuchWork
from milkrun.model import Order, Reason
from milkrun.model.lateness import TIME_TOLERANCE
from milkrun.model.order import within
from milkrun.model.reasons import IMPOSSIBLE, OrderStatus, Refusal

_MATTERS_OF_TIME = (Reason.TIME_WINDOW, Reason.VEHICLE_LIMIT, Reason.NO_ROOM, Reason.CUT_OFF)


def submit(plan: LivePlan, command: SubmitOrder) -> Decision:
    """Raises `Refused` for an id that is in use, or a date that cannot be booked."""
    state, order = plan.state, command.order
    known = state.orders.get(order.id)
    if known and known.part_of:
        detail = f"{order.id!r} is the id of a part of order {known.part_of!r}"
        raise Refused(Refusal.CONFLICT, detail)
    same = known and holds.repeats(known, command)
    if known and same and holds.stands(state, known) and not command.hold:
        return _announced(plan, holds.confirm(plan, known, order))
    if known and not _gives_way(known, command, same=bool(same)):
        if same:
            return replace(known.decision, status=known.status)
        hint = "; to try it again, set retry" if known.status is OrderStatus.REJECTED else ""
        detail = f"order {order.id!r} was submitted before with other content{hint}"
        raise Refused(Refusal.CONFLICT, detail)
    slots.require_within_horizon(state, order, command.slot)
    decision = _decide(plan, command)
    if command.hold or (order.id in state.holds and not decision.accepted):
        return decision
    if not decision.accepted:
        state.drop_order(order.id)
        rejected = OrderRecord(order, decision, OrderStatus.REJECTED, slot=command.slot)
        state.put_order(replace(rejected, reason=decision.reason, day=state.day, closed=state.now))
    return _announced(plan, decision)


def _gives_way(known: OrderRecord, command: SubmitOrder, *, same: bool) -> bool:
    """A failed order needs other content, or a repeat of the retry that failed would revive it."""
    if known.lapses is not None and known.status is not OrderStatus.SERVED:
        return not (same and known.status.is_open and command.hold)
    failed = known.status is OrderStatus.FAILED and not same
    return command.retry and (failed or known.status is OrderStatus.REJECTED)


def _announced(plan: LivePlan, decision: Decision) -> Decision:
    state = plan.state
    state.emit(decision)
    if state.advice:
        state.pacing = replace(state.pacing, decided=state.pacing.decided + 1)
    if decision.accepted:
        state.pacing = replace(state.pacing, accepted=state.pacing.accepted + 1)
        state.stir()
    return decision


def _decide(plan: LivePlan, command: SubmitOrder) -> Decision:
    """Records the order if it is accepted. Too much work is rejected as `time_limit`."""
    state, order, slot = plan.state, command.order, command.slot
    lapses = state.now + min(command.hold, state.policy.max_hold) if command.hold else None
    asked = within(order, slot) if slot else order
    bound = with_estimates(state, asked or order)
    bound = replace(bound, released=max(bound.released, lapses)) if lapses else bound
    obstacle, offer, displaced = Obstacle(Reason.TIME_LIMIT, TooMuchWork().detail), None, None
    with suppress(TooMuchWork), plan.work.within_budget(), plan.trial() as trial:
        if known := state.orders.get(order.id):
            holds.release(plan, known)
            state.drop_order(order.id)
        if slot and (closed := slots.cut_off_at(state, slot)) is not None:
            obstacle = Obstacle(Reason.CUT_OFF, f"booking closed at {state.calendar.show(closed)}")
        elif asked is None:
            obstacle = Obstacle(Reason.TIME_WINDOW, "the slot is outside the order's own windows")
        elif isinstance(found := _accept(plan, command, asked, bound), Obstacle):
            obstacle = found
        else:
            displaced = found
            trial.keep()
        if obstacle.reason in _MATTERS_OF_TIME:
            offer = earliest_offer(plan, bound)
    if not trial.kept:
        reason, detail = obstacle
        return Decision(order.id, False, state.now, reason, earliest_offer=offer, detail=detail)
    _note_terms(plan, command, lapses)
    rehome(plan, displaced or ())
    return state.orders[order.id].decision


def _accept(
    plan: LivePlan, command: SubmitOrder, asked: Order, bound: Order
) -> list[str] | Obstacle:
    """Plan and record the order, if it fits. Returns the orders that it has displaced.

    `asked` is the order within its slot, and `bound` is that as the engine must see it.
    """
    state, order, slot = plan.state, command.order, command.slot
    refusal = None
    if state.admits and plan.might_take(bound):
        scales = Scales.of(plan)
        with plan.trial() as trial:
            displaced = _accept_today(plan, command, bound)
            # An emergency that displaces others is worth it by its priority.
            refusal = scales.refusal(plan, bound) if scales and displaced == [] else None
            if refusal is None:
                trial.keep()
        if displaced is not None and refusal is None:
            return displaced
    if not (booking := bookings.book(plan, asked, bound, displacing=not command.hold)):
        return refusal or obstacle_to(plan, bound)
    day, promise, vehicle_id, eta, parts, displaced = booking
    decision = Decision(order.id, True, state.now, None, promise, vehicle_id, eta)
    record = OrderRecord(order, decision, OrderStatus.WAITING, slot=slot, promise=promise, day=day)
    if parts:
        split_orders.put_in_parts(state, record, parts)
    else:
        state.put_order(replace(record, vehicle=vehicle_id))
    return displaced


def _accept_today(plan: LivePlan, command: SubmitOrder, bound: Order) -> list[str] | None:
    state, order, slot = plan.state, command.order, command.slot
    displaced: list[str] = []
    if not _place_today(plan, bound):
        cutter = Cutter(state, plan, bound) if order.splittable else None
        if cutter and cutter.place():
            split_orders.accept_today(plan, order, slot, cutter.cuts)
            return []
        displaced = [] if command.hold else make_room(state, plan, bound)
    if order.id not in plan.orders:
        return None
    plan.unload_orders(*displaced)
    state.put_order(planned_record(plan, order, slot))
    return displaced


def _place_today(plan: LivePlan, order: Order) -> bool:
    """A vehicle that proves too far behind its plan is brought up to date, and the order is tried
    again."""
    while True:
        with plan.trial() as trial:
            plan.set_orders(order)
            if not opportunity.insert(plan.state, plan, order.id) and not (
                order.prize is None
                and plan.reason(order.id) not in IMPOSSIBLE
                and short_search(plan.state, plan, order.id)
            ):
                return False
            vehicle_id = plan.vehicle_of(order.id) or ""
            if not _has_fallen_behind(plan, vehicle_id, order):
                trial.keep()
                return True
        plan.load_vehicle(vehicle_id)
        plan.touch(vehicle_id)


def _has_fallen_behind(plan: LivePlan, vehicle_id: str, order: Order) -> bool:
    """Whether the time since the vehicle's last report makes it late for the order."""
    planned = plan.starts[vehicle_id]
    with plan.trial():
        plan.load_vehicle(vehicle_id)
        if plan.starts[vehicle_id] == planned or plan.feasible(vehicle_id):
            return False
        return any(
            stop.start > last_start(order, task_at(order, stop)) + TIME_TOLERANCE
            for stop in plan.schedule(vehicle_id, "credible").stops
            if stop.order == order.id
        )


def _note_terms(plan: LivePlan, command: SubmitOrder, lapses: float | None) -> None:
    """A slot becomes the window of the order and its parts, which are then planned as recorded."""
    state, whole = plan.state, plan.state.orders[command.order.id]
    records = [whole, *state.parts_of(whole)]
    for record in records if command.slot or lapses is not None else ():
        changed = within(record.order, command.slot) if command.slot else None
        decision = replace(record.decision, lapses=lapses)
        state.put_order(replace(record, changed=changed, decision=decision, lapses=lapses))
    plan.load_orders(*(each.order.id for each in records if each.order.id in plan.orders))
