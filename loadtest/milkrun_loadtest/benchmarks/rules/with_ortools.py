"""The towns in OR-Tools' routing solver, with guided local search.

OR-Tools has no cost for work above a mean, so it is given soft limits at the means of milkrun's
plan. It has no rests by driving time either. It is given either `breaks` that are at most so far
apart, or drives that are `slower` by the share of the rests.
"""

from math import ceil, inf
from statistics import fmean
from typing import Any

import numpy as np
from ortools.constraint_solver import pywrapcp, routing_enums_pb2

from milkrun.model import Plan, Problem, Step, StopKind, Triangle
from milkrun_loadtest.benchmarks.rules.towns import DAY

LEFT_OUT = 10**7
SCATTERED = 10**6


def solve(problem: Problem, seconds: float, ours: Plan, way: str) -> dict[str, list[Step]]:
    town = _RoutingTown(problem, way)
    town.add_balance(ours)
    town.add_relations()
    town.add_rests()
    search = pywrapcp.DefaultRoutingSearchParameters()
    first = routing_enums_pb2.FirstSolutionStrategy
    search.first_solution_strategy = (
        first.PATH_CHEAPEST_ARC if way in ("arcs", "breaks") else first.PARALLEL_CHEAPEST_INSERTION
    )
    search.local_search_metaheuristic = (
        routing_enums_pb2.LocalSearchMetaheuristic.GUIDED_LOCAL_SEARCH
    )
    search.time_limit.FromMilliseconds(round(seconds * 1000))
    return town.routes(town.model.SolveWithParameters(search))


class _RoutingTown:
    """Node 0 is the depot, and node i the i-th order."""

    def __init__(self, problem: Problem, way: str) -> None:
        self.problem, self.way, orders = problem, way, problem.orders
        self.vans, self.van = range(len(problem.fleet.vehicles)), problem.fleet.vehicles[0]
        self.manager = pywrapcp.RoutingIndexManager(len(orders) + 1, len(self.vans), 0)
        self.model = model = pywrapcp.RoutingModel(self.manager)
        self.index = {each.id: self.manager.NodeToIndex(at) for at, each in enumerate(orders, 1)}
        points = np.array([(0.0, 0.0, -1), *((o.task.place.x, o.task.place.y, -1) for o in orders)])
        self.legs = problem.fleet.travel.measure(points, points)[0].astype(int)
        self.services = np.array([0, *(Triangle.of(o.task.service or 0).mode for o in orders)], int)
        model.SetArcCostEvaluatorOfAllVehicles(model.RegisterTransitMatrix(self.legs.tolist()))
        loads = model.RegisterUnaryTransitVector([0, *(int(each.load[0]) for each in orders)])
        model.AddDimension(loads, 0, int(self.van.capacity[0]), True, "load")
        pace = 1 + self.van.rest_time / self.van.rest_after if way == "slower" else 1
        times = np.ceil(self.legs * pace).astype(int) + self.services[:, None]
        self.time = self._dimension("time", times, DAY, slack=DAY)
        for order in orders:
            model.AddDisjunction([self.index[order.id]], LEFT_OUT)
            for window in order.task.windows:
                start = self.time.CumulVar(self.index[order.id])
                start.SetRange(int(window.earliest), int(window.latest))

    def _dimension(self, name: str, transits: Any, most: int, slack: int = 0) -> Any:
        matrix = self.model.RegisterTransitMatrix(transits.tolist())
        self.model.AddDimension(matrix, slack, most, not slack, name)
        return self.model.GetDimensionOrDie(name)

    def add_balance(self, ours: Plan) -> None:
        objective = self.problem.fleet.objective
        stops = np.ones_like(self.legs)
        stops[0] = 0
        works = [r.distance + sum(s.end - s.start for s in r.stops) for r in ours.routes]
        for name, weight, transits, shares in (
            ("stops", objective.balance_stops, stops, [len(r.stops) for r in ours.routes]),
            ("work", objective.balance_time, self.legs + self.services[:, None], works),
        ):
            if weight:
                dimension, mean = self._dimension(name, transits, DAY), ceil(fmean(shares))
                for van in self.vans:
                    dimension.SetCumulVarSoftUpperBound(self.model.End(van), mean, int(weight))

    def add_relations(self) -> None:
        orders, solver = self.problem.orders, self.model.solver()
        starts = {key: self.time.CumulVar(index) for key, index in self.index.items()}
        services = dict(zip(self.index, self.services[1:].tolist(), strict=True))
        for group in sorted({order.group for order in orders} - {""}):
            members = [self.index[order.id] for order in orders if order.group == group]
            self.model.AddSoftSameVehicleConstraint(members, SCATTERED)
        for order in orders:
            if order.together_with:
                solver.Add(starts[order.id] == starts[order.together_with])
            for key in order.after:
                solver.Add(starts[order.id] >= starts[key] + services[key] + int(order.min_gap))
                solver.Add(starts[order.id] <= starts[key] + services[key] + int(order.max_gap))

    def add_rests(self) -> None:
        van = self.van
        if van.max_driving < inf:
            self._dimension("driving", self.legs, int(van.max_driving))
        if self.way != "breaks":
            return
        nodes = map(self.manager.IndexToNode, range(self.model.Size()))
        visits, length = self.services[list(nodes)].tolist(), int(van.rest_time)
        for number in self.vans:
            rests = [
                self.model.solver().FixedDurationIntervalVar(0, DAY, length, False, f"{number} {n}")
                for n in range(int(DAY // van.rest_after))
            ]
            self.time.SetBreakIntervalsOfVehicle(rests, number, visits)
            self.time.SetBreakDistanceDurationOfVehicle(int(van.rest_after), length, number)

    def routes(self, found: Any) -> dict[str, list[Step]]:
        routes: dict[str, list[Step]] = {}
        for number, vehicle in enumerate(self.problem.fleet.vehicles if found else ()):
            index = self.model.Start(number)
            while not self.model.IsEnd(index := found.Value(self.model.NextVar(index))):
                order = self.problem.orders[self.manager.IndexToNode(index) - 1]
                routes.setdefault(vehicle.id, []).append(Step(StopKind.VISIT, order.id))
        return routes
