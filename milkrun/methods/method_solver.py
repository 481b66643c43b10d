"""Solving a problem by a published method, and compiling that method beforehand."""

from collections.abc import Callable
from contextlib import nullcontext, suppress
from dataclasses import replace

from milkrun.methods.method import ChosenMethod
from milkrun.methods.method_run import MethodRun
from milkrun.model import Fleet, Order, Place, Plan, Problem, Task, Vehicle
from milkrun.routing.budget import Budget, OutOfTime
from milkrun.routing.kernels.numba_patches import on_compiling
from milkrun.routing.planner import Planner
from milkrun.splitting.whole_plans import WholePlans
from milkrun.travel import Euclidean

REHEARSAL_ITERATIONS = 8

_rehearsed: set[tuple[str, str]] = set()


def solve_by(
    choice: ChosenMethod,
    problem: Problem,
    budget: Budget,
    seed: int,
    on_better: Callable[[Plan], None] | None = None,
) -> Plan:
    planner = Planner.of(problem, seed=seed)
    report = (lambda found: on_better(planner.plan_of(found))) if on_better else None
    run = MethodRun(planner.editor, budget, seed, problem.fleet.geographic, report)
    planner.untried = set(choice.carry_out(run).tolist())
    return planner.plan()


def share_by(
    choice: ChosenMethod, geographic: bool, plans: WholePlans, budget: Budget, seed: int
) -> None:
    """Improve on the plan in the draft, whose splittable orders are in pieces."""
    run, method = MethodRun(plans.editor, budget, seed, geographic), choice.method
    run.orders = plans.in_use()
    run.best = run.bare = run.snapshot()
    replace(choice, method=replace(method, search=None) if method.share else method).carry_out(run)
    plans.join()
    plans.complete(budget)
    plans.keep_if_best()
    if method.share:
        with suppress(OutOfTime):
            method.share(run, plans, choice.settings)


def rehearse(choice: ChosenMethod, announce: Callable[[], None] | None = None) -> None:
    """Run the method on a tiny problem, which loads the kernels that it needs and no others."""
    method, start = choice.method, choice.settings.start
    if (method.name, start) in _rehearsed:
        return
    depot = Place()
    fleet = Fleet((Vehicle("van", depot, depot),), Euclidean())
    problem = Problem(fleet, tuple(Order(str(x), Task(Place(x, 1))) for x in range(1, 4)))
    plain = ChosenMethod(method, replace(method.settings(), start=start))
    with on_compiling(announce) if announce else nullcontext():
        solve_by(plain, problem, Budget.from_now(None, REHEARSAL_ITERATIONS), 0)
    _rehearsed.add((method.name, start))
