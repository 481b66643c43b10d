"""The trips that have yet to leave a depot, and the part of a plan that they can change."""

from collections import Counter
from collections.abc import Iterator, Sequence, Set
from dataclasses import replace
from math import ceil, inf
from typing import NamedTuple

from milkrun.model import Order, Problem, Progress, Route, StopKind, Vehicle, Window
from milkrun.model.lateness import TIME_TOLERANCE

SPARE_VEHICLES = 1.3  # over those that the orders would need at the plan's present rate


class DepotTrip(NamedTuple):
    """It `leaves` then as planned, and could leave as late as `latest`."""

    orders: tuple[str, ...]
    leaves: float
    latest: float


def is_depot_goods(order: Order) -> bool:
    return order.pickup is None and any(order.load)


def at_depot(problem: Problem) -> list[Order]:
    """The orders whose goods have yet to be loaded for a trip."""
    aboard = {key for each in problem.progress.values() for key in each.on_board}
    stocked = (each.id for each in problem.fleet.vehicles if each.stock)
    aboard.update(step.order for key in stocked for step in problem.routes.get(key, ()))
    return [order for order in problem.orders if is_depot_goods(order) and order.id not in aboard]


def depot_trips(
    route: Route, vehicle: Vehicle, progress: Progress | None, orders: dict[str, Order]
) -> Iterator[DepotTrip]:
    """From the last to the first."""
    slack = vehicle.shift.latest - route.returned
    goods: list[str] = []
    following = route.returned
    for stop in reversed(route.stops):
        if stop.kind is StopKind.RELOAD:
            # The goods must be there when loading starts, however long that takes.
            yield DepotTrip(tuple(goods), stop.start, stop.start + slack)
            goods = []
        elif order := orders.get(stop.order):
            task = order.pickup if stop.kind is StopKind.PICKUP and order.pickup else order.task
            closes = (w.latest for w in task.windows if w.latest >= stop.start - TIME_TOLERANCE)
            slack = min(slack, next(closes, stop.start if task.windows else inf) - stop.start)
            goods += [order.id] * is_depot_goods(order)
        slack, following = slack + stop.start - stop.arrival, stop.set_off
    if route.stops and (progress is None or progress.departed is None or progress.loading):
        yield DepotTrip(tuple(goods), following, following + slack)


def depot_part(problem: Problem, more_orders: float) -> Problem:
    """Without the vehicles that will load no more, nor more idle ones than could be needed."""
    vehicles = [each for each in problem.fleet.vehicles if _will_load(problem, each)]
    busy = [problem.routes[each.id] for each in vehicles if problem.routes.get(each.id)]
    growth = 1 + more_orders / max(1, sum(map(len, busy)))
    most = ceil(SPARE_VEHICLES * growth * max(1, len(busy))) - len(busy) + 2
    alike: Counter[Vehicle] = Counter()
    kept = []
    for vehicle in vehicles:
        if not (problem.routes.get(vehicle.id) or vehicle.id in problem.progress):
            alike[kind := replace(vehicle, id="")] += 1
            if alike[kind] > most:
                continue
        kept.append(vehicle)
    return only(problem, kept)


def only(problem: Problem, vehicles: Sequence[Vehicle], without: Set[str] = frozenset()) -> Problem:
    """These vehicles with the orders on their routes."""
    routes = {
        each.id: steps
        for each in vehicles
        if (steps := tuple(s for s in problem.routes.get(each.id, ()) if s.order not in without))
    }
    held = {step.order for steps in routes.values() for step in steps}
    return Problem(
        replace(problem.fleet, vehicles=tuple(vehicles)),
        tuple(order for order in problem.orders if order.id in held),
        {key: steps for key, steps in routes.items() if any(step.order for step in steps)},
        progress={v.id: problem.progress[v.id] for v in vehicles if v.id in problem.progress},
    )


def not_before(vehicle: Vehicle, time: float) -> Vehicle:
    shift = vehicle.shift
    return replace(vehicle, shift=Window(max(shift.earliest, time), max(shift.latest, time)))


def _will_load(problem: Problem, vehicle: Vehicle) -> bool:
    progress = problem.progress.get(vehicle.id)
    at_its_start = progress is None or progress.departed is None or progress.loading
    return not vehicle.stock and (at_its_start or bool(vehicle.reloads))
