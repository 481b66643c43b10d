"""Learning the fleet's pace from drivers' reports, and bringing it into the plan."""

from dataclasses import replace
from math import floor, inf, log

import numpy as np

from milkrun.dispatch.events import Phase, Report
from milkrun.dispatch.plan.live_plan import LivePlan
from milkrun.dispatch.plan.paced_traffic import (
    PACE_SCOPE,
    local_hour,
    pace_of,
    paced_legs,
    paced_traffic,
)
from milkrun.dispatch.plan.service_times import PAUSE_PER_ORDER
from milkrun.dispatch.records import Assignment, VehicleRecord
from milkrun.dispatch.state import State
from milkrun.fuzzy import Estimate, pace_fit, triangle_from
from milkrun.fuzzy.pace import (
    DAY_HOURS,
    KEPT_HOURS,
    DrivenHour,
    HourlyPace,
    Pace,
    day_of,
    length_curve,
)
from milkrun.model import StopKind, Triangle
from milkrun.travel.drives import driven_between
from milkrun.travel.paced import curve_of

SHORTEST_DRIVE = 45.0
WILDEST_PACE = 4.0
# A report that took longer than this to come may be from a wrong clock.
FRESH = 300.0
# A new pace times every route again, so today's legs are looked at only this often, and count
# only once they move the pace by this share.
PAUSE = 300.0
NOTICEABLE = 0.04


def note_leg(state: State, before: VehicleRecord | None, report: Report) -> None:
    """Call it once the report has been used. `before` is the vehicle's record until then."""
    leg = before and _driven_leg(state, before, report)
    if not leg or leg[0].drive < SHORTEST_DRIVE:
        return
    stop, left = leg
    starts = [period.start for period in state.traffic]
    first, last = np.searchsorted(starts, [left, report.time], "right").tolist()
    met = state.traffic[max(0, first - 1) : last]
    kinds = {period.factor != 1 for period in met} | (set() if first else {False})
    pace, speed_factor = pace_of(state), state.vehicles[report.vehicle].vehicle.speed_factor
    free, taken = length_curve(pace.lengths if pace else ())
    drive = float(np.interp(stop.drive * speed_factor, taken, free))
    seen = driven_between(left, report.time, met) * speed_factor / drive
    if len(kinds) > 1 or not 1 / WILDEST_PACE <= seen <= WILDEST_PACE:
        return
    start, end = (local_hour(state.fleet, moment) for moment in (left, report.time))
    if not start < end:  # the clocks went back
        return
    empty = DrivenHour(floor((start + end) / 2), told=kinds.pop())
    known = state.estimates.get(scope := _scope(empty.hour, empty.told))
    hour = known.driven if known and known.driven and known.driven.hour == empty.hour else empty
    hour = hour.with_leg(start, end, drive, seen)
    state.put_estimate(Estimate(scope, triangle_from(hour.paces), len(hour.paces), driven=hour))
    pace = pace or Pace(day_of(local_hour(state.fleet, state.now)), checked=state.now)
    if pace.due == inf:
        _put(state, replace(pace, due=pace.checked + PAUSE + PAUSE_PER_ORDER * state.open_orders))


def revise(plan: LivePlan, now: float) -> bool:
    """Take in the legs that have been noted, if that is due. Call it between two steps.

    Returns whether legs of some length have another pace now, so that the plan must be built anew.
    """
    state, old = plan.state, pace_of(plan.state)
    if old is None:
        return False
    day = day_of(local_hour(state.fleet, now))
    if day > old.day:
        kept = (each.driven for each in state.estimates.values() if each.driven)
        recent = [each for each in kept if each.hour >= day * DAY_HOURS - KEPT_HOURS]
        new = pace_fit.for_day(day, recent)
    elif now >= old.due:
        hours = range(old.day * DAY_HOURS, (old.day + 1) * DAY_HOURS)
        found = (state.estimates.get(_scope(h, told)) for h in hours for told in (False, True))
        new = pace_fit.with_today(old, [each.driven for each in found if each and each.driven])
        new = new if _differs(old, new, local_hour(state.fleet, now)) else old
    else:
        return False
    # The periods begin at `checked`, and are the same from now on whenever that was.
    _put(state, replace(new, checked=now, due=inf))
    if new.day > old.day and _usual(new) != _usual(old):
        state.retime()
    elif new is not old and paced_traffic(state) != (plan.fleet.traffic, plan.drives.spread):
        state.backlog = replace(state.backlog, retime_from=0)
    if state.backlog.pending and not state.backlog.cause:
        state.backlog = replace(state.backlog, cause="pace")
        state.stir()
    if curve_of(paced_legs(state, plan.fleet)) != curve_of(plan.fleet):
        return True
    if (paced := paced_traffic(state)) != (plan.fleet.traffic, plan.drives.spread):
        plan.set_traffic(*paced)
    return False


def _driven_leg(
    state: State, before: VehicleRecord, report: Report
) -> tuple[Assignment, float] | None:
    """The stop that the report shows to be reached, and when the vehicle left for it."""
    record = state.vehicles.get(report.vehicle)
    if not (record and record.committed and before.committed):
        return None
    was, stop = before.committed[0], record.committed[0]
    if stop.sequence != was.sequence or (was.arrived, was.started) != (None, None):
        return None
    # Work that starts as its window opens may have been waited for.
    waited = any(abs(report.time - each.earliest) < FRESH for each in stop.windows)
    reached = stop.started if report.phase is Phase.STARTED and not waited else stop.arrived
    fresh = abs(state.now - report.time) <= FRESH + state.policy.notice
    last = before.past[-1] if before.past else None
    # A break may have interrupted the drive, and `drive` is then only the rest of it.
    rested = StopKind.BREAK in (stop.kind, last and last.kind)
    if reached != report.time or not fresh or rested:
        return None
    if stop.set_off is not None:
        return stop, stop.set_off
    if last is None or last.inferred or before.done.place is None or not before.done.stops:
        return None
    return stop, max(stop.not_before, Triangle.of(before.done.ready).expected)


def _scope(hour: int, told: bool) -> str:
    """Each is used again after some weeks, which bounds the state."""
    return f"{PACE_SCOPE}:{'told' if told else 'clear'}:{hour % KEPT_HOURS}"


def _put(state: State, pace: Pace) -> None:
    state.put_estimate(Estimate(PACE_SCOPE, pace.spread, 0, pace=pace))


def _usual(pace: Pace) -> tuple[object, ...]:
    return pace.clear.week, pace.told.week, pace.lengths, pace.spread


def _differs(old: Pace, new: Pace, now: float) -> bool:
    def moved(was: HourlyPace, has: HourlyPace) -> list[float]:
        return [has.drift(now) / was.drift(now), has.today / was.today]

    wider = new.spread_today.high / old.spread_today.high
    ratios = (*moved(old.clear, new.clear), *moved(old.told, new.told), wider)
    return any(abs(log(ratio)) > NOTICEABLE for ratio in ratios)
