"""Random changes to the sketch."""

from milkrun.fronts.kernels.population_arrays import (
    DIVIDE,
    EXCHANGE,
    MERGE,
    MOVE_SEGMENT,
    RELOCATE,
    SWAP_TAILS,
    SWAP_VEHICLES,
    TURN_SEGMENT,
    Sketch,
)
from milkrun.fronts.kernels.sketch_rows import fresh_stamp, move, random_row, reverse, vacant_row
from milkrun.routing.kernels.chance import below
from milkrun.routing.kernels.jit import kernel
from milkrun.routing.kernels.layout import NONE, Model, Record
from milkrun.routing.kernels.neighbours import ensure_ranked

LONGEST_SEGMENT = 3


@kernel
def _swap_tails(sketch: Sketch, row: int, cut: int, other: int, other_cut: int) -> None:
    length = sketch.lengths[other]
    move(sketch, row, cut, sketch.lengths[row] - cut, other, length)
    move(sketch, other, other_cut, length - other_cut, row, cut)


@kernel
def mutate(model: Model, sketch: Sketch, state: Record, mutation: int) -> None:
    rows, lengths = sketch.rows, sketch.lengths
    row = random_row(sketch, state, NONE)
    if row == NONE:
        return
    length, at = lengths[row], below(state, lengths[row])
    if mutation == MOVE_SEGMENT:
        count = min(1 + below(state, LONGEST_SEGMENT), length - at)
        move(sketch, row, at, count, row, below(state, length - count + 1))
    elif mutation == TURN_SEGMENT:
        end = below(state, length)
        reverse(rows[row], min(at, end), max(at, end))
    elif mutation == DIVIDE:
        other = vacant_row(model, sketch, row)
        if other != NONE:
            move(sketch, row, at, length - at, other, 0)
    elif mutation == SWAP_VEHICLES:
        other = below(state, len(sketch.laid))
        if other != row:
            _swap_tails(sketch, row, 0, other, 0)
    else:
        other = random_row(sketch, state, row)
        if other == NONE:
            return
        gap, there = below(state, lengths[other] + 1), below(state, lengths[other])
        if mutation == SWAP_TAILS:
            _swap_tails(sketch, row, at, other, gap)
        elif mutation == RELOCATE:
            move(sketch, row, at, 1, other, gap)
        elif mutation == EXCHANGE:
            rows[row, at], rows[other, there] = rows[other, there], rows[row, at]
        elif mutation == MERGE:
            move(sketch, row, 0, length, other, lengths[other])


@kernel
def reverse_a_route(sketch: Sketch, state: Record) -> None:
    row = random_row(sketch, state, NONE)
    if row != NONE:
        reverse(sketch.rows[row], 0, sketch.lengths[row] - 1)


@kernel
def recut(sketch: Sketch, state: Record) -> None:
    """The same nodes in the same order and as many routes, cut at random."""
    nodes, lengths = sketch.spare[0], sketch.lengths
    total = routes = 0
    for tour in range(len(sketch.laid)):
        routes += lengths[tour] > 0
        for position in range(lengths[tour]):
            nodes[total] = sketch.rows[tour, position]
            total += 1
    dealt = 0
    for tour in range(len(sketch.laid)):
        if lengths[tour]:
            routes -= 1
            lengths[tour] = 0
            while lengths[tour] == 0 or (dealt < total and below(state, total - dealt) >= routes):
                sketch.rows[tour, lengths[tour]] = nodes[dealt]
                lengths[tour] += 1
                dealt += 1


@kernel
def remove_neighbours(model: Model, sketch: Sketch, state: Record, count: int) -> None:
    """Leave a random node and those nearest to it for the repair to put back."""
    centre, stamp = below(state, len(sketch.seen)), fresh_stamp(sketch)
    ensure_ranked(model, centre)
    for rank in range(count):
        if model.neighbours[centre, rank] != NONE:
            sketch.seen[model.neighbours[centre, rank]] = stamp
    for tour in range(len(sketch.laid)):
        kept = 0
        for position in range(sketch.lengths[tour]):
            node = sketch.rows[tour, kept] = sketch.rows[tour, position]
            kept += sketch.seen[node] != stamp
        sketch.lengths[tour] = kept
