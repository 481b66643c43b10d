"""What a method is, and running one on a problem."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from typing import Any, Generic, TypeVar

from milkrun.errors import InputError
from milkrun.methods.run import OutOfTime, Run, beats
from milkrun.methods.starts import STARTS
from milkrun.model import Problem
from milkrun.routing.kernels.layout import Array
from milkrun.splitting.whole import WholePlans

MAX_STOPS = 3000

Settings = TypeVar("Settings")

# Each feature that no published method handles, with the test for it.
_REFUSED: dict[str, Callable[[Problem], bool]] = {
    "optional orders": lambda problem: any(order.prize is not None for order in problem.orders),
    "priorities": lambda problem: any(order.priority for order in problem.orders),
    "reloads": lambda problem: any(vehicle.reloads for vehicle in problem.fleet.vehicles),
    "stock on board": lambda problem: any(vehicle.stock for vehicle in problem.fleet.vehicles),
    f"more than {MAX_STOPS} stops": lambda problem: (
        sum(1 + (order.pickup is not None) for order in problem.orders) > MAX_STOPS
    ),
}


@dataclass(frozen=True, slots=True)
class Method(Generic[Settings]):
    """`search` improves the run's plan. An `iteration` is what `solve` counts for this method.

    `seconds` or `iterations` is the budget when the caller gives none. A method that cuts
    splittable orders itself does so in `share`; the others get them cut beforehand.
    """

    name: str
    about: str
    credit: str
    settings: type[Settings]
    search: Callable[[Run, Settings], None] | None
    iteration: str = ""
    seconds: float | None = None
    iterations: int | None = None
    share: Callable[[Run, WholePlans, Settings], None] | None = None


@dataclass(frozen=True, slots=True)
class Choice:
    """A method with its settings. The engine's own has no `search`."""

    method: Method[Any]
    settings: Any

    def check(self, problem: Problem) -> None:
        """Raises `InputError` naming each feature of the problem that the method cannot handle."""
        if self.method.search and (found := [name for name in _REFUSED if _REFUSED[name](problem)]):
            raise InputError("method", f"{self.method.name} cannot handle {' or '.join(found)}")

    def carry_out(self, run: Run) -> Array:
        """Leave the best plan in the run's draft. Returns the orders that there was no time for."""
        given = run.best
        # The engine's quick insertion stands by, in case the construction does not end in time.
        untried = run.complete()
        standby = run.snapshot()
        if not (len(run.orders) and run.ledger.spares):
            return untried
        try:
            run.check_clock()
            run.restore(given)
            run.strip()
            STARTS[self.settings.start](run)
            run.complete()
            run.check_clock()
        except OutOfTime:
            run.restore(standby)
            return untried
        # Given routes are a start too, and the plan never ends worse than they are.
        if given.sizes.any() and not beats(run.standing(), standby.standing):
            run.restore(standby)
        run.best = run.snapshot()
        with suppress(OutOfTime):
            if self.method.search:
                self.method.search(run, self.settings)
        # By the ratio of served to wait, a plan that was cut off half built might look best.
        if run.routes.tours["size"].sum() >= run.best.sizes.sum():
            run.keep_if_best()
        run.restore(run.best)
        return untried
