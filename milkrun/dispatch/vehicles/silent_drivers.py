"""Drivers who say nothing: one who does not turn up, and a round that is never reported as over."""

from dataclasses import replace
from math import inf

from milkrun.dispatch.orders.closure import withdraw, write_off_goods
from milkrun.dispatch.orders.placement import place_elsewhere, place_or_fail, postpone, unpin
from milkrun.dispatch.plan.day_plan import order_ids
from milkrun.dispatch.plan.later_days import rounds_to_come
from milkrun.dispatch.plan.live_plan import LivePlan
from milkrun.dispatch.plan.route_start import TASKS, start_within
from milkrun.dispatch.records import VehicleRecord, VehicleStatus
from milkrun.dispatch.vehicles import rounds
from milkrun.dispatch.vehicles.driven_legs import Ending
from milkrun.dispatch.vehicles.sent_stops import commit_whole_route
from milkrun.dispatch.vehicles.stop_order import last_activity
from milkrun.dispatch.vehicles.stop_outcomes import end_stops
from milkrun.model import Reason, StopKind, Triangle

# The share of its drive for which the report of a standby is waited for.
STANDBY_GRACE = 0.25


def next_check(plan: LivePlan, record: VehicleRecord) -> float:
    """When the vehicle needs `attention`, if nothing is heard of it before."""
    if record.status is VehicleStatus.BROKEN:
        return record.returns
    return min(_absent_at(plan, record), _closes_at(plan, record), _stands_by_at(plan, record))


def attention(plan: LivePlan, vehicle_id: str) -> None:
    record, now = plan.state.vehicles[vehicle_id], plan.state.now
    if record.status is VehicleStatus.BROKEN:
        rounds.follow_roster(plan, vehicle_id)
    elif now >= _stands_by_at(plan, record):
        arrival = min(now, _standby_arrival(plan, record))
        end_stops(plan, vehicle_id, [Ending(arrival, arrival, inferred=True)], moves=True)
    elif now >= _closes_at(plan, record):
        _close_round(plan, vehicle_id)
    elif now >= _absent_at(plan, record):
        _flag_absent(plan, vehicle_id)


def _stands_by_at(plan: LivePlan, record: VehicleRecord) -> float:
    """When a vehicle is taken to have reached its standby, so that its next stop is not held up."""
    if not record.committed or record.committed[0].kind is not StopKind.STANDBY:
        return inf
    grace = STANDBY_GRACE * record.committed[0].drive
    return _standby_arrival(plan, record) + grace + plan.state.policy.notice


def _standby_arrival(plan: LivePlan, record: VehicleRecord) -> float:
    stop = record.committed[0]
    due = max(stop.not_before, Triangle.of(record.done.ready).expected)
    arrival = plan.drives.arrival(due if stop.set_off is None else stop.set_off, stop.drive)
    return max(arrival, stop.delayed_to or -inf)


def _absent_at(plan: LivePlan, record: VehicleRecord) -> float:
    """A driver need report nothing but the end of a stop, so that is what is waited for."""
    if record.absent or record.done.departed is not None or not record.committed:
        return inf
    first, policy = record.committed[0], plan.state.policy
    if record.heard >= first.not_before and not record.silent:  # its pings have been seen
        return inf
    arrival = plan.drives.arrival(first.not_before, first.drive)
    ends = start_within(first.windows, arrival) + first.setup + first.service.high
    return max(ends, plan.state.pacing.resumed) + policy.no_show + policy.notice


def _closes_at(plan: LivePlan, record: VehicleRecord) -> float:
    """With only the drive home unreported, the next round does not wait for that."""
    if not record.committed:
        return inf
    state, vehicle, first = plan.state, record.vehicle, record.committed[0]
    spoke = max(Triangle.of(record.done.ready).expected, *map(last_activity, record.committed))
    due = max(spoke, first.not_before) + first.drive + first.service.high
    closes = max(vehicle.shift.latest + vehicle.max_overtime, due) + state.policy.close_after
    if first.kind is None:
        days = range(state.day, state.day + 2 * state.calendar.repeats)
        coming = (each for day in days for each in rounds_to_come(state, record, day).values())
        closes = min(closes, max(due, next((each.shift.earliest for each in coming), inf)))
    # Reports that queued up during an outage are given time to arrive.
    heard_by = state.pacing.resumed + min(state.policy.no_show, state.policy.close_after)
    return max(closes, heard_by) + state.policy.notice


def _flag_absent(plan: LivePlan, vehicle_id: str) -> None:
    """What fits elsewhere moves. The rest is sent, in case the driver is only slow to report."""
    state, day = plan.state, plan.state.vehicles[vehicle_id].day
    for order_id in [*_sent_orders(state.vehicles[vehicle_id]), *order_ids(plan.steps(vehicle_id))]:
        order = state.orders[order_id]
        # One that is overdue from an earlier day would otherwise be passed on for ever.
        if order.vehicle != vehicle_id or order.day < day or plan.work.exhausted:
            continue
        with plan.trial() as trial:
            _take_back(plan, order_id)
            if (
                place_elsewhere(plan, order_id, vehicle_id)
                or postpone(plan, order_id, promised=True)
                or place_elsewhere(plan, order_id, vehicle_id, late=True)
            ):
                trial.keep()
    if commit_whole_route(plan, vehicle_id):
        rounds.put(plan, replace(state.vehicles[vehicle_id], absent=True, silent=True))
    state.stir()


def _close_round(plan: LivePlan, vehicle_id: str) -> None:
    """Work that was begun is taken to be done, and other work that was sent to be missed."""
    state, record = plan.state, plan.state.vehicles[vehicle_id]
    for order_id in _sent_orders(record) if record.absent else ():
        with plan.trial() as trial:
            _take_back(plan, order_id)
            if postpone(plan, order_id):
                trial.keep()
    endings = []
    for stop in record.committed:
        ended = state.now if stop.started is None else stop.started + stop.service.expected
        time, missed = min(ended, state.now), stop.started is None and stop.kind in TASKS
        endings.append(Ending(time, time, missed, inferred=True))
    end_stops(plan, vehicle_id, endings, moves=True)
    if record.committed[-1].kind is None:
        return
    unsent = order_ids(plan.steps(vehicle_id))
    plan.unload_orders(*unsent)
    for order_id in unsent:
        picked_up = state.orders[order_id].current.pickup and plan.is_aboard(order_id, vehicle_id)
        _take_back(plan, order_id)
        if picked_up and (depot := record.vehicle.end or record.vehicle.start):
            rounds.fetch_from(state, order_id, depot)
    rounds.end_round(plan, vehicle_id)
    place_or_fail(plan, unsent, Reason.DELAYED)


def _sent_orders(record: VehicleRecord) -> list[str]:
    stops = (each for each in record.committed if each.kind in TASKS and not each.void)
    return list(dict.fromkeys(each.order_id for each in stops))


def _take_back(plan: LivePlan, order_id: str) -> None:
    withdraw(plan, order_id)
    write_off_goods(plan, order_id)
    unpin(plan.state, order_id)
