"""Cutting an order to fit the room that the routes of a plan have left."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import islice, zip_longest
from math import inf
from typing import NamedTuple

from milkrun.dispatch.plan import opportunity
from milkrun.dispatch.plan.day_plan import DayPlan
from milkrun.dispatch.state import State
from milkrun.dispatch.work import PER_CALL, PER_ORDER
from milkrun.model import Order, OrderPart, Reason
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
from milkrun.model.reasons import IMPOSSIBLE
from milkrun.routing import Insertion

_ROUNDING = 1e-6


class Cut(NamedTuple):
    """A part, and where it went."""

    part: OrderPart
    insertion: Insertion


class Cutter:
    """Works on the plan of any day. `goods` states the amounts, where `order` does not."""

    def __init__(
        self, state: State, plan: DayPlan, order: Order, goods: Order | None = None
    ) -> None:
        self._state, self._plan, self._prize = state, plan, order.prize
        self._order = replace(order, prize=None, splittable=False)
        vehicles = state.described.vehicles
        plan.work.spend(PER_CALL + 50 * len(vehicles))
        self._goods = Goods(goods or order, decimals_of(vehicles))
        capacities = {vehicle.capacity for vehicle in vehicles}
        self._room = [max(each) for each in zip_longest(*capacities, fillvalue=inf)]
        self._too_dear = False
        self.cuts: list[Cut] = []

    def place(self, names: Iterator[str] | None = None, most: int = MAX_PARTS) -> bool:
        """Insert all of the order in two or more parts, the largest first, or none of it."""
        if not (self._goods.divisible and self._has_room(self._goods.whole, most)):
            return False
        rest, plan, cuts = self._goods.whole, self._plan, []
        with plan.trial() as trial:
            for name in islice(names or part_ids(self._order.id, self._state.orders), most):
                if not (found := self._largest_share(name, rest)):
                    break
                amount, insertion = found
                plan.set_route(insertion.vehicle, insertion.steps)
                cuts.append(Cut(self._goods.part(name, amount), insertion))
                if not any(rest := less(rest, amount)):
                    cost = sum(cut.insertion.added_cost for cut in cuts)
                    self._too_dear = self._prize is not None and cost > self._prize
                    if len(cuts) > 1 and not self._too_dear:
                        self.cuts = cuts
                        trial.keep()
                    break
        return trial.kept

    def reason(self, whole: Reason) -> Reason:
        """Why `place` failed, given why the order does not fit whole."""
        if not self._goods.divisible:
            return whole
        if self._too_dear:
            return Reason.NOT_WORTHWHILE
        name = next(part_ids(self._order.id, self._state.orders))
        with self._plan.trial():
            self._try(name, portion(self._goods.whole, 1))
            reason = self._plan.reason(name)
        fits = reason in IMPOSSIBLE or self._has_room(self._goods.whole, MAX_PARTS)
        return reason if fits else Reason.CAPACITY

    def _largest_share(self, name: str, rest: Amount) -> tuple[Amount, Insertion] | None:
        """A whole vehicle's load is tried first, which spares most of the halving."""
        self._plan.work.spend(PER_ORDER)
        amount = largest(rest, self._has_room)
        if amount and not (insertion := self._try(name, amount)):
            amount = largest(
                rest, lambda some: self._has_room(some) and bool(self._try(name, some))
            )
            insertion = self._try(name, amount) if amount else None
        return (amount, insertion) if amount and insertion else None

    def _has_room(self, amount: Amount, vehicles: int = 1) -> bool:
        """Whether that many of the largest vehicles could hold it."""
        return all(
            value <= (room + _ROUNDING) * vehicles
            for side in self._goods.values(amount)
            for value, room in zip(side, self._room, strict=False)
        )

    def _try(self, name: str, amount: Amount) -> Insertion | None:
        self._plan.set_orders(as_order(self._goods.part(name, amount), self._order))
        return self._plan.best_insertion(name)


def insert_or_cut(state: State, plan: DayPlan, order: Order) -> dict[str, Cut]:
    """Put the order in the plan whole, or else in parts, or else not at all. Gives them by id."""
    forms = plan.pinned_forms(order)
    for form in forms:
        with plan.trial() as trial:
            plan.set_orders(form)
            if insertion := opportunity.insert(state, plan, order.id):
                trial.keep()
                return {order.id: Cut(OrderPart(order.id, order.id), insertion)}
    cutter = Cutter(state, plan, forms[0]) if order.splittable else None
    return {cut.part.id: cut for cut in cutter.cuts} if cutter and cutter.place() else {}
