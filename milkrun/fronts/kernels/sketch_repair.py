"""Making a feasible plan of the sketch, by the engine's own tests and insertion."""

from math import inf

from milkrun.fronts.kernels.population_arrays import Sketch
from milkrun.fronts.kernels.sketch_rows import fresh_stamp, move, vacant_row
from milkrun.routing.kernels.chance import below
from milkrun.routing.kernels.insertion import apply_choice, choose_anywhere
from milkrun.routing.kernels.jit import kernel
from milkrun.routing.kernels.layout import NONE, Model, Routes
from milkrun.routing.kernels.leg_lookup import leg
from milkrun.routing.kernels.rulebook import bars
from milkrun.routing.kernels.tours import rebuild


@kernel
def _lay(model: Model, routes: Routes, sketch: Sketch, tour: int, count: int) -> bool:
    """After the fixed stops, put the whole orders among the row's first `count` nodes.

    Returns whether the tour is feasible.
    """
    row, stops, seen, stamp = (
        sketch.rows[tour],
        routes.stops[tour],
        sketch.seen,
        fresh_stamp(sketch),
    )
    size = fixed = int(model.vehicles[tour].fixed)
    for position in range(fixed + 1, routes.tours[tour].size + 1):
        routes.tour_of[stops[position].node] = NONE
    for position in range(count):
        seen[row[position]] = stamp
    for position in range(count):
        index = row[position]
        node = model.nodes[index]
        if node.fixed or not sketch.due[index] or bars(model, node, tour):
            continue
        if node.partner != NONE and model.nodes[node.partner].fixed:
            if model.nodes[node.partner].pinned != tour:
                continue
        elif node.partner != NONE:
            if seen[node.partner] < stamp:
                continue
            # Whichever of its two nodes comes first, a shipment is picked up there.
            index = node.order if seen[node.order] == stamp else model.nodes[node.order].partner
            seen[node.order] = stamp + 1
        size += 1
        stops[size].node = index
    for position in range(1, fixed + 1):
        owed = model.nodes[stops[position].node].partner
        if owed != NONE and not model.nodes[owed].fixed and seen[owed] < stamp:
            size += 1
            stops[size].node = owed
    rebuild(model, routes, tour, size)
    return not routes.tours[tour].broken


@kernel
def _rotate(model: Model, sketch: Sketch, tour: int) -> None:
    """Take the row as a cycle, and open it for the depot where that adds least."""
    vehicle, row, length = model.vehicles[tour], sketch.rows[tour], sketch.lengths[tour]
    best, least = 0, inf
    before = model.nodes[row[length - 1]].place
    for position in range(length):
        after = model.nodes[row[position]].place
        added = leg(model, vehicle.distances, before, vehicle.end)
        added += leg(model, vehicle.distances, vehicle.start, after)
        added -= leg(model, vehicle.distances, before, after)
        if added < least:
            best, least = position, added
        before = after
    if best:
        move(sketch, tour, 0, best, tour, length - best)


@kernel
def _lay_what_fits(model: Model, routes: Routes, sketch: Sketch, tour: int) -> int:
    """Returns the tour that takes over the rest of the row, or NONE."""
    length = int(sketch.lengths[tour])
    if length and sketch.rules[0].rotate:
        _rotate(model, sketch, tour)
    sketch.laid[tour] = True
    if _lay(model, routes, sketch, tour, length):
        return NONE
    fits, fails = 0, length
    while fails - fits > 1:
        middle = (fits + fails) // 2
        if _lay(model, routes, sketch, tour, middle):
            fits = middle
        else:
            fails = middle
    heir = vacant_row(model, sketch, tour) if sketch.rules[0].cut_repair and fits else NONE
    if heir != NONE:
        move(sketch, tour, fits, length - fits, heir, 0)
        if sketch.rules[0].rotate:
            _rotate(model, sketch, tour)
    _lay(model, routes, sketch, tour, fits)
    return heir


@kernel
def _insert_the_rest(model: Model, routes: Routes, sketch: Sketch) -> int:
    """In random order, but goods on board first. Returns how many orders were out."""
    pool, count = sketch.spare[0], 0
    for index in range(len(sketch.seen)):
        if (
            sketch.due[index]
            and model.nodes[index].order == index
            and routes.tour_of[index] == NONE
        ):
            other = below(routes.state[0], count + 1)
            pool[count] = pool[other]
            pool[other] = index
            count += 1
    for turn in range(2):
        for order in pool[:count]:
            now = model.nodes[order].aboard == (turn == 0)
            if now and choose_anywhere(model, routes, order, inf):
                apply_choice(model, routes, order)
    return count


@kernel
def repair(model: Model, routes: Routes, sketch: Sketch) -> int:
    """Leave the plan in `routes`. Returns the number of insertions that it took."""
    for tour in range(len(sketch.laid)):
        sketch.laid[tour] = False
        # An idle tour remembers the cap under which it was last computed.
        if routes.tours[tour].size or sketch.rules[0].capping:
            _lay(model, routes, sketch, tour, 0)
    for first in range(len(sketch.laid)):
        tour = first if sketch.lengths[first] and not sketch.laid[first] else NONE
        while tour != NONE:
            tour = _lay_what_fits(model, routes, sketch, tour)
    return _insert_the_rest(model, routes, sketch)
