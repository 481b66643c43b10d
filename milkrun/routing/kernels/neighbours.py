"""Each node's nearest nodes, found when first needed."""

from math import inf

from milkrun.routing.kernels.jit import inlined, kernel
from milkrun.routing.kernels.layout import NEIGHBOURS, NONE, RELOAD, VACANT, Model
from milkrun.routing.kernels.leg_lookup import leg


@kernel
def _rank_neighbours(model: Model, index: int) -> None:
    ranked = model.neighbours[index]
    place = model.nodes[index].place
    ranked[0] = index
    count = 1
    farthest = inf
    for other in range(model.settings[0].nodes):
        node = model.nodes[other]
        distance = leg(model, 0, place, node.place)
        if count == NEIGHBOURS and distance >= farthest:
            continue
        if other == index or node.kind == VACANT or node.kind == RELOAD:
            continue
        count = min(count + 1, NEIGHBOURS)
        rank = count - 1
        while rank > 1 and leg(model, 0, place, model.nodes[ranked[rank - 1]].place) > distance:
            ranked[rank] = ranked[rank - 1]
            rank -= 1
        ranked[rank] = other
        farthest = leg(model, 0, place, model.nodes[ranked[count - 1]].place)
    for rank in range(count, NEIGHBOURS):
        ranked[rank] = NONE
    model.nodes[index].neighbours_version = model.settings[0].neighbours_version


@inlined
def ensure_ranked(model: Model, index: int) -> None:
    """Its row of `neighbours` is then itself and the others by distance; NONE fills the rest."""
    if model.nodes[index].neighbours_version != model.settings[0].neighbours_version:
        _rank_neighbours(model, index)
