"""Testing the positions of one tour for an order. A better one replaces `routes.choice`.

For speed, the scans test windows and a shipment's load themselves, from those rules' figures.
"""

from math import inf

from milkrun.routing.kernels import rulebook
from milkrun.routing.kernels.chance import uniform
from milkrun.routing.kernels.jit import inlined, kernel
from milkrun.routing.kernels.layout import NONE, RELOAD, Array, Model, Record, Routes
from milkrun.routing.kernels.leg_lookup import cell, leg
from milkrun.routing.kernels.rules.delays import delay_cost_at
from milkrun.routing.kernels.rules.paid_time import pay_for
from milkrun.routing.kernels.trials import choose, consider, overworked, try_in_full


@inlined
def _blinks(routes: Routes) -> bool:
    state = routes.state[0]
    return bool(uniform(state) < state.blink)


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
def _least_time_cost(model: Model, routes: Routes, tour: int, node: Record, position: int) -> float:
    """A bound on the pay and the delays that a visit adds or, where that will do, an estimate."""
    settings, state, vehicle = model.settings[0], routes.state[0], model.vehicles[tour]
    if not (state.margin > 0 or (state.pruning and not (settings.fuzzy or settings.periods))):
        return 0.0
    before, after = routes.stops[tour, position], routes.stops[tour, position + 1]
    pace = vehicle.pace * settings.least_traffic
    inward = leg(model, vehicle.times, before.place, node.place) * pace
    outward = leg(model, vehicle.times, node.place, after.place) * pace + node.service
    least = pay_for(model, routes, tour, inward + outward - after.leg_time)
    least += vehicle.driving_cost * (inward + outward - node.service - after.leg_time)
    if settings.soft_windows:
        start = max(before.departure + inward, node.earliest)
        least += delay_cost_at(model, node, start)
        if state.margin > 0 and after.node != NONE:
            delayed = model.nodes[after.node]
            overdue = start + outward - max(delayed.due, after.departure - delayed.service)
            least += settings.lateness_weight * delayed.lateness_weight * max(0.0, overdue)
    return float(least)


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
        cost, at = base + vehicle.distance_cost * detour, (position, position, NONE, 0)
        if not (rich or settings.summarised):
            choose(routes, cost, tour, at, False)
        else:
            least = _least_time_cost(model, routes, tour, node, position) if rich else 0.0
            if cost + least >= routes.choice[0].cost:
                continue
            consider(model, routes, tour, order, at, cost, rich)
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
                    cost, at = base + vehicle.distance_cost * detour, (first, second, NONE, 0)
                    if rich or settings.summarised:
                        consider(model, routes, tour, order, at, cost, rich)
                    else:
                        choose(routes, cost, tour, at, False)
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
    settings, vehicle, node = model.settings[0], model.vehicles[tour], model.nodes[order]
    stops, summary = routes.stops[tour], routes.tours[tour]
    if summary.size - summary.tasks >= vehicle.max_reloads:
        return
    tasks = 1 if node.partner == NONE else 2
    first = _first_in_reach(stops, summary.size, node) if settings.timed else 0
    worthwhile = _worthwhile_detour(model, routes, tour, base)
    for option in range((tasks + 1) * vehicle.reloads):
        if overworked(routes):
            return
        routes.state[0].work += summary.size + 4
        reload, slot = model.reloads[tour, option // (tasks + 1)], option % (tasks + 1)
        entry = here = model.nodes[order if slot else reload].place
        within = 0.0
        for stop in range(1, tasks + 1):
            task = node.partner if stop - (stop > slot) else order
            there = model.nodes[reload if stop == slot else task].place
            here, within = there, within + leg(model, vehicle.distances, here, there)
        into, spacing = _into(model, entry)
        for position in range(max(first, vehicle.fixed), summary.size + 1):
            before, after = stops[position], stops[position + 1]
            if settings.timed and before.departure > node.latest:
                break
            detour = cell(model.legs, vehicle.distances + into + before.place * spacing) + within
            detour += leg(model, vehicle.distances, here, after.place) - after.leg_distance
            if not detour < worthwhile:
                continue
            beside = before.node if slot == 0 else after.node if slot == tasks else NONE
            if (beside != NONE and model.nodes[beside].kind == RELOAD) or _blinks(routes):
                continue
            cost, at = base + vehicle.distance_cost * detour, (position, position, reload, slot)
            consider(model, routes, tour, order, at, cost, True)
            worthwhile = _worthwhile_detour(model, routes, tour, base)


@kernel
def scan_broken_tour(model: Model, routes: Routes, tour: int, order: int) -> None:
    """Its figures bound nothing, but where detours can be short cuts the order may mend it."""
    size = routes.tours[tour].size
    for first in range(model.vehicles[tour].fixed, size + 1):
        for second in range(first, size + 1 if model.nodes[order].partner != NONE else first + 1):
            if not (overworked(routes) or _blinks(routes)):
                try_in_full(model, routes, tour, order, (first, second, NONE, 0))
