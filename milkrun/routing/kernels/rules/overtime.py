"""Returning after the end of the shift: for how long that is allowed, and its price."""

from math import inf

from milkrun.routing.kernels.jit import inlined
from milkrun.routing.kernels.layout import Model, Routes
from milkrun.routing.kernels.route_rule import Fields, ModelWriter, RouteRule, VehicleSource


def _write_vehicle(catalog: ModelWriter, source: VehicleSource, vehicle: Fields) -> None:
    ends, price = source.vehicle.shift.latest, source.vehicle.overtime_cost
    if vehicle["latest"] == inf:
        return
    vehicle["latest"] = catalog.limit(ends + source.vehicle.max_overtime)
    if price > 0:
        vehicle["shift_end"], vehicle["overtime_cost"] = ends - catalog.epoch, price
        vehicle["rich"] = True
        catalog.need("summarised")


@inlined
def _cost(model: Model, routes: Routes, tour: int, size: int) -> float:
    vehicle, returns = model.vehicles[tour], routes.timing[size + 1].end
    if returns <= vehicle.shift_end:
        return 0.0
    return float(vehicle.overtime_cost * (returns - vehicle.shift_end))


RULE = RouteRule(
    vehicle={"shift_end": inf, "overtime_cost": 0.0},
    write_vehicle=_write_vehicle,
    delay_cost=_cost,
)
