"""Orders that must be the first or the last of their route. Reloads do not count."""

from milkrun.model import Reason, StopKind
from milkrun.routing.kernels.jit import inlined
from milkrun.routing.kernels.layout import RELOAD, Model, Routes
from milkrun.routing.kernels.route_rule import (
    Fields,
    ModelWriter,
    NodeSource,
    RouteRule,
    VehicleSource,
)


def _write_node(catalog: ModelWriter, source: NodeSource, node: Fields) -> None:
    node["leads"] = source.order.first_stop and source.kind is not StopKind.DELIVERY
    node["trails"] = source.order.last_stop and source.kind is not StopKind.PICKUP
    if node["leads"] or node["trails"]:
        node["rich"] = True
        catalog.need("route_ends")


def _write_vehicle(catalog: ModelWriter, source: VehicleSource, vehicle: Fields) -> None:
    vehicle["begun"] = source.progress.stops > 0
    if source.progress.finished:
        vehicle["finished"] = vehicle["rich"] = True
        catalog.need("route_ends")


@inlined
def _out_of_turn(model: Model, routes: Routes, tour: int, size: int) -> bool:
    """A vehicle that has made its last stop may still deliver what it has on board."""
    vehicle = model.vehicles[tour]
    begun, ended = vehicle.begun, False
    for position in range(1, size + 1 if model.settings[0].route_ends else 0):
        node = model.nodes[routes.timing[position].node]
        if node.kind != RELOAD:
            if ended or (begun and node.leads) or (vehicle.finished and not node.aboard):
                return True
            begun, ended = True, node.trails
    return False


RULE = RouteRule(
    reason=Reason.RELATION,
    settings={"route_ends": False},
    node={"leads": False, "trails": False},
    vehicle={"begun": False, "finished": False},
    write_node=_write_node,
    write_vehicle=_write_vehicle,
    test=_out_of_turn,
)
