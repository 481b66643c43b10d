"""Judging one position for an order: by the tour's summaries, and in full if need be.

A position is given as in `routes.choice`.
"""

from math import inf

from milkrun.routing.kernels.appointments import link_cost
from milkrun.routing.kernels.cargo import has_trips, overloads, overloads_half, release, weigh
from milkrun.routing.kernels.evaluation import evaluate
from milkrun.routing.kernels.jit import inlined, kernel
from milkrun.routing.kernels.layout import NONE, SOUND, Model, Routes
from milkrun.routing.kernels.leg_lookup import leg
from milkrun.routing.kernels.summaries import (
    advance,
    driving_to,
    floor_at,
    join,
    set_out,
    summarise,
)
from milkrun.routing.kernels.tours import is_change, tour_cost

Position = tuple[int, int, int, int]  # first, second, reload, reload_slot


@inlined
def overworked(routes: Routes) -> bool:
    return bool(routes.state[0].work > routes.state[0].work_limit)


@inlined
def opening_penalty(model: Model, routes: Routes, tour: int) -> float:
    opens = routes.tours[tour].size == 0 and not model.vehicles[tour].departed
    return routes.state[0].opening_penalty if opens else 0.0


@inlined
def choose(routes: Routes, cost: float, tour: int, at: Position, unsure: bool) -> None:
    """An `unsure` choice has yet to be judged in full."""
    choice = routes.choice[0]
    choice.cost, choice.tour, choice.unsure = cost, tour, unsure
    choice.first, choice.second, choice.reload, choice.reload_slot = at
    routes.verdict[0].chosen = False


@inlined
def _node_at(
    model: Model, routes: Routes, tour: int, order: int, at: Position, position: int
) -> tuple[int, int]:
    """The node at a position of the tour with the order in it, and where it stands now, if so."""
    first, second, reload, reload_slot = at
    if reload != NONE and position > first + reload_slot:
        if position == first + 1 + reload_slot:
            return reload, NONE
        position -= 1
    if position == first + 1:
        return order, NONE
    position -= position > first
    partner = model.nodes[order].partner
    if partner != NONE and position > second:
        if position == second + 1:
            return partner, NONE
        position -= 1
    return routes.stops[tour, position].node, position


@inlined
def _added_stops(model: Model, order: int, at: Position) -> int:
    return 1 + int(model.nodes[order].partner != NONE) + int(at[2] != NONE)


@kernel
def try_in_full(model: Model, routes: Routes, tour: int, order: int, at: Position) -> None:
    """Time and price the tour with the order in it. A better position replaces the choice."""
    summary, verdict = routes.tours[tour], routes.verdict[0]
    size = summary.size + _added_stops(model, order, at)
    for position in range(1, size + 1):
        routes.timing[position].node = _node_at(model, routes, tour, order, at, position)[0]
    if evaluate(model, routes, tour, size, True, False) != SOUND:
        return
    changes = summary.changes + is_change(model.nodes[order], tour)
    cost = tour_cost(model, tour, verdict.distance, changes)
    cost += verdict.time_cost + summary.fees - summary.cost + opening_penalty(model, routes, tour)
    tied = model.settings[0].arcs > 0 and (summary.tied_size > 0 or model.nodes[order].tied)
    if tied and cost < routes.choice[0].cost:
        cost += link_cost(model, routes, tour, size, order)
    if cost < routes.choice[0].cost:
        choose(routes, cost, tour, at, False)
        verdict.chosen = not tied  # the appointments have overwritten it


@inlined
def _releases(
    model: Model, routes: Routes, tour: int, order: int, at: Position
) -> tuple[float, float]:
    """When the goods are released for the order's trip, and for the one after a new reload."""
    first, _, reload, reload_slot = at
    trips, node = routes.trips[tour], model.nodes[order]
    start = trips[first].start
    if reload == NONE:
        return max(trips[start].released, release(model, tour, node, start)), -inf
    before, after = trips[first].released if first > start else -inf, -inf
    for position in range(first + 1, routes.tours[tour].size + 1):
        if trips[position].start != start:
            break
        after = max(after, release(model, tour, model.nodes[routes.stops[tour, position].node], 1))
    if reload_slot == 0:
        return before, max(after, release(model, tour, node, 1))
    return max(before, release(model, tour, node, start)), after


@inlined
def _appraise(
    model: Model, routes: Routes, tour: int, order: int, at: Position, dearest: float
) -> float:
    """Infinity if the summaries rule the position out. Else about how much more time will cost,
    where the search allows estimates, and 0 where it does not.

    The head before the first stop that changes is carried to the stop after the last new one,
    and joined to that stop's tail. Customers' time is followed until the delay has worn off.
    """
    settings, vehicle, size = model.settings[0], model.vehicles[tour], routes.tours[tour].size
    first, second, reload, reload_slot = at
    if not routes.roster[tour].weighed:
        weigh(model, routes, tour)
    if reload == NONE and overloads(model, routes, tour, order, first, second):
        return inf
    if reload != NONE and overloads_half(model, routes, tour, order, first, reload_slot == 0):
        return inf
    start, begin, held, held_after = NONE, first + 1, -inf, -inf
    if has_trips(model, tour):
        held, held_after = _releases(model, routes, tour, order, at)
        if held != routes.trips[tour, routes.trips[tour, first].start].released:
            start = begin = routes.trips[tour, first].start
            bounded = start < first and settings.timed and routes.state[0].pruning
            if bounded and held > routes.stops[tour, start + 1].latest_start:
                return inf
    begin = max(begin, 1)
    summarise(model, routes, tour, begin - 1, second + 1)
    head, place = routes.heads[tour, begin - 1], routes.stops[tour, begin - 1].place
    if start == 0:
        head = routes.trial[0]
        set_out(model, tour, head, held)
    estimating, wages = routes.state[0].margin > 0, 0.0
    delays = settings.soft_windows or settings.waiting_weight > 0
    for position in range(begin, size + 2 + _added_stops(model, order, at)):
        index, old = _node_at(model, routes, tour, order, at, position)
        floor = held_after if index == reload else -inf
        if old != NONE:
            floor = held if old == start else floor_at(model, routes, tour, old)
        source, place = place, vehicle.end if index == NONE else model.nodes[index].place
        driving = leg(model, vehicle.times, source, place) * vehicle.pace
        longer = routes.trial[position & 1]
        advance(model, tour, head, longer, driving, index, floor)
        head = longer
        routes.state[0].work += 2 * (1 + vehicle.breaks) ** 2
        if vehicle.counts_driving:
            wages += vehicle.driving_cost * driving
            if old != NONE:
                wages -= vehicle.driving_cost * driving_to(model, routes.stops[tour, old])
            elif index != reload:
                wages += vehicle.service_cost * model.nodes[index].service
        if old <= second:
            continue
        tail = routes.tails[tour, size + 1 - old]
        added = join(model, tour, head, tail)
        if added == inf or not estimating:
            return inf if added == inf else 0.0
        if size == 0 and not vehicle.departed:
            return added + wages
        if added == 0 and not delays:
            return wages
        summarise(model, routes, tour, old, old)
        present = routes.heads[tour, old]
        added = max(0.0, added - join(model, tour, present, tail)) + wages
        worn_off = True
        for taken in range(vehicle.breaks + 1):
            worn_off &= head[taken].time == present[taken].time
        if worn_off or not delays or added >= dearest or old > size:
            return added
    return inf


@kernel
def consider(
    model: Model, routes: Routes, tour: int, order: int, at: Position, cost: float, rich: bool
) -> None:
    """Weigh a position that has passed the quick tests, and that adds at least `cost`."""
    choice = routes.choice[0]
    if overworked(routes):
        return
    if model.settings[0].summarised:
        cost += _appraise(model, routes, tour, order, at, choice.cost - cost)
    if not cost < choice.cost:
        return
    if not (rich and routes.state[0].careful):
        choose(routes, cost, tour, at, rich)
    elif (tour, at) != (choice.tour, chosen_position(routes)):
        try_in_full(model, routes, tour, order, at)


@inlined
def chosen_position(routes: Routes) -> Position:
    choice = routes.choice[0]
    return choice.first, choice.second, choice.reload, choice.reload_slot
