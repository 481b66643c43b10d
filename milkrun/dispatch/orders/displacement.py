"""Making room for an emergency, at the least harm to orders of lower priority."""

from itertools import islice
from typing import NamedTuple

from milkrun.dispatch.plan.day_plan import DayPlan, Routes, order_ids
from milkrun.dispatch.state import State
from milkrun.dispatch.work import BUDGET
from milkrun.model import Order

MAX_ROUTES_TRIED = 12


class _Way(NamedTuple):
    """Ways compare as plans do: by the sum of the priorities left out, then by their number."""

    harm: tuple[int, int, float]
    displaced: list[str]
    routes: Routes


def make_room(state: State, plan: DayPlan, order: Order) -> list[str]:
    """Put the order in the plan in place of others, which are taken out of it and returned.

    Only whole orders whose goods are not on their way can be displaced. If the order fits even
    without those, nothing changes.
    """
    if not (state.policy.displace and order.priority):
        return []
    with plan.trial() as trial:
        ways: list[_Way] = []
        for form in plan.pinned_forms(order):
            plan.set_orders(form)
            tried = (_ways_on(state, plan, form, key) for key in plan.vehicles_near(form.id))
            for found in islice(filter(None, tried), MAX_ROUTES_TRIED):
                ways += found
            if ways:
                break
        if not ways:
            return []
        best = min(ways, key=lambda way: way.harm)
        plan.remove_orders(*best.displaced)
        plan.set_routes({k: steps for k, steps in best.routes.items() if steps != plan.steps(k)})
        trial.keep()
    return best.displaced


def _ways_on(state: State, plan: DayPlan, order: Order, vehicle_id: str) -> list[_Way]:
    """With all the lower orders of the route out and then put back as far as they fit; and with
    each one out alone."""
    lower = [
        key
        for key in order_ids(plan.steps(vehicle_id))
        if plan.orders[key].priority < order.priority
        and not (plan.is_aboard(key, vehicle_id) or state.orders[key].part_of)
    ]
    lower.sort(key=lambda key: -plan.orders[key].priority)
    ways = []
    for out in (lower, *([key] for key in reversed(lower))) if lower else ():
        if plan.work.left < BUDGET / 3:
            break
        if way := _way_without(plan, order.id, out):
            ways.append(way)
        elif out is lower:
            break
    return ways


def _way_without(plan: DayPlan, order_id: str, out: list[str]) -> _Way | None:
    with plan.trial():
        sources = set(filter(None, map(plan.vehicle_of, out)))
        plan.unplace(*out)
        if not (insertion := plan.insert(order_id)):
            return None
        again = {key: plan.insert(key) for key in out}
        displaced = [key for key in out if not again[key]]
        changed = {insertion.vehicle, *sources, *(each.vehicle for each in again.values() if each)}
        if not all(map(plan.feasible, changed)):
            return None
        priority = sum(plan.orders[key].priority for key in displaced)
        routes = {key: plan.steps(key) for key in sorted(changed)}
        return _Way((priority, len(displaced), insertion.added_cost), displaced, routes)
