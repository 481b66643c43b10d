"""Fixing a vehicle's next stop and sending it to the driver."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import takewhile
from math import inf

from milkrun.dispatch.orders.promises import narrow_at_departure
from milkrun.dispatch.plan.day_plan import order_ids
from milkrun.dispatch.plan.engine_orders import task_at
from milkrun.dispatch.plan.live_plan import LivePlan
from milkrun.dispatch.plan.route_start import LAST_TASKS, TASKS, start_within
from milkrun.dispatch.records import Assignment
from milkrun.dispatch.vehicles import rounds
from milkrun.dispatch.vehicles.departure import has_depot_goods, homeward_departure, next_departure
from milkrun.dispatch.vehicles.standby import standby_place
from milkrun.model import Break, Route, Step, Stop, StopKind, Triangle, Window
from milkrun.model.lateness import TIME_TOLERANCE
from milkrun.model.order import on_type
from milkrun.model.plan import REST

# Committing this much early is harmless, and keeps rounding from waking a vehicle twice.
_EARLY = 1e-4


def idle_until(plan: LivePlan, vehicle_id: str) -> float:
    """When a vehicle with no steps next acts: for a break, to stand by, or to end its round."""
    until = min(_round_ends(plan, vehicle_id), _rest_begins(plan, vehicle_id))
    return min(until, _standby_begins(plan, vehicle_id))


def commit_time(plan: LivePlan, vehicle_id: str, leave: float, has_steps: bool) -> float:
    """When the move that begins at `leave` must be fixed. Infinity means: wait for a report."""
    policy = plan.state.policy
    lead = max(policy.horizon, policy.notice) if has_steps else policy.notice
    vehicle, progress, *_ = plan.starts[vehicle_id]
    stays = not has_steps and (progress.departed is None or vehicle.end is None)
    busy = bool(plan.state.vehicles[vehicle_id].committed)
    if busy and (stays or not lead):
        return inf
    # No driver is sent to an order that is only held.
    first = plan.state.orders.get(plan.steps(vehicle_id)[0].order) if has_steps else None
    return max(leave - lead, first.lapses) if first and first.lapses is not None else leave - lead


def commit_if_due(plan: LivePlan, vehicle_id: str) -> bool:
    """Returns whether the vehicle's record has changed."""
    if vehicle_id not in plan.starts:
        return False
    route = plan.schedule(vehicle_id)
    has_steps = any(stop.kind is not StopKind.BREAK for stop in route.stops)
    if has_steps:
        leave, in_time = next_departure(plan, vehicle_id, route)
    else:
        leave = in_time = idle_until(plan, vehicle_id)
    if commit_time(plan, vehicle_id, leave, has_steps) > plan.state.now + _EARLY:
        return False
    if has_steps:
        waits = leave > route.stops[0].set_off + TIME_TOLERANCE
        resting = plan.starts[vehicle_id].vehicle.rest_after < inf
        if leave > in_time + TIME_TOLERANCE or (waits and resting):
            # Leaving later can bring a break or a rest forward, to before the first stop.
            with plan.leaving_at(vehicle_id, leave):
                route = plan.schedule(vehicle_id)
        _commit_step(plan, vehicle_id, route, leave, waits)
    elif _standby_begins(plan, vehicle_id) <= leave:
        _send_to_stand_by(plan, vehicle_id, leave)
    elif _rests_first(plan, vehicle_id):
        taken = plan.starts[vehicle_id].progress.breaks
        _send(plan, vehicle_id, [_rest(plan, vehicle_id, taken, 0.0)], leave, True)
    else:
        _end_round(plan, vehicle_id, route, leave)
    return True


def _standby_begins(plan: LivePlan, vehicle_id: str) -> float:
    opens = plan.starts[vehicle_id].vehicle.shift.earliest
    return max(opens, plan.state.soonest) if standby_place(plan, vehicle_id) else inf


def _send_to_stand_by(plan: LivePlan, vehicle_id: str, leave: float) -> None:
    vehicle, progress, *_ = plan.starts[vehicle_id]
    place = standby_place(plan, vehicle_id)
    source = vehicle.start if progress.departed is None else progress.place
    distance, drive = plan.leg(vehicle, source, place)
    standby = Assignment(0, StopKind.STANDBY, place=place, drive=drive, distance=distance)
    _send(plan, vehicle_id, [standby], leave, True)


def _rests_first(plan: LivePlan, vehicle_id: str) -> bool:
    """A break that opens just as the round must end is taken on the way home, if there is one."""
    spare = _round_ends(plan, vehicle_id) - _rest_begins(plan, vehicle_id)
    on_duty = not plan.state.vehicles[vehicle_id].winds_down
    stays = on_duty and plan.starts[vehicle_id].vehicle.end is None
    return spare > (-TIME_TOLERANCE if stays else 0)


def _round_ends(plan: LivePlan, vehicle_id: str) -> float:
    if plan.state.vehicles[vehicle_id].winds_down:
        ready = Triangle.of(plan.starts[vehicle_id].progress.ready).expected
        return max(plan.state.soonest, ready)
    return homeward_departure(plan, vehicle_id)


def _rest_begins(plan: LivePlan, vehicle_id: str) -> float:
    vehicle, progress, *_ = plan.starts[vehicle_id]
    if progress.departed is None or progress.breaks >= len(vehicle.breaks):
        return inf
    free = max(plan.state.soonest, Triangle.of(progress.ready).expected)
    return start_within(vehicle.breaks[progress.breaks].windows, free)


def goods_to_load(plan: LivePlan, vehicle_id: str) -> tuple[str, ...]:
    """The depot goods of the next trip, if the vehicle's commitments leave it at a depot."""
    if vehicle_id not in plan.starts:
        return ()
    vehicle, progress, *_ = plan.starts[vehicle_id]
    if progress.departed is not None and not progress.loading:
        return ()
    trip = takewhile(lambda step: step.kind is not StopKind.RELOAD, plan.steps(vehicle_id))
    goods = (step.order for step in trip if has_depot_goods(plan.orders[step.order], vehicle))
    return tuple(key for key in goods if key not in progress.on_board)


def commit_out_of_turn(plan: LivePlan, vehicle_id: str, step: Step, time: float) -> Assignment:
    """Fix an open stop that its driver was at, or on the way to, by `time`. It comes last."""
    state, stops = plan.state, plan.schedule(vehicle_id).stops
    assignments = _taken_from_plan(plan, vehicle_id, [next(s for s in stops if s.step == step)])
    _send(plan, vehicle_id, assignments, state.now, True)
    record = state.vehicles[vehicle_id]
    *earlier, stop = record.committed
    known = state.orders[step.order].decision.time
    left = max(known, time - stop.drive - stop.setup - stop.service.expected)
    stop = replace(stop, sent=known, not_before=left)
    state.put_vehicle(replace(record, committed=(*earlier, stop)))
    return stop


def commit_whole_route(plan: LivePlan, vehicle_id: str) -> bool:
    """Send every open stop at once. Returns whether the event had enough work left for all."""
    while order_ids(plan.steps(vehicle_id)):
        _commit_step(plan, vehicle_id, plan.schedule(vehicle_id), plan.state.soonest, waits=False)
        if plan.work.exhausted:
            break
    return not order_ids(plan.steps(vehicle_id))


def _commit_step(plan: LivePlan, vehicle_id: str, route: Route, leave: float, waits: bool) -> None:
    # A break may interrupt the drive to a stop, so the two are fixed together.
    rests = list(takewhile(lambda stop: stop.kind is StopKind.BREAK, route.stops))
    stops = route.stops[: len(rests) + 1]
    _send(plan, vehicle_id, _taken_from_plan(plan, vehicle_id, stops), leave, waits)


def _taken_from_plan(plan: LivePlan, vehicle_id: str, stops: Sequence[Stop]) -> list[Assignment]:
    """Any breaks and then one step, as assignments."""
    if plan.starts[vehicle_id].progress.departed is None:
        narrow_at_departure(plan, vehicle_id)
    first, *others = (_assignment(plan, vehicle_id, each) for each in stops)
    assignments = [replace(first, loads=goods_to_load(plan, vehicle_id)), *others]
    for record in (plan.state.orders[key] for key in assignments[0].loads):
        if record.deferred:
            plan.state.put_order(replace(record, deferred=""))
    if stops[-1].kind in LAST_TASKS:
        plan.unload_orders(stops[-1].order)
    elif stops[-1].kind is StopKind.RELOAD:
        plan.set_route(vehicle_id, plan.steps(vehicle_id)[1:])
    return assignments


def _end_round(plan: LivePlan, vehicle_id: str, route: Route, leave: float) -> None:
    vehicle, progress, *_ = plan.starts[vehicle_id]
    distance, drive = plan.leg(vehicle, progress.place, vehicle.end)
    if progress.departed is None or vehicle.end is None or drive == inf:
        rounds.end_round(plan, vehicle_id)
        return
    halts = not plan.state.vehicles[vehicle_id].winds_down or vehicle.rest_after < inf
    rests = [_assignment(plan, vehicle_id, stop) for stop in route.stops if halts]
    drive = max(0.0, drive - sum(rest.drive for rest in rests))
    home = Assignment(0, None, place=vehicle.end, drive=drive, distance=distance)
    ready = Triangle.of(progress.ready).expected
    _send(plan, vehicle_id, [*rests, home], leave, leave > ready + TIME_TOLERANCE)


def _send(
    plan: LivePlan, vehicle_id: str, assignments: list[Assignment], leave: float, waits: bool
) -> None:
    """A driver who is still busy, and is not meant to wait, goes on as soon as they are free."""
    state, record = plan.state, plan.state.vehicles[vehicle_id]
    not_before = leave if waits or not record.committed else state.soonest
    numbered = tuple(
        replace(assignment, sequence=sequence, not_before=not_before, sent=state.now)
        for sequence, assignment in enumerate(assignments, record.sequence + 1)
    )
    # A vehicle that joins starts its numbers at the version, so those are never used twice.
    state.version += len(numbered)
    committed = record.committed + numbered
    state.put_vehicle(replace(record, committed=committed, sequence=numbered[-1].sequence))
    plan.load_vehicle(vehicle_id)
    plan.touch(vehicle_id)


def _rest(plan: LivePlan, vehicle_id: str, index: int, drive: float) -> Assignment:
    vehicle = plan.starts[vehicle_id].vehicle
    rest = Break(Window(), vehicle.rest_time) if index == REST else vehicle.breaks[index]
    windows, duration = () if index == REST else rest.windows, Triangle.of(rest.duration)
    return Assignment(
        0, StopKind.BREAK, index=index, drive=drive, windows=windows, service=duration
    )


def _assignment(plan: LivePlan, vehicle_id: str, stop: Stop) -> Assignment:
    vehicle, progress, *_ = plan.starts[vehicle_id]
    drive = plan.drives.driven(stop.set_off, stop.arrival)
    if stop.kind is StopKind.BREAK:
        return _rest(plan, vehicle_id, stop.index, drive)
    source = vehicle.start if progress.departed is None else progress.place
    distance, _ = plan.leg(vehicle, source, stop.place)
    opens = stop.start if stop.start > stop.arrival + TIME_TOLERANCE else 0.0
    windows: tuple[Window, ...] = ()
    service, setup, site, job_type = Triangle.of(vehicle.reload_time), 0.0, "", ""
    if stop.kind in TASKS:
        order = plan.orders[stop.order]
        task = on_type(task_at(order, stop), vehicle.type)
        service, site, job_type = Triangle.of(task.service or 0.0), task.site, order.job_type
        setup = task.setup if stop.end - stop.start > service.expected + task.setup / 2 else 0.0
        opens, windows = max(opens, order.released), task.windows
    return Assignment(
        sequence=0,
        kind=stop.kind,
        order_id=stop.order,
        index=stop.index,
        place=stop.place,
        drive=drive,
        distance=distance,
        windows=_from(windows, opens),
        setup=setup,
        service=service,
        site=site,
        job_type=job_type,
    )


def _from(windows: tuple[Window, ...], opens: float) -> tuple[Window, ...]:
    later = tuple(
        Window(max(each.earliest, opens), each.latest) for each in windows if each.latest >= opens
    )
    return later or ((Window(opens, inf),) if opens else ())
