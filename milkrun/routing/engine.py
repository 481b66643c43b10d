"""The engine's own search of a whole problem. `milkrun.optimiser` chooses between it and others."""

from collections.abc import Callable
from dataclasses import replace
from functools import cache

from milkrun.model import Fleet, Order, Place, Plan, Problem, Reason, Task, Vehicle
from milkrun.routing.budget import UNLIMITED, Budget, OutOfTime
from milkrun.routing.kernels.entries import run_steps
from milkrun.routing.kernels.jit import cache_folder
from milkrun.routing.kernels.numba_patches import is_cached
from milkrun.routing.planner import Planner
from milkrun.travel import Euclidean

DEFAULT_METHOD = "ruin-recreate"
REPORTING_SECONDS_PER_ORDER = 1.5e-5  # kept back from the time limit, to write out the plan


def budget_for(
    problem: Problem,
    time_limit: float | None,
    iterations: int | None,
    cancelled: Callable[[], bool] | None = None,
) -> Budget:
    budget = Budget.from_now(time_limit, iterations, cancelled)
    reporting = REPORTING_SECONDS_PER_ORDER * len(problem.orders)
    return replace(budget, deadline=budget.deadline - reporting)


def ruin_and_recreate(
    problem: Problem,
    budget: Budget,
    seed: int,
    threads: int,
    on_better: Callable[[Plan], None] | None = None,
) -> Plan:
    """The best plan found within the budget. Every order stays whole."""
    planner = planner_within(problem, budget, seed)
    if planner is None:
        return untried_plan(problem)
    planner.run_search(budget, threads, on_better)
    return planner.plan()


def planner_within(problem: Problem, budget: Budget, seed: int) -> Planner | None:
    """None if the budget ends while the problem is being laid out."""
    # Routes that are given or under way must come back, however long that takes.
    begun = bool(problem.routes or problem.progress)
    try:
        return Planner.of(problem, seed=seed, budget=UNLIMITED if begun else budget)
    except OutOfTime:
        return None


def untried_plan(problem: Problem) -> Plan:
    prizes = sum(order.prize or 0.0 for order in problem.orders)
    return Plan((), {order.id: Reason.TIME_LIMIT for order in problem.orders}, prizes)


def load_kernels(announce: Callable[[], None] | None = None) -> None:
    """If they must be compiled, which takes a while, call `announce` first."""
    if announce and not is_cached(run_steps, cache_folder()):
        announce()
    _run_every_kernel()


@cache
def _run_every_kernel() -> None:
    fleet = Fleet((Vehicle("van", Place()),), Euclidean())
    problem = Problem(fleet, (Order("visit", Task(Place(1, 1))),))
    ruin_and_recreate(problem, Budget.from_now(None, 1), seed=0, threads=2)
