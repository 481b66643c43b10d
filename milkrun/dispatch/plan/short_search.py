"""The short search that comes before a no, and before a route is left to run late.

It runs on a copy of the routes nearby. So its work does not grow with the fleet, and its course
does not depend on how the live plan's arrays came to be laid out.
"""

from itertools import islice

from milkrun.dispatch import work
from milkrun.dispatch.plan.day_plan import DayPlan, order_ids
from milkrun.dispatch.plan.districts import district, problem_of
from milkrun.dispatch.state import State
from milkrun.model.territories import may_serve
from milkrun.routing import Planner

MOST_ORDERS = 120
MOST_VEHICLES = 40
MOST_NEW_HOMES = 3


def short_search(state: State, plan: DayPlan, order_id: str) -> bool:
    """Find feasible routes around an order that hold it and all they hold, or change nothing."""
    return _search_district(state, plan, order_id) or _move_group(plan, order_id)


def _move_group(plan: DayPlan, order_id: str) -> bool:
    """Take the order's whole group to a route with room, which a search seldom does in time.

    The search places one order at a time, so a group's first goes where the others will not fit.
    """
    group = plan.orders[order_id].group
    sources = plan.vehicles_related_to(order_id) if group and not plan.vehicle_of(order_id) else []
    mates = [k for v in sources for k in order_ids(plan.steps(v)) if plan.orders[k].group == group]
    if not mates:
        return False
    emptiest = sorted(plan.vehicles_near(order_id), key=lambda key: len(plan.steps(key)))
    able = (key for key in emptiest if may_serve(plan.starts[key].vehicle, plan.orders[order_id]))
    for vehicle_id in islice(able, MOST_NEW_HOMES):
        with plan.trial() as trial:
            moved = [step for v in sources for step in plan.steps(v) if step.order == mates[0]]
            plan.unplace(*mates)
            placed = plan.set_route(vehicle_id, (*plan.steps(vehicle_id), *moved))
            placed = placed and all(plan.insert(key) for key in (*mates[1:], order_id))
            changed = [vehicle_id, *sources, *plan.tied_vehicles(vehicle_id)]
            if (
                placed
                and all(map(plan.feasible, changed))
                and not any(map(plan.is_stranded, sources))
            ):
                trial.keep()
                return True
    return False


def _search_district(state: State, plan: DayPlan, order_id: str) -> bool:
    iterations, allowance = state.policy.repair_iterations, min(work.SEARCH, plan.work.left / 2)
    if not iterations or not plan.starts:
        return False
    small = len(plan.orders) <= MOST_ORDERS and len(plan.starts) <= MOST_VEHICLES
    vehicles = plan.vehicle_ids() if small else district(plan, order_id, MOST_ORDERS)
    keys = dict.fromkeys([*(k for each in vehicles for k in order_ids(plan.steps(each))), order_id])
    copying = work.PER_ORDER // 2 * (len(keys) + 30) + work.PER_VEHICLE * len(vehicles)
    if 2 * copying > allowance:
        return False
    copy = Planner.of(problem_of(plan, plan.fleet, vehicles, (plan.orders[key] for key in keys)))
    copy.allow_work(allowance - copying)
    copy.improve(iterations=iterations, seed=state.version % 2**32)
    plan.work.spend(copying + copy.work_done)
    if copy.unplaced():
        return False
    with plan.trial() as trial:
        found = {key: copy.steps(key) for key in vehicles}
        changed = {key: steps for key, steps in found.items() if steps != plan.steps(key)}
        plan.set_routes(changed)
        if all(map(plan.feasible, vehicles)) and not any(map(plan.is_stranded, changed)):
            trial.keep()
    return trial.kept
