"""Snapshots for a solver, and adopting what it sends back."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import starmap
from math import inf

from milkrun.dispatch.events import Proposal, ProposedRoute
from milkrun.dispatch.outputs import ProposalJudged, Snapshot
from milkrun.dispatch.plan.engine_orders import last_start
from milkrun.dispatch.plan.live_plan import LivePlan, Routes, order_ids
from milkrun.dispatch.plan.route_start import LAST_TASKS
from milkrun.dispatch.replan.prices import Prices
from milkrun.model import Problem, Progress, Step, StopKind, Triangle, Vehicle, Window

_ROUNDING = 1e-9


def snapshot(plan: LivePlan, fixed_until: float | None) -> Snapshot:
    """With `fixed_until`, the stops that vehicles will have left for by then stay as they are.

    A vehicle whose shift begins after every open order's deadline is left out.
    """
    state, soonest = plan.state, plan.state.soonest
    vehicles: list[Vehicle] = []
    progress: dict[str, Progress] = {}
    routes = {key: steps for key, steps in plan.routes().items() if steps}
    horizon = max((last_start(order, order.task) for order in plan.orders.values()), default=inf)
    for vehicle_id, (vehicle, begun) in plan.starts.items():
        if vehicle.shift.earliest > horizon and vehicle_id not in routes:
            continue
        if begun.departed is not None and fixed_until is None:
            ready = Triangle.of(begun.ready)
            if ready.low < soonest:
                times = (max(soonest, time) for time in (ready.low, ready.mode, ready.high))
                begun = replace(begun, ready=Triangle(*times))
        elif vehicle.shift.earliest < soonest:
            # The shift holds a vehicle back exactly as the live clock does. Cutting the triangle
            # of its ready time moves the credible time too, and fixed stops could then be late.
            shift = Window(soonest, max(soonest, vehicle.shift.latest))
            vehicle = replace(vehicle, shift=shift)
        if begun.departed is not None:
            progress[vehicle_id] = begun
        vehicles.append(vehicle)
    fixed = {}
    if fixed_until is not None:
        fixed = {key: _steps_begun(plan, key, fixed_until) for key in routes}
    prices = Prices.of(plan)
    fleet = replace(
        state.fleet,
        vehicles=tuple(vehicles),
        traffic=state.traffic,
        objective=prices.objective(plan),
    )
    problem = Problem(fleet, tuple((plan.orders | prices.late).values()), routes, fixed, progress)
    return Snapshot(state.version, problem)


def _steps_begun(plan: LivePlan, vehicle_id: str, until: float) -> int:
    if not plan.planner.feasible(vehicle_id) or plan.departures.get(vehicle_id, 0.0) >= until:
        return 0
    stops = plan.planner.schedule(vehicle_id).stops
    return sum(stop.kind is not StopKind.BREAK and stop.set_off < until for stop in stops)


def judge(plan: LivePlan, proposal: Proposal) -> ProposalJudged:
    """Rebase the proposal on what has happened since its snapshot, and adopt it if still better."""
    planner, present = plan.planner, plan.routes()
    changed = _rebased(plan, proposal, present) if proposal.version <= plan.state.version else {}
    if not changed:
        return ProposalJudged(proposal.version, False)
    planner.publish()
    prices = Prices.of(plan)
    cost, used = prices.cost(plan), _vehicles_used(plan, present)
    plan.set_routes(changed)
    sound = all(planner.feasible(vehicle_id) for vehicle_id in changed)
    for order_id in planner.unplaced() if sound else ():
        insertion = planner.insert(order_id)
        if insertion is None:
            sound = False
            break
        changed[insertion.vehicle] = insertion.steps
    gain = cost - prices.cost(plan) if sound else 0.0
    moved = sum(
        len({*order_ids(steps)} - {*order_ids(present[key])}) for key, steps in changed.items()
    )
    reshuffled = sum(steps != present[key] for key, steps in changed.items())
    share = plan.state.policy.change_cost * max(moved, reshuffled) + _ROUNDING
    better = gain > share * abs(cost) / max(1, len(plan.orders))
    if plan.state.fleet.objective.fewest_vehicles:
        saved = used - _vehicles_used(plan, {**present, **changed})
        better = saved > 0 or (saved == 0 and better)
    if not (sound and better):
        plan.set_routes({vehicle_id: present[vehicle_id] for vehicle_id in changed})
        return ProposalJudged(proposal.version, False)
    plan.touched.update(dict.fromkeys(changed))
    return ProposalJudged(proposal.version, True, gain, moved)


def polish(plan: LivePlan) -> None:
    """Search briefly in place, and judge the result like any proposal."""
    present, touched = plan.routes(), dict(plan.touched)
    if all(map(plan.planner.feasible, present)) and plan.search():
        found = {key: steps for key, steps in plan.routes().items() if steps != present[key]}
        plan.set_routes({key: present[key] for key in found})
        plan.touched = touched
        judge(plan, Proposal(plan.state.version, tuple(starmap(ProposedRoute, found.items()))))


def _vehicles_used(plan: LivePlan, routes: Routes) -> int:
    return sum(
        bool(steps) or plan.starts[key].progress.departed is not None
        for key, steps in routes.items()
    )


def _rebased(plan: LivePlan, proposal: Proposal, present: Routes) -> dict[str, tuple[Step, ...]]:
    """The routes that the proposal would change, cut down to the steps that are still open."""
    proposed: dict[str, tuple[Step, ...]] = {}
    taken: set[str] = set()
    for route in proposal.routes:
        if route.vehicle in plan.starts and route.vehicle not in proposed:
            proposed[route.vehicle] = _still_open(plan, route.vehicle, route.steps, taken)
            taken.update(order_ids(proposed[route.vehicle]))
    changed = {}
    for vehicle_id, steps in present.items():
        if vehicle_id not in proposed:
            if any(step.order in taken for step in steps):
                kept = tuple(step for step in steps if step.order not in taken)
                changed[vehicle_id] = kept if order_ids(kept) else ()
        # An order that the solver never saw stays where it is, unless its route changes.
        elif proposed[vehicle_id] != tuple(s for s in steps if s.order in taken or not s.order):
            changed[vehicle_id] = proposed[vehicle_id]
    return changed


def _still_open(
    plan: LivePlan, vehicle_id: str, steps: Sequence[Step], taken: set[str]
) -> tuple[Step, ...]:
    vehicle, progress = plan.starts[vehicle_id]
    found: dict[str, list[StopKind]] = {}
    kept: list[Step] = []
    for step in steps:
        order = plan.orders.get(step.order)
        picked_up = step.kind not in LAST_TASKS and step.order in progress.on_board
        if step.kind is StopKind.RELOAD:
            reloaded = progress.loading and not kept
            if 0 <= step.index < len(vehicle.reloads) and not reloaded and not step.order:
                kept.append(step)
        elif order and step.order not in taken and not step.index and not picked_up:
            found.setdefault(step.order, []).append(step.kind)
            kept.append(step)
    whole = {key for key, kinds in found.items() if kinds == _open_kinds(plan, key, vehicle_id)}
    return tuple(step for step in kept if step.order in whole or not step.order)


def _open_kinds(plan: LivePlan, order_id: str, vehicle_id: str) -> list[StopKind]:
    """The steps that the order needs on that vehicle; none if it may not go there."""
    order, carrier = plan.orders[order_id], plan.state.orders[order_id].vehicle
    aboard = plan.is_aboard(order_id, carrier)
    allowed = order.vehicle in (None, vehicle_id)
    if (aboard and carrier != vehicle_id) or not allowed:
        return []
    if order.pickup is None:
        return [StopKind.VISIT]
    return [StopKind.DELIVERY] if aboard else [StopKind.PICKUP, StopKind.DELIVERY]
