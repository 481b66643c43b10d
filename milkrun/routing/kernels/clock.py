"""The schedule calculation, for the sequence in `routes.timing`. Every ETA comes from here."""

from math import inf

from milkrun.routing.kernels.jit import kernel
from milkrun.routing.kernels.layout import Model, Routes
from milkrun.routing.kernels.rules.breaks import rest_on_leg
from milkrun.routing.kernels.rules.rests import drive_with_rests
from milkrun.routing.kernels.rules.traffic import arrive
from milkrun.routing.kernels.rules.windows import opening
from milkrun.routing.kernels.rules.work_time import work_time


@kernel
def run_clock(model: Model, routes: Routes, tour: int, size: int, clock: int, hurry: bool) -> bool:
    """Time each stop as early as its `floor` allows, and say whether all are in time.

    In a `hurry`, stop at the first that is not.
    """
    timing = routes.timing
    now = max(model.readies[tour, clock], timing[0].floor)
    timing[0].end = now
    waited = timing[0].waited = 0.0
    in_time = True
    resting, unrested = model.vehicles[tour].rest_after < inf, model.vehicles[tour].unrested
    routes.verdict[0].halts = 0
    for position in range(1, size + 2):
        stop = timing[position]
        driving = stop.leg_time
        first, last = timing[position - 1].rests, stop.rests
        if resting or last > first:
            if resting:
                now, driving, idle, rested, unrested = drive_with_rests(
                    model, routes, tour, position, first, last, now, unrested
                )
            else:
                now, driving, idle, rested = rest_on_leg(
                    model, routes, tour, position, first, last, now
                )
            waited += idle
            in_time = in_time and rested
        stop.set_off = now
        stop.arrival = now = arrive(model, now, driving)
        if position <= size:
            stop.start, stop.closes = opening(model, stop.node, max(now, stop.floor))
            now = stop.start + work_time(model, routes, tour, position, clock)
        else:
            stop.start, stop.closes = now, model.vehicles[tour].latest
        stop.end = now
        stop.waited = waited = waited + stop.start - stop.arrival
        in_time = in_time and stop.start <= stop.closes
        if hurry and not in_time:
            break
    return in_time
