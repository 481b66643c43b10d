"""Choosing moves: the best of some neighbourhoods, or at random."""

from math import log

import numpy as np

from milkrun.methods.kernels.move_arrays import (
    BEST,
    BETWEEN,
    OF_PAIR,
    PAIR_SHIFT,
    PAIR_SWITCH,
    PARKED,
    REST,
    WITHIN,
    MoveState,
)
from milkrun.methods.kernels.order_moves import scan_parked, scan_shift, scan_switch
from milkrun.methods.kernels.segments import scan_between, scan_within
from milkrun.methods.kernels.trial import make, mixed, survey
from milkrun.routing.kernels.chance import below, uniform
from milkrun.routing.kernels.jit import entry, inlined, kernel
from milkrun.routing.kernels.layout import NONE, Array, Model, Record, Routes

DRAW_EFFORT = 20


@inlined
def _scan(
    model: Model, routes: Routes, work: MoveState, shape: Record, tour: int, other: int, cut: int
) -> None:
    if shape.form == PARKED:
        scan_parked(model, routes, work, tour, cut)
    elif shape.form == PAIR_SWITCH:
        scan_switch(model, routes, work, shape, tour, other, cut)
    elif shape.form == PAIR_SHIFT:
        scan_shift(model, routes, work, tour, other, cut)
    elif shape.scope == WITHIN:
        scan_within(model, routes, work, shape, tour, cut)
    else:
        scan_between(model, routes, work, shape, tour, other, cut)


@inlined
def _begin(move: Record, ceiling: float) -> None:
    move.change, move.tour, move.passing = ceiling, NONE, False


@kernel
def _scan_tours(
    model: Model, routes: Routes, work: MoveState, shape: Record, tour: int, other: int, last: int
) -> bool:
    """Weigh the moves at the cuts from `state.row` to `last`. Returns False if effort runs out."""
    state = work.state[0]
    for cut in range(max(state.row, model.vehicles[tour].fixed), last + 1):
        if state.effort <= 0:
            state.row = cut
            return False
        state.effort -= 1
        _scan(model, routes, work, shape, tour, other, cut)
    state.row = NONE
    return True


@inlined
def _find_best(model: Model, routes: Routes, work: MoveState, shapes: Array) -> bool:
    """Only the pairs of tours that the memo does not know are scanned."""
    state, lanes = work.state[0], work.lanes
    for number in range(state.shape, len(shapes)):
        shape = shapes[number]
        for slot in range(state.slot, state.lanes):
            tour = lanes[slot].listed
            half_key = mixed(lanes[tour].signature, shape.key + state.mode)
            if shape.form == PARKED:
                half_key ^= state.parked_signature
            low, high = (slot, slot + 1) if shape.scope == WITHIN else (0, state.lanes)
            state.effort -= high - low
            for other_slot in range(max(low, state.other_slot), high):
                other = lanes[other_slot].listed
                repeated = other <= tour if shape.scope == BETWEEN else other == tour
                if repeated and shape.scope != WITHIN:
                    continue
                key = half_key + lanes[other].signature
                cell = np.int64(key >> np.uint64(8)) & (len(work.memo) - 1)
                if work.memo[cell].key != key or work.memo[cell].passing or state.row != NONE:
                    if state.row == NONE:
                        _begin(work.moves[OF_PAIR], state.ceiling)
                    last = routes.tours[tour].size
                    if not _scan_tours(model, routes, work, shape, tour, other, last):
                        state.shape, state.slot, state.other_slot = number, slot, other_slot
                        return False
                    work.moves[OF_PAIR].key = key
                    work.memo[cell] = work.moves[OF_PAIR]
                known = work.memo[cell]
                if known.tour != NONE and known.change < work.moves[BEST].change:
                    work.moves[BEST] = known
            state.other_slot = 0
        state.slot = 0
    return True


@inlined
def _make_best(model: Model, routes: Routes, work: MoveState, shapes: Array, most: int) -> None:
    state = work.state[0]
    while state.made < most:
        if not state.paused:
            survey(model, routes, work)
            _begin(work.moves[BEST], state.ceiling)
            state.shape = state.slot = state.other_slot = 0
            state.row = NONE
        state.paused = not _find_best(model, routes, work, shapes)
        if state.paused or work.moves[BEST].tour == NONE:
            return
        make(model, routes, work, work.moves[BEST])


@inlined
def _narrow(chance: Record, shape: Record, left: int, other_size: int) -> None:
    """Leave one move of the shape."""
    if shape.least < min(shape.most, left):
        shape.least += below(chance, min(shape.most, left) - shape.least + 1)
    shape.most = shape.least
    if shape.other_least != REST and shape.other_least < min(shape.other_most, other_size):
        shape.other_least += below(
            chance, min(shape.other_most, other_size) - shape.other_least + 1
        )
    shape.other_most = shape.other_least
    shape.only = NONE if shape.heads else below(chance, other_size + 1)


@inlined
def _draw(model: Model, routes: Routes, work: MoveState, shapes: Array) -> None:
    """Weigh one move that begins at a random stop."""
    chance = routes.state[0]
    index = below(chance, model.settings[0].nodes)
    tour = routes.tour_of[index]
    if tour == NONE:
        return
    cut = 0
    while routes.stops[tour, cut + 1].node != index:
        cut += 1
    work.drawn[0] = shapes[below(chance, len(shapes))]
    shape, other = work.drawn[0], tour
    if shape.scope != WITHIN:
        other = work.lanes[below(chance, work.state[0].lanes)].listed
    if (other == tour) == (shape.scope == WITHIN):
        work.state[0].row = cut
        _narrow(chance, shape, routes.tours[tour].size - cut, routes.tours[other].size)
        _scan_tours(model, routes, work, shape, tour, other, cut)


@inlined
def _make_random(
    model: Model, routes: Routes, work: MoveState, shapes: Array, most: int, temperature: float
) -> None:
    """By the Metropolis rule. It gives up when no `draws` are left."""
    state, move = work.state[0], work.moves[OF_PAIR]
    survey(model, routes, work)
    while state.made < most and state.draws > 0 and state.effort > DRAW_EFFORT:
        state.draws -= 1
        state.effort -= DRAW_EFFORT
        _begin(move, state.ceiling - temperature * log(uniform(routes.state[0]) + 1e-300))
        _draw(model, routes, work, shapes)
        if move.tour != NONE:
            make(model, routes, work, move)
            survey(model, routes, work)
    state.paused = state.made < most and state.draws > 0


@entry
def make_moves(
    model: Model,
    routes: Routes,
    work: MoveState,
    shapes: Array,
    most: int,
    temperature: float,
    effort: int,
) -> bool:
    """Move until `most` moves are made or none is below the ceiling.

    With a temperature of 0 or more the moves are random. Returns False if `effort` ran out
    first; the next call then carries on.
    """
    work.state[0].effort = effort
    if temperature < 0:
        _make_best(model, routes, work, shapes, most)
    else:
        _make_random(model, routes, work, shapes, most, temperature)
    return not work.state[0].paused
