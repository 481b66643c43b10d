"""A day as JSON."""

from dataclasses import asdict
from typing import Any

from milkrun.checker.rosters import Rosters
from milkrun.formats.results.units import written_place, written_time
from milkrun.model import Order, OrderPart, Place, Route, StopKind, Vehicle
from milkrun.reports import Day, OrderResult, summarise
from milkrun.scenario import Scenario
from milkrun.travel import estimates

FORMAT_VERSION = 1


def day_document(day: Day) -> dict[str, Any]:
    shares = {each.share.id: each.share for each in day.carried() if each.share}
    given = {order.id: order for order in day.scenario.orders} if day.scenario.disruptions else {}
    return {
        "version": FORMAT_VERSION,
        "name": day.scenario.name,
        "driven": day.driven,
        **({"drivers": asdict(day.scenario.drivers)} if day.scenario.drivers.careless else {}),
        "summary": asdict(summarise(day)),
        "orders": [
            _order(day.scenario, result) | _change(result.order, given) for result in day.orders
        ],
        "routes": [_route(day, number, route, shares) for number, route in enumerate(day.routes)],
    }


def _order(scenario: Scenario, result: OrderResult) -> dict[str, Any]:
    order = result.order
    entry: dict[str, Any] = {
        "id": order.id,
        "released": written_time(scenario, order.released),
        "status": result.status.value,
        "reason": result.reason and result.reason.value,
        "vehicle": result.vehicle or None,
    }
    for key, seconds in (
        ("revealed", scenario.revealed.get(order.id)),
        ("decided", result.decided),
    ):
        if seconds is not None:
            entry[key] = written_time(scenario, seconds)
    for key, holder in (
        ("details", order),
        ("task_details", order.task),
        ("pickup_details", order.pickup),
    ):
        if holder and holder.details:
            entry[key] = dict(holder.details)
    if result.inferred:
        entry["inferred"] = True
    if promise := result.promise:
        entry["promise"] = [written_time(scenario, at) for at in (promise.earliest, promise.latest)]
    if result.parts:
        entry["parts"] = [
            {
                "id": each.share.id,
                **_amounts(each.share),
                "status": each.status.value,
                "reason": each.reason and each.reason.value,
                "vehicle": each.vehicle or None,
                **({"inferred": True} if each.inferred else {}),
            }
            for each in result.parts
            if each.share
        ]
    return entry


def _change(order: Order, given: dict[str, Order]) -> dict[str, Any]:
    """The order as it last read, which a check of the day needs."""
    if order == given.get(order.id, order):
        return {}
    from google.protobuf.json_format import MessageToDict

    from milkrun.v1 import model_pb2
    from milkrun.wire.codec import encode

    return {
        "changed": MessageToDict(encode(order, model_pb2.Order), preserving_proto_field_name=True)
    }


def _amounts(part: OrderPart) -> dict[str, list[float]]:
    return {"load": list(part.load)} | ({"collect": list(part.collect)} if part.collect else {})


def _route(day: Day, number: int, route: Route, shares: dict[str, OrderPart]) -> dict[str, Any]:
    scenario = day.scenario
    stops = []
    for position, stop in enumerate(route.stops):
        entry: dict[str, Any] = {"order": stop.order or None, "kind": stop.kind.value}
        if part := shares.get(stop.order):
            entry |= {"order": part.order, "part": part.id, **_amounts(part)}
        for key in ("set_off", "arrival", "start", "end"):
            entry[key] = written_time(scenario, getattr(stop, key))
        if stop.place:
            entry["place"] = written_place(scenario, stop.place)
        if stop.kind in (StopKind.BREAK, StopKind.RELOAD):
            entry["index"] = stop.index
        if stop.lateness:
            entry["lateness"] = stop.lateness / scenario.time_unit
        if (number, position) in day.fruitless:
            entry["fruitless"] = True
        if (number, position) in day.unheard:
            entry["unheard"] = True
        stops.append(entry)
    return {
        "vehicle": route.vehicle,
        **_driver(scenario, route),
        "returned": written_time(scenario, route.returned),
        "distance": route.distance,
        **({"estimated": True} if is_estimated(scenario, route) else {}),
        "stops": stops,
    }


def _driver(scenario: Scenario, route: Route) -> dict[str, dict[str, str]]:
    details = vehicle_of(scenario, route).details
    return {"details": dict(details)} if details else {}


def vehicle_of(scenario: Scenario, route: Route) -> Vehicle:
    joined = (each.joining for each in scenario.disruptions if each.joining)
    named = (each for each in (*scenario.fleet.vehicles, *joined) if each.id == route.vehicle)
    vehicle = next(named, Vehicle(route.vehicle))
    added = [d.exception for d in scenario.disruptions if d.exception and d.vehicle == vehicle.id]
    if not (route.stops and (vehicle.roster or added)):
        return vehicle
    begun = Rosters(scenario.fleet).begun_by(vehicle, route.stops[0].set_off, added)
    return next(iter(begun), vehicle)


def path_of(scenario: Scenario, route: Route) -> list[Place]:
    vehicle = vehicle_of(scenario, route)
    places = (vehicle.start, *(stop.place for stop in route.stops), vehicle.end)
    return [place for place in places if place is not None]


def is_estimated(scenario: Scenario, route: Route) -> bool:
    fleet = scenario.fleet
    return bool(estimates.road_sources(fleet)) and estimates.is_estimated(
        fleet, vehicle_of(scenario, route), path_of(scenario, route)
    )
