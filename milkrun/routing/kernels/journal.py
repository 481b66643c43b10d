"""Undoing a step and remembering the best plan, by copying only the tours that changed."""

from milkrun.routing.kernels.jit import inlined, kernel
from milkrun.routing.kernels.layout import NONE, Model, Routes, SearchMemory
from milkrun.routing.kernels.summaries import forget
from milkrun.routing.kernels.tours import enrol


@inlined
def touch(routes: Routes, search: SearchMemory, tour: int) -> None:
    """Call before changing a tour."""
    note = search.tour_notes[tour]
    if note.is_touched:
        return
    progress = search.progress[0]
    note.is_touched = True
    search.tour_notes[progress.touched].touched = tour
    progress.touched += 1
    search.saved_tours[tour] = routes.tours[tour]
    saved, stops = search.saved_stops[tour], routes.stops[tour]
    for position in range(routes.tours[tour].size + 2):
        saved[position] = stops[position]


@inlined
def cost_change(routes: Routes, search: SearchMemory) -> float:
    change = 0.0
    for slot in range(search.progress[0].touched):
        tour = search.tour_notes[slot].touched
        change += routes.tours[tour].cost - search.saved_tours[tour].cost
    return change


@inlined
def undo(model: Model, routes: Routes, search: SearchMemory) -> None:
    progress = search.progress[0]
    for slot in range(progress.pending):
        order = search.node_notes[slot].pending
        routes.tour_of[order] = NONE
        if model.nodes[order].partner != NONE:
            routes.tour_of[model.nodes[order].partner] = NONE
    for slot in range(progress.touched):
        tour = search.tour_notes[slot].touched
        search.tour_notes[tour].is_touched = False
        routes.tours[tour] = search.saved_tours[tour]
        saved, stops = search.saved_stops[tour], routes.stops[tour]
        size = routes.tours[tour].size
        for position in range(1, size + 1):
            stops[position] = saved[position]
            routes.tour_of[saved[position].node] = tour
        stops[0], stops[size + 1] = saved[0], saved[size + 1]
        enrol(model, routes, tour)
        forget(routes, tour, 1, size + 1)
    progress.touched = progress.pending = progress.failed = 0


@kernel
def keep(search: SearchMemory) -> None:
    """Make the step final. The orders that found no place join the pool."""
    progress = search.progress[0]
    for slot in range(progress.touched):
        tour = search.tour_notes[slot].touched
        note = search.tour_notes[tour]
        note.is_touched = False
        if not note.is_unsaved:
            note.is_unsaved = True
            search.tour_notes[progress.unsaved].unsaved = tour
            progress.unsaved += 1
    for slot in range(progress.failed):
        order = search.node_notes[progress.pool].pool = search.node_notes[slot].failed
        search.node_notes[order].slot = progress.pool
        progress.pool += 1
    progress.touched = progress.pending = progress.failed = 0


@kernel
def save_best(routes: Routes, search: SearchMemory) -> None:
    progress = search.progress[0]
    for slot in range(progress.unsaved):
        tour = search.tour_notes[slot].unsaved
        note = search.tour_notes[tour]
        note.is_unsaved = False
        note.best_size = routes.tours[tour].size
        for position in range(1, note.best_size + 1):
            search.best[tour, position] = routes.stops[tour, position].node
    progress.unsaved = 0
