"""Constructions that insert one order at a time, each at its cheapest place."""

from itertools import product
from math import inf

import numpy as np

from milkrun.methods.geometry import FAR, depot, ends, legs, round_trips
from milkrun.methods.kernels.construction import price_orders
from milkrun.methods.method_run import MethodRun
from milkrun.routing.kernels.layout import Array

ORDERS_AT_ONCE = 256


def prices(run: MethodRun, tour: int, orders: Array, by_delay: bool = False) -> Array:
    """What each order would add to the tour; infinite if it does not fit."""
    costs = np.empty(len(orders))
    for first in range(0, len(orders), ORDERS_AT_ONCE):
        run.check_clock()
        some = slice(first, first + ORDERS_AT_ONCE)
        arguments = (orders[some], costs[some], run.scratch, by_delay, False)
        price_orders(run.model, run.routes, tour, *arguments)
    return costs


def insert(run: MethodRun, tour: int, order: int, by_delay: bool = False) -> bool:
    run.check_clock()
    cost = np.empty(1)
    orders = np.array([order], np.int32)
    price_orders(run.model, run.routes, int(tour), orders, cost, run.scratch, by_delay, True)
    return bool(cost[0] < inf)


def cheapest_insertion(run: MethodRun) -> None:
    """Of all orders and all places, always the one that adds least."""
    orders = run.left_out()
    costs = {tour: prices(run, tour, orders) for tour in run.distinct_tours()}
    while len(orders):
        tour = min(costs, key=lambda tour: costs[tour].min())
        slot = int(costs[tour].argmin())
        opened = not run.routes.tours["size"][tour]
        if not insert(run, tour, orders[slot]):
            return
        kept = np.arange(len(orders)) != slot
        orders, costs = orders[kept], {each: row[kept] for each, row in costs.items()}
        for each in run.distinct_tours() if opened else [tour]:
            if each == tour or each not in costs:
                costs[each] = prices(run, each, orders)


def nearest_addition(run: MethodRun) -> None:
    """The order nearest to a planned stop joins that stop's route, or else any that has room."""
    orders = run.left_out()
    places, lasts = ends(run, orders)
    gaps, hosts = legs(run, depot(run), places), np.full(len(orders), -1)
    waiting = np.ones(len(orders), np.bool_)

    def add_stop(place: int, tour: int) -> None:
        reach = legs(run, place, places)
        nearer = reach < gaps
        gaps[nearer], hosts[nearer] = reach[nearer], tour

    for tour, source, _ in zip(*run.arcs(), strict=True):
        add_stop(source, tour)
    for _ in orders:
        run.check_clock()
        slot = int(np.where(waiting, gaps, inf).argmin())
        waiting[slot] = False
        if hosts[slot] < 0 or not insert(run, int(hosts[slot]), orders[slot]):
            run.draft.insert(orders[slot : slot + 1])
        if (tour := run.routes.tour_of[orders[slot]]) >= 0:
            add_stop(places[slot], tour)
            add_stop(lasts[slot], tour)


def solomon_i1(run: MethodRun) -> None:
    """Solomon (1987): the best of his eight settings, by vehicles and then by cost.

    The seed is the farthest order or the most urgent, an order's own route counts half or whole,
    and a place is judged by its detour or by the delay to the next stop.
    """
    start, orders = run.snapshot(), run.left_out()
    farthest = orders[np.argsort(-round_trips(run, orders), kind="stable")]
    urgent = farthest[np.argsort(run.model.nodes["latest"][farthest], kind="stable")]
    windows = bool((run.model.nodes["latest"][orders] < inf).any())
    plans = []
    for seeds, share, by_delay in product(
        (farthest, urgent)[: 1 + windows], (0.5, 1.0), (False, True)[: 1 + windows]
    ):
        run.restore(start)
        _route_by_route(run, seeds, share, by_delay)
        plans.append(run.snapshot())
    run.restore(
        min(plans, key=lambda one: (one.standing[0], np.count_nonzero(one.sizes), one.cost))
    )


def push_forward(run: MethodRun) -> None:
    """The farthest order is the seed. Next is always the one that gains most over its own route."""
    orders = run.left_out()
    _route_by_route(run, orders[np.argsort(-round_trips(run, orders), kind="stable")], 1.0, False)


def _route_by_route(run: MethodRun, orders: Array, share_of_trip: float, by_delay: bool) -> None:
    """The first of `orders` that fits seeds each route."""
    alone = share_of_trip * round_trips(run, orders)
    for tour in run.tours():
        slots = np.flatnonzero(run.routes.tour_of[orders] < 0)
        if not len(slots):
            return
        rate = _pace(run, tour, orders) if by_delay else run.model.vehicles["distance_cost"][tour]
        while len(slots):
            costs = prices(run, tour, orders[slots], by_delay)
            slots, costs = slots[costs < inf], costs[costs < inf]
            if not len(slots):
                break
            seeded = run.routes.tours["size"][tour] > 0
            chosen = int((rate * alone[slots] - costs).argmax()) if seeded else 0
            insert(run, tour, orders[slots[chosen]], by_delay)
            slots = np.delete(slots, chosen)


def _pace(run: MethodRun, tour: int, orders: Array) -> float:
    """The vehicle's time for a unit of distance, on the way from the depot to these orders."""
    vehicle = run.model.vehicles[tour]
    cells = depot(run) * len(run.distances) + ends(run, orders)[0]
    times, lengths = (np.minimum(run.model.legs[at + cells], FAR) for at in (vehicle["times"], 0))
    return float(vehicle["pace"] * np.median(times) / max(np.median(lengths), 1e-9))
