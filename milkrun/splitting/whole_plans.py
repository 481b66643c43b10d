"""Plans in which every order is served in full or not at all, and the best of them so far."""

from collections.abc import Callable, Collection
from functools import partial
from math import inf

import numpy as np

from milkrun.routing import search
from milkrun.routing.budget import UNLIMITED, Budget
from milkrun.routing.draft_editor import DraftEditor
from milkrun.routing.kernels.layout import NONE, Array
from milkrun.routing.standing import Standing, beats, standing_of
from milkrun.splitting.piece_placement import PiecePlacement
from milkrun.splitting.pieces import PiecePlan


class WholePlans(PiecePlacement):
    """`on_better` is called while the draft holds a new best plan."""

    def __init__(self, editor: DraftEditor, splittable: Collection[str]) -> None:
        super().__init__(editor, splittable)
        self.best: PiecePlan = {}
        self.best_standing: Standing = (inf, 0, inf)
        self.on_better: Callable[[], object] | None = None
        self.untried: set[str] = set()
        firsts = editor.catalog.model.nodes[list(self.firsts.values())]
        self.weights = dict(zip(self.firsts, firsts["weight"].tolist(), strict=True))
        self._prizes = dict(zip(self.firsts, firsts["prize"].tolist(), strict=True))

    def complete(self, budget: Budget, *, nearest: bool = False) -> None:
        """Place what is outstanding, weightiest first: whole if it fits, else in pieces.

        An order that is left out keeps one piece, which is all of it.
        """
        search.shed_broken_tours(self.draft)
        short = self._short()
        self.untried = set()
        for key in short:
            if key in self.goods and not self.placed(key):
                self._make_whole(key)
        for weight in sorted({self.weights[key] for key in short}, reverse=True):
            peers = [key for key in short if self.weights[key] == weight]
            late = search.construct(self.draft, self._unplaced(peers), budget).tolist()
            self.untried.update(self.stops[piece].step.order for piece in late)
            for key in peers:
                if key in self.goods and any(self.outstanding(key)):
                    self._finish(key, budget, nearest)
        for key in self.goods:
            if not self.weights[key] and len(self.held[key]) > 1:
                self.attempt(key, partial(self._make_whole, key), -self._prizes[key])
        self._drop_remnants()

    def left_out(self) -> list[str]:
        """Of a plan that `complete` has been through."""
        tour_of = self.draft.routes.tour_of.tolist()
        return [
            key
            for key, first in self.firsts.items()
            if all(tour_of[piece] == NONE for piece in self.held.get(key, (first,)))
        ]

    def standing(self) -> Standing:
        """As the engine ranks plans, but by orders instead of pieces."""
        left_out = self.left_out()
        missed = sum(self.weights[key] for key in left_out)
        cost = self.cost() + sum(self._prizes[key] for key in left_out if not self.weights[key])
        return standing_of(self.draft, missed, cost, len(left_out), len(self.firsts))

    def keep_if_best(self) -> Standing:
        """Returns the draft's standing."""
        standing = self.standing()
        if beats(standing, self.best_standing):
            self.best, self.best_standing = self.layout(), standing
            if self.on_better:
                self.on_better()
        return standing

    def resume(self, layout: PiecePlan) -> None:
        """Load a plan of whole orders. Those that it leaves out get their one piece."""
        self.load(layout)
        for key, own in self.held.items():
            if not own:
                self._make_whole(key)

    def _short(self) -> list[str]:
        tour_of = self.draft.routes.tour_of
        return [
            key
            for key, first in self.firsts.items()
            if (any(self.outstanding(key)) if key in self.goods else tour_of[first] == NONE)
        ]

    def _unplaced(self, order_ids: list[str]) -> Array:
        pieces = [piece for key in order_ids for piece in self.held.get(key, (self.firsts[key],))]
        return self.draft.unplaced(np.array(pieces, np.int32))

    def _finish(self, order_id: str, budget: Budget, nearest: bool) -> None:
        begun = self.placed(order_id)
        if not begun and budget is not UNLIMITED and budget.over:
            self.untried.add(order_id)
            return
        allowance = inf if self.weights[order_id] else self._prizes[order_id]
        if self.attempt(order_id, partial(self.pour, order_id, nearest=nearest), allowance):
            self.untried.discard(order_id)
        else:
            self._make_whole(order_id)

    def _make_whole(self, order_id: str) -> bool:
        self.clear(order_id)
        self.new(order_id, self.goods[order_id].whole)
        return True

    def _drop_remnants(self) -> None:
        """Where a stop was a short cut, taking it out breaks its tour, and other orders go too."""
        while self.draft.routes.tours["broken"].any():
            before = self.draft.sequences()
            search.shed_broken_tours(self.draft)
            if self.draft.sequences() == before:
                return
            for key in self._short():
                if key in self.goods:
                    self._make_whole(key)
