"""Placing a splittable order's goods piece by piece, and joining pieces again."""

from collections.abc import Callable, Sequence
from functools import reduce
from itertools import combinations

import numpy as np

from milkrun.model.parts import MAX_PARTS, Amount, largest, less, plus, portion
from milkrun.routing.kernels import entries
from milkrun.routing.kernels.layout import NONE
from milkrun.splitting.pieces import Pieces

ROUNDING = 1e-9


class PiecePlacement(Pieces):
    """Feasible tours stay feasible, except when a stop that is a short cut is lifted."""

    _journal: dict[int, list[int]] | None = None  # the tours as they were before an `attempt`

    def cost(self) -> float:
        return float(self.draft.routes.tours["cost"].sum())

    def put(self, tour: int, sequence: Sequence[int]) -> bool:
        self._note(tour)
        tasks = any(node in self.stops for node in sequence)
        fixed = self.editor.catalog.model.vehicles["fixed"]
        return self.draft.put(tour, sequence if tasks else sequence[: fixed[tour]])

    def attempt(self, order_id: str, change: Callable[[], bool], allowance: float = 0.0) -> bool:
        """Undo a change to one order unless it succeeds, and adds less than `allowance`."""
        held, cost = dict(self.held[order_id]), self.cost()
        journal: dict[int, list[int]] = {}
        self._journal = journal
        done = change()
        self._journal = None
        sound = not self.draft.routes.tours["broken"][list(journal)].any()
        if done and sound and self.cost() - cost < allowance - ROUNDING * (1 + abs(cost)):
            return True
        for tour in journal:
            self.draft.clear(tour)
        for piece in [each for each in self.held[order_id] if each not in held]:
            self.drop(piece)
        for piece, amount in held.items():
            self.revive(piece, amount)
        for tour, sequence in journal.items():
            self.draft.put(tour, sequence)
        return False

    def outstanding(self, order_id: str) -> Amount:
        """What is on no tour."""
        amounts = (self.held[order_id][piece] for piece in self.placed(order_id))
        return reduce(less, amounts, self.goods[order_id].whole)

    def lift(self, piece: int) -> None:
        """Take a piece off its tour, if it is on one, and forget it."""
        if (tour := self.tour_of(piece)) != NONE:
            self.put(tour, [n for n in self.draft.sequence(tour) if n not in self.nodes[piece]])
        self.drop(piece)

    def clear(self, order_id: str) -> None:
        for piece in list(self.held[order_id]):
            self.lift(piece)

    def grow(self, piece: int, rest: Amount) -> Amount:
        """Add as much of `rest` to a placed piece as its tour can take. Returns what is left."""
        tour, amount = self.tour_of(piece), self.stops[piece].amount
        model, routes = self.editor.catalog.model, self.draft.routes
        self._note(tour)

        def fits(more: Amount | None) -> bool:
            self.resize(piece, plus(amount, more) if more else amount)
            entries.rebuild_tours(model, routes, tour, tour + 1)
            return not routes.tours["broken"][tour]

        more = largest(rest, fits) if any(rest) else None
        fits(more)
        return less(rest, more) if more else rest

    def top_up(self, order_id: str) -> Amount:
        """Add what is outstanding to the order's placed pieces. Returns what is left."""
        for piece in [each for each in self.held[order_id] if self.tour_of(each) == NONE]:
            self.drop(piece)
        rest = self.outstanding(order_id)
        for piece in self.placed(order_id):
            rest = self.grow(piece, rest) if any(rest) else rest
        return rest

    def pour(self, order_id: str, *, nearest: bool = False) -> bool:
        """Place what is outstanding. Returns whether all of it found room.

        Each new piece is the largest that fits anywhere or, with `nearest`, what fits at the
        cheapest place that has any room.
        """
        rest = self.top_up(order_id)
        while any(rest) and len(self.held[order_id]) < MAX_PARTS and self.can_add(order_id):
            piece = self.new(order_id, rest)
            amount = portion(rest, 1) if nearest else self._largest_placeable(piece, rest)
            if not (amount and self._insert(piece, amount)):
                self.drop(piece)
                return False
            rest = less(rest, amount)
            rest = self.grow(piece, rest) if nearest else rest
        return not any(rest)

    def cut(self, piece: int, amount: Amount) -> None:
        """Make that much of a placed piece a new one right after it, if that is feasible."""
        step, _, whole = self.stops[piece]
        tour, other = self.tour_of(piece), self.new(step.order, amount)
        before = self.draft.sequence(tour)
        sequence = list(before)
        for node, twin in zip(self.nodes[piece], self.nodes[other], strict=True):
            sequence.insert(sequence.index(node) + 1, twin)
        self.resize(piece, less(whole, amount))
        if not self.draft.put(tour, sequence):
            self.resize(piece, whole)
            self.draft.put(tour, before)
            self.drop(other)

    def join(self) -> None:
        """Make one piece of an order's pieces on a tour, wherever that costs nothing."""
        tour_of = self.draft.routes.tour_of.tolist()
        for own in self.held.values():
            for one, other in combinations(list(own), 2):
                if tour_of[one] == tour_of[other] != NONE and one in own and other in own:
                    _ = self._absorb(one, other) or self._absorb(other, one)

    def _absorb(self, piece: int, other: int) -> bool:
        tour, amount = self.tour_of(piece), self.stops[piece].amount
        before, cost = self.draft.sequence(tour), float(self.draft.routes.tours["cost"][tour])
        self.resize(piece, plus(amount, self.stops[other].amount))
        feasible = self.draft.put(tour, [n for n in before if n not in self.nodes[other]])
        if feasible and self.draft.routes.tours["cost"][tour] <= cost + ROUNDING * (1 + abs(cost)):
            self.drop(other)
            return True
        self.resize(piece, amount)
        self.draft.put(tour, before)
        return False

    def _largest_placeable(self, piece: int, rest: Amount) -> Amount | None:
        return largest(rest, lambda amount: self._cheapest_tour(piece, amount) != NONE)

    def _cheapest_tour(self, piece: int, amount: Amount) -> int:
        self.resize(piece, amount)
        self.draft.fit()
        routes = self.draft.routes
        entries.insert_orders(self.editor.catalog.model, routes, np.array([piece], np.int32), False)
        return int(routes.choice["tour"][0])

    def _insert(self, piece: int, amount: Amount) -> bool:
        if (tour := self._cheapest_tour(piece, amount)) == NONE:
            return False
        self._note(tour)
        self.draft.insert(np.array([piece], np.int32))
        return self.tour_of(piece) != NONE

    def _note(self, tour: int) -> None:
        if self._journal is not None and tour not in self._journal:
            self._journal[tour] = self.draft.sequence(tour)
