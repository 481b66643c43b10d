"""The same day planned with everything known, as a yardstick for the day as it was driven."""

from dataclasses import replace
from math import inf

from milkrun.model import (
    Objective,
    Order,
    Policy,
    Problem,
    Roster,
    Step,
    Stop,
    StopKind,
    Task,
    Vehicle,
    Window,
)
from milkrun.model.calendar import Calendar
from milkrun.model.reasons import OrderStatus
from milkrun.model.territories import renamed
from milkrun.optimiser import solve
from milkrun.reports import Day
from milkrun.scenario import DisruptionKind
from milkrun.travel.drives import with_periods


def with_hindsight(
    day: Day, *, time_limit: float | None = None, iterations: int | None = None, seed: int = 0
) -> Day:
    """Add the least distance for the served orders, or their least wait where that is the aim.

    The plan has the true service times and traffic, every vehicle that joined, and whatever
    lateness and overtime the day took. Its search starts from the routes as driven, where it can.
    Split orders stay as they were cut.
    If it cannot serve all those orders, the day is returned as it is.
    """
    scenario, fleet = day.scenario, day.scenario.fleet
    stops = {stop.step: stop for route in day.routes for stop in route.stops}
    served = (each.order for each in day.carried() if each.status is OrderStatus.SERVED)
    orders = tuple(_as_served(order, stops) for order in served)
    traffic = fleet.traffic
    for each in scenario.disruptions:
        if each.kind is DisruptionKind.TRAFFIC:
            traffic = with_periods(traffic, each.traffic)
    waits = bool(fleet.objective.waiting)
    objective = Objective.named("waiting" if waits else "cost")
    known = replace(
        fleet,
        vehicles=_vehicles(day),
        traffic=traffic,
        objective=objective,
        policy=Policy(),
        holidays=(),
        slots=(),
    )
    plain = not scenario.disruptions and fleet.policy.day_length is None
    routes = {
        route.vehicle: tuple(step for step in route.steps if step.kind is not StopKind.STANDBY)
        for route in day.routes
        if plain
    }
    problem = Problem(known, orders, routes)
    plan = solve(problem, time_limit=time_limit, iterations=iterations, seed=seed)
    if plan.unassigned:
        return day
    if not waits:
        return replace(day, hindsight_distance=plan.distance)
    results = Day.of_plan(replace(scenario, orders=orders), plan).orders
    waited = {result.order.id: result.wait or 0.0 for result in results}
    wait = sum(
        max(waited[each.order.id] for each in result.parts or (result,))
        for result in day.orders
        if result.status is OrderStatus.SERVED
    )
    return replace(day, hindsight_wait=wait)


def _as_served(order: Order, stops: dict[Step, Stop]) -> Order:
    def as_done(task: Task, kind: StopKind) -> Task:
        stop, windows = stops[Step(kind, order.id)], task.windows
        if windows and stop.start > windows[-1].latest:
            windows = (*windows[:-1], Window(windows[-1].earliest, stop.start))
        if task.setup and isinstance(task.service, float | int):
            return replace(task, windows=windows)
        task = replace(task, service_by_type=(), setup_by_type=())
        return replace(task, windows=windows, service=stop.end - stop.start, setup=0.0)

    task = as_done(order.task, StopKind.DELIVERY if order.pickup else StopKind.VISIT)
    pickup = order.pickup and as_done(order.pickup, StopKind.PICKUP)
    order = replace(order, task=task, pickup=pickup, splittable=False)
    # An order that it names may not be among the served.
    order = replace(order, after=frozenset(), min_gap=0.0, max_gap=inf, together_with="")
    return replace(order, prize=None, vehicle=None, lateness_weight=None)


def _vehicles(day: Day) -> tuple[Vehicle, ...]:
    """One for each shift, also one that was called off, with no costs of its own."""
    fleet, calendar = day.scenario.fleet, Calendar(day.scenario.fleet)
    joined = (each.joining for each in day.scenario.disruptions if each.joining)
    last_day = calendar.day_of(max((route.returned for route in day.routes), default=0.0))
    vehicles = []
    for vehicle in {each.id: each for each in (*fleet.vehicles, *joined)}.values():
        driven = [route for route in day.routes if route.vehicle == vehicle.id and route.stops]
        news = (each for each in day.scenario.disruptions if each.vehicle == vehicle.id)
        roster, added = vehicle.roster or Roster(), (d.exception for d in news if d.exception)
        amended = replace(vehicle, roster=Roster(roster.week, (*roster.exceptions, *added)))
        for number in range(calendar.day_of(vehicle.shift.earliest), last_day + 1):
            shifts = calendar.rounds(amended, number) or calendar.rounds(vehicle, number)
            for shift, then in enumerate(shifts):
                ends = then.shift.latest if calendar.repeats else inf
                own = (each.returned for each in driven if each.stops[0].set_off <= ends)
                closes = max([then.shift.latest, *own])
                name = f"{vehicle.id}\0{number}\0{shift}" if calendar.repeats else vehicle.id
                free = replace(then, fixed_cost=0.0, time_cost=0.0, distance_cost=1.0)
                free = replace(free, shift=Window(then.shift.earliest, closes))
                vehicles.append(renamed(free, name))
    return tuple(vehicles)
