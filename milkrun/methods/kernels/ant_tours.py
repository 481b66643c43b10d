"""Ants that build tours stop by stop.

A tour is complete and feasible throughout. An ant either goes on to the stop that is next in it,
such as the delivery of what it carries, or puts an open order before that stop.
"""

from math import inf

from milkrun.methods.kernels.move_arrays import EVALUATION_EFFORT, Swarm
from milkrun.methods.kernels.trial import sequence_cost, spell_orders, write_tour
from milkrun.routing.kernels.chance import uniform
from milkrun.routing.kernels.jit import entry, inlined
from milkrun.routing.kernels.layout import NONE, TOLERANCE, Array, Model, Record, Routes
from milkrun.routing.kernels.leg_lookup import leg

FAINTEST = 1e-300


@inlined
def _score(swarm: Swarm, source: int, target: int, wait: float) -> float:
    rule = swarm.rule[0]
    score: float = swarm.trail[source, target]
    if rule.trail_power != 1:
        score **= rule.trail_power
    if wait > 1 and rule.wait_power > 0:
        score /= wait**rule.wait_power
    return max(score * float(swarm.appeal[source, target]), FAINTEST)


@inlined
def _score_options(model: Model, routes: Routes, swarm: Swarm, ant: Record) -> None:
    """Open orders that a quick test rules out score 0. The tour's own next stop comes last."""
    settings, vehicle, errands = model.settings[0], model.vehicles[ant.tour], swarm.errands
    here, after = routes.stops[ant.tour, ant.position], routes.stops[ant.tour, ant.position + 1]
    room = vehicle.capacity - routes.tours[ant.tour].preload + TOLERANCE
    pace, count = vehicle.pace * settings.least_traffic, swarm.rule[0].open
    for slot in range(count):
        errand = errands[slot]
        node, allotted = model.nodes[errand.order], errands[errand.order].tour
        errand.score = wait = 0.0
        if node.preload > room or (allotted != NONE and allotted != ant.tour):
            continue
        if settings.timed:
            arrival = here.departure + leg(model, vehicle.times, here.place, node.place) * pace
            wait, start = node.earliest - arrival, max(arrival, node.earliest)
            onward = start + node.service
            if settings.geometric or node.partner == NONE:
                onward += leg(model, vehicle.times, node.place, after.place) * pace
            if start > node.latest or onward > after.latest_start + TOLERANCE:
                continue
        errand.score = _score(swarm, here.place, node.place, wait)
    errands[count].score = 0.0
    if after.node != NONE:
        wait = model.nodes[after.node].earliest - here.departure - after.leg_time
        errands[count].score = _score(swarm, here.place, after.place, wait * settings.timed)


@inlined
def _choose(chance: Record, swarm: Swarm, greedy: bool) -> int:
    """The best option; or else a random one, by its score unless the ants are blind."""
    rule, errands = swarm.rule[0], swarm.errands
    chosen, top, total = NONE, 0.0, 0.0
    for slot in range(rule.open + 1):
        score = errands[slot].score
        total += 1.0 if rule.blind and score > 0 else score
        if score > top:
            chosen, top = slot, score
    if not greedy:
        total *= uniform(chance)
        for slot in range(rule.open + 1):
            score = errands[slot].score
            total -= 1.0 if rule.blind and score > 0 else score
            if total < 0:
                return slot
    return chosen


@inlined
def _take(model: Model, routes: Routes, ant: Record, order: int, nodes: Array) -> tuple[bool, int]:
    """Make the order the next stop, any delivery at its cheapest place. Also returns the effort."""
    tour, first, partner = ant.tour, ant.position, model.nodes[order].partner
    cheapest, chosen, effort = inf, NONE, 0
    for second in range(first, first + 1 if partner == NONE else routes.tours[tour].size + 1):
        if partner != NONE and routes.stops[tour, second].departure > model.nodes[partner].latest:
            break
        size = spell_orders(model, routes, tour, NONE, order, first, second, nodes)
        cost = sequence_cost(model, routes, tour, nodes, size)
        effort += EVALUATION_EFFORT * size
        if cost < cheapest:
            cheapest, chosen = cost, second
    if chosen != NONE:
        size = spell_orders(model, routes, tour, NONE, order, first, chosen, nodes)
        write_tour(model, routes, tour, nodes, size)
    return chosen != NONE, effort


@inlined
def _fade(model: Model, swarm: Swarm, source: int, target: int) -> None:
    rule, trail = swarm.rule[0], swarm.trail
    trail[source, target] += rule.fading * (rule.fresh - trail[source, target])
    if model.settings[0].geometric:
        trail[target, source] = trail[source, target]


@entry
def walk(model: Model, routes: Routes, swarm: Swarm, nodes: Array, effort: int) -> bool:
    """Let the ants take the open orders. Returns False to be called again, if effort runs out."""
    rule, errands, chance = swarm.rule[0], swarm.errands, routes.state[0]
    while rule.open and rule.walking:
        if effort <= 0:
            return False
        ant = swarm.ants[rule.turn]
        _score_options(model, routes, swarm, ant)
        greedy = uniform(chance) < rule.greed
        while True:
            slot = _choose(chance, swarm, greedy)
            effort -= rule.open
            if slot == NONE or slot == rule.open:
                break
            taken, spent = _take(model, routes, ant, errands[slot].order, nodes)
            effort -= spent
            if taken:
                rule.open -= 1
                errands[slot].order = errands[rule.open].order
                break
            errands[slot].score = 0.0
        if slot == NONE:
            rule.walking -= 1
            for later in range(rule.turn, rule.walking):
                swarm.ants[later] = swarm.ants[later + 1]
        else:
            stops = routes.stops[ant.tour]
            ant.position += 1
            if rule.fading > 0:
                _fade(model, swarm, stops[ant.position - 1].place, stops[ant.position].place)
            rule.turn += rule.in_turn
        if rule.turn >= rule.walking:
            rule.turn = 0
    return True
