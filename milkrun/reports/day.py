"""A day's result, whether it was planned in one go or driven. Times are seconds."""

from __future__ import annotations

from collections import Counter
from collections.abc import Container, Iterator, Mapping
from dataclasses import dataclass, field, replace

from milkrun.model import Order, OrderPart, Plan, Reason, Route, StopKind, Triangle, Window
from milkrun.model.lateness import keeps, lateness
from milkrun.model.parts import as_order
from milkrun.model.reasons import OrderStatus, Refusal
from milkrun.scenario import Scenario


@dataclass(frozen=True, slots=True)
class OrderResult:
    """An order as it last read. `start` is when its last task began, and `decided` when it was
    answered, with the `eta` of that moment. `promise` is the last that it was given, and
    `closed` when it reached its final status. `inferred` says that no driver reported that status.

    An order that got no decision is rejected, with the refusal as its `reason`.
    A split order has a result for each of its `parts`, whose `share` says how it was cut.
    """

    order: Order
    status: OrderStatus
    reason: Reason | Refusal | None = None
    vehicle: str = ""
    start: float | None = None
    promise: Window | None = None
    decided: float | None = None
    eta: Triangle | None = None
    closed: float | None = None
    parts: tuple[OrderResult, ...] = ()
    share: OrderPart | None = None
    inferred: bool = False

    @property
    def wait(self) -> float | None:
        return None if self.start is None else self.start - self.order.released

    @property
    def lateness(self) -> float:
        return 0.0 if self.start is None else lateness(self.order, self.promise, self.start)

    @property
    def promise_kept(self) -> bool | None:
        """None where there was no promise, or the customer withdrew."""
        if self.promise is None or self.status is OrderStatus.CANCELLED:
            return None
        return self.start is not None and keeps(self.promise, self.start)


@dataclass(frozen=True, slots=True)
class Day:
    """A vehicle has a route for each round that it drove.

    `driven` tells a simulated or replayed day from a plan. `fruitless` holds (route, stop)
    positions where no work was done: the stop was missed, or called off on the way.
    `plan_changes` counts the times an accepted order went to another vehicle.
    `hindsight_distance` is that of the served orders planned with everything known. For a
    fleet that minimises waiting, `hindsight_wait` is given instead: the sum of their waits.

    With careless drivers, `unheard` holds the positions of work that was done while the dispatcher
    was free to give it to another, and `unused_reports` counts by cause those that it dropped.
    """

    scenario: Scenario
    orders: tuple[OrderResult, ...]
    routes: tuple[Route, ...]
    driven: bool = False
    fruitless: frozenset[tuple[int, int]] = frozenset()
    plan_changes: int = 0
    cost: float | None = None
    hindsight_distance: float | None = None
    hindsight_wait: float | None = None
    unheard: frozenset[tuple[int, int]] = frozenset()
    unused_reports: Mapping[str, int] = field(default_factory=dict)

    def carried(self) -> Iterator[OrderResult]:
        """The results under the ids that stops name: a split order gives way to its parts."""
        return (each for result in self.orders for each in result.parts or (result,))

    def times_done(self, but: Container[tuple[int, int]] = ()) -> Counter[str]:
        """How often each order's last task was worked at, leaving out the positions in `but`."""
        return Counter(
            stop.order
            for number, route in enumerate(self.routes)
            for position, stop in enumerate(route.stops)
            if stop.kind in (StopKind.VISIT, StopKind.DELIVERY)
            and (number, position) not in self.fruitless
            and (number, position) not in but
        )

    @staticmethod
    def of_plan(scenario: Scenario, plan: Plan) -> Day:
        """The day on which everything goes to plan."""
        served = {
            stop.order: (route.vehicle, stop.start)
            for route in plan.routes
            for stop in route.stops
            if stop.kind in (StopKind.VISIT, StopKind.DELIVERY)
        }
        shares: dict[str, list[OrderPart]] = {}
        for part in plan.parts:
            shares.setdefault(part.order, []).append(part)

        def result(order: Order) -> OrderResult:
            if order.id in served:
                return OrderResult(order, OrderStatus.SERVED, None, *served[order.id])
            if order.id not in shares:
                return OrderResult(order, OrderStatus.REJECTED, plan.unassigned.get(order.id))
            parts = tuple(replace(result(as_order(p, order)), share=p) for p in shares[order.id])
            last = max(each.start or 0.0 for each in parts)
            return OrderResult(order, OrderStatus.SERVED, start=last, parts=parts)

        return Day(scenario, tuple(map(result, scenario.orders)), plan.routes, cost=plan.cost)
