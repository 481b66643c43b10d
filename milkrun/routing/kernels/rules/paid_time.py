"""The price of the time from leaving to returning."""

from milkrun.routing.kernels.jit import inlined
from milkrun.routing.kernels.layout import (
    EXPECTED,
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
    vehicle["time_cost"] = source.vehicle.time_cost + catalog.objective.duration
    if vehicle["time_cost"] > 0:
        vehicle["rich"] = vehicle["leaves_late"] = True
        catalog.need("summarised")


@inlined
def _cost(model: Model, routes: Routes, tour: int, size: int) -> float:
    vehicle = model.vehicles[tour]
    began = model.readies[tour, EXPECTED] if vehicle.departed else routes.timing[0].end
    return float(vehicle.time_cost * (routes.timing[size + 1].end - began))


@inlined
def pay_for(model: Model, routes: Routes, tour: int, busier: float) -> float:
    """The least that so much more driving and work costs. Waiting is paid for already."""
    return float(model.vehicles[tour].time_cost * max(0.0, busier - routes.tours[tour].waited))


RULE = RouteRule(
    vehicle={"time_cost": 0.0}, tour={"waited": 0.0}, write_vehicle=_write_vehicle, cost=_cost
)
