"""The price of customers' time: lateness past a soft close, and waiting since the release."""

from math import inf

from milkrun.routing.kernels.jit import inlined
from milkrun.routing.kernels.layout import (
    PICKUP,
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
    order = source.order
    node["lateness_weight"] = order.lateness_weight or 0.0
    if order.lateness_weight is not None and node["latest"] < inf:
        node["latest"] = catalog.limit(source.task.windows[-1].latest + order.max_lateness)
        node["rich"] = True
        catalog.need("soft_windows")
        catalog.need("summarised")


def _write_vehicle(catalog: ModelWriter, source: VehicleSource, vehicle: Fields) -> None:
    if catalog.objective.waiting > 0:
        vehicle["rich"] = True
        catalog.need("summarised")


@inlined
def delay_cost_at(model: Model, node: Record, start: float) -> float:
    settings, cost = model.settings[0], 0.0
    if start > node.due:
        cost += settings.lateness_weight * node.lateness_weight * (start - node.due)
    if settings.waiting_weight and node.kind != PICKUP and node.kind != RELOAD:
        cost += settings.waiting_weight * (start - node.released)
    return cost


@inlined
def _cost(model: Model, routes: Routes, tour: int, size: int) -> float:
    settings, cost = model.settings[0], 0.0
    for position in range(1, size + 1 if settings.soft_windows or settings.waiting_weight else 0):
        stop = routes.timing[position]
        cost += delay_cost_at(model, model.nodes[stop.node], stop.start)
    return cost


@inlined
def _slack(model: Model, routes: Routes, tour: int, size: int) -> float:
    """Where waiting costs, only the time spent standing before the first task is free."""
    for position in range(1, size + 1 if model.settings[0].waiting_weight else 0):
        if model.nodes[routes.timing[position].node].kind != RELOAD:
            return float(routes.timing[position].waited)
    return inf


RULE = RouteRule(
    settings={"soft_windows": False},
    weights=("lateness", "waiting"),
    node={"lateness_weight": 0.0},
    write_node=_write_node,
    write_vehicle=_write_vehicle,
    slack=_slack,
    delay_cost=_cost,
)
