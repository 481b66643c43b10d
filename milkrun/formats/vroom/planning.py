"""From a request to its plan, in the command and in the services alike."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import partial
from math import inf
from time import perf_counter

from milkrun.formats.vroom.answers import answer
from milkrun.formats.vroom.effort import with_every_task_tried
from milkrun.formats.vroom.given_routes import check_given_routes
from milkrun.formats.vroom.plan_mode import as_given
from milkrun.formats.vroom.request import Request
from milkrun.formats.vroom.violations import Json
from milkrun.model import Plan, Problem, Vehicle

Search = Callable[[Problem, float | None], Plan]

MOST_SERVED_SECONDS = 60.0


def answered(
    request: Request,
    search: Search,
    seconds: float,
    check_wanted: Callable[[], None] = lambda: None,
) -> Json:
    """For a service, which grants no request more than `MOST_SERVED_SECONDS`."""
    began = perf_counter()
    plan = planned(request, search, seconds, MOST_SERVED_SECONDS, check_wanted)
    return answer(request, plan, perf_counter() - began)


def planned(
    request: Request,
    search: Search,
    seconds: float | None,
    most_seconds: float = inf,
    check_wanted: Callable[[], None] = lambda: None,
) -> Plan:
    """The request's own limit replaces `seconds`, up to `most_seconds`.

    `check_wanted` is called between the routes of plan mode, and may raise.
    """
    if request.options.plan_mode:
        return as_given(request, check_wanted)
    check_given_routes(request)
    if request.options.seconds is not None:
        seconds = min(request.options.seconds, most_seconds)
    if request.unlimited:
        return _within_distances(request, search, seconds)
    return with_every_task_tried(partial(search, request.problem), seconds)


def _within_distances(request: Request, search: Search, seconds: float | None) -> Plan:
    """For vehicles with both a `costs` matrix and a `max_distance`, which the engine lacks.

    The search goes by the true costs and no limit. The vehicles that then drive too far get their
    limit and fitted costs, and the search goes on, until all keep their limits.
    """
    free, problem = dict(request.unlimited), request.problem
    share = seconds and seconds / 2
    while True:
        vehicles = tuple(free.get(each.id, each) for each in request.fleet.vehicles)
        problem = replace(problem, fleet=replace(request.fleet, vehicles=vehicles))
        plan = with_every_task_tried(partial(search, problem), share)
        too_far = _too_far(request, plan, free)
        if not too_far:
            return plan
        # Others would take over the long routes one by one, so the second failure binds all.
        first = len(free) == len(request.unlimited)
        free = {name: free[name] for name in free if first and name not in too_far}
        share = seconds and seconds / (4 if free or not first else 2)
        problem = replace(problem, routes={route.vehicle: route.steps for route in plan.routes})


def _too_far(request: Request, plan: Plan, vehicles: Mapping[str, Vehicle]) -> set[str]:
    found = set()
    for route in plan.routes:
        if vehicle := vehicles.get(route.vehicle):
            places = (vehicle.start, *(stop.place for stop in route.stops), vehicle.end)
            rates = request.prices[vehicle.id]
            if rates.metres([place for place in places if place]) > rates.max_metres:
                found.add(vehicle.id)
    return found
