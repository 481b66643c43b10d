"""A driven leg as a report counts it."""

from math import inf

from milkrun.dispatch.outputs import DrivenLeg
from milkrun.reports.delays import DrivenStop, LegTimes


def was_driven(leg: DrivenLeg) -> bool:
    """A stop is given up, with no word from its driver, when the round closes by itself."""
    reported = (leg.set_off, leg.arrived, leg.started)
    return not (leg.inferred and leg.missed) or any(each is not None for each in reported)


def driven_stop(leg: DrivenLeg) -> DrivenStop:
    """A time that the driver did not report is taken to have gone as planned, as far as the
    times that were reported allow."""
    if not was_driven(leg):
        still = LegTimes(*[leg.planned_set_off] * 4)
        return DrivenStop(still, still, for_order=False, reported=False)
    planned = LegTimes(leg.planned_set_off, leg.planned_arrival, leg.planned_start, leg.planned_end)
    drive, work = planned.arrival - planned.set_off, planned.end - planned.start
    opens = planned.start if planned.start > planned.arrival else -inf
    left = planned.set_off if leg.set_off is None else leg.set_off
    start = leg.started
    if start is None:
        start = max(left, leg.ended - work) if leg.arrived is None else max(leg.arrived, opens)
    start = min(start, leg.ended)
    arrival = leg.arrived
    if arrival is None:
        arrival = left + drive if start <= opens else start
    arrival = min(arrival, start)
    return DrivenStop(
        planned,
        LegTimes(min(left, arrival), arrival, start, leg.ended),
        leg.distance,
        due=inf if leg.due is None else leg.due,
        for_order=bool(leg.order_id) and not leg.void,
        missed=leg.missed,
        reported=not leg.inferred and (leg.started is not None or leg.arrived is not None),
    )
