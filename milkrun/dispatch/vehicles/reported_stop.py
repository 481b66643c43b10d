"""Which stop a report is about, and which of its time to believe."""

from dataclasses import replace
from operator import attrgetter

from milkrun.dispatch.events import Phase, Report, ReportCause
from milkrun.dispatch.plan.live_plan import LivePlan
from milkrun.dispatch.records import Assignment, PastStop, VehicleRecord
from milkrun.dispatch.state import State
from milkrun.dispatch.vehicles.unused_reports import NotUsed
from milkrun.model import Step, StopKind
from milkrun.model.reasons import OrderStatus

# A driver's clock may differ this much from the fleet's, in seconds.
CLOCK_SKEW = 60.0
# How many past stops a vehicle remembers, and how many more of those that may still matter.
RECENT_STOPS = 8
MAX_PAST_STOPS = 256


def believed_time(state: State, report: Report, known_since: float) -> float:
    """A time before the stop was known, or in the future, gives way to the time of receipt."""
    if known_since - CLOCK_SKEW <= report.time <= state.soonest + CLOCK_SKEW:
        return max(report.time, known_since)
    return state.now


def reported_stop(
    plan: LivePlan, record: VehicleRecord, report: Report
) -> Assignment | PastStop | Step:
    """A stop that has been sent, one that is over, or an open one. Raises `NotUsed`."""
    state = plan.state

    def is_named(stop: Assignment | PastStop | Step) -> bool:
        order_id = stop.order if isinstance(stop, Step) else stop.order_id
        order = state.orders.get(order_id)
        return report.order_id in ("", order_id, order.part_of if order else "")

    if report.sequence:
        known: tuple[Assignment | PastStop, ...] = (*record.committed, *record.past)
        numbered = [stop for stop in known if stop.sequence == report.sequence]
        if numbered and not any(map(is_named, numbered)):
            owner = f"order {numbered[0].order_id!r}" if numbered[0].order_id else "no order"
            raise NotUsed(ReportCause.WRONG_ORDER, f"stop {report.sequence} is for {owner}")
        if numbered:
            return numbered[0]
    else:
        past = sorted(filter(is_named, record.past), key=attrgetter("time"))
        candidates: list[Assignment | PastStop | Step] = [
            *(stop for stop in past if ended_since(state, stop, report)),
            *filter(is_named, record.committed),
        ]
        if report.order_id:
            candidates += [*filter(is_named, plan.steps(report.vehicle)), *reversed(past)]
        if candidates:
            return candidates[0]
    raise _no_such_stop(state, record, report)


def ended_since(state: State, stop: PastStop, report: Report) -> bool:
    """Whether the stop had not ended before the reported moment, on the driver's own clock."""
    if report.time == stop.time:
        return report.phase is not Phase.SET_OFF  # drivers set off as the stop before ends
    return report.time < stop.time <= state.soonest + CLOCK_SKEW


def remembering(record: VehicleRecord, stop: PastStop) -> VehicleRecord:
    """Beyond the latest few, a stop matters while the driver's word on it is still to come, or
    while a repeat of its report could be taken for the delivery of its goods."""
    past = [*(each for each in record.past if each.sequence != stop.sequence), stop]
    older = [
        each
        for each in past[:-RECENT_STOPS]
        if each.inferred or (each.kind is StopKind.PICKUP and each.order_id in record.done.on_board)
    ]
    return replace(record, past=(*older, *past[-RECENT_STOPS:])[-MAX_PAST_STOPS:])


def _no_such_stop(state: State, record: VehicleRecord, report: Report) -> NotUsed:
    order, name = state.orders.get(report.order_id), repr(report.order_id)
    if order and order.status is OrderStatus.SERVED and order.vehicle == record.vehicle.id:
        cause = ReportCause.CONTRADICTION if report.phase is Phase.MISSED else ReportCause.REPEAT
        return NotUsed(cause, f"order {name} is already served")
    if report.sequence:
        return NotUsed(ReportCause.UNKNOWN_STOP, f"the vehicle has no stop {report.sequence}")
    if not report.order_id:
        return NotUsed(ReportCause.UNKNOWN_STOP, "the vehicle has not been sent a stop")
    if order is None:
        return NotUsed(ReportCause.UNKNOWN_STOP, f"the fleet has no order {name}")
    if order.status is OrderStatus.PLANNED:
        return NotUsed(ReportCause.OTHER_VEHICLE, f"order {name} is on another vehicle's route")
    cause = ReportCause.UNKNOWN_STOP if order.status.is_open else ReportCause.CALLED_OFF
    return NotUsed(cause, f"order {name} is {order.status}")
