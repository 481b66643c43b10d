"""Penalties and tabu lists, which are kept for the arcs between places."""

from milkrun.methods.kernels.move_arrays import MoveState
from milkrun.routing.kernels.jit import inlined, kernel
from milkrun.routing.kernels.layout import Array, Model, Record
from milkrun.routing.kernels.leg_lookup import cell, leg

Prices = tuple[Array, Array, int, int, float]
OLD, NEW, GONE = range(3)


@inlined
def prices_of(model: Model, work: MoveState, tour: int) -> Prices:
    table = model.vehicles[tour].distances
    return model.legs, work.arcs, table, model.settings[0].stride, work.state[0].factor


@inlined
def price(prices: Prices, source: int, target: int) -> float:
    """An arc's length, with its penalties."""
    legs, arcs, table, stride, factor = prices
    length = cell(legs, table + source * stride + target)
    if factor > 0:
        length *= 1 + factor * arcs[source * stride + target].penalty
    return length


@inlined
def _arc(model: Model, work: MoveState, source: int, target: int) -> Record:
    """Where legs are the same both ways, so are the tabu lists."""
    settings = model.settings[0]
    if settings.geometric and source > target:
        source, target = target, source
    return work.arcs[source * settings.stride + target]


@inlined
def _place(model: Model, tour: int, nodes: Array, size: int, position: int) -> int:
    place: int = model.nodes[nodes[position]].place if position < size else model.vehicles[tour].end
    return place


@kernel
def guidance(
    model: Model, work: MoveState, tour: int, nodes: Array, size: int
) -> tuple[float, int]:
    """A sequence's penalties, and its arcs lately removed less its arcs lately added.

    The rise in the latter is how many entries of the two lists a move undoes.
    """
    state, vehicle = work.state[0], model.vehicles[tour]
    burden, undone = 0.0, 0
    source = vehicle.start
    for position in range(size + 1 if size else 0):
        target = _place(model, tour, nodes, size, position)
        arc = _arc(model, work, source, target)
        if arc.penalty:
            burden += arc.penalty * leg(model, vehicle.distances, source, target)
        undone += int(arc.removed > state.clock) - int(arc.added > state.clock)
        source = target
    return state.factor * vehicle.distance_cost * burden, undone


@kernel
def list_arcs(
    model: Model, work: MoveState, tour: int, nodes: Array, size: int, phase: int
) -> None:
    """A move is listed in three passes: its OLD tours, the NEW, and the old again for the GONE."""
    state = work.state[0]
    old, new = 2 * state.clock, 2 * state.clock + 1
    source = model.vehicles[tour].start
    for position in range(size + 1 if size else 0):
        target = _place(model, tour, nodes, size, position)
        arc = _arc(model, work, source, target)
        if phase == NEW and arc.mark < old:
            arc.added, arc.removed = state.clock + state.tenure, 0
        elif phase == GONE and arc.mark == old:
            arc.added, arc.removed = 0, state.clock + state.tenure
        if phase != GONE:
            arc.mark = old if phase == OLD else new
        source = target
