"""The budget of work for one event. It is counted in steps, so a repeat does the same.

A step is the engine looking at one stop, about a hundredth of a microsecond. What Python does is
charged at fixed rates, which never depend on what happens to be cached.
"""

from collections.abc import Hashable, Iterator
from contextlib import contextmanager
from math import inf

from milkrun.dispatch.refusal import Refused
from milkrun.model import Order
from milkrun.model.reasons import Refusal

# For one command or quote, and for one search within it.
BUDGET = 15_000_000
SEARCH = 6_000_000
# Past these, the backlog and then the orders that have lost their place wait for the next tick.
SHARE = 5_000_000
LAST_SHARE = 10_000_000

PER_CALL = 3_500
PER_ORDER = 12_000
PER_WINDOW = 1_000
PER_VEHICLE = 10_000
PER_VEHICLE_LATER = 600
PER_ORDER_LATER = 60
PER_STOP_READ = 300
PER_ROUTE_PUBLISHED = 40_000
PER_STOP_PUBLISHED = 6_000


def writing(order: Order) -> int:
    """The steps for recording an order and telling of it."""
    return PER_ORDER + 2 * PER_WINDOW * len(order.task.windows)


class TooMuchWork(Refused):
    def __init__(self) -> None:
        detail = f"it needs more than the budget of {BUDGET:,} steps of work; ask for less at once"
        super().__init__(Refusal.TOO_MUCH_WORK, detail)


class Work:
    """A command that may be refused runs `within_budget`. Other work asks if it `may_go_on`."""

    def __init__(self) -> None:
        self._spent = 0.0
        self._limit = inf
        self._asked: set[Hashable] = set()

    @property
    def may_go_on(self) -> bool:
        return self._spent < SHARE

    @property
    def exhausted(self) -> bool:
        return self._spent >= LAST_SHARE

    @property
    def left(self) -> float:
        """What the next call of the engine may take."""
        return min(self._limit - self._spent, BUDGET)

    def begin(self) -> None:
        self._spent, self._asked = 0.0, set()

    def is_first(self, name: Hashable) -> bool:
        """Whether this event has yet to ask about that name, for what is charged only once."""
        first = name not in self._asked
        self._asked.add(name)
        return first

    def spend(self, steps: float) -> None:
        self._spent += steps
        if self._spent > self._limit:
            raise TooMuchWork

    def refund(self, steps: float) -> None:
        self._spent -= steps

    @contextmanager
    def within_budget(self, steps: float = inf) -> Iterator[None]:
        before, self._limit = self._limit, min(self._limit, self._spent + min(steps, BUDGET))
        try:
            yield
        finally:
            self._limit = before
