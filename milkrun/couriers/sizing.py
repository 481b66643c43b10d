"""The cheapest mix of walkers and vans, working apart and cooperating."""

from math import inf
from time import monotonic

import numpy as np

from milkrun.couriers import MAX_TRIPS, TIME_LIMIT
from milkrun.couriers.branch_and_bound import BranchAndBound
from milkrun.couriers.highs import Solution, solve_whole
from milkrun.couriers.model import CourierProblem, Mix, Sizing
from milkrun.couriers.programme import HEADCOUNTS, Programme, formulate
from milkrun.couriers.schedules import schedules_of
from milkrun.couriers.tables import CourierTables, lay_out
from milkrun.couriers.trips import Trips, enumerate_trips
from milkrun.couriers.validation import validate
from milkrun.model.checks import check_range

_SHARE_APART = 0.4


def size_fleet(
    problem: CourierProblem, *, time_limit: float = TIME_LIMIT, max_trips: int = MAX_TRIPS
) -> Sizing:
    """Stops when both mixes are proved the cheapest, or after `time_limit` seconds in all.

    Cooperating never costs more, even when cut short, since it starts from the plan for working
    apart. Raises `InputError` if the day allows more than `max_trips` trips.
    """
    began = monotonic()
    check_range("time_limit", time_limit)
    layout = lay_out(validate(problem))
    unserved = tuple(problem.orders[at].id for at in np.flatnonzero(~layout.servable))
    if not layout.servable.any():
        return Sizing(Mix(cost=0.0), Mix(cost=0.0), unserved)
    trips = enumerate_trips(layout, max_trips)
    programme = formulate(layout, trips)

    deadline = began + time_limit
    apart = BranchAndBound(programme, ~programme.cooperative, _one_stop_a_trip(programme))
    apart.run(monotonic() + _SHARE_APART * (deadline - monotonic()))
    cooperating = BranchAndBound(programme, np.ones_like(programme.cooperative), apart.best)
    cooperating.run(deadline)
    used = [at for at in cooperating.best.uses if at >= programme.first_trip]
    if cooperating.best.cost < apart.best.cost and not programme.cooperative[used].any():
        apart.best = cooperating.best
    apart.run(deadline)
    best = min(apart.best, cooperating.best, key=lambda solution: solution.cost)
    return Sizing(
        _mix(layout, trips, programme, apart.best, max(apart.bound, cooperating.bound)),
        _mix(layout, trips, programme, best, cooperating.bound),
        unserved,
        len(programme.cost) - programme.first_trip,
    )


def _one_stop_a_trip(programme: Programme) -> Solution:
    """A plan that takes no search, so that there is one however short the time."""
    singles = np.flatnonzero((programme.pickups == 1) & ~programme.cooperative)
    singles = singles[np.argsort(programme.cost[singles], kind="stable")]
    _, rows, _ = programme.entries(singles)
    _, first = np.unique(rows[rows < programme.orders], return_index=True)
    headcounts = tuple((0, int(most)) for most in programme.upper[:HEADCOUNTS])
    return solve_whole(programme, singles[first], headcounts, Solution(), inf)[0]


def _mix(
    layout: CourierTables, trips: list[Trips], programme: Programme, best: Solution, bound: float
) -> Mix:
    if best.cost == inf:
        return Mix(bound=float(bound))
    first, problem = programme.first_trip, layout.problem
    uses = {at - first: times for at, times in best.uses.items() if at >= first}
    schedules = schedules_of(layout, trips, uses)
    # A solution that was cut short may have paid for a courier who never leaves.
    cost = sum(
        vehicle.fixed_cost + problem.days * vehicle.distance_cost * schedule.distance
        for schedule in schedules
        for vehicle in [problem.vehicle(schedule.role)]
    )
    return Mix(schedules, cost, cost if bound >= best.cost else min(cost, float(bound)))
