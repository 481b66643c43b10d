"""Planning close to an earlier plan.

The search pays a surcharge on every leg that the earlier plan did not have, and a part of it for
every order that changes vehicle. The result is priced again without either.
"""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise
from math import inf
from time import perf_counter

import numpy as np

from milkrun.model import Fleet, Place, Plan, Problem, Reason, Step, StopKind, Travel
from milkrun.model.features import COMMON_FEATURES, Feature, require_support
from milkrun.routing.budget import DEFAULT_TIME_LIMIT
from milkrun.routing.engine import budget_for, load_kernels, ruin_and_recreate
from milkrun.routing.kernels.layout import Array

EarlierPlan = Mapping[str, Sequence[Step]]  # by vehicle; it holds whole orders of today's only
Point = tuple[float, float, float]

SURCHARGE_FEATURES = COMMON_FEATURES | {
    *(Feature.OPTIONAL_ORDERS, Feature.PRIORITIES, Feature.RELOADS, Feature.STOCK),
    *(Feature.PREFERENCES, Feature.BALANCE, Feature.GROUPS, Feature.SEQUENCES, Feature.JOINT_STOPS),
}
CHANGE_SHARE = 0.25  # of the surcharge
LEAST_DISTANCE_WEIGHT = 1e-6  # the surcharge is added to distance, which so must cost something
LAYOUTS_TO_COME = 3  # the surcharged legs take about two, and the true ones another
RESCUE_SHARE = 0.25  # of the budget


def similarity(plan: Plan, earlier: EarlierPlan) -> float:
    """The share of the earlier plan's legs that the plan drives, in the same direction."""
    before = set(_legs(earlier))
    return len(before.intersection(_legs(routes_of(plan)))) / max(1, len(before))


def routes_of(plan: Plan) -> dict[str, tuple[Step, ...]]:
    return {route.vehicle: route.steps for route in plan.routes}


def _legs(routes: EarlierPlan) -> Iterator[tuple[Step | None, Step | None]]:
    for steps in routes.values():
        if tasks := [step for step in steps if step.order]:
            yield from pairwise([None, *tasks, None])


def solve_like(
    problem: Problem,
    earlier: EarlierPlan,
    stickiness: float,
    *,
    time_limit: float | None = None,
    iterations: int | None = None,
    seed: int = 0,
    threads: int = 1,
) -> Plan:
    """The engine's search, in which a new leg costs `stickiness` times a mean leg more."""
    require_support(problem, SURCHARGE_FEATURES, "--like")
    load_kernels()
    if time_limit is None and iterations is None:
        time_limit = DEFAULT_TIME_LIMIT
    began = perf_counter()
    deadline = inf if time_limit is None else began + time_limit

    def search(fleet: Fleet, routes: EarlierPlan, share: float, spare: float = 0.0) -> Plan:
        """With this share of what is left of the budget; with none, it only inserts."""
        left = max(0.0, deadline - perf_counter() - spare) * (share or 1)
        steps = None if iterations is None else round(iterations * share)
        budget = budget_for(problem, None if time_limit is None else left, steps if share else 0)
        start = {vehicle: tuple(each) for vehicle, each in routes.items()}
        return ruin_and_recreate(replace(problem, fleet=fleet, routes=start), budget, seed, threads)

    fleet, given = problem.fleet, _on_todays_vehicles(problem.fleet, earlier)
    patched = search(fleet, given, 0)
    pricing = perf_counter() - began
    if perf_counter() + LAYOUTS_TO_COME * pricing > deadline:
        return search(fleet, routes_of(patched), 0) if fleet.objective.change else patched
    sticky = _sticky(problem, given, stickiness * _cost_per_leg(fleet, patched))
    # A surcharge counts towards a limit on distance, and so might keep out an order that fits.
    limited = any(vehicle.max_distance < inf for vehicle in fleet.vehicles)
    found = search(sticky, given, 1 - RESCUE_SHARE * limited, 2 * pricing)
    if Reason.TIME_LIMIT in found.unassigned.values():
        found = patched
    elif limited and found.unassigned:
        found = search(fleet, routes_of(found), 0)
        rescued = search(fleet, routes_of(found), 1, pricing)
        found = min(found, rescued, key=lambda plan: len(plan.unassigned))
    plan = search(fleet, routes_of(found), 0)
    reasons = {
        name: found.unassigned.get(name, why) if why is Reason.TIME_LIMIT else why
        for name, why in plan.unassigned.items()
    }
    return replace(plan, unassigned=reasons)


def _on_todays_vehicles(fleet: Fleet, earlier: EarlierPlan) -> dict[str, list[Step]]:
    """The route of a vehicle that has gone passes to one that had none, while there are any."""
    vehicles = {vehicle.id: vehicle for vehicle in fleet.vehicles}
    idle = (name for name in vehicles if not earlier.get(name))
    routes = {}
    for name, steps in earlier.items():
        if steps and (heir := name if name in vehicles else next(idle, None)):
            reloads = len(vehicles[heir].reloads)
            routes[heir] = [step for step in steps if step.order or 0 <= step.index < reloads]
    return routes


def _cost_per_leg(fleet: Fleet, plan: Plan) -> float:
    """Without fixed costs, which no leg changes."""
    fixed = {each.id: each.fixed_cost + fleet.objective.vehicles for each in fleet.vehicles}
    varying = sum(route.cost - fixed[route.vehicle] for route in plan.routes)
    return max(varying, 0.0) / max(1, sum(len(route.steps) + 1 for route in plan.routes))


def _sticky(problem: Problem, routes: EarlierPlan, price: float) -> Fleet:
    fleet, objective = problem.fleet, problem.fleet.objective
    vehicles = tuple(
        replace(each, distance_cost=each.distance_cost or LEAST_DISTANCE_WEIGHT)
        for each in fleet.vehicles
    )
    weight = objective.distance or LEAST_DISTANCE_WEIGHT
    rate = weight * max((each.distance_cost for each in vehicles), default=1.0)
    known = frozenset(_driven(problem, routes))
    return replace(
        fleet,
        vehicles=vehicles,
        objective=replace(
            objective, distance=weight, change=objective.change + CHANGE_SHARE * price
        ),
        travel=_Surcharged(fleet.travel, known, price / rate),
        profiles={name: _Surcharged(t, known, price / rate) for name, t in fleet.profiles.items()},
    )


def _driven(problem: Problem, routes: EarlierPlan) -> Iterator[tuple[Point, Point]]:
    orders = {order.id: order for order in problem.orders}
    for vehicle in problem.fleet.vehicles:
        places: list[Place | None] = [vehicle.start]
        for step in routes.get(vehicle.id, ()):
            if step.kind is StopKind.RELOAD:
                places.append(vehicle.reloads[step.index])
            else:
                order = orders[step.order]
                pickup = order.pickup if step.kind is StopKind.PICKUP else None
                places.append((pickup or order.task).place)
        points = [
            (p.x, p.y, -1 if p.index is None else p.index) for p in (*places, vehicle.end) if p
        ]
        yield from pairwise(points)


@dataclass(frozen=True, slots=True)
class _Surcharged:
    """True times, and distances that are longer except on the known legs."""

    travel: Travel
    known: frozenset[tuple[Point, Point]]
    surcharge: float
    speed: None = None
    geometric: bool = False

    def measure(self, sources: Array, targets: Array) -> tuple[Array, Array]:
        distances, seconds = self.travel.measure(sources, targets)
        if seconds is None:
            seconds = distances / (self.travel.speed or 1.0)
        rows, columns = (
            {tuple(point): at for at, point in enumerate(points.tolist())}
            for points in (sources, targets)
        )
        charged = distances + np.float64(self.surcharge)
        for source, target in self.known:
            if source in rows and target in columns:
                cell = rows[source], columns[target]
                charged[cell] = distances[cell]
        return charged, seconds
