"""Adopting what a solver sends back."""

from collections.abc import Sequence
from itertools import starmap

from milkrun.dispatch.events import Proposal, ProposedRoute
from milkrun.dispatch.outputs import ProposalJudged
from milkrun.dispatch.plan.day_plan import Routes, order_ids
from milkrun.dispatch.plan.live_plan import LivePlan
from milkrun.dispatch.plan.route_start import LAST_TASKS
from milkrun.dispatch.plan.short_search import short_search
from milkrun.dispatch.replan.prices import Prices
from milkrun.model import Step, StopKind

_ROUNDING = 1e-9


def judge(plan: LivePlan, proposal: Proposal) -> ProposalJudged:
    """Rebase the proposal on what has happened since its snapshot, and adopt it if still better."""
    present, declined = plan.routes(), ProposalJudged(proposal.version, False)
    changed = _rebased(plan, proposal, present) if proposal.version <= plan.state.version else {}
    if not changed:
        return declined
    prices = Prices.of(plan)
    cost, used = prices.cost(plan), _vehicles_used(plan, present)
    with plan.trial() as trial:
        plan.set_routes(changed)
        if not all(map(plan.feasible, changed)):
            return declined
        for order_id in plan.in_turn(plan.unplaced()):
            if not (insertion := plan.insert(order_id)):
                return declined
            changed[insertion.vehicle] = insertion.steps
        gain = cost - prices.cost(plan)
        moved = sum(
            len({*order_ids(steps)} - {*order_ids(present[key])}) for key, steps in changed.items()
        )
        reshuffled = sum(steps != present[key] for key, steps in changed.items())
        share = plan.state.policy.change_cost * max(moved, reshuffled) + _ROUNDING
        better = gain > share * abs(cost) / max(1, len(plan.orders))
        if plan.state.fleet.objective.fewest_vehicles:
            saved = used - _vehicles_used(plan, {**present, **changed})
            better = saved > 0 or (saved == 0 and better)
        if better:
            trial.keep()
    return ProposalJudged(proposal.version, True, gain, moved) if better else declined


def polish(plan: LivePlan, order_id: str) -> None:
    """Search briefly around an order, and judge the result like any proposal."""
    present = plan.routes()
    with plan.trial():
        searched = all(map(plan.feasible, present)) and short_search(plan.state, plan, order_id)
        found = [(key, steps) for key, steps in plan.routes().items() if steps != present[key]]
    if searched:
        judge(plan, Proposal(plan.state.version, tuple(starmap(ProposedRoute, found))))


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
    vehicle, progress, *_ = plan.starts[vehicle_id]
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
