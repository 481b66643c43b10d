"""The short search that comes before a no, and before a route is left to run late.

It runs on a copy of the routes nearby. So its work does not grow with the fleet, and its course
does not depend on how the live plan's arrays came to be laid out.
"""

from milkrun.dispatch import work
from milkrun.dispatch.plan.day_plan import DayPlan, order_ids
from milkrun.dispatch.plan.districts import district, problem_of
from milkrun.dispatch.state import State
from milkrun.routing import Planner

MOST_ORDERS = 120
MOST_VEHICLES = 40


def short_search(state: State, plan: DayPlan, order_id: str) -> bool:
    """Find feasible routes around an order that hold it and all they hold, or change nothing."""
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
