"""The two crossovers, and the similarity search."""

from math import inf

from milkrun.fronts.kernels.population_arrays import Members, Sketch
from milkrun.fronts.kernels.sketch_rows import fresh_stamp, move, vacant_row
from milkrun.routing.kernels.chance import below
from milkrun.routing.kernels.jit import inlined, kernel
from milkrun.routing.kernels.layout import NONE, NOWHERE, Array, Model, Record


@kernel
def _locate(genes: Array, positions: Array) -> None:
    for position in range(len(genes)):
        positions[genes[position]] = position


@inlined
def _swap(genes: Array, positions: Array, one: int, other: int) -> None:
    genes[one], genes[other] = genes[other], genes[one]
    positions[genes[one]], positions[genes[other]] = one, other


@kernel
def _turn_towards(genes: Array, positions: Array, origin: int, node: int) -> int:
    """Reverse the stretch of the cycle that brings `node` after `origin`. Returns its far end."""
    count, end = len(genes), int(positions[node])
    for offset in range((end - origin + count) % count // 2):
        _swap(genes, positions, (origin + 1 + offset) % count, (end - offset + count) % count)
    return end


@kernel
def exchange_edges(one: Array, other: Array, start: int, in_one: Array, in_other: Array) -> None:
    """Cross two cycles in place, from the edge that leaves position `start` of the first."""
    count = len(one)
    _locate(one, in_one)
    _locate(other, in_other)
    here, there = start, int(in_other[one[start]])
    for _ in range(2 * count):
        mine, theirs = one[(here + 1) % count], other[(there + 1) % count]
        if mine == theirs:
            return
        here = _turn_towards(one, in_one, here, theirs)
        there = _turn_towards(other, in_other, there, mine)


@kernel
def impose_legs(genes: Array, follower: Array, firsts: Array, positions: Array) -> None:
    """For each leg of an earlier plan, swap its end with whatever follows its start."""
    _locate(genes, positions)
    for first in firsts:
        node = first
        while first != NONE and follower[node] >= 0:
            if positions[node] + 1 < len(genes):
                _swap(genes, positions, positions[node] + 1, positions[follower[node]])
            node = follower[node]


@kernel
def _find_centre(model: Model, sketch: Sketch, points: Array, row: int) -> None:
    """The depot counts as one of the route's places."""
    depot = model.vehicles[row % len(sketch.laid)].start
    for axis in range(points.shape[1]):
        total = points[depot, axis] if depot != NOWHERE else 0.0
        for position in range(sketch.lengths[row]):
            total += points[model.nodes[sketch.rows[row, position]].place, axis]
        sketch.centres[row, axis] = total / (sketch.lengths[row] + (depot != NOWHERE))


@kernel
def _nearest_route(sketch: Sketch, row: int) -> int:
    nearest, least = NONE, inf
    for other in range(len(sketch.lengths)):
        if other != row and sketch.lengths[other]:
            gap = 0.0
            for axis in range(sketch.centres.shape[1]):
                gap += (sketch.centres[row, axis] - sketch.centres[other, axis]) ** 2
            if gap < least:
                nearest, least = other, gap
    return nearest


@kernel
def _copy_half(members: Members, slot: int, sketch: Sketch, state: Record, stamp: int) -> int:
    """Returns the number of routes that the member has."""
    routes = 0
    for tour in range(len(sketch.laid)):
        routes += members.sizes[slot, tour] > 0
    start, left, wanted = 0, routes, (routes + below(state, 2)) // 2
    for tour in range(len(sketch.laid)):
        size = members.sizes[slot, tour]
        sketch.lengths[tour] = 0
        if size and below(state, left) < wanted:
            wanted -= 1
            sketch.lengths[tour] = size
            for position in range(size):
                node = sketch.rows[tour, position] = members.genes[slot, start + position]
                sketch.seen[node] = stamp
        left -= size > 0
        start += size
    return routes


@kernel
def _add_fragments(members: Members, slot: int, sketch: Sketch, stamp: int) -> None:
    """What is left of the member's routes goes to the rows that have no vehicle."""
    tours, start = len(sketch.laid), 0
    for tour in range(tours):
        length = 0
        for position in range(start, start + members.sizes[slot, tour]):
            node = sketch.rows[tours + tour, length] = members.genes[slot, position]
            length += sketch.seen[node] != stamp
        sketch.lengths[tours + tour] = length
        start += members.sizes[slot, tour]


@kernel
def inherit_routes(
    model: Model, members: Members, birth: Record, sketch: Sketch, points: Array, state: Record
) -> None:
    """Half of the mother's routes and the rest of the father's, in no more routes than hers."""
    tours, lengths, stamp = len(sketch.laid), sketch.lengths, fresh_stamp(sketch)
    surplus = -max(1, _copy_half(members, birth.mother, sketch, state, stamp))
    _add_fragments(members, birth.father, sketch, stamp)
    for row in range(2 * tours):
        if lengths[row]:
            surplus += 1
            _find_centre(model, sketch, points, row)
    for _ in range(surplus):
        smallest = NONE
        for row in range(tours, 2 * tours):
            if lengths[row] and (smallest == NONE or lengths[row] < lengths[smallest]):
                smallest = row
        host = _nearest_route(sketch, smallest)
        move(sketch, smallest, 0, lengths[smallest], host, lengths[host])
        _find_centre(model, sketch, points, host)
    # Fragments whose own vehicle is free take it before the others choose.
    for choosing in range(2):
        for tour in range(tours):
            if lengths[tours + tour] and (choosing or lengths[tour] == 0):
                host = vacant_row(model, sketch, tour)
                move(sketch, tours + tour, 0, lengths[tours + tour], host, 0)
