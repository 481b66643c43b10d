"""A driver's breaks, each within a window. The clock takes them on the legs chosen here.

A break with a limit on load has a `bit`, which is set in `heavy` on the legs that carry too much.
"""

from math import inf

import numpy as np

from milkrun.model.checks import MAX_DIMENSIONS
from milkrun.routing.kernels.jit import inlined, kernel
from milkrun.routing.kernels.layout import (
    CREDIBLE,
    RELOAD,
    TOLERANCE,
    VISIT,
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
from milkrun.routing.kernels.rules.capacity import ABOARD, COLLECTED, DROP, REFILL, STOCK, TAKE
from milkrun.routing.kernels.rules.traffic import arrive, driven_in_traffic
from milkrun.routing.kernels.rules.windows import opening
from milkrun.routing.kernels.rules.work_time import work_time


def _write_vehicle(catalog: ModelWriter, source: VehicleSource, vehicle: Fields) -> None:
    if breaks := source.vehicle.breaks[source.progress.breaks :]:
        vehicle["breaks"] = len(breaks)
        catalog.need("summarised")
        catalog.reserve(breaks=(0, len(breaks)))
    for index, rest in enumerate(breaks):
        times = [
            time
            for window in rest.windows
            for time in (window.earliest - catalog.epoch, catalog.limit(window.latest))
        ]
        bit, later = 1 << index if rest.max_load else 0, len(rest.later_windows)
        catalog.model.breaks[source.row, index] = times[0], times[-1], rest.duration, bit, later
        if bit or later:
            vehicle["rich"] = True
            vehicle["weighs_breaks"] |= bool(bit)
            terms = [*rest.max_load, *[inf] * (MAX_DIMENSIONS - len(rest.max_load)), *times]
            catalog.reserve(break_terms=(0, len(breaks), len(terms)))
            catalog.model.break_terms[source.row, index, : len(terms)] = terms


@inlined
def break_opening(model: Model, tour: int, index: int, now: float) -> tuple[float, float]:
    """The first time from `now` on at which a break may start, and when that window closes."""
    due = model.breaks[tour, index]
    opens, closes = due.earliest, due.latest
    for window in range(due.later + 1 if due.later else 0):
        opens = model.break_terms[tour, index, MAX_DIMENSIONS + 2 * window]
        closes = model.break_terms[tour, index, MAX_DIMENSIONS + 2 * window + 1]
        if now <= closes:
            break
    return max(now, opens), closes


@kernel
def _mark_heavy_legs(model: Model, routes: Routes, tour: int, size: int) -> None:
    vehicle, holds, timing = model.vehicles[tour], model.holds[tour], routes.timing
    for position in range(1, size + 2):
        timing[position].heavy = 0
    for dimension in range(model.settings[0].dimensions):
        from_depot = timing[size + 1].load = 0.0
        for position in range(size, 0, -1):
            index = timing[position].node
            if model.nodes[index].kind == RELOAD:
                from_depot = 0.0
            elif model.nodes[index].depot_goods and not vehicle.stocked:
                from_depot += model.amounts[index, DROP, dimension]
            timing[position].load = from_depot
        loose = holds[COLLECTED, dimension] + holds[STOCK, dimension]  # what a reload replaces
        addressed = holds[ABOARD, dimension]
        for position in range(1, size + 2):
            stop = timing[position]
            load = stop.load + loose + addressed - TOLERANCE
            for index in range(vehicle.breaks):
                bit = model.breaks[tour, index].bit
                if bit and load > model.break_terms[tour, index, dimension]:
                    stop.heavy |= bit
            if position > size:
                break
            node, amounts = model.nodes[stop.node], model.amounts[stop.node]
            if node.kind == RELOAD:
                loose = holds[REFILL, dimension]
                continue
            if not node.depot_goods:
                addressed -= amounts[DROP, dimension]
            elif vehicle.stocked:
                loose -= amounts[DROP, dimension]
            if node.kind == VISIT:
                loose += amounts[TAKE, dimension]
            else:
                addressed += amounts[TAKE, dimension]


@kernel
def rest_on_leg(
    model: Model, routes: Routes, tour: int, position: int, first: int, last: int, now: float
) -> tuple[float, float, float, bool]:
    """Take breaks `first` to before `last`, each as soon as it opens.

    Returns when the last one ends, the driving left, the time spent waiting, and whether all
    started in time.
    """
    stop = routes.timing[position]
    waited, driving = 0.0, stop.leg_time
    in_time = True
    for index in range(first, last):
        due = model.breaks[tour, index]
        rest = routes.rests[index]
        rest.set_off = now
        rest.start, rest.closes = break_opening(model, tour, index, now)
        rest.arrival = min(arrive(model, now, driving), rest.start)
        driven = driven_in_traffic(model.traffic, model.settings[0].periods, now, rest.start)
        driving = max(0.0, driving - driven)
        waited += rest.start - rest.arrival
        in_time = in_time and rest.start <= rest.closes and not stop.heavy & due.bit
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
                    model, routes, tour, position, before, taken, label
                )
                now = arrive(model, now, driving)
                if position <= size:
                    now, closes = opening(model, stop.node, max(now, stop.floor))
                    in_time = in_time and now <= closes
                    now += work_time(model, routes, tour, position, CREDIBLE)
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
    vehicle = model.vehicles[tour]
    breaks = vehicle.breaks
    if vehicle.weighs_breaks:
        _mark_heavy_legs(model, routes, tour, size)
    if breaks and vehicle.rest_after == inf:  # else `rests.py` places them among the rests
        routes.state[0].work += (size + 1) * breaks**2 * (3 + breaks / 6)
        _place_breaks(model, routes, tour, size)


@inlined
def _slack(model: Model, routes: Routes, tour: int, size: int) -> float:
    slack, position = inf, 0
    for index in range(model.vehicles[tour].breaks):
        while routes.timing[position + 1].rests <= index:
            position += 1
        spare = routes.rests[index].closes - routes.rests[index].arrival
        slack = min(slack, routes.timing[position].waited + spare)
    return slack


RULE = RouteRule(
    vehicle={"breaks": 0, "weighs_breaks": False},
    vehicle_tables={
        "breaks": np.zeros((0, 1), record_type(f8="earliest latest duration", i8="bit later")),
        # [vehicle, break]: the most load in each dimension, and then the ends of each window.
        "break_terms": np.zeros((0, 1, 1)),
    },
    write_vehicle=_write_vehicle,
    prepare=_prepare,
    slack=_slack,
)
