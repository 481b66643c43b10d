"""A day's result in the shape that `static/day.js` describes."""

from collections.abc import Iterator
from dataclasses import astuple
from math import inf, isfinite
from typing import Any

from milkrun.console.roads import road
from milkrun.model import Place, Stop, StopKind, Travel, Vehicle, Window
from milkrun.model.details import Details
from milkrun.reports import Day, OrderResult
from milkrun.scenario import DisruptionKind
from milkrun.travel.drives import leg

_LAST_TASKS = (StopKind.VISIT, StopKind.DELIVERY)


def recording(day: Day) -> dict[str, Any]:
    fleet = day.scenario.fleet
    results = {result.order.id: result for result in day.orders}
    vehicles = {vehicle.id: vehicle for vehicle in fleet.vehicles}
    # A vehicle that joined during the day is known only by its routes and its driver.
    drivers = {d.joining.id: d.joining.details for d in day.scenario.disruptions if d.joining}
    for name in (route.vehicle for route in day.routes):
        vehicles.setdefault(name, Vehicle(name, details=drivers.get(name, ())))
    used = {route.vehicle for route in day.routes if route.stops}
    ends: dict[str, float] = {}
    for stop in (stop for route in day.routes for stop in route.stops):
        ends[stop.order] = max(stop.end, ends.get(stop.order, stop.end))
    return {
        "fleet": {
            "name": day.scenario.name,
            "driven": day.driven,
            "geographic": fleet.geographic,
            "origin": fleet.origin,
            "timeZone": fleet.time_zone,
            "distance": sum(route.distance for route in day.routes),
        },
        "vehicles": [
            {
                "id": vehicle.id,
                "start": _point(vehicle.start),
                "shift": _window(vehicle.shift),
                "status": "active",
                "estimated": getattr(_travel_of(day, vehicle), "degraded", False),
                "brokeDown": _breakdown_time(day, vehicle),
                "stops": list(_stops(day, vehicle, results)),
                **_given(details=vehicle.details),
            }
            for vehicle in sorted(vehicles.values(), key=lambda each: each.id not in used)
        ],
        "orders": [_order(result, ends.get(result.order.id)) for result in day.orders],
    }


def _travel_of(day: Day, vehicle: Vehicle) -> Travel:
    fleet = day.scenario.fleet
    return fleet.profiles.get(vehicle.profile, fleet.travel)


def _breakdown_time(day: Day, vehicle: Vehicle) -> float | None:
    """None for a vehicle that never broke down, or that drove again afterwards."""
    own = [stop for route in day.routes if route.vehicle == vehicle.id for stop in route.stops]
    last_left = max((stop.set_off for stop in own), default=-inf)
    times = [
        each.time
        for each in day.scenario.disruptions
        if (each.kind, each.vehicle) == (DisruptionKind.BREAKDOWN, vehicle.id)
    ]
    return min((time for time in times if time >= last_left), default=None) if day.driven else None


def _stops(day: Day, vehicle: Vehicle, results: dict[str, OrderResult]) -> Iterator[dict[str, Any]]:
    """All of a vehicle's rounds, each ending with the drive home."""
    travel, broke_down = _travel_of(day, vehicle), _breakdown_time(day, vehicle)
    here = vehicle.start

    def drive_to(place: Place | None) -> dict[str, Any]:
        nonlocal here
        between = road(travel, here, place) if here and place else []
        here = place or here
        return {"place": _point(place)} | ({"road": between} if between else {})

    for number, route in enumerate(day.routes):
        if route.vehicle != vehicle.id or not route.stops:
            continue
        for position, stop in enumerate(route.stops):
            fruitless = (number, position) in day.fruitless
            yield _stop(stop, results.get(stop.order), fruitless) | drive_to(stop.place)
        left, home = route.stops[-1].end, route.returned
        if vehicle.end and left < home and home != broke_down:
            left = max(left, home - _longest_drive_home(day, vehicle, here))
            times = {"setOff": left, "arrival": home, "start": home, "end": home}
            yield {"kind": "home", "order": "", **times, **drive_to(vehicle.end)}


def _longest_drive_home(day: Day, vehicle: Vehicle, last: Place | None) -> float:
    """A route does not say when its vehicle stopped waiting for orders and turned home."""
    scenario = day.scenario
    jams = [each.factor for each in scenario.disruptions if each.kind is DisruptionKind.TRAFFIC]
    slowest = max([1.0, *jams, *(period.factor for period in scenario.fleet.traffic)])
    return slowest * leg(scenario.fleet, vehicle, last, vehicle.end)[1] if day.driven else inf


def _stop(stop: Stop, result: OrderResult | None, fruitless: bool) -> dict[str, Any]:
    last = result if stop.kind in _LAST_TASKS and not fruitless else None
    return {
        "kind": stop.kind.value,
        "order": stop.order,
        "setOff": stop.set_off,
        "arrival": stop.arrival,
        "start": stop.start,
        "end": stop.end,
        "lateness": last.lateness if last else stop.lateness,
        "promise": _window(last.promise) if last else None,
        "eta": astuple(last.eta) if last and last.eta else None,
        "fruitless": fruitless,
    }


def _order(result: OrderResult, last_visit: float | None) -> dict[str, Any]:
    order = result.order
    return {
        "id": order.id,
        "place": _point(order.task.place),
        "windows": [_window(window) for window in order.task.windows],
        "released": order.released,
        "decided": result.decided,
        "status": result.status.value,
        "reason": result.reason,
        "vehicle": result.vehicle,
        "pinned": order.vehicle is not None,
        "promise": _window(result.promise),
        "started": result.start,
        "closed": last_visit if result.start is not None else result.closed,
        "lateness": result.lateness,
        **_given(details=order.details, taskDetails=order.task.details),
        **_given(pickupDetails=order.pickup.details if order.pickup else ()),
    }


def _given(**details: Details) -> dict[str, Details]:
    return {name: pairs for name, pairs in details.items() if pairs}


def _point(place: Place | None) -> tuple[float, float] | None:
    return None if place is None else (place.x, place.y)


def _window(window: Window | None) -> tuple[float, float | None] | None:
    if window is None:
        return None
    earliest = window.earliest if isfinite(window.earliest) else 0.0
    return earliest, window.latest if isfinite(window.latest) else None
