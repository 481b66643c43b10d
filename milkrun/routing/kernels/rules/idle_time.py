"""The price of standing between an arrival and the start of work, or of a break."""

from milkrun.routing.kernels.jit import inlined
from milkrun.routing.kernels.layout import (
    Model,
    Routes,
)
from milkrun.routing.kernels.route_rule import (
    Fields,
    ModelWriter,
    RouteRule,
    VehicleSource,
)


def _write_vehicle(catalog: ModelWriter, source: VehicleSource, vehicle: Fields) -> None:
    if catalog.objective.idle > 0:
        vehicle["rich"] = vehicle["saves"] = vehicle["leaves_late"] = True


@inlined
def _cost(model: Model, routes: Routes, tour: int, size: int) -> float:
    return float(model.settings[0].idle_weight * routes.timing[size + 1].waited)


RULE = RouteRule(weights=("idle",), write_vehicle=_write_vehicle, cost=_cost)
