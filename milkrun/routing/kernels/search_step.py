"""One step of ruin and recreate, and whether to keep it."""

from math import inf, log

from milkrun.routing.kernels.chance import below, uniform
from milkrun.routing.kernels.exchange import exchange_at_gaps
from milkrun.routing.kernels.jit import inlined, kernel
from milkrun.routing.kernels.journal import cost_change, keep, save_best, undo
from milkrun.routing.kernels.layout import (
    ABOARD_WEIGHT,
    BROKEN_COST,
    NONE,
    Model,
    Routes,
    SearchMemory,
)
from milkrun.routing.kernels.recreate import reinsert, sort_pending
from milkrun.routing.kernels.ruin import ruin

BLINK = 0.01
MOST_RETRIED = 10
REFLEET_CHANCE = 0.3


@inlined
def standing(
    model: Model, search: SearchMemory, missed: float, vehicles: int, cost: float, left_out: int
) -> tuple[float, int, float]:
    """What plans are compared by, most important first."""
    settings = model.settings[0]
    if settings.ratio_power > 0:
        # A fixed power of served^a / (mean wait)^b, turned over so that it reads as a cost.
        orders = search.progress[0].orders
        missed //= ABOARD_WEIGHT
        served_share = (orders - left_out) / orders
        cost = cost / served_share**settings.ratio_power if served_share > 0 else inf
    return missed, vehicles if settings.fewest_vehicles else 0, cost


@kernel
def note_if_best(model: Model, routes: Routes, search: SearchMemory) -> None:
    progress = search.progress[0]
    missed, vehicles, cost = standing(
        model, search, progress.missed, routes.state[0].vehicles, progress.cost, progress.pool
    )
    best = (progress.best_missed, progress.best_vehicles, progress.best_cost)
    if (missed, vehicles, cost + 1e-9 * (1 + abs(cost))) < best:
        progress.best_missed, progress.best_vehicles, progress.best_cost = missed, vehicles, cost
        save_best(routes, search)


@inlined
def _draw_from_pool(routes: Routes, search: SearchMemory) -> int:
    """Move a few orders left out to the end of the pool and make them pending too."""
    progress, notes = search.progress[0], search.node_notes
    drawn: int = min(progress.pool - progress.pool_floor, MOST_RETRIED)
    for taken in range(drawn):
        last = progress.pool - 1 - taken
        slot = progress.pool_floor + below(routes.state[0], last + 1 - progress.pool_floor)
        notes[slot].pool, notes[last].pool = notes[last].pool, notes[slot].pool
        notes[progress.pending].pending = notes[last].pool
        progress.pending += 1
    return drawn


@inlined
def _seed_node(model: Model, routes: Routes, search: SearchMemory) -> int:
    """A random node; often one of an order left out, since room is needed near it."""
    state, progress = routes.state[0], search.progress[0]
    if progress.pending and uniform(state) < 0.5:
        order: int = search.node_notes[0].pending
        partner: int = model.nodes[order].partner
        return partner if partner != NONE and uniform(state) < 0.5 else order
    index = 0
    for _ in range(20):
        index = below(state, model.settings[0].nodes)
        if routes.tour_of[index] != NONE and not routes.roster[routes.tour_of[index]].locked:
            break
    return index


@inlined
def _stakes(model: Model, search: SearchMemory, order: int) -> tuple[float, float]:
    """What leaving an order out weighs, and what it costs."""
    node, progress = model.nodes[order], search.progress[0]
    absences = search.node_notes[order].absences
    if progress.toll > 0:
        return 0.0, progress.toll + progress.toll_rise * absences
    if progress.shrinking:
        return absences, 0.0
    return node.weight, node.prize if node.weight == 0 else 0.0


@kernel
def step(model: Model, routes: Routes, search: SearchMemory, temperature: float) -> None:
    settings, state = model.settings[0], routes.state[0]
    progress, notes = search.progress[0], search.node_notes
    vehicles, lenient = state.vehicles, progress.toll > 0
    drawn = _draw_from_pool(routes, search)
    missed_before = prizes = 0.0
    for slot in range(drawn):
        weight, prize = _stakes(model, search, notes[slot].pending)
        missed_before += weight
        prizes -= prize
    # Greedy insertion would only ever open the vehicle that is cheapest for one order.
    refleet = settings.kinds > 1 and uniform(state) < REFLEET_CHANCE
    state.favoured = below(state, settings.kinds) if refleet else NONE
    ruin(model, routes, search, _seed_node(model, routes, search))
    exchange_at_gaps(model, routes, search)
    sort_pending(model, routes, search, drawn)

    # Small problems have few greedy outcomes, so they need bolder steps to see every plan.
    bold = uniform(state) < min(0.5, 2 / progress.orders)
    state.blink = 0.5 * uniform(state) if bold else BLINK
    state.pruning = settings.geometric or not bold
    pioneer = uniform(state) < (0.3 if bold else 0.01)
    allowance = -temperature * log(1 - uniform(state))
    change = cost_change(routes, search)
    # With nothing to gain but cost, a step is given up once it has spent its allowance.
    thrifty = missed_before == 0 and not bold and settings.ratio_power == 0
    thrifty = thrifty and (state.vehicles >= vehicles or not settings.fewest_vehicles)
    missed = 0.0
    for slot in range(progress.pending):
        order = notes[slot].pending
        weight, prize = _stakes(model, search, order)
        dearest = prize if weight == 0 and not bold else inf
        if thrifty:
            dearest = min(dearest, allowance - change - prizes)
        added = inf
        if not (bold and weight == 0 and not lenient and uniform(state) < 0.3):
            added = reinsert(model, routes, search, order, dearest, pioneer and slot == 0)
        if added < inf:
            change += added
            continue
        notes[progress.failed].failed = order
        progress.failed += 1
        missed += weight
        prizes += prize
        fewer = progress.shrinking and progress.failed < drawn
        worse = missed > missed_before and not fewer and settings.ratio_power == 0
        if worse or (thrifty and change + prizes > allowance):
            undo(model, routes, search)
            return

    cost = progress.cost + cost_change(routes, search) + prizes
    missed += progress.missed - missed_before
    sound = state.vehicles <= state.vehicle_cap and cost < progress.cost + BROKEN_COST / 2
    if lenient:
        saved = settings.fewest_vehicles and state.vehicles < vehicles and progress.failed == 0
        accepted = saved or cost < progress.cost + allowance
        cost -= prizes
    elif progress.shrinking:
        better = progress.failed < drawn or missed < progress.missed
        accepted = better or (missed == progress.missed and cost < progress.cost + allowance)
        missed = progress.missed
    else:
        left_out = progress.pool - drawn + progress.failed
        new = standing(model, search, missed, state.vehicles, cost, left_out)
        old = standing(model, search, progress.missed, vehicles, progress.cost, progress.pool)
        accepted = new < (old[0], old[1], old[2] + allowance)
    if not (sound and accepted):
        undo(model, routes, search)
        return
    progress.pool -= drawn
    progress.cost, progress.missed = cost, missed
    keep(search)
    if not (progress.shrinking or lenient) or progress.pool == progress.pool_floor:
        note_if_best(model, routes, search)
        if settings.fewest_vehicles and progress.pool == 0:
            state.vehicle_cap = state.vehicles
