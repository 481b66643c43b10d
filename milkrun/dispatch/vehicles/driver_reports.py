"""What drivers and the tracker report. A report is evidence about its own stop alone."""

from dataclasses import replace
from itertools import takewhile
from math import inf, nextafter

from milkrun.dispatch.events import Delay, Phase, Report, ReportCause, Silence
from milkrun.dispatch.plan.live_plan import LivePlan
from milkrun.dispatch.plan.route_start import TASKS, on_leaving
from milkrun.dispatch.records import Assignment, PastStop, VehicleRecord, VehicleStatus
from milkrun.dispatch.vehicles.driven_legs import Ending
from milkrun.dispatch.vehicles.reported_stop import (
    CLOCK_SKEW,
    believed_time,
    ended_since,
    reported_stop,
)
from milkrun.dispatch.vehicles.sent_stops import commit_out_of_turn
from milkrun.dispatch.vehicles.stop_order import (
    last_activity,
    move_stops,
    origins,
    position_of,
    remeasure,
    source_of_goods,
)
from milkrun.dispatch.vehicles.stop_outcomes import (
    end_before_breakdown,
    end_stops,
    revisit,
)
from milkrun.dispatch.vehicles.unused_reports import NotUsed, drop
from milkrun.model import Step, StopKind


def report(plan: LivePlan, event: Report) -> None:
    record = plan.state.vehicles.get(event.vehicle)
    if record and record.absent:
        _update(plan, replace(record, absent=False))
        plan.load_vehicle(event.vehicle)
    try:
        _use(plan, event)
    except NotUsed as why:
        drop(plan, event, why)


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


def _use(plan: LivePlan, event: Report) -> None:
    state, record = plan.state, plan.state.vehicles.get(event.vehicle)
    if record is None:
        raise NotUsed(ReportCause.UNKNOWN_VEHICLE, f"the fleet has no vehicle {event.vehicle!r}")
    stop = reported_stop(plan, record, event)
    if isinstance(stop, PastStop):
        revisit(plan, record, stop, event)
        return
    known = state.orders[stop.order].decision.time if isinstance(stop, Step) else stop.known_since
    time = believed_time(state, event, known)
    unnamed = not (event.sequence or event.order_id)
    guessed = unnamed and sum(each.kind in TASKS for each in record.committed) > 1
    missed = event.phase is Phase.MISSED
    inferred = not missed and (event.inferred or guessed)
    ending = Ending(time, event.time, missed, inferred, event.outcome)
    if record.status is VehicleStatus.BROKEN:
        if not event.phase.is_final or isinstance(stop, Step):
            raise NotUsed(ReportCause.BROKEN_DOWN, "only finished work counts after a breakdown")
        end_before_breakdown(plan, record, stop, ending)
        return
    overtaken = any(
        ended_since(state, each, event) and each.time > event.time
        for each in record.past
        if isinstance(stop, Step) or each.sequence > stop.sequence
    )
    homecoming = stop.kind is None and event.phase is not Phase.SET_OFF
    ends = event.phase.is_final or (
        stop.kind is StopKind.STANDBY and event.phase is not Phase.SET_OFF
    )
    if not (ends or homecoming):
        _require_news(record, stop, event.phase, time, overtaken)
    if isinstance(stop, Step):
        stop = commit_out_of_turn(plan, event.vehicle, stop, time)
        remeasure(plan, state.vehicles[event.vehicle], origins(record))
    if homecoming:
        _come_home(plan, event.vehicle, stop, ending)
    elif ends:
        _end(plan, event.vehicle, stop, ending, overtaken)
    else:
        _note_progress(plan, event.vehicle, stop, event.phase, ending)


def _require_news(
    record: VehicleRecord, stop: Assignment | Step, phase: Phase, time: float, overtaken: bool
) -> None:
    """That work has started is worth knowing however late. Where the vehicle was is not."""
    before = record.committed
    if isinstance(stop, Assignment):
        before = before[: position_of(record, stop)]
        if getattr(stop, phase.value) is not None:
            raise NotUsed(ReportCause.REPEAT)
        if stop.void and phase is Phase.STARTED:
            raise NotUsed(ReportCause.CALLED_OFF, f"stop {stop.sequence} has been called off")
    overtaken = overtaken or any(last_activity(each) > time for each in before)
    if overtaken and phase is not Phase.STARTED:
        raise NotUsed(ReportCause.OUTDATED, "the vehicle has been reported elsewhere since")


def _note_progress(
    plan: LivePlan, vehicle_id: str, stop: Assignment, phase: Phase, ending: Ending
) -> None:
    """The stop goes ahead of those that the driver has passed over."""
    state, time = plan.state, ending.time
    source = source_of_goods(state.vehicles[vehicle_id], stop)
    if source and phase is Phase.STARTED:
        _end(plan, vehicle_id, source, _inferred(source, stop, ending), overtaken=False)
        source = None
    record = state.vehicles[vehicle_id]
    before = record.committed[: position_of(record, stop)]
    ahead = len(list(takewhile(lambda e: e.started is not None or _is_passing(e), before)))
    if ahead < len(before) and stop.kind and not source:
        since = nextafter(time, inf) if phase is Phase.SET_OFF else time
        move_stops(plan, vehicle_id, [stop], ahead, since)
        record = state.vehicles[vehicle_id]
    committed = tuple(
        _with_phase(each, phase, time) if each.sequence == stop.sequence else each
        for each in record.committed
    )
    done = on_leaving(record.done, committed[0], record.vehicle, time)
    _update(plan, replace(record, done=done, committed=committed, silent=False))


def _with_phase(stop: Assignment, phase: Phase, time: float) -> Assignment:
    if phase is Phase.SET_OFF:
        return replace(stop, set_off=time)
    return replace(stop, arrived=time) if phase is Phase.ARRIVED else replace(stop, started=time)


def _end(
    plan: LivePlan, vehicle_id: str, stop: Assignment, ending: Ending, overtaken: bool
) -> None:
    """End a stop, and before it those that it shows to be over. The others stay on the route."""
    over = _shown_to_be_over(plan.state.vehicles[vehicle_id], stop, ending)
    move_stops(plan, vehicle_id, [*over, stop], 0, ending.time)
    endings = [*(_inferred(each, stop, ending) for each in over), ending]
    end_stops(plan, vehicle_id, endings, moves=not overtaken)


def _shown_to_be_over(record: VehicleRecord, stop: Assignment, ending: Ending) -> list[Assignment]:
    """Work that was begun elsewhere, a stop with no work on the way here, and the goods' source."""
    source = source_of_goods(record, stop)
    # A time that was not believed cannot say which of two stops came first.
    time = ending.time if abs(ending.time - ending.stated) <= CLOCK_SKEW else -inf
    over: list[Assignment] = []
    for position, each in enumerate(record.committed[: position_of(record, stop)]):
        left_behind = each.started is not None and each.started <= time and each.place != stop.place
        on_the_way = position == len(over) and _is_passing(each)
        if left_behind or each.void or on_the_way or each is source:
            over.append(each)
    return over


def _is_passing(stop: Assignment) -> bool:
    """Nothing hangs on a break, a standby or a stop that is called off, so none needs a report."""
    return stop.void or stop.kind in (StopKind.BREAK, StopKind.STANDBY)


def _inferred(earlier: Assignment, stop: Assignment, ending: Ending) -> Ending:
    """When `earlier` will have ended, given that `stop` came after it."""
    time = ending.time
    if stop.set_off is not None and stop.set_off >= last_activity(earlier):
        time = min(time, stop.set_off)
    elif earlier.started is not None:
        time = min(time, earlier.started + earlier.setup + earlier.service.expected)
    return Ending(time, ending.stated, inferred=True)


def _come_home(plan: LivePlan, vehicle_id: str, home: Assignment, ending: Ending) -> None:
    """The round is over, so work that was never reported as begun cannot wait any longer."""
    record = plan.state.vehicles[vehicle_id]
    endings = [
        _inferred(stop, home, ending)._replace(missed=stop.started is None and stop.kind in TASKS)
        for stop in record.committed[: position_of(record, home)]
    ]
    end_stops(plan, vehicle_id, [*endings, ending], moves=True)
