"""Planning the known orders together with futures, to see which of them leave the depot now."""

from collections.abc import Iterable
from dataclasses import replace
from time import perf_counter

import numpy as np

from milkrun.forecast.tasks import Ballot, Effort, Poll, PollResult, Routes, searched
from milkrun.forecast.trips import at_depot, depot_trips, is_depot_goods, not_before, only
from milkrun.model import Order, Plan, Problem, Reason, Step, StopKind, Vehicle
from milkrun.routing import Planner

# Skills that sort vehicles into those that leave now and those that may leave later.
_NOW, _LATER = "\0now", "\0later"
FOR_GOING = 0.85  # of the last search: the trips that wait will be planned again


def take_poll(poll: Poll) -> PollResult:
    if not poll.count:
        return _settled(poll)
    chance, began = np.random.default_rng(poll.seed), perf_counter()
    ballots: list[Ballot] = []
    problem = _with_roles(poll)
    for done in range(poll.count):
        effort = poll.effort.share(1 / poll.count)
        if poll.effort.seconds is not None:
            left = poll.effort.seconds - (perf_counter() - began)
            if left <= 0 and ballots:
                break
            effort = Effort(max(0.0, left) / (poll.count - done), effort.steps)
        future = (_later(poll, replace(each, priority=0)) for each in poll.futures.one(chance))
        played = replace(problem, orders=(*problem.orders, *future))
        plan = searched(_by_shifts(poll, played), effort.budget(), int(chance.integers(2**31)))
        ballots.append(_ballot(poll, played, plan))
    return PollResult(tuple(ballots))


def _later(poll: Poll, order: Order) -> Order:
    skills = order.skills | {_LATER} if poll.leaving and is_depot_goods(order) else order.skills
    return replace(order, released=max(order.released, poll.until), skills=skills)


def _with_roles(poll: Poll) -> Problem:
    """Known orders come before sampled ones, and what is settled is bound to hold."""

    def cast(order: Order) -> Order:
        order = replace(order, priority=order.priority + 1)
        if order.id in poll.going:
            return replace(order, skills=order.skills | {_NOW})
        return _later(poll, order) if order.id in poll.waiting else order

    def roles(vehicle: Vehicle) -> set[str]:
        if vehicle.id not in poll.leaving:
            return {_LATER}
        return {_NOW, _LATER} if vehicle.reloads else {_NOW}

    fleet = poll.problem.fleet
    if poll.leaving:
        vehicles = (replace(each, skills=each.skills | roles(each)) for each in fleet.vehicles)
        fleet = replace(fleet, vehicles=tuple(vehicles))
    return replace(poll.problem, fleet=fleet, orders=tuple(map(cast, poll.problem.orders)))


def _by_shifts(poll: Poll, problem: Problem) -> Problem:
    """The same problem, with late shifts in place of late goods where that can be, for speed."""
    vehicles = problem.fleet.vehicles
    if not poll.leaving or problem.progress or any(each.reloads for each in vehicles):
        return problem
    if problem.fleet.objective.waiting or not all(map(is_depot_goods, problem.orders)):
        return problem
    later = (each if each.id in poll.leaving else not_before(each, poll.until) for each in vehicles)
    orders = (replace(o, released=0.0) if o.released == poll.until else o for o in problem.orders)
    fleet = replace(problem.fleet, vehicles=tuple(later))
    return replace(problem, fleet=fleet, orders=tuple(orders))


def _ballot(poll: Poll, played: Problem, plan: Plan) -> Ballot:
    """A trip that could wait is taken to, unless waiting costs, or its vehicle is short of time."""
    orders, fleet = {order.id: order for order in played.orders}, played.fleet
    vehicles = {vehicle.id: vehicle for vehicle in fleet.vehicles}
    going, leaving = set(poll.going), set()
    is_short = Reason.NO_ROOM in plan.unassigned.values()
    for route in plan.routes:
        vehicle = vehicles[route.vehicle]
        hurried = bool(fleet.objective.waiting or (vehicle.reloads and is_short))
        for trip in depot_trips(route, vehicle, played.progress.get(vehicle.id), orders):
            known = all(orders[key].released < poll.until for key in trip.orders)
            if trip.orders and known and (trip.leaves if hurried else trip.latest) < poll.until:
                going.update(trip.orders)
                leaving.add(vehicle.id)
            elif poll.going.intersection(trip.orders):
                leaving.add(vehicle.id)
    return Ballot(frozenset(going), frozenset(leaving))


def _settled(poll: Poll) -> PollResult:
    """Routes for the going orders alone, and then for the others behind or beside them."""
    problem = poll.problem
    waiting = {order.id for order in at_depot(problem)} - poll.going
    plan = _search(only(problem, problem.fleet.vehicles, waiting), poll, FOR_GOING)
    poll = replace(poll, waiting=frozenset(waiting))
    if waiting and not plan.unassigned:
        plan = _behind(poll, _routes(plan))
    if waiting and plan.unassigned:
        plan = _search(_with_roles(poll), poll, (1 - FOR_GOING) / 2)
    if plan.unassigned:
        return PollResult()
    routes = _routes(plan)
    present, found = (Planner.of(replace(problem, routes=r)) for r in (problem.routes, routes))
    return PollResult(routes=routes, dearer=found.cost() - present.cost())


def _behind(poll: Poll, first: Routes) -> Plan:
    problem, fixed = poll.problem, {}
    for vehicle in problem.fleet.vehicles:
        if steps := first.get(vehicle.id):
            fixed[vehicle.id] = (*steps, Step(StopKind.RELOAD)) if vehicle.reloads else steps
    reloading = (each.id for each in problem.fleet.vehicles if each.reloads)
    closed = {key for key in reloading if key in fixed}
    planner = Planner.of(replace(problem, routes=fixed))
    full = {key for key in closed if not planner.feasible(key)}  # with no time for another trip
    fixed.update({key: first[key] for key in full})
    vehicles = (replace(v, reloads=()) if v.id in full and _one_trip(first[v.id]) else v
                for v in problem.fleet.vehicles)  # fmt: skip
    problem = replace(problem, fleet=replace(problem.fleet, vehicles=tuple(vehicles)))
    cast = _with_roles(replace(poll, problem=problem, leaving=frozenset(fixed)))
    counts = {key: len(steps) for key, steps in fixed.items()}
    return _search(replace(cast, routes=fixed, fixed=counts), poll, (1 - FOR_GOING) / 2)


def _one_trip(steps: Iterable[Step]) -> bool:
    return all(step.kind is not StopKind.RELOAD for step in steps)


def _search(problem: Problem, poll: Poll, share: float) -> Plan:
    return searched(problem, poll.effort.share(share).budget(), poll.seed % 2**31)


def _routes(plan: Plan) -> Routes:
    """Without a reload that no trip follows."""
    routes = {}
    for route in plan.routes:
        steps = route.steps
        while steps and steps[-1].kind is StopKind.RELOAD:
            steps = steps[:-1]
        routes[route.vehicle] = steps
    return routes
