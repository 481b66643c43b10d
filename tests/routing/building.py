"""Problems on a line, small enough to solve by hand."""

from milkrun.checker import check
from milkrun.model import Fleet, Order, Place, Problem, Step, StopKind, Task, Vehicle, Window
from milkrun.optimiser import solve
from milkrun.travel import Euclidean

DEPOT = Place(0, 0)


def at(x, earliest=None, latest=None, service=0.0, **details):
    windows = () if earliest is None else (Window(earliest, latest),)
    return Task(x if isinstance(x, Place) else Place(x, 0), windows, service, **details)


def visit(order_id, x, *window, service=0.0, **details):
    return Order(order_id, at(x, *window, service=service), **details)


def shipment(order_id, source, target, **details):
    return Order(order_id, at(target), at(source), **details)


def van(vehicle_id="van", start=DEPOT, end=DEPOT, **details):
    return Vehicle(vehicle_id, start, end, **details)


def problem_of(orders, *vehicles, travel=None, **details):
    return Problem(Fleet(vehicles or (van(),), travel or Euclidean(), **details), tuple(orders))


def steps(text):
    """`+a` is a pickup, `-a` its delivery, and a bare id a visit."""
    kinds = {"+": StopKind.PICKUP, "-": StopKind.DELIVERY}
    return tuple(Step(kinds.get(w[0], StopKind.VISIT), w.lstrip("+-")) for w in text.split())


def solved(problem, iterations=2000, **options):
    plan = solve(problem, iterations=iterations, **options)
    assert check(problem, plan).violations == ()
    return plan


def served(plan):
    return {stop.order for route in plan.routes for stop in route.stops if stop.order}
