"""What a solver should search next: the whole of a small plan, or one district of a large one.

A new plan for hundreds of routes would take so long to adopt that every order would wait for it.
"""

from dataclasses import dataclass, replace
from math import floor, inf
from random import Random

from milkrun.dispatch.events import Searched
from milkrun.dispatch.outputs import Snapshot
from milkrun.dispatch.plan.day_plan import order_ids
from milkrun.dispatch.plan.districts import district, problem_of
from milkrun.dispatch.plan.engine_orders import last_start
from milkrun.dispatch.plan.live_plan import LivePlan
from milkrun.dispatch.plan_records import SearchMark
from milkrun.dispatch.records import VehicleRecord
from milkrun.dispatch.replan.advised_search import as_advised
from milkrun.dispatch.replan.prices import Prices
from milkrun.dispatch.state import State
from milkrun.model import StopKind
from milkrun.model.lateness import TIME_TOLERANCE


@dataclass(frozen=True, slots=True)
class DistrictSizes:
    """A plan with over `above` open orders is searched about `orders` at a time."""

    above: int = 400
    orders: int = 100


def slice_end(interval: float, time: float) -> float:
    return (floor((time + TIME_TOLERANCE) / interval) + 1) * interval if time > -inf else time


def wants_search(plan: LivePlan) -> bool:
    """Of today's plan."""
    state = plan.state
    if not plan.orders or state.backlog.holds_up_today:
        return False
    return _is_called_for(state) or (state.pacing.in_districts and bool(_unsearched(state)))


def next_snapshot(plan: LivePlan, sizes: DistrictSizes) -> Snapshot:
    """With `predict`, the stops that vehicles will have left for by the slice's end are fixed."""
    state, prices = plan.state, Prices.of(plan)
    mark = SearchMark(state.version, state.now, state.pacing.accepted)
    opens_round = _is_called_for(state) or not _unsearched(state)
    whole = len(plan.orders) <= sizes.above
    vehicles = _useful_vehicles(plan) if whole else _next_district(plan, sizes.orders)
    held = {key for vehicle_id in vehicles for key in order_ids(plan.steps(vehicle_id))}
    orders = (prices.late.get(key) or plan.orders[key] for key in plan.in_turn(held))
    fleet = replace(state.fleet, objective=prices.objective(plan))
    problem = as_advised(plan, plan, problem_of(plan, fleet, vehicles, orders))
    if state.policy.interval is not None and state.policy.predict:
        until = slice_end(state.policy.interval, state.now)
        fixed = {key: _steps_begun(plan, key, until) for key in problem.routes}
        problem = replace(problem, fixed=fixed)
    to_search = len(plan.orders) if opens_round else _orders_on(_unsearched(state))
    searched = Searched(mark, opens_round, () if whole else tuple(vehicles))
    return Snapshot(state.version, problem, searched, min(1.0, len(held) / max(1, to_search)))


def unsearched_day(state: State) -> int | None:
    """The day of booked routes whose turn it is, once nothing else is pending."""
    days = (
        day for day in state.pacing.unsearched_days if day >= state.day and day in state.waiting
    )
    return None if state.backlog.pending else next(days, None)


def later_snapshot(plan: LivePlan, day: int, sizes: DistrictSizes) -> Snapshot:
    """The whole of a small day. Of a large one, a district around a route that has changed."""
    state, later = plan.state, plan.later.on(day)
    vehicles, changed = later.vehicle_ids(), later.unsearched()
    if len(later.orders) > sizes.above and changed:
        chance = Random(state.version)
        centre = chance.choice(order_ids(later.steps(chance.choice(changed))))
        vehicles = district(later, centre, sizes.orders)
    orders = (later.orders[key] for each in vehicles for key in order_ids(later.steps(each)))
    fleet = replace(state.fleet, objective=replace(state.fleet.objective, change=0.0))
    problem = as_advised(plan, later, problem_of(later, fleet, vehicles, orders))
    searched = Searched(SearchMark(state.version, state.now), False, tuple(vehicles), day)
    return Snapshot(state.version, problem, searched)


def note(plan: LivePlan, event: Searched) -> None:
    state, pacing = plan.state, plan.state.pacing
    if event.day is not None:
        days = [day for day in pacing.unsearched_days if event.day != day >= state.day]
        if event.day >= state.day and event.day in state.waiting:
            plan.later.on(event.day).mark_searched(set(event.district), event.mark.version)
            days += [event.day] * bool(plan.later.on(event.day).unsearched())
        state.pacing = replace(pacing, unsearched_days=tuple(days))
        return
    if event.mark.version < pacing.searched.version or event.mark.version > state.version:
        return
    for vehicle_id in event.district:
        if record := state.vehicles.get(vehicle_id):
            state.put_vehicle(replace(record, searched=event.mark.version))
    if event.opens_round:
        state.pacing = replace(pacing, searched=event.mark)
    state.pacing = replace(state.pacing, in_districts=bool(event.district and _unsearched(state)))


def _is_called_for(state: State) -> bool:
    policy, pacing = state.policy, state.pacing
    if policy.interval is not None:
        ends = (slice_end(policy.interval, time) for time in (pacing.searched.time, state.now))
        return next(ends) < next(ends)
    if policy.replan_every == 1 or state.ended:
        return pacing.stirred > pacing.searched.version
    return pacing.accepted - pacing.searched.accepted >= policy.replan_every


def _unsearched(state: State) -> list[VehicleRecord]:
    since = state.pacing.searched.version
    return [
        record
        for record in state.vehicles.values()
        if record.searched < since and record.terms.orders
    ]


def _orders_on(records: list[VehicleRecord]) -> int:
    return sum(len(record.terms.orders) for record in records)


def _useful_vehicles(plan: LivePlan) -> list[str]:
    """A vehicle whose shift begins after every open order's deadline is left out."""
    horizon = max((last_start(order, order.task) for order in plan.orders.values()), default=inf)
    return [
        key
        for key in plan.vehicle_ids()
        if plan.starts[key].vehicle.shift.earliest <= horizon or plan.steps(key)
    ]


def _next_district(plan: LivePlan, size: int) -> list[str]:
    """Around a random stop of a route that has waited longest."""
    busy = [record for record in plan.state.vehicles.values() if record.terms.orders]
    oldest, chance = min(record.searched for record in busy), Random(plan.state.version)
    record = chance.choice([each for each in busy if each.searched == oldest])
    return district(plan, chance.choice(record.terms.orders).order_id, size)


def _steps_begun(plan: LivePlan, vehicle_id: str, until: float) -> int:
    if not plan.feasible(vehicle_id) or plan.state.vehicles[vehicle_id].terms.leaves >= until:
        return 0
    stops = plan.schedule(vehicle_id).stops
    return sum(stop.kind is not StopKind.BREAK and stop.set_off < until for stop in stops)
