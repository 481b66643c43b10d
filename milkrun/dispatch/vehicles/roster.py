"""Vehicles joining, changing, leaving and breaking down, and one day giving way to the next."""

from dataclasses import replace
from itertools import zip_longest

from milkrun.dispatch.orders import bookings
from milkrun.dispatch.orders.closure import fail
from milkrun.dispatch.orders.placement import place, place_or_fail, postpone
from milkrun.dispatch.orders.promises import promise_again
from milkrun.dispatch.outputs import RouteChanged
from milkrun.dispatch.plan.live_plan import LivePlan, order_ids
from milkrun.dispatch.records import VehicleRecord, VehicleStatus
from milkrun.dispatch.refusal import Refused
from milkrun.dispatch.state import State
from milkrun.model import Order, Place, Progress, Reason, Task, Vehicle
from milkrun.model.reasons import Refusal

_AT_WORK = (VehicleStatus.ACTIVE, VehicleStatus.LEAVING)


def fresh_record(state: State, vehicle: Vehicle) -> VehicleRecord:
    """The start of a round. Reports about the round before may still come."""
    day = max(state.day, state.calendar.day_of(vehicle.shift.earliest))
    before = state.vehicles.get(vehicle.id) or VehicleRecord(vehicle, sequence=state.version)
    fresh = VehicleRecord(vehicle, day=day, sequence=before.sequence)
    return replace(fresh, past=before.past, unused_reports=before.unused_reports)


def known_vehicle(state: State, vehicle_id: str) -> VehicleRecord:
    if vehicle_id not in state.vehicles:
        raise Refused(Refusal.NOT_FOUND, f"the fleet has no vehicle {vehicle_id!r}")
    return state.vehicles[vehicle_id]


def add(plan: LivePlan, vehicle: Vehicle) -> None:
    known = plan.state.vehicles.get(vehicle.id)
    if known is None:
        _put(plan, fresh_record(plan.state, vehicle))
    elif known.vehicle != vehicle:
        raise Refused(Refusal.CONFLICT, f"another vehicle has the id {vehicle.id!r}")


def change(plan: LivePlan, vehicle: Vehicle) -> None:
    record = known_vehicle(plan.state, vehicle.id)
    fresh = fresh_record(plan.state, vehicle)
    if record.status not in _AT_WORK:
        _put(plan, fresh)
    elif record.done.departed is None and not record.committed:
        _put(plan, replace(record, vehicle=vehicle, day=fresh.day))
    else:
        _put(plan, replace(record, vehicle=vehicle))


def remove(plan: LivePlan, vehicle_id: str) -> None:
    record = known_vehicle(plan.state, vehicle_id)
    if record.status not in _AT_WORK:
        _forget(plan, vehicle_id)
        return
    moving = [k for k in order_ids(plan.steps(vehicle_id)) if not plan.is_aboard(k, vehicle_id)]
    for order_id in moving:
        plan.unload_order(order_id)
        _unpin(plan.state, order_id)
    _put(plan, replace(record, status=VehicleStatus.LEAVING))
    place_or_fail(plan, moving, Reason.VEHICLE_LEFT)


def break_down(plan: LivePlan, vehicle_id: str, where: Place | None) -> None:
    """Its assignments stay in its record, so that a report that is still on its way can count."""
    state, record = plan.state, known_vehicle(plan.state, vehicle_id)
    if record.status is VehicleStatus.BROKEN:
        return
    committed = tuple(each for each in record.committed if not each.void)
    reached = [each.place for each in record.committed if each.place and each.arrived is not None]
    where = where or (reached[-1] if reached else record.done.place or record.vehicle.start)
    held = [key for key, holder in state.held.items() if holder == vehicle_id]
    stranded = [*(each.order_id for each in committed), *order_ids(plan.steps(vehicle_id)), *held]
    stranded = [
        order_id
        for order_id in dict.fromkeys(stranded)
        if (order := state.orders.get(order_id)) and order.status.is_open
    ]
    for order_id in stranded:
        plan.unload_order(order_id)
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
    returned = [key for key, holder in state.held.items() if holder == vehicle_id]
    if record.status is VehicleStatus.LEAVING:
        _forget(plan, vehicle_id)
    elif record.day < state.day:
        _put(plan, fresh_record(state, record.vehicle))
    else:
        _put(plan, replace(record, status=VehicleStatus.DONE, route=()), rostered=False)
    for order_id in returned:
        if state.orders[order_id].current.pickup and record.vehicle.end:
            fetch_from(state, order_id, record.vehicle.end)
        _unpin(state, order_id)
        if taker := place(plan, order_id):
            promise_again(plan, order_id, taker)
        elif not postpone(plan, order_id):
            fail(plan, order_id, Reason.MISSED)
    _plan_waiting_orders(plan)


def next_dawn(state: State) -> float | None:
    """When the first of the waiting orders needs attention."""
    if not state.waiting:
        return None
    return state.calendar.start_of(max(min(state.waiting), state.day + 1))


def begin_day(plan: LivePlan, day: int) -> None:
    state = plan.state
    state.day, state.ended = day, False
    state.put_ledger()
    for record in list(state.vehicles.values()):
        unused = record.done.departed is None and not (record.committed or record.route)
        over = state.vehicle_today(record).shift.latest <= state.now
        idle = record.status is VehicleStatus.ACTIVE and unused and over
        if record.day < day and (record.status is VehicleStatus.DONE or idle):
            _put(plan, fresh_record(state, record.vehicle))
    _plan_waiting_orders(plan)


def _plan_waiting_orders(plan: LivePlan) -> None:
    """An order that does not fit may wait for the vehicles that are still on yesterday's round."""
    state = plan.state
    for day in sorted(day for day in state.waiting if day <= state.day):
        plan.bookings.pop(day, None)
        more_to_come = day == state.day and any(
            record.day < day and record.status is VehicleStatus.ACTIVE
            for record in state.vehicles.values()
        )
        left = [key for key in bookings.in_booking_order(state, day) if not place(plan, key)]
        if not more_to_come:
            place_or_fail(plan, left, Reason.NO_ROOM)


def _fetched(order: Order, where: Place) -> Order:
    # A shipment cannot also collect, so it keeps room for the larger of the two amounts.
    load = tuple(map(max, zip_longest(order.load, order.collect, fillvalue=0.0)))
    return replace(order, pickup=Task(where, service=0.0), load=load, collect=())


def _unpin(state: State, order_id: str) -> None:
    record = state.orders[order_id]
    if record.current.vehicle is not None:
        state.put_order(replace(record, changed=replace(record.current, vehicle=None)))


def _put(plan: LivePlan, record: VehicleRecord, *, rostered: bool = True) -> None:
    """`rostered` says that the change bears on later days too."""
    plan.state.put_vehicle(record)
    plan.load_vehicle(record.vehicle.id)
    plan.touch(record.vehicle.id)
    if rostered:
        plan.bookings.clear()


def _forget(plan: LivePlan, vehicle_id: str) -> None:
    state = plan.state
    plan.unload_vehicle(vehicle_id)
    plan.forecasts.pop(vehicle_id, None)
    plan.bookings.clear()
    plan.touch(vehicle_id)
    state.drop_vehicle(vehicle_id)
    state.emit(RouteChanged(vehicle_id, state.version, state.now, VehicleStatus.REMOVED))
