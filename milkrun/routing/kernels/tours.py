"""Changing a tour, and keeping the figures that make a position cost O(1) to test."""

from math import inf

from milkrun.routing.kernels import rulebook
from milkrun.routing.kernels.evaluation import evaluate
from milkrun.routing.kernels.jit import inlined, kernel
from milkrun.routing.kernels.layout import (
    BROKEN_COST,
    HEADROOM,
    NONE,
    RELOAD,
    SOUND,
    Model,
    Record,
    Routes,
)
from milkrun.routing.kernels.leg_lookup import leg
from milkrun.routing.kernels.summaries import forget, is_drivable


@inlined
def is_rich(model: Model, routes: Routes, tour: int) -> bool:
    """Whether the tour must be judged in full."""
    settings, vehicle = model.settings[0], model.vehicles[tour]
    limited = settings.summarised and vehicle.max_duration < inf
    return bool(settings.rich or vehicle.rich or limited or routes.tours[tour].rich_nodes)


@inlined
def is_change(node: Record, tour: int) -> bool:
    return bool(node.published != NONE and node.published != tour)


@inlined
def tally(model: Model, routes: Routes, tour: int, index: int, sign: int) -> None:
    """Count a node into (+1) or out of (-1) a tour's totals."""
    node = model.nodes[index]
    summary = routes.tours[tour]
    summary.size += sign
    summary.tasks += sign * (node.kind != RELOAD)
    summary.preload += sign * node.preload
    summary.rich_nodes += sign * node.rich
    summary.strangers += sign * (rulebook.bars(model, node, tour) != SOUND)
    summary.changes += sign * is_change(node, tour)
    routes.tour_of[index] = tour if sign > 0 else NONE


@inlined
def enrol(model: Model, routes: Routes, tour: int) -> None:
    """Bring the list of tours in use, and the idle vehicle of this kind, up to date."""
    state = routes.state[0]
    roster = routes.roster
    vehicle = model.vehicles[tour]
    slot = roster[tour].slot
    if routes.tours[tour].size > 0 and slot == NONE:
        roster[state.used].used = tour
        roster[tour].slot = state.used
        state.used += 1
        state.vehicles += not vehicle.departed
    elif routes.tours[tour].size == 0 and slot != NONE:
        state.used -= 1
        state.vehicles -= not vehicle.departed
        last = roster[state.used].used
        roster[slot].used = last
        roster[last].slot = slot
        roster[tour].slot = NONE
        if roster[vehicle.kind].spare == NONE or tour < roster[vehicle.kind].spare:
            roster[vehicle.kind].spare = tour


@inlined
def idle_vehicle(model: Model, routes: Routes, kind: int) -> int:
    """One vehicle of this kind with no stops, or NONE. Alike vehicles need only one trial."""
    tour: int = routes.roster[kind].spare
    while tour != NONE and (routes.tours[tour].size > 0 or routes.roster[tour].locked):
        tour = model.vehicles[tour].next_alike
    routes.roster[kind].spare = tour
    return tour


@inlined
def relink(model: Model, routes: Routes, tour: int, position: int) -> None:
    """Measure the leg that leads to a position."""
    vehicle = model.vehicles[tour]
    stop = routes.stops[tour, position]
    source = routes.stops[tour, position - 1].place
    stop.leg_distance = leg(model, vehicle.distances, source, stop.place)
    pace = vehicle.pace * model.settings[0].least_traffic
    stop.leg_time = leg(model, vehicle.times, source, stop.place) * pace


@inlined
def tour_cost(model: Model, tour: int, distance: float, changes: int) -> float:
    """All of a used tour's cost but what depends on time."""
    vehicle = model.vehicles[tour]
    cost = vehicle.fixed_cost + vehicle.distance_cost * distance
    return float(cost + model.settings[0].change_weight * changes)


@kernel
def refresh(model: Model, routes: Routes, tour: int, first: int, last: int) -> None:
    """Recompute a tour whose legs have changed between positions `first` and `last`.

    With `state.judged`, the change is known to be sound, and any verdict on it still stands.
    """
    vehicle = model.vehicles[tour]
    summary = routes.tours[tour]
    stops = routes.stops[tour]
    size = summary.size
    if summary.broken:
        first, last = 1, size + 1
    parked = size == 0 and not (vehicle.departed and stops[1].leg_distance < inf)
    if parked:
        stops[1].leg_distance = stops[1].leg_time = 0.0
    distance = 0.0
    for position in range(1, size + 2):
        distance += stops[position].leg_distance
    summary.distance = distance
    sound = rulebook.refresh(model, routes, tour, first, last)
    sound = sound and distance < inf and summary.strangers == 0
    summary.time_cost = summary.waited = 0.0
    judged = routes.state[0].judged
    forget(routes, tour, first, last)
    if (sound or size == 0) and not parked and is_rich(model, routes, tour):
        if not (judged and routes.verdict[0].chosen):
            for position in range(1, size + 1):
                routes.timing[position].node = stops[position].node
            sound = evaluate(model, routes, tour, size, size > 0, False) == SOUND
        summary.time_cost = routes.verdict[0].time_cost
        summary.waited = routes.timing[size + 1].waited
    elif sound and size > 0 and model.settings[0].summarised and not judged:
        sound = is_drivable(model, routes, tour, last)
    summary.broken = size > 0 and not sound
    summary.cost = tour_cost(model, tour, distance, summary.changes) + summary.time_cost
    summary.cost += summary.fees
    if parked or summary.broken:
        summary.cost = 0.0 if parked else BROKEN_COST
    if size + HEADROOM > len(stops):
        routes.state[0].cramped = True
    enrol(model, routes, tour)


@inlined
def open_position(model: Model, routes: Routes, tour: int, position: int, index: int) -> None:
    """Put a node at a position. The tour needs a `refresh` afterwards."""
    stops = routes.stops[tour]
    for moved in range(routes.tours[tour].size + 1, position - 1, -1):
        stops[moved + 1] = stops[moved]
    stops[position].node = index
    stops[position].place = model.nodes[index].place
    tally(model, routes, tour, index, 1)
    relink(model, routes, tour, position)
    relink(model, routes, tour, position + 1)


@kernel
def rebuild(model: Model, routes: Routes, tour: int, size: int) -> None:
    """Compute a tour afresh from the nodes at positions 1 to `size`."""
    vehicle = model.vehicles[tour]
    summary = routes.tours[tour]
    stops = routes.stops[tour]
    summary.size = summary.tasks = summary.rich_nodes = summary.strangers = summary.changes = 0
    summary.preload = 0.0
    start, end = stops[0], stops[size + 1]
    start.node = end.node = NONE
    start.place, end.place = vehicle.start, vehicle.end
    rulebook.reset(model, routes, tour, size)
    for position in range(1, size + 2):
        if position <= size:
            stops[position].place = model.nodes[stops[position].node].place
            tally(model, routes, tour, stops[position].node, 1)
        relink(model, routes, tour, position)
    refresh(model, routes, tour, 1, size + 1)
