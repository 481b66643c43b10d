"""The kernels that Python calls."""

from math import inf

from milkrun.routing.kernels import rulebook
from milkrun.routing.kernels.absences import count_absences, dissolve_a_tour
from milkrun.routing.kernels.clock import run_clock
from milkrun.routing.kernels.evaluation import evaluate
from milkrun.routing.kernels.insertion import apply_choice, choose_anywhere
from milkrun.routing.kernels.jit import entry
from milkrun.routing.kernels.layout import EXPECTED, Array, Model, Routes, SearchMemory
from milkrun.routing.kernels.neighbours import ensure_ranked
from milkrun.routing.kernels.rules.territories import fee
from milkrun.routing.kernels.rules.traffic import (
    arrival_in_traffic,
    departure_in_traffic,
    driven_in_traffic,
)
from milkrun.routing.kernels.search_step import note_if_best, step
from milkrun.routing.kernels.tours import is_change, rebuild, tour_cost
from milkrun.routing.kernels.trials import overworked
from milkrun.routing.kernels.whole_plan import shared_cost


@entry
def rebuild_tours(model: Model, routes: Routes, first: int, last: int) -> None:
    """Compute tours `first` to before `last` afresh from their nodes and sizes."""
    for tour in range(first, last):
        rebuild(model, routes, tour, int(routes.tours[tour].size))


@entry
def time_sequence(
    model: Model, routes: Routes, tour: int, size: int, clock: int, tidy: bool
) -> int:
    """Time and price the nodes in `routes.timing`, by one of the clocks. Returns the faults."""
    faults = evaluate(model, routes, tour, size, False, tidy)
    if clock != EXPECTED:
        run_clock(model, routes, tour, size, clock, False)
    verdict, changes = routes.verdict[0], 0
    for position in range(1, size + 1):
        changes += is_change(model.nodes[routes.timing[position].node], tour)
    cost = tour_cost(model, tour, verdict.distance, changes) + verdict.time_cost
    for position in range(1, size + 1 if model.settings[0].fees else 0):
        cost += fee(model, tour, routes.timing[position].node)
    verdict.cost = cost if verdict.distance < inf else inf
    return faults


@entry
def price_plan(model: Model, routes: Routes) -> float:
    """What the plan costs beyond its tours. It leaves the appointments in `routes.ties`."""
    return shared_cost(model, routes, False)


@entry
def time_drive(traffic: Array, periods: int, clock: float, driving: float) -> float:
    """The other end of a drive that begins at `clock` or, with negative `driving`, ends then."""
    if driving < 0:
        return departure_in_traffic(traffic, periods, clock, -driving)
    return arrival_in_traffic(traffic, periods, clock, driving)


@entry
def measure_drive(traffic: Array, periods: int, clock: float, until: float) -> float:
    return driven_in_traffic(traffic, periods, clock, until)


@entry
def insert_orders(model: Model, routes: Routes, orders: Array, apply: bool) -> int:
    """Find each order's cheapest place. Returns how many were done before room ran short."""
    routes.state[0].blink, routes.state[0].loose = 0.0, True
    for done in range(len(orders)):
        if routes.state[0].cramped:
            return done
        if model.settings[0].balancing:
            rulebook.plan_cost(model, routes)  # which insertion is steered by
        order = int(orders[done])
        node = model.nodes[order]
        if choose_anywhere(model, routes, order, node.prize if node.weight == 0 else inf) and apply:
            apply_choice(model, routes, order)
    return len(orders)


@entry
def rank_neighbours(model: Model, first: int, last: int) -> None:
    for index in range(first, last):
        ensure_ranked(model, index)


@entry
def run_steps(
    model: Model,
    routes: Routes,
    search: SearchMemory,
    steps: int,
    temperature: float,
    cooling: float,
) -> int:
    """Returns the steps done: fewer if tours need more room, or the fleet cannot shrink."""
    progress = search.progress[0]
    if progress.pool == progress.pool_floor or not (progress.shrinking or progress.toll > 0):
        note_if_best(model, routes, search)
    for done in range(steps):
        if routes.state[0].cramped or overworked(routes):
            return done
        all_placed = progress.pool == progress.pool_floor
        if progress.shrinking and all_placed and not dissolve_a_tour(model, routes, search):
            progress.shrinking = False
            return done
        step(model, routes, search, temperature)
        temperature *= cooling
        if progress.shrinking or progress.toll > 0:
            count_absences(model, search)
    return steps
