"""Working out advice from a scenario's past days, within its share of the day's search time."""

from collections.abc import Callable
from time import perf_counter

from milkrun.dispatch.dispatcher import Dispatcher
from milkrun.dispatch.events import Event
from milkrun.dispatch.replan.briefs import events_of
from milkrun.forecast.adviser import advise
from milkrun.forecast.sampling import Forecast
from milkrun.forecast.tasks import Effort
from milkrun.forecast.working import LocalSolvers
from milkrun.scenario import Scenario
from milkrun.simulation.budget import SearchBudget

FOR_ADVICE = 0.85
FOR_THE_MORNING = 0.15
SEARCHES_IN_AN_ADVICE = 40  # with `iterations`, advice gets the steps of this many re-plans
LEAST_SECONDS = 0.1
KEPT = 0.02  # of the day's time, in case the next advice has more to decide


class Foresight:
    """While advice finds nothing to decide, most of its time goes to the plain searches."""

    def __init__(
        self, scenario: Scenario, seconds: float, iterations: int | None, seed: int, threads: int
    ) -> None:
        self._forecast, self._solvers = Forecast(scenario.history), LocalSolvers(threads)
        self._steps, self._seed = iterations and iterations * SEARCHES_IN_AN_ADVICE, seed * 7_919
        self._budget = SearchBudget(scenario, FOR_ADVICE * seconds, FOR_THE_MORNING)
        self._least = min(LEAST_SECONDS, FOR_ADVICE * FOR_THE_MORNING * seconds / 2)
        self._kept, self._is_needed = max(2 * self._least, KEPT * seconds), True
        self.leaves_time_to: SearchBudget | None = None

    def advise(self, dispatcher: Dispatcher, now: float, deliver: Callable[[Event], None]) -> None:
        """Once, if advice is wanted and there is time for it."""
        seconds = None if self._steps else self._budget.allowance(now) or 0.0
        if (seconds is None or seconds >= self._least) and dispatcher.wants_advice:
            began, brief = perf_counter(), dispatcher.brief()
            self._seed += 10_007
            effort = Effort(seconds, self._steps)
            counsel = advise(brief, self._forecast, self._solvers, effort, self._seed % 2**31)
            for event in events_of(brief, counsel):
                deliver(event)
            advice = counsel.advice
            self._is_needed = bool(
                advice.going or advice.deferred or (advice.price and advice.price.is_high)
            )
            self._budget.spend(perf_counter() - began, 0.0)
        if self.leaves_time_to and not self._is_needed:
            unneeded = max(0.0, (self._budget.allowance(now) or 0.0) - self._kept)
            self._budget.spend(unneeded, 0.0)
            self.leaves_time_to.grant(unneeded)
