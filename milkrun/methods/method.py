"""What a method is, and running one on a problem."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from typing import Any, Generic, TypeVar

from milkrun.errors import InputError
from milkrun.methods.method_run import MethodRun
from milkrun.methods.parameters import Values, read_settings
from milkrun.methods.starts import STARTS
from milkrun.model import Problem
from milkrun.model.features import COMMON_FEATURES, Feature, require_support
from milkrun.routing.budget import OutOfTime
from milkrun.routing.kernels.layout import Array
from milkrun.routing.standing import beats
from milkrun.splitting.whole_plans import WholePlans

MAX_STOPS = 3000

AnySettings = TypeVar("AnySettings")

# The published moves neither leave an order out by choice nor add or drop a reload.
PUBLISHED_FEATURES = COMMON_FEATURES | {Feature.SPLIT_ORDERS}


@dataclass(frozen=True, slots=True)
class Method(Generic[AnySettings]):
    """`search` improves the run's plan. An `iteration` is what `solve` counts for this method.

    `seconds` or `iterations` is the budget when the caller gives none. A method that cuts
    splittable orders itself does so in `share`; the others get them cut beforehand. A problem
    with a feature that the method does not list in `supports` is refused.
    """

    name: str
    about: str
    credit: str
    settings: type[AnySettings]
    search: Callable[[MethodRun, AnySettings], None] | None
    supports: frozenset[Feature]
    iteration: str = ""
    seconds: float | None = None
    iterations: int | None = None
    share: Callable[[MethodRun, WholePlans, AnySettings], None] | None = None


@dataclass(frozen=True, slots=True)
class ChosenMethod:
    """A method with its settings. The engine's own has no `search`."""

    method: Method[Any]
    settings: Any

    @staticmethod
    def of(method: Method[Any], parameters: Values) -> "ChosenMethod":
        """Raises `InputError` for an unknown parameter, or a value out of range."""
        return ChosenMethod(method, read_settings(method.name, method.settings, parameters))

    def check(self, problem: Problem) -> None:
        """Raises `InputError` naming each feature of the problem that the method cannot handle."""
        name, stops = self.method.name, sum(1 + bool(order.pickup) for order in problem.orders)
        require_support(problem, self.method.supports, "method", name)
        if self.method.search and stops > MAX_STOPS:
            raise InputError("method", f"{name} cannot handle more than {MAX_STOPS} stops")

    def carry_out(self, run: MethodRun) -> Array:
        """Leave the best plan in the run's draft. Returns the orders that there was no time for."""
        given = run.best
        # The engine's quick insertion stands by, in case the construction does not end in time.
        untried = run.complete()
        standby = run.snapshot()
        if not (len(run.orders) and run.editor.spares):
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
