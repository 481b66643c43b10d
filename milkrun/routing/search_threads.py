"""Searching on one thread or several.

Threads meet at fixed shares of the budget. Between meetings they either improve separate regions
of one plan, or race on whole copies of it, and all go on from the winner's.
"""

from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from math import inf
from random import Random
from statistics import fmean
from typing import Self

import numpy as np

from milkrun.routing.annealer import Annealer, Schedule
from milkrun.routing.budget import Budget
from milkrun.routing.draft import Draft, Sequences
from milkrun.routing.kernels import entries
from milkrun.routing.kernels.layout import Array
from milkrun.routing.standing import Standing

MEETINGS = 40
LEAST_PATIENCE = 0.08
MOST_MEETINGS_ASTRAY = 3
LEAST_REGION_TOURS = 5
LEAST_REGION_ORDERS = 100
NODES_AT_ONCE = 64

Observer = Callable[[Annealer], None]


class SearchThreads:
    """The leader works on the caller's draft and thread, and holds the result."""

    def __init__(
        self, draft: Draft, orders: Array, budget: Budget, spares: Sequence[int], threads: int
    ) -> None:
        self.draft, self._orders, self._spares = draft, orders, spares
        self._random = Random(int(draft.state["random"]))
        drafts = [draft]
        for _ in range(threads - 1):
            drafts.append(Draft(draft.catalog, self._random.getrandbits(64)))
            drafts[-1].rebuild()
            drafts[-1].reset_spares(spares)
        self._members = [Annealer(one, budget) for one in drafts]
        self._leader = self._members[0]
        self._toll = 0.0
        self._pool = ThreadPoolExecutor(threads - 1) if threads > 1 else None
        if self._pool:
            shares = [(draft, budget, number, threads) for number in range(threads)]
            others = [self._pool.submit(_rank_neighbours, *share) for share in shares[1:]]
            _rank_neighbours(*shares[0])
            for other in others:
                other.result()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        if self._pool:
            self._pool.shutdown()

    @property
    def spent(self) -> float:
        return max(member.spent for member in self._members)

    def shrink(self, heat: Schedule, share: float, patience: float, observe: Observer) -> None:
        """Remove vehicles for `share` of the budget, or until the next one looks out of reach.

        That is after `patience` without progress with one order left out, half of it with two,
        and so on.
        """
        self._share(self.draft.sequences(), self._members, shrinking=True)
        winner, give_up = self._leader, share
        fewest, nearest = winner.best_standing[:2], inf
        while (spent := self.spent) < min(share, give_up) and winner.shrinking:
            self._run(spent + 1 / MEETINGS, heat, observe)
            winner = min(self._members, key=lambda member: member.best_standing)
            if winner.best_standing[:2] < fewest:
                fewest, nearest = winner.best_standing[:2], inf
                behind = [one for one in self._members if one.best_standing[:2] > fewest]
                self._share(winner.best(), behind, shrinking=True)
            if (left_out := max(1, winner.fewest_left_out)) < nearest:
                nearest, give_up = left_out, self.spent + max(patience / left_out, LEAST_PATIENCE)
        self.draft.put_all(winner.best())

    def descend(self, share: float, heat: Schedule, observe: Observer) -> None:
        """Go on to the best plan that any thread finds in this share of the budget."""
        self._share(self.draft.sequences(), self._members)
        self._run(self.spent + share, heat, observe)
        self.draft.put_all(min(self._members, key=lambda member: member.best_standing).best())

    def anneal(self, temperature: Schedule, toll: float, observe: Observer) -> None:
        """The toll doubles whenever a search strays from complete plans for long."""
        self._toll = toll
        self._share(self.draft.sequences(), [self._leader])
        search = self._anneal_together if self._pool else self._anneal_alone
        self.draft.put_all(search(temperature, observe))

    def _anneal_alone(self, temperature: Schedule, observe: Observer) -> Sequences:
        leader, astray = self._leader, 0
        while (spent := self.spent) < 1:
            self._run(min(1.0, spent + 1 / MEETINGS), temperature, observe)
            if self._toll and not leader.tolled and not leader.left_out:
                self._share(leader.present(), [leader])  # the first plan that is complete
            astray = astray + 1 if leader.strayed() else 0
            if astray == MOST_MEETINGS_ASTRAY:
                astray, self._toll = 0, 2 * self._toll
                self._share(leader.best(), [leader])
        return leader.best()

    def _anneal_together(self, temperature: Schedule, observe: Observer) -> Sequences:
        leader = self._leader
        best: tuple[Standing, Sequences] = (leader.best_standing, leader.best())
        while (spent := self.spent) < 1:
            until = min(1.0, spent + 1 / MEETINGS)
            if self._has_regions():
                self._work_in_regions(until, temperature)
            else:
                best = min(best, self._race(until, temperature), key=lambda found: found[0])
            if sum(member.strayed() for member in self._members):
                self._toll *= 2
            leader.begin(self._orders, len(self._orders))
            observe(leader)
            if leader.best_standing < best[0]:
                best = leader.best_standing, leader.best()
        return best[1]

    def _has_regions(self) -> bool:
        threads = len(self._members)
        return bool(
            self.draft.state["used"] >= LEAST_REGION_TOURS * threads
            and len(self._orders) >= LEAST_REGION_ORDERS * threads
            and not self.draft.catalog.objective.ratio  # a ratio is no sum over regions
            and not self.draft.catalog.settings["related"]  # and relations cross them
        )

    def _race(self, until: float, temperature: Schedule) -> tuple[Standing, Sequences]:
        self._share(self.draft.sequences(), self._members)
        self._run(until, temperature)
        winner = min(self._members, key=lambda member: member.best_standing)
        found = winner.best_standing, winner.best()
        for member in self._members:
            self._share(member.present(), [member])
        ahead = min(self._members, key=lambda member: member.best_standing)
        self.draft.put_all(ahead.draft.sequences())
        return found

    def _work_in_regions(self, until: float, temperature: Schedule) -> None:
        sequences = self.draft.sequences()
        owners = self._owners(sequences)
        placing = self._random.randrange(len(self._members))  # only one may place the left out
        for number, member in enumerate(self._members):
            member.draft.put_all(sequences)
            member.draft.routes.roster["locked"][: len(owners)] = owners != number
            member.draft.reset_spares(self._spares)
            orders = self._orders if number == placing else self._orders[:0]
            member.begin(orders, len(self._orders), toll=self._toll)
        self._run(until, temperature)
        merged: dict[int, list[int]] = {}
        for number, member in enumerate(self._members):
            found = member.best() if until == 1 else member.present()
            merged.update({tour: found[tour] for tour in found if owners[tour] == number})
            member.draft.routes.roster["locked"] = False
            member.draft.reset_spares(self._spares)
        self.draft.put_all(merged)

    def _owners(self, sequences: Sequences) -> Array:
        """Each tour's thread: bands of equal size, by nearness to one random stop over another."""
        catalog, threads = self.draft.catalog, len(self._members)
        places = catalog.model.nodes["place"]
        one, other = (places[self._random.choice(self._orders)] for _ in range(2))
        distances = np.minimum(catalog.legs.cells[0, [one, other]], 1e12)
        lean = (distances[0] - distances[1])[places].tolist()
        owners = (
            np.arange(len(self.draft.routes.tours)) + self._random.randrange(threads)
        ) % threads
        total, passed = sum(map(len, sequences.values())), 0
        for tour in sorted(sequences, key=lambda tour: fmean([lean[at] for at in sequences[tour]])):
            owners[tour] = (passed + len(sequences[tour]) // 2) * threads // total
            passed += len(sequences[tour])
        return owners

    def _share(self, plan: Sequences, members: list[Annealer], *, shrinking: bool = False) -> None:
        for member in members:
            member.draft.put_all(plan)
            member.begin(self._orders, len(self._orders), shrinking=shrinking, toll=self._toll)

    def _run(self, until: float, temperature: Schedule, observe: Observer | None = None) -> None:
        others = []
        if self._pool:
            others = [self._pool.submit(one.run, until, temperature) for one in self._members[1:]]
        self._leader.run(until, temperature, observe)
        for other in others:
            other.result()


def _rank_neighbours(draft: Draft, budget: Budget, thread: int, threads: int) -> None:
    """One thread's share. All threads read the lists, so none may be left for a step to write."""
    count = len(draft.catalog.steps)
    for first in range(thread * NODES_AT_ONCE, count, threads * NODES_AT_ONCE):
        if budget.over:
            return
        entries.rank_neighbours(draft.catalog.model, first, min(count, first + NODES_AT_ONCE))
