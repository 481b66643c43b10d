"""Leaving orders out on purpose, and counting how long each stays out."""

from math import inf

from milkrun.routing.kernels.chance import uniform
from milkrun.routing.kernels.jit import inlined, kernel
from milkrun.routing.kernels.journal import cost_change, keep, touch
from milkrun.routing.kernels.layout import NONE, RELOAD, Model, Routes, SearchMemory
from milkrun.routing.kernels.ruin import close_gaps, lift


@inlined
def count_absences(model: Model, search: SearchMemory) -> None:
    """Each order left out grows dearer to leave out, while one node in turn forgets a little."""
    progress, notes = search.progress[0], search.node_notes
    for slot in range(progress.pool_floor, progress.pool):
        notes[notes[slot].pool].absences += 1
    progress.least_pool = min(progress.least_pool, progress.pool - progress.pool_floor)
    progress.complete |= progress.pool == progress.pool_floor
    progress.aged = progress.aged + 1 if progress.aged + 1 < model.settings[0].nodes else 0
    notes[progress.aged].absences *= 1 - progress.forgetting


@kernel
def dissolve_a_tour(model: Model, routes: Routes, search: SearchMemory) -> bool:
    """Send the tour whose orders were easiest to place to the pool, and bar its replacement."""
    state, progress, notes = routes.state[0], search.progress[0], search.node_notes
    chosen, least = NONE, inf
    for slot in range(state.used):
        tour = routes.roster[slot].used
        absences = uniform(state)
        for position in range(1, routes.tours[tour].size + 1):
            index = routes.stops[tour, position].node
            node = model.nodes[index]
            stuck = node.pinned != NONE and node.kind != RELOAD
            absences += inf if stuck else notes[index].absences
        if absences < least and not (model.vehicles[tour].departed or routes.roster[tour].locked):
            chosen, least = tour, absences
    if chosen == NONE or state.used == 1:
        return False
    touch(routes, search, chosen)
    for position in range(1, routes.tours[chosen].size + 1):
        lift(model, routes, search, routes.stops[chosen, position].node)
    close_gaps(model, routes, chosen, 1)
    for slot in range(progress.pending):
        notes[slot].failed = notes[slot].pending
    progress.failed = progress.pending
    progress.cost += cost_change(routes, search)
    keep(search)
    state.vehicle_cap = state.vehicles
    progress.least_pool = progress.pool - progress.pool_floor
    return True
