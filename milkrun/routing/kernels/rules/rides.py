"""A limit on the time from the end of a shipment's pickup to the start of its delivery."""

from math import inf

from milkrun.model import Reason
from milkrun.routing.kernels.jit import inlined
from milkrun.routing.kernels.layout import (
    DELIVERY,
    Model,
    Routes,
)
from milkrun.routing.kernels.route_rule import (
    Fields,
    ModelWriter,
    NodeSource,
    RouteRule,
)
from milkrun.routing.kernels.spans import FITS, shorten


def _write_node(catalog: ModelWriter, source: NodeSource, node: Fields) -> None:
    limit, ties = source.order.max_ride, source.ties
    if ties.picked_up is not None:
        node["latest"] = min(node["latest"], catalog.limit(ties.picked_up + limit))
    if limit < inf and not ties.aboard:
        node["max_ride"], node["rich"] = limit, True
        catalog.need("rides")


@inlined
def _postpone_pickups(model: Model, routes: Routes, tour: int, size: int, stride: float) -> int:
    outcome = FITS
    for position in range(2, size + 1 if model.settings[0].rides else 0):
        node, pickup = model.nodes[routes.timing[position].node], position
        if node.max_ride == inf or node.kind != DELIVERY:
            continue
        while pickup > 0 and routes.timing[pickup].node != node.partner:
            pickup -= 1
        if pickup:
            routes.state[0].work += position - pickup
            outcome |= shorten(model, routes, pickup, position, node.max_ride, stride)
    return outcome


RULE = RouteRule(
    reason=Reason.RIDE_TIME,
    settings={"rides": False},
    node={"max_ride": inf},
    write_node=_write_node,
    postpone=_postpone_pickups,
)
