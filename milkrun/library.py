"""Planning and simulating for callers whose input has not been validated."""

from collections.abc import Callable, Mapping
from dataclasses import replace

from milkrun import optimiser
from milkrun.first_day import on_first_day
from milkrun.model import Plan, Problem
from milkrun.model.validation import validate_problem
from milkrun.reports import Day
from milkrun.scenario import DriverHabits, Scenario
from milkrun.travel.estimates import with_roads_fetched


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
    `method` is the fleet's own unless given, and `parameters` change its settings.
    `on_better` gets better plans at growing intervals. Once `cancelled` returns true, the best
    plan so far is returned. Rostered vehicles work their shifts of the fleet's first date, and
    a van's second shift is the route `van#2`. Bad input raises `InputError`.
    """
    problem = on_first_day(validate_problem(problem))
    problem = with_roads_fetched(problem)
    return optimiser.solve(
        problem,
        time_limit=time_limit,
        iterations=iterations,
        seed=seed,
        threads=threads,
        method=method,
        parameters=parameters,
        on_better=on_better,
        cancelled=cancelled,
    )


def simulate(
    scenario: Scenario,
    *,
    time_limit: float | None = None,
    iterations: int | None = None,
    seed: int = 0,
    threads: int = 1,
    drivers: str | DriverHabits | None = None,
) -> Day:
    """Run a day against the dispatcher, on virtual time.

    `time_limit` is the search time of the whole day. `iterations`, for each re-plan, replaces it
    and makes the run repeatable. `drivers`, such as "careless" or "late=0.5", replaces the
    scenario's own habits of drivers. Bad input raises `InputError`.
    """
    from milkrun.simulation import running

    problem = validate_problem(scenario.problem)
    if isinstance(drivers, str):
        drivers = DriverHabits.of(drivers, scenario.time_unit)
    valid = replace(
        scenario, fleet=problem.fleet, orders=problem.orders, drivers=drivers or scenario.drivers
    )
    return running.simulate(
        valid, time_limit=time_limit, iterations=iterations, seed=seed, threads=threads
    )
