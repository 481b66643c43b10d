"""Finding the best place for an order among the tours, and putting it there."""

from math import inf

from milkrun.routing.kernels import rulebook
from milkrun.routing.kernels.jit import inlined, kernel
from milkrun.routing.kernels.layout import HEADROOM, NONE, Model, Routes
from milkrun.routing.kernels.positions import (
    scan_broken_tour,
    scan_for_shipment,
    scan_for_visit,
    scan_with_reload,
)
from milkrun.routing.kernels.tours import (
    idle_vehicle,
    is_change,
    is_rich,
    open_position,
    refresh,
)
from milkrun.routing.kernels.trials import chosen_position, opening_penalty, try_in_full


@inlined
def nominate(routes: Routes, tour: int, count: int) -> int:
    """Add a tour to the `count` candidates, once per stamp. Returns the new count."""
    if tour == NONE:
        return count
    entry = routes.roster[tour]
    stamp = routes.state[0].stamp
    routes.roster[count].candidate = tour
    fresh = entry.seen != stamp and not entry.locked
    entry.seen = stamp
    return count + int(fresh)


@inlined
def nominate_used(routes: Routes, count: int) -> int:
    for slot in range(routes.state[0].used):
        count = nominate(routes, routes.roster[slot].used, count)
    return count


@inlined
def nominate_idle(model: Model, routes: Routes, order: int, count: int) -> int:
    favoured = routes.state[0].favoured
    for kind in range(model.settings[0].kinds):
        if favoured == NONE or kind == favoured:
            count = nominate(routes, idle_vehicle(model, routes, kind), count)
    count = nominate(routes, model.nodes[order].published, count)
    return nominate(routes, model.nodes[order].pinned, count)


@inlined
def begin_choice(routes: Routes, dearest: float) -> None:
    routes.state[0].stamp += 1
    routes.state[0].margin = 0.0
    routes.choice[0].cost, routes.choice[0].tour = dearest, NONE


@kernel
def scan_candidates(model: Model, routes: Routes, order: int, count: int) -> None:
    """Choose a position among the candidate tours.

    The first scan goes by bounds and estimates, and only its winner is judged in full. If the
    winner fails, or costs more than `state.margin` above its estimate, a careful scan follows. It
    judges every position in full that looks better than the choice so far. With no margin there
    are only bounds, and the choice is the cheapest of all.
    """
    state, choice = routes.state[0], routes.choice[0]
    dearest = choice.cost
    for attempt in range(2):
        state.careful, choice.unsure = attempt == 1, False
        _scan(model, routes, order, count)
        if not choice.unsure:
            return
        estimate, tour = choice.cost, choice.tour
        bias = _bias(model, routes, tour, order)
        choice.cost, choice.tour = dearest - bias, NONE
        try_in_full(model, routes, tour, order, chosen_position(routes))
        choice.cost = dearest if choice.tour == NONE else choice.cost + bias
        if choice.tour != NONE and choice.cost <= estimate + state.margin:
            return


@inlined
def _bias(model: Model, routes: Routes, tour: int, order: int) -> float:
    """It is taken off the choice's cost while the tour is scanned, and then put back."""
    if not model.settings[0].biased:
        return 0.0
    return float(rulebook.bias(model, routes, tour, model.nodes[order]))


@inlined
def _scan(model: Model, routes: Routes, order: int, count: int) -> None:
    settings, state, choice = model.settings[0], routes.state[0], routes.choice[0]
    node = model.nodes[order]
    tasks = 1 if node.partner == NONE else 2
    for slot in range(count):
        tour = routes.roster[slot].candidate
        summary, vehicle = routes.tours[tour], model.vehicles[tour]
        state.work += 2 + summary.size * (1 + (tasks - 1) * summary.size / 16)
        if rulebook.is_full(model, routes, tour, node) or rulebook.bars(model, node, tour):
            continue
        if summary.size + HEADROOM > routes.stops.shape[1]:
            continue
        base = settings.change_weight * is_change(node, tour)
        if summary.size == 0 and not vehicle.departed:
            if state.vehicles >= state.vehicle_cap:
                continue
            base += vehicle.fixed_cost + opening_penalty(model, routes, tour)
        bias, dearest = _bias(model, routes, tour, order), choice.cost
        if bias == inf:
            continue
        choice.cost = lowered = dearest - bias
        _scan_tour(model, routes, tour, order, base)
        choice.cost = dearest if choice.cost == lowered else choice.cost + bias


@inlined
def _scan_tour(model: Model, routes: Routes, tour: int, order: int, base: float) -> None:
    node, vehicle, pruning = model.nodes[order], model.vehicles[tour], routes.state[0].pruning
    if routes.tours[tour].broken:
        if node.aboard or vehicle.stocked or not pruning:
            scan_broken_tour(model, routes, tour, order)
        return
    rich = node.rich or is_rich(model, routes, tour)
    if rich and (node.saves or vehicle.saves or not pruning):
        base -= routes.tours[tour].time_cost
    if node.partner != NONE:
        rich = rich or rulebook.doubts_shipments(model, tour)
        scan_for_shipment(model, routes, tour, order, base, rich)
    else:
        scan_for_visit(model, routes, tour, order, base, rich)
    if vehicle.reloads:
        scan_with_reload(model, routes, tour, order, base)


@inlined
def choose_anywhere(model: Model, routes: Routes, order: int, dearest: float) -> bool:
    """Leave in `routes.choice` the cheapest place of all, if any costs less than `dearest`."""
    routes.state[0].pruning, routes.state[0].favoured = model.settings[0].geometric, NONE
    begin_choice(routes, dearest)
    count = nominate_idle(model, routes, order, nominate_used(routes, 0))
    scan_candidates(model, routes, order, count)
    return bool(routes.choice[0].tour != NONE)


@inlined
def apply_choice(model: Model, routes: Routes, order: int) -> None:
    choice = routes.choice[0]
    tour, first = choice.tour, choice.first + 1
    partner = model.nodes[order].partner
    open_position(model, routes, tour, first, order)
    last = first
    if partner != NONE:
        last = choice.second + 2
        open_position(model, routes, tour, last, partner)
    if choice.reload != NONE:
        last += 1
        open_position(model, routes, tour, first + choice.reload_slot, choice.reload)
    routes.state[0].judged = not choice.unsure
    refresh(model, routes, tour, first, last + 1)
    routes.state[0].judged = routes.verdict[0].chosen = False
