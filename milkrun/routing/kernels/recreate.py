"""Putting the pending orders back, one at a time, each at its cheapest place."""

from math import inf

from milkrun.routing.kernels.chance import below, uniform
from milkrun.routing.kernels.exchange import any_idle_vehicle
from milkrun.routing.kernels.insertion import (
    apply_choice,
    begin_choice,
    nominate,
    nominate_idle,
    nominate_used,
    scan_candidates,
)
from milkrun.routing.kernels.jit import inlined
from milkrun.routing.kernels.journal import touch
from milkrun.routing.kernels.layout import HEADROOM, NONE, Model, Routes, SearchMemory
from milkrun.routing.kernels.leg_lookup import leg
from milkrun.routing.kernels.neighbours import ensure_ranked

FEW_TOURS = 6


@inlined
def sort_pending(model: Model, routes: Routes, search: SearchMemory, drawn: int) -> None:
    """By a rule drawn at random: none, heavy, far, near, tight, early or late ones first.

    The first `drawn` were left out. They often go ahead, or the others would take the room made.
    """
    state, notes = routes.state[0], search.node_notes
    rule = below(state, 16 if model.settings[0].openings else 11)
    home = model.vehicles[search.tour_notes[0].touched].start
    weighty_first = uniform(state) < 0.5
    absent_first = drawn > 0 and uniform(state) < 0.5
    hardest_first = search.progress[0].shrinking and uniform(state) < 0.5
    for slot in range(search.progress[0].pending):
        order = notes[slot].pending
        node = model.nodes[order]
        key = uniform(state)
        if 4 <= rule < 8:
            key = key * 1e-3 - max(node.preload, node.change)
        elif 8 <= rule < 11:
            key = leg(model, 0, home, node.place) * (1 if rule == 10 else -1)
        elif 11 <= rule < 14:
            key += min(node.latest - node.earliest, 1e9)
        elif rule >= 14:
            key += node.earliest if rule == 14 else -min(node.latest, 1e9)
        if hardest_first:
            key = -notes[order].absences * (0.5 + uniform(state))
        if absent_first and slot < drawn:
            key -= 1e12
        while slot > 0:
            other = model.nodes[notes[slot - 1].pending]
            if weighty_first and other.weight != node.weight:
                if other.weight > node.weight:
                    break
            elif notes[slot - 1].key <= key:
                break
            notes[slot].pending, notes[slot].key = notes[slot - 1].pending, notes[slot - 1].key
            slot -= 1
        notes[slot].pending, notes[slot].key = order, key


@inlined
def _nominate_nearby(model: Model, routes: Routes, search: SearchMemory, order: int) -> int:
    progress = search.progress[0]
    count = 0
    partner = model.nodes[order].partner
    for end in range(2):
        index = partner if end else order
        if index != NONE:
            ensure_ranked(model, index)
            nearest = model.neighbours[index]
            for rank in range(1, int(progress.nearby)):
                if nearest[rank] != NONE:
                    count = nominate(routes, routes.tour_of[nearest[rank]], count)
    for slot in range(progress.touched):
        count = nominate(routes, search.tour_notes[slot].touched, count)
    return count


@inlined
def reinsert(
    model: Model,
    routes: Routes,
    search: SearchMemory,
    order: int,
    dearest: float,
    pioneer: bool,
    margin: float,
) -> float:
    """Place an order for less than `dearest`. Returns the cost added, or infinity if it failed.

    Far tours are only tried when any price will do. A `pioneer` opens a new tour if it can.
    """
    choice = routes.choice[0]
    begin_choice(routes, inf if pioneer else dearest)
    routes.state[0].margin = margin
    for attempt in range(0 if pioneer else 1, 3):
        if attempt == 0:
            count = nominate(routes, any_idle_vehicle(model, routes), 0)
        elif attempt == 2 or routes.state[0].used <= FEW_TOURS:
            count = nominate_idle(model, routes, order, nominate_used(routes, 0))
        else:
            count = _nominate_nearby(model, routes, search, order)
            count = nominate_idle(model, routes, order, count)
        scan_candidates(model, routes, order, count)
        if choice.tour != NONE or (attempt == 1 and dearest < inf):
            break
    if choice.tour == NONE and not (pioneer and _trespass(model, routes, order)):
        return inf
    summary = routes.tours[choice.tour]
    before: float = summary.cost
    touch(routes, search, choice.tour)
    apply_choice(model, routes, order)
    added: float = summary.cost - before
    return added


@inlined
def _trespass(model: Model, routes: Routes, order: int) -> bool:
    """Choose a place at random, though it breaks the tour.

    Where a detour can be a short cut, two orders may fit together that do not fit alone.
    """
    state, choice = routes.state[0], routes.choice[0]
    if state.pruning:
        return False
    slot = below(state, state.used + 1)
    tour = routes.roster[slot].used if slot < state.used else any_idle_vehicle(model, routes)
    if tour == NONE or routes.roster[tour].locked:
        return False
    size = routes.tours[tour].size
    if size + HEADROOM > routes.stops.shape[1]:
        return False
    fixed = model.vehicles[tour].fixed
    choice.tour, choice.first, choice.reload = tour, fixed + below(state, size + 1 - fixed), NONE
    choice.second = choice.first + below(state, size + 1 - choice.first)
    choice.unsure = True
    return True
