"""A driver's breaks, each within its window. The clock takes them on the legs chosen here."""

from math import inf

import numpy as np

from milkrun.routing.kernels.jit import inlined, kernel
from milkrun.routing.kernels.layout import (
    CREDIBLE,
    Model,
    Routes,
    record_type,
)
from milkrun.routing.kernels.route_rule import (
    Fields,
    ModelWriter,
    RouteRule,
    VehicleSource,
)
from milkrun.routing.kernels.rules.traffic import arrive, driven_in_traffic
from milkrun.routing.kernels.rules.windows import opening
from milkrun.routing.kernels.rules.work_time import work_time


def _write_vehicle(catalog: ModelWriter, source: VehicleSource, vehicle: Fields) -> None:
    if breaks := source.vehicle.breaks[source.progress.breaks :]:
        vehicle["breaks"], vehicle["rich"] = len(breaks), True
        catalog.reserve(breaks=(0, len(breaks)))
        catalog.model.breaks[source.row, : len(breaks)] = [
            (rest.window.earliest - catalog.epoch, catalog.limit(rest.window.latest), rest.duration)
            for rest in breaks
        ]


@kernel
def rest_on_leg(
    model: Model, routes: Routes, tour: int, first: int, last: int, now: float, driving: float
) -> tuple[float, float, float, bool]:
    """Take breaks `first` to before `last`, each as soon as it opens.

    Returns when the last one ends, the driving left, the time spent waiting, and whether all
    started in time.
    """
    waited = 0.0
    in_time = True
    for index in range(first, last):
        due = model.breaks[tour, index]
        rest = routes.rests[index]
        rest.set_off = now
        rest.start = max(now, due.earliest)
        rest.arrival = min(arrive(model, now, driving), rest.start)
        driven = driven_in_traffic(model.traffic, model.settings[0].periods, now, rest.start)
        driving = max(0.0, driving - driven)
        waited += rest.start - rest.arrival
        in_time = in_time and rest.start <= due.latest
        rest.end = now = rest.start + due.duration
    return now, driving, waited, in_time


@kernel
def _place_breaks(model: Model, routes: Routes, tour: int, size: int) -> None:
    """Choose the leg for each break that keeps all windows and ends the tour soonest.

    Dynamic programming: a label is the earliest end of work here with so many breaks taken.
    Misses are counted, not forbidden, so that a tour that cannot be kept still gets sensible times.
    """
    breaks = model.vehicles[tour].breaks
    for taken in range(breaks + 1):
        routes.rests[taken].label = max(model.vehicles[tour].ready, routes.timing[0].floor)
        routes.rests[taken].misses = 0.0 if taken == 0 else inf
    for position in range(1, size + 2):
        stop = routes.timing[position]
        for taken in range(breaks, -1, -1):
            fewest = soonest = inf
            routes.rest_choices[position, taken] = 0
            for before in range(taken + 1):
                label, misses = routes.rests[before].label, routes.rests[before].misses
                if misses > fewest or misses == inf:
                    continue
                now, driving, _, in_time = rest_on_leg(
                    model, routes, tour, before, taken, label, stop.leg_time
                )
                now = arrive(model, now, driving)
                if position <= size:
                    now, closes = opening(model, stop.node, max(now, stop.floor))
                    in_time = in_time and now <= closes
                    now += work_time(model, routes, position, CREDIBLE)
                misses += not in_time
                if misses < fewest or (misses == fewest and now < soonest):
                    fewest, soonest = misses, now
                    routes.rest_choices[position, taken] = before
            routes.rests[taken].label, routes.rests[taken].misses = soonest, fewest
    taken = breaks
    for position in range(size + 1, 0, -1):
        routes.timing[position].rests = taken
        taken = routes.rest_choices[position, taken]


@inlined
def _prepare(model: Model, routes: Routes, tour: int, size: int) -> None:
    breaks = model.vehicles[tour].breaks
    if breaks:
        routes.state[0].work += (size + 1) * breaks**2 * (3 + breaks / 6)
        _place_breaks(model, routes, tour, size)


@inlined
def _slack(model: Model, routes: Routes, tour: int, size: int) -> float:
    slack, position = inf, 0
    for index in range(model.vehicles[tour].breaks):
        while routes.timing[position + 1].rests <= index:
            position += 1
        spare = model.breaks[tour, index].latest - routes.rests[index].arrival
        slack = min(slack, routes.timing[position].waited + spare)
    return slack


RULE = RouteRule(
    vehicle={"breaks": 0},
    vehicle_tables={"breaks": np.zeros((0, 1), record_type(f8="earliest latest duration"))},
    write_vehicle=_write_vehicle,
    prepare=_prepare,
    slack=_slack,
)
