"""What the end of a stop means for its vehicle and its order."""

from collections.abc import Sequence
from dataclasses import replace

from milkrun.dispatch.events import Phase, Report, ReportCause
from milkrun.dispatch.orders.closure import close, mark_served, withdraw, write_off_goods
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
from milkrun.dispatch.records import Assignment, PastStop, ReportedOutcome, VehicleRecord
from milkrun.dispatch.replan.proposals import polish
from milkrun.dispatch.vehicles import rounds
from milkrun.dispatch.vehicles.driven_legs import Ending, keep_outcome, tell_of_leg, whole_of
from milkrun.dispatch.vehicles.reported_stop import believed_time, remembering
from milkrun.dispatch.vehicles.stop_order import origins, remeasure
from milkrun.dispatch.vehicles.unused_reports import NotUsed
from milkrun.model import Progress, Reason, StopKind, Triangle
from milkrun.model.policy import PromiseRule
from milkrun.model.reasons import OrderStatus


def end_stops(plan: LivePlan, vehicle_id: str, endings: Sequence[Ending], *, moves: bool) -> None:
    """End the vehicle's first committed stops, one for each ending.

    Without `moves`, the vehicle is known to have gone on since, and stays where it is.
    """
    state = plan.state
    record = before = state.vehicles[vehicle_id]
    ended = list(zip(record.committed, endings, strict=False))
    for stop, ending in ended:
        tell_of_leg(plan, record, stop, ending)
        left = min(stop.not_before, ending.time) if stop.set_off is None else stop.set_off
        done = on_leaving(record.done, stop, record.vehicle, left)
        worked = replace(stop, void=True) if ending.missed else stop
        ready = max(ending.time, Triangle.of(done.ready).expected)
        done = on_finishing(state, done, worked, record.vehicle, ready)
        record = _remembering(replace(record, done=done), stop, ending)
    record = replace(record, committed=record.committed[len(ended) :], silent=False)
    state.put_vehicle(record)
    plan.touch(vehicle_id)
    if not moves:
        stayed = replace(record, done=replace(record.done, place=before.done.place))
        remeasure(plan, stayed, origins(record))
    for stop, ending in ended:
        _draw_conclusion(plan, vehicle_id, stop, ending)


def _draw_conclusion(plan: LivePlan, vehicle_id: str, stop: Assignment, ending: Ending) -> None:
    order = plan.state.orders.get(stop.order_id)
    counts = not stop.void and stop.kind in TASKS and order and order.status.is_open
    if stop.kind is None:
        rounds.end_round(plan, vehicle_id)
    elif counts and ending.missed and ending.inferred:
        # The work may have been done, so nobody is sent to do it again.
        failed = OrderStatus.FAILED
        close(plan, stop.order_id, failed, Reason.MISSED, at=ending.time, inferred=True)
    elif counts and ending.missed:
        plan.unload_orders(stop.order_id)
        plan.load_vehicle(vehicle_id)
        _try_again(plan, stop.order_id, vehicle_id, ending.time)
    elif counts and stop.kind in LAST_TASKS:
        _serve(plan, vehicle_id, stop, ending)


def revisit(plan: LivePlan, record: VehicleRecord, stop: PastStop, report: Report) -> None:
    """Of a stop that is over, the only news is an outcome, or the word on an inferred end."""
    state, name = plan.state, f"stop {stop.sequence}"
    whole = whole_of(state, stop.order_id)
    if whole and report.phase in stop.phases and _adds_outcome(plan, stop, report):
        state.put_order(replace(state.orders[whole.order.id], restated=(state.version, whole.turn)))
        return
    reached = stop.kind in (None, StopKind.STANDBY) and report.phase is not Phase.SET_OFF
    if report.phase in stop.phases or reached:
        raise NotUsed(ReportCause.REPEAT)
    if report.inferred or not report.phase.is_final:
        raise NotUsed(ReportCause.OUTDATED, f"{name} is over")
    order = state.orders.get(stop.order_id)
    missed = report.phase is Phase.MISSED
    in_doubt = order and order.inferred and order.vehicle == record.vehicle.id
    if not stop.inferred or (missed and stop.kind is StopKind.PICKUP and not in_doubt):
        if stop.inferred or any(phase.is_final for phase in stop.phases):
            raise NotUsed(ReportCause.CONTRADICTION, f"{name} has ended in the other way")
        raise NotUsed(ReportCause.OUTDATED, f"{name} is over")
    heard = replace(stop, phases=(*stop.phases, report.phase), inferred=False)
    state.put_vehicle(replace(record, past=tuple(heard if s is stop else s for s in record.past)))
    _adds_outcome(plan, stop, report)
    order = state.orders.get(stop.order_id)
    if not (order and in_doubt and (missed or stop.kind in LAST_TASKS)):
        return
    time = believed_time(state, report, order.decision.time)
    if missed:
        failed = replace(order, status=OrderStatus.FAILED, reason=Reason.MISSED, started=None)
        state.put_order(replace(failed, attempts=order.attempts + 1, closed=time, inferred=False))
    elif order.started is not None:
        state.put_order(
            replace(order, started=min(order.started, time), closed=time, inferred=False)
        )
    else:
        work = state.service_of(order.current.task, order.current.job_type).expected
        start = max(order.decision.time, time - work)
        mark_served(plan, stop.order_id, record.vehicle.id, start, time, inferred=False)


def _adds_outcome(plan: LivePlan, stop: PastStop, report: Report) -> bool:
    """A photo is often ready only later. But a repeat must not bring back what was erased."""
    whole = whole_of(plan.state, stop.order_id)
    if not (report.outcome and report.phase.is_final and whole) or whole.erased:
        return False
    time = believed_time(plan.state, report, whole.decision.time)
    missed = report.phase is Phase.MISSED
    said = ReportedOutcome(report.outcome, report.vehicle, stop.sequence, time, missed)
    return keep_outcome(plan.state, stop.order_id, said)


def end_before_breakdown(
    plan: LivePlan, record: VehicleRecord, stop: Assignment, ending: Ending
) -> None:
    """The report was overtaken by that of the breakdown, and its order was given to another."""
    # An order that was split since has a copy of the assignment for each part.
    copies = [each for each in record.committed if each.sequence == stop.sequence]
    others = tuple(each for each in record.committed if each.sequence != stop.sequence)
    plan.state.put_vehicle(_remembering(replace(record, committed=others), stop, ending))
    # The vehicle's place is now that of its breakdown, so the leg's origin is not known.
    lost = replace(record, done=Progress(), vehicle=replace(record.vehicle, start=None))
    tell_of_leg(plan, lost, stop, ending)
    if ending.missed:
        raise NotUsed(ReportCause.BROKEN_DOWN, "only finished work counts after a breakdown")
    taken_back = [_take_back(plan, record, each, ending) for each in copies]
    if stop.order_id and not any(taken_back):
        detail = f"order {stop.order_id!r} was closed or taken over after the breakdown"
        raise NotUsed(ReportCause.BROKEN_DOWN, detail)


def _take_back(plan: LivePlan, record: VehicleRecord, stop: Assignment, ending: Ending) -> bool:
    state, order_id = plan.state, stop.order_id
    order = state.orders.get(order_id)
    if order is None or order.status is not OrderStatus.PLANNED or order.parts:
        return False
    taker = state.vehicles[order.vehicle]
    under_way = any(a.order_id == order_id and a.started is not None for a in taker.committed)
    if under_way or order_id in taker.done.on_board or order.vehicle not in plan.starts:
        return False
    withdraw(plan, order_id)
    write_off_goods(plan, order_id)
    if stop.kind is not StopKind.PICKUP:
        _serve(plan, record.vehicle.id, stop, ending)
        return True
    if where := record.done.place or stop.place:
        rounds.fetch_from(state, order_id, where)
    place_or_fail(plan, [order_id], Reason.BREAKDOWN)
    return True


def _remembering(record: VehicleRecord, stop: Assignment, ending: Ending) -> VehicleRecord:
    times = {Phase.SET_OFF: stop.set_off, Phase.ARRIVED: stop.arrived, Phase.STARTED: stop.started}
    phases = [phase for phase, time in times.items() if time is not None]
    if not ending.inferred:
        phases.append(Phase.MISSED if ending.missed else Phase.FINISHED)
    in_doubt = ending.inferred and stop.kind in TASKS and not stop.void
    past = PastStop(stop.sequence, stop.kind, ending.stated, stop.order_id, tuple(phases), in_doubt)
    return remembering(record, past)


def _serve(plan: LivePlan, vehicle_id: str, stop: Assignment, ending: Ending) -> None:
    if stop.started is not None:
        began = stop.started
    elif stop.arrived is not None:
        began = start_within(stop.windows, stop.arrived)
    else:
        began = max(stop.not_before, ending.time - stop.service.expected - stop.setup)
    start = min(began, ending.time)
    mark_served(plan, stop.order_id, vehicle_id, start, ending.time, inferred=ending.inferred)


def _try_again(plan: LivePlan, order_id: str, vehicle_id: str, time: float) -> None:
    """The driver came as promised, so the next attempt gets a promise of its own."""
    state, policy = plan.state, plan.state.policy
    withdraw(plan, order_id)
    record = state.orders[order_id]
    if record.attempts + 1 >= policy.max_attempts:
        state.put_order(replace(record, attempts=record.attempts + 1))
        close(plan, order_id, OrderStatus.FAILED, Reason.MISSED, at=time)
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
        polish(plan, order_id)
        taker = plan.vehicle_of(order_id)
    if taker:
        promise_again(plan, order_id, taker)
    elif aboard and vehicle.vehicle.end:
        write_off_goods(plan, order_id)
        state.put_order(replace(state.orders[order_id], status=OrderStatus.WAITING, held=True))
    elif aboard or not postpone(plan, order_id):
        state.put_order(replace(state.orders[order_id], promise=record.promise))
        close(plan, order_id, OrderStatus.FAILED, Reason.MISSED, at=time)
