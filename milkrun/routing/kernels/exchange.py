"""Moves of whole tails and tours, which insertion alone could hardly ever make."""

from milkrun.routing.kernels import rulebook
from milkrun.routing.kernels.chance import below, uniform
from milkrun.routing.kernels.jit import inlined, kernel
from milkrun.routing.kernels.journal import touch
from milkrun.routing.kernels.layout import (
    HEADROOM,
    NONE,
    RELOAD,
    TOLERANCE,
    Model,
    Routes,
    SearchMemory,
)
from milkrun.routing.kernels.leg_lookup import leg
from milkrun.routing.kernels.ruin import drop_needless_reloads
from milkrun.routing.kernels.tours import idle_vehicle, rebuild, tour_cost

MOST_KINDS_TRIED = 12


@inlined
def _head_load(model: Model, routes: Routes, tour: int, cut: int) -> tuple[float, bool]:
    """The depot load of the stops up to the cut, and whether no shipment crosses it."""
    load = 0.0
    crossing = 0
    for position in range(1, cut + 1):
        index = routes.stops[tour, position].node
        node = model.nodes[index]
        load += node.preload
        if node.partner != NONE:
            crossing += 1 if node.order == index else -1
    return load, crossing == 0


@inlined
def _joins_in_time(
    model: Model, routes: Routes, tour: int, cut: int, other: int, other_cut: int
) -> bool:
    head, tail = routes.stops[tour, cut], routes.stops[other, other_cut + 1]
    if not model.settings[0].timed or tail.node == NONE:
        return True
    vehicle = model.vehicles[tour]
    if vehicle.kind != model.vehicles[other].kind:
        return True  # the tail's latest times were for another vehicle
    driving = leg(model, vehicle.times, head.place, tail.place) * vehicle.pace
    return bool(head.departure + driving * model.settings[0].least_traffic <= tail.latest_start)


@inlined
def _handed_over(model: Model, index: int, tour: int) -> int:
    """The node as this tour knows it: a reload is its own at the same place, or NONE."""
    if model.nodes[index].kind != RELOAD:
        return index
    for option in range(model.vehicles[tour].reloads):
        reload: int = model.reloads[tour, option]
        if model.nodes[reload].place == model.nodes[index].place:
            return reload
    return NONE


@kernel
def _can_take(model: Model, routes: Routes, tour: int, other: int, cut: int) -> bool:
    """Whether the tour's vehicle may make the stops that follow the cut in the other."""
    for position in range(cut + 1, routes.tours[other].size + 1):
        index = _handed_over(model, routes.stops[other, position].node, tour)
        if index == NONE or rulebook.bars(model, model.nodes[index], tour):
            return False
    return True


@kernel
def _trade(model: Model, routes: Routes, tour: int, cut: int, other: int, other_cut: int) -> None:
    tail, other_tail = routes.tours[tour].size - cut, routes.tours[other].size - other_cut
    for step in range(1, max(tail, other_tail) + 1):
        stop, other_stop = routes.stops[tour, cut + step], routes.stops[other, other_cut + step]
        given, taken = stop.node, other_stop.node
        if step <= other_tail:
            stop.node = _handed_over(model, taken, tour)
        if step <= tail:
            other_stop.node = _handed_over(model, given, other)
    rebuild(model, routes, tour, cut + other_tail)
    rebuild(model, routes, other, other_cut + tail)


@kernel
def swap_tails(
    model: Model, routes: Routes, tour: int, cut: int, other: int, other_cut: int
) -> bool:
    """Exchange what follows the two cuts, unless that breaks a rule."""
    size, other_size = routes.tours[tour].size, routes.tours[other].size
    tail, other_tail = size - cut, other_size - other_cut
    if cut < model.vehicles[tour].fixed or other_cut < model.vehicles[other].fixed:
        return False
    if max(cut + other_tail, other_cut + tail) + HEADROOM > routes.stops.shape[1]:
        return False
    if not (
        _joins_in_time(model, routes, tour, cut, other, other_cut)
        and _joins_in_time(model, routes, other, other_cut, tour, cut)
    ):
        return False
    head_load, whole = _head_load(model, routes, tour, cut)
    other_head_load, other_whole = _head_load(model, routes, other, other_cut)
    load = head_load + routes.tours[other].preload - other_head_load
    other_load = other_head_load + routes.tours[tour].preload - head_load
    if not (whole and other_whole) or load > model.vehicles[tour].capacity:
        return False
    if other_load > model.vehicles[other].capacity:
        return False
    if not (
        _can_take(model, routes, tour, other, other_cut)
        and _can_take(model, routes, other, tour, cut)
    ):
        return False
    _trade(model, routes, tour, cut, other, other_cut)
    if routes.tours[tour].broken or routes.tours[other].broken:
        _trade(model, routes, tour, cut, other, other_cut)
        return False
    if cut + other_cut > 0:
        drop_needless_reloads(model, routes, tour)
        drop_needless_reloads(model, routes, other)
    return True


@inlined
def any_idle_vehicle(model: Model, routes: Routes) -> int:
    state = routes.state[0]
    kind = below(state, model.settings[0].kinds) if state.favoured == NONE else state.favoured
    return idle_vehicle(model, routes, kind)


@inlined
def _swap_tied_deliveries(model: Model, routes: Routes, tour: int) -> None:
    """Deliveries of fixed pickups are never lifted, so their order changes only here."""
    state, stops = routes.state[0], routes.stops[tour]
    fixed, size = model.vehicles[tour].fixed, routes.tours[tour].size
    if size - fixed < 2:
        return
    one = stops[fixed + 1 + below(state, size - fixed)]
    other = stops[fixed + 1 + below(state, size - fixed)]
    pickup, other_pickup = model.nodes[one.node].order, model.nodes[other.node].order
    if model.nodes[pickup].fixed and model.nodes[other_pickup].fixed:
        one.node, other.node = other.node, one.node
        rebuild(model, routes, tour, size)


@kernel
def refit(model: Model, routes: Routes, search: SearchMemory) -> None:
    """Hand each tour that the step changed to the idle vehicle that would drive it for least."""
    kinds = model.settings[0].kinds
    for slot in range(search.progress[0].touched):
        tour = search.tour_notes[slot].touched
        summary, stops, best = routes.tours[tour], routes.stops[tour], NONE
        if summary.size == 0 or model.vehicles[tour].departed:
            continue
        between = summary.distance - stops[1].leg_distance - stops[summary.size + 1].leg_distance
        least, first = tour_cost(model, tour, summary.distance, 0), below(routes.state[0], kinds)
        for turn in range(min(kinds, MOST_KINDS_TRIED)):
            other = idle_vehicle(model, routes, (first + turn) % kinds)
            if other == NONE or summary.preload > model.vehicles[other].capacity:
                continue
            vehicle = model.vehicles[other]
            distance = between + leg(model, vehicle.distances, vehicle.start, stops[1].place)
            distance += leg(model, vehicle.distances, stops[summary.size].place, vehicle.end)
            cost = tour_cost(model, other, distance, 0)
            if cost < least - TOLERANCE:
                best, least = other, cost
        if best != NONE:
            touch(routes, search, best)
            before = summary.cost + routes.tours[best].cost
            swapped = swap_tails(model, routes, tour, 0, best, 0)
            if swapped and summary.cost + routes.tours[best].cost > before:
                _trade(model, routes, tour, 0, best, 0)


@kernel
def exchange_at_gaps(model: Model, routes: Routes, search: SearchMemory) -> None:
    """Now and then, cross two ruined tours at their gaps, or hand stops to another vehicle."""
    state, progress, notes = routes.state[0], search.progress[0], search.tour_notes
    if progress.touched == 0:
        return
    tour = notes[0].touched
    if model.vehicles[tour].fixed:
        _swap_tied_deliveries(model, routes, tour)
    draw = uniform(state)
    if draw < progress.tail_swaps:
        for slot in range(1, progress.touched):
            other = notes[slot].touched
            if swap_tails(model, routes, tour, notes[tour].gap, other, notes[other].gap):
                return
    elif draw > 0.98 and state.vehicles < state.vehicle_cap:
        other = any_idle_vehicle(model, routes)
        if other != NONE:
            touch(routes, search, other)
            swap_tails(model, routes, tour, notes[tour].gap, other, 0)
    elif draw > 0.8 and model.settings[0].kinds > 1:
        other = notes[progress.touched - 1].touched
        if other == tour or draw > 0.85:
            other = any_idle_vehicle(model, routes)
        if other != NONE and model.vehicles[other].kind != model.vehicles[tour].kind:
            touch(routes, search, other)
            swap_tails(model, routes, tour, 0, other, 0)
