"""What solvers have worked out from the futures. The dispatcher acts on it until the next."""

from bisect import bisect_left
from collections.abc import Mapping
from dataclasses import dataclass
from math import inf
from typing import NamedTuple

from milkrun.model import Order, Place, Step

# Advice that no newer one has replaced is dropped after this many times its own term, or an hour.
PATIENCE = 5
_HOUR = 3600.0


@dataclass(frozen=True, slots=True)
class TimePrice:
    """What the vehicles' time is worth, in later orders, on a day with too little of it.

    A second of work costs `per_second` orders, times the factor in `pressures` of the first of
    `deadlines` that is no sooner than the order's own. A unit of load counts as `load_seconds` of
    work. The price is that of a vehicle with a `spare` share of its time until `ends`.
    An order with a prize of `usual_prize` is worth as much as one with none.
    """

    per_second: float
    spare: float
    ends: float
    deadlines: tuple[float, ...] = ()
    pressures: tuple[float, ...] = ()
    load_seconds: tuple[float, ...] = ()
    usual_prize: float = 1.0

    @property
    def pressure(self) -> float:
        """From 0, where nearly all orders will fit, to 1."""
        return sum(self.pressures) / len(self.pressures) if self.pressures else 1.0

    @property
    def is_high(self) -> bool:
        return self.pressure >= 0.5

    def pressure_on(self, order: Order) -> float:
        if not self.pressures:
            return 1.0
        period = bisect_left(self.deadlines, deadline_of(order))
        return self.pressures[min(period, len(self.pressures) - 1)]

    def seconds_for_load(self, order: Order) -> float:
        return sum(
            seconds * amount
            for amounts in (order.load, order.collect)
            for seconds, amount in zip(self.load_seconds, amounts, strict=False)
        )

    def worth(self, order: Order, cost: float = 0.0) -> float:
        """In ordinary orders. What serving an optional order would `cost` comes off its prize."""
        share = 1.0 if order.prize is None else (order.prize - cost) / self.usual_prize
        return share * (1 + order.priority)


@dataclass(frozen=True, slots=True)
class Demand:
    """So many orders a second are expected to begin at or near `place`."""

    place: Place
    rate: float


@dataclass(frozen=True, slots=True)
class Deferral:
    """An order rode on a later trip in `waited` of the `futures` that it was planned with."""

    order_id: str
    waited: int
    futures: int


@dataclass(frozen=True, slots=True)
class Advice:
    """For that working `day`, from the plan as it stood at `time`.

    It is due again at `review`, or once the fleet has `decided` on that many orders in all.
    A trip with any of the `going` orders leaves at once. One with `deferred` orders and none of
    those waits for company, though not past `deferred_until`.
    """

    day: int
    time: float
    review: float = inf
    decided: int | None = None
    price: TimePrice | None = None
    going: frozenset[str] = frozenset()
    deferred: tuple[Deferral, ...] = ()
    deferred_until: float = 0.0
    demand: tuple[Demand, ...] = ()
    lag: float = 0.0

    @property
    def waiting(self) -> set[str]:
        return {each.order_id for each in self.deferred}

    @property
    def lapses(self) -> float:
        return self.time + max(_HOUR, PATIENCE * (self.review - self.time))


class Counsel(NamedTuple):
    """Advice, with any `routes` that go with it and what those are `worth` to later orders."""

    advice: Advice
    routes: Mapping[str, tuple[Step, ...]]
    worth: float = 0.0


def deadline_of(order: Order) -> float:
    return order.task.windows[-1].latest if order.task.windows else inf
