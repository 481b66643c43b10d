"""The searches that share a request's time."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

from milkrun.formats.vroom.chains import Routes, with_chains
from milkrun.formats.vroom.effort import untried, with_every_task_tried
from milkrun.formats.vroom.itinerary import Itinerary
from milkrun.formats.vroom.request import Request
from milkrun.model import Order, Plan, Problem, Reason

Search = Callable[[Problem, float | None], Plan]

# Above this many orders, a second start costs more than it finds.
_MOST_ORDERS_TO_RESTART = 300
# As shares of the time.
_LOOK = 0.1
_SELECTION = 0.5
# As a multiple of the plan's cost per stop.
_PRIZE = 3.0


class RequestSearch:
    """A short first search shows what the request needs, and the others start from its plan.

    With `seconds` of None, each search has the caller's own default.
    """

    def __init__(self, request: Request, search: Search, seconds: float | None) -> None:
        self._request, self._search, self._seconds = request, search, seconds
        self._orders = {order.id: order for order in request.orders}
        self._unlimited = dict(request.unlimited)
        self._left = 1.0
        self._valid: list[Plan] = []

    def best_plan(self) -> Plan:
        request = self._request
        small = len(request.orders) <= _MOST_ORDERS_TO_RESTART
        plan = self._run(_LOOK if small or self._unlimited else 1.0, dict(request.problem.routes))
        if untried(plan):
            return plan
        if chains := with_chains(request, plan):
            plan = self._run(_LOOK, chains)
        routes = _routes_of(plan)
        if small and Reason.NO_ROOM in plan.unassigned.values():
            routes = _routes_of(self._run(_SELECTION, routes, self._with_prizes(plan)))
        while self._left > 0 or not self._valid:
            share = self._left / 2 if self._unlimited and self._left > 2 * _LOOK else self._left
            routes = _routes_of(self._run(max(share, _LOOK), routes))
        return min(self._valid, key=self._rank)

    def _with_prizes(self, plan: Plan) -> tuple[Order, ...]:
        """When not all fit, the search must be free to serve fewer for a while, or it never
        changes its first choice of orders."""
        fixed = sum(self._request.prices[route.vehicle].fixed for route in plan.routes)
        stops = sum(len(route.steps) + 1 for route in plan.routes)
        prize = _PRIZE * max(plan.cost - fixed, fixed / 2, 1e-3) / max(1, stops)
        return tuple(
            replace(each, prize=prize * (2 if each.pickup else 1) * (1 + each.priority))
            for each in self._request.orders
        )

    def _run(self, share: float, routes: Routes, optional: tuple[Order, ...] = ()) -> Plan:
        """A vehicle that has both a `costs` matrix and a `max_distance` is searched by its costs,
        until it drives too far. From then on it has its limit, and fitted costs."""
        request = self._request
        vehicles = tuple(self._unlimited.get(each.id, each) for each in request.fleet.vehicles)
        fleet = replace(request.fleet, vehicles=vehicles)
        search = partial(self._search, Problem(fleet, optional or request.orders, routes))
        seconds = self._seconds and self._seconds * share
        plan = search(seconds) if optional else with_every_task_tried(search, seconds)
        self._left = round(self._left - share, 6)
        too_far = [
            each.vehicle.id
            for each in (self._itineraries(plan) if self._unlimited else ())
            if each.rates.metres(each.path) > each.rates.max_metres
        ]
        for name in too_far if self._left > _LOOK else list(self._unlimited) * bool(too_far):
            self._unlimited.pop(name, None)
        if not (too_far or optional):
            self._valid.append(plan)
        return plan

    def _itineraries(self, plan: Plan) -> list[Itinerary]:
        vehicles = {vehicle.id: vehicle for vehicle in self._request.fleet.vehicles}
        return [
            Itinerary(self._request, self._orders, vehicles[r.vehicle], (s.step for s in r.stops))
            for r in plan.routes
        ]

    def _rank(self, plan: Plan) -> tuple[int, int, float]:
        served = [self._orders[step.order] for route in plan.routes for step in route.steps]
        cost = plan.cost
        if self._request.unlimited:  # whose plans were priced in different ways
            cost = sum(each.cost() for each in self._itineraries(plan))
        return -sum(order.priority for order in served), -len(served), cost


def _routes_of(plan: Plan) -> Routes:
    return {route.vehicle: route.steps for route in plan.routes}
