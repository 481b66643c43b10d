"""Folding a vehicle's committed stops into the point from which its open route is planned."""

from collections.abc import Sequence
from dataclasses import replace
from functools import reduce
from itertools import zip_longest
from math import inf
from typing import NamedTuple

from milkrun.dispatch.plan.paced_drives import PacedDrives
from milkrun.dispatch.records import Assignment, VehicleRecord, VehicleStatus
from milkrun.dispatch.state import State
from milkrun.fuzzy import given_elapsed
from milkrun.model import Order, Progress, StopKind, Triangle, Vehicle, Window
from milkrun.model.lateness import TIME_TOLERANCE
from milkrun.model.plan import REST
from milkrun.routing.timetable import Durations
from milkrun.travel.drives import arrival_after

TASKS = (StopKind.VISIT, StopKind.PICKUP, StopKind.DELIVERY)
LAST_TASKS = (StopKind.VISIT, StopKind.DELIVERY)
_ROUNDING = 1e-6


class StopTimes(NamedTuple):
    set_off: Triangle
    arrival: Triangle
    start: Triangle
    end: Triangle


def start_within(windows: Sequence[Window], arrival: float) -> float:
    """When work can start. After the last window it starts at once, late."""
    for window in windows:
        if arrival <= window.latest + TIME_TOLERANCE:
            return max(arrival, window.earliest)
    return arrival


def added(first: Sequence[float], second: Sequence[float]) -> tuple[float, ...]:
    return tuple(map(sum, zip_longest(first, second, fillvalue=0.0)))


def committed_times(state: State, drives: PacedDrives, record: VehicleRecord) -> list[StopTimes]:
    """The times of the committed stops. What is unreported has not happened by `state.heard`."""
    ready = Triangle.of(record.done.ready)
    free = [ready.low, ready.mode, ready.high]
    forecasts = []
    for assignment in () if record.status is VehicleStatus.BROKEN else record.committed:
        work = Triangle.of(0.0) if assignment.void else assignment.service + assignment.setup
        if assignment.started is not None:
            work = given_elapsed(work, state.heard - assignment.started)
        low = _times(state, drives, assignment, free[0], work.low, "low")
        if work.low == work.high and free[0] == free[2] and not drives.uncertain:
            mode = high = low
        else:
            mode = _times(state, drives, assignment, free[1], work.mode, "mode")
            high = _times(state, drives, assignment, free[2], work.high, "high")
        forecasts.append(StopTimes(*map(Triangle, low, mode, high)))
        free = [low[3], mode[3], high[3]]
    return forecasts


def _times(
    state: State,
    drives: PacedDrives,
    assignment: Assignment,
    free: float,
    work: float,
    pace: Durations,
) -> tuple[float, float, float, float]:
    set_off, arrival, start = assignment.set_off, assignment.arrived, assignment.started
    if arrival is None:
        arrival = start
    if set_off is None:
        set_off = max(free, assignment.not_before, state.heard) if arrival is None else arrival
    if arrival is None:
        driven = drives.arrival(set_off, assignment.drive, pace)
        arrival = max(driven, assignment.delayed_to or -inf, state.heard)
    if start is None:
        start = start_within(() if assignment.void else assignment.windows, arrival)
        start = max(start, state.heard)
    return set_off, arrival, start, start + work


def outlook(state: State, record: VehicleRecord, forecasts: Sequence[StopTimes]) -> Progress:
    """Where the vehicle will stand once it has kept its commitments."""
    progress = record.done
    for assignment, times in zip(record.committed, forecasts, strict=True):
        progress = on_leaving(progress, assignment, record.vehicle, times.set_off.expected)
        driving = times.arrival.expected - times.set_off.expected
        progress = on_finishing(state, progress, assignment, record.vehicle, times.end, driving)
    return progress


def overloading_order(state: State, record: VehicleRecord) -> str | None:
    """The first order of a committed stop whose goods will not fit, or will not be in stock."""
    vehicle, progress = record.vehicle, record.done
    if not (vehicle.capacity or vehicle.stock) or not (state.policy.horizon or state.policy.notice):
        return None

    def overloaded() -> bool:
        loads = (state.orders[key].current.load for key in progress.on_board)
        load = reduce(added, loads, added(progress.collected, _stock(vehicle, progress)))
        limits = [*zip(load, vehicle.capacity, strict=False), (sum(load), vehicle.total_capacity)]
        return any(each > room + _ROUNDING for each, room in limits)

    for each in record.committed:
        waiting = [key for key in each.loads if key not in progress.on_board]
        progress = on_leaving(progress, each, record.vehicle, 0.0)
        if waiting and overloaded():
            return waiting[-1]
        order = None if each.void or each.started is not None else state.orders.get(each.order_id)
        if order and min(_stock_left(vehicle, progress, order.current), default=0.0) < -_ROUNDING:
            return each.order_id
        progress = on_finishing(state, progress, each, vehicle, 0.0)
        if order and (each.kind is StopKind.PICKUP or any(order.current.collect)) and overloaded():
            return each.order_id
    return None


def _stock(vehicle: Vehicle, done: Progress) -> tuple[float, ...]:
    return vehicle.stock and (done.stock or vehicle.stock)


def _stock_left(vehicle: Vehicle, done: Progress, order: Order) -> tuple[float, ...]:
    """Once the order's load is handed over."""
    stock = _stock(vehicle, done)
    if stock and order.pickup is None and order.id not in done.on_board:
        return added(stock, [-amount for amount in order.load])
    return stock


def on_leaving(done: Progress, assignment: Assignment, vehicle: Vehicle, time: float) -> Progress:
    """The vehicle has taken on its depot goods and left. Doing this twice changes nothing."""
    if done.departed is None:
        done = replace(done, departed=time, place=vehicle.start)
    if assignment.loads or done.loading:
        done = replace(done, on_board=done.on_board.union(assignment.loads), loading=False)
    return done


def on_finishing(
    state: State,
    done: Progress,
    assignment: Assignment,
    vehicle: Vehicle,
    end: float | Triangle,
    driving: float | None = None,
) -> Progress:
    """`driving` is the time at the wheel on the way to the stop. By default it is as reported."""
    kind, order_id = assignment.kind, assignment.order_id
    on_board, collected, picked_up = done.on_board, done.collected, done.picked_up
    record = None if assignment.void else state.orders.get(order_id)
    stock, classes = done.stock, done.collected_goods
    if kind is StopKind.RELOAD:
        collected, stock, classes = (), (), frozenset()
    elif record and kind in LAST_TASKS:
        on_board = on_board - {order_id}
        if left := _stock_left(vehicle, done, record.current):
            stock = added([max(0.0, amount) for amount in left], record.current.collect)
        else:
            collected = added(collected, record.current.collect)
        if any(record.current.collect):
            classes = with_goods(state, classes, record.current)
        picked_up = tuple(ride for ride in picked_up if ride[0] != order_id)
    elif record and not record.status.is_open:
        collected = added(collected, record.current.load)
        classes = with_goods(state, classes, record.current)
    elif record:
        on_board = on_board | {order_id}
        if record.current.max_ride < inf or vehicle.last_in_first_out:
            picked_up = (*picked_up, (order_id, Triangle.of(end).expected))
    progress = replace(
        done,
        place=assignment.place or done.place,
        ready=end,
        on_board=on_board,
        loading=kind is StopKind.RELOAD,
        collected=collected,
        picked_up=picked_up,
        distance=done.distance + assignment.distance,
        stops=done.stops + (kind in TASKS),
        breaks=done.breaks + (kind is StopKind.BREAK and assignment.index != REST),
        reloads=done.reloads + (kind is StopKind.RELOAD),
        stock=stock,
        collected_goods=classes,
    )
    progress = _after_drive(state, progress, assignment, vehicle, driving)
    return _after_task(state, progress, kind, record.current) if record else progress


def with_goods(state: State, classes: frozenset[str], order: Order) -> frozenset[str]:
    return classes | {order.goods} if order.goods and state.fleet.incompatible else classes


def _after_drive(
    state: State, done: Progress, assignment: Assignment, vehicle: Vehicle, driving: float | None
) -> Progress:
    left, arrived = assignment.set_off, assignment.arrived
    if driving is None and left is not None and arrived is not None:
        driving = arrived - left
    elif driving is None:
        left = assignment.not_before if left is None else left
        driving = arrival_after(left, assignment.drive, state.traffic) - left
    driving, busy = max(0.0, driving), done.busy
    is_break = assignment.kind is StopKind.BREAK
    rested = is_break and assignment.service.expected >= vehicle.rest_time
    if state.fleet.objective.balance_time:
        works = not (is_break or assignment.void)
        busy += assignment.drive + works * (assignment.setup + assignment.service.expected)
    unrested = 0.0 if rested else done.unrested + driving
    return replace(done, driving=done.driving + driving, unrested=unrested, busy=busy)


def _after_task(state: State, done: Progress, kind: StopKind | None, order: Order) -> Progress:
    if order.group:
        done = replace(done, groups=done.groups | {order.group})
    if kind in LAST_TASKS and order.last_stop:
        done = replace(done, finished=True)
    if kind in LAST_TASKS and state.fleet.objective.balance_load:
        done = replace(done, handled=done.handled + sum((*order.load[:1], *order.collect[:1])))
    return done
