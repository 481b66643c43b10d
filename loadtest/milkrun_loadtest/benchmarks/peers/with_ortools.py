"""OR-Tools' routing solver with guided local search, and matrices in place of Python callbacks."""

from typing import Any

import numpy as np
from ortools.constraint_solver import pywrapcp, routing_enums_pb2

from milkrun.model import Problem, StopKind
from milkrun_loadtest.benchmarks.peers.scaled import NEVER, Kind, Prepared, Scaled, Sequences


def first_solution(scaled: Scaled) -> str:
    if scaled.has_pairs:
        return "LOCAL_CHEAPEST_INSERTION"
    if len(scaled.kinds) == 1 and (len(scaled.nodes) > 300 or not scaled.has_windows):
        return "SAVINGS"
    return "PARALLEL_CHEAPEST_INSERTION"


def prepare(problem: Problem, seconds: float, seed: int) -> Prepared:
    scaled = Scaled(problem)
    fleet = [(name, kind) for kind in scaled.kinds for name in kind.ids]
    kinds = [kind for _, kind in fleet]
    depots = [kind.depot for kind in kinds]
    manager = pywrapcp.RoutingIndexManager(len(scaled.nodes), len(fleet), depots, depots)
    model = pywrapcp.RoutingModel(manager)
    _add_costs(model, scaled, kinds)
    _add_loads(model, scaled, kinds)
    if scaled.has_windows or any(kind.closes < NEVER for kind in kinds):
        _add_times(model, manager, scaled, kinds)
    if len(scaled.kinds) > 1:
        # A tight fleet defeats every first solution unless stops can be left out for a while.
        dearest = max(k.fixed_cost + 2 * k.distance_cost * scaled.distances.max() for k in kinds)
        for at in scaled.numbered(StopKind.VISIT):
            model.AddDisjunction([manager.NodeToIndex(at)], int(100 * dearest * scaled.cost_scale))
    search = pywrapcp.DefaultRoutingSearchParameters()
    strategies = routing_enums_pb2.FirstSolutionStrategy
    search.first_solution_strategy = getattr(strategies, first_solution(scaled))
    search.local_search_metaheuristic = (
        routing_enums_pb2.LocalSearchMetaheuristic.GUIDED_LOCAL_SEARCH
    )
    search.time_limit.FromMilliseconds(round(seconds * 1000))
    model.solver().ReSeed(seed)

    def run() -> Sequences:
        found = model.SolveWithParameters(search)
        routes = {}
        for number, (name, _) in enumerate(fleet if found else ()):
            positions, index = [], model.Start(number)
            while not model.IsEnd(index := found.Value(model.NextVar(index))):
                positions.append(manager.IndexToNode(index))
            routes[name] = scaled.steps(positions)
        return routes

    return run


def _add_costs(model: Any, scaled: Scaled, kinds: list[Kind]) -> None:
    tables = {
        cost: model.RegisterTransitMatrix(
            (scaled.distances * round(cost * scaled.cost_scale)).tolist()
        )
        for cost in {kind.distance_cost for kind in kinds}
    }
    for number, kind in enumerate(kinds):
        model.SetArcCostEvaluatorOfVehicle(tables[kind.distance_cost], number)
        model.SetFixedCostOfVehicle(kind.fixed_cost * scaled.cost_scale, number)


def _add_loads(model: Any, scaled: Scaled, kinds: list[Kind]) -> None:
    dropped = set(scaled.numbered(StopKind.DELIVERY))
    changes = [-node.load if at in dropped else node.load for at, node in enumerate(scaled.nodes)]
    capacities = [kind.capacity for kind in kinds]
    model.AddDimensionWithVehicleCapacity(
        model.RegisterUnaryTransitVector(changes), 0, capacities, True, "load"
    )


def _add_times(model: Any, manager: Any, scaled: Scaled, kinds: list[Kind]) -> None:
    services = np.array([node.service for node in scaled.nodes])
    transits = model.RegisterTransitMatrix((scaled.durations + services[:, None]).tolist())
    horizon = max(kind.closes for kind in kinds)
    model.AddDimension(transits, horizon if scaled.has_windows else 0, horizon, False, "time")
    time = model.GetDimensionOrDie("time")
    for at, node in enumerate(scaled.nodes):
        if node.step:
            time.CumulVar(manager.NodeToIndex(at)).SetRange(node.opens, min(node.closes, horizon))
    for number, kind in enumerate(kinds):
        for index in (model.Start(number), model.End(number)):
            time.CumulVar(index).SetRange(kind.opens, kind.closes)
        if kind.max_duration is not None:
            time.SetSpanUpperBoundForVehicle(kind.max_duration, number)
    for at in scaled.numbered(StopKind.PICKUP):
        pickup, delivery = manager.NodeToIndex(at), manager.NodeToIndex(at + 1)
        model.AddPickupAndDelivery(pickup, delivery)
        model.solver().Add(model.VehicleVar(pickup) == model.VehicleVar(delivery))
        model.solver().Add(time.CumulVar(pickup) <= time.CumulVar(delivery))
