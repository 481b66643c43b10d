"""The first generation, as routes that the repair has yet to make feasible."""

from collections.abc import Iterator, Sequence
from itertools import count
from math import ceil

import numpy as np

from milkrun.fronts.reference_data import NodeRoutes
from milkrun.methods.method_run import MethodRun
from milkrun.routing.kernels.layout import NONE

Tours = dict[int, list[int]]


def dealt_at_random(run: MethodRun, population: int, *, every_size: bool) -> Iterator[Tours]:
    """Shuffled orders in as many routes as their load needs, or in any number from there up."""
    orders, nodes, tours = _orders(run), run.model.nodes, run.tours()
    load = np.abs(nodes["change"][run.orders][nodes["partner"][run.orders] == NONE]).sum()
    room = max(float(run.model.vehicles["capacity"][tours].mean()), 1e-9)
    most = min(len(tours), len(orders))
    fewest = min(max(1, ceil(load / room)), most)
    sizes = np.linspace(fewest, most if every_size else fewest, population).round().astype(int)
    for size in run.random.permutation(sizes).tolist():
        hands = np.array_split(run.random.permutation(len(orders)), size)
        drivers = run.random.permutation(tours).tolist()
        yield {
            tour: [node for order in hand.tolist() for node in orders[order]]
            for tour, hand in zip(drivers, hands, strict=False)
        }


def grown_from(
    run: MethodRun, earlier: Sequence[NodeRoutes], *, cheapest_first: bool
) -> Iterator[Tours]:
    """The earlier plans in turn, with the new orders at random places, some on new routes.

    With `cheapest_first`, each plan's first turn leaves them for the repair's insertion.
    """
    orders = _orders(run)
    for turn in count():
        tours = _on_tours(run, earlier[turn % len(earlier)])
        if turn >= len(earlier) or not cheapest_first:
            known = {node for nodes in tours.values() for node in nodes}
            new = [nodes for nodes in orders if nodes[0] not in known]
            # Edge exchange never changes the number of routes, so larger fleets must begin here.
            idle = [tour for tour in sorted(run.editor.fleet.vehicles) if tour not in tours]
            opened = idle[: run.random.integers(min(len(idle), len(new)) + 1)]
            for order in run.random.permutation(len(new)).tolist():
                tour = opened.pop() if opened else list(tours)[run.random.integers(len(tours))]
                route = tours.setdefault(tour, [])
                at = int(run.random.integers(len(route) + 1))
                route[at:at] = new[order]
        yield tours


def _orders(run: MethodRun) -> list[tuple[int, ...]]:
    due = set(run.orders.tolist())
    return [nodes for nodes in run.editor.nodes.values() if nodes[0] in due]


def _on_tours(run: MethodRun, routes: NodeRoutes) -> Tours:
    taken = {tour for tour, _ in routes}
    idle = (tour for tour in sorted(run.editor.fleet.vehicles) if tour not in taken)
    placed = ((next(idle, NONE) if tour == NONE else tour, nodes) for tour, nodes in routes)
    return {tour: list(nodes) for tour, nodes in placed if tour != NONE}
