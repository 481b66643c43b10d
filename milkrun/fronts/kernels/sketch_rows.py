"""Small changes to the sketch's rows."""

from milkrun.fronts.kernels.population_arrays import Members, Sketch
from milkrun.routing.kernels.chance import below
from milkrun.routing.kernels.jit import inlined, kernel
from milkrun.routing.kernels.layout import NONE, Array, Model, Record


@inlined
def fresh_stamp(sketch: Sketch) -> int:
    """Above all that `seen` holds. The next number is the caller's too."""
    sketch.rules[0].stamp += 2
    return int(sketch.rules[0].stamp)


@kernel
def unpack(members: Members, slot: int, genes: Array, sketch: Sketch) -> None:
    """Cut these genes where the member's own are cut."""
    start = 0
    for tour in range(len(sketch.laid)):
        size = sketch.lengths[tour] = members.sizes[slot, tour]
        for position in range(size):
            sketch.rows[tour, position] = genes[start + position]
        start += size


@kernel
def move(sketch: Sketch, source: int, start: int, count: int, target: int, at: int) -> None:
    """Move `count` nodes. `at` is a position in the target once they have left the source."""
    rows, lengths, carried = sketch.rows, sketch.lengths, sketch.spare[0]
    for offset in range(count):
        carried[offset] = rows[source, start + offset]
    lengths[source] -= count
    for position in range(start, lengths[source]):
        rows[source, position] = rows[source, position + count]
    for position in range(lengths[target] - 1, at - 1, -1):
        rows[target, position + count] = rows[target, position]
    for offset in range(count):
        rows[target, at + offset] = carried[offset]
    lengths[target] += count


@kernel
def reverse(nodes: Array, first: int, last: int) -> None:
    while first < last:
        nodes[first], nodes[last] = nodes[last], nodes[first]
        first, last = first + 1, last - 1


@kernel
def vacant_row(model: Model, sketch: Sketch, like: int) -> int:
    """A tour with an empty row: that one, else one of its kind, else any, else NONE."""
    if sketch.lengths[like] == 0:
        return like
    found = NONE
    for tour in range(len(sketch.laid)):
        if sketch.lengths[tour] == 0:
            if model.vehicles[tour].kind == model.vehicles[like].kind:
                return tour
            if found == NONE:
                found = tour
    return found


@kernel
def random_row(sketch: Sketch, state: Record, other_than: int) -> int:
    """That of a random node, or NONE."""
    total = 0
    for tour in range(len(sketch.laid)):
        total += sketch.lengths[tour] * (tour != other_than)
    ticket = below(state, total)
    for tour in range(len(sketch.laid)):
        ticket -= sketch.lengths[tour] * (tour != other_than)
        if ticket < 0:
            return tour
    return NONE
