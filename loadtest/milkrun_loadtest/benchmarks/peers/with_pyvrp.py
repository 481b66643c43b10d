"""PyVRP with its default parameters, and loads on the same scale as times, as its reader has."""

import warnings
from typing import Any

import pyvrp
from pyvrp.stop import MaxRuntime

from milkrun.model import Problem, Step, StopKind
from milkrun_loadtest.benchmarks.peers.scaled import NEVER, Kind, Node, Prepared, Scaled, Sequences


def prepare(problem: Problem, seconds: float, seed: int) -> Prepared:
    scaled = Scaled(problem)
    visits, pickups = scaled.numbered(StopKind.VISIT), scaled.numbered(StopKind.PICKUP)
    nodes, scale = scaled.nodes, scaled.scale
    data = pyvrp.ProblemData(
        locations=[pyvrp.Location(node.place.x, node.place.y) for node in nodes],
        clients=[_client(at, nodes[at], scale) for at in visits],
        depots=[pyvrp.Depot(at) for at in range(scaled.depots)],
        vehicle_types=[_vehicle_type(kind, scaled) for kind in scaled.kinds],
        distance_matrices=[scaled.distances],
        duration_matrices=[scaled.durations],
        shipments=[
            pyvrp.Shipment(
                at,
                at + 1,
                amount=[nodes[at].load * scale],
                **_times(nodes[at], "pickup_"),
                **_times(nodes[at + 1], "delivery_"),
            )
            for at in pickups
        ],
    )

    def step(activity: Any) -> Step:
        if activity.is_depot():
            return Step(StopKind.RELOAD)
        index = activity.idx
        at = visits[index] if activity.is_client() else pickups[index] + activity.is_delivery()
        return scaled.steps([at])[0]

    def run() -> Sequences:
        with warnings.catch_warnings(action="ignore"):
            best = pyvrp.solve(data, MaxRuntime(seconds), seed, collect_stats=False).best
        free = [iter(kind.ids) for kind in scaled.kinds]
        return {
            next(free[route.vehicle_type()]): [step(activity) for activity in route][1:-1]
            for route in best.routes()
        }

    return run


def _client(at: int, node: Node, scale: int) -> Any:
    terms = {"release_time": node.released, "prize": node.prize or 0}
    return pyvrp.Client(
        at, [node.load * scale], required=node.prize is None, **terms, **_times(node)
    )


def _times(node: Node, prefix: str = "") -> dict[str, Any]:
    times = {"service_duration": node.service, "tw_early": node.opens}
    # A closing time that is left out lets PyVRP skip its time-window work.
    times |= {"tw_late": node.closes} if node.closes < NEVER else {}
    return {prefix + name: value for name, value in times.items()}


def _vehicle_type(kind: Kind, scaled: Scaled) -> Any:
    limits: dict[str, Any] = {"tw_late": kind.closes} if kind.closes < NEVER else {}
    limits |= {} if kind.max_duration is None else {"shift_duration": kind.max_duration}
    return pyvrp.VehicleType(
        len(kind.ids),
        [kind.capacity * scaled.scale],
        start_depot=kind.depot,
        end_depot=kind.depot,
        fixed_cost=kind.fixed_cost * scaled.cost_scale,
        tw_early=kind.opens,
        unit_distance_cost=round(kind.distance_cost * scaled.cost_scale),
        reload_depots=[kind.depot] * kind.reloads,
        **limits,
    )
