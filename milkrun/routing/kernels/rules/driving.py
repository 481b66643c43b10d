"""A limit on the time at the wheel, and the prices of that time and of the work at tasks.

A tour's `driving` is the least that it can take, in the lightest traffic.
"""

from math import inf

from milkrun.model import Reason
from milkrun.routing.kernels.jit import inlined, kernel
from milkrun.routing.kernels.layout import RELOAD, TOLERANCE, Model, Record, Routes
from milkrun.routing.kernels.leg_lookup import leg
from milkrun.routing.kernels.route_rule import Fields, ModelWriter, RouteRule, VehicleSource
from milkrun.routing.kernels.spans import FITS, TOO_LONG


def _write_vehicle(catalog: ModelWriter, source: VehicleSource, vehicle: Fields) -> None:
    own = source.vehicle
    if own.max_driving < inf or own.driving_cost or own.service_cost:
        vehicle["max_driving"] = own.max_driving - source.progress.driving + 2 * TOLERANCE
        vehicle["driving_cost"], vehicle["service_cost"] = own.driving_cost, own.service_cost
        vehicle["rich"] = vehicle["counts_driving"] = True
        catalog.need("summarised")


@kernel
def _at_the_wheel(model: Model, routes: Routes, tour: int, size: int) -> float:
    driving = 0.0
    for position in range(1, size + 2):
        driving += routes.timing[position].arrival - routes.timing[position].set_off
    for index in range(model.vehicles[tour].breaks):
        driving += routes.rests[index].arrival - routes.rests[index].set_off
    for index in range(routes.verdict[0].halts):
        driving += routes.halts[index].arrival - routes.halts[index].set_off
    return driving


@inlined
def _keeps_limit(model: Model, routes: Routes, tour: int, size: int, stride: float) -> int:
    limit = model.vehicles[tour].max_driving
    return TOO_LONG if limit < inf and _at_the_wheel(model, routes, tour, size) > limit else FITS


@inlined
def _cost(model: Model, routes: Routes, tour: int, size: int) -> float:
    vehicle, cost = model.vehicles[tour], 0.0
    if vehicle.driving_cost > 0:
        cost = vehicle.driving_cost * _at_the_wheel(model, routes, tour, size)
    for position in range(1, size + 1 if vehicle.service_cost > 0 else 0):
        stop = routes.timing[position]
        if model.nodes[stop.node].kind != RELOAD:
            cost += vehicle.service_cost * (stop.end - stop.start)
    return cost


@inlined
def _add_up(model: Model, routes: Routes, tour: int, first: int, last: int) -> bool:
    if model.vehicles[tour].max_driving < inf:
        summary = routes.tours[tour]
        summary.driving = 0.0
        for position in range(1, summary.size + 2):
            summary.driving += routes.stops[tour, position].leg_time
    return True


@inlined
def _too_far(model: Model, routes: Routes, tour: int, node: Record, position: int) -> bool:
    """Whether the drive to a visit breaks the limit."""
    vehicle = model.vehicles[tour]
    if vehicle.max_driving == inf:
        return False
    before, after = routes.stops[tour, position], routes.stops[tour, position + 1]
    detour = leg(model, vehicle.times, before.place, node.place)
    detour += leg(model, vehicle.times, node.place, after.place)
    detour = detour * vehicle.pace * model.settings[0].least_traffic - after.leg_time
    return bool(routes.tours[tour].driving + detour > vehicle.max_driving + TOLERANCE)


RULE = RouteRule(
    reason=Reason.VEHICLE_LIMIT,
    vehicle={"max_driving": inf, "driving_cost": 0.0, "service_cost": 0.0, "counts_driving": False},
    tour={"driving": 0.0},
    write_vehicle=_write_vehicle,
    postpone=_keeps_limit,
    delay_cost=_cost,
    rules_out=_too_far,
    refresh=_add_up,
)
