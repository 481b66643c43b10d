"""Spelling a move out, judging it by the engine's full evaluation, and making it."""

from math import inf

import numpy as np

from milkrun.methods.kernels.arcs import GONE, NEW, OLD, guidance, list_arcs
from milkrun.methods.kernels.move_arrays import (
    EVALUATION_EFFORT,
    OF_PAIR,
    REVERSAL,
    TRIAL,
    MoveState,
)
from milkrun.routing.kernels.evaluation import evaluate
from milkrun.routing.kernels.jit import inlined, kernel
from milkrun.routing.kernels.layout import NONE, SOUND, Array, Model, Record, Routes
from milkrun.routing.kernels.tours import idle_vehicle, is_change, rebuild, tour_cost

NO_CHANGE = 1e-9


@inlined
def mixed(signature: np.uint64, value: int) -> np.uint64:
    bits = (signature ^ np.uint64(value)) * np.uint64(0x9E3779B97F4A7C15)
    return bits ^ (bits >> np.uint64(29))


@kernel
def copy_stops(stops: Array, cut: int, length: int, flipped: bool, nodes: Array, size: int) -> int:
    """Append a segment's nodes to the first `size` of `nodes`. Returns the new size."""
    for step in range(length):
        nodes[size + step] = stops[cut + length - step if flipped else cut + 1 + step].node
    return size + length


@kernel
def write_tour(model: Model, routes: Routes, tour: int, nodes: Array, size: int) -> None:
    for position in range(size):
        routes.stops[tour, position + 1].node = nodes[position]
    rebuild(model, routes, tour, size)


@kernel
def survey(model: Model, routes: Routes, work: MoveState) -> None:
    """List the tours that moves may touch, and note what each is like."""
    state, settings, used = work.state[0], model.settings[0], routes.state[0].used
    state.lanes = 0
    for slot in range(used + settings.kinds):
        tour = routes.roster[slot].used if slot < used else idle_vehicle(model, routes, slot - used)
        if tour == NONE or not (slot < used or state.may_open or model.vehicles[tour].departed):
            continue
        work.lanes[state.lanes].listed = tour
        state.lanes += 1
        lane, summary, nodes = work.lanes[tour], routes.tours[tour], work.held[0]
        size = copy_stops(routes.stops[tour], 0, summary.size, False, nodes, 0)
        signature = mixed(mixed(mixed(np.uint64(1), state.era), lane.salt), tour)
        goods, aboard = 0.0, 0
        for position in range(size):
            signature = mixed(signature, nodes[position])
            node, cargo = model.nodes[nodes[position]], work.cargo[tour, position + 1]
            if node.partner != NONE:
                aboard += 1 if node.order == nodes[position] else -1
            goods += node.preload
            cargo.goods, cargo.aboard = goods, aboard
        lane.signature, lane.cost = signature, summary.cost
        lane.counts = size > 0 and not model.vehicles[tour].departed
        lane.slack = summary.time_cost + settings.change_weight * summary.changes
        lane.burden, lane.undone = 0.0, 0
        if state.guided:
            lane.burden, lane.undone = guidance(model, work, tour, nodes, size)
    state.parked, state.parked_signature = 0, np.uint64(1)
    for index in range(settings.nodes):
        if routes.tour_of[index] == NONE and work.parking[index].cost > 0:
            work.parking[state.parked].order = index
            state.parked += 1
            state.parked_signature = mixed(state.parked_signature, index)


@inlined
def _spell_segments(routes: Routes, move: Record, side: int, nodes: Array) -> int:
    tour, cut, length = move.tour, move.cut, move.length
    other, other_cut, other_length = move.other, move.other_cut, move.other_length
    if side:
        tour, cut, length, other, other_cut, other_length = (
            other,
            other_cut,
            other_length,
            tour,
            cut,
            length,
        )
    stops, resume = routes.stops[tour], cut + length
    size = copy_stops(stops, 0, cut, False, nodes, 0)
    if other == NONE:
        size = copy_stops(stops, other_cut, other_length, move.flipped, nodes, size)
        size = copy_stops(stops, resume, other_cut - resume, False, nodes, size)
        size = copy_stops(stops, cut, length, move.flipped, nodes, size)
        resume = other_cut + other_length
    else:
        size = copy_stops(routes.stops[other], other_cut, other_length, move.flipped, nodes, size)
    return copy_stops(stops, resume, routes.tours[tour].size - resume, False, nodes, size)


@kernel
def spell_orders(
    model: Model,
    routes: Routes,
    tour: int,
    leaving: int,
    entering: int,
    first: int,
    second: int,
    nodes: Array,
) -> int:
    """The tour with one order out and one in. Positions count in the tour without either."""
    size = kept = 0
    for position in range(routes.tours[tour].size + 1):
        if position:
            index = routes.stops[tour, position].node
            if model.nodes[index].order == leaving:
                continue
            nodes[size] = index
            size += 1
            kept += 1
        if entering != NONE and kept == first:
            nodes[size] = entering
            size += 1
        if entering != NONE and kept == second and model.nodes[entering].partner != NONE:
            nodes[size] = model.nodes[entering].partner
            size += 1
    return size


@kernel
def _spell(model: Model, routes: Routes, move: Record, side: int, nodes: Array) -> int:
    if move.form <= REVERSAL:
        return _spell_segments(routes, move, side, nodes)
    if side:
        first, second = move.other_cut, move.other_second
        return spell_orders(
            model, routes, move.other, move.entering, move.leaving, first, second, nodes
        )
    first, second = move.cut, move.second
    return spell_orders(model, routes, move.tour, move.leaving, move.entering, first, second, nodes)


@inlined
def _keeps_pairs(model: Model, work: MoveState, nodes: Array, size: int) -> bool:
    """Whether every pickup in the sequence is followed by its delivery, and the reverse."""
    state = work.state[0]
    state.stamp += 1
    aboard = 0
    for position in range(size):
        node = model.nodes[nodes[position]]
        if node.partner == NONE:
            continue
        if node.order == nodes[position]:
            work.parking[node.order].seen = state.stamp
            aboard += 1
        elif work.parking[node.order].seen == state.stamp:
            aboard -= 1
        else:
            return False
    return aboard == 0


@kernel
def sequence_cost(model: Model, routes: Routes, tour: int, nodes: Array, size: int) -> float:
    """What the tour would cost with these nodes; infinite if it could not be driven."""
    if size == 0 and not model.vehicles[tour].departed:
        return 0.0
    changes = 0
    for position in range(size):
        routes.timing[position + 1].node = nodes[position]
        changes += is_change(model.nodes[nodes[position]], tour)
    fault = evaluate(model, routes, tour, size, size > 0, False)
    verdict = routes.verdict[0]
    if (size and fault != SOUND) or verdict.distance == inf:
        return inf
    cost: float = tour_cost(model, tour, verdict.distance, changes) + verdict.time_cost
    return cost


@kernel
def weigh(model: Model, routes: Routes, work: MoveState) -> None:
    """The trial move becomes the best of its pair of tours, if it is that and is allowed."""
    state, move, best = work.state[0], work.moves[TRIAL], work.moves[OF_PAIR]
    rise = burden = 0.0
    vehicles = undone = 0
    if move.form > REVERSAL and move.other == NONE:
        rise -= work.parking[move.entering].cost
        rise += work.parking[move.leaving].cost if move.leaving != NONE else 0.0
    for side in range(1 if move.other == NONE else 2):
        tour, nodes = move.other if side else move.tour, work.spelled[side]
        size = _spell(model, routes, move, side, nodes)
        state.effort -= EVALUATION_EFFORT * size
        if not _keeps_pairs(model, work, nodes, size):
            return
        cost, lane = sequence_cost(model, routes, tour, nodes, size), work.lanes[tour]
        if cost == inf:
            return
        rise += cost - lane.cost
        vehicles += int(size > 0 and not model.vehicles[tour].departed) - int(lane.counts)
        if state.guided:
            penalties, listed = guidance(model, work, tour, nodes, size)
            burden += penalties - lane.burden
            undone += listed - lane.undone
    rise += state.vehicle_price * vehicles
    # A search that may go uphill would never tire of a move that changes nothing.
    if not rise + burden < best.change or (state.guided and abs(rise) < NO_CHANGE):
        return
    if state.tenure and undone > state.tolerated:
        best.passing = True
        if not rise < state.record:
            return
    move.change, move.gain, move.passing = rise + burden, -rise, best.passing
    work.moves[OF_PAIR] = move


@kernel
def make(model: Model, routes: Routes, work: MoveState, move: Record) -> None:
    state = work.state[0]
    sides = 1 if move.other == NONE else 2
    size = _spell(model, routes, move, 0, work.spelled[0])
    other_size = _spell(model, routes, move, 1, work.spelled[1]) if sides == 2 else 0
    state.made += 1
    state.clock += 1
    for phase in (OLD, NEW, GONE):
        for side in range(sides if state.tenure else 0):
            tour, nodes = move.other if side else move.tour, work.spelled[side]
            count = other_size if side else size
            if phase != NEW:
                nodes = work.held[side]
                count = copy_stops(routes.stops[tour], 0, routes.tours[tour].size, False, nodes, 0)
            list_arcs(model, work, tour, nodes, count, phase)
    if move.form > REVERSAL and move.leaving != NONE:
        routes.tour_of[move.leaving] = NONE
        if model.nodes[move.leaving].partner != NONE:
            routes.tour_of[model.nodes[move.leaving].partner] = NONE
    for side in range(sides):
        tour = move.other if side else move.tour
        write_tour(model, routes, tour, work.spelled[side], other_size if side else size)
        # Penalties may have changed by the time that a tour has the same stops again.
        work.lanes[tour].salt += state.guided
