"""The default search with splittable orders: cut, anneal, join, and cut anew."""

from collections import Counter
from collections.abc import Callable
from math import ceil, inf
from random import Random
from time import perf_counter

import numpy as np

from milkrun.model.parts import MAX_PARTS, less, portion
from milkrun.routing import search
from milkrun.routing.annealer import Annealer
from milkrun.routing.budget import Budget
from milkrun.routing.draft import Sequences
from milkrun.routing.kernels import entries
from milkrun.routing.kernels.layout import NONE, Array
from milkrun.routing.kernels.rules.capacity import CAPACITY
from milkrun.routing.search_threads import SearchThreads
from milkrun.splitting.whole_plans import WholePlans

HOT = 0.1
COLD = 0.005
CUT_CHANCE = 0.8
FITTED_CHANCE = 0.8
SCATTER_CHANCE = 0.9
BLINK = 0.2
MOST_CUTS = 4
LEAST_SHARE = 0.05
NEARBY = 40
SEARCH_PER_CUT = 3.0  # a round searches this many times as long as it takes to cut and join
FEWEST_ROUNDS = 8
STEPS_PER_ORDER = 30  # of a round, where steps are the budget
MOST_OFFERS = 2


class Rounds:
    """Each round goes on from where the last one stood, along one cooling schedule."""

    def __init__(self, plans: WholePlans, budget: Budget, seed: int, threads: int) -> None:
        self._plans, self._budget, self._threads = plans, budget, threads
        self._random = Random(seed)
        self._offers: Counter[str] = Counter()
        self._began = perf_counter()
        self._all_steps = min(budget.steps, 4 * search.STEPS_PER_PAIR * len(plans.in_use()) ** 2)
        self._steps = 0

    @property
    def _spent(self) -> float:
        by_time = (perf_counter() - self._began) / max(self._budget.deadline - self._began, 1e-9)
        return max(by_time, self._steps / max(self._all_steps, 1e-9))

    def run(self, can_be_served: Callable[[str], bool]) -> None:
        plans, budget = self._plans, self._budget
        scale, overhead, number = search.cost_per_stop(plans.draft), 0.0, 0
        while self._all_steps and self._spent < 1 and not budget.over:
            began, number = perf_counter(), number + 1
            self._cut()
            if number % 2:
                self._offer(can_be_served)
            searched = self._anneal(scale, overhead or perf_counter() - began)
            plans.join()
            plans.complete(budget)
            if plans.keep_if_best()[:2] > plans.best_standing[:2]:
                plans.resume(plans.best)
            overhead = perf_counter() - began - searched

    def _anneal(self, scale: float, overhead: float) -> float:
        """Returns the seconds that it took."""
        plans, budget, began, spent = self._plans, self._budget, perf_counter(), self._spent
        orders, draft = plans.in_use(), plans.draft
        steps = min(self._all_steps - self._steps, ceil(self._all_steps / FEWEST_ROUNDS))
        deadline = min(budget.deadline, began + SEARCH_PER_CUT * overhead)
        if budget.deadline == inf:
            deadline, steps = inf, min(steps, STEPS_PER_ORDER * len(orders))
        share = min(steps / self._all_steps, (deadline - began) / (budget.deadline - self._began))
        share = steps / self._all_steps if deadline == inf else share
        present: list[Sequences] = []
        done = [0]

        def heat(part: float) -> float:
            return float(scale * HOT * (COLD / HOT) ** min(1.0, spent + part * share))

        def observe(annealer: Annealer) -> None:
            done[0] = annealer.steps
            if annealer.spent >= 1:
                present[:] = [annealer.present()]

        own = Budget(deadline, steps, budget.cancelled)
        with SearchThreads(draft, orders, own, plans.editor.spares, self._threads) as team:
            if draft.catalog.objective.fewest_vehicles and spent < search.SHRINKING_SHARE:
                team.shrink(lambda _: scale, search.SHRINKING_SHARE, 1.0, lambda _: None)
            team.anneal(heat, 0.0, observe)
        if present and spent + share < 0.9:
            draft.put_all(present[0])
        draft.lift_cap()
        self._steps += max(done[0], 1) if deadline < inf else int(steps)
        return perf_counter() - began

    def _cut(self) -> None:
        """Cut some pieces, mostly so that the cuts fit the room on tours nearby."""
        plans, random = self._plans, self._random
        model, tour_of = plans.editor.catalog.model, plans.draft.routes.tour_of.copy()
        entries.rank_neighbours(model, 0, len(plans.editor.catalog.steps))
        rooms, neighbours = self._rooms(), model.neighbours[:, :NEARBY].copy()
        sizes = model.amounts.max(axis=1)

        def fitting_shares(piece: int) -> list[float]:
            """Of the piece, for each tour that could take some of it, the nearest first."""
            near, used = neighbours[piece], sizes[piece] > 0
            tours = dict.fromkeys(tour_of[near[near != NONE]].tolist())
            others = [tour for tour in tours if tour not in (NONE, tour_of[piece])]
            shares = (rooms[others][:, used] / sizes[piece, used]).min(axis=1).tolist()
            return [share for share in shares if LEAST_SHARE < share < 1]

        for order_id, own in plans.held.items():
            for piece, amount in list(own.items()):
                if tour_of[piece] == NONE or random.random() >= CUT_CHANCE:
                    continue
                shares = fitting_shares(piece) if random.random() < FITTED_CHANCE else []
                if random.random() < SCATTER_CHANCE:
                    shares = [each for each in shares if random.random() > BLINK][:MOST_CUTS]
                elif shares:
                    shares = [random.choice(shares)]
                for share in shares or [random.random()]:
                    size = max(1, int(share * max(amount) + 1e-6))
                    if size < max(own[piece]) and len(own) < MAX_PARTS and plans.can_add(order_id):
                        plans.cut(piece, portion(own[piece], size))

    def _rooms(self) -> Array:
        """What each tour could add at the least, in each dimension."""
        model, tour_of = self._plans.editor.catalog.model, self._plans.draft.routes.tour_of
        placed = np.flatnonzero(tour_of[: len(model.amounts)] != NONE)
        loads = np.zeros((len(model.holds), *model.amounts.shape[1:]))
        np.add.at(loads, tour_of[placed], model.amounts[placed])
        rooms: Array = model.holds[:, CAPACITY] - loads.max(axis=1)
        return rooms

    def _offer(self, can_be_served: Callable[[str], bool]) -> None:
        """Hand the search one left-out order in pieces, for which it may make room."""
        plans = self._plans
        waiting = [
            key
            for key in plans.left_out()
            if key in plans.goods and self._offers[key] < MOST_OFFERS and can_be_served(key)
        ]
        if not waiting:
            return
        key = min(waiting, key=lambda key: (self._offers[key], -plans.weights[key]))
        self._offers[key] += 1
        model, (piece,) = plans.editor.catalog.model, plans.held[key]
        most = model.holds[list(plans.editor.fleet.vehicles), CAPACITY].max(axis=0)
        loads = float((model.amounts[piece].max(axis=0) / np.maximum(most, 1e-9)).max())
        rest = plans.goods[key].whole
        plans.drop(piece)
        for count in range(min(max(2, ceil(loads)) * self._offers[key], MAX_PARTS), 0, -1):
            if any(rest) and plans.can_add(key):
                amount = portion(rest, ceil(max(rest) / count))
                plans.new(key, amount)
                rest = less(rest, amount)
