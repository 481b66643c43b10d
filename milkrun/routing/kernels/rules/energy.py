"""The price of energy: each leg's distance times the weight of the vehicle and its load."""

from math import inf

from milkrun.routing.kernels.jit import inlined, kernel
from milkrun.routing.kernels.layout import (
    RELOAD,
    VISIT,
    Model,
    Routes,
)
from milkrun.routing.kernels.leg_lookup import leg
from milkrun.routing.kernels.route_rule import (
    Fields,
    ModelWriter,
    NodeSource,
    RouteRule,
    VehicleSource,
)
from milkrun.routing.kernels.rules.capacity import ABOARD, COLLECTED, DROP, REFILL, STOCK, TAKE


def _write_node(catalog: ModelWriter, source: NodeSource, node: Fields) -> None:
    node["saves"] |= catalog.objective.energy > 0 and source.ties.aboard


def _write_vehicle(catalog: ModelWriter, source: VehicleSource, vehicle: Fields) -> None:
    if weight := catalog.objective.energy:
        vehicle["distance_cost"] += source.vehicle.tare * weight
        vehicle["rich"] = True
        vehicle["saves"] |= vehicle["stocked"] or vehicle["reloads"] > 0  # a stop can lighten it


@kernel
def _haulage(model: Model, routes: Routes, tour: int, size: int) -> float:
    """The sum over legs of distance times load, in the first dimension."""
    vehicle, holds = model.vehicles[tour], model.holds[tour]
    loose = holds[COLLECTED, 0] + holds[STOCK, 0]  # what a reload replaces
    addressed = holds[ABOARD, 0]
    hauled = trip = 0.0
    for position in range(1, size + 2):
        stop = routes.timing[position]
        distance = leg(model, vehicle.distances, routes.timing[position - 1].place, stop.place)
        hauled += distance * (loose + addressed)
        trip += distance
        if position > size:
            break
        node = model.nodes[stop.node]
        if node.kind == RELOAD:
            loose, trip = holds[REFILL, 0], 0.0
            continue
        dropped, taken = model.amounts[stop.node, DROP, 0], model.amounts[stop.node, TAKE, 0]
        if not node.depot_goods:
            addressed -= dropped
        elif vehicle.stocked:
            loose -= dropped
        else:
            hauled += trip * dropped
        if node.kind == VISIT:
            loose += taken
        else:
            addressed += taken
    return float(hauled)


@inlined
def _cost(model: Model, routes: Routes, tour: int, size: int) -> float:
    weight: float = model.settings[0].energy_weight
    if weight == 0 or routes.verdict[0].distance == inf:
        return 0.0
    return weight * _haulage(model, routes, tour, size)


RULE = RouteRule(
    weights=("energy",), write_node=_write_node, write_vehicle=_write_vehicle, cost=_cost
)
