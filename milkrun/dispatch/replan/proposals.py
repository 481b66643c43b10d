"""Adopting what a solver sends back."""

from collections.abc import Callable, Sequence
from functools import partial
from itertools import starmap

from milkrun.dispatch.events import Proposal, ProposedRoute
from milkrun.dispatch.outputs import ProposalJudged
from milkrun.dispatch.plan.day_plan import DayPlan, Routes, order_ids
from milkrun.dispatch.plan.live_plan import LivePlan
from milkrun.dispatch.plan.opportunity import order_cost, price_of, room_gained
from milkrun.dispatch.plan.route_start import LAST_TASKS
from milkrun.dispatch.plan.short_search import short_search
from milkrun.dispatch.replan.prices import Prices
from milkrun.dispatch.state import State
from milkrun.model import Step, StopKind

_ROUNDING = 1e-9


def judge(live: LivePlan, proposal: Proposal) -> ProposalJudged:
    """Rebase the proposal on what has happened since its snapshot, and adopt it if still better."""
    state, day = live.state, proposal.day
    if proposal.version > state.version or (
        day is not None and (day < state.day or day not in state.waiting)
    ):
        return ProposalJudged(proposal.version, False)
    if day is None:
        return _adopt(
            state, live, proposal, lambda: partial(Prices.of(live).cost, live), live.in_turn
        )
    later = live.later.on(day)
    with later.trial():
        verdict = _adopt(state, later, proposal, lambda: later.cost, sorted)
        routes = later.routes()
    if verdict.adopted:
        later.write(routes, {}, searched=True)
    return verdict


def _adopt(
    state: State,
    plan: DayPlan,
    proposal: Proposal,
    pricing: Callable[[], Callable[[], float]],
    in_turn: Callable[[list[str]], list[str]],
) -> ProposalJudged:
    """`pricing` fixes the prices as they are now, and gives the plan's cost at those."""
    present, declined = plan.routes(), ProposalJudged(proposal.version, False)
    if not (changed := _rebased(plan, proposal, present)):
        return declined
    cost_now = pricing()
    cost, used = cost_now(), _vehicles_used(plan, present)
    price, worth = price_of(state, plan), order_cost(plan)
    with plan.trial() as trial:
        plan.set_routes(changed)
        if not all(map(plan.feasible, changed)) or any(map(plan.is_stranded, changed)):
            return declined
        for order_id in in_turn(plan.unplaced()):
            if not (insertion := plan.insert(order_id)):
                return declined
            changed[insertion.vehicle] = insertion.steps
        gain = cost - cost_now()
        moved = sum(
            len({*order_ids(steps)} - {*order_ids(present[key])}) for key, steps in changed.items()
        )
        reshuffled = sum(steps != present[key] for key, steps in changed.items())
        share = state.policy.change_cost * max(moved, reshuffled) + _ROUNDING
        potential = proposal.potential
        if potential is None and price:
            potential = worth * price.pressure * room_gained(plan, price, present)
        better = gain + (potential or 0.0) > share * abs(cost) / max(1, len(plan.orders))
        if state.fleet.objective.fewest_vehicles and potential is None:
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


def _vehicles_used(plan: DayPlan, routes: Routes) -> int:
    return sum(
        bool(steps) or plan.starts[key].progress.departed is not None
        for key, steps in routes.items()
    )


def _rebased(plan: DayPlan, proposal: Proposal, present: Routes) -> dict[str, tuple[Step, ...]]:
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
    plan: DayPlan, vehicle_id: str, steps: Sequence[Step], taken: set[str]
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


def _open_kinds(plan: DayPlan, order_id: str, vehicle_id: str) -> list[StopKind]:
    """The steps that the order needs on that vehicle; none if it may not go there."""
    order, carrier = plan.orders[order_id], plan.vehicle_of(order_id) or ""
    aboard = plan.is_aboard(order_id, carrier)
    allowed = order.vehicle in (None, vehicle_id)
    if (aboard and carrier != vehicle_id) or not allowed:
        return []
    if order.pickup is None:
        return [StopKind.VISIT]
    return [StopKind.DELIVERY] if aboard else [StopKind.PICKUP, StopKind.DELIVERY]
