"""Testing the positions of one tour for an order. A better one replaces `routes.choice`.

For speed, the scans test windows and a shipment's load themselves, from those rules' figures.
"""

from math import inf

from milkrun.routing.kernels import rulebook
from milkrun.routing.kernels.chance import uniform
from milkrun.routing.kernels.evaluation import evaluate
from milkrun.routing.kernels.jit import inlined, kernel
from milkrun.routing.kernels.layout import (
    NONE,
    RELOAD,
    SOUND,
    Array,
    Model,
    Record,
    Routes,
)
from milkrun.routing.kernels.leg_lookup import cell, leg
from milkrun.routing.kernels.tours import is_change, tour_cost


@inlined
def _blinks(routes: Routes) -> bool:
    state = routes.state[0]
    return bool(uniform(state) < state.blink)


@inlined
def overworked(routes: Routes) -> bool:
    return bool(routes.state[0].work > routes.state[0].work_limit)


@inlined
def _choose(routes: Routes, cost: float, tour: int, first: int, second: int) -> None:
    choice = routes.choice[0]
    choice.cost, choice.tour, choice.first, choice.second = cost, tour, first, second
    choice.reload = NONE


@kernel
def try_in_full(
    model: Model,
    routes: Routes,
    tour: int,
    order: int,
    first: int,
    second: int,
    reload: int,
    reload_slot: int,
) -> None:
    """Time the tour with the order after position `first`, and any delivery after `second`."""
    if overworked(routes):
        return
    node = model.nodes[order]
    summary = routes.tours[tour]
    size = 0
    for position in range(summary.size + 1):
        if position > 0:
            size += 1
            routes.timing[size].node = routes.stops[tour, position].node
        if position == first:
            size += 1
            routes.timing[size].node = order
        if position == second and node.partner != NONE:
            size += 1
            routes.timing[size].node = node.partner
    if reload != NONE:
        size += 1
        for position in range(size, first + 1 + reload_slot, -1):
            routes.timing[position].node = routes.timing[position - 1].node
        routes.timing[first + 1 + reload_slot].node = reload
    if evaluate(model, routes, tour, size, True, False) != SOUND:
        return
    verdict = routes.verdict[0]
    cost = tour_cost(model, tour, verdict.distance, summary.changes + is_change(node, tour))
    cost += verdict.time_cost - summary.cost + opening_penalty(model, routes, tour)
    if cost < routes.choice[0].cost:
        _choose(routes, cost, tour, first, second)
        routes.choice[0].reload, routes.choice[0].reload_slot = reload, reload_slot


@inlined
def opening_penalty(model: Model, routes: Routes, tour: int) -> float:
    opens = routes.tours[tour].size == 0 and not model.vehicles[tour].departed
    return routes.state[0].opening_penalty if opens else 0.0


@inlined
def _worthwhile_detour(model: Model, routes: Routes, tour: int, base: float) -> float:
    """A detour must be shorter than this to beat the choice, and to keep the rules."""
    detour = (routes.choice[0].cost - base) * model.vehicles[tour].distance_per_cost
    return float(min(detour, rulebook.spare_distance(model, routes, tour)))


@inlined
def _first_in_reach(stops: Array, size: int, node: Record) -> int:
    """The first position after which the node leaves the next stop a chance of being in time."""
    ready = node.earliest + node.service
    low, count = 0, size + 1
    while count > 1:
        half = count >> 1
        low += half if stops[low + half].latest_start < ready else 0
        count -= half
    return low


@inlined
def _into(model: Model, place: int) -> tuple[int, int]:
    """Where the legs into a place begin, and their spacing. A row is far quicker than a column."""
    settings = model.settings[0]
    return (place * settings.stride, 1) if settings.geometric else (place, settings.stride)


@inlined
def scan_for_visit(
    model: Model, routes: Routes, tour: int, order: int, base: float, rich: bool
) -> None:
    """`base` is the least that the order adds to this tour, apart from its detour."""
    settings, legs = model.settings[0], model.legs
    node, vehicle = model.nodes[order], model.vehicles[tour]
    stops, size = routes.stops[tour], routes.tours[tour].size
    into, spacing = _into(model, node.place)
    out_of = node.place * settings.stride
    distances, times, timed = vehicle.distances, vehicle.times, settings.timed
    pace = vehicle.pace * settings.least_traffic
    latest = node.latest if timed else inf
    worthwhile = _worthwhile_detour(model, routes, tour, base)
    first = _first_in_reach(stops, size, node) if timed else 0
    for position in range(max(first, vehicle.fixed), size + 1):
        before, after = stops[position], stops[position + 1]
        if before.departure > latest:
            break
        inward, outward = into + before.place * spacing, out_of + after.place
        detour = cell(legs, distances + inward) + cell(legs, distances + outward)
        detour -= after.leg_distance
        promising = detour < worthwhile
        if timed:  # one branch for all three tests, since none of them is predictable
            start = max(before.departure + cell(legs, times + inward) * pace, node.earliest)
            onward = start + node.service + cell(legs, times + outward) * pace
            promising &= (start <= latest) & (onward <= after.latest_start)
        if not promising:
            continue
        if rulebook.rules_out(model, routes, tour, node, position) or _blinks(routes):
            continue
        if rich:
            try_in_full(model, routes, tour, order, position, position, NONE, 0)
        else:
            _choose(routes, base + vehicle.distance_cost * detour, tour, position, position)
        worthwhile = _worthwhile_detour(model, routes, tour, base)


@inlined
def _bound_deliveries(
    model: Model, routes: Routes, tour: int, delivery: Record, first: int
) -> None:
    """Put in `routes.bounds` the least detour of the delivery alone, from each position on."""
    legs, vehicle, stops = model.legs, model.vehicles[tour], routes.stops[tour]
    size = routes.tours[tour].size
    into, spacing = _into(model, delivery.place)
    out_of = delivery.place * model.settings[0].stride
    pace = vehicle.pace * model.settings[0].least_traffic
    last = first
    while last < size and stops[last + 1].departure <= delivery.latest:
        last += 1
    routes.bounds[last + 1] = least = inf
    for position in range(last, first - 1, -1):
        before, after = stops[position], stops[position + 1]
        if after.latest_start >= delivery.earliest:
            inward, outward = into + before.place * spacing, out_of + after.place
            detour = cell(legs, vehicle.distances + inward) - after.leg_distance
            detour += cell(legs, vehicle.distances + outward)
            start = before.departure + cell(legs, vehicle.times + inward) * pace
            start = max(start, delivery.earliest)
            onward = start + delivery.service + cell(legs, vehicle.times + outward) * pace
            better = (start <= delivery.latest) & (onward <= after.latest_start) & (detour < least)
            least = detour if better else least
        routes.bounds[position] = least


@inlined
def scan_for_shipment(
    model: Model, routes: Routes, tour: int, order: int, base: float, rich: bool
) -> None:
    """For each pickup position, carry the delay and the load along the tour to each delivery."""
    settings, legs, bounds = model.settings[0], model.legs, routes.bounds
    pickup, vehicle = model.nodes[order], model.vehicles[tour]
    delivery = model.nodes[pickup.partner]
    stops, size = routes.stops[tour], routes.tours[tour].size
    room = vehicle.capacity - routes.tours[tour].preload - pickup.change
    into_pickup, spacing = _into(model, pickup.place)
    into_delivery, _ = _into(model, delivery.place)
    from_pickup, from_delivery = pickup.place * settings.stride, delivery.place * settings.stride
    distances, times = vehicle.distances, vehicle.times
    pace = vehicle.pace * settings.least_traffic
    worthwhile = _worthwhile_detour(model, routes, tour, base)
    delivered = delivery.earliest + delivery.service
    pruning, bounded = routes.state[0].pruning, False
    for first in range(max(_first_in_reach(stops, size, pickup), vehicle.fixed), size + 1):
        before, after = stops[first], stops[first + 1]
        if before.departure > pickup.latest or (bounded and not bounds[first] < worthwhile):
            break
        inward = into_pickup + before.place * spacing
        start = max(before.departure + cell(legs, times + inward) * pace, pickup.earliest)
        approach = cell(legs, distances + inward) - after.leg_distance
        pickup_detour = approach + cell(legs, distances + from_pickup + after.place)
        now = start + pickup.service
        driving = cell(legs, times + from_pickup + after.place) * pace
        hopeless = (pickup_detour >= worthwhile) | (now + driving > after.latest_start)
        if (start > pickup.latest) | (before.load > room) | (pruning & hopeless):
            continue
        if pruning and not bounded:
            _bound_deliveries(model, routes, tour, delivery, first)
            bounded = True
        place = pickup.place
        for second in range(first, size + 1):
            after = stops[second + 1]
            if after.latest_start >= delivered:
                inward, outward = into_delivery + place * spacing, from_delivery + after.place
                detour = cell(legs, distances + inward) + cell(legs, distances + outward)
                detour += approach if second == first else pickup_detour - after.leg_distance
                start = max(now + cell(legs, times + inward) * pace, delivery.earliest)
                onward = start + delivery.service + cell(legs, times + outward) * pace
                in_time = (start <= delivery.latest) & (onward <= after.latest_start)
                if in_time & (detour < worthwhile) and not _blinks(routes):
                    if rich:
                        try_in_full(model, routes, tour, order, first, second, NONE, 0)
                    else:
                        _choose(routes, base + vehicle.distance_cost * detour, tour, first, second)
                    worthwhile = _worthwhile_detour(model, routes, tour, base)
            if second == size or after.load > room:
                break
            if bounded and not pickup_detour + bounds[second + 1] < worthwhile:
                break
            passed = model.nodes[after.node]
            now = max(now + driving, passed.earliest)
            if now > (after.latest_start if pruning else passed.latest):
                break
            now += passed.service
            if now > delivery.latest:
                break
            place, driving = after.place, stops[second + 2].leg_time


@kernel
def scan_with_reload(model: Model, routes: Routes, tour: int, order: int, base: float) -> None:
    """Try the order with a reload just before it, just after it, or between its two stops."""
    vehicle, node = model.vehicles[tour], model.nodes[order]
    stops = routes.stops[tour]
    tasks = 1 if node.partner == NONE else 2
    for option in range((tasks + 1) * vehicle.reloads):
        if overworked(routes):
            return
        routes.state[0].work += 4 * routes.tours[tour].size + 4
        reload, slot = model.reloads[tour, option // (tasks + 1)], option % (tasks + 1)
        for position in range(vehicle.fixed, routes.tours[tour].size + 1):
            after = stops[position + 1]
            beside = stops[position].node if slot == 0 else after.node if slot == tasks else NONE
            if beside != NONE and model.nodes[beside].kind == RELOAD:
                continue
            here, detour = stops[position].place, -after.leg_distance
            for stop in range(tasks + 1):
                task = node.partner if stop - (stop > slot) else order
                there = model.nodes[reload if stop == slot else task].place
                here, detour = there, detour + leg(model, vehicle.distances, here, there)
            detour += leg(model, vehicle.distances, here, after.place)
            if detour < _worthwhile_detour(model, routes, tour, base) and not _blinks(routes):
                try_in_full(model, routes, tour, order, position, position, reload, slot)


@kernel
def scan_broken_tour(model: Model, routes: Routes, tour: int, order: int) -> None:
    """Its figures bound nothing, but where detours can be short cuts the order may mend it."""
    size = routes.tours[tour].size
    for first in range(model.vehicles[tour].fixed, size + 1):
        for second in range(first, size + 1 if model.nodes[order].partner != NONE else first + 1):
            if not _blinks(routes):
                try_in_full(model, routes, tour, order, first, second, NONE, 0)
