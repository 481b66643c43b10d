"""Letting a future's orders come one by one to a plan that is being driven meanwhile.

The engine places them, so every rule of the fleet holds. Unlike a search, a playout does not know
what comes next, and so shows what a dispatcher could really make of the plan.
"""

from dataclasses import replace
from math import inf
from statistics import fmean
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from milkrun.forecast.advice import TimePrice
from milkrun.forecast.futures import Futures
from milkrun.forecast.likeness import first_place, points_of
from milkrun.forecast.tasks import Routes
from milkrun.forecast.trips import is_depot_goods
from milkrun.model import Objective, Order, Problem, Triangle
from milkrun.routing import Planner
from milkrun.routing.draft import Sequences
from milkrun.routing.kernels.layout import NONE
from milkrun.travel.drives import driven_between

MOMENTS = 20  # at which the vehicles move on, and the orders that came meanwhile are placed
_UNPAID: dict[str, Any] = dict.fromkeys(
    ("fixed_cost", "time_cost", "overtime_cost", "driving_cost", "service_cost"), 0.0
)
Mask = NDArray[np.bool_]
Numbers = NDArray[np.float64]


class Playout(NamedTuple):
    """`detours` is the driving that the `served` orders added, in seconds."""

    served: Mask
    detours: float


class Playouts:
    """Holds the plan and all the sampled orders in one planner.

    That counts only driving, unless it has the fleet's `own_costs`, with which it cannot refuse.
    """

    def __init__(
        self, problem: Problem, futures: Futures, now: float, *, own_costs: bool = False
    ) -> None:
        self.futures, fleet = futures, problem.fleet
        releases = np.array([order.released for order in futures.orders])
        moment_of = np.arange(len(releases)) * MOMENTS // len(releases)
        groups = [np.flatnonzero(moment_of == each) for each in np.unique(moment_of)]
        # A trip that waits at its depot for later goods has not begun.
        moves = not any(map(is_depot_goods, futures.orders)) or all(v.stock for v in fleet.vehicles)
        self._moments = [(group, releases[group].mean() if moves else -inf) for group in groups]
        sampled = [
            replace(
                futures.orders[index],
                released=releases[group[0]],
                prize=0.0,
                priority=0,
                preference_cost=0.0,
            )
            for group in groups
            for index in group
        ]
        vehicles = tuple(replace(each, distance_cost=1.0, **_UNPAID) for each in fleet.vehicles)
        driving = replace(fleet, vehicles=vehicles, objective=Objective(lateness=0.0))
        self.planner = Planner.of(
            replace(
                problem,
                fleet=fleet if own_costs else driving,
                orders=(*problem.orders, *sampled),
                fixed={},
            )
        )
        editor = self.planner.editor
        self._draft, self._catalog = editor.draft, editor.catalog
        self._nodes = np.array([editor.nodes[order.id][0] for order in sampled], np.int32)
        self.present: Sequences = self._draft.sequences()
        self.services = np.array([work_at_stops(order, fleet.service_history) for order in sampled])
        speed = fmean(each.speed_factor for each in fleet.vehicles)
        self._seconds_per_distance = _pace(problem, futures, now) / speed

    def sequences_of(self, routes: Routes) -> Sequences | None:
        """None unless all the routes can be driven."""
        self._draft.put_all({})
        feasible = [self.planner.set_route(key, steps) for key, steps in routes.items() if steps]
        return self._draft.sequences() if all(feasible) else None

    def rewind(self) -> None:
        """Leave the present plan in the planner."""
        self._draft.put_all(self.present)

    def fit_alone(self, among: Mask) -> Mask:
        """Which of these orders the present plan could take, if no other came."""
        self.rewind()
        ids = (self.futures.orders[index].id for index in np.flatnonzero(among))
        self._catalog.model.nodes["prize"][self._nodes] = inf
        fits = among.copy()
        fits[among] = [self.planner.best_insertion(key) is not None for key in ids]
        return fits

    def detours_allowed(self, price: TimePrice) -> Numbers:
        """For each order, the seconds of driving at which it is just worth its price."""
        orders = self.futures.orders
        worth = np.array([price.worth(each) for each in orders])
        pressure = np.array([price.pressure_on(each) for each in orders])
        loads = np.array([price.seconds_for_load(each) for each in orders])
        allowed: Numbers = worth / np.maximum(price.per_second * pressure, 1e-12)
        allowed -= self.services + loads
        return allowed

    def play(self, plan: Sequences, coming: Mask, allowed: Numbers | float = inf) -> Playout:
        """An order is refused if it adds more than its `allowed` seconds of driving."""
        draft, model = self._draft, self._catalog.model
        draft.put_all(plan)
        before = self._driving()
        model.nodes["prize"][self._nodes] = allowed / self._seconds_per_distance
        wanted = coming & (allowed > 0)
        for group, time in self._moments:
            if len(nodes := self._nodes[group[wanted[group]]]):
                self._drive_until(time)
                draft.insert(nodes)
        model.vehicles["fixed"] = 0
        return Playout(draft.routes.tour_of[self._nodes] != NONE, self._driving() - before)

    def _driving(self) -> float:
        return float(self._draft.routes.tours["distance"].sum()) * self._seconds_per_distance

    def _drive_until(self, time: float) -> None:
        """Fix each stop that its vehicle has set off for by then."""
        if time == -inf:
            return
        model, routes = self._catalog.model, self._draft.routes
        count = min(len(model.vehicles), len(routes.tours))
        sizes = routes.tours["size"][:count]
        stops = routes.stops[:count, 1 : sizes.max() + 1]
        set_off = stops["departure"] - stops["leg_time"] - model.nodes["service"][stops["node"]]
        begun = (set_off < time - self._catalog.epoch) & (
            np.arange(stops.shape[1]) < sizes[:, None]
        )
        model.vehicles["fixed"][:count] = begun.sum(axis=1)


def work_at_stops(order: Order, past_services: tuple[float, ...] = ()) -> float:
    usual = sum(past_services) / len(past_services) if past_services else 0.0
    return sum(
        task.setup + (usual if task.service is None else Triangle.of(task.service).expected)
        for task in (order.pickup, order.task)
        if task
    )


def _pace(problem: Problem, futures: Futures, now: float) -> float:
    """The seconds that a unit of distance takes between the sampled places, in traffic."""
    travel, orders = problem.fleet.travel, futures.orders
    pace = 1 / (travel.speed or 1.0)
    if travel.speed is None:
        points = points_of([first_place(each) for each in orders[:: 1 + len(orders) // 24]])
        distances, seconds = travel.measure(points, points)
        usable = np.isfinite(distances) & (distances > 0)
        if seconds is not None and usable.any():
            pace = float(np.median(seconds[usable] / distances[usable]))
    ends = max(now, orders[-1].released) + 1.0
    return max(1e-12, pace * (ends - now) / driven_between(now, ends, problem.fleet.traffic))
