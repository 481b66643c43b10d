"""Each node's nearest nodes, found when first needed."""

from math import inf

from milkrun.routing.kernels.jit import inlined, kernel
from milkrun.routing.kernels.layout import NEIGHBOURS, NONE, RELOAD, VACANT, Model
from milkrun.routing.kernels.leg_lookup import leg

RELEASE_SHARE = 0.1  # of the time between two releases, which counts as so much driving


@inlined
def _remoteness(model: Model, index: int, other: int) -> float:
    """Goods released far apart seldom share a trip, so their tours have little to trade."""
    one, two, vehicle = model.nodes[index], model.nodes[other], model.vehicles[0]
    if not model.settings[0].late_goods:
        return leg(model, 0, one.place, two.place)
    driving = leg(model, vehicle.times, one.place, two.place) * (vehicle.pace or 1.0)
    gap = max(one.released, vehicle.ready) - max(two.released, vehicle.ready)
    return float(driving + RELEASE_SHARE * abs(gap) * (one.depot_goods and two.depot_goods))


@kernel
def _rank_neighbours(model: Model, index: int) -> None:
    ranked = model.neighbours[index]
    ranked[0] = index
    count = 1
    farthest = inf
    for other in range(model.settings[0].nodes):
        remoteness, full = _remoteness(model, index, other), count == NEIGHBOURS
        if full and remoteness >= farthest:
            continue
        if other == index or model.nodes[other].kind == VACANT or model.nodes[other].kind == RELOAD:
            continue
        count += not full
        low, high = 1, count - 1
        while low < high:
            middle = (low + high) >> 1
            if _remoteness(model, index, ranked[middle]) > remoteness:
                high = middle
            else:
                low = middle + 1
        for rank in range(count - 1, low, -1):
            ranked[rank] = ranked[rank - 1]
        ranked[low] = other
        if count == NEIGHBOURS:
            farthest = _remoteness(model, index, ranked[count - 1])
    for rank in range(count, NEIGHBOURS):
        ranked[rank] = NONE
    model.nodes[index].neighbours_version = model.settings[0].neighbours_version


@inlined
def ensure_ranked(model: Model, index: int) -> None:
    """Its row of `neighbours` is then itself and the nearest others; NONE fills the rest."""
    if model.nodes[index].neighbours_version != model.settings[0].neighbours_version:
        _rank_neighbours(model, index)
