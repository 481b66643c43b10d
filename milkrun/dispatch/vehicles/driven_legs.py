"""Telling of a stop that has ended, and keeping what its driver said of it."""

from dataclasses import replace
from math import inf
from typing import NamedTuple

from milkrun.dispatch.events import StopOutcome
from milkrun.dispatch.outputs import DrivenLeg
from milkrun.dispatch.plan.live_plan import LivePlan
from milkrun.dispatch.plan.route_start import LAST_TASKS, start_within
from milkrun.dispatch.records import Assignment, OrderRecord, ReportedOutcome, VehicleRecord
from milkrun.dispatch.state import State
from milkrun.model import Triangle

# An order's record must fit one Kafka record, so beyond this its oldest outcomes give way.
MAX_OUTCOME_BYTES = 256 << 10


class Ending(NamedTuple):
    """A stop ended at `time`, which the driver gave as `stated`."""

    time: float
    stated: float
    missed: bool = False
    inferred: bool = False
    outcome: StopOutcome | None = None


def tell_of_leg(plan: LivePlan, record: VehicleRecord, stop: Assignment, ending: Ending) -> None:
    """`record` is the vehicle as the stop before left it."""
    state, vehicle_id = plan.state, record.vehicle.id
    leaves = max(stop.not_before, Triangle.of(record.done.ready).expected)
    arrives = plan.drives.arrival(leaves, stop.drive)
    starts = arrives if stop.void else start_within(stop.windows, arrives)
    order = state.orders.get(stop.order_id)
    whole = whole_of(state, stop.order_id)
    judged = order if stop.kind in LAST_TASKS and not stop.void else None
    leg = DrivenLeg(
        vehicle=vehicle_id,
        sequence=stop.sequence,
        kind=stop.kind,
        ended=ending.time,
        day=record.day,
        shift=max(0, record.shift),
        order_id=whole.order.id if whole else stop.order_id,
        part=stop.order_id if order is not whole else "",
        decided=whole.decision.time if whole else None,
        index=stop.index,
        origin=record.done.place or record.vehicle.start,
        place=stop.place,
        site=stop.site,
        job_type=stop.job_type,
        distance=stop.distance,
        drive=stop.drive,
        setup=stop.setup,
        planned_set_off=leaves,
        planned_arrival=arrives,
        planned_start=starts,
        planned_end=starts if stop.void else starts + stop.setup + stop.service.expected,
        set_off=stop.set_off,
        arrived=stop.arrived,
        started=stop.started,
        missed=ending.missed,
        void=stop.void,
        inferred=ending.inferred,
        eta=judged.decision.eta if judged else None,
        due=due_of(judged) if judged else None,
    )
    state.emit(leg)
    if ending.outcome and not stop.void:
        said = ReportedOutcome(
            ending.outcome, vehicle_id, stop.sequence, ending.time, ending.missed
        )
        keep_outcome(state, stop.order_id, said)


def keep_outcome(state: State, order_id: str, said: ReportedOutcome) -> bool:
    """It replaces what was said of that stop before. Returns whether it is news."""
    if (whole := whole_of(state, order_id)) is None:
        return False
    stop = said.vehicle, said.sequence
    kept = [each for each in whole.outcomes if (each.vehicle, each.sequence) != stop]
    if any(each.outcome == said.outcome for each in whole.outcomes if each not in kept):
        return False
    kept.append(said)
    while sum(map(_bytes_of, kept)) > MAX_OUTCOME_BYTES:
        del kept[0]
    state.put_order(replace(whole, outcomes=tuple(kept)))
    return True


def whole_of(state: State, order_id: str) -> OrderRecord | None:
    """The order of that id, or the one that it is a part of."""
    record = state.orders.get(order_id)
    return state.orders[record.part_of] if record and record.part_of else record


def due_of(record: OrderRecord) -> float | None:
    """The latest start that is on time."""
    windows = (record.promise, *record.current.task.windows[-1:])
    due = min((each.latest for each in windows if each), default=inf)
    return due if due < inf else None


def _bytes_of(said: ReportedOutcome) -> int:
    outcome = said.outcome
    texts = outcome.reason, outcome.received_by, outcome.note, outcome.signature, *outcome.photos
    return len("".join((said.vehicle, *texts)).encode())
