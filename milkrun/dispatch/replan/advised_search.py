"""Keeping a plain search, which knows only today's cost, from undoing what was advised."""

from dataclasses import replace
from math import ceil

from milkrun.dispatch.plan.day_plan import DayPlan
from milkrun.dispatch.plan.live_plan import LivePlan
from milkrun.dispatch.plan.opportunity import price_of
from milkrun.dispatch.plan.waiting_trips import departure_advice
from milkrun.forecast.lag import HELD, waiting_until
from milkrun.forecast.trips import at_depot, only
from milkrun.model import Problem, Vehicle

GROWTH = 0.1  # by which a search may lengthen a route, where the work was spread on purpose


def as_advised(live: LivePlan, plan: DayPlan, problem: Problem) -> Problem:
    if plan is live and (advice := departure_advice(live)) and advice.deferred:
        advised = (advice.going | advice.waiting).intersection(
            each.id for each in at_depot(problem)
        )
        carriers = set(map(live.vehicle_of, advised))
        problem = only(problem, [v for v in problem.fleet.vehicles if v.id not in carriers])
    latest = live.state.advice_for(live.state.day) if plan is live else None
    if latest and latest.lag and at_depot(problem):
        # Trips that had to leave before the search ends could not be adopted.
        problem = waiting_until(problem, live.clock + latest.lag / HELD)
    if (price := price_of(live.state, plan)) and price.is_high:
        limited = tuple(_limited(problem, each) for each in problem.fleet.vehicles)
        problem = replace(problem, fleet=replace(problem.fleet, vehicles=limited))
    return problem


def _limited(problem: Problem, vehicle: Vehicle) -> Vehicle:
    stops = sum(bool(step.order) for step in problem.routes.get(vehicle.id, ()))
    made = problem.progress[vehicle.id].stops if vehicle.id in problem.progress else 0
    most = made + stops + 1 + ceil(GROWTH * max(1, stops))
    return replace(
        vehicle, max_stops=most if vehicle.max_stops is None else min(most, vehicle.max_stops)
    )
