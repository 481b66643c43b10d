"""When depot goods come on board: at the start or at a reload, and not before their release.

A reload is a node of its own, which insertion adds and ruin drops. A `sealed` vehicle has left the
depot, so it takes no more depot goods before a reload.
"""

import numpy as np

from milkrun.model import Reason
from milkrun.routing.kernels.jit import inlined
from milkrun.routing.kernels.layout import (
    RELOAD,
    Model,
    Record,
    Routes,
)
from milkrun.routing.kernels.route_rule import (
    Fields,
    ModelWriter,
    NodeSource,
    RouteRule,
    VehicleSource,
)


def _write_node(catalog: ModelWriter, source: NodeSource, node: Fields) -> None:
    if node["depot_goods"] and node["released"] > 0:
        catalog.need("summarised")
        catalog.need("late_goods")


def _write_vehicle(catalog: ModelWriter, source: VehicleSource, vehicle: Fields) -> None:
    vehicle["sealed"] = vehicle["departed"] and not (source.progress.loading or vehicle["stocked"])
    vehicle["reloads"] = len(source.vehicle.reloads)
    if source.vehicle.reloads:
        catalog.need("summarised")
    if source.vehicle.shift.earliest < catalog.epoch:
        catalog.need("late_goods")  # for a vehicle that is ready so early, any goods may be


@inlined
def _left_for_good(model: Model, node: Record, tour: int) -> bool:
    vehicle = model.vehicles[tour]
    return bool(vehicle.sealed and node.depot_goods and vehicle.reloads == 0)


@inlined
def _not_loaded(model: Model, routes: Routes, tour: int, size: int) -> bool:
    """Also holds each trip back until its goods are released."""
    vehicle, timing = model.vehicles[tour], routes.timing
    if vehicle.stocked or not (model.settings[0].late_goods or vehicle.sealed):
        return False
    loaded_at, missing = 0, False
    for position in range(1, size + 1):
        node = model.nodes[timing[position].node]
        if node.kind == RELOAD:
            loaded_at = position
        elif node.depot_goods:
            timing[loaded_at].floor = max(timing[loaded_at].floor, node.released)
            missing |= loaded_at == 0 and vehicle.sealed
    return missing


RULE = RouteRule(
    reason=Reason.NOT_LOADED,
    settings={"late_goods": False},
    vehicle={"reloads": 0, "sealed": False},
    vehicle_tables={"reloads": np.zeros((0, 1), np.int32)},  # [vehicle, reload] -> node
    write_node=_write_node,
    write_vehicle=_write_vehicle,
    test=_not_loaded,
    bars=_left_for_good,
)
