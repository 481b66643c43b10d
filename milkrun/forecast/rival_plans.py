"""Other ways of doing the known work, any of which may leave more room for later orders."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from itertools import cycle
from math import ceil

import numpy as np

from milkrun.forecast.tasks import Effort, Routes
from milkrun.model import Order, Problem, Step, StopKind
from milkrun.routing.budget import Budget
from milkrun.routing.engine import ruin_and_recreate

STEPS_PER_ORDER = 25
MOST_PLANS = 96

_Search = Callable[[Problem], Routes | None]


def rival_plans(
    problem: Problem, company: Sequence[Order], effort: Effort, chance: np.random.Generator
) -> Iterator[Routes]:
    """`company` are sampled orders that the fleet could serve as well. A plan may be infeasible."""
    budget, known, spent = effort.budget(), {order.id for order in problem.orders}, 0

    def search(variant: Problem) -> Routes | None:
        nonlocal spent
        steps = ceil(STEPS_PER_ORDER * len(variant.orders) * chance.uniform(0.2, 1.0))
        spent += steps
        seed = int(chance.integers(2**31))
        plan = ruin_and_recreate(variant, Budget(budget.deadline, steps), seed, 1)
        if known.intersection(plan.unassigned):
            return None
        return {route.vehicle: _of_known(route.steps, known) for route in plan.routes}

    yield _turned(problem.routes, chance)
    for made, way in enumerate(cycle((_shared_evenly, _with_company, _shared_evenly))):
        if budget.over or spent >= budget.steps or 2 * made >= MOST_PLANS or not known:
            return
        if routes := way(problem, company, search, chance):
            yield routes
            yield _turned(routes, chance)


def _shared_evenly(
    problem: Problem, company: Sequence[Order], search: _Search, chance: np.random.Generator
) -> Routes | None:
    """No vehicle takes much more than its share of the stops."""
    vehicles = problem.fleet.vehicles
    stops = sum(1 + bool(order.pickup) for order in problem.orders)
    most = ceil(stops / len(vehicles) * chance.uniform(1.0, 1.4))
    limited = []
    for vehicle in vehicles:
        progress = problem.progress.get(vehicle.id)
        limit = progress.stops + max(most, len(progress.on_board)) if progress else most
        own = limit if vehicle.max_stops is None else vehicle.max_stops
        limited.append(replace(vehicle, max_stops=min(limit, own)))
    return search(replace(problem, fleet=replace(problem.fleet, vehicles=tuple(limited))))


def _with_company(
    problem: Problem, company: Sequence[Order], search: _Search, chance: np.random.Generator
) -> Routes | None:
    """As planned together with some of the sampled orders, which are then taken out again."""
    share = chance.uniform(0.6, 1.0)
    some = (replace(each, priority=0, prize=None) for each in company if chance.random() < share)
    first = (replace(each, priority=each.priority + 1) for each in problem.orders)
    routes = search(replace(problem, orders=(*first, *some)))
    if routes is None or chance.random() < 0.5:
        return routes
    carriers = {step.order: key for key, steps in routes.items() for step in steps}
    pinned = tuple(replace(each, vehicle=carriers[each.id]) for each in problem.orders)
    return search(replace(problem, orders=pinned, routes=routes))


def _turned(routes: Routes, chance: np.random.Generator) -> Routes:
    """With some of the routes of plain visits driven the other way round."""
    plain = (key for key in routes if all(step.kind is StopKind.VISIT for step in routes[key]))
    return {**routes, **{key: routes[key][::-1] for key in plain if chance.random() < 0.5}}


def _of_known(steps: Sequence[Step], known: set[str]) -> tuple[Step, ...]:
    """Without the sampled orders, nor the reloads that only they needed."""
    kept = [step for step in steps if step.order in known or step.kind is StopKind.RELOAD]
    following = [*(step.order for step in kept[1:]), ""]
    return tuple(step for step, after in zip(kept, following, strict=False) if step.order or after)
