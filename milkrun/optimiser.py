"""Solving a valid problem: by the engine or a published method, whole or in parts."""

from collections.abc import Callable, Mapping
from functools import cache, partial
from typing import TYPE_CHECKING

from milkrun.errors import InputError
from milkrun.first_day import on_first_day
from milkrun.model import Plan, Problem
from milkrun.model.features import Feature, features_of
from milkrun.routing.engine import DEFAULT_METHOD, budget_for, load_kernels, ruin_and_recreate

if TYPE_CHECKING:
    from milkrun.methods.method import ChosenMethod

__all__ = ["DEFAULT_METHOD", "solve", "warm_up"]

MAX_THREADS = 64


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
    """As `milkrun.solve`, for a problem that has been validated.

    A published method counts its own iterations, has its paper's budget by default, and runs on
    one thread.
    """
    if not 1 <= threads <= MAX_THREADS:
        raise InputError("threads", f"is {threads}, not between 1 and {MAX_THREADS}")
    problem = on_first_day(problem)
    if method is None:
        policy = problem.fleet.policy
        method, parameters = policy.method, {**dict(policy.method_parameters), **(parameters or {})}
    chosen = _published(method, parameters)
    if chosen:
        chosen.check(problem)
        if time_limit is None and iterations is None:
            time_limit, iterations = chosen.method.seconds, chosen.method.iterations
    warm_up(None, method, parameters)
    budget = budget_for(problem, time_limit, iterations, cancelled)
    if chosen:
        from milkrun.methods.method_solver import share_by, solve_by
    if features_of(problem, [Feature.SPLIT_ORDERS]):
        from milkrun.splitting.split_solver import solve_in_parts

        search = partial(share_by, chosen, problem.fleet.geographic) if chosen else None
        return solve_in_parts(problem, budget, seed, threads, on_better, search)
    if chosen:
        return solve_by(chosen, problem, budget, seed, on_better)
    return ruin_and_recreate(problem, budget, seed, threads, on_better)


def warm_up(
    announce: Callable[[], None] | None = None,
    method: str = DEFAULT_METHOD,
    parameters: Mapping[str, str | float] | None = None,
) -> None:
    """Load a method's kernels. If they must be compiled, which takes a while, call `announce`."""
    chosen, once = _published(method, parameters), announce and cache(announce)
    load_kernels(once)
    if chosen:
        from milkrun.methods.method_solver import rehearse

        rehearse(chosen, once)


def _published(method: str, parameters: Mapping[str, str | float] | None) -> "ChosenMethod | None":
    """None for the default, whose users then never import the others."""
    if method == DEFAULT_METHOD and not parameters:
        return None
    from milkrun.method_registry import choose

    return choose(method, parameters)
