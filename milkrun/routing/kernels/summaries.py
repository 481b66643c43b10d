"""Summaries of the heads and tails of a tour, which join to judge its times in constant time.

The idea is that of Vidal, Crainic, Gendreau and Prins (2014). Each position has a summary of each
kind for every number of breaks taken so far. Both are about leaving the position.

| Field | Of a head | Of a tail |
|---|---|---|
| `time` | The earliest time, or infinity | The latest time, or minus infinity |
| `busy` | Driving, work and breaks so far | Those still to come |
| `forced` | The latest start of the tour at no cost | Leaving sooner than this only means waiting |
| `cost` | The price of customers' time so far | |

`time` is exact for windows, breaks, traffic and releases; other rules can only make it worse. The
other fields estimate what time costs. Summaries are made on demand, from each end of the tour
inwards, so a change spoils only those that it lies in.
"""

from math import inf

from milkrun.routing.kernels.cargo import has_trips, weigh
from milkrun.routing.kernels.jit import inlined, kernel
from milkrun.routing.kernels.layout import NONE, Array, Model, Record, Routes
from milkrun.routing.kernels.rules.delays import delay_cost_at
from milkrun.routing.kernels.rules.traffic import arrive, depart, driven
from milkrun.routing.kernels.rules.windows import closing, opening


@inlined
def forget(routes: Routes, tour: int, first: int, last: int) -> None:
    """The tour's legs have changed between these positions."""
    entry, behind = routes.roster[tour], routes.tours[tour].size + 1 - last
    entry.heads = min(entry.heads, first) if first > 1 else 0
    entry.tails = min(entry.tails, behind + 1) if behind > 0 else 0
    entry.weighed = False


@inlined
def floor_at(model: Model, routes: Routes, tour: int, position: int) -> float:
    """When the goods that come on board at this position are all released."""
    if has_trips(model, tour) and position <= routes.tours[tour].size:
        trip = routes.trips[tour, position]
        return float(trip.released) if trip.start == position else -inf
    return -inf


@inlined
def set_out(model: Model, tour: int, head: Array, floor: float) -> None:
    for taken in range(model.vehicles[tour].breaks + 1):
        summary = head[taken]
        summary.time = inf if taken else max(model.vehicles[tour].ready, floor)
        summary.busy, summary.forced, summary.cost = 0.0, inf, 0.0


@inlined
def advance(
    model: Model, tour: int, source: Array, target: Array, driving: float, index: int, floor: float
) -> None:
    """Lengthen a head by a leg and the node at its end, which is NONE at the tour's end."""
    vehicle = model.vehicles[tour]
    breaks = vehicle.breaks
    for taken in range(breaks + 1):
        target[taken].time = inf
    for before in range(breaks + 1):
        head = source[before]
        now, busy, forced, left = head.time, head.busy, head.forced, driving
        for taken in range(before, breaks + 1 if now < inf else 0):
            arrival = start = end = arrive(model, now, left)
            closes = free_until = vehicle.latest
            cost = head.cost
            if index != NONE:
                node = model.nodes[index]
                start, closes = opening(model, index, max(arrival, floor))
                end, free_until = start + node.service, min(closes, max(node.due, start))
                cost += delay_cost_at(model, node, start)
            if start > closes:
                break
            found, reached = target[taken], busy + arrival - now
            if end < found.time and (taken == breaks or end <= model.breaks[tour, taken].latest):
                found.time, found.busy, found.cost = end, reached + end - start, cost
                found.forced = min(forced, free_until - reached)
            if taken == breaks or now > model.breaks[tour, taken].latest:
                break
            rest = model.breaks[tour, taken]
            begins = max(now, rest.earliest)
            forced = min(forced, rest.latest - busy)
            busy += min(arrival, begins) - now + rest.duration
            left = max(0.0, left - driven(model, now, begins))
            now = begins + rest.duration


@kernel
def _set_off_before_opening(
    model: Model, tour: int, first: int, last: int, driving: float, arrival: float
) -> float:
    """The latest start of a leg on which breaks `first` to before `last` begin as they open."""
    now = opens = model.breaks[tour, first].earliest
    for index in range(first, last):
        rest = model.breaks[tour, index]
        if now > rest.latest:
            return -inf
        begins = max(now, rest.earliest)
        driving -= driven(model, now, begins)
        now = begins + rest.duration
    if now > arrival:
        return -inf
    return depart(model, opens, max(0.0, driving - driven(model, now, arrival)))


@inlined
def _retreat(
    model: Model, tour: int, source: Array, target: Array, driving: float, index: int, floor: float
) -> None:
    """Lengthen a tail by a node and the leg that leads to it."""
    breaks = model.vehicles[tour].breaks
    for taken in range(breaks + 1):
        target[taken].time = -inf
    for after in range(breaks + 1):
        tail = source[after]
        arrival, busy, forced = tail.time, tail.busy + driving, tail.forced
        if index != NONE:
            node = model.nodes[index]
            arrival = closing(model, index, arrival - node.service)
            floor = max(floor, node.earliest)
            busy, forced = busy + node.service, max(forced - node.service, floor)
        if arrival == -inf or arrival < floor or max(floor, driving) == inf:
            continue
        latest = depart(model, arrival, driving)
        if model.vehicles[tour].time_cost > 0:
            forced = depart(model, forced, driving)
        for before in range(after, -1, -1):
            if before < after:
                rest = model.breaks[tour, before]
                latest = min(rest.latest, latest - rest.duration)
                if latest < rest.earliest:
                    latest = _set_off_before_opening(model, tour, before, after, driving, arrival)
                busy += rest.duration
                forced = max(forced - rest.duration, rest.earliest - driving)
            found = target[before]
            if latest > found.time:
                found.time, found.busy, found.forced = latest, busy, forced


@inlined
def driving_to(model: Model, stop: Record) -> float:
    """On clear roads."""
    return float(stop.leg_time / model.settings[0].least_traffic)


@kernel
def _extend(model: Model, routes: Routes, tour: int, head_to: int, tail_from: int) -> None:
    entry, stops, size = routes.roster[tour], routes.stops[tour], routes.tours[tour].size
    heads, tails, breaks = routes.heads[tour], routes.tails[tour], model.vehicles[tour].breaks
    if entry.heads == 0:
        set_out(model, tour, heads[0], floor_at(model, routes, tour, 0))
        entry.heads = 1
    for position in range(entry.heads, head_to + 1):
        stop, floor = stops[position], floor_at(model, routes, tour, position)
        driving = driving_to(model, stop)
        advance(model, tour, heads[position - 1], heads[position], driving, stop.node, floor)
        entry.heads += 1
    if entry.tails == 0:
        for taken in range(breaks + 1):
            tail = tails[0, taken]
            tail.time = model.vehicles[tour].latest if taken == breaks else -inf
            tail.busy, tail.forced = 0.0, -inf
        entry.tails = 1
    for count in range(entry.tails, size + 2 - tail_from):
        position = size + 2 - count
        stop, floor = stops[position], floor_at(model, routes, tour, position)
        driving = driving_to(model, stop)
        _retreat(model, tour, tails[count - 1], tails[count], driving, stop.node, floor)
        entry.tails += 1


@inlined
def summarise(model: Model, routes: Routes, tour: int, head_to: int, tail_from: int) -> None:
    """Make sure of the heads up to one position and the tails from another. Weigh it first."""
    entry = routes.roster[tour]
    if entry.heads <= head_to or entry.tails <= routes.tours[tour].size + 1 - tail_from:
        _extend(model, routes, tour, head_to, tail_from)


@inlined
def join(model: Model, tour: int, head: Array, tail: Array) -> float:
    """About what time costs on a tour of these two parts, or infinity if it cannot be driven.

    Customers' time in the tail is left out.
    """
    vehicle, least = model.vehicles[tour], inf
    for taken in range(vehicle.breaks + 1):
        early, late = head[taken], tail[taken]
        if early.time <= late.time and early.time < inf:
            passes = max(early.time, late.forced)
            leaves = min(early.forced, min(late.time, passes) - early.busy)
            returns = passes + late.busy
            cost = vehicle.time_cost * (returns - (vehicle.ready if vehicle.departed else leaves))
            cost += vehicle.overtime_cost * max(0.0, returns - vehicle.shift_end)
            least = min(least, early.cost + cost)
    return least


@kernel
def is_drivable(model: Model, routes: Routes, tour: int, position: int) -> bool:
    """Whether the tour keeps the summarised rules. It is quickest at the position of a change."""
    summary = routes.tours[tour]
    if not weigh(model, routes, tour):
        return False
    if summary.size - summary.tasks > model.vehicles[tour].max_reloads:
        return False
    summarise(model, routes, tour, position, position)
    tail = routes.tails[tour, summary.size + 1 - position]
    return join(model, tour, routes.heads[tour, position], tail) < inf
