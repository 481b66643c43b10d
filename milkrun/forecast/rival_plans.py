"""Other ways of doing the known work, any of which may leave more room for later orders."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from math import ceil, inf
from statistics import fmean

import numpy as np

from milkrun.forecast.tasks import Effort, Routes
from milkrun.model import Order, Problem, Progress, Step, StopKind
from milkrun.routing.budget import Budget
from milkrun.routing.engine import ruin_and_recreate

STEPS_PER_ORDER = 25
MOST_PLANS = 96
EVEN_PLANS = 3  # of this many plans, one is made with sampled orders

_Search = Callable[[Problem], Routes | None]
_Company = Callable[[Routes], Sequence[Order]]


def rival_plans(
    problem: Problem, company: _Company, effort: Effort, chance: np.random.Generator
) -> Iterator[Routes]:
    """`company` gives sampled orders that some routes could take too. A plan may be infeasible."""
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
    even = problem.routes
    for made in range(MOST_PLANS // 2):
        if budget.over or spent >= budget.steps:
            return
        if made % EVEN_PLANS < EVEN_PLANS - 1:
            routes = _shared_evenly(problem, search, chance)
            even = routes or even
        else:
            routes = _with_company(replace(problem, routes=even), company(even), search, chance)
        if routes:
            yield routes
            yield _turned(routes, chance)


def _shared_evenly(problem: Problem, search: _Search, chance: np.random.Generator) -> Routes | None:
    """Each vehicle takes about its share of the orders, by the time that it has left."""
    vehicles, orders = problem.fleet.vehicles, problem.orders
    closes = max((v.shift.latest for v in vehicles if v.shift.latest < inf), default=inf)
    hours = [
        min(v.shift.latest, closes) - v.shift.earliest if closes < inf else 1 for v in vehicles
    ]
    weights = np.maximum(hours, 1e-9) * chance.uniform(0.85, 1.15, len(vehicles))
    places = len(orders) * (1 + chance.exponential(chance.choice([0.02, 0.2])))
    shares = np.diff(np.ceil(np.cumsum([0.0, *weights]) / weights.sum() * places))
    stops = fmean(1 + bool(order.pickup) for order in orders)
    limited = []
    for vehicle, share in zip(vehicles, shares, strict=True):
        progress = problem.progress.get(vehicle.id) or Progress()
        limit = progress.stops + max(ceil(share * stops), len(progress.on_board))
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
