"""Refuses what the courier model would not honour."""

from dataclasses import replace
from math import inf

from milkrun.couriers.model import CourierProblem, Role
from milkrun.errors import InputError
from milkrun.model import Order, Place, Triangle, Vehicle, checks
from milkrun.model.features import Feature, switched_on
from milkrun.model.validation import validate_order, validate_vehicle

# The legs are measured as full tables, and the programme has a row for each pair that can meet.
MAX_ORDERS = 1_000
# A document's load and priority make no difference: all are served, and all fit.
COURIER_FEATURES = frozenset(
    {
        *(Feature.SHIPMENTS, Feature.WINDOWS, Feature.SERVICE, Feature.SKILLS, Feature.DEPOTS),
        *(Feature.PROFILES, Feature.FIXED_COSTS, Feature.DISTANCE_COSTS),
        *(Feature.LOADS, Feature.PRIORITIES, Feature.SPLIT_ORDERS),
    }
)
_REFUSED = set(Feature) - COURIER_FEATURES
_ADVICE = {
    Feature.PAID_TIME: "put pay in fixed_cost, and travel in distance_cost",
    Feature.STOP_LIMITS: "stops_per_trip under [couriers] limits each trip",
    Feature.SETUP: "add it to the service",
}


def validate(problem: CourierProblem) -> CourierProblem:
    checks.check_count("couriers.seats", problem.seats)
    checks.check_range("couriers.seats", problem.seats, 1)
    checks.check_range("couriers.grace", problem.grace, 0, checks.MAX_SECONDS)
    checks.check_positive("couriers.days", problem.days)
    checks.check_range("couriers.days", problem.days, 0, 10_000)
    if not 1 <= problem.step <= 86_400:
        raise InputError("couriers.step", "must be from one second to one day")
    if problem.stops_per_trip is not None:
        checks.check_count("couriers.stops_per_trip", problem.stops_per_trip)
        checks.check_range("couriers.stops_per_trip", problem.stops_per_trip, 1)
    _refuse_features("", problem.fleet)
    if len(problem.orders) > MAX_ORDERS:
        cause = f"number {len(problem.orders)}, above the limit of {MAX_ORDERS}; split the day"
        raise InputError("orders", cause)
    checks.check_unique("orders", (order.id for order in problem.orders))
    walker, van = (_vehicle(problem, role) for role in Role)
    if walker.id == van.id:
        raise InputError("couriers.van", f"{van.id!r} is also the walker")
    orders = tuple(
        validate_order(order, problem.fleet, f"order {order.id}") for order in problem.orders
    )
    for order in orders:
        _check_order(order, van.start)
    return replace(problem, orders=orders, walker=walker, van=van)


def _refuse_features(where: str, *records: object) -> None:
    for record in records:
        for feature, name in switched_on([record], _REFUSED):
            advice = _ADVICE.get(feature, "remove it")
            raise InputError(where + name, f"is not planned for couriers; {advice}")


def _vehicle(problem: CourierProblem, role: Role) -> Vehicle:
    field = f"vehicle {problem.vehicle(role).id}"
    vehicle = validate_vehicle(problem.vehicle(role), problem.fleet, field)
    checks.check_count(f"{field}, count", problem.most(role))
    if vehicle.start is None or not vehicle.start == vehicle.end == problem.walker.start:
        raise InputError(f"{field}, depot", "must be given, and the same for walkers and vans")
    _refuse_features(f"{field}, ", vehicle)
    return vehicle


def _check_order(order: Order, depot: Place | None) -> None:
    field = f"order {order.id}"
    pickup = order.pickup or order.task
    _refuse_features(f"{field}, ", order, pickup, order.task)
    if len(pickup.windows) != 1 or pickup.windows[0].latest == inf:
        raise InputError(field, "needs one pickup window, with a time at which it closes")
    if order.pickup is None:
        return
    delivery = order.task
    if delivery.place != depot:
        raise InputError(field, "is delivered somewhere other than the couriers' depot")
    opens = max((window.earliest for window in delivery.windows), default=-inf)
    if len(delivery.windows) > 1 or opens > max(pickup.windows[0].earliest, 0):
        raise InputError(field, "can have only a latest time for its delivery to the depot")
    if Triangle.of(delivery.service or 0.0).high:
        raise InputError(field, "has a service time at the depot; is it the pickup_service?")
