"""Planning a whole problem within a budget."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import cache
from typing import TYPE_CHECKING

from milkrun.errors import InputError
from milkrun.model import Fleet, Order, Place, Plan, Problem, Reason, Task, Vehicle
from milkrun.routing.budget import UNLIMITED, Budget, OutOfTime
from milkrun.routing.kernels.jit import cache_folder
from milkrun.routing.planner import Planner
from milkrun.travel import Euclidean

if TYPE_CHECKING:
    from milkrun.methods.method import Choice

DEFAULT_METHOD = "ruin-recreate"
MAX_THREADS = 64
REPORTING_SECONDS_PER_ORDER = 1.5e-5  # kept back from the time limit, to write out the plan


def solve(
    problem: Problem,
    *,
    time_limit: float | None = None,
    iterations: int | None = None,
    seed: int = 0,
    threads: int = 1,
    method: str | None = None,
    parameters: Mapping[str, str | float] | None = None,
    on_better: Callable[[Plan], None] | None = None,
    cancelled: Callable[[], bool] | None = None,
) -> Plan:
    """The best plan found in `time_limit` seconds or `iterations` steps, whichever ends first.

    With neither, the limit is two seconds. With `iterations` alone, a seed repeats exactly.
    `on_better` gets better plans at growing intervals. Once `cancelled` returns true, the best
    plan so far is returned within milliseconds.

    `method` is the fleet's own unless given; `parameters` change that method's settings. A
    published method counts its own iterations, has its paper's budget by default, and runs on
    one thread.
    """
    if not 1 <= threads <= MAX_THREADS:
        raise InputError("threads", f"is {threads}, not between 1 and {MAX_THREADS}")
    if method is None:
        policy = problem.fleet.policy
        method, parameters = policy.method, {**dict(policy.method_parameters), **(parameters or {})}
    choice = _published(method, parameters)
    if choice:
        choice.check(problem)
        if time_limit is None and iterations is None:
            time_limit, iterations = choice.method.seconds, choice.method.iterations
    warm_up(None, method, parameters)
    budget = Budget.from_now(time_limit, iterations, cancelled)
    reporting = REPORTING_SECONDS_PER_ORDER * len(problem.orders)
    budget = replace(budget, deadline=budget.deadline - reporting)
    splits = any(order.splittable for order in problem.orders)
    if choice and not splits:
        from milkrun.methods.method_solver import solve_by

        return solve_by(choice, problem, budget, seed, on_better)
    # Routes that are given or under way must come back, however long that takes.
    begun = bool(problem.routes or problem.progress)
    try:
        planner = Planner.of(problem, seed=seed, budget=UNLIMITED if begun else budget)
    except OutOfTime:
        prizes = sum(order.prize or 0.0 for order in problem.orders)
        return Plan((), {order.id: Reason.TIME_LIMIT for order in problem.orders}, prizes)
    if splits:
        from milkrun.splitting.split_solver import SplitSolver

        return SplitSolver(problem, planner, on_better).solve(budget, seed, threads, choice)
    planner._search(budget, threads, on_better)
    return planner.plan()


def warm_up(
    announce: Callable[[], None] | None = None,
    method: str = DEFAULT_METHOD,
    parameters: Mapping[str, str | float] | None = None,
) -> None:
    """Load a method's kernels. If they must be compiled, which takes a while, call `announce`."""
    choice = _published(method, parameters)
    if announce and not any(cache_folder().glob("*/*run_steps*.nbc")):
        announce()
        announce = None
    _run_every_kernel()
    if choice:
        from milkrun.methods.method_solver import rehearse

        rehearse(choice, announce)


def _published(method: str, parameters: Mapping[str, str | float] | None) -> "Choice | None":
    """None for the default, whose users then never import the others."""
    if method == DEFAULT_METHOD and not parameters:
        return None
    from milkrun.methods import choose

    return choose(method, parameters)


@cache
def _run_every_kernel() -> None:
    fleet = Fleet((Vehicle("van", Place()),), Euclidean())
    planner = Planner.of(Problem(fleet, (Order("visit", Task(Place(1, 1))),)))
    planner._search(Budget.from_now(None, 1), threads=2)
    planner.plan()
