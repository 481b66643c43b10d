"""A limit on the time from leaving to returning. A tour's `busy` time is its driving and work."""

from math import inf

from milkrun.model import Reason
from milkrun.routing.kernels.jit import inlined
from milkrun.routing.kernels.layout import (
    TOLERANCE,
    Model,
    Record,
    Routes,
)
from milkrun.routing.kernels.leg_lookup import leg
from milkrun.routing.kernels.route_rule import (
    Fields,
    ModelWriter,
    RouteRule,
    VehicleSource,
)
from milkrun.routing.kernels.spans import shorten


def _write_vehicle(catalog: ModelWriter, source: VehicleSource, vehicle: Fields) -> None:
    limit, departed = source.vehicle.max_duration, source.progress.departed
    if departed is not None:
        vehicle["latest"] = min(vehicle["latest"], catalog.limit(departed + limit))
    elif limit < inf:
        vehicle["max_duration"] = limit
        catalog.need("timed")


@inlined
def _postpone_departure(model: Model, routes: Routes, tour: int, size: int, stride: float) -> int:
    return shorten(model, routes, 0, size + 1, model.vehicles[tour].max_duration, stride)


@inlined
def _may_leave_late(model: Model, tour: int) -> bool:
    """Whether keeping the limit depends on when the tour sets out."""
    return bool(model.vehicles[tour].max_duration < inf and model.settings[0].openings)


@inlined
def _set_time_home(model: Model, routes: Routes, tour: int, size: int) -> None:
    """With nothing to wait for, the limit is a time to be home by."""
    vehicle, end = model.vehicles[tour], routes.stops[tour, size + 1]
    if not (model.settings[0].openings or model.settings[0].summarised or vehicle.rich):
        end.latest_start = min(end.latest_start, vehicle.ready + vehicle.max_duration + TOLERANCE)


@inlined
def _keeps_duration(model: Model, routes: Routes, tour: int, first: int, last: int) -> bool:
    stops, summary = routes.stops[tour], routes.tours[tour]
    if summary.size == 0 or not _may_leave_late(model, tour):
        summary.busy = 0.0
        return True
    home = stops[summary.size + 1]
    busy = home.leg_time
    for position in range(1, summary.size + 1):
        busy += stops[position].leg_time + model.nodes[stops[position].node].service
    summary.busy = busy
    leaves = stops[1].latest_start - stops[1].leg_time
    returns = stops[summary.size].departure + home.leg_time
    return bool(max(busy, returns - leaves) <= model.vehicles[tour].max_duration + TOLERANCE)


@inlined
def _lasts_too_long(model: Model, routes: Routes, tour: int, node: Record, position: int) -> bool:
    """Whether a visit after this position breaks the duration limit, whenever the tour leaves."""
    if not _may_leave_late(model, tour):
        return False
    vehicle, summary, stops = model.vehicles[tour], routes.tours[tour], routes.stops[tour]
    before, after = stops[position], stops[position + 1]
    pace = vehicle.pace * model.settings[0].least_traffic
    inward = leg(model, vehicle.times, before.place, node.place) * pace
    outward = leg(model, vehicle.times, node.place, after.place) * pace + node.service
    busy = summary.busy + inward + outward - after.leg_time
    limit = vehicle.max_duration + TOLERANCE / 2
    if busy > limit:
        return True
    returns = max(before.departure + inward, node.earliest) + outward
    for later in range(position + 1, summary.size + 1):
        passed = model.nodes[stops[later].node]
        returns = max(returns, passed.earliest) + passed.service + stops[later + 1].leg_time
    leaves = min(node.latest, after.latest_start - outward) - inward
    for earlier in range(position, 0, -1):
        passed = model.nodes[stops[earlier].node]
        leaves = min(passed.latest, leaves - passed.service) - stops[earlier].leg_time
    return bool(returns - leaves > limit)


RULE = RouteRule(
    reason=Reason.VEHICLE_LIMIT,
    vehicle={"max_duration": inf},
    tour={"busy": 0.0},
    write_vehicle=_write_vehicle,
    postpone=_postpone_departure,
    rules_out=_lasts_too_long,
    doubts_shipments=_may_leave_late,
    reset=_set_time_home,
    refresh=_keeps_duration,
)
