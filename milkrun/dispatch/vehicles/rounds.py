"""A vehicle's rounds: one ends, the next begins with its booked route, or its hours change."""

from dataclasses import replace
from itertools import zip_longest
from math import inf
from typing import Any

from milkrun.dispatch.details import plain_vehicle
from milkrun.dispatch.orders.closure import fail, withdraw, write_off_goods
from milkrun.dispatch.orders.placement import call_waiting, place, place_or_fail, postpone, unpin
from milkrun.dispatch.orders.promises import promise_again
from milkrun.dispatch.outputs import RouteChanged
from milkrun.dispatch.plan.day_plan import order_ids
from milkrun.dispatch.plan.later_days import rounds_of, rounds_to_come, steps_for
from milkrun.dispatch.plan.live_plan import LivePlan
from milkrun.dispatch.plan.route_start import TASKS
from milkrun.dispatch.records import VehicleRecord, VehicleStatus
from milkrun.dispatch.state import State
from milkrun.dispatch.work import PER_CALL
from milkrun.model import Order, Place, Progress, Reason, Task
from milkrun.model.reasons import OrderStatus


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


def with_next_round(state: State, record: VehicleRecord) -> VehicleRecord:
    """A vehicle that is on no round, on the first of today's that is still to come, if any."""
    rounds = rounds_to_come(state, record, state.day)
    fresh = replace(record, done=Progress(), committed=(), route=(), silent=False, heard=0.0)
    for shift, vehicle in rounds.items():
        if vehicle.shift.latest > state.now or not state.calendar.repeats:
            begun = replace(fresh, vehicle=vehicle, day=state.day, shift=shift)
            return replace(begun, status=VehicleStatus.ACTIVE, absent=False, finishing=False)
    return replace(record, day=state.day, shift=max(rounds)) if rounds else record


def follow_roster(plan: LivePlan, vehicle_id: str) -> None:
    """Bring a vehicle's present round into line with its roster, and with the time."""
    _forget_former_drivers(plan.state, vehicle_id)
    state, record = plan.state, plan.state.vehicles[vehicle_id]
    plan.work.spend(PER_CALL)
    if record.status is VehicleStatus.BROKEN and state.now >= record.returns:
        record = replace(record, status=VehicleStatus.DONE, committed=())
    unused = record.done.departed is None and not (record.committed or record.route)
    if record.status is VehicleStatus.ACTIVE and unused and record.day < state.day:
        over = record.vehicle.shift.latest <= state.now
        record = replace(record, status=VehicleStatus.DONE) if over else record
    if record.status is VehicleStatus.DONE:
        _begin_next_round(plan, record)
    elif record.status is VehicleStatus.ACTIVE and record.day == state.day:
        _change_hours(plan, record)
    else:
        put(plan, record)


def end_round(plan: LivePlan, vehicle_id: str) -> None:
    """The vehicle is home, or has nowhere to go back to."""
    state, record = plan.state, plan.state.vehicles[vehicle_id]
    returned = state.held_by(vehicle_id)
    if record.status is VehicleStatus.LEAVING:
        forget(plan, vehicle_id)
    else:
        _begin_next_round(plan, replace(record, status=VehicleStatus.DONE, route=()))
    for order_id in returned:
        if state.orders[order_id].current.pickup and record.vehicle.end:
            fetch_from(state, order_id, record.vehicle.end)
        unpin(state, order_id)
        if taker := place(plan, order_id):
            promise_again(plan, order_id, taker)
        elif not postpone(plan, order_id):
            fail(plan, order_id, Reason.MISSED)
    call_waiting(state)


def wind_down(plan: LivePlan, vehicle_id: str, *, call_off: bool = False, **changes: Any) -> None:
    """Make the `changes` by which a vehicle takes no more work, and move what it does not carry.

    With `call_off`, its driver has not set out, so what was sent moves too.
    """
    state, record = plan.state, plan.state.vehicles[vehicle_id]
    sent = [each.order_id for each in record.committed if each.kind in TASKS and not each.void]
    moving = [
        order_id
        for order_id in dict.fromkeys([*sent * call_off, *order_ids(plan.steps(vehicle_id))])
        if call_off or not plan.is_aboard(order_id, vehicle_id)
    ]
    plan.unload_orders(*moving)
    for order_id in moving:
        unpin(state, order_id)
        if call_off and record.committed:
            withdraw(plan, order_id)
            write_off_goods(plan, order_id)
    put(plan, replace(state.vehicles[vehicle_id], **changes))
    place_or_fail(plan, moving, Reason.VEHICLE_LEFT)


def fetch_from(state: State, order_id: str, where: Place) -> None:
    """Make the order a shipment from where its goods now are."""
    record = state.orders[order_id]
    state.put_order(replace(record, changed=_fetched(record.current, where), fetched=True))


def put(plan: LivePlan, record: VehicleRecord) -> None:
    """Record a vehicle whose rounds may have changed. The rest keep their bookings."""
    state, vehicle_id = plan.state, record.vehicle.id
    booked = (
        each for each in record.booked if each.shift in rounds_to_come(state, record, each.day)
    )
    before, record = state.vehicles.get(vehicle_id), replace(record, booked=tuple(booked))
    if record != before:
        state.put_vehicle(record)
    if before is None or replace(before, booked=record.booked) != record:
        plan.load_vehicle(vehicle_id)
        plan.touch(vehicle_id)


def forget(plan: LivePlan, vehicle_id: str) -> None:
    state = plan.state
    state.drop_vehicle(vehicle_id)
    state.rebook()
    plan.load_vehicle(vehicle_id)
    state.emit(RouteChanged(vehicle_id, state.version, state.now, VehicleStatus.REMOVED))


def _forget_former_drivers(state: State, vehicle_id: str) -> None:
    """A description can stay long after it has been replaced, but its details may not."""
    record = state.vehicles[vehicle_id]
    former = sum(each.since <= record.day for each in record.descriptions[1:])
    if any(each.vehicle.details for each in record.descriptions[:former]):
        plain = (replace(d, vehicle=plain_vehicle(d.vehicle)) for d in record.descriptions[:former])
        state.put_vehicle(replace(record, descriptions=(*plain, *record.descriptions[former:])))


def _begin_next_round(plan: LivePlan, record: VehicleRecord) -> None:
    state, begun = plan.state, with_next_round(plan.state, record)
    put(plan, begun)
    route = next((r for r in record.booked if (r.day, r.shift) == (begun.day, begun.shift)), None)
    if route and begun.status is VehicleStatus.ACTIVE:
        booked = [key for key in order_ids(route.steps) if key in state.waiting_for(route.day)]
        for order_id in booked:
            state.put_order(replace(state.orders[order_id], status=OrderStatus.PLANNED))
        plan.load_orders(*booked)
        plan.set_route(begun.vehicle.id, steps_for(route, set(booked), begun.vehicle))
        state.stir()
    call_waiting(state)


def _change_hours(plan: LivePlan, record: VehicleRecord) -> None:
    """A round that is under way becomes the one that overlaps it, and any other the next."""
    state, hours = plan.state, record.vehicle.shift
    under_way = record.done.departed is not None or bool(record.committed)
    rounds = rounds_of(state, record, state.day)
    fitting = [
        shift
        for shift, each in rounds.items()
        if (
            each.shift.earliest <= hours.latest and hours.earliest <= each.shift.latest
            if under_way
            else each.shift.latest > state.now
            and (each.shift.latest > hours.earliest or not record.shift)
        )
    ] or [shift for shift in rounds if record.description.roster is None]
    if fitting:
        shift = record.shift if record.shift in fitting else fitting[0]
        put(plan, replace(record, vehicle=rounds[shift], shift=shift, finishing=False))
    elif not record.finishing:
        begun = sum(each.shift.earliest <= state.now for each in rounds.values())
        at_home = record.done.departed is None
        wind_down(plan, record.vehicle.id, call_off=at_home, shift=begun - 1, finishing=True)


def _fetched(order: Order, where: Place) -> Order:
    # A shipment cannot also collect, so it keeps room for the larger of the two amounts.
    load = tuple(map(max, zip_longest(order.load, order.collect, fillvalue=0.0)))
    return replace(order, pickup=Task(where, service=0.0), load=load, collect=())
