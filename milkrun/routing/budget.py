"""How much of a search's time, or of its steps, is spent."""

from collections.abc import Callable
from dataclasses import dataclass
from math import inf
from time import perf_counter

from milkrun.errors import InputError

DEFAULT_TIME_LIMIT = 2.0


class OutOfTime(Exception):
    """The deadline has passed, or the caller has cancelled."""


@dataclass(frozen=True, slots=True)
class Budget:
    """With steps and no deadline, a search never reads the clock, and so repeats exactly."""

    deadline: float
    steps: float
    cancelled: Callable[[], bool] | None = None

    @staticmethod
    def from_now(
        time_limit: float | None,
        iterations: int | None,
        cancelled: Callable[[], bool] | None = None,
    ) -> "Budget":
        if time_limit is None and iterations is None:
            time_limit = DEFAULT_TIME_LIMIT
        for name, value in (("time_limit", time_limit), ("iterations", iterations)):
            if value is not None and not 0 <= value < inf:
                raise InputError(name, f"is {value}, not a finite number of 0 or more")
        deadline = inf if time_limit is None else perf_counter() + time_limit
        return Budget(deadline, inf if iterations is None else iterations, cancelled)

    def insist(self) -> None:
        if self.over:
            raise OutOfTime

    @property
    def over(self) -> bool:
        return perf_counter() >= self.deadline or bool(self.cancelled and self.cancelled())


UNLIMITED = Budget(inf, inf)
