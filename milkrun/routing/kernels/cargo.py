"""A tour's trips and its loads in every dimension, worked out when they are first needed.

In `routes.trips`, each position has the `start` of its trip: 0, or the position of a reload.
`released` is the last release among the trip's depot goods so far, and at a start among all of
them. In `routes.cargo`, `load` is what is on board on leaving a position, and the peaks are the
highest loads of the same trip up to there and from there on.
"""

from math import inf

from milkrun.routing.kernels.jit import inlined, kernel
from milkrun.routing.kernels.layout import NONE, RELOAD, VISIT, Model, Record, Routes
from milkrun.routing.kernels.rules.capacity import ABOARD, CAPACITY, COLLECTED, DROP, TAKE


@inlined
def has_trips(model: Model, tour: int) -> bool:
    """Whether `routes.trips` is kept for this tour."""
    vehicle = model.vehicles[tour]
    return bool((model.settings[0].late_goods or vehicle.reloads > 0) and not vehicle.stocked)


@inlined
def _dimensions(model: Model, tour: int) -> range:
    """Those that the quick tests do not know. `stock.py` weighs a vehicle with a stock."""
    vehicle = model.vehicles[tour]
    return range(int(vehicle.reloads == 0), 0 if vehicle.stocked else model.settings[0].dimensions)


@inlined
def release(model: Model, tour: int, node: Record, start: int) -> float:
    """The time before which the trip that begins at `start` cannot have the node's goods."""
    if not node.depot_goods:
        return -inf
    return inf if start == 0 and model.vehicles[tour].sealed else float(node.released)


@inlined
def _find_trips(model: Model, routes: Routes, tour: int) -> None:
    stops, trips, size = routes.stops[tour], routes.trips[tour], routes.tours[tour].size
    start, released = 0, -inf
    trips[0].start = 0
    for position in range(1, size + 2):
        if position > size or model.nodes[stops[position].node].kind == RELOAD:
            if trips[start].released != released:
                trips[start].released = released
                routes.roster[tour].heads = min(routes.roster[tour].heads, start)
            start, released = position, -inf
        else:
            released = max(released, release(model, tour, model.nodes[stops[position].node], start))
            trips[position].released = released
        trips[position].start = start


@kernel
def weigh(model: Model, routes: Routes, tour: int) -> bool:
    """Bring the tour's trips and cargo up to date, and say whether the cargo fits."""
    stops, size = routes.stops[tour], routes.tours[tour].size
    routes.roster[tour].weighed = fits = True
    if has_trips(model, tour):
        _find_trips(model, routes, tour)
    for dimension in _dimensions(model, tour):
        cargo = routes.cargo[tour, dimension]
        collected = model.holds[tour, COLLECTED, dimension]
        # At first a load leaves out the depot goods, which are known only at the trip's end.
        load = cargo[0].load = collected + model.holds[tour, ABOARD, dimension]
        start, goods = 0, 0.0
        for position in range(1, size + 2):
            index = stops[position].node
            if index != NONE and model.nodes[index].kind != RELOAD:
                dropped = model.amounts[index, DROP, dimension]
                taken = model.amounts[index, TAKE, dimension]
                goods += dropped * model.nodes[index].depot_goods
                collected += taken * (model.nodes[index].kind == VISIT)
                load = cargo[position].load = load + taken - dropped
                continue
            before = after = -inf
            for step in range(position - start):
                early, late = cargo[start + step], cargo[position - 1 - step]
                before = early.peak_before = max(before, early.load + goods)
                after = late.peak_after = max(after, late.load + goods)
            for passed in range(start, position):
                cargo[passed].load += goods
            fits &= before <= model.holds[tour, CAPACITY, dimension]
            load = cargo[position].load = load + goods - collected
            start, goods, collected = position, 0.0, 0.0
    return fits


@inlined
def overloads(model: Model, routes: Routes, tour: int, order: int, first: int, second: int) -> bool:
    """Whether the order does not fit after position `first`, with any delivery after `second`."""
    node = model.nodes[order]
    for dimension in _dimensions(model, tour):
        cargo, taken = routes.cargo[tour, dimension], model.amounts[order, TAKE, dimension]
        dropped = model.amounts[order, DROP, dimension]
        if node.partner != NONE:
            peak = -inf
            for position in range(first, second + 1):
                peak = max(peak, cargo[position].load + taken)
        else:
            goods = dropped * node.depot_goods
            peak = max(
                cargo[first].peak_before + goods, cargo[first].peak_after + goods - dropped + taken
            )
        if peak > model.holds[tour, CAPACITY, dimension]:
            return True
    return False


@inlined
def overloads_half(
    model: Model, routes: Routes, tour: int, order: int, cut: int, reload_first: bool
) -> bool:
    """Whether a new reload at the cut surely leaves too little room on the order's side of it."""
    if model.settings[0].load_profile or len(_dimensions(model, tour)) == 0:
        return False
    cargo = routes.cargo[tour, 0]
    goods = cargo[cut].peak_before - cargo[cut].load
    if reload_first:
        goods = cargo[cut].load - model.holds[tour, COLLECTED, 0]
    return bool(goods + model.nodes[order].preload > model.holds[tour, CAPACITY, 0])


@inlined
def needs_reload(model: Model, routes: Routes, tour: int, position: int) -> bool:
    """Whether the trips on the two sides of this reload surely cannot be one."""
    if not has_trips(model, tour):
        return False
    if not routes.roster[tour].weighed:
        weigh(model, routes, tour)
    trips, holds = routes.trips[tour], model.holds[tour]
    start = trips[position - 1].start
    if trips[position].released > model.nodes[routes.stops[tour, start + 1].node].latest:
        return True
    if model.settings[0].load_profile or model.settings[0].dimensions == 0:
        return False
    joined = routes.cargo[tour, 0, start].load + routes.cargo[tour, 0, position].load
    return bool(joined - holds[ABOARD, 0] > holds[CAPACITY, 0])
