"""Routes to orders that can be reached only by way of other jobs.

A matrix need not keep the triangle inequality: a huge or null entry often stands for "no direct
way". The search inserts one order at a time, so it needs such a chain to start from.
"""

from collections.abc import Iterator, Sequence
from itertools import islice
from math import inf

import numpy as np

from milkrun.formats.vroom.document import Table
from milkrun.formats.vroom.request import Request
from milkrun.model import Order, Place, Plan, Problem, Reason, Step, StopKind, Vehicle

Routes = dict[str, tuple[Step, ...]]

_FAULTS_OF_A_DIRECT_TRIP = (Reason.UNREACHABLE, Reason.TIME_WINDOW, Reason.VEHICLE_LIMIT)
_MOST_TRIES = 40
_MOST_ORDERS = 1000


def with_chains(request: Request, plan: Plan) -> Routes | None:
    """The plan's routes, of which some give way to chains. None if no chain serves a new order."""
    if len(request.orders) > _MOST_ORDERS:
        return None
    chains: Routes = {}
    taken: set[str] = set()
    for order, vehicle in islice(_candidates(request, plan), _MOST_TRIES):
        if order.id in taken or vehicle.id in chains:
            continue
        usable = (o for o in request.orders if o.skills <= vehicle.skills and not o.pickup)
        links = [each for each in usable if each.id not in taken and each is not order]
        steps = _chain(request, vehicle, order, links)
        if steps and _is_valid(request, vehicle, steps):
            chains[vehicle.id] = steps
            taken.update(step.order for step in steps)
    kept = {r.vehicle: tuple(s for s in r.steps if s.order not in taken) for r in plan.routes}
    return kept | chains if chains else None


def _candidates(request: Request, plan: Plan) -> Iterator[tuple[Order, Vehicle]]:
    sizes = {route.vehicle: len(route.stops) for route in plan.routes}
    vehicles = sorted(request.fleet.vehicles, key=lambda each: sizes.get(each.id, 0))
    for order in sorted(request.orders, key=lambda each: -each.priority):
        if plan.unassigned.get(order.id) in _FAULTS_OF_A_DIRECT_TRIP:
            yield from ((order, each) for each in vehicles if order.skills <= each.skills)


def _chain(
    request: Request, vehicle: Vehicle, order: Order, links: list[Order]
) -> tuple[Step, ...]:
    """The quickest way from the start through the order to the end. Empty if it is the direct."""
    own: list[tuple[Step | None, Place | None]] = [
        (Step(StopKind.VISIT, order.id), order.task.place)
    ]
    if order.pickup:
        halves = (StopKind.PICKUP, order.pickup), (StopKind.DELIVERY, order.task)
        own = [(Step(kind, order.id), task.place) for kind, task in halves]
    durations, here, steps = request.prices[vehicle.id].tables.durations, vehicle.start, []
    for step, there in (*own, (None, vehicle.end)):
        if here and there:
            passed = _quickest_way(durations, vehicle.speed_factor, here, there, links)
            steps += [Step(StopKind.VISIT, links[at].id) for at in passed]
            links = [each for at, each in enumerate(links) if at not in passed]
        steps += [step] if step else []
        here = there
    return tuple(steps) if len(steps) > len(own) else ()


def _quickest_way(
    durations: Table, speed: float, here: Place, there: Place, links: Sequence[Order]
) -> list[int]:
    """The links passed on the way, by Dijkstra's method. Each takes its service time."""
    rows = np.array([*(each.task.place.index for each in links), there.index])
    work = speed * np.array([*(each.task.service for each in links), 0.0])
    reached, before = durations[here.index, rows] + work, np.full(len(rows), -1)
    waiting, goal = np.ones(len(rows), np.bool_), len(links)
    while reached[at := int(np.where(waiting, reached, inf).argmin())] < reached[goal]:
        if not waiting[at]:  # all that still wait are out of reach
            break
        waiting[at] = False
        onward = reached[at] + durations[rows[at], rows] + work
        before[onward < reached] = at
        reached = np.minimum(reached, onward)
    way, at = [], goal
    while (at := int(before[at])) >= 0:
        way.append(at)
    return way[::-1]


def _is_valid(request: Request, vehicle: Vehicle, steps: tuple[Step, ...]) -> bool:
    from milkrun.checker import score

    named = {step.order for step in steps}
    orders = tuple(order for order in request.orders if order.id in named)
    return not score(Problem(request.fleet, orders), {vehicle.id: steps}).violations
