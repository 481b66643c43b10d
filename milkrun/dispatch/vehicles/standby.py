"""Where an idle vehicle should wait, so as to be near the orders that are expected next."""

from math import inf

import numpy as np

from milkrun.dispatch import work
from milkrun.dispatch.plan.live_plan import LivePlan
from milkrun.dispatch.plan.timetable import home_by
from milkrun.forecast.advice import Advice
from milkrun.forecast.likeness import points_of
from milkrun.model import Place, StopKind, Triangle

MOST_RIVALS = 24
# Of the drive there, the next order's must be shorter by this share. A driver is not turned round,
# so a drive that mostly leads the wrong way would cost the next order more than it saves.
LEAST_USE = 0.6
LEAST_SECONDS = 60.0


def standby_place(plan: LivePlan, vehicle_id: str) -> Place | None:
    """For a vehicle with no steps. None means that it should stay where it is."""
    state, advice = plan.state, plan.state.advice_for(plan.state.day)
    if not (advice and advice.demand and _may_move(plan, vehicle_id, advice)):
        return None
    vehicle, rivals = plan.starts[vehicle_id].vehicle, _rivals(plan, vehicle_id)
    places = [each.place for each in advice.demand]
    sources = [_place_of(plan, vehicle_id), *places, *(place for place, _ in rivals)]
    plan.work.spend(work.PER_ORDER + 10 * len(sources) * len(places))
    travel = plan.fleet.profiles[vehicle.profile] if vehicle.profile else plan.fleet.travel
    distances, seconds = travel.measure(points_of(list(filter(None, sources))), points_of(places))
    drives = (
        distances / (travel.speed or 1.0) if seconds is None else seconds
    ) / vehicle.speed_factor
    here, there, others = np.split(np.minimum(drives, 1e12), [1, 1 + len(places)])
    delays = np.array([delay for _, delay in rivals]).reshape(-1, 1)
    covered = (others + delays).min(axis=0, initial=inf)
    rates = np.array([each.rate for each in advice.demand])
    # For each place: the seconds saved on each order that the vehicle would then be nearest to.
    saved = (np.minimum(here, covered) - np.minimum(there, covered)) @ rates
    saved /= np.maximum((there < covered) @ rates, 1e-12)
    driving = vehicle.distance_cost * state.fleet.objective.distance * distances[0]
    driving = np.minimum(driving, 1e12) / np.maximum(here[0], 1e-9) + vehicle.driving_cost
    haste = state.fleet.objective.waiting
    use = LEAST_USE if advice.price else np.maximum(LEAST_USE, driving / (driving + haste + 1e-12))
    gains = np.where(saved >= LEAST_SECONDS, saved - use * here[0], -inf)
    best = int(gains.argmax())
    worth_it = gains[best] > 0 and bool(advice.price or haste)
    return places[best] if worth_it and _has_time(plan, vehicle_id, places[best]) else None


def _may_move(plan: LivePlan, vehicle_id: str, advice: Advice) -> bool:
    """Once for each spell of idleness and each advice, and never at the cost of opening a round."""
    state, record = plan.state, plan.state.vehicles[vehicle_id]
    vehicle, progress, *_ = plan.starts[vehicle_id]
    last = record.past[-1] if record.past else None
    has_moved = last and last.kind is StopKind.STANDBY and last.time >= advice.time
    objective = state.fleet.objective
    opening_costs = any(
        (vehicle.fixed_cost, vehicle.time_cost, objective.vehicles, objective.duration)
    )
    would_open = progress.departed is None and (
        opening_costs or objective.fewest_vehicles or vehicle.max_duration < inf
    )
    is_free = not (record.committed or record.winds_down or vehicle_id in state.held.values())
    is_able = state.policy.reposition and state.admits and _place_of(plan, vehicle_id) is not None
    return is_able and is_free and not (has_moved or would_open)


def _has_time(plan: LivePlan, vehicle_id: str, place: Place) -> bool:
    """Whether it would still have as long again in hand, within each of its limits."""
    vehicle, progress, *_ = plan.starts[vehicle_id]
    distance, drive = plan.leg(vehicle, _place_of(plan, vehicle_id), place)
    way_home, drive_home = plan.leg(vehicle, place, vehicle.end)
    arrives = plan.drives.arrival(max(plan.state.soonest, vehicle.shift.earliest), 2 * drive)
    breaks = vehicle.breaks[progress.breaks :]
    home = plan.drives.arrival(arrives + sum(each.duration for each in breaks), drive_home)
    return (
        home <= home_by(vehicle, progress.departed)
        and arrives <= min([plan.state.cutoff, *(each.window.latest for each in breaks[:1])])
        and progress.distance + 2 * distance + way_home <= vehicle.max_distance
        and progress.driving + 2 * drive + drive_home <= vehicle.max_driving
        and progress.unrested + 2 * drive <= vehicle.rest_after
    )


def _rivals(plan: LivePlan, vehicle_id: str) -> list[tuple[Place, float]]:
    """The nearest others with no more stops to come: where they are free, and in how long."""
    here, now, found = _place_of(plan, vehicle_id), plan.state.soonest, []
    plan.work.spend(100 * len(plan.starts))
    for key in plan.vehicle_ids():
        if key != vehicle_id and not plan.steps(key) and (place := _place_of(plan, key)):
            vehicle, progress, *_ = plan.starts[key]
            committed = plan.state.vehicles[key].committed
            # One that is on its way to stand somewhere counts as there, or all would follow it.
            is_settled = bool(committed) and committed[-1].kind is StopKind.STANDBY
            ready = max(vehicle.shift.earliest, Triangle.of(progress.ready).expected)
            found.append((place, 0.0 if is_settled else max(0.0, ready - now)))
    if here:
        found.sort(key=lambda each: abs(each[0].x - here.x) + abs(each[0].y - here.y))
    return found[:MOST_RIVALS]


def _place_of(plan: LivePlan, vehicle_id: str) -> Place | None:
    vehicle, progress, *_ = plan.starts[vehicle_id]
    return vehicle.start if progress.departed is None else progress.place
