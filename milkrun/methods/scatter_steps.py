"""How scatter search builds, improves and combines plans."""

from collections import Counter
from functools import partial
from math import inf

import numpy as np

from milkrun.methods import moves
from milkrun.methods.geometry import round_trips
from milkrun.methods.method_run import MethodRun
from milkrun.methods.starts.insertions import insert, prices
from milkrun.model.parts import MAX_PARTS, less, portion
from milkrun.routing.kernels.layout import NONE, Array
from milkrun.splitting.pieces import PiecePlan, PieceStop
from milkrun.splitting.whole_plans import WholePlans

_RELOCATE = moves.RELOCATE + moves.PAIR_RELOCATE + moves.RELOCATE_WITHIN


class ScatterSteps:
    """Each step works on the draft, and leaves every order in it in full or not at all."""

    def __init__(self, run: MethodRun, plans: WholePlans) -> None:
        self._run, self._plans = run, plans
        self._local = moves.LocalSearch(run)
        firsts = np.array(list(plans.firsts.values()), np.int32)
        trips = dict(zip(plans.firsts, round_trips(run, firsts).tolist(), strict=True))
        self._trips = dict(sorted(trips.items(), key=lambda item: -item[1]))  # farthest first
        # Tours that hold a commitment are not rebuilt, but only added to.
        nodes = run.model.nodes
        self._tied = {key for key, first in plans.firsts.items() if nodes["pinned"][first] != NONE}
        self._bare = {
            tour: kept
            for tour, calls in plans.layout().items()
            if (kept := [call for call in calls if call.step.order in self._tied])
        }

    def construct(self, alpha: float) -> None:
        """Solomon's insertion, route by route, loading whatever fits. Both choices are random."""
        plans = self._plans
        plans.load(self._bare)
        waiting = {key: self._next_piece(key) for key in self._trips if not plans.placed(key)}
        for tour in self._run.tours():
            candidates = list(waiting)
            while candidates:
                self._keep_up()
                pieces = np.array([waiting[key] for key in candidates], np.int32)
                costs = prices(self._run, tour, pieces, False)
                candidates = [candidates[at] for at in np.flatnonzero(costs < inf).tolist()]
                if not candidates:
                    break
                gains = np.array([self._trips[key] for key in candidates])
                if self._run.routes.tours["size"][tour]:
                    gains -= costs[costs < inf]
                key = candidates.pop(self._pick(gains, alpha))
                if insert(self._run, tour, waiting[key], False):
                    self._load_whatever_fits(key, waiting)
        self._complete()

    def improve(self) -> None:
        plans = self._plans
        self._descend(moves.EXCHANGE_WITHIN)
        for key in self._split_orders():
            for piece in sorted(plans.held[key], key=plans.held[key].__getitem__, reverse=True):
                plans.attempt(key, partial(self._shift, key, piece))
        self._descend(moves.MERGE)
        self._descend(_RELOCATE)
        plans.join()
        for key in self._split_orders():
            shares = sorted(plans.held[key], key=plans.held[key].__getitem__)
            for count in range(2, len(shares) + 1):
                if plans.attempt(key, partial(self._gather, key, shares[:count])):
                    break
        self._descend(moves.EXCHANGE_WITHIN)

    def combine(self, better: PiecePlan, other: PiecePlan) -> None:
        """Keep what matched routes share, in the better plan's order, and place the rest again."""
        child = {}
        for tour, match in _matched(better, other):
            theirs = {call.step: call.amount for call in other[match]}
            child[tour] = [
                call._replace(amount=tuple(map(min, call.amount, theirs[call.step])))
                for call in better[tour]
                if call.step in theirs and (not call.amount or _overlap(call, theirs[call.step]))
            ]
        plans = self._plans
        plans.load(child | {tour: better[tour] for tour in self._bare if tour in better})
        self._keep_up()
        for key in self._trips:
            if key in plans.goods and not self._run.routes.tours["broken"].any():
                plans.attempt(key, partial(plans.pour, key, nearest=True), inf)
        self._complete()

    def _complete(self) -> None:
        self._run.check_clock()
        self._plans.complete(self._run.budget)
        self._plans.join()

    def _next_piece(self, key: str) -> int:
        """An order is priced by its smallest piece."""
        plans = self._plans
        if key not in plans.goods:
            return plans.firsts[key]
        return plans.new(key, portion(plans.outstanding(key), 1))

    def _load_whatever_fits(self, key: str, waiting: dict[str, int]) -> None:
        plans, piece = self._plans, waiting.pop(key)
        if key in plans.goods:
            rest = plans.grow(piece, plans.outstanding(key))
            if any(rest) and len(plans.held[key]) < MAX_PARTS and plans.can_add(key):
                waiting[key] = self._next_piece(key)

    def _pick(self, gains: Array, alpha: float) -> int:
        gains = np.minimum(gains, 1e15)
        best, worst = gains.max(), gains.min()
        good = np.flatnonzero(gains >= best - alpha * (best - worst))
        return int(good[self._run.random.integers(len(good))])

    def _split_orders(self) -> list[str]:
        return [key for key in self._trips if len(self._plans.held.get(key, ())) > 1]

    def _shift(self, key: str, piece: int) -> bool:
        """A share goes to the other routes that visit its order."""
        self._plans.lift(piece)
        return not any(self._plans.top_up(key))

    def _gather(self, key: str, shares: list[int]) -> bool:
        """These shares go as one to their cheapest place, which may be a new route."""
        for piece in shares:
            self._plans.lift(piece)
        return self._plans.pour(key)

    def _descend(self, neighbourhood: moves.Neighbourhood) -> None:
        self._keep_up()
        self._local.forget()
        self._local.descend(neighbourhood)

    def _keep_up(self) -> None:
        """New pieces can make the engine's arrays grow."""
        run, editor = self._run, self._plans.editor
        editor.draft.fit(len(editor.catalog.steps))
        if run.model is not editor.catalog.model or run.routes is not editor.draft.routes:
            run.model, run.routes = editor.catalog.model, editor.draft.routes
            run.scratch = np.zeros(run.routes.stops.shape[1], np.int32)
            self._local = moves.LocalSearch(run)


def _overlap(call: PieceStop, amount: tuple[int, ...]) -> bool:
    return any(map(min, call.amount, amount))


def _matched(better: PiecePlan, other: PiecePlan) -> list[tuple[int, int]]:
    """Pairs of tours: most orders in common first, and then least difference in their amounts."""
    visits: dict[str, list[tuple[int, PieceStop]]] = {}
    for tour, calls in other.items():
        for call in calls:
            visits.setdefault(call.step.order, []).append((tour, call))
    shared: Counter[tuple[int, int]] = Counter()
    difference: Counter[tuple[int, int]] = Counter()
    for tour, calls in better.items():
        for call in calls:
            for match, theirs in visits.get(call.step.order, ()):
                shared[tour, match] += 1
                difference[tour, match] += sum(map(abs, less(call.amount, theirs.amount)))
    pairs: dict[int, int] = {}
    taken = set()
    for tour, match in sorted(shared, key=lambda pair: (-shared[pair], difference[pair])):
        if tour not in pairs and match not in taken:
            pairs[tour] = match
            taken.add(match)
    return list(pairs.items())
