"""Cutting an order to fit the room that the routes of a plan have left."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from functools import partial
from itertools import islice
from typing import NamedTuple

from milkrun.dispatch.state import State
from milkrun.model import Order, OrderPart, Reason, Step
from milkrun.model.parts import (
    MAX_PARTS,
    Amount,
    Goods,
    as_order,
    decimals_of,
    largest,
    less,
    part_ids,
    portion,
)
from milkrun.routing import Insertion, Planner


class Cut(NamedTuple):
    """A part, how the planner has it, and where it went."""

    part: OrderPart
    order: Order
    insertion: Insertion


class Cutter:
    """Works on the planner of any day. `goods` states the amounts, where `order` does not."""

    def __init__(
        self, state: State, planner: Planner, order: Order, goods: Order | None = None
    ) -> None:
        self._state, self._planner, self._prize = state, planner, order.prize
        self._order = replace(order, prize=None, splittable=False)
        self._goods = Goods(goods or order, decimals_of(state.described.vehicles))
        self._before: dict[str, tuple[Step, ...]] = {}
        self._too_dear = False
        self.cuts: list[Cut] = []

    def place(self, names: Iterator[str] | None = None, most: int = MAX_PARTS) -> bool:
        """Insert all of the order in two or more parts, the largest first, or none of it."""
        rest, planner = self._goods.whole, self._planner
        names = names or part_ids(self._order.id, self._state.orders)
        for name in islice(names, most) if self._goods.divisible else ():
            amount = largest(rest, lambda amount: bool(self._try(name, amount)))  # noqa: B023
            if not (amount and (insertion := self._try(name, amount))):
                planner.remove_order(name)
                break
            self._before.setdefault(insertion.vehicle, planner.steps(insertion.vehicle))
            planner.set_route(insertion.vehicle, insertion.steps)
            part = self._goods.part(name, amount)
            self.cuts.append(Cut(part, as_order(part, self._order), insertion))
            if not any(rest := less(rest, amount)):
                cost = sum(cut.insertion.added_cost for cut in self.cuts)
                self._too_dear = self._prize is not None and cost > self._prize
                if len(self.cuts) > 1 and not self._too_dear:
                    return True
                break
        self.undo()
        return False

    def undo(self) -> None:
        for cut in self.cuts:
            self._planner.remove_order(cut.part.id)
        for vehicle_id, steps in self._before.items():
            self._planner.set_route(vehicle_id, steps)
        self.cuts, self._before = [], {}

    def reason(self, whole: Reason) -> Reason:
        """Why `place` failed, given why the order does not fit whole."""
        if not self._goods.divisible:
            return whole
        if self._too_dear:
            return Reason.NOT_WORTHWHILE
        name = next(part_ids(self._order.id, self._state.orders))
        self._try(name, portion(self._goods.whole, 1))
        reason = self._planner.reason(name)
        self._planner.remove_order(name)
        return reason

    def _try(self, name: str, amount: Amount) -> Insertion | None:
        self._planner.set_order(as_order(self._goods.part(name, amount), self._order))
        return self._planner.best_insertion(name)


@contextmanager
def on_trial(
    state: State, planner: Planner, order: Order
) -> Iterator[list[tuple[Order, Insertion]]]:
    """The order is in the plan for the while: whole, or else in parts, or else not at all."""
    planner.set_order(order)
    if insertion := planner.best_insertion(order.id):
        undo = partial(planner.set_route, insertion.vehicle, planner.steps(insertion.vehicle))
        planner.set_route(insertion.vehicle, insertion.steps)
        yield [(order, insertion)]
        undo()
    elif order.splittable and (cutter := Cutter(state, planner, order)).place():
        yield [(cut.order, cut.insertion) for cut in cutter.cuts]
        cutter.undo()
    else:
        yield []
    planner.remove_order(order.id)
