"""Orders and fleets without the user's own text, for whatever must not hold it."""

from dataclasses import replace

from milkrun.model import Fleet, Order, Problem, Vehicle


def plain_order(order: Order) -> Order:
    if not (order.details or order.task.details or (order.pickup and order.pickup.details)):
        return order
    pickup = order.pickup and replace(order.pickup, details=())
    return replace(order, details=(), task=replace(order.task, details=()), pickup=pickup)


def with_details_of(source: Order, order: Order) -> Order:
    pickup = order.pickup
    if pickup and source.pickup:
        pickup = replace(pickup, details=source.pickup.details)
    task = replace(order.task, details=source.task.details)
    return replace(order, details=source.details, task=task, pickup=pickup)


def plain_vehicle(vehicle: Vehicle) -> Vehicle:
    return replace(vehicle, details=()) if vehicle.details else vehicle


def plain_fleet(fleet: Fleet) -> Fleet:
    return replace(fleet, vehicles=tuple(map(plain_vehicle, fleet.vehicles)))


def plain_problem(problem: Problem) -> Problem:
    orders = tuple(map(plain_order, problem.orders))
    return replace(problem, fleet=plain_fleet(problem.fleet), orders=orders)
