"""Vehicles joining, changing, leaving and breaking down, and one day giving way to the next."""

from dataclasses import replace
from itertools import zip_longest
from math import inf

from milkrun.dispatch.orders.closure import fail
from milkrun.dispatch.orders.placement import call_waiting, place, place_or_fail, postpone
from milkrun.dispatch.orders.promises import promise_again
from milkrun.dispatch.outputs import RouteChanged
from milkrun.dispatch.plan.day_plan import order_ids
from milkrun.dispatch.plan.later_days import in_service, works_on
from milkrun.dispatch.plan.live_plan import LivePlan
from milkrun.dispatch.plan_records import RouteTerms
from milkrun.dispatch.records import VehicleRecord, VehicleStatus
from milkrun.dispatch.refusal import Refused
from milkrun.dispatch.state import State
from milkrun.model import Order, Place, Progress, Reason, Task, Vehicle
from milkrun.model.reasons import Refusal

_AT_WORK = (VehicleStatus.ACTIVE, VehicleStatus.LEAVING)


def fresh_record(state: State, vehicle: Vehicle) -> VehicleRecord:
    """The start of a round. Reports about the round before may still come."""
    day = max(state.day, state.calendar.day_of(vehicle.shift.earliest))
    before = state.vehicles.get(vehicle.id)
    if before is None:
        seat, terms = state.free_seat(), RouteTerms(wake=state.now)
        return VehicleRecord(vehicle, day=day, sequence=state.version, seat=seat, terms=terms)
    fresh = replace(before, vehicle=vehicle, status=VehicleStatus.ACTIVE, day=day, done=Progress())
    return replace(fresh, committed=(), route=(), silent=False, heard=0.0)


def add(plan: LivePlan, vehicle: Vehicle) -> None:
    known = plan.state.vehicles.get(vehicle.id)
    if known is None:
        _put(plan, fresh_record(plan.state, vehicle))
    elif known.vehicle != vehicle:
        raise Refused(Refusal.CONFLICT, f"another vehicle has the id {vehicle.id!r}")


def change(plan: LivePlan, vehicle: Vehicle) -> None:
    record = plan.state.known_vehicle(vehicle.id)
    fresh = fresh_record(plan.state, vehicle)
    if record.status not in _AT_WORK:
        _put(plan, fresh)
    elif record.done.departed is None and not record.committed:
        _put(plan, replace(record, vehicle=vehicle, day=fresh.day))
    else:
        _put(plan, replace(record, vehicle=vehicle))


def remove(plan: LivePlan, vehicle_id: str) -> None:
    record = plan.state.known_vehicle(vehicle_id)
    if record.status not in _AT_WORK:
        _forget(plan, vehicle_id)
        return
    moving = [k for k in order_ids(plan.steps(vehicle_id)) if not plan.is_aboard(k, vehicle_id)]
    plan.unload_orders(*moving)
    for order_id in moving:
        _unpin(plan.state, order_id)
    _put(plan, replace(record, status=VehicleStatus.LEAVING))
    place_or_fail(plan, moving, Reason.VEHICLE_LEFT)


def break_down(plan: LivePlan, vehicle_id: str, where: Place | None) -> None:
    """Its assignments stay in its record, so that a report that is still on its way can count."""
    state, record = plan.state, plan.state.known_vehicle(vehicle_id)
    if record.status is VehicleStatus.BROKEN:
        return
    committed = tuple(each for each in record.committed if not each.void)
    reached = [each.place for each in record.committed if each.place and each.arrived is not None]
    where = where or (reached[-1] if reached else record.done.place or record.vehicle.start)
    held = state.held_by(vehicle_id)
    stranded = [*(each.order_id for each in committed), *order_ids(plan.steps(vehicle_id)), *held]
    stranded = [
        order_id
        for order_id in dict.fromkeys(stranded)
        if (order := state.orders.get(order_id)) and order.status.is_open
    ]
    plan.unload_orders(*stranded)
    for order_id in stranded:
        _unpin(state, order_id)
        if where and (order_id in record.done.on_board or order_id in held):
            fetch_from(state, order_id, where)
    done = Progress(where, departed=record.done.departed)
    broken = replace(record, status=VehicleStatus.BROKEN, done=done, committed=committed, route=())
    _put(plan, broken)
    place_or_fail(plan, stranded, Reason.BREAKDOWN)


def fetch_from(state: State, order_id: str, where: Place) -> None:
    """Make the order a shipment from where its goods now are."""
    record = state.orders[order_id]
    state.put_order(replace(record, changed=_fetched(record.current, where)))


def end_round(plan: LivePlan, vehicle_id: str) -> None:
    """The vehicle is home, or has nowhere to go back to."""
    state, record = plan.state, plan.state.vehicles[vehicle_id]
    returned = state.held_by(vehicle_id)
    if record.status is VehicleStatus.LEAVING:
        _forget(plan, vehicle_id)
    elif record.day < state.day:
        _put(plan, fresh_record(state, record.vehicle))
    else:
        _put(plan, replace(record, status=VehicleStatus.DONE, route=()))
    for order_id in returned:
        if state.orders[order_id].current.pickup and record.vehicle.end:
            fetch_from(state, order_id, record.vehicle.end)
        _unpin(state, order_id)
        if taker := place(plan, order_id):
            promise_again(plan, order_id, taker)
        elif not postpone(plan, order_id):
            fail(plan, order_id, Reason.MISSED)
    call_waiting(state)


def next_dawn(state: State) -> float:
    """When the first of the waiting orders needs attention."""
    if not state.waiting:
        return inf
    return state.calendar.start_of(max(min(state.waiting), state.day + 1))


def begin_day(plan: LivePlan, day: int) -> None:
    state = plan.state
    state.day, state.ended = day, False
    state.stir()
    state.backlog = replace(state.backlog, renew_from=0)
    call_waiting(state)


def renew(plan: LivePlan, vehicle_id: str) -> None:
    """Begin today's round for a vehicle whose last one is over."""
    state, record = plan.state, plan.state.vehicles[vehicle_id]
    unused = record.done.departed is None and not (record.committed or record.route)
    over = state.vehicle_today(record).shift.latest <= state.now
    idle = record.status is VehicleStatus.ACTIVE and unused and over
    if record.day < state.day and (record.status is VehicleStatus.DONE or idle):
        _put(plan, fresh_record(state, record.vehicle))


def _fetched(order: Order, where: Place) -> Order:
    # A shipment cannot also collect, so it keeps room for the larger of the two amounts.
    load = tuple(map(max, zip_longest(order.load, order.collect, fillvalue=0.0)))
    return replace(order, pickup=Task(where, service=0.0), load=load, collect=())


def _unpin(state: State, order_id: str) -> None:
    record = state.orders[order_id]
    if record.current.vehicle is not None:
        state.put_order(replace(record, changed=replace(record.current, vehicle=None)))


def _put(plan: LivePlan, record: VehicleRecord) -> None:
    state, before = plan.state, plan.state.vehicles.get(record.vehicle.id)
    booked = (r for r in record.booked if r.day > state.day and works_on(state, record, r.day))
    record = replace(record, booked=tuple(booked))
    if not before or (before.vehicle, in_service(before)) != (record.vehicle, in_service(record)):
        state.rebook()
    state.put_vehicle(record)
    plan.load_vehicle(record.vehicle.id)
    plan.touch(record.vehicle.id)


def _forget(plan: LivePlan, vehicle_id: str) -> None:
    state = plan.state
    state.drop_vehicle(vehicle_id)
    state.rebook()
    plan.load_vehicle(vehicle_id)
    state.emit(RouteChanged(vehicle_id, state.version, state.now, VehicleStatus.REMOVED))
