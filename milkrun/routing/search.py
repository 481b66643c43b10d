"""The course of a search: build a plan, shrink the fleet if that counts, then anneal."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from time import perf_counter

import numpy as np

from milkrun.routing.annealer import Annealer, Schedule
from milkrun.routing.budget import Budget
from milkrun.routing.draft import Draft, Sequences
from milkrun.routing.kernels.layout import RELOAD, Array
from milkrun.routing.search_threads import SearchThreads

ORDERS_AT_ONCE = 16
FEW_ORDERS = 20
SMALL_PROBLEM = 64
LEISURELY_STEPS = 5_000
RUGGED_HEAT = 3.0
STEPS_PER_PAIR = 500  # a small problem is exhausted after this many steps per pair of orders
FIRST_REPORT_SECONDS = 0.02

# As multiples of the plan's cost per stop.
HOT = 1.0
COLD = 0.02
TOLL = 3.0

# As shares of the budget.
OPENING_SHARE = 0.03
SHRINKING_SHARE = 0.6
SHRINKING_PATIENCE = 0.45


def shed_broken_tours(draft: Draft) -> None:
    """Keep of each infeasible tour what is feasible, the weightiest orders first."""
    nodes = draft.catalog.model.nodes
    for tour in np.flatnonzero(draft.routes.tours["broken"]).tolist():
        sequence = draft.sequence(tour)
        order_of = dict(zip(sequence, nodes["order"][sequence].tolist(), strict=True))
        kept = {o for o in order_of.values() if nodes["fixed"][o] or nodes["kind"][o] == RELOAD}
        others = [order for order in dict.fromkeys(order_of.values()) if order not in kept]
        for order in sorted(others, key=lambda order: -nodes["weight"][order]):
            if draft.put(tour, [node for node in sequence if order_of[node] in {*kept, order}]):
                kept.add(order)
        if not draft.put(tour, [node for node in sequence if order_of[node] in kept]):
            draft.put(tour, ())


def construct(draft: Draft, orders: Array, budget: Budget) -> Array:
    """Insert the unplaced orders, weightiest and then farthest first. Returns those not tried."""
    model = draft.catalog.model
    waiting = draft.unplaced(orders)
    if not len(waiting):
        return waiting
    nodes = model.nodes[waiting]
    home = int(model.vehicles["start"].max())
    remoteness = draft.catalog.legs.cells[0, home, nodes["place"]]
    waiting = waiting[np.lexsort((-remoteness, -nodes["weight"]))]
    while len(waiting):
        draft.insert(waiting[:ORDERS_AT_ONCE])
        waiting = waiting[ORDERS_AT_ONCE:]
        if budget.over:
            break
    return waiting


def improve(
    draft: Draft,
    orders: Array,
    budget: Budget,
    spares: Sequence[int],
    threads: int = 1,
    on_better: Callable[[Sequences], None] | None = None,
) -> None:
    """Leave in the draft the best plan found for `orders`."""
    if not len(orders) or budget.over or budget.steps == 0:
        return
    budget = replace(budget, steps=min(budget.steps, STEPS_PER_PAIR * len(orders) ** 2))
    reporter = _Reporter(on_better)
    with SearchThreads(draft, orders, budget, spares, threads) as team:
        if draft.catalog.objective.fewest_vehicles:
            _shrink_fleet(team, reporter)
        if not draft.catalog.model.nodes["weight"][draft.unplaced(orders)].all():
            # Few optional orders pay alone, so the first plan may be too bare to set a scale.
            heat = COLD * cost_per_stop(draft)
            team.descend(OPENING_SHARE, lambda _: heat, reporter.offer)
        team.anneal(
            _cooling(team, _heat(draft, orders, budget)), _toll(draft, orders), reporter.offer
        )
    draft.lift_cap()
    if not budget.over:
        construct(draft, orders, budget)  # a blink must not be why an order is left out


def cost_per_stop(draft: Draft) -> float:
    """The scale of a typical move's cost, which sets the temperature."""
    tours, model = draft.routes.tours, draft.catalog.model
    used = tours["size"] > 0
    fixed = model.vehicles["fixed_cost"][used].sum()
    varying = tours["cost"][used].sum() - fixed
    return max(float(varying or fixed), 1e-6) / max(1, int(tours["size"].sum() + used.sum()))


def _toll(draft: Draft, orders: Array) -> float:
    """The price of leaving an order out for a while, or 0 where that does not help.

    It helps where windows or a full fleet leave few feasible moves. Where an order brings costs of
    its own, such as its waiting, leaving it out would always look like a saving.
    """
    model = draft.catalog.model
    settings = model.settings[0]
    full = settings["fewest_vehicles"] or len(draft.unplaced(orders)) > 0
    tight = full or (settings["openings"] and settings["timed"])
    plain = model.nodes["weight"][orders].all() and not draft.routes.tours["time_cost"].any()
    return TOLL * cost_per_stop(draft) if tight and plain and len(orders) > FEW_ORDERS else 0.0


def _shrink_fleet(team: SearchThreads, reporter: "_Reporter") -> None:
    heat = HOT * cost_per_stop(team.draft)
    team.shrink(lambda _: heat, SHRINKING_SHARE, SHRINKING_PATIENCE, reporter.offer)


def _heat(draft: Draft, orders: Array, budget: Budget) -> float:
    """Unlike vehicles and uneven legs part the good plans by dear ones. A small problem has the
    steps to cross those, unless it is the quick re-plan of a day under way."""
    model = draft.catalog.model
    rugged = model.settings["kinds"][0] > 1 or not model.settings["geometric"][0]
    at_leisure = budget.steps >= LEISURELY_STEPS and not model.vehicles["departed"].any()
    return RUGGED_HEAT if rugged and at_leisure and len(orders) <= SMALL_PROBLEM else 1.0


def _cooling(team: SearchThreads, heat: float) -> Schedule:
    scale, began = heat * cost_per_stop(team.draft), team.spent
    hot, cold = HOT * scale, COLD * scale
    return lambda spent: hot * (cold / hot) ** ((spent - began) / max(1 - began, 1e-9))


class _Reporter:
    """Passes on better plans at growing intervals, so that reporting stays a small cost."""

    def __init__(self, on_better: Callable[[Sequences], None] | None) -> None:
        self._on_better = on_better
        self._began = perf_counter()
        self._next = self._began + FIRST_REPORT_SECONDS
        self._reported: tuple[float, ...] = (np.inf,)

    def offer(self, annealer: Annealer) -> None:
        due = perf_counter() >= self._next
        if self._on_better and due and annealer.best_standing < self._reported:
            self._reported = annealer.best_standing
            self._on_better(annealer.best())
            self._next = self._began + 2 * (perf_counter() - self._began)
