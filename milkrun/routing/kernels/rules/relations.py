"""Orders that share a route, follow one another, or are served at the same moment.

The first nodes of a group's orders form a ring: each has a `mate`. A node that is `tied` in time
has a run of `arcs`, each to a node that cannot start until `lag` after it does. The editor's
`Relations` writes both. A tour alone is judged without its arcs, and `appointments.py` times the
tours together.
"""

from math import inf

import numpy as np

from milkrun.model import Reason
from milkrun.routing.kernels.jit import inlined
from milkrun.routing.kernels.layout import NONE, TOLERANCE, Model, Record, Routes, record_type
from milkrun.routing.kernels.route_rule import Fields, ModelWriter, NodeSource, RouteRule
from milkrun.routing.kernels.spans import FITS, TOO_LONG

# An arc `follows` the source's work, or `precedes` the target's. A source that `needs` its target
# is served only with it, and one that is `apart` is on another tour.
ARC = record_type(f8="lag", i4="source target", b1="follows precedes needs apart")


def _write_node(catalog: ModelWriter, source: NodeSource, node: Fields) -> None:
    order = source.order
    if order.after or order.together_with or source.ties.named:
        node["tied"] = node["rich"] = True
        catalog.need("ties")
    if node["tied"] or order.group:
        for switch in ("related", "biased", "joint"):
            catalog.need(switch)


@inlined
def group_tour(model: Model, routes: Routes, index: int) -> int:
    """The tour of the next order of the node's group that has one."""
    mate = model.nodes[index].mate
    while mate != NONE and mate != index:
        if routes.tour_of[mate] != NONE:
            return int(routes.tour_of[mate])
        mate = model.nodes[mate].mate
    return NONE


@inlined
def _elsewhere(model: Model, routes: Routes, tour: int, node: Record) -> float:
    taken = group_tour(model, routes, node.order)
    return inf if taken != NONE and taken != tour else 0.0


@inlined
def _hold_back(model: Model, routes: Routes, tour: int, size: int) -> bool:
    for position in range(1, size + 1 if routes.state[0].tying else 0):
        stop = routes.timing[position]
        if model.nodes[stop.node].arcs_end:
            stop.floor = max(stop.floor, routes.ties[stop.node].floor)
    return False


@inlined
def _slack(model: Model, routes: Routes, tour: int, size: int) -> float:
    """Leaving later may move no tied start, on any clock."""
    for position in range(1, size + 1 if model.settings[0].ties else 0):
        if model.nodes[routes.timing[position].node].tied:
            return float(routes.timing[1 if model.settings[0].fuzzy else position].waited)
    return inf


@inlined
def _keeps_starts(model: Model, routes: Routes, tour: int, size: int, stride: float) -> int:
    """Notes the starts, and with no stride confirms that a later departure has kept them."""
    moved = False
    for position in range(1, size + 1 if model.settings[0].ties else 0):
        stop = routes.timing[position]
        if stride > 0:
            stop.agreed = stop.start
        shifted = abs(stop.start - stop.agreed) > TOLERANCE
        moved |= shifted and model.settings[0].fuzzy
        if (moved or shifted) and model.nodes[stop.node].tied:
            return TOO_LONG
    return FITS


@inlined
def _loosen(model: Model, routes: Routes, tour: int, size: int) -> None:
    routes.state[0].loose = True


@inlined
def _note_change(model: Model, routes: Routes, tour: int, first: int, last: int) -> bool:
    """One more stop only delays others, so the appointments can go on from where they are."""
    if model.settings[0].ties:
        state, summary, tied = routes.state[0], routes.tours[tour], False
        for position in range(1, summary.size + 1):
            tied |= model.nodes[routes.stops[tour, position].node].tied
        if tied or summary.tied_size:
            state.loose |= summary.size <= summary.tied_size or state.delays == inf
            state.untimed = routes.roster[tour].untimed = True
        summary.tied_size = summary.size if tied else 0
    return True


RULE = RouteRule(
    reason=Reason.RELATION,
    settings={"related": False, "ties": False, "arcs": 0},
    node={"mate": NONE, "tied": False, "arcs_start": 0, "arcs_end": 0},
    tour={"tied_size": 0},
    tables={"arcs": np.zeros(1, ARC)},
    write_node=_write_node,
    test=_hold_back,
    postpone=_keeps_starts,
    slack=_slack,
    bias=_elsewhere,
    reset=_loosen,
    refresh=_note_change,
)
