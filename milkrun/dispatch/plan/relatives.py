"""What the related orders that are not in a plan ask of an order that is.

The engine keeps the relations among the orders of one plan. A relative that has been sent to its
driver, has been served, or is booked for another round, becomes a bound on the order's times.
"""

from collections.abc import Callable, Set
from dataclasses import replace
from math import inf
from typing import NamedTuple

from milkrun.dispatch import work
from milkrun.dispatch.plan.day_plan import DayPlan
from milkrun.dispatch.plan.engine_orders import with_estimates
from milkrun.dispatch.plan.route_start import LAST_TASKS, committed_times
from milkrun.dispatch.plan_records import OrderTerms
from milkrun.dispatch.records import OrderRecord
from milkrun.dispatch.state import State
from milkrun.model import Order, StopKind, Triangle, Window
from milkrun.model.checks import MAX_SECONDS
from milkrun.model.reasons import OrderStatus
from milkrun.model.relations import named_by

_NEVER = MAX_SECONDS / 2


class _Visit(NamedTuple):
    start: float
    end: float
    vehicle: str = ""


def missing_relative(state: State, order: Order) -> tuple[str, str] | None:
    """An order that this one names and cannot count on, with what is the matter with it.

    An order that was there when this one was accepted may have been forgotten since it closed.
    """
    own = state.orders.get(order.id)
    accepted = named_by(own.order) if own and own.decision.accepted else []
    for key in named_by(order):
        record = state.orders.get(key)
        if record is None and key not in accepted:
            return key, "is not known; submit it first"
        if record and not (record.status.is_open or record.status is OrderStatus.SERVED):
            return key, f"is {record.status}"
        if record and record.lapses is not None:
            return key, "is only held"
        if record and (record.current.splittable or record.parts or record.part_of):
            return key, "is splittable"
    return None


def has_begun(state: State, record: OrderRecord) -> bool:
    """Whether a driver has started on the order, or has picked it up."""
    if (vehicle := state.vehicles.get(record.vehicle)) is None:
        return False
    order_id = record.order.id
    started = (each.started is not None for each in vehicle.committed if each.order_id == order_id)
    return any(started) or bool(record.current.pickup and order_id in vehicle.done.on_board)


class Relatives:
    def __init__(self, state: State, live: DayPlan, later: Callable[[int], DayPlan]) -> None:
        self._state, self._live, self._later = state, live, later

    def bound(
        self, plan: DayPlan, order: Order, terms: OrderTerms, joining: Set[str] = frozenset()
    ) -> OrderTerms:
        """The terms with the bounds that the order has in that plan, which others are `joining`."""
        state = self._state
        if not (order.after or order.together_with or order.id in state.naming):
            return terms
        state.work.spend(work.PER_CALL)
        if missing_relative(state, order):
            if (own := state.orders.get(order.id)) and has_begun(state, own):
                return terms
            return replace(terms, first_within=Window(_NEVER, -_NEVER))

        def is_outside(key: str) -> bool:
            return key not in plan.orders and key not in joining

        firsts, lasts, apart = list[Window](), list[Window](), set[str]()
        for key in sorted(filter(is_outside, order.after)):
            if visit := self._last_visit(key):
                closes = visit.end + order.max_gap if visit.vehicle else inf
                firsts.append(Window(visit.end + order.min_gap, closes))
        for key in sorted(filter(is_outside, self._team(order))):
            if visit := self._last_visit(key, booked=key == order.together_with):
                lasts.append(Window(visit.start, visit.start if visit.vehicle else inf))
                apart.add(visit.vehicle)
        for key in sorted(state.naming.get(order.id, ())):
            follower = state.orders[key].current
            if order.id in follower.after and (visit := self._sent(key, last=False)):
                task = with_estimates(state, order).task
                begins = visit.start - Triangle.of(task.service or 0.0).expected - task.setup
                lasts.append(Window(begins - follower.max_gap, begins - follower.min_gap))
        first, last = _overlap(firsts), _overlap(lasts)
        return replace(
            terms, first_within=first, last_within=last, apart_from=frozenset(apart) - {""}
        )

    def _team(self, order: Order) -> set[str]:
        state, found = self._state, {order.id: order}
        ahead = [order]
        while ahead:
            member = ahead.pop()
            for key in sorted({member.together_with, *state.naming.get(member.id, ())}):
                if key not in found and key in state.orders:
                    other = state.orders[key].current
                    if key == member.together_with or other.together_with == member.id:
                        found[key] = other
                        ahead.append(other)
        return found.keys() - {order.id}

    def _last_visit(self, order_id: str, *, booked: bool = True) -> _Visit | None:
        """The visit of an order that waits with no route has no vehicle, and its latest time."""
        state = self._state
        if (record := state.orders.get(order_id)) is None:
            return None
        if record.status is OrderStatus.SERVED:
            return _Visit(record.started or 0.0, record.closed or 0.0, record.vehicle)
        if (sent := self._sent(order_id, last=True)) or not booked:
            return sent
        if record.status is OrderStatus.PLANNED:
            return _planned(self._live, record)
        # At dawn the rounds begin one by one, so the order may be about to join the plan.
        if record.day <= state.day and state.backlog.holds_up_today:
            return None
        if record.day >= state.day and (visit := _planned(self._later(record.day), record)):
            return visit
        latest = min(record.promise.latest if record.promise else inf, _NEVER)
        return _Visit(latest, latest)

    def _sent(self, order_id: str, *, last: bool) -> _Visit | None:
        state = self._state
        vehicle = state.vehicles.get(state.orders[order_id].vehicle)
        kinds = LAST_TASKS if last else (StopKind.VISIT, StopKind.PICKUP)
        for at, each in enumerate(vehicle.committed if vehicle else ()):
            if vehicle and each.order_id == order_id and each.kind in kinds and not each.void:
                for times in committed_times(state, self._live.drives, vehicle)[at : at + 1]:
                    return _Visit(times.start.expected, times.end.expected, vehicle.vehicle.id)
        return None


def _planned(plan: DayPlan, record: OrderRecord) -> _Visit | None:
    order_id = record.order.id
    if not (vehicle_id := order_id in plan.orders and plan.vehicle_of(order_id)):
        return None
    stops = plan.schedule(vehicle_id).stops
    stop = next(each for each in stops if each.order == order_id and each.kind in LAST_TASKS)
    return _Visit(stop.start, stop.end, plan.owner(vehicle_id))


def _overlap(windows: list[Window]) -> Window | None:
    if not windows:
        return None
    opens = max(-_NEVER, *(each.earliest for each in windows))
    return Window(opens, min(each.latest for each in windows))
