"""Last in, first out: a shipment is delivered only when none that was loaded later is on board."""

from milkrun.model import Reason
from milkrun.routing.kernels.jit import inlined
from milkrun.routing.kernels.layout import DELIVERY, NONE, PICKUP, Model, Routes
from milkrun.routing.kernels.route_rule import (
    Fields,
    ModelWriter,
    NodeSource,
    RouteRule,
    VehicleSource,
)


def _write_node(catalog: ModelWriter, source: NodeSource, node: Fields) -> None:
    node["depth"] = source.ties.depth


def _write_vehicle(catalog: ModelWriter, source: VehicleSource, vehicle: Fields) -> None:
    if source.vehicle.last_in_first_out:
        vehicle["stacks"] = vehicle["rich"] = True


@inlined
def _buried(model: Model, routes: Routes, tour: int, size: int) -> bool:
    """The stack is a chain of positions: a pickup's `mark` is that of the one beneath it."""
    top, depth = 0, 2**31
    for position in range(1, size + 1 if model.vehicles[tour].stacks else 0):
        stop = routes.timing[position]
        node = model.nodes[stop.node]
        if node.kind == PICKUP:
            stop.mark, top = top, position
        elif node.kind == DELIVERY and node.partner == NONE:
            if top or node.depth > depth:
                return True
            depth = node.depth
        elif node.kind == DELIVERY:
            if top == 0 or routes.timing[top].node != node.partner:
                return True
            top = routes.timing[top].mark
    return False


RULE = RouteRule(
    reason=Reason.INCOMPATIBLE,
    node={"depth": NONE},
    vehicle={"stacks": False},
    write_node=_write_node,
    write_vehicle=_write_vehicle,
    test=_buried,
)
