"""One thread's search: feeds the kernel short runs of steps, and watches the budget between."""

from collections.abc import Callable
from math import inf
from time import perf_counter

import numpy as np

from milkrun.routing.arrays import empty_search, fitted_search
from milkrun.routing.budget import Budget
from milkrun.routing.draft import Draft
from milkrun.routing.kernels import entries
from milkrun.routing.kernels.layout import ABOARD_WEIGHT, Array, Model
from milkrun.routing.kernels.rules.capacity import CAPACITY
from milkrun.routing.standing import Standing

Schedule = Callable[[float], float]

RUN_SECONDS = 0.002
RUN_STEPS = 256
MEAN_REMOVED = 10
MEAN_REMOVED_SHRINKING = 8
LONGEST_STRING = 10
NEARBY = 20  # an order is first tried on the tours of this many neighbours
TAIL_SWAP_CHANCE = 0.3
TOLL_RISE = 0.05
FORGETTING = 0.05
VENTURE_CHANCE = 0.05


def _has_economies(model: Model, orders: Array, left_out: Array) -> bool:
    """Whether a tour may be worth opening, or emptying, only for many orders at once."""
    in_fleet = model.vehicles["pace"] > 0
    sizes = model.holds[: len(in_fleet), CAPACITY][in_fleet]
    if model.vehicles["fixed_cost"].any() or (sizes != sizes[:1]).any():
        return True
    weights = model.nodes["weight"][orders]
    ranked = len(left_out) and len(np.unique(weights[weights < ABOARD_WEIGHT])) > 1
    return bool(ranked or not weights.all())


class Annealer:
    """`spent` is the share of the budget used; it drives the temperature."""

    def __init__(self, draft: Draft, budget: Budget) -> None:
        self.draft = draft
        self._budget = budget
        self._began = perf_counter()
        self._search = fitted_search(empty_search(), draft.routes)
        self._progress = self._search.progress[0]
        self._search.node_notes["absences"] = 1
        self._run_steps = 4 if budget.deadline < inf else RUN_STEPS
        self.steps = 0

    @property
    def spent(self) -> float:
        if self._budget.over or self.steps >= self._budget.steps:
            return 1.0
        by_time = (perf_counter() - self._began) / (self._budget.deadline - self._began)
        return max(by_time, self.steps / self._budget.steps)

    @property
    def shrinking(self) -> bool:
        return bool(self._progress["shrinking"])

    @property
    def tolled(self) -> bool:
        return bool(self._progress["toll"])

    @property
    def left_out(self) -> int:
        return int(self._progress["pool"] - self._progress["pool_floor"])

    @property
    def fewest_left_out(self) -> int:
        """How near the fleet has come to doing without the vehicle last taken from it."""
        return int(self._progress["least_pool"])

    @property
    def best_standing(self) -> Standing:
        best = self._progress
        return float(best["best_missed"]), int(best["best_vehicles"]), float(best["best_cost"])

    def strayed(self) -> bool:
        """Whether orders have been out, on a toll, ever since this was last asked."""
        complete, self._progress["complete"] = self._progress["complete"], False
        return bool(self._progress["toll"] and not complete)

    def begin(self, orders: Array, total: int, *, shrinking: bool = False, toll: float = 0) -> None:
        """Start from the draft as it is, which becomes the best plan. `orders` may be placed.

        With a `toll`, and all of them placed, any may be left out for a while at that price.
        """
        model, progress = self.draft.catalog.model, self._progress
        self._fit()
        routes, notes = self.draft.routes, self._search.tour_notes
        pool = self.draft.unplaced(orders)
        weights = model.nodes["weight"][pool]
        if progress["shrinking"] and not shrinking:
            self._search.node_notes["absences"] = 1
        self._search.node_notes["pool"][: len(pool)] = pool
        self._search.node_notes["slot"][pool] = np.arange(len(pool))
        progress["pool"], progress["orders"] = len(pool), total
        progress["missed"] = weights.sum()
        prizes = model.nodes["prize"][pool][weights == 0].sum()
        progress["shared"] = entries.price_plan(model, routes) if model.settings["joint"][0] else 0
        progress["cost"] = routes.tours["cost"].sum() + prizes + progress["shared"]
        progress["best_missed"] = inf
        progress["unsaved"] = len(notes)
        notes["unsaved"] = np.arange(len(notes))
        progress["shrinking"], progress["pool_floor"], progress["toll"] = False, 0, 0.0
        self.draft.lift_cap()
        entries.run_steps(model, routes, self._search, 0, 0.0, 1.0)
        if shrinking:
            progress["shrinking"], progress["pool_floor"] = True, len(pool)
        elif not len(pool):
            progress["toll"] = toll
            if model.settings["fewest_vehicles"][0]:
                self.draft.state["vehicle_cap"] = self.draft.state["vehicles"]
                if toll:  # no toll could pay the penalty for reopening a tour that ran empty
                    self.draft.state["opening_penalty"] = 0.0
        progress["toll_rise"] = TOLL_RISE * toll
        progress["forgetting"] = 0.0 if shrinking else FORGETTING
        progress["mean_removed"] = MEAN_REMOVED_SHRINKING if shrinking else MEAN_REMOVED
        progress["longest_string"], progress["nearby"] = LONGEST_STRING, NEARBY
        progress["tail_swaps"] = TAIL_SWAP_CHANCE
        progress["ventures"] = VENTURE_CHANCE * (
            not shrinking and _has_economies(model, orders, pool)
        )

    def run(
        self,
        until: float,
        temperature: Schedule,
        observe: "Callable[[Annealer], None] | None" = None,
    ) -> None:
        """Search until this share of the budget is spent, or the fleet can shrink no more."""
        shrinking = self.shrinking
        while (spent := self.spent) < min(until, 1) and self.shrinking == shrinking:
            self._fit()
            steps = int(min(self._run_steps, self._budget.steps * (until - spent) + 1))
            steps = int(min(steps, self._budget.steps - self.steps))
            heat = temperature(spent)
            cooling = temperature(spent + 1 / self._budget.steps) / heat
            began = perf_counter()
            model, routes = self.draft.catalog.model, self.draft.routes
            self.steps += entries.run_steps(model, routes, self._search, steps, heat, cooling)
            if self._budget.deadline < inf:
                fitting = steps * RUN_SECONDS / max(perf_counter() - began, 1e-6)
                self._run_steps = int(max(1, min(fitting, 4 * self._run_steps)))
            if observe:
                observe(self)

    def best(self) -> dict[int, list[int]]:
        sizes = self._search.tour_notes["best_size"]
        used = np.flatnonzero(sizes).tolist()
        return {tour: self._search.best[tour, 1 : sizes[tour] + 1].tolist() for tour in used}

    def present(self) -> dict[int, list[int]]:
        """The plan that the search stands at, or its best while orders are out on a toll."""
        return self.best() if self._progress["toll"] and self.left_out else self.draft.sequences()

    def _fit(self) -> None:
        self.draft.fit()
        if self._search.best.shape != self.draft.routes.stops.shape:
            self._search = fitted_search(self._search, self.draft.routes)
