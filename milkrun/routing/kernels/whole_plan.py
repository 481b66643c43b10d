"""A step's part in the rules that bind tours together. It is called only in a `joint` problem."""

from math import inf

from milkrun.routing.kernels import rulebook
from milkrun.routing.kernels.appointments import make_appointments
from milkrun.routing.kernels.chance import uniform
from milkrun.routing.kernels.jit import kernel
from milkrun.routing.kernels.journal import touch
from milkrun.routing.kernels.layout import BROKEN_COST, NONE, Model, Routes, SearchMemory
from milkrun.routing.kernels.ruin import close_gaps, lift
from milkrun.routing.kernels.rules.relations import group_tour

RELATIVES_CHANCE = 0.5


@kernel
def shared_cost(model: Model, routes: Routes, hurry: bool) -> float:
    """What the plan costs beyond its tours. It is enormous if its appointments cannot be kept."""
    routes.state[0].loose = True
    delays = make_appointments(model, routes, hurry) if model.settings[0].arcs else 0.0
    return BROKEN_COST if delays == inf else float(delays + rulebook.plan_cost(model, routes))


@kernel
def _take_out(model: Model, routes: Routes, search: SearchMemory, index: int) -> None:
    """Make a placed order pending, if it may be moved."""
    tour, order = routes.tour_of[index], model.nodes[index].order
    if tour == NONE or routes.roster[tour].locked or model.nodes[order].fixed:
        return
    touch(routes, search, tour)
    lift(model, routes, search, index)
    search.tour_notes[tour].gap = close_gaps(model, routes, tour, 1)


@kernel
def lift_relatives(model: Model, routes: Routes, search: SearchMemory) -> None:
    """Often lift the relatives of the pending orders too, since none could move far alone."""
    routes.state[0].loose = True  # the last step may have been undone
    if not model.settings[0].related or uniform(routes.state[0]) > RELATIVES_CHANCE:
        return
    for slot in range(search.progress[0].pending):
        order = search.node_notes[slot].pending
        mate, partner = model.nodes[order].mate, model.nodes[order].partner
        while mate != NONE and mate != order:
            _take_out(model, routes, search, mate)
            mate = model.nodes[mate].mate
        for end in range(1 + (partner != NONE)):
            node = model.nodes[partner if end else order]
            for index in range(node.arcs_start, node.arcs_end):
                _take_out(model, routes, search, model.arcs[index].target)


@kernel
def close_step(model: Model, routes: Routes, search: SearchMemory) -> float:
    """Fail the orders that lack one that they need. Returns the plan's shared cost."""
    progress, notes, dropping = search.progress[0], search.node_notes, True
    while dropping:
        dropping = False
        for index in range(model.settings[0].arcs):
            arc = model.arcs[index]
            if arc.needs and routes.tour_of[arc.target] == NONE != routes.tour_of[arc.source]:
                order = model.nodes[arc.source].order
                if routes.roster[routes.tour_of[order]].locked or model.nodes[order].fixed:
                    return BROKEN_COST
                for slot in range(progress.pending):  # the list has room for each order only once
                    if notes[slot].pending == order:
                        progress.pending -= 1
                        notes[slot].pending = notes[progress.pending].pending
                        break
                _take_out(model, routes, search, order)
                notes[progress.failed].failed = order
                progress.failed += 1
                dropping = True
    for slot in range(progress.touched if model.settings[0].related else 0):
        tour = search.tour_notes[slot].touched
        for position in range(1, routes.tours[tour].size + 1):
            taken = group_tour(model, routes, routes.stops[tour, position].node)
            if taken != NONE and taken != tour:
                return BROKEN_COST
    return shared_cost(model, routes, True)
