"""The work on futures that solvers do, and what they send back."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from math import inf
from typing import Any, Protocol

from milkrun.forecast.advice import TimePrice
from milkrun.forecast.futures import Futures
from milkrun.model import Plan, Problem, Step
from milkrun.routing import Planner
from milkrun.routing.budget import Budget

Routes = Mapping[str, tuple[Step, ...]]


@dataclass(frozen=True, slots=True)
class Effort:
    """Seconds or, to repeat exactly, steps of search."""

    seconds: float | None = None
    steps: int | None = None

    def share(self, part: float) -> "Effort":
        seconds = None if self.seconds is None else self.seconds * part
        return Effort(seconds, None if self.steps is None else round(self.steps * part))

    def budget(self) -> Budget:
        return Budget.from_now(self.seconds, self.steps)


def searched(problem: Problem, budget: Budget, seed: int) -> Plan:
    """Every order is tried, however short the budget: a plan of some of them would mislead."""
    planner = Planner.of(problem, seed=seed)
    planner.run_search(Budget(inf, 0))
    planner.run_search(budget)
    return planner.plan()


@dataclass(frozen=True, slots=True)
class Poll:
    """Plan the problem with each of `count` futures, and see which orders leave before `until`.

    The `going` orders are settled to leave by then, on the `leaving` vehicles, and the `waiting`
    ones not to. With no futures to plan, the answer is the routes that keep to that.
    """

    problem: Problem
    effort: Effort
    seed: int
    until: float
    futures: Futures = field(default_factory=Futures)
    count: int = 0
    going: frozenset[str] = frozenset()
    waiting: frozenset[str] = frozenset()
    leaving: frozenset[str] = frozenset()


@dataclass(frozen=True, slots=True)
class Ballot:
    """The orders that left in one future, and the vehicles that they left on."""

    going: frozenset[str] = frozenset()
    leaving: frozenset[str] = frozenset()


@dataclass(frozen=True, slots=True)
class PollResult:
    """`dearer` is how much more the `routes` cost than the problem's own."""

    ballots: tuple[Ballot, ...] = ()
    routes: Routes = field(default_factory=dict)
    dearer: float = 0.0


@dataclass(frozen=True, slots=True)
class Appraisal:
    """Play the futures out order by order, to find the price of time and the roomiest plan.

    Only a fleet that `refuses` can hold out for that price. Other plans are tried for a share
    `for_plans` of the effort. The search for the price begins near the `earlier` one.
    """

    problem: Problem
    effort: Effort
    seed: int
    futures: Futures
    now: float
    refuses: bool = False
    for_plans: float = 0.0
    earlier: TimePrice | None = None


@dataclass(frozen=True, slots=True)
class AppraisalResult:
    """There is no `price` where the fleet has room for all that may come.

    `routes` leave room for `gain` more orders than the problem's own.
    """

    price: TimePrice | None = None
    routes: Routes = field(default_factory=dict)
    gain: float = 0.0


ForecastTask = Poll | Appraisal


class SolverPool(Protocol):
    @property
    def count(self) -> int:
        """How many tasks can run at once."""

    def run(self, tasks: Sequence[ForecastTask]) -> list[Any]:
        """The result of each task, in order. The tasks of one call run side by side."""
