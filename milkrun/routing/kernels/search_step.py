"""One step of ruin and recreate, and whether to keep it."""

from math import inf, log

from milkrun.routing.kernels.chance import below, uniform
from milkrun.routing.kernels.exchange import exchange_at_gaps, refit
from milkrun.routing.kernels.jit import inlined, kernel
from milkrun.routing.kernels.journal import cost_change, keep, save_best, undo
from milkrun.routing.kernels.layout import (
    ABOARD_WEIGHT,
    BROKEN_COST,
    NEIGHBOURS,
    NONE,
    Model,
    Record,
    Routes,
    SearchMemory,
)
from milkrun.routing.kernels.neighbours import ensure_ranked
from milkrun.routing.kernels.recreate import reinsert, sort_pending
from milkrun.routing.kernels.ruin import ruin
from milkrun.routing.kernels.whole_plan import close_step, lift_relatives

BLINK = 0.01
MOST_RETRIED = 10
MOST_EMPTIED = 16
GENEROSITY = 2.0  # an optional order may lose up to so many times its prize
MARGIN = 1.0  # of the temperature: an estimate that is out by less does no harm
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
def _draw_from_pool(
    model: Model, routes: Routes, search: SearchMemory, seed: int, near: int, most: int
) -> int:
    """Move some orders left out to the end of the pool and make them pending too.

    First come up to `near` of the seed's neighbours, and then any others, up to `most` in all.
    """
    progress, notes = search.progress[0], search.node_notes
    if near:
        ensure_ranked(model, seed)
    rank = 0 if near else NEIGHBOURS
    while progress.pending < min(max(near, most), progress.pool - progress.pool_floor):
        last = progress.pool - 1 - progress.pending
        if rank < NEIGHBOURS and progress.pending < near and model.neighbours[seed, rank] != NONE:
            order = model.nodes[model.neighbours[seed, rank]].order
            rank, slot = rank + 1, notes[order].slot
            if not (progress.pool_floor <= slot <= last and notes[slot].pool == order):
                continue
        elif progress.pending < most:
            slot = progress.pool_floor + below(routes.state[0], last + 1 - progress.pool_floor)
        else:
            break
        order, other = notes[slot].pool, notes[last].pool
        notes[slot].pool, notes[last].pool = other, order
        notes[other].slot, notes[order].slot = slot, last
        notes[progress.pending].pending = order
        progress.pending += 1
    return int(progress.pending)


@inlined
def _seed_node(model: Model, routes: Routes, search: SearchMemory) -> int:
    """A random node; often one of an order left out, since room is needed near it."""
    state, progress = routes.state[0], search.progress[0]
    left_out = progress.pool - progress.pool_floor
    if left_out and uniform(state) < 0.5:
        order: int = search.node_notes[progress.pool_floor + below(state, left_out)].pool
        partner: int = model.nodes[order].partner
        return partner if partner != NONE and uniform(state) < 0.5 else order
    index = 0
    for _ in range(20):
        index = below(state, model.settings[0].nodes)
        if routes.tour_of[index] != NONE and not routes.roster[routes.tour_of[index]].locked:
            break
    return index


@inlined
def _sometimes_many(state: Record, usual: float, most: int) -> int:
    """At least the usual number, and k times as many with a chance of one in k."""
    return int(min(usual / (1 - uniform(state)), most))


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
    seed = _seed_node(model, routes, search)
    # A venture opens a tour that may pay only when many orders share it, or closes some.
    venture = progress.ventures > 0 and uniform(state) < progress.ventures
    near, most, whole = 0, MOST_RETRIED, 0
    if progress.pool - progress.pool_floor > MOST_RETRIED and not (progress.shrinking or lenient):
        near, most = MOST_RETRIED, 1
        if venture:
            near = most = _sometimes_many(state, MOST_RETRIED, progress.pool)
    if venture and (progress.pool == progress.pool_floor or uniform(state) < 0.5):
        whole = _sometimes_many(state, 1.0, MOST_EMPTIED)
    drawn = _draw_from_pool(model, routes, search, seed, near, most)
    missed_before = prizes = 0.0
    for slot in range(drawn):
        weight, prize = _stakes(model, search, notes[slot].pending)
        missed_before += weight
        prizes -= prize
    # Greedy insertion would only ever open the vehicle that is cheapest for one order.
    refleet = settings.kinds > 1 and (venture or uniform(state) < REFLEET_CHANCE)
    state.favoured = below(state, settings.kinds) if refleet else NONE
    ruin(model, routes, search, seed, whole)
    exchange_at_gaps(model, routes, search)
    if settings.joint:
        lift_relatives(model, routes, search)
    sort_pending(model, routes, search, drawn)

    # Small problems have few greedy outcomes, so they need bolder steps to see every plan.
    bold = uniform(state) < min(0.5, 2 / progress.orders)
    state.blink = 0.5 * uniform(state) if bold else BLINK
    state.pruning = settings.geometric or not bold
    pioneer = uniform(state) < (0.5 if venture else 0.3 if bold else 0.01)
    # An optional order may lose a little, since the next one can share its detour.
    generosity = 1.0
    if drawn and uniform(state) < 0.5:
        generosity += GENEROSITY * uniform(state)
    margin = 0.0 if bold else MARGIN * temperature
    allowance = -temperature * log(1 - uniform(state))
    change = cost_change(routes, search) - progress.shared  # which at best falls to 0
    # With nothing to gain but cost, a step is given up once it has spent its allowance.
    thrifty = missed_before == 0 and not bold and settings.ratio_power == 0
    thrifty = thrifty and (state.vehicles >= vehicles or not settings.fewest_vehicles)
    missed = 0.0
    for slot in range(progress.pending):
        order = notes[slot].pending
        weight, prize = _stakes(model, search, order)
        dearest = prize * (1.0 if lenient else generosity) if weight == 0 and not bold else inf
        if thrifty:
            dearest = min(dearest, allowance - change - prizes)
        added = inf
        if not (bold and weight == 0 and not lenient and uniform(state) < 0.3):
            added = reinsert(model, routes, search, order, dearest, pioneer and slot == 0, margin)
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

    if settings.kinds > 1:
        refit(model, routes, search)
    failed = progress.failed
    shared = close_step(model, routes, search) if settings.joint else 0.0
    for slot in range(failed, progress.failed):
        weight, prize = _stakes(model, search, notes[slot].failed)
        missed += weight
        prizes += prize
    cost = progress.cost + cost_change(routes, search) + prizes + shared - progress.shared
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
    progress.cost, progress.missed, progress.shared = cost, missed, shared
    keep(search)
    if not (progress.shrinking or lenient) or progress.pool == progress.pool_floor:
        note_if_best(model, routes, search)
        if settings.fewest_vehicles and progress.pool == 0:
            state.vehicle_cap = state.vehicles
