"""String removal (Christiaens and Vanden Berghe, 2020): cut runs of stops from adjacent tours."""

from milkrun.routing.kernels.cargo import needs_reload
from milkrun.routing.kernels.chance import below, uniform
from milkrun.routing.kernels.jit import inlined, kernel
from milkrun.routing.kernels.journal import touch
from milkrun.routing.kernels.layout import NEIGHBOURS, NONE, RELOAD, Model, Routes, SearchMemory
from milkrun.routing.kernels.neighbours import ensure_ranked
from milkrun.routing.kernels.tours import rebuild, refresh, relink, tally

SPLIT_CHANCE = 0.5
SPLIT_END_CHANCE = 0.1
WHOLE_CHANCE = 0.3  # of emptying a short tour while one kind of vehicle is favoured


@inlined
def lift(model: Model, routes: Routes, search: SearchMemory, index: int) -> None:
    """Mark a node's order as pending. Its stops stay until `close_gaps`."""
    order = model.nodes[index].order
    if model.nodes[index].kind == RELOAD or model.nodes[order].fixed:
        return
    if routes.tour_of[order] == NONE:
        return
    progress = search.progress[0]
    search.node_notes[progress.pending].pending = order
    progress.pending += 1
    routes.tour_of[order] = NONE
    if model.nodes[order].partner != NONE:
        routes.tour_of[model.nodes[order].partner] = NONE


@kernel
def drop_needless_reloads(model: Model, routes: Routes, tour: int) -> None:
    stops, summary = routes.stops[tour], routes.tours[tour]
    fixed = model.vehicles[tour].fixed
    if summary.size == summary.tasks:
        return
    if summary.tasks == 0:
        rebuild(model, routes, tour, fixed)
    for position in range(summary.size, fixed, -1):
        reload, size, cost = stops[position].node, summary.size, summary.cost
        if model.nodes[reload].kind != RELOAD or needs_reload(model, routes, tour, position):
            continue
        for moved in range(position, size):
            stops[moved].node = stops[moved + 1].node
        rebuild(model, routes, tour, size - 1)
        repeated = position > 1 and model.nodes[stops[position - 1].node].kind == RELOAD
        if summary.broken or (summary.cost > cost and not repeated):
            for moved in range(size, position, -1):
                stops[moved].node = stops[moved - 1].node
            stops[position].node = reload
            rebuild(model, routes, tour, size)


@kernel
def close_gaps(model: Model, routes: Routes, tour: int, start: int) -> int:
    """Take the lifted stops out. Returns the position now left of what stood at `start`."""
    stops = routes.stops[tour]
    size = routes.tours[tour].size
    kept = gap = first = last = 0
    joined = True
    for position in range(1, size + 2):
        index = stops[position].node
        if position == start:
            gap = kept
        if position <= size and routes.tour_of[index] == NONE and model.nodes[index].kind != RELOAD:
            tally(model, routes, tour, index, -1)
            joined = False
            continue
        kept += 1
        if kept < position:
            stops[kept] = stops[position]
        if not joined:
            relink(model, routes, tour, kept)
            first, last, joined = first or kept, kept, True
    if first:
        refresh(model, routes, tour, first, last)
    drop_needless_reloads(model, routes, tour)
    return min(gap, int(routes.tours[tour].size))


@inlined
def _cut_string(
    model: Model, routes: Routes, search: SearchMemory, index: int, longest: float, whole: bool
) -> None:
    """Cut a string that passes the node. It may spare a run of stops in its middle."""
    state = routes.state[0]
    tour = routes.tour_of[index]
    stops, size = routes.stops[tour], routes.tours[tour].size
    position = 1
    while stops[position].node != index:
        position += 1
    length = min(size, int(1 + uniform(state) * min(size, longest)))
    if whole or (state.favoured != NONE and size <= 2 * longest and uniform(state) < WHOLE_CHANCE):
        length = size
    spared = 0
    if 1 < length < size and uniform(state) < SPLIT_CHANCE:
        spared = 1
        while length + spared < size and uniform(state) > SPLIT_END_CHANCE:
            spared += 1
    span = length + spared
    lowest, highest = max(1, position - span + 1), min(position, size - span + 1)
    start = lowest + below(state, highest - lowest + 1)
    spared_from = start + 1 + below(state, length - 1)
    touch(routes, search, tour)
    for cut in range(start, start + span):
        if not spared_from <= cut < spared_from + spared:
            lift(model, routes, search, stops[cut].node)
    search.tour_notes[tour].gap = close_gaps(model, routes, tour, start)


@inlined
def ruin(model: Model, routes: Routes, search: SearchMemory, seed: int, whole: int) -> None:
    """Cut one string from each of a few tours near the seed node, or empty `whole` of them."""
    state, progress = routes.state[0], search.progress[0]
    mean_size = model.settings[0].nodes / max(1, state.used)
    longest = min(progress.longest_string, mean_size)
    most_strings = max(2.0, 4 * progress.mean_removed / (1 + longest) - 1)
    strings = whole or int(1 + uniform(state) * most_strings)
    ensure_ranked(model, seed)
    nearest = model.neighbours[seed]
    for rank in range(NEIGHBOURS * (2 if whole else 1)):
        index = nearest[rank] if rank < NEIGHBOURS else below(state, model.settings[0].nodes)
        if index == NONE or progress.touched == strings:
            break
        tour = routes.tour_of[index]
        if tour == NONE or model.nodes[index].kind == RELOAD:
            continue
        if not (search.tour_notes[tour].is_touched or routes.roster[tour].locked):
            _cut_string(model, routes, search, index, longest, whole > 0)
