"""What drivers and the tracker report."""

from dataclasses import replace

from milkrun.dispatch.events import Delay, Phase, Report, Silence
from milkrun.dispatch.orders.closure import fail, mark_served, withdraw, write_off_goods
from milkrun.dispatch.orders.placement import place, place_elsewhere, place_or_fail, postpone
from milkrun.dispatch.orders.promises import promise_again
from milkrun.dispatch.plan.live_plan import LivePlan
from milkrun.dispatch.plan.route_start import (
    LAST_TASKS,
    TASKS,
    on_finishing,
    on_leaving,
    start_within,
)
from milkrun.dispatch.records import Assignment, VehicleRecord, VehicleStatus
from milkrun.dispatch.replan.proposals import polish
from milkrun.dispatch.vehicles import roster
from milkrun.model import Reason, StopKind
from milkrun.model.policy import PromiseRule
from milkrun.model.reasons import OrderStatus

# A driver's clock may be this far ahead of the fleet's, in seconds.
CLOCK_SKEW = 60.0


def report(plan: LivePlan, event: Report) -> None:
    """A repeat, or a report of an assignment that is over, changes nothing."""
    state, record = plan.state, plan.state.vehicles.get(event.vehicle)
    position = None if record is None else _position(record, event.sequence, event.order_id)
    if record is None or position is None:
        return
    time = min(event.time, state.soonest + CLOCK_SKEW)
    assignment = record.committed[position]
    arrives_home = assignment.kind is None and event.phase is not Phase.SET_OFF
    if record.status is VehicleStatus.BROKEN:
        if event.phase is Phase.FINISHED:
            # An order that was split since has a copy of the assignment for each part.
            for each in record.committed:
                if each.sequence == assignment.sequence:
                    _finished_before_breakdown(plan, state.vehicles[event.vehicle], each, time)
    elif arrives_home or event.phase in (Phase.FINISHED, Phase.MISSED):
        # Whatever came before it is over too, though its last report was lost.
        for _ in range(position):
            _finish(plan, event.vehicle, assignment.set_off or time, missed=False)
        _finish(plan, event.vehicle, time, missed=event.phase is Phase.MISSED)
    elif (noted := _with_phase(assignment, event.phase, time)) != assignment:
        first = record.committed[0]
        done = record.done
        if first.set_off is None and first.arrived is None and first.started is None:
            done = on_leaving(done, first, record.vehicle, time)
        committed = (*record.committed[:position], noted, *record.committed[position + 1 :])
        _update(plan, replace(record, done=done, committed=committed, silent=False))


def delay(plan: LivePlan, event: Delay) -> None:
    record = plan.state.vehicles.get(event.vehicle)
    if record and record.status is not VehicleStatus.BROKEN:
        committed = tuple(
            replace(each, delayed_to=event.arrival) if each.sequence == event.sequence else each
            for each in record.committed
        )
        if committed != record.committed and event.time >= record.heard:
            _update(plan, replace(record, committed=committed, heard=event.time))


def silence(plan: LivePlan, event: Silence) -> None:
    record = plan.state.vehicles.get(event.vehicle)
    if record and event.time >= record.heard and event.silent != record.silent:
        _update(plan, replace(record, silent=event.silent, heard=event.time))


def _update(plan: LivePlan, record: VehicleRecord) -> None:
    plan.state.put_vehicle(record)
    plan.touch(record.vehicle.id)


def _position(record: VehicleRecord, sequence: int, order_id: str) -> int | None:
    for position, each in enumerate(record.committed):
        if each.sequence == sequence or (not sequence and order_id in ("", each.order_id)):
            return position
    return None


def _with_phase(assignment: Assignment, phase: Phase, time: float) -> Assignment:
    if phase is Phase.SET_OFF and assignment.set_off is None:
        return replace(assignment, set_off=time)
    if phase is Phase.ARRIVED and assignment.arrived is None:
        return replace(assignment, arrived=time)
    if phase is Phase.STARTED and assignment.started is None:
        return replace(assignment, started=time)
    return assignment


def _work_began(assignment: Assignment, finished: float) -> float:
    if assignment.started is not None:
        return assignment.started
    if assignment.arrived is not None:
        return min(finished, start_within(assignment.windows, assignment.arrived))
    lasted = assignment.service.expected + assignment.setup
    return min(finished, max(assignment.not_before, finished - lasted))


def _finish(plan: LivePlan, vehicle_id: str, time: float, *, missed: bool) -> None:
    state, record = plan.state, plan.state.vehicles[vehicle_id]
    assignment, order = record.committed[0], state.orders.get(record.committed[0].order_id)
    counts = not assignment.void and assignment.kind in TASKS and order and order.status.is_open
    left = assignment.not_before if assignment.set_off is None else assignment.set_off
    done = on_leaving(record.done, assignment, record.vehicle, left)
    finished = replace(assignment, void=True) if missed else assignment
    done = on_finishing(state, done, finished, record.vehicle, time)
    _update(plan, replace(record, done=done, committed=record.committed[1:], silent=False))
    if assignment.kind is None:
        roster.end_round(plan, vehicle_id)
    elif counts and missed:
        plan.unload_order(assignment.order_id)
        plan.load_vehicle(vehicle_id)
        _try_again(plan, assignment.order_id, vehicle_id, time)
    elif counts and assignment.kind in LAST_TASKS:
        mark_served(plan, assignment.order_id, vehicle_id, _work_began(assignment, time))


def _try_again(plan: LivePlan, order_id: str, vehicle_id: str, time: float) -> None:
    """The driver came as promised, so the next attempt gets a promise of its own."""
    state, policy = plan.state, plan.state.policy
    withdraw(plan, order_id)
    record = state.orders[order_id]
    if record.attempts + 1 >= policy.max_attempts:
        state.put_order(replace(record, attempts=record.attempts + 1))
        fail(plan, order_id, Reason.MISSED)
        return
    retry_at = time + policy.retry_after
    state.put_order(replace(record, attempts=record.attempts + 1, retry_at=retry_at, promise=None))
    vehicle = state.vehicles[vehicle_id]
    aboard = order_id in vehicle.done.on_board
    if policy.pass_on:
        taker = None if aboard else place_elsewhere(plan, order_id, vehicle_id)
    else:
        taker = None if aboard and vehicle_id not in plan.starts else place(plan, order_id)
    if taker and not policy.pass_on and policy.promise is not PromiseRule.REQUESTED:
        # A narrow promise would fix the retry where insertion happened to put it.
        polish(plan)
        taker = plan.planner.vehicle_of(order_id)
    if taker:
        promise_again(plan, order_id, taker)
    elif aboard and vehicle.vehicle.end:
        write_off_goods(plan, order_id)
        state.put_order(replace(state.orders[order_id], status=OrderStatus.WAITING, held=True))
    elif aboard or not postpone(plan, order_id):
        state.put_order(replace(state.orders[order_id], promise=record.promise))
        fail(plan, order_id, Reason.MISSED)


def _finished_before_breakdown(
    plan: LivePlan, record: VehicleRecord, assignment: Assignment, time: float
) -> None:
    """The report was overtaken by that of the breakdown, and its order was given to another."""
    state, order_id = plan.state, assignment.order_id
    _update(plan, replace(record, committed=tuple(a for a in record.committed if a != assignment)))
    order = state.orders.get(order_id)
    if order is None or order.status is not OrderStatus.PLANNED or order.parts:
        return
    taker = state.vehicles[order.vehicle]
    under_way = any(a.order_id == order_id and a.started is not None for a in taker.committed)
    if under_way or order_id in taker.done.on_board or order.vehicle not in plan.starts:
        return
    withdraw(plan, order_id)
    write_off_goods(plan, order_id)
    if assignment.kind is not StopKind.PICKUP:
        mark_served(plan, order_id, record.vehicle.id, _work_began(assignment, time))
        return
    if where := record.done.place or assignment.place:
        roster.fetch_from(state, order_id, where)
    place_or_fail(plan, [order_id], Reason.BREAKDOWN)
