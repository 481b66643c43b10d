"""Limits on a route's distance, stops and reloads, less what the vehicle has spent of them."""

from math import inf

from milkrun.model import Reason
from milkrun.routing.kernels.jit import inlined
from milkrun.routing.kernels.layout import (
    NONE,
    RELOAD,
    TOLERANCE,
    Model,
    Record,
    Routes,
)
from milkrun.routing.kernels.route_rule import (
    Fields,
    ModelWriter,
    RouteRule,
    VehicleSource,
)

_UNLIMITED = 2**30


def _left(limit: int | None, spent: int) -> int:
    return _UNLIMITED if limit is None else max(0, min(limit - spent, _UNLIMITED))


def _write_vehicle(catalog: ModelWriter, source: VehicleSource, vehicle: Fields) -> None:
    limits, spent = source.vehicle, source.progress
    vehicle["max_distance"] = limits.max_distance - spent.distance + TOLERANCE
    vehicle["max_stops"] = _left(limits.max_stops, spent.stops)
    vehicle["max_reloads"] = _left(limits.max_reloads, spent.reloads)


@inlined
def _exceeded(model: Model, routes: Routes, tour: int, size: int) -> bool:
    vehicle, reloads = model.vehicles[tour], 0
    for position in range(1, size + 1 if size > min(vehicle.max_stops, vehicle.max_reloads) else 0):
        reloads += model.nodes[routes.timing[position].node].kind == RELOAD
    too_many = size - reloads > vehicle.max_stops or reloads > vehicle.max_reloads
    return bool(too_many or routes.verdict[0].distance > vehicle.max_distance)


@inlined
def _is_full(model: Model, routes: Routes, tour: int, node: Record) -> bool:
    tasks = 1 if node.partner == NONE else 2
    return bool(routes.tours[tour].tasks + tasks > model.vehicles[tour].max_stops)


@inlined
def _spare_distance(model: Model, routes: Routes, tour: int) -> float:
    return float(model.vehicles[tour].max_distance - routes.tours[tour].distance)


@inlined
def _kept(model: Model, routes: Routes, tour: int, first: int, last: int) -> bool:
    vehicle, summary = model.vehicles[tour], routes.tours[tour]
    short_enough = summary.distance <= vehicle.max_distance + TOLERANCE
    return bool(short_enough and summary.tasks <= vehicle.max_stops)


RULE = RouteRule(
    reason=Reason.VEHICLE_LIMIT,
    vehicle={"max_distance": inf, "max_stops": 0, "max_reloads": 0},
    write_vehicle=_write_vehicle,
    test=_exceeded,
    is_full=_is_full,
    spare_distance=_spare_distance,
    refresh=_kept,
)
