"""Sharing one day's search time among its re-plans."""

from bisect import bisect_right
from collections import Counter
from itertools import accumulate

from milkrun.model.calendar import Calendar
from milkrun.scenario import Scenario
from milkrun.simulation.feed import feed
from milkrun.simulation.protocol import span

BY_CLOCK = 0.25  # the share that accrues evenly over the day; the rest comes with the orders
BATCH_POWER = 0.7
SHORTEST_SEARCH = 0.002
OVERHEAD_FACTOR = 2.0
FOR_LATER_DAYS = 0.5  # their share of the time, when every order is booked ahead


def later_share(scenario: Scenario) -> float:
    """The share of the search time that goes to rounds that have not begun."""
    calendar = Calendar(scenario.fleet)
    ahead = sum(
        calendar.day_of(scenario.booking_of(order).time)
        < calendar.day_of(max([order.released, *(w.earliest for w in order.task.windows[:1])]))
        for order in scenario.orders
    )
    return FOR_LATER_DAYS * ahead / max(1, len(scenario.orders))


class SearchBudget:
    """Time accrues as the day goes, and a search may spend all that has accrued.

    Building a snapshot and adopting a plan count as search. While too little has accrued to be
    worth that overhead, re-plans are skipped.
    """

    def __init__(self, scenario: Scenario, seconds: float, upfront: float = 0.0) -> None:
        """That share of the seconds is there from the start."""
        batches = Counter(time for time, _ in feed(scenario))
        self._times = sorted(batches)
        self._weights = [0.0, *accumulate(batches[time] ** BATCH_POWER for time in self._times)]
        self._opens, self._closes = span(scenario)
        self._seconds = seconds * (1 - upfront)
        self._spent = -seconds * upfront
        self._overhead = 0.0

    def allowance(self, now: float) -> float | None:
        """The seconds that a search may take now, or None to skip it."""
        by_orders = self._weights[bisect_right(self._times, now)] / (self._weights[-1] or 1.0)
        by_clock = min(1.0, max(0.0, (now - self._opens) / (self._closes - self._opens)))
        credit = self._seconds * (BY_CLOCK * by_clock + (1 - BY_CLOCK) * by_orders) - self._spent
        if credit < max(SHORTEST_SEARCH, OVERHEAD_FACTOR * self._overhead):
            return None
        return credit - self._overhead

    def grant(self, seconds: float) -> None:
        self._spent -= seconds

    def spend(self, total: float, overhead: float) -> None:
        self._spent += total
        self._overhead = overhead
