"""Moves of whole orders, each to the place that the engine's insertion finds cheapest."""

from milkrun.methods.kernels.move_arrays import (
    EVALUATION_EFFORT,
    OF_PAIR,
    PAIR_SHIFT,
    TRIAL,
    MoveState,
)
from milkrun.methods.kernels.trial import copy_stops, spell_orders, weigh, write_tour
from milkrun.routing.kernels.insertion import begin_choice, nominate, scan_candidates
from milkrun.routing.kernels.jit import inlined, kernel
from milkrun.routing.kernels.layout import NONE, Model, Record, Routes


@kernel
def find_place(model: Model, routes: Routes, tour: int, order: int, dearest: float) -> bool:
    """Leave in `routes.choice` the order's cheapest place in this tour, if below `dearest`."""
    routes.state[0].blink, routes.state[0].pruning = 0.0, model.settings[0].geometric
    begin_choice(routes, dearest)
    scan_candidates(model, routes, order, nominate(routes, tour, 0))
    return bool(routes.choice[0].tour != NONE)


@inlined
def _order_after(model: Model, routes: Routes, tour: int, cut: int) -> int:
    """The order that begins after the cut, if it may move."""
    if cut >= routes.tours[tour].size:
        return NONE
    index: int = routes.stops[tour, cut + 1].node
    return index if model.nodes[index].order == index and not model.nodes[index].fixed else NONE


@kernel
def _lend(model: Model, routes: Routes, work: MoveState, tour: int, order: int, side: int) -> int:
    """Take an order out for a trial. Returns the size to restore from `work.held`."""
    size = copy_stops(routes.stops[tour], 0, routes.tours[tour].size, False, work.held[side], 0)
    shorter = spell_orders(model, routes, tour, order, NONE, NONE, NONE, work.spelled[side])
    write_tour(model, routes, tour, work.spelled[side], shorter)
    work.state[0].effort -= 2 * EVALUATION_EFFORT * size
    return size


@inlined
def _relief(routes: Routes, work: MoveState, tour: int) -> float:
    """The most that a tour, as it now stands, has saved or may save."""
    lane, summary = work.lanes[tour], routes.tours[tour]
    closed = lane.counts and summary.size == 0
    relief: float = lane.cost - summary.cost + lane.burden + closed * work.state[0].vehicle_price
    return relief


@kernel
def _offer(
    model: Model, routes: Routes, work: MoveState, tour: int, order: int, relief: float, side: int
) -> bool:
    """Write the order's best place in the tour into one side of the trial move."""
    size = routes.tours[tour].size
    work.state[0].effort -= (1 + size) * (1 + (size if work.lanes[tour].slack > 0 else size // 8))
    if not find_place(model, routes, tour, order, work.moves[OF_PAIR].change + relief):
        return False
    move, choice = work.moves[TRIAL], routes.choice[0]
    if side:
        move.other_cut, move.other_second = choice.first, choice.second
    else:
        move.cut, move.second = choice.first, choice.second
    return True


@kernel
def _try(
    model: Model,
    routes: Routes,
    work: MoveState,
    tour: int,
    entering: int,
    other: int,
    leaving: int,
) -> None:
    move = work.moves[TRIAL]
    move.form, move.tour, move.other = PAIR_SHIFT, tour, other
    move.entering, move.leaving = entering, leaving
    weigh(model, routes, work)


@kernel
def scan_shift(
    model: Model, routes: Routes, work: MoveState, tour: int, other: int, cut: int
) -> None:
    """Move the shipment that begins after the cut to another tour, or elsewhere in its own."""
    order = _order_after(model, routes, tour, cut)
    if order == NONE or model.nodes[order].partner == NONE:
        return
    size = _lend(model, routes, work, tour, order, 0)
    relief = _relief(routes, work, tour) + work.lanes[other].burden
    if _offer(model, routes, work, other, order, relief, 0):
        within = other == tour
        _try(model, routes, work, other, order, NONE if within else tour, order if within else NONE)
    write_tour(model, routes, tour, work.held[0], size)


@kernel
def scan_switch(
    model: Model, routes: Routes, work: MoveState, shape: Record, tour: int, other: int, cut: int
) -> None:
    """Trade the order after the cut for one of another tour, if either is a shipment."""
    order = _order_after(model, routes, tour, cut)
    if order == NONE:
        return
    size = _lend(model, routes, work, tour, order, 0)
    for other_cut in range(model.vehicles[other].fixed, routes.tours[other].size):
        rival = _order_after(model, routes, other, other_cut)
        if rival == NONE or (shape.only != NONE and shape.only != other_cut):
            continue
        if model.nodes[order].partner == NONE and model.nodes[rival].partner == NONE:
            continue
        other_size = routes.tours[other].size
        # This side comes first, since most rivals fail it and the other tour need not be touched.
        most = _relief(routes, work, tour) + work.lanes[other].cost + work.lanes[other].burden
        if not _offer(model, routes, work, tour, rival, most, 0):
            continue
        spent = routes.choice[0].cost
        _lend(model, routes, work, other, rival, 1)
        relief = _relief(routes, work, tour) + _relief(routes, work, other) - spent
        if _offer(model, routes, work, other, order, relief, 1):
            _try(model, routes, work, tour, rival, other, order)
        write_tour(model, routes, other, work.held[1], other_size)
    write_tour(model, routes, tour, work.held[0], size)


@kernel
def scan_parked(model: Model, routes: Routes, work: MoveState, tour: int, cut: int) -> None:
    """Bring in an order that is left out, for the one after the cut or, at the end, for none."""
    order = _order_after(model, routes, tour, cut)
    tied = order == NONE or work.parking[order].cost == 0
    if work.state[0].parked == 0 or (tied and cut < routes.tours[tour].size):
        return
    size = _lend(model, routes, work, tour, order, 0)
    relief = _relief(routes, work, tour) - (0.0 if tied else work.parking[order].cost)
    for slot in range(work.state[0].parked):
        rival = work.parking[slot].order
        if _offer(model, routes, work, tour, rival, relief + work.parking[rival].cost, 0):
            _try(model, routes, work, tour, rival, NONE, order)
    write_tour(model, routes, tour, work.held[0], size)
