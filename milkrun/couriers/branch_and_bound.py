"""Finds the cheapest plan, and proves it so, without showing HiGHS every trip.

Fixed costs dominate, so the search first branches on the numbers of vans and walkers. Where the
relaxation has whole numbers of both, HiGHS solves the programme over the trips of least reduced
cost. A plan with any other trip costs at least the relaxation plus that trip's reduced cost, so
either the answer is proved or the choice of trips is widened. Dives through the relaxation find
good plans sooner than HiGHS does, and a good plan rules out most trips.
"""

from dataclasses import dataclass, replace
from math import floor, inf
from time import monotonic

import numpy as np

from milkrun.couriers.highs import (
    PRECISION,
    Headcounts,
    Relaxation,
    Relaxed,
    Solution,
    cheapest,
    solve_whole,
)
from milkrun.couriers.programme import HEADCOUNTS, Programme
from milkrun.couriers.tables import Floats, Mask

FIRST_WIDTH = 1_000
_WIDENING = 3
# HiGHS overruns its time limit on models much wider than this.
_MOST_WIDTH = 27_000
# Seconds for a branch's first turn on HiGHS. Each turn that runs out makes the next twice as long.
_FIRST_TURN = 2.0


@dataclass(frozen=True, slots=True)
class _Branch:
    """The plans with these headcounts. Its next turn is over `width` trips."""

    bound: float
    headcounts: Headcounts
    relaxed: Relaxed | None = None
    width: int = 0
    turn: float = 0.0


class BranchAndBound:
    """Over the columns that are `allowed`. `run` goes on from where it last stopped."""

    def __init__(self, programme: Programme, allowed: Mask, best: Solution) -> None:
        self.best = best
        self._programme, self._allowed = programme, allowed
        self._relaxation = Relaxation(programme, allowed)
        self._relaxation.add(np.array(list(best.uses), np.int64))
        self._any_headcount = tuple((0, int(most)) for most in programme.upper[:HEADCOUNTS])
        self._branches = [_Branch(0.0, self._any_headcount)]
        self._random = np.random.default_rng(0)

    @property
    def bound(self) -> float:
        return min((branch.bound for branch in self._open()), default=self.best.cost)

    @property
    def _cutoff(self) -> float:
        return self.best.cost * (1 - PRECISION)

    def _open(self) -> list[_Branch]:
        return [branch for branch in self._branches if branch.bound < self._cutoff]

    def run(self, deadline: float) -> None:
        while monotonic() < deadline and (branches := self._open()):
            # They take turns, since the branch of least bound may have no whole plan at all.
            branch = min(branches, key=lambda each: (each.turn, each.bound))
            self._branches = [each for each in branches if each is not branch]
            if branch.relaxed is None:
                self._branches += self._relax(branch, deadline)
            else:
                self._branches.append(self._solve(branch, branch.relaxed, deadline))

    def _relax(self, branch: _Branch, deadline: float) -> list[_Branch]:
        relaxed = self._relaxation.solve(branch.headcounts, deadline)
        bound = max(branch.bound, relaxed.bound)
        if not relaxed.finished:
            return [replace(branch, bound=bound)]
        for kind in np.argsort(-self._programme.cost[:HEADCOUNTS]):
            count = relaxed.headcounts[kind]
            if abs(count - round(count)) > 1e-5:
                before, (fewest, most) = branch.headcounts[:kind], branch.headcounts[kind]
                halves = ((fewest, floor(count)), (floor(count) + 1, most))
                after = branch.headcounts[kind + 1 :]
                return [_Branch(bound, (*before, half, *after)) for half in halves]
        # With one courier to spare, a dive seldom ends by hiring several.
        for spare in (0, *np.eye(HEADCOUNTS)) if bound < self._cutoff else ():
            self._dive(relaxed.headcounts + spare, 1, deadline)
        return [_Branch(bound, branch.headcounts, relaxed, FIRST_WIDTH, _FIRST_TURN)]

    def _dive(self, fewest: Floats, tries: int, deadline: float) -> None:
        pairs = zip(fewest, self._any_headcount, strict=True)
        headcounts = tuple((min(round(count), most), most) for count, (_, most) in pairs)
        if self._relaxation.solve(headcounts, deadline).bound >= self._cutoff:
            return
        trips = self._relaxation.dive(self._random, tries, self._cutoff, deadline)
        if trips is not None:
            plan, _ = solve_whole(self._programme, trips, self._any_headcount, Solution(), inf)
            self.best = min(self.best, plan, key=lambda solution: solution.cost)

    def _solve(self, branch: _Branch, relaxed: Relaxed, deadline: float) -> _Branch:
        programme = self._programme
        reduced = programme.reduced_costs(relaxed.duals)
        candidates = self._allowed & (relaxed.bound + reduced < self.best.cost)
        candidates[: programme.first_trip] = False
        trips = cheapest(reduced, branch.width, candidates)
        candidates[trips] = False
        with_others = relaxed.bound + reduced[candidates].min(initial=inf)
        turn_ends = min(deadline, monotonic() + branch.turn)
        self.best, without = solve_whole(programme, trips, branch.headcounts, self.best, turn_ends)
        branch = replace(branch, bound=max(branch.bound, min(without, with_others)))
        if monotonic() < turn_ends and branch.width < _MOST_WIDTH:
            return replace(branch, width=_WIDENING * branch.width)
        turn_ends = min(deadline, monotonic() + branch.turn)
        while monotonic() < turn_ends and branch.bound < self._cutoff:
            self._dive(relaxed.headcounts, int(self._random.integers(1, 5)), turn_ends)
        return replace(branch, turn=2 * branch.turn)
