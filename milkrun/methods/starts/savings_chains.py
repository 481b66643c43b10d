"""The savings of Clarke and Wright (1964). Orders join into chains, which then get vehicles."""

from math import inf

import numpy as np

from milkrun.methods.geometry import depot, ends, legs
from milkrun.methods.kernels.construction import join_chains
from milkrun.methods.kernels.move_arrays import LINK
from milkrun.methods.method_run import MethodRun
from milkrun.routing.kernels.layout import NONE, Array

PAIRS_AT_ONCE = 4096
FIRST_BAND = 50_000  # pairs are sorted a band at a time, since few of the later ones stay open


def parallel_savings(run: MethodRun) -> None:
    """All routes grow at once, by the greatest saving that is feasible."""
    chains = _Chains(run)
    below = inf
    while len(ends_ := np.flatnonzero(chains.links["far_end"][chains.orders] != NONE)):
        pairs, below = chains.best_pairs(ends_, below)
        if not len(pairs):
            break
        chains.join(pairs)
    chains.hand_out()


def sequential_savings(run: MethodRun) -> None:
    """One route grows at either end until nothing fits, and then the next."""
    chains = _Chains(run)
    single = np.ones(len(chains.orders), np.bool_)
    slot_of = dict(zip(chains.orders.tolist(), range(len(single)), strict=True))
    while tips := _seed(chains, np.flatnonzero(single)):
        while tips:
            slots = np.array([slot_of[tip] for tip in tips])
            single[slots] = False
            free = np.flatnonzero(single)
            pairs = chains.ranked((slots[:, None], free), (free[:, None], slots))
            tips = chains.grow(pairs, free)
    chains.hand_out()


def _seed(chains: "_Chains", free: Array) -> list[int]:
    below = inf
    while True:
        pairs, below = chains.best_pairs(free, below, len(free))
        if not len(pairs) or (tips := chains.grow(pairs, free)):
            return tips if len(pairs) else []


class _Chains:
    """A slot is an order's place in `orders`."""

    def __init__(self, run: MethodRun) -> None:
        self._run = run
        self.orders = orders = run.left_out()
        self.links = np.zeros(len(run.model.nodes), LINK)
        self.links["one"] = self.links["other"] = NONE
        self.links["far_end"][orders], self.links["first"] = orders, True
        self._tours = np.array(run.distinct_tours())
        home, (first, last) = depot(run), ends(run, orders)
        self._savings = legs(run, last, home)[:, None] + legs(run, home, first)
        self._savings -= legs(run, last[:, None], first)
        np.fill_diagonal(self._savings, -inf)
        spares_vehicle = run.editor.catalog.objective.fewest_vehicles
        self._least = -1e300 if spares_vehicle else -1e-9 - run.model.vehicles["fixed_cost"].max()

    def ranked(self, *blocks: tuple[Array, Array]) -> Array:
        """The pairs of orders in these blocks of slots that save anything, the best first."""
        grids = [np.broadcast_arrays(*block) for block in blocks]
        lasts, nexts = (np.concatenate([grid[side].ravel() for grid in grids]) for side in (0, 1))
        savings = self._savings[lasts, nexts]
        ranks = np.argsort(-savings, kind="stable")[: np.count_nonzero(savings >= self._least)]
        return np.column_stack((self.orders[lasts[ranks]], self.orders[nexts[ranks]]))

    def best_pairs(self, slots: Array, below: float, band: int = FIRST_BAND) -> tuple[Array, float]:
        """The best of the pairs that save less than `below`, and the least that they save."""
        self._run.check_clock()
        savings = self._savings[np.ix_(slots, slots)]
        eligible = (savings < below) & (savings >= self._least)
        if len(values := savings[eligible]) > band:
            below = float(np.partition(values, -band)[-band])
        else:
            below = self._least
        lasts, nexts = np.nonzero(eligible & (savings >= below))
        return self.ranked((slots[lasts], slots[nexts])), below

    def join(self, pairs: Array, most: int = NONE) -> int:
        run, joins = self._run, 0
        for first in range(0, len(pairs), PAIRS_AT_ONCE):
            run.check_clock()
            some = pairs[first : first + PAIRS_AT_ONCE]
            arguments = (self._tours, self.links, some, run.scratch, most)
            if (joins := joins + join_chains(run.model, run.routes, *arguments)) == most:
                break
        return joins

    def grow(self, pairs: Array, free: Array) -> list[int]:
        """Make the first feasible join with a free order. Returns the two ends of the new chain."""
        if not self.join(pairs, 1):
            return []
        orders = self.orders[free]
        tip = int(orders[self.links["one"][orders] != NONE][0])
        return [tip, int(self.links["far_end"][tip])]

    def hand_out(self) -> None:
        """The longest chains first, each to the vehicle without one that drives it cheapest."""
        run, taken = self._run, set[int]()
        draft, costs = run.draft, run.routes.tours["cost"]
        heads = self.orders[self.links["first"][self.orders]].tolist()
        for chain in sorted(map(self._spelled, heads), key=len, reverse=True):
            run.check_clock()
            offers = []
            for tour in set(run.distinct_tours()) - taken:
                before, cost = draft.sequence(tour), costs[tour]
                if draft.put(tour, before + chain):
                    offers.append((costs[tour] - cost, tour))
                draft.put(tour, before)
            if offers:
                taken.add(tour := min(offers)[1])
                draft.put(tour, draft.sequence(tour) + chain)

    def _spelled(self, order: int) -> list[int]:
        nodes, previous = [], NONE
        while order != NONE:
            partner = int(self._run.model.nodes["partner"][order])
            nodes += [order] if partner == NONE else [order, partner]
            one, other = int(self.links["one"][order]), int(self.links["other"][order])
            previous, order = order, one if one != previous else other
        return nodes
